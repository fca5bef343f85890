package dev.blockvine.relay.internal;

import dev.blockvine.gossip.internal.ChannelLinks;
import dev.blockvine.gossip.internal.ChannelView;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.ledger.internal.BlockIntake;
import dev.blockvine.ledger.internal.Ledger;
import dev.blockvine.proto.internal.wire.RelayMessage;
import dev.blockvine.proto.internal.wire.RelayMessage.KindCase;
import dev.blockvine.runtime.internal.Refusal;
import java.util.Optional;
import java.util.function.BiConsumer;
import java.util.function.BooleanSupplier;

/**
 * One copy of each block per node. A node tells a few neighbours its height after every block, and takes the blocks
 * themselves from just one of them, its parent. It asks that parent only after hearing that the parent has a block
 * which it lacks, so the parents form a tree whose root is wherever blocks enter. If another neighbour has the next
 * block and the parent stays silent, that neighbour becomes the parent.
 *
 * <p>This is Plumtree with the eager links chosen by the receiver. So there is no flood while the tree forms, and a
 * node can never be made to take two copies by others' choices. A link is a cursor into the ledger with a window of
 * bytes, not a queue of blocks, so a slow follower costs its parent no memory.
 */
public final class RelayTree {
    private final ChannelLinks links;
    private final BlockIntake intake;
    private final Neighbours neighbours;
    private final Followers followers;
    private final Upstream upstream;

    /** @param pullsFromOrdering true while this node leads */
    public RelayTree(
            ChannelLinks links,
            ChannelView view,
            Ledger ledger,
            BlockIntake intake,
            GapCloser gaps,
            BooleanSupplier pullsFromOrdering) {
        this.links = links;
        this.intake = intake;
        this.neighbours = new Neighbours(links, view, intake::next);
        this.followers = new Followers(links, ledger, neighbours);
        this.upstream = new Upstream(links, intake, gaps, neighbours, pullsFromOrdering);
    }

    public void start() {
        fromColleagues(KindCase.HAVE, (from, message) -> {
            neighbours.onHave(from, message.getHave());
            upstream.onHave(from, message.getHave());
        });
        fromColleagues(
                KindCase.FOLLOW,
                (from, message) -> followers.onFollow(from, message.getFollow().getFrom()));
        fromColleagues(KindCase.UNFOLLOW, (from, message) -> followers.remove(from.id()));
        fromColleagues(
                KindCase.STORED,
                (from, message) -> followers.onStored(from, message.getStored().getHeight()));
        fromColleagues(
                KindCase.PUSHED,
                (from, message) -> upstream.onPushed(from, message.getPushed().getNumber(), message.getBlock()));
        links.addRelayResetListener(neighbours::onReset);
        intake.addListener((block, origin) -> {
            if (origin.sender() instanceof Peer sender) {
                neighbours.raiseHeight(sender, block.number() + 1);
            }
            followers.pump();
            neighbours.announce();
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
        return upstream.isExpectingBlock();
    }

    private void fromColleagues(KindCase kind, BiConsumer<Peer, RelayMessage> handler) {
        links.on(kind, (from, message) -> {
            if (links.gossip().isColleague(from.peer())) {
                handler.accept(from.peer(), message);
            } else {
                from.refuse(Refusal.FORBIDDEN, "a relay " + kind, "the tree stays within its organisation");
            }
        });
    }
}
