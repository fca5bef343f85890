package dev.blockvine.relay.internal;

import dev.blockvine.gossip.internal.BlockMessages;
import dev.blockvine.gossip.internal.ChannelLinks;
import dev.blockvine.gossip.internal.ChannelView;
import dev.blockvine.gossip.internal.Lane;
import dev.blockvine.gossip.internal.Link;
import dev.blockvine.gossip.internal.SignedMessage;
import dev.blockvine.ledger.internal.BlockIntake;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.runtime.internal.Randoms;
import java.util.List;
import org.hyperledger.fabric.protos.gossip.GossipMessage;
import org.hyperledger.fabric.protos.gossip.Payload;

/**
 * Implements Fabric's push, in which each new block goes to a few random peers of the same organisation. This class
 * pushes only to Blockvine nodes, and only where the relay is off at one end or both. Fabric peers are served by
 * {@link FabricFeeds} instead. Pushed blocks are accepted from any peer of the channel.
 */
public final class ClassicPush {
    private final ChannelLinks links;
    private final ChannelView view;
    private final BlockIntake intake;
    private final GapCloser gaps;
    private final Settings settings;

    /**
     * How blocks are pushed.
     *
     * @param fanout how many peers each block is pushed to
     * @param pushesOwnPulls true if this node also pushes the blocks that it has itself pulled from the ordering
     *     service
     */
    public record Settings(int fanout, boolean pushesOwnPulls) {
        public static final Settings DEFAULT = new Settings(3, true);
    }

    public ClassicPush(ChannelLinks links, ChannelView view, BlockIntake intake, GapCloser gaps, Settings settings) {
        this.links = links;
        this.view = view;
        this.intake = intake;
        this.gaps = gaps;
        this.settings = settings;
    }

    public void start() {
        links.on(GossipMessage.ContentCase.DATA_MSG, this::onPushed);
        intake.addListener(this::onVerified);
    }

    private void onPushed(Link from, SignedMessage message) throws InvalidDataException {
        Payload payload = BlockMessages.payloadOf(message.content());
        intake.offer(
                payload.getSeqNum(),
                Wire.detachFrom(message.size(), payload.getData()),
                new BlockIntake.Origin(BlockIntake.Route.PUSH, from.peer()),
                verdict -> {});
        if (payload.getSeqNum() > intake.next()) {
            gaps.onAhead(from.peer(), payload.getSeqNum(), false);
        }
    }

    private void onVerified(LedgerBlock block, BlockIntake.Origin origin) {
        boolean isNews = switch (origin.route()) {
            case ORDERING -> settings.pushesOwnPulls();
            case RELAY, STRIPES, PUSH -> true;
            case PULL, CATCH_UP, RACE -> false;
        };
        if (!isNews) {
            return;
        }
        List<ChannelView.Entry> lacking = view.classicOrgPeers().stream()
                .filter(entry -> entry.height() <= block.number()
                        && !entry.isFabric()
                        && !entry.peer().equals(origin.sender()))
                .toList();
        for (ChannelView.Entry to :
                Randoms.sample(lacking, settings.fanout(), links.runtime().random())) {
            links.send(to.peer(), BlockMessages.data(links.channel(), block.number(), block.bytes()), Lane.BULK);
        }
    }
}
