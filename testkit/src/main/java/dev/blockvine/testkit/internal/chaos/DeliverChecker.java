package dev.blockvine.testkit.internal.chaos;

import static java.time.Duration.ofSeconds;

import com.google.protobuf.ByteString;
import dev.blockvine.bridge.internal.DeliverReply;
import dev.blockvine.bridge.internal.SeekInfos;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.proto.internal.ParsedEnvelope;
import dev.blockvine.runtime.internal.EventLoop;
import dev.blockvine.simulator.internal.SimulatedDisk;
import dev.blockvine.testkit.PeerApplication;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;
import org.hyperledger.fabric.protos.common.HeaderType;
import org.jspecify.annotations.Nullable;

/**
 * Reads one node's blocks through the Deliver service, as any client would, checks them against the agreed chain, and
 * feeds them to the node's application.
 */
final class DeliverChecker {
    private static final Duration RETRY = ofSeconds(1);

    private final ClusterBackend backend;
    private final NodeHandle node;
    private Consumer<LedgerBlock> onBlock = block -> {};
    private PeerApplication.@Nullable Factory factory;
    private @Nullable PeerApplication application;
    private @Nullable ClientCall call;
    private EventLoop.@Nullable Scheduled retry;
    private long next = 1;

    DeliverChecker(ClusterBackend backend, NodeHandle node) {
        this.backend = backend;
        this.node = node;
    }

    void setUp(Consumer<LedgerBlock> onBlock, PeerApplication.@Nullable Factory factory) {
        this.onBlock = onBlock;
        this.factory = factory;
    }

    long next() {
        return next;
    }

    Optional<PeerApplication> application() {
        return Optional.ofNullable(application);
    }

    /**
     * Starts a new instance of the node's application, if the node has one, and opens a new Deliver call. This method
     * is called each time that the node has started.
     */
    void restart() {
        hangUp();
        PeerApplication.Factory starter = factory;
        if (node.isRunning()
                && (starter == null
                        || survives(() -> {
                            PeerApplication started = starter.start(
                                    new NodeStorage(node.disk(), node.data().resolve("application")));
                            application = started;
                            next = started.resumeFrom();
                        }))) {
            if (next < 1) {
                throw new IllegalArgumentException(
                        "The application of " + node + " resumes from block " + next + ", and the first is 1");
            }
            dial();
        }
    }

    private void dial() {
        hangUp();
        call = new ClientCall(backend, node, Methods.ORDERER_DELIVER, this::onMessage, () -> after(this::dial));
        call.send(ClientCall.sign(
                backend,
                HeaderType.DELIVER_SEEK_INFO,
                SeekInfos.range(SeekInfos.at(next), SeekInfos.NEVER).build().toByteString()));
    }

    private void onMessage(ByteString message) {
        try {
            DeliverReply reply = DeliverReply.parse(message);
            if (reply.status() == null) {
                take(LedgerBlock.parse(reply.block()));
            }
        } catch (InvalidDataException e) {
            throw new InvariantViolation(
                    InvariantViolation.NO_FORK, "block " + next + " of " + node + " is unreadable: " + e.reason());
        }
    }

    private void take(LedgerBlock block) {
        if (block.number() != next) {
            throw new InvariantViolation(
                    block.number() < next ? InvariantViolation.NO_DUPLICATE : InvariantViolation.NO_GAP,
                    node + " delivered block " + block.number() + " in the place of block " + next);
        }
        onBlock.accept(block);
        node.noteReported(block.number() + 1);
        PeerApplication fed = application;
        if (fed == null || (node.isRunning() && survives(() -> fed.onBlock(block.number(), dataOf(block))))) {
            next++;
        } else if (!node.isRunning()) {
            hangUp();
        }
    }

    private static List<byte[]> dataOf(LedgerBlock block) {
        return block.isConfig()
                ? List.of()
                : block.readableTransactions().stream()
                        .map(ParsedEnvelope::data)
                        .filter(data -> !data.startsWith(RunningCluster.PROBE))
                        .map(ByteString::toByteArray)
                        .toList();
    }

    private interface Step {
        void run() throws IOException;
    }

    private boolean survives(Step ofApplication) {
        try {
            ofApplication.run();
            return true;
        } catch (IOException e) {
            after(this::restart);
        } catch (SimulatedDisk.PowerCut e) {
            node.kill();
        }
        return false;
    }

    private void after(Runnable step) {
        hangUp();
        retry = backend.clock().after(RETRY, step);
    }

    private void hangUp() {
        if (call != null) {
            call.close();
            call = null;
        }
        if (retry != null) {
            retry.cancel();
        }
    }
}
