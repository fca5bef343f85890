package dev.blockvine.relay.internal;

import static java.time.Duration.ofMillis;

import dev.blockvine.gossip.internal.ChannelLinks;
import dev.blockvine.gossip.internal.ChannelView;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.ledger.internal.BlockIntake;
import dev.blockvine.ledger.internal.Ledger;
import dev.blockvine.proto.internal.wire.RelayMessage;
import dev.blockvine.proto.internal.wire.RelayMessage.KindCase;
import dev.blockvine.runtime.internal.ByteBudget;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.runtime.internal.ResettableTimer;
import dev.blockvine.trust.internal.ChainTip;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.function.BiConsumer;
import org.jspecify.annotations.Nullable;

/**
 * Delivers one copy of each block to each node of an organisation. A node tells a few neighbours its height after every
 * block, and takes the blocks themselves from just one neighbour, its parent. It chooses a parent only after hearing
 * that the parent has a block which it lacks. So the parents form a tree, whose root is the node at which blocks enter.
 * If another neighbour has the next block and the parent stays silent, that neighbour becomes the parent.
 *
 * <p>This is the Plumtree broadcast protocol, except that the receiver chooses which link carries the blocks. So there
 * is no flood while the tree forms, and other nodes' choices can never make a node take two copies. A parent keeps no
 * queue of blocks for a child. It keeps the child's position in the ledger and sends a limited number of bytes ahead,
 * so a slow child causes no backlog in memory.
 *
 * <p>For a large block the tree carries only the {@link BlockManifest}, which lists the hashes of the block's chunks,
 * and {@link Stripes} carries the chunks.
 */
public final class RelayTree {
    private static final Duration LAZY_DELAY = ofMillis(200);

    private final ChannelLinks links;
    private final BlockIntake intake;
    private final Neighbours neighbours;
    private final Children children;
    private final ParentLink parentLink;
    private final Stripes stripes;
    private final Host host;
    private final ResettableTimer announcement;
    private @Nullable Object lastSender;

    /** What the relay needs from the node that runs it. */
    public interface Host {
        ChainTip tip();

        /** Returns the memory budget for blocks that have arrived and are not yet on disk. */
        ByteBudget budget();

        boolean pullsFromOrdering();

        Optional<Peer> leader();

        /**
         * Reports that {@code signer} has signed a {@link BlockManifest} whose chunks, once put together, are not the
         * true block.
         */
        void onFalseManifest(Peer signer, long number);

        /** Reports that a peer of the same organisation claims to have every block below {@code height}. */
        void onClaim(Peer from, long height);
    }

    public RelayTree(
            ChannelLinks links, ChannelView view, Ledger ledger, BlockIntake intake, GapCloser gaps, Host host) {
        this.links = links;
        this.intake = intake;
        this.host = host;
        this.neighbours = new Neighbours(links, view, intake::next);
        this.announcement = new ResettableTimer(links.runtime().loop(), neighbours::announce);
        this.stripes = new Stripes(links, view, ledger, intake, neighbours, host);
        this.children = new Children(links, ledger, neighbours, stripes);
        this.parentLink = new ParentLink(links, intake, gaps, neighbours, stripes, host::pullsFromOrdering);
    }

    public void start() {
        fromOrgPeers(KindCase.HAVE, (from, message) -> {
            neighbours.onHave(from, message.getHave());
            parentLink.onHave(message.getHave());
            host.onClaim(from, message.getHave().getHeight());
        });
        fromOrgPeers(KindCase.FOLLOW, (from, message) -> children.onFollow(from, message.getFollow()));
        fromOrgPeers(KindCase.CROWDED, (from, message) -> parentLink.onCrowded(from));
        fromOrgPeers(KindCase.UNFOLLOW, (from, message) -> children.remove(from.id()));
        fromOrgPeers(
                KindCase.STORED,
                (from, message) -> children.onStored(from, message.getStored().getHeight()));
        fromOrgPeers(
                KindCase.PUSHED, (from, message) -> parentLink.onPushed(from, message.getPushed(), message.getBlock()));
        links.addRelayResetListener(neighbours::onReset);
        stripes.start(this::fromOrgPeers, children::pump);
        intake.addListener((block, origin) -> {
            stripes.onVerified(block, origin);
            if (origin.sender() instanceof Peer sender && origin.route() != BlockIntake.Route.STRIPES) {
                neighbours.raiseHeight(sender, block.number() + 1);
            }
            children.pump();
            // While blocks keep coming from the same source, the tree works and no neighbour needs to hear this node's
            // new height at once. So delay announcing the height, and let the block use the links first.
            if (origin.sender().equals(lastSender)) {
                announcement.setIfClear(LAZY_DELAY);
            } else {
                neighbours.announce();
            }
            lastSender = origin.sender();
            parentLink.onVerified(origin);
        });
        neighbours.start(parentLink::parent, id -> {
            children.remove(id);
            parentLink.onLost(id);
        });
    }

    /** Returns the neighbour from which this node takes blocks, if there is one. */
    public Optional<Peer> parent() {
        return parentLink.parent();
    }

    /**
     * Returns true while the next block is being assembled from chunks, or the parent has announced it and still has
     * time to deliver it.
     */
    public boolean isExpectingBlock() {
        return parentLink.isExpectingBlock() || stripes.isAssembling(intake.next());
    }

    /**
     * Leaves the parent because another source has brought blocks sooner, and returns that parent. The result is empty
     * if there is no parent, or it was chosen too recently to be judged.
     */
    public Optional<Peer> onOutpaced() {
        return parentLink.onOutpaced();
    }

    /**
     * Returns the total size of the chunks that were of no use: duplicates, false chunks and chunks of no known block.
     */
    public long wastedBytes() {
        return stripes.wastedBytes();
    }

    private void fromOrgPeers(KindCase kind, BiConsumer<Peer, RelayMessage> handler) {
        links.on(kind, (from, message) -> {
            if (links.gossip().isOrgPeer(from.peer())) {
                handler.accept(from.peer(), message);
            } else {
                from.refuse(Refusal.FORBIDDEN, "a relay " + kind, "the tree stays within its organisation");
            }
        });
    }

    public List<Peer> children() {
        return children.peers();
    }
}
