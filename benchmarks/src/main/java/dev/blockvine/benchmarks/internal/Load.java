package dev.blockvine.benchmarks.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;

import com.google.protobuf.ByteString;
import dev.blockvine.bridge.internal.DeliverReply;
import dev.blockvine.bridge.internal.SeekInfos;
import dev.blockvine.localnet.internal.NetworkFolder;
import dev.blockvine.node.common.internal.settings.NodeFile;
import dev.blockvine.proto.internal.DataForm;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.runtime.internal.Durations;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.Network;
import dev.blockvine.runtime.internal.Randoms;
import dev.blockvine.runtime.internal.ResettableTimer;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.runtime.internal.live.LiveRuntime;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.EnvelopeDraft;
import dev.blockvine.trust.internal.OrderingConfig;
import dev.blockvine.trust.internal.crypto.RealSignatures;
import dev.blockvine.trust.internal.files.KeyFiles;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.msp.Trust;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.random.RandomGenerator;
import java.util.stream.Stream;
import org.hyperledger.fabric.protos.common.Block;
import org.hyperledger.fabric.protos.common.HeaderType;
import org.hyperledger.fabric.protos.common.Status;
import org.hyperledger.fabric.protos.orderer.BroadcastResponse;

/**
 * Generates load for an ordering service. It sends pre-signed transactions as Fabric's Gateway does: each to every
 * orderer under BFT, and otherwise to the orderers in turn. It reads the blocks from one orderer. The same client
 * drives all systems, and uses as little processor time as it can.
 */
final class Load implements AutoCloseable {
    private static final ByteString ACCEPTED =
            BroadcastResponse.newBuilder().setStatus(Status.SUCCESS).build().toByteString();
    private static final Duration PACE = ofMillis(2);
    private static final Duration STALL_LIMIT = ofSeconds(90);

    private final LiveRuntime runtime;
    private final ChannelConfig config;
    private final SigningIdentity user;
    private final RandomGenerator random = new SplittableRandom(1);

    /**
     * The measurements of one phase of load.
     *
     * <p>A latency runs from when a transaction was due to be sent until its block arrived.
     */
    record Outcome(double seconds, double perSecond, double p50Millis, double p99Millis) {
        static Outcome of(double seconds, double[] latenciesMillis) {
            int count = latenciesMillis.length;
            double[] sorted = Arrays.stream(latenciesMillis).sorted().toArray();
            return new Outcome(
                    seconds,
                    count / seconds,
                    sorted[(int) Math.ceil(0.5 * count) - 1],
                    sorted[(int) Math.ceil(0.99 * count) - 1]);
        }
    }

    Load(NetworkFolder network) throws IOException {
        NodeFile peer = network.read("peer0.org1");
        Trust trust = new Trust(RealSignatures.fastest());
        user = NetworkFolder.userOf(peer, trust);
        try {
            config = ChannelConfig.of(LedgerBlock.parse(KeyFiles.read(network.genesis(), "the genesis block")), trust);
        } catch (InvalidDataException e) {
            throw new IOException(e.reason(), e);
        }
        runtime = new LiveRuntime("load", peer.tls());
    }

    /** Signs transactions of about {@code bytes} each, certificate and signature included. */
    List<ByteString> sign(int count, int bytes) {
        int overhead = draft(0).sign().size();
        return Stream.generate(() -> draft(Math.max(0, bytes - overhead))).limit(count).toList().parallelStream()
                .map(EnvelopeDraft::sign)
                .toList();
    }

    /**
     * Drafts a transaction whose data is wrapped as Fabric's SmartBFT needs (see {@link DataForm}). Every measured
     * system accepts wrapped data, so all get the same load.
     */
    private EnvelopeDraft draft(int dataBytes) {
        return EnvelopeDraft.transaction(
                user, DataForm.WRAPPED, config.channel(), Randoms.bytes(dataBytes, random), runtime);
    }

    /**
     * Sends the transactions and waits until all of them are in blocks.
     *
     * @param perSecond the sending rate, or infinity to send as fast as {@code window} allows
     * @param window the most transactions that may be sent and not yet ordered
     */
    Outcome run(List<ByteString> envelopes, double perSecond, int window) throws IOException {
        Phase phase = new Phase(envelopes, perSecond, window);
        runtime.loop().execute(phase::connect);
        try {
            return phase.outcome.join();
        } catch (CompletionException e) {
            throw new IOException(Text.rootCause(e), e);
        } finally {
            runtime.call(phase::stop);
        }
    }

    @Override
    public void close() {
        runtime.close();
    }

    private final class Phase implements MessageStream.Listener {
        private final List<ByteString> envelopes;
        private final double perSecond;
        private final int window;
        private final Map<ByteString, Integer> indexBySignature = new HashMap<>();
        private final long[] dueNanos;
        private final double[] latencies;
        private final List<Sender> senders = new ArrayList<>();
        private final CompletableFuture<Outcome> outcome = new CompletableFuture<>();
        private final ResettableTimer pace = new ResettableTimer(runtime.loop(), this::release);
        private final ResettableTimer stall = new ResettableTimer(
                runtime.loop(), () -> onClosed("no block came for " + Durations.format(STALL_LIMIT)));
        private final Network.Connection reader;
        private long startNanos = -1;
        private int released;
        private int ordered;

        Phase(List<ByteString> envelopes, double perSecond, int window) {
            this.envelopes = envelopes;
            this.perSecond = perSecond;
            this.window = window;
            this.dueNanos = new long[envelopes.size()];
            this.latencies = new double[envelopes.size()];
            for (int i = 0; i < envelopes.size(); i++) {
                indexBySignature.put(tailOf(envelopes.get(i)), i);
            }
            OrderingConfig.Address source = config.ordering()
                    .addresses()
                    .get(config.ordering().addresses().size() - 1);
            this.reader = runtime.call(() -> runtime.network().connect(source.endpoint(), source.tlsAuthorities()));
        }

        /** Returns the last bytes of an envelope. They are part of its signature, and so identify it. */
        private static ByteString tailOf(ByteString envelope) {
            return envelope.substring(envelope.size() - 16);
        }

        void connect() {
            List<OrderingConfig.Address> orderers = config.ordering().addresses();
            boolean toAll = !config.ordering().consenters().isEmpty();
            orderers.forEach(address -> senders.add(
                    toAll ? new Sender(address, 0, 1) : new Sender(address, senders.size(), orderers.size())));
            MessageStream blocks = reader.open(Methods.ORDERER_DELIVER);
            blocks.start(this);
            blocks.send(EnvelopeDraft.of(
                            user,
                            HeaderType.DELIVER_SEEK_INFO,
                            config.channel(),
                            SeekInfos.range(SeekInfos.NEWEST, SeekInfos.NEVER)
                                    .build()
                                    .toByteString(),
                            runtime)
                    .sign());
            stall.set(STALL_LIMIT);
        }

        boolean stop() {
            pace.clear();
            stall.clear();
            reader.close();
            senders.forEach(sender -> sender.connection.close());
            return true;
        }

        private void release() {
            long now = runtime.loop().nanos();
            long due =
                    Double.isInfinite(perSecond) ? Long.MAX_VALUE : (long) ((now - startNanos) / 1e9 * perSecond) + 1;
            for (; released < Math.min(due, Math.min(envelopes.size(), (long) ordered + window)); released++) {
                dueNanos[released] =
                        Double.isInfinite(perSecond) ? now : startNanos + (long) (released * 1e9 / perSecond);
            }
            senders.forEach(Sender::onWritable);
            if (released < envelopes.size() && !Double.isInfinite(perSecond)) {
                pace.set(PACE);
            }
        }

        /**
         * Handles a block. The first block to arrive was ordered before this phase of load began, and only shows that
         * the stream is open.
         */
        @Override
        public void onMessage(ByteString message) {
            long now = runtime.loop().nanos();
            stall.set(STALL_LIMIT);
            startNanos = startNanos < 0 ? now : startNanos;
            try {
                for (ByteString item : Wire.parse(
                                Block.parser(), DeliverReply.parse(message).block(), "the block")
                        .getData()
                        .getDataList()) {
                    Integer index = indexBySignature.remove(tailOf(item));
                    if (index != null) {
                        latencies[ordered++] = (now - dueNanos[index]) / 1e6;
                    }
                }
            } catch (InvalidDataException e) {
                onClosed(e.reason());
            }
            if (ordered == envelopes.size()) {
                outcome.complete(Outcome.of((now - startNanos) / 1e9, latencies));
            }
            release();
        }

        @Override
        public void onClosed(String cause) {
            outcome.completeExceptionally(
                    new IOException("After " + ordered + " of " + envelopes.size() + " transactions, " + cause + "."));
        }

        /**
         * Sends transactions to one orderer. SmartBFT closes a stream when it receives a transaction that it already
         * has, so the remaining transactions are sent on a new stream.
         */
        private final class Sender implements MessageStream.Listener {
            private final Network.Connection connection;
            private MessageStream stream;
            private final int stride;
            private int sent;
            private int answered;

            Sender(OrderingConfig.Address address, int first, int stride) {
                this.stride = stride;
                this.sent = first;
                this.answered = first;
                connection = runtime.network().connect(address.endpoint(), address.tlsAuthorities());
                stream = connection.open(Methods.BROADCAST);
                stream.start(this);
            }

            @Override
            public void onWritable() {
                for (; sent < released && stream.isWritable(); sent += stride) {
                    stream.send(envelopes.get(sent));
                }
            }

            @Override
            public void onMessage(ByteString answer) {
                if (answer.equals(ACCEPTED) || !config.ordering().consenters().isEmpty()) {
                    answered += stride;
                }
            }

            @Override
            public void onClosed(String cause) {
                runtime.loop().schedule(PACE, () -> {
                    while (answered < released && !indexBySignature.containsKey(tailOf(envelopes.get(answered)))) {
                        answered += stride;
                    }
                    sent = answered;
                    if (!outcome.isDone()) {
                        stream = connection.open(Methods.BROADCAST);
                        stream.start(this);
                        onWritable();
                    }
                });
            }
        }
    }
}
