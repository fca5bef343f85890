package dev.blockvine.raft.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static java.util.Objects.requireNonNull;

import com.google.protobuf.ByteString;
import dev.blockvine.ordering.internal.LogProvider;
import dev.blockvine.ordering.internal.LogReader;
import dev.blockvine.ordering.internal.SharedLog;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.wire.LogPosition;
import dev.blockvine.proto.internal.wire.RaftFrame;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.EventLoop;
import dev.blockvine.runtime.internal.Failures;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.Network;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.RaftConfig;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * A channel's shared log on Ratis. The log's own thread keeps a Ratis server running for as long as this node is in the
 * Raft group. That thread also reads committed records and compacts the log. On the leader, it changes Raft's group to
 * match the channel's configuration.
 */
final class RatisLog implements SharedLog, RaftLinks.Handler {
    private static final Logger log = LoggerFactory.getLogger(RatisLog.class);
    private static final Duration TICK = ofMillis(50);
    private static final Duration RETRY = ofSeconds(1);
    private static final Duration APPEND_TIMEOUT = ofSeconds(20);
    private static final Duration PING_TIMEOUT = ofSeconds(5);
    private static final Duration CLOSE_WAIT = ofSeconds(10);

    private final LogProvider.Context context;
    private final RaftLinks links;
    private final Semaphore work = new Semaphore(0);
    private final LogReader reader;
    private final ExecutorService threads;
    private Optional<ChannelConfig> previous;
    private Optional<String> keyMismatch = Optional.empty();

    // Only the event loop sets this field and the next three.
    private volatile @Nullable RaftMembership consenters;
    private volatile RaftConfig.@Nullable RaftConsenter self;
    private volatile long released;
    private volatile @Nullable PendingAppend pendingAppend;

    // Only the log's own thread sets this field and those below it.
    private volatile @Nullable RatisServer server;
    private volatile Health health = health(State.WAITING, "Raft is starting", "", false);
    private volatile Set<String> group = Set.of();
    private volatile boolean isRegrouping;
    private LogReader.@Nullable Seek seek;
    private long next;
    private boolean hasLeft;
    private long bytesSinceCompaction;
    private Future<?> compaction = CompletableFuture.completedFuture(null);
    private Future<?> regrouping = CompletableFuture.completedFuture(null);
    private long regroupedAtNanos = System.nanoTime();

    private record PendingAppend(String leader, CompletableFuture<ByteString> answer) {}

    RatisLog(LogProvider.Context context) {
        this.context = context;
        this.previous = context.previous();
        this.links = new RaftLinks(context.runtime(), context.channel(), this);
        this.reader = new LogReader(context.runtime().loop(), work::release);
        this.threads = Executors.newCachedThreadPool(task -> {
            Thread thread = new Thread(task, "raft-" + context.channel());
            thread.setDaemon(true);
            return thread;
        });
    }

    @Override
    public void setConfig(ChannelConfig config) {
        boolean isFirst = consenters == null;
        RaftMembership now = RaftMembership.of(config, previous);
        Network network = context.runtime().network();
        LocalConsenter local = network.serverCertificate()
                .flatMap(served -> network.clientCertificate().map(client -> LocalConsenter.among(now, served, client)))
                .orElse(LocalConsenter.NONE);
        previous = Optional.of(config);
        self = local.consenter().orElse(null);
        keyMismatch = local.mismatch();
        consenters = now;
        links.setConsenters(now);
        if (isFirst) {
            List<Endpoint> founders = context.isFresh() && config.sequence() == 0 && isConsenter()
                    ? List.copyOf(now.now().addresses())
                    : List.of();
            threads.execute(Failures.rethrowingOn(context.runtime().loop(), () -> {
                try {
                    run(founders);
                } finally {
                    stopServer();
                }
            }));
        }
    }

    @Override
    public boolean isConsenter() {
        RaftConfig.RaftConsenter own = self;
        RaftMembership known = consenters;
        return own != null && known != null && known.isStaying(own);
    }

    @Override
    public Optional<String> keyMismatch() {
        return keyMismatch;
    }

    @Override
    public void seek(LogPosition position) {
        reader.seek(position);
    }

    @Override
    public void read(Consumer<List<Entry>> onRead) {
        reader.read(onRead);
    }

    @Override
    public void append(ByteString record, Consumer<Boolean> onDone) {
        Health now = health;
        CompletableFuture<ByteString> answer = now.leading()
                ? handle(RaftFrame.Kind.PROPOSE, record)
                : now.leader().isEmpty()
                        ? CompletableFuture.failedFuture(new IOException(now.why()))
                        : links.call(now.leader(), RaftFrame.Kind.PROPOSE, record);
        pendingAppend = new PendingAppend(now.leader(), answer);
        EventLoop loop = context.runtime().loop();
        EventLoop.Scheduled timeout = loop.schedule(APPEND_TIMEOUT, () -> answer.cancel(false));
        Future<?> unused = answer.whenComplete((empty, failure) -> loop.execute(() -> {
            timeout.cancel();
            onDone.accept(failure == null);
        }));
    }

    @Override
    public void release(long offset) {
        released = offset;
    }

    @Override
    public MessageStream.Listener accept(MessageStream stream) throws InvalidDataException {
        return links.accept(stream);
    }

    @Override
    public void ping(Endpoint consenter, Runnable onUp) {
        CompletableFuture<ByteString> answer = self != null && self.address().equals(consenter)
                ? handle(RaftFrame.Kind.PING, ByteString.EMPTY)
                : links.call(consenter.toString(), RaftFrame.Kind.PING, ByteString.EMPTY);
        EventLoop loop = context.runtime().loop();
        loop.schedule(PING_TIMEOUT, () -> answer.cancel(false));
        Future<?> unused = answer.whenComplete((empty, failure) -> {
            if (failure == null || RatisRpc.UNKNOWN_CALL.equals(failure.getMessage())) {
                loop.execute(onUp);
            }
        });
    }

    @Override
    public void handOver(Runnable onDone) {
        Set<String> unreachable = links.unreachable();
        Future<?> unused = CompletableFuture.completedFuture(Optional.ofNullable(server))
                .thenComposeAsync(
                        running -> running.map(leader -> leader.handOver(unreachable))
                                .orElse(CompletableFuture.completedFuture(false)),
                        threads)
                .whenComplete((done, failure) -> context.runtime().loop().execute(onDone));
    }

    @Override
    public Health health() {
        Health now = health;
        List<String> warnings = new ArrayList<>(links.warnings());
        if (isRegrouping || (now.state() == State.READY && !group.equals(wantedGroup()))) {
            warnings.add(
                    "Raft's group, now " + new TreeSet<>(group)
                            + ", is still changing to that of the channel's configuration. Keep the old and the new consenters running");
        }
        return new Health(now.state(), now.why(), now.leader(), now.leading(), now.maxRecordBytes(), warnings);
    }

    @Override
    public CompletableFuture<ByteString> handle(RaftFrame.Kind kind, ByteString body) {
        return CompletableFuture.completedFuture(body)
                .thenComposeAsync(
                        request -> {
                            RatisServer running = server;
                            try {
                                if (running == null) {
                                    throw new IOException("Raft is not running here");
                                }
                                return switch (kind) {
                                    case PROPOSE -> running.propose(request);
                                    case PING ->
                                        isConsenter()
                                                ? CompletableFuture.completedFuture(ByteString.EMPTY)
                                                : CompletableFuture.<ByteString>failedFuture(
                                                        new IOException("this node is not a consenter"));
                                    default -> CompletableFuture.completedFuture(running.serve(kind, request));
                                };
                            } catch (IOException e) {
                                return CompletableFuture.failedFuture(e);
                            }
                        },
                        threads);
    }

    @Override
    public boolean isInGroup(Endpoint address) {
        return group.contains(address.toString());
    }

    private void run(List<Endpoint> founders) {
        while (!threads.isShutdown()) {
            Duration pause = TICK;
            try {
                step(founders);
            } catch (IOException | RuntimeException e) {
                if (e instanceof RuntimeException unchecked && RatisFaults.isOwnBug(unchecked)) {
                    throw unchecked;
                }
                String why = "Raft cannot use its files in " + folder() + ": " + Text.safe(Text.rootCause(e));
                health = health(State.WAITING, why, "", false);
                stopServer();
                pause = RETRY;
            }
            try {
                boolean unused = work.tryAcquire(pause.toMillis(), TimeUnit.MILLISECONDS);
                work.drainPermits();
            } catch (InterruptedException e) {
                break;
            }
        }
    }

    private void step(List<Endpoint> founders) throws IOException {
        RaftConfig.RaftConsenter own = self;
        RaftMembership known = requireNonNull(consenters);
        RatisServer running = server;
        boolean staying = own != null && known.isStaying(own);
        if (own == null || (!staying && (running == null ? hasLeft : !isInGroup(own.address())))) {
            hasLeft = true;
            stopServer();
            health = health(State.WAITING, "this node is not in the Raft group", "", false);
            return;
        }
        if (running == null) {
            running = RatisServer.start(
                    folder(), context.channel(), own.address(), founders, known.now(), links, work::release);
            server = running;
            hasLeft = false;
        }
        if (!running.isAlive()) {
            throw new IOException("it has stopped, as the log says above");
        }
        Set<String> members = running.group();
        isRegrouping = running.isRegrouping();
        group = members;
        boolean behind = readMore(running);
        String leader = running.leader().orElse("");
        health = behind
                ? health(
                        State.BEHIND,
                        "the others have compacted the Raft log, so blocks are fetched from them",
                        leader,
                        running.isLeading())
                : health(
                        leader.isEmpty() ? State.WAITING : State.READY,
                        "Raft has no leader: more than half of the consenters must be up and reachable",
                        leader,
                        running.isLeading());
        PendingAppend open = pendingAppend;
        if (open != null && !open.leader.equals(leader)) {
            open.answer.cancel(false);
        }
        compact(running, known.now());
        regroup(running, known.now());
    }

    /**
     * Answers the read that is waiting, if any. Returns true if compaction has removed the next
     * record that this node needs, so that it must fetch blocks from other orderers.
     */
    private boolean readMore(RatisServer running) throws IOException {
        LogReader.Seek last = reader.lastSeek().orElse(null);
        if (last == null) {
            return false;
        }
        if (!last.equals(seek)) {
            seek = last;
            next = last.position().getOffset();
        }
        if (reader.isWaiting(last)) {
            running.read(next).ifPresent(read -> {
                next = read.next();
                if (!read.entries().isEmpty()) {
                    bytesSinceCompaction += read.entries().stream()
                            .mapToLong(entry -> entry.record().size())
                            .sum();
                    reader.deliver(last, read.entries());
                }
            });
        }
        return running.isCompacted(Math.max(next, released));
    }

    private void compact(RatisServer running, RaftConfig config) throws IOException {
        if (bytesSinceCompaction >= config.snapshotBytes() && compaction.isDone()) {
            bytesSinceCompaction = 0;
            compaction = running.compactBelow(released);
        }
    }

    /**
     * Changes Raft's group to match the channel's configuration, if this node leads. A new leader
     * waits until it has cut all committed records into blocks. Those records may hold a newer
     * configuration, and acting on the older one would undo that change.
     */
    private void regroup(RatisServer running, RaftConfig config) {

        boolean isCurrent = !isConsenter() || (seek != null && reader.isWaiting(seek) && !running.isCompacted(next));
        if (running.isLeading()
                && isCurrent
                && !wantedGroup().equals(group)
                && regrouping.isDone()
                && System.nanoTime() - regroupedAtNanos > RETRY.toNanos()) {
            regroupedAtNanos = System.nanoTime();
            try {
                log.info("Channel {}: changing the Raft group to {}", context.channel(), config.addresses());
                regrouping = running.regroup(config.addresses());
            } catch (IOException anotherChangeIsUnderWay) {
                // The next call of step() that is due tries again.
            }
        }
    }

    private Set<String> wantedGroup() {
        return requireNonNull(consenters).now().addresses().stream()
                .map(Endpoint::toString)
                .collect(Collectors.toSet());
    }

    private void stopServer() {
        RatisServer running = server;
        server = null;
        isRegrouping = false;
        compaction.cancel(false);
        regrouping.cancel(false);
        try {
            if (running != null) {
                running.close();
            }
        } catch (IOException e) {
            log.warn(
                    "Channel {}: Raft did not stop cleanly, which loses nothing that was committed: {}",
                    context.channel(),
                    Text.cause(e));
        }
    }

    private Path folder() {
        return context.folder().resolve("raft");
    }

    private static Health health(State state, String why, String leader, boolean leading) {
        return new Health(state, why, leader, leading, RatisServer.MAX_RECORD_BYTES, List.of());
    }

    @Override
    public void close() {
        threads.shutdown();
        work.release();
        try {
            threads.awaitTermination(CLOSE_WAIT.toMillis(), TimeUnit.MILLISECONDS);
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        }
    }
}
