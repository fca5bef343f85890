package dev.blockvine.bridge.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.BlockHeaders;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.runtime.internal.Backoff;
import dev.blockvine.runtime.internal.Invariants;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.Network;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.runtime.internal.ResettableTimer;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.trust.internal.BlockSignatures;
import dev.blockvine.trust.internal.ChainTip;
import dev.blockvine.trust.internal.OrderingConfig;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Queue;
import java.util.function.LongConsumer;
import java.util.function.Supplier;
import org.hyperledger.fabric.protos.common.Block;
import org.hyperledger.fabric.protos.common.BlockHeader;
import org.hyperledger.fabric.protos.orderer.SeekInfo;
import org.jspecify.annotations.Nullable;

/**
 * Reads one orderer's headers beyond the end of this node's chain, and records when each arrived. A header's signatures
 * are checked only once its block is overdue.
 */
final class HeaderStream implements MessageStream.Listener {
    private static final int MAX_AHEAD = 1024;
    private static final int MAX_AHEAD_BYTES = 2 << 20;

    private final NodeRuntime runtime;
    private final SigningIdentity signer;
    private final OrderingConfig.Address address;
    private final Supplier<ChainTip> tip;
    private final Backoff backoff;
    private final ResettableTimer retry;
    private final Queue<ReceivedHeader> ahead = new ArrayDeque<>();
    private @Nullable OpenCall call;
    private long aheadBytes;
    private ByteString lastHash = ByteString.EMPTY;
    private long next;
    /**
     * The number of the last config block on this stream, or -1. The headers after a config block cannot be verified
     * until this node's chain has that config block, so the stream pauses there.
     */
    private long configNumber = -1;

    private boolean proving;

    private record ReceivedHeader(Block block, long atNanos) {}

    private record OpenCall(Network.Connection connection, MessageStream stream) {}

    private HeaderStream(
            NodeRuntime runtime, SigningIdentity signer, OrderingConfig.Address address, Supplier<ChainTip> tip) {
        this.runtime = runtime;
        this.signer = signer;
        this.address = address;
        this.tip = tip;
        this.backoff = new Backoff(ofMillis(250), ofSeconds(2), runtime.random());
        this.retry = new ResettableTimer(runtime.loop(), this::connect);
    }

    static HeaderStream open(
            NodeRuntime runtime, SigningIdentity signer, OrderingConfig.Address address, Supplier<ChainTip> tip) {
        HeaderStream stream = new HeaderStream(runtime, signer, address, tip);
        stream.connect();
        return stream;
    }

    private void connect() {
        Network.Connection connection = runtime.network().connect(address.endpoint(), address.tlsAuthorities());
        call = new OpenCall(connection, connection.open(Methods.ORDERER_DELIVER));
        call.stream.start(this);
        ChainTip from = tip.get();
        next = from.height();
        lastHash = from.hash();
        configNumber = -1;
        SeekInfos.send(
                runtime,
                signer,
                from.config().channel(),
                SeekInfos.range(SeekInfos.at(next), SeekInfos.NEVER)
                        .setContentType(SeekInfo.SeekContentType.HEADER_WITH_SIG),
                call.stream);
    }

    @Override
    public void onMessage(ByteString message) {
        try {
            DeliverReply reply = DeliverReply.parse(message);
            if (reply.status() != null) {
                onClosed(reply.status().name());
                return;
            }
            Block block = Wire.parse(Block.parser(), reply.block(), "the header");
            if (block.getHeader().getNumber() != next
                    || !block.getHeader().getPreviousHash().equals(lastHash)
                    || block.getHeader().getDataHash().size() != lastHash.size()) {
                throw new InvalidDataException("it does not continue the chain");
            }
            backoff.reset();
            configNumber = block.hasData() ? next : configNumber;
            next++;
            lastHash = BlockHeaders.hash(block.getHeader());
            ahead.add(new ReceivedHeader(block, runtime.loop().nanos()));
            aheadBytes += block.getSerializedSize();
            onChainGrown();
        } catch (InvalidDataException e) {
            refuse(e);
        }
    }

    void onChainGrown() {
        long height = tip.get().height();
        while (!ahead.isEmpty() && ahead.element().block.getHeader().getNumber() < height) {
            aheadBytes -= ahead.remove().block.getSerializedSize();
        }
        Invariants.check(
                ahead.isEmpty() == (aheadBytes == 0),
                "the byte count matches the queued headers",
                ahead.size(),
                aheadBytes);
        if (call != null) {
            call.stream.setReading(ahead.size() < MAX_AHEAD && aheadBytes < MAX_AHEAD_BYTES && configNumber < height);
        }
    }

    /**
     * Verifies the header of the chain's next block, if that header arrived at least {@code timeout} ago and the block
     * is still missing. If the header is genuine, {@code onProven} gets the block's number.
     */
    void proveOverdue(Duration timeout, LongConsumer onProven) {
        ReceivedHeader oldest = ahead.peek();
        if (proving || oldest == null || !runtime.loop().hasPassed(timeout, oldest.atNanos)) {
            return;
        }
        proving = true;
        ChainTip chain = tip.get();
        BlockHeader header = oldest.block.getHeader();
        runtime.cpu()
                .submit(
                        () -> {
                            if (!header.getPreviousHash().equals(chain.hash())) {
                                throw new InvalidDataException("it does not continue the chain");
                            }
                            BlockSignatures.check(
                                    header, LedgerBlock.signaturesOf(oldest.block.getMetadata()), chain.config());
                            return header.getNumber();
                        },
                        number -> {
                            proving = false;
                            onProven.accept(number);
                        },
                        failure -> {
                            proving = false;
                            refuse(failure);
                        });
    }

    private void refuse(Exception why) {
        runtime.refusals().add(Refusal.BAD_BLOCK, "a header", address.endpoint(), Text.cause(why));
        onClosed(Text.cause(why));
    }

    @Override
    public void onClosed(String cause) {
        if (call != null) {
            close();
            retry.set(backoff.next());
        }
    }

    void close() {
        retry.clear();
        ahead.clear();
        aheadBytes = 0;
        if (call != null) {
            call.connection.close();
            call = null;
        }
    }
}
