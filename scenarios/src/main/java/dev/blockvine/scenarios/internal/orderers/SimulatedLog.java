package dev.blockvine.scenarios.internal.orderers;

import static java.time.Duration.ofMillis;

import com.google.protobuf.ByteString;
import dev.blockvine.ordering.internal.LogProvider;
import dev.blockvine.ordering.internal.SharedLog;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.wire.LogPosition;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.EventLoop;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.Randoms;
import dev.blockvine.runtime.internal.ResettableTimer;
import dev.blockvine.simulator.internal.Simulation;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.OrderingConfig;
import dev.blockvine.trust.internal.RaftConfig;
import io.grpc.Context;
import java.security.cert.X509Certificate;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.stream.LongStream;

/**
 * Stands in for Ratis or Kafka, which cannot run in the simulator. Like those systems, this log never loses a record
 * that it has committed. It also has their quirks. It is sometimes slow, it sometimes commits a record but tells the
 * writer that the write failed, and it delivers records in batches of any size.
 */
public final class SimulatedLog implements LogProvider {
    private static final Duration LONGEST_DELAY = ofMillis(4);
    private static final int MAX_RECORD_BYTES = 4 << 20;

    private final Simulation simulation;
    private final String type;
    private final List<ByteString> records = new ArrayList<>();
    private final Map<Endpoint, End> members = new HashMap<>();
    private int first;
    private int outages;

    SimulatedLog(Simulation simulation, String type) {
        this.simulation = simulation;
        this.type = type;
    }

    /** Makes the log unavailable, as if it had no leader or broker. Returns the action that brings it back. */
    public Runnable takeDown() {
        outages++;
        return () -> outages--;
    }

    /** Appends any record, as anyone with access to the Kafka topic could. */
    public void inject(ByteString record) {
        records.add(record);
    }

    public List<ByteString> records() {
        return List.copyOf(records);
    }

    @Override
    public String type() {
        return type;
    }

    @Override
    public boolean isAnonymous() {
        return type.equals(OrderingConfig.KAFKA);
    }

    @Override
    public SharedLog open(Context context) {
        return new End(context.runtime());
    }

    private final class End implements SharedLog {
        private final EventLoop loop;
        private final Optional<X509Certificate> certificate;
        private final ResettableTimer poll;
        private boolean isConsenter = true;
        private long next;
        private Consumer<List<Entry>> reader = entries -> {};

        End(NodeRuntime runtime) {
            this.loop = runtime.loop();
            this.certificate = runtime.network().serverCertificate();
            this.poll = new ResettableTimer(loop, this::poll);
        }

        @Override
        public void setConfig(ChannelConfig config) {
            if (isAnonymous() || certificate.isEmpty()) {
                return;
            }
            try {
                Optional<RaftConfig.RaftConsenter> self = RaftConfig.holderOf(
                        certificate.get(),
                        RaftConfig.RaftConsenter::server,
                        RaftConfig.of(config).members());
                isConsenter = self.isPresent();
                self.ifPresent(member -> members.put(member.address(), this));
            } catch (InvalidDataException e) {
                throw new IllegalStateException("Orderers sign no such configuration", e);
            }
        }

        /** Answers through the other node's loop. A crashed node's loop runs nothing, so that node never answers. */
        @Override
        public void ping(Endpoint consenter, Runnable onUp) {
            End other = members.get(consenter);
            if (other != null) {
                other.loop.schedule(delay(), () -> {
                    if (other.isConsenter) {
                        loop.execute(onUp);
                    }
                });
            }
        }

        @Override
        public boolean isConsenter() {
            return isConsenter;
        }

        @Override
        public void seek(LogPosition position) {
            next = position.getOffset();
            poll.clear();
        }

        @Override
        public void read(Consumer<List<Entry>> onRead) {
            reader = onRead;
            poll.set(delay());
        }

        private void poll() {
            if (health().state() != State.READY || next == records.size()) {
                poll.set(delay().plusMillis(5));
                return;
            }
            long from = next;
            next = Math.min(records.size(), from + 1 + simulation.random().nextInt(4));
            reader.accept(LongStream.range(from, next)
                    .mapToObj(offset -> new Entry(offset, ByteString.EMPTY, records.get((int) offset)))
                    .toList());
        }

        @Override
        public void append(ByteString record, Consumer<Boolean> onDone) {
            simulation.after(delay(), () -> {
                boolean committed = outages == 0;
                if (committed) {
                    records.add(record);
                }
                boolean told = committed && simulation.random().nextInt(20) > 0;
                loop.schedule(delay(), () -> onDone.accept(told));
            });
        }

        /**
         * Sometimes drops old records that slower nodes may still need. This models a Raft leader, which compacts its
         * log as soon as the blocks are in the leader's own ledger.
         */
        @Override
        public void release(long offset) {
            if (!isAnonymous() && simulation.random().nextInt(10) == 0) {
                first = Math.max(first, (int) offset - 8);
            }
        }

        @Override
        public Health health() {
            State state = outages > 0 ? State.WAITING : next >= first ? State.READY : State.BEHIND;
            return new Health(
                    state,
                    outages > 0 ? "the log is down" : "offset " + next + " has expired",
                    "",
                    false,
                    MAX_RECORD_BYTES,
                    List.of());
        }

        /** Does nothing, because the simulated log holds no resources. */
        @Override
        public void close() {}

        private Duration delay() {
            return Randoms.upTo(LONGEST_DELAY, simulation.random());
        }
    }
}
