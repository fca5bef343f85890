package dev.blockvine.ordering.internal;

import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static java.util.Objects.requireNonNull;

import com.google.protobuf.ByteString;
import dev.blockvine.bridge.internal.OrdererFeed;
import dev.blockvine.bridge.internal.StatusException;
import dev.blockvine.channel.internal.ChannelLifecycle;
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
import java.util.function.Supplier;
import org.hyperledger.fabric.protos.common.Status;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Orders a channel with a shared log. Every orderer writes the transactions that it admits to the
 * log, and cuts the same blocks from the log's records. While the log cannot serve this node, the
 * node fetches blocks from the other orderers, and later resumes at the log position that the last
 * fetched block stores.
 */
final class LogSequencer implements Sequencer {
    private static final Logger logger = LoggerFactory.getLogger(LogSequencer.class);
    /**
     * How long the log may lack a leader or a broker before this node fetches from other orderers. It is also how long
     * one of those orderers may send no block before the next is tried.
     */
    private static final Duration FETCH_TIMEOUT = ofSeconds(2);

    private static final Duration REPORT_AFTER = ofSeconds(10);
    /**
     * If the orderer that blocks are fetched from sends at least this number of bytes in a tick, a
     * block is on its way, so the node does not switch to another orderer.
     */
    private static final int ARRIVING_BYTES_PER_TICK = 4 << 10;

    private final OrderingContext context;
    private final Supplier<ChainTip> tip;
    private final OrdererState.LogState state;
    private final SharedLog log;
    private final ChannelLifecycle lifecycle;
    private final LogWriter writer;
    private final OrdererFeed feed;
    private final Map<Endpoint, Long> answeredAtNanos = new HashMap<>();
    private List<OrderingConfig.Address> orderers = List.of();
    private LogPosition position;
    private @Nullable LogCutter cutter;

    private boolean consenter;
    private Duration startDelay;
    private Duration unhealthyFor = Duration.ZERO;
    private Duration withoutBlockFor = Duration.ZERO;
    private boolean reported;

    /**
     * Creates a sequencer that has not started.
     *
     * @param tip gives the tip of the durable chain
     */
    LogSequencer(
            OrderingContext context,
            ChannelLifecycle lifecycle,
            BlockIntake intake,
            Supplier<ChainTip> tip,
            OrdererState state,
            LogProvider provider,
            KafkaSettings kafka) {
        ChannelConfig config = tip.get().config();
        boolean isFresh = tip.get().height() == 1;
        this.context = context;
        this.tip = tip;
        this.lifecycle = lifecycle;
        this.state = requireNonNull(state.log);
        this.position = this.state.position();
        this.log = provider.open(new LogProvider.Context(
                context.runtime(), config.channel(), state.folder, isFresh, this.state.previous(), kafka));
        this.writer = new LogWriter(context, log, this.state.chain(), tip);
        this.feed = new OrdererFeed(
                context.runtime(),
                context.signer(),
                config.channel(),
                intake,
                OrdererFeed.Settings.DEFAULT.connectTimeout(),
                () -> orderers);
        // A node that has only the genesis block first asks the other orderers in turn for blocks,
        // so that it does not begin a second chain on a Kafka topic that has been recreated.
        this.startDelay = isFresh
                        && provider.isAnonymous()
                        && config.ordering().addresses().size() > 1
                ? FETCH_TIMEOUT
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
            consenter = log.isConsenter()
                    && new ConsenterSet(config, context.signer()).self().isPresent();
        }
        if (consenter) {
            context.pool().readmit(config);
            writer.addAll();
            startCutting();
        }
    }

    @Override
    public void onDurable(long number, ByteString hash, ByteString note) {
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
            // The next tick starts a new cutter. Starting it here would start one for each of the fetched blocks that
            // may follow.
            stopCutting();
        }
    }

    @Override
    public void onCommitted() {
        if (cutter != null) {
            cutter.advance();
        }
    }

    @Override
    public void tick(Duration tick) {
        boolean asking = startDelay.compareTo(Duration.ZERO) > 0;
        startDelay = asking ? startDelay.minus(tick) : startDelay;
        startCutting();
        SharedLog.Health health = log.health();
        boolean healthy =
                health.state() == SharedLog.State.READY && context.recent().isComplete();
        unhealthyFor = healthy || !consenter ? Duration.ZERO : unhealthyFor.plus(tick);
        report(health);
        boolean fetch = !consenter
                || asking
                || (!healthy
                        && (health.state() != SharedLog.State.WAITING || unhealthyFor.compareTo(FETCH_TIMEOUT) >= 0));
        boolean isArriving = feed.takeArrivedBytes() >= ARRIVING_BYTES_PER_TICK;
        withoutBlockFor = fetch && !isArriving ? withoutBlockFor.plus(tick) : Duration.ZERO;
        // Stopping the feed makes it move on to the next orderer. The current one may be this node
        // itself, or no further ahead than this node.
        if (withoutBlockFor.compareTo(asking ? FETCH_TIMEOUT.dividedBy(4) : sourceTimeout(health)) >= 0) {
            withoutBlockFor = Duration.ZERO;
            feed.setRunning(false);
        }
        feed.setRunning(fetch && !lifecycle.isHalted());
    }

    /**
     * Returns how long to wait for a block from one orderer before trying the next. The wait is
     * short at first. Once this node has been unable to cut blocks for a minute, it is longer, to
     * suit an orderer that is far away or busy. It stays short while the log merely lacks a leader
     * or a broker.
     */
    private Duration sourceTimeout(SharedLog.Health health) {
        return health.state() == SharedLog.State.WAITING || unhealthyFor.compareTo(ofMinutes(1)) < 0
                ? FETCH_TIMEOUT
                : ofSeconds(20);
    }

    private void report(SharedLog.Health health) {
        boolean due = health.state() != SharedLog.State.READY
                && consenter
                && (health.state() == SharedLog.State.BROKEN || unhealthyFor.compareTo(REPORT_AFTER) >= 0);
        String channel = tip.get().config().channel();
        if (due && !reported) {
            logger.error("Channel {}: this orderer cuts no blocks, as {}.", channel, Text.safe(health.why()));
        } else if (reported && health.state() == SharedLog.State.READY) {
            logger.info("Channel {}: this orderer cuts blocks again", channel);
        }
        reported = due || (reported && health.state() != SharedLog.State.READY);
    }

    /**
     * Starts a cutter if there is none and this node may cut blocks. It may not while a recent
     * block was unreadable at the start: it would not recognise repeats of that block's
     * transactions, and would order what the other orderers skip.
     */
    private void startCutting() {
        if (cutter == null
                && consenter
                && !lifecycle.isHalted()
                && startDelay.compareTo(Duration.ZERO) <= 0
                && context.recent().isComplete()) {
            cutter = new LogCutter(context, log, state.chain(), tip.get(), position, writer::timeToCut, this::fail);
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
        lifecycle.halt(why);
    }

    @Override
    public boolean isConsenter() {
        return consenter;
    }

    @Override
    public void admit(AdmittedTransaction transaction) throws StatusException {
        SharedLog.Health health = log.health();
        if (health.state() == SharedLog.State.BROKEN) {
            throw new StatusException(Status.SERVICE_UNAVAILABLE, health.why());
        }
        int limit = health.maxRecordBytes() - LogWriter.FRAMING_BYTES;
        if (transaction.envelope().size() > limit) {
            throw new StatusException(
                    Status.BAD_REQUEST,
                    "it has " + transaction.envelope().size() + " bytes, and this channel's log takes " + limit);
        }
        context.pool().add(transaction, TransactionPool.CLIENTS);
        writer.add(transaction);
    }

    @Override
    public void ping(Endpoint address) {
        log.ping(
                address,
                () -> answeredAtNanos.put(address, context.runtime().loop().nanos()));
    }

    @Override
    public boolean hasAnswered(Endpoint address, long sinceNanos) {
        return answeredAtNanos.getOrDefault(address, Long.MIN_VALUE) >= sinceNanos;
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
            if (!context.recent().isComplete()) {
                status.addWarnings(
                        "a recent block was damaged at the start, so this orderer only follows the others. Restart it once that is repaired");
            }
        }
    }
}
