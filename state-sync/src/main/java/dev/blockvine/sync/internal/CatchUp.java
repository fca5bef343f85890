package dev.blockvine.sync.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;

import com.google.protobuf.ByteString;
import dev.blockvine.channel.internal.CommitPath;
import dev.blockvine.gossip.internal.ChannelLinks;
import dev.blockvine.gossip.internal.ChannelView;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.ledger.internal.BlockIntake;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.proto.internal.wire.Fetch;
import dev.blockvine.proto.internal.wire.RelayMessage;
import dev.blockvine.runtime.internal.EventLoop;
import dev.blockvine.runtime.internal.Invariants;
import dev.blockvine.runtime.internal.ProgressTimeout;
import dev.blockvine.runtime.internal.ResettableTimer;
import java.time.Duration;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.function.Predicate;
import org.hyperledger.fabric.protos.gossip.GossipMessage;
import org.hyperledger.fabric.protos.gossip.Payload;
import org.hyperledger.fabric.protos.gossip.RemoteStateRequest;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Fetches missing blocks in ranges, from several nodes of any organisation at once.
 *
 * <p>Catch-up starts when the relay reports a gap too large to stream, or when a peer of the channel is known to be
 * ahead and no other source brings blocks. It ends when no peer is ahead, or when blocks start to come from the
 * ordering service or a relay parent. A peer that claims a height which it does not have costs only a wasted request,
 * and is then penalised.
 */
public final class CatchUp {
    private static final Logger log = LoggerFactory.getLogger(CatchUp.class);
    /**
     * How long the chain must stand still, while another peer is ahead, before catch-up considers starting. A block
     * that other peers have is normally already on its way.
     */
    private static final Duration STALL = ofMillis(500);

    private static final Duration RELAY_TIMEOUT = ofSeconds(3);
    private static final Duration OUTPACED_PAUSE = ofMillis(1500);
    private static final int MAX_TIMEOUT_FACTOR = 16;
    private static final int RANGE_BYTES = RangeServer.MAX_RANGE_BYTES / 2;
    private static final int MAX_RANGES = 4;
    private static final int MAX_RANGES_PER_SOURCE = 3;

    private final ChannelLinks links;
    private final ChannelView view;
    private final BlockIntake intake;
    private final SyncSettings settings;
    private Predicate<Duration> worthWaiting = stalled -> false;
    private final EventLoop loop;
    private final CatchUpSources sources;
    private final Map<Long, Range> ranges = new LinkedHashMap<>();
    private final ResettableTimer stall;
    private Duration stalledFor = Duration.ZERO;
    private boolean active;
    /**
     * This is true after the commit path has deferred or refused a fetched block. Until the chain advances, only a
     * range that starts with the next block is then requested.
     */
    private boolean cautious;

    private long busyUntilNanos;

    /**
     * No request is made before this time. A faster source is bringing the blocks, so a request would only bring
     * duplicates.
     */
    private long outpacedUntilNanos;

    private long usualBlockBytes = 256 << 10;
    /**
     * The multiplier of the request timeout. It grows while requests time out, to allow for a source that is far away
     * or slow to read its disk.
     */
    private int timeoutFactor = 1;

    public CatchUp(ChannelLinks links, ChannelView view, BlockIntake intake, SyncSettings settings) {
        this.links = links;
        this.view = view;
        this.intake = intake;
        this.settings = settings;

        this.loop = links.runtime().loop();
        this.sources = new CatchUpSources(links, view);
        this.stall = new ResettableTimer(loop, this::onStall);
    }

    /**
     * @param isWorthWaiting is given the time for which the chain has stood still, and returns true if another source
     *     may still bring the next block
     */
    public void start(Predicate<Duration> isWorthWaiting) {
        worthWaiting = isWorthWaiting;
        links.on(GossipMessage.ContentCase.STATE_RESPONSE, (from, message) -> {
            long id = message.content().getNonce();
            List<Payload> payloads = message.content().getStateResponse().getPayloadsList();
            if (payloads.size() > RangeServer.MAX_RANGE_BLOCKS) {
                throw new InvalidDataException(
                        "its state response has more than " + RangeServer.MAX_RANGE_BLOCKS + " blocks");
            }
            payloads.forEach(payload ->
                    onBlock(from.peer(), id, payload.getSeqNum(), Wire.detachFrom(message.size(), payload.getData())));
            onEnd(from.peer(), id);
        });
        links.on(
                RelayMessage.KindCase.FETCHED,
                (from, message) -> onBlock(
                        from.peer(),
                        message.getFetched().getId(),
                        message.getFetched().getNumber(),
                        message.getBlock()));
        links.on(
                RelayMessage.KindCase.FETCH_END,
                (from, message) -> onEnd(from.peer(), message.getFetchEnd().getId()));
        links.addRelayResetListener(id -> List.copyOf(ranges.values()).stream()
                .filter(range ->
                        range.source.byRelay() && range.source.peer().id().equals(id))
                .forEach(Range::end));
        view.addMemberListener(sources::forgetDeparted);
        view.addHeightListener(entry -> {
            if (entry.height() > intake.next()) {
                stall.setIfClear(STALL);
            }
        });
        intake.addListener((block, origin) -> onVerified(origin));
    }

    /**
     * Reports a peer that seems to be ahead of this node.
     *
     * @param now true to start without waiting for a stall
     */
    public void onAhead(Peer peer, long height, boolean now) {
        loop.checkOnLoop();
        sources.hint(peer, height);
        stall.setIfClear(STALL);
        if (now) {
            stayBusy();
            activate();
        }
    }

    /** Returns true while catch-up is bringing blocks, or has only just been told to start by {@link #onAhead}. */
    public boolean isBusy() {
        return (!ranges.isEmpty() || loop.nanos() < outpacedUntilNanos)
                && (loop.nanos() < busyUntilNanos
                        || ranges.values().stream().anyMatch(range -> range.timeout.hasProgress()));
    }

    /**
     * Gives up the requests that a faster source has overtaken, and pauses catch-up briefly. Returns the peers to which
     * those requests went. Those peers are marked as slow.
     */
    public List<Peer> onOutpaced() {
        List<Range> overtaken = ranges.values().stream()
                .filter(range -> !range.ended
                        && range.from + range.received <= intake.next()
                        && loop.hasPassed(STALL, range.askedAtNanos))
                .toList();
        outpacedUntilNanos = loop.nanos() + OUTPACED_PAUSE.toNanos();
        stall.setIfClear(STALL);
        overtaken.forEach(range -> sources.markSlow(range.source.peer()));
        overtaken.forEach(Range::end);
        return overtaken.stream().map(range -> range.source.peer()).toList();
    }

    private void onVerified(BlockIntake.Origin origin) {
        cautious = false;
        stalledFor = Duration.ZERO;
        if (origin.route() == BlockIntake.Route.CATCH_UP) {
            timeoutFactor = 1;
            stayBusy();
        } else if (CommitPath.isStreamed(origin)) {
            active = false;
        }
        if (stall.isSet()) {
            stall.set(STALL);
        }
    }

    private void stayBusy() {
        busyUntilNanos = loop.nanos() + RELAY_TIMEOUT.toNanos();
    }

    private void onStall() {
        if (intake.isHalted() || sources.claiming(intake.next()).isEmpty()) {
            return;
        }
        stall.set(STALL);
        stalledFor = stalledFor.plus(STALL);
        if (!worthWaiting.test(stalledFor)) {
            activate();
        }
    }

    private void activate() {
        if (!active) {
            log.debug("Channel {}: catching up from block {}", links.channel(), intake.next());
        }
        active = true;
        plan();
    }

    /**
     * Requests the lowest blocks that this node neither holds nor has requested. It continues while some peer has those
     * blocks and the limits on open requests and memory allow.
     */
    private void plan() {
        long first = intake.next();
        while (active && !intake.isHalted() && loop.nanos() >= outpacedUntilNanos) {
            while (isCovered(first)) {
                first++;
            }
            // The chain's next block is requested even if later ranges have used up the limit on open requests, because
            // none of those ranges can be appended without it.
            boolean urgent = first == intake.next();
            if (!urgent
                    && (ranges.size() >= MAX_RANGES
                            || cautious
                            || intake.isCongested()
                            || first - intake.next() > CommitPath.MAX_AHEAD / 2)) {
                return;
            }
            if (urgent
                    && intake.isCongested()
                    && ranges.values().stream().anyMatch(range -> range.from < intake.next())) {
                return;
            }
            Optional<CatchUpSources.Source> source = sources.choose(first, this::openRequests, MAX_RANGES_PER_SOURCE);
            if (source.isEmpty()) {
                active = !ranges.isEmpty();
                return;
            }
            request(source.get(), first);
        }
    }

    private boolean isCovered(long number) {
        return intake.holds(number)
                || ranges.values().stream().anyMatch(range -> range.from <= number && number < range.to);
    }

    private int openRequests(Peer peer) {
        return (int) ranges.values().stream()
                .filter(range -> !range.ended && range.source.peer().equals(peer))
                .count();
    }

    private void request(CatchUpSources.Source source, long first) {
        Invariants.check(first >= intake.next(), "only missing blocks are requested", first, intake.next());
        Invariants.check(first < source.height(), "a source is asked only below its height", first, source.height());
        long most = intake.isCongested()
                ? 1
                : Math.min(
                        source.byRelay() ? RangeServer.MAX_RANGE_BLOCKS : settings.batchSize(),
                        RANGE_BYTES / usualBlockBytes);
        if (source.isFabric()) {
            most = Math.min(most, links.blocksPerMessage());
        }
        long end = first + 1;
        while (end - first < most && end < source.height() && !isCovered(end)) {
            end++;
        }
        Range range = new Range(links.runtime().random().nextLong(), source, first, end);
        ranges.put(range.id, range);
        range.awaitNextBlock();
        if (source.byRelay()) {
            Fetch.Builder fetch = Fetch.newBuilder()
                    .setId(range.id)
                    .setFrom(first)
                    .setCount((int) (end - first))
                    .setMaxBytes(RangeServer.MAX_RANGE_BYTES);
            links.tell(source.peer(), RelayMessage.newBuilder().setFetch(fetch));
        } else {
            links.send(
                    source.peer(),
                    links.message()
                            .setNonce(range.id)
                            .setStateRequest(RemoteStateRequest.newBuilder()
                                    .setStartSeqNum(first)
                                    .setEndSeqNum(end - 1)));
        }
    }

    /**
     * Offers a fetched block to the commit path. A late block is still useful, so its request need not be open any
     * more.
     */
    private void onBlock(Peer from, long id, long number, ByteString block) {
        Range range = openRange(from, id);
        Consumer<BlockIntake.Verdict> onVerdict = verdict -> {};
        if (range != null && number == range.from + range.received && number < range.to) {
            usualBlockBytes = Math.max(1, usualBlockBytes + (block.size() - usualBlockBytes) / 4);
            range.received++;
            range.unsettled++;
            range.awaitNextBlock();
            onVerdict = range::onVerdict;
        }
        intake.offer(number, block, new BlockIntake.Origin(BlockIntake.Route.CATCH_UP, from), onVerdict);
    }

    private void onEnd(Peer from, long id) {
        Range range = openRange(from, id);
        if (range != null) {
            range.end();
        }
    }

    private @Nullable Range openRange(Peer from, long id) {
        Range range = ranges.get(id);
        return range != null && !range.ended && range.source.peer().equals(from) ? range : null;
    }

    /**
     * One request, for the blocks from {@code from} up to but excluding {@code to}. It counts against the limit of
     * {@link #MAX_RANGES} until its blocks are on disk, or one of them is refused or deferred.
     */
    private final class Range {
        private final long id;
        private final CatchUpSources.Source source;
        private final long from;
        private final long askedAtNanos = loop.nanos();
        private final ProgressTimeout timeout;
        private long to;
        private int received;
        /** How many of the received blocks still await the commit path's verdict. */
        private int unsettled;

        private boolean ended;

        Range(long id, CatchUpSources.Source source, long from, long to) {
            this.id = id;
            this.source = source;
            this.from = from;
            this.to = to;
            this.timeout = new ProgressTimeout(
                    loop, () -> links.bulkBytesFrom(source.peer(), source.byRelay()), this::onTimeout);
        }

        void awaitNextBlock() {
            timeout.set((source.byRelay() ? RELAY_TIMEOUT : settings.responseTimeout()).multipliedBy(timeoutFactor));
        }

        private void onTimeout() {
            // The timeout grows only if the source has sent a block or is the only source. Otherwise a silent peer
            // could lengthen every wait.
            if (received > 0 || sources.claiming(from).size() == 1) {
                timeoutFactor = Math.min(MAX_TIMEOUT_FACTOR, timeoutFactor * 2);
            }
            sources.penalise(source.peer());
            end();
        }

        void end() {
            if (ended) {
                return;
            }
            ended = true;
            timeout.clear();
            to = from + received;
            if (received == 0) {
                sources.penalise(source.peer());
            }
            leaveIfDone();
        }

        void onVerdict(BlockIntake.Verdict verdict) {
            Invariants.check(unsettled > 0, "each fetched block gets one verdict");
            unsettled--;
            if (verdict.isSettled()) {
                if (unsettled == 0) {
                    leaveIfDone();
                }
                return;
            }
            ended = true;
            timeout.clear();
            ranges.remove(id);
            cautious = true;
            if (verdict == BlockIntake.Verdict.REFUSED) {
                sources.penalise(source.peer());
                plan();
            } else {
                // The commit path could not take the block yet. Asking again at once would only have it deferred again.
                stall.setIfClear(STALL);
            }
        }

        private void leaveIfDone() {
            if (ended && unsettled == 0) {
                ranges.remove(id);
            }
            plan();
        }
    }
}
