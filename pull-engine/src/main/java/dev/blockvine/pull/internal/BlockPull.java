package dev.blockvine.pull.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.gossip.internal.BlockMessages;
import dev.blockvine.gossip.internal.ChannelLinks;
import dev.blockvine.gossip.internal.ChannelView;
import dev.blockvine.gossip.internal.Lane;
import dev.blockvine.gossip.internal.Link;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.gossip.internal.SignedMessage;
import dev.blockvine.gossip.internal.Tags;
import dev.blockvine.ledger.internal.BlockIntake;
import dev.blockvine.ledger.internal.Ledger;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Wire;
import java.util.List;
import java.util.OptionalLong;
import java.util.function.BooleanSupplier;
import java.util.function.ToLongFunction;
import java.util.regex.Pattern;
import java.util.stream.LongStream;
import org.hyperledger.fabric.protos.gossip.GossipMessage;
import org.hyperledger.fabric.protos.gossip.Payload;
import org.hyperledger.fabric.protos.gossip.PullMsgType;
import org.jspecify.annotations.Nullable;

/**
 * Offers a channel's newest blocks to the peers of this organisation, by Fabric's pull protocol. It
 * also pulls blocks that were not pushed to this node. It pulls only from peers of this
 * organisation that share no relay link with this node, such as Fabric peers.
 */
public final class BlockPull implements InMemoryItems {
    private static final Pattern BLOCK_NUMBER = Pattern.compile("0|[1-9]\\d{0,17}");

    private final ChannelLinks links;
    private final ChannelView view;
    private final Ledger ledger;
    private final BlockIntake intake;
    private final PullSettings settings;
    private final ToLongFunction<Peer> offerLimit;
    private final BooleanSupplier isCatchingUp;

    /**
     * @param offerLimit gives, for a peer, the block number from which on nothing is offered to it,
     * because the peer is too far behind to use those blocks
     */
    public BlockPull(
            ChannelLinks links,
            ChannelView view,
            Ledger ledger,
            BlockIntake intake,
            PullSettings settings,
            ToLongFunction<Peer> offerLimit,
            BooleanSupplier isCatchingUp) {
        this.isCatchingUp = isCatchingUp;
        this.offerLimit = offerLimit;
        this.links = links;
        this.view = view;
        this.ledger = ledger;
        this.intake = intake;
        this.settings = settings;
    }

    public void start() {
        new PullEngine(links.runtime(), settings, PullMsgType.BLOCK_MSG, this).start(links::on);
    }

    @Override
    public List<Peer> partners() {
        return view.classicOrgPeers().stream().map(ChannelView.Entry::peer).toList();
    }

    @Override
    public List<ByteString> offeredTo(Peer peer) {
        long end = ledger.appendedHeight();
        return LongStream.range(
                        Math.max(0, end - settings.blocksOnOffer()), Math.min(end, offerLimit.applyAsLong(peer)))
                .filter(number -> ledger.recent(number) != null)
                .mapToObj(number -> ByteString.copyFromUtf8(Long.toString(number)))
                .toList();
    }

    @Override
    public @Nullable ByteString item(ByteString digest, Peer peer) {
        OptionalLong number = numberOf(digest);
        ByteString block = number.isPresent() ? ledger.recent(number.getAsLong()) : null;
        return block == null ? null : BlockMessages.data(links.channel(), number.getAsLong(), block);
    }

    @Override
    public boolean wants(ByteString digest) throws InvalidDataException {
        return !intake.holds(
                        numberOf(digest).orElseThrow(() -> new InvalidDataException("a digest is not a block number")))
                && !intake.isHalted()
                && !isCatchingUp.getAsBoolean();
    }

    @Override
    public int mostPerRequest() {
        return links.blocksPerMessage();
    }

    @Override
    public void receive(Link from, SignedMessage item) throws InvalidDataException {
        Tags.check(item.content(), GossipMessage.ContentCase.DATA_MSG);
        Payload payload = BlockMessages.payloadOf(item.content());
        intake.offer(
                payload.getSeqNum(),
                Wire.detach(payload.getData()),
                new BlockIntake.Origin(BlockIntake.Route.PULL, from.peer()),
                verdict -> {});
    }

    @Override
    public long bulkBytesFrom(Peer peer) {
        return links.bulkBytesFrom(peer, false);
    }

    @Override
    public GossipMessage.Builder message() {
        return links.message();
    }

    @Override
    public void send(Peer to, ByteString envelope, Lane lane) {
        links.send(to, envelope, lane);
    }

    private static OptionalLong numberOf(ByteString digest) {
        String text = digest.toStringUtf8();
        return BLOCK_NUMBER.matcher(text).matches() ? OptionalLong.of(Long.parseLong(text)) : OptionalLong.empty();
    }
}
