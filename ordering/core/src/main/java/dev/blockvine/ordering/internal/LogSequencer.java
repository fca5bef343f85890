package dev.blockvine.ordering.internal;

import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static java.util.Objects.requireNonNull;

import com.google.protobuf.ByteString;
import dev.blockvine.bridge.internal.OrdererFeed;
import dev.blockvine.bridge.internal.StatusException;
import dev.blockvine.ledger.internal.BlockIntake;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.wire.ChannelStatus;
import dev.blockvine.proto.internal.wire.LogPosition;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.trust.internal.ChainTip;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.OrderingConfig;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.function.Supplier;
import org.hyperledger.fabric.protos.common.Status;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Orders by a shared log: every orderer writes what it admits, and cuts the same blocks from what all have written. While the log
 * cannot serve it, it takes the blocks from the other orderers, and then goes on from the position in the last of them.
 */
final class LogSequencer implements Sequencer {
    private static final Logger logger = LoggerFactory.getLogger(LogSequencer.class);
    /** How long the log may be without a leader or a broker before other orderers are asked, and each of those without a block. */
    private static final Duration PATIENCE = ofSeconds(2);

    private static final Duration REPORT_AFTER = ofSeconds(10);
    /** A source that sends this much is in the middle of a block, and is not left. */
    private static final int ARRIVING_BYTES_PER_TICK = 4 << 10;

    private final OrderingContext parts;
    private final Supplier<ChainTip> tip;
    private final OrdererState.LogState state;
    private final SharedLog log;
    private final LogWriter writer;
    private final OrdererFeed feed;
    private final Map<Endpoint, Long> answeredAtNanos = new HashMap<>();
    private List<OrderingConfig.Address> orderers = List.of();
    private LogPosition position;
    private @Nullable LogCutter cutter;
    private @Nullable String fatal;
    private boolean consenter;
    private Duration hold;
    private Duration unwellFor = Duration.ZERO;
    private Duration withoutBlockFor = Duration.ZERO;
    private boolean reported;

    /** @param tip of the durable chain */
    LogSequencer(
            OrderingContext parts,
            BlockIntake intake,
            Supplier<ChainTip> tip,
            OrdererState state,
            LogProvider provider,
            KafkaSettings kafka) {
        ChannelConfig config = tip.get().config();
        boolean isFresh = tip.get().height() == 1;
        this.parts = parts;
        this.tip = tip;
        this.state = requireNonNull(state.log);
        this.position = this.state.position();
        this.log = provider.open(new LogProvider.Context(
                parts.runtime(), config.channel(), state.folder, isFresh, this.state.previous(), kafka));
        this.writer = new LogWriter(parts, log, this.state.chain(), tip);
        this.feed = new OrdererFeed(
                parts.runtime(),
                parts.signer(),
                config.channel(),
                intake,
                OrdererFeed.Settings.DEFAULT.connectTimeout(),
                () -> orderers);
        // Each is asked in turn, so that a node with an empty disk does not begin a second chain on a topic that has
        // been made anew.
        this.hold = isFresh
                        && provider.isAnonymous()
                        && config.ordering().addresses().size() > 1
                ? PATIENCE
                : Duration.ZERO;
    }

    SharedLog log() {
        return log;
    }

    @Override
    public void start() {
        feed.start();
    }

    @Override
    public void onConfig(@Nullable ChannelConfig joinConfig) {
        ChannelConfig config = tip.get().config();
        orderers = Objects.requireNonNullElse(joinConfig, config).ordering().addresses();
        stopCutting();
        answeredAtNanos.clear();
        if (joinConfig == null) {
            log.setConfig(config);
            consenter = log.isMember()
                    && new ConsenterSet(config, parts.signer()).self().isPresent();
        }
        if (consenter) {
            parts.pool().readmit(config);
            writer.addAll();
            startCutting();
        }
    }

    @Override
    public Optional<String> onDurable(long number, ByteString hash, ByteString note) {
        withoutBlockFor = Duration.ZERO;
        try {
            position = LogRecords.positionIn(number, note);
        } catch (InvalidDataException e) {
            fail(e.reason());
        }
        log.release(position.getOffset());
        LogCutter.Verdict verdict = cutter == null ? LogCutter.Verdict.OWN : cutter.onDurable(hash);
        if (verdict == LogCutter.Verdict.DIFFERENT) {
            fail("another orderer has cut another block " + number
                    + " from the same log. Stop this one, and compare the ledgers");
        } else if (verdict == LogCutter.Verdict.OVERTAKEN) {
            // The next tick starts another, and not each of the blocks that may follow.
            stopCutting();
        }
        return Optional.ofNullable(fatal);
    }

    @Override
    public void onCommitted() {
        if (cutter != null) {
            cutter.advance();
        }
    }

    @Override
    public void tick(Duration tick) {
        boolean asking = hold.compareTo(Duration.ZERO) > 0;
        hold = asking ? hold.minus(tick) : hold;
        startCutting();
        SharedLog.Health health = log.health();
        boolean well = health.state() == SharedLog.State.READY && parts.recent().isComplete();
        unwellFor = well || !consenter ? Duration.ZERO : unwellFor.plus(tick);
        report(health);
        boolean fetch = !consenter
                || asking
                || (!well && (health.state() != SharedLog.State.WAITING || unwellFor.compareTo(PATIENCE) >= 0));
        boolean isArriving = feed.takeArrivedBytes() >= ARRIVING_BYTES_PER_TICK;
        withoutBlockFor = fetch && !isArriving ? withoutBlockFor.plus(tick) : Duration.ZERO;
        // One of the endpoints may be this node's own, or as far behind.
        if (withoutBlockFor.compareTo(asking ? PATIENCE.dividedBy(4) : patienceWith(health)) >= 0) {
            withoutBlockFor = Duration.ZERO;
            feed.setRunning(false);
        }
        feed.setRunning(fetch && fatal == null);
    }

    /** Long enough for a source that is far away or busy, once a quick round has brought nothing. */
    private Duration patienceWith(SharedLog.Health health) {
        return health.state() == SharedLog.State.WAITING || unwellFor.compareTo(ofMinutes(1)) < 0
                ? PATIENCE
                : ofSeconds(20);
    }

    private void report(SharedLog.Health health) {
        boolean due = health.state() != SharedLog.State.READY
                && consenter
                && (health.state() == SharedLog.State.BROKEN || unwellFor.compareTo(REPORT_AFTER) >= 0);
        String channel = tip.get().config().channel();
        if (due && !reported) {
            logger.error("Channel {}: this orderer cuts no blocks, as {}.", channel, Text.safe(health.why()));
        } else if (reported && health.state() == SharedLog.State.READY) {
            logger.info("Channel {}: this orderer cuts blocks again", channel);
        }
        reported = due || (reported && health.state() != SharedLog.State.READY);
    }

    /** Without the keys of a damaged block it would order repeats that the others pass over. */
    private void startCutting() {
        if (cutter == null
                && consenter
                && fatal == null
                && hold.compareTo(Duration.ZERO) <= 0
                && parts.recent().isComplete()) {
            cutter = new LogCutter(parts, log, state.chain(), tip.get(), position, writer::timeToCut, this::fail);
            cutter.start();
        }
    }

    private void stopCutting() {
        if (cutter != null) {
            cutter.close();
            cutter = null;
        }
    }

    private void fail(String why) {
        stopCutting();
        if (fatal == null) {
            fatal = Text.safe(why);
            logger.error("Channel {} has halted: {}.", tip.get().config().channel(), fatal);
        }
    }

    @Override
    public boolean isConsenter() {
        return consenter;
    }

    @Override
    public void admit(AdmittedTransaction transaction) throws StatusException {
        SharedLog.Health health = log.health();
        if (fatal != null || health.state() == SharedLog.State.BROKEN) {
            throw new StatusException(Status.SERVICE_UNAVAILABLE, fatal != null ? fatal : health.why());
        }
        int limit = health.maxRecordBytes() - LogWriter.FRAMING_BYTES;
        if (transaction.envelope().size() > limit) {
            throw new StatusException(
                    Status.BAD_REQUEST,
                    "it has " + transaction.envelope().size() + " bytes, and this channel's log takes " + limit);
        }
        parts.pool().add(transaction, TransactionPool.CLIENTS);
        writer.add(transaction);
    }

    @Override
    public void call(Endpoint member) {
        log.ping(
                member, () -> answeredAtNanos.put(member, parts.runtime().loop().nanos()));
    }

    @Override
    public boolean hasAnswered(Endpoint member, long sinceNanos) {
        return answeredAtNanos.getOrDefault(member, Long.MIN_VALUE) >= sinceNanos;
    }

    @Override
    public void handOver(Runnable onDone) {
        log.handOver(onDone);
    }

    @Override
    public List<OrderingConfig.Address> others() {
        return orderers;
    }

    @Override
    public void describe(ChannelStatus.Builder status) {
        SharedLog.Health health = log.health();
        feed.source().ifPresent(orderer -> status.setSource("ordering " + orderer));
        log.keyMismatch().ifPresent(status::addWarnings);
        if (consenter) {
            status.setLeader(health.leader()).setLeading(health.leading()).addAllWarnings(health.warnings());
            switch (health.state()) {
                case BROKEN -> status.setHalted(health.why());
                case WAITING, BEHIND -> status.addWarnings(health.why()).setBehind(health.why());
                case READY -> {}
            }
            if (!parts.recent().isComplete()) {
                status.addWarnings(
                        "a recent block was damaged at the start, so this orderer only follows the others. Restart it once that is repaired");
            }
        }
        Optional.ofNullable(fatal).ifPresent(status::setHalted);
    }
}
