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
 * One copy of each block per node. A node tells a few neighbours its height after every block, and takes the blocks
 * themselves from just one of them, its parent. It asks that parent only after hearing that the parent has a block
 * which it lacks, so the parents form a tree whose root is wherever blocks enter. If another neighbour has the next
 * block and the parent stays silent, that neighbour becomes the parent.
 *
 * <p>This is Plumtree with the eager links chosen by the receiver. So there is no flood while the tree forms, and a
 * node can never be made to take two copies by others' choices. A link is a cursor into the ledger with a window of
 * bytes, not a queue of blocks, so a slow follower costs its parent no memory.
 *
 * <p>Of a large block the tree carries only the manifest, and {@link Stripes} the rest.
 */
public final class RelayTree {
    private static final Duration LAZY_DELAY = ofMillis(200);

    private final ChannelLinks links;
    private final BlockIntake intake;
    private final Neighbours neighbours;
    private final Children followers;
    private final ParentLink upstream;
    private final Stripes stripes;
    private final Host host;
    private final ResettableTimer announcement;
    private @Nullable Object lastSender;

    /** What the relay needs of its node. */
    public interface Host {
        ChainTip tip();

        /** For blocks between arrival and disk. */
        ByteBudget budget();

        boolean pullsFromOrdering();

        Optional<Peer> leader();

        /** That node has signed a manifest whose chunks make up a false block. */
        void onFalseManifest(Peer signer, long number);

        /** A colleague says that it has every block below that height. */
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
        this.followers = new Children(links, ledger, neighbours, stripes);
        this.upstream = new ParentLink(links, intake, gaps, neighbours, stripes, host::pullsFromOrdering);
    }

    public void start() {
        fromOrgPeers(KindCase.HAVE, (from, message) -> {
            neighbours.onHave(from, message.getHave());
            upstream.onHave(message.getHave());
            host.onClaim(from, message.getHave().getHeight());
        });
        fromOrgPeers(KindCase.FOLLOW, (from, message) -> followers.onFollow(from, message.getFollow()));
        fromOrgPeers(KindCase.CROWDED, (from, message) -> upstream.onCrowded(from));
        fromOrgPeers(KindCase.UNFOLLOW, (from, message) -> followers.remove(from.id()));
        fromOrgPeers(
                KindCase.STORED,
                (from, message) -> followers.onStored(from, message.getStored().getHeight()));
        fromOrgPeers(
                KindCase.PUSHED, (from, message) -> upstream.onPushed(from, message.getPushed(), message.getBlock()));
        links.addRelayResetListener(neighbours::onReset);
        stripes.start(this::fromOrgPeers, followers::pump);
        intake.addListener((block, origin) -> {
            stripes.onVerified(block, origin);
            if (origin.sender() instanceof Peer sender && origin.route() != BlockIntake.Route.STRIPES) {
                neighbours.raiseHeight(sender, block.number() + 1);
            }
            followers.pump();
            // While the tree works, announcements only show that it does, and can wait behind the block.
            if (origin.sender().equals(lastSender)) {
                announcement.setIfClear(LAZY_DELAY);
            } else {
                neighbours.announce();
            }
            lastSender = origin.sender();
            upstream.onVerified(origin);
        });
        neighbours.start(upstream::parent, id -> {
            followers.remove(id);
            upstream.onLost(id);
        });
    }

    /** The neighbour that this node takes blocks from. */
    public Optional<Peer> parent() {
        return upstream.parent();
    }

    /** True while the parent has said that the next block is on its way, and still has time to deliver it. */
    public boolean isExpectingBlock() {
        return upstream.isExpectingBlock() || stripes.isAssembling(intake.next());
    }

    /** Turns from the sources that have been slower than a challenger, and returns the parent if that is among them. */
    public Optional<Peer> onOutpaced() {
        return upstream.onOutpaced();
    }

    /** The bytes of chunks that came twice, or for no block. */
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

    public List<Peer> followers() {
        return followers.peers();
    }
}
