package dev.blockvine.benchmarks.internal;

import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static java.util.Objects.requireNonNull;

import com.google.protobuf.ByteString;
import dev.blockvine.bridge.internal.SeekInfos;
import dev.blockvine.localnet.internal.NetworkFolder;
import dev.blockvine.localnet.internal.NetworkPlan;
import dev.blockvine.localnet.internal.Polling;
import dev.blockvine.node.common.internal.settings.NodeFile;
import dev.blockvine.node.server.internal.client.NodeClient;
import dev.blockvine.node.server.internal.client.Submitter;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.Randoms;
import dev.blockvine.runtime.internal.live.LiveRuntime;
import dev.blockvine.trust.internal.EnvelopeDraft;
import dev.blockvine.trust.internal.crypto.RealSignatures;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.msp.Trust;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.concurrent.TimeUnit;
import java.util.function.LongUnaryOperator;
import java.util.random.RandomGenerator;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import org.hyperledger.fabric.protos.common.HeaderType;
import org.hyperledger.fabric.protos.peer.DeliverResponse;

/**
 * Produces blocks and times them, in the same way for every {@link Contender}. It submits one filler transaction for
 * each block, and learns from each peer's filtered Deliver stream when that peer has the block in its ledger.
 */
final class BlockDriver implements AutoCloseable {
    private static final Duration STALL_LIMIT = ofMinutes(3);

    private final BenchmarkNetwork network;
    private final LiveRuntime runtime;
    private final NodeClient user;
    private final SigningIdentity signer;
    private final Submitter submitter;
    private final Map<String, Long> heights = new HashMap<>();

    /**
     * The time at which the first peer committed each block. The field after this one has the time at which the last
     * peer did.
     */
    private final Map<Long, Long> firstAtNanos = new HashMap<>();

    private final Map<Long, Long> lastAtNanos = new HashMap<>();
    private final RandomGenerator random = new SplittableRandom(1);
    private long height = 1;
    private long commonHeight = 1;

    /**
     * The timings of a run of blocks. A latency runs from submission to the last peer's commit, and a spread from the
     * first peer's commit to the last peer's.
     */
    record Outcome(double seconds, List<Double> latenciesMillis, List<Double> spreadsMillis) {
        int blocks() {
            return latenciesMillis.size();
        }

        static double percentile(List<Double> values, double share) {
            return values.stream().sorted().toList().get((int) Math.ceil(share * values.size()) - 1);
        }
    }

    /** Connects to the network, and returns once a first block has reached every peer. */
    BlockDriver(BenchmarkNetwork network) throws IOException, InterruptedException {
        this.network = network;
        NodeFile first = network.network().read(network.peers().get(0));
        this.signer = NetworkFolder.userOf(first, new Trust(RealSignatures.fastest()));
        this.runtime = new LiveRuntime("pulse", first.tls());
        this.user = network.network().connect(network.peers().get(0));
        this.submitter = user.submitter(user.block(NetworkPlan.DEFAULT_CHANNEL, SeekInfos.OLDEST));
        network.peers().forEach(this::watch);
        Polling.until("the orderer", STALL_LIMIT, ofSeconds(1), () -> {
            try {
                submit(ByteString.EMPTY);
                return true;
            } catch (IOException noLeaderYet) {
                return false;
            }
        });
        awaitCommonHeight(height);
    }

    long height() {
        return height;
    }

    /** Submits {@code blocks} blocks at an even pace, and waits until every peer has them. */
    Outcome paced(int bytes, int blocks, double perSecond) throws IOException, InterruptedException {
        return run(bytes, blocks, BenchmarkNetwork.TIMEOUT, perSecond, Integer.MAX_VALUE);
    }

    /**
     * Submits blocks as fast as possible while staying at most {@code window} blocks ahead of the slowest peer. It
     * stops after {@code blocks} blocks or after {@code duration}.
     */
    Outcome flatOut(int bytes, int blocks, Duration duration, int window) throws IOException, InterruptedException {
        return run(bytes, blocks, duration, Double.POSITIVE_INFINITY, window);
    }

    /** Stops waiting for a peer. */
    synchronized void forget(String peer) {
        heights.remove(peer);
    }

    private Outcome run(int bytes, int blocks, Duration duration, double perSecond, int window)
            throws IOException, InterruptedException {
        ByteString payload = Randoms.bytes(bytes, random);
        List<Long> submittedAtNanos = new ArrayList<>();
        long first = height;
        long startNanos = System.nanoTime();
        while (submittedAtNanos.size() < blocks && System.nanoTime() - startNanos < duration.toNanos()) {
            TimeUnit.NANOSECONDS.sleep(
                    startNanos + (long) (submittedAtNanos.size() * 1e9 / perSecond) - System.nanoTime());
            awaitCommonHeight(height - window + 1);
            submittedAtNanos.add(submit(payload));
        }
        awaitCommonHeight(height);
        synchronized (this) {
            int count = submittedAtNanos.size();
            LongUnaryOperator last = number -> requireNonNull(lastAtNanos.get(number));
            return new Outcome(
                    (last.applyAsLong(height - 1) - startNanos) / 1e9,
                    IntStream.range(0, count)
                            .mapToDouble(i -> (last.applyAsLong(first + i) - submittedAtNanos.get(i)) / 1e6)
                            .boxed()
                            .toList(),
                    LongStream.range(first, height)
                            .mapToDouble(number ->
                                    (last.applyAsLong(number) - requireNonNull(firstAtNanos.get(number))) / 1e6)
                            .boxed()
                            .toList());
        }
    }

    /**
     * Submits a filler transaction and returns the time of submission. The transaction has a type that a Fabric peer
     * marks invalid at once, so validation costs the peer almost nothing.
     */
    private long submit(ByteString payload) throws IOException {
        ByteString envelope = EnvelopeDraft.of(
                        signer, HeaderType.MESSAGE, NetworkPlan.DEFAULT_CHANNEL, payload, runtime)
                .sign();
        long atNanos = System.nanoTime();
        submitter.submit(List.of(envelope));
        height++;
        return atNanos;
    }

    private synchronized void awaitCommonHeight(long wanted) throws IOException, InterruptedException {
        long giveUpAtNanos = System.nanoTime() + STALL_LIMIT.toNanos();
        while (commonHeight < wanted) {
            if (System.nanoTime() - giveUpAtNanos > 0) {
                throw new IOException("Not every peer has reached height " + wanted + ": " + heights + ".");
            }
            wait(1000);
        }
    }

    private synchronized void onCommitted(String peer, long number) {
        long now = System.nanoTime();
        heights.replace(peer, number + 1);
        firstAtNanos.putIfAbsent(number, now);
        for (long least = Collections.min(heights.values()); commonHeight < least; commonHeight++) {
            lastAtNanos.put(commonHeight, now);
            notifyAll();
        }
    }

    private synchronized void watch(String peer) {
        heights.put(peer, 1L);
        Endpoint address = network.network().read(peer).address();
        ByteString request = EnvelopeDraft.of(
                        signer,
                        HeaderType.DELIVER_SEEK_INFO,
                        NetworkPlan.DEFAULT_CHANNEL,
                        SeekInfos.range(SeekInfos.at(1), SeekInfos.NEVER)
                                .build()
                                .toByteString(),
                        runtime)
                .sign();
        runtime.loop().execute(() -> {
            MessageStream stream = runtime.network().connect(address, List.of()).open(Methods.PEER_DELIVER_FILTERED);
            stream.start(new MessageStream.Listener() {
                @Override
                public void onMessage(ByteString message) {
                    try {
                        DeliverResponse reply = Wire.parse(DeliverResponse.parser(), message, "the event");
                        if (reply.hasFilteredBlock()) {
                            onCommitted(peer, reply.getFilteredBlock().getNumber());
                        }
                    } catch (InvalidDataException e) {
                        throw new IllegalStateException(e);
                    }
                }

                /**
                 * Does nothing. If a peer's stream closes, the peer's recorded height stops rising, and whoever waits
                 * for that peer reports the failure.
                 */
                @Override
                public void onClosed(String cause) {}
            });
            stream.send(request);
        });
    }

    @Override
    public void close() {
        submitter.close();
        user.close();
        runtime.close();
    }
}
