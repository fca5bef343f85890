package dev.blockvine.bridge.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;

import dev.blockvine.ledger.internal.BlockIntake;
import dev.blockvine.runtime.internal.Backoff;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.EventLoop;
import dev.blockvine.runtime.internal.Invariants;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.ResettableTimer;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.OrderingConfig;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Pulls a channel's blocks from one orderer at a time, for example while this node is its organisation's leader. If
 * that orderer fails, refuses, sends a false block or falls behind the other nodes, the feed moves to the next orderer.
 * It never gives up.
 */
public final class OrdererFeed implements BlockFeed {
    private static final Logger log = LoggerFactory.getLogger(OrdererFeed.class);
    private static final Duration LOG_INTERVAL = ofSeconds(30);

    private final NodeRuntime runtime;
    private final SigningIdentity signer;
    private final String channel;
    private final BlockIntake intake;
    private final Duration connectTimeout;
    private final Supplier<List<OrderingConfig.Address>> orderers;
    private final Backoff backoff;
    private final ResettableTimer retry;
    private int turn;
    private boolean running;
    private @Nullable OrdererStream stream;
    private @Nullable String lastFailure;
    private long failingSinceNanos = -1;
    private long loggedAtNanos = -1;

    /**
     * Says how a node reaches the orderers.
     *
     * @param connectTimeout how long to wait for an orderer's first answer
     * @param overrides maps an address in the channel's configuration to the address to dial instead
     */
    public record Settings(Duration connectTimeout, Map<Endpoint, OrderingConfig.Address> overrides) {
        public static final Settings DEFAULT = new Settings(ofSeconds(3), Map.of());

        /**
         * Returns the addresses at which this node dials the channel's orderers. An override that names no TLS
         * authorities uses the TLS authorities that the channel's configuration gives for that orderer.
         */
        public List<OrderingConfig.Address> orderersOf(ChannelConfig config) {
            return config.ordering().addresses().stream().map(this::dialled).toList();
        }

        public OrderingConfig.Address dialled(OrderingConfig.Address listed) {
            OrderingConfig.Address chosen = overrides.getOrDefault(listed.endpoint(), listed);
            return chosen.tlsAuthorities().isEmpty()
                    ? new OrderingConfig.Address(chosen.endpoint(), listed.tlsAuthorities())
                    : chosen;
        }
    }

    /** @param orderers supplies the orderers to try in turn, and is called again for each attempt */
    public OrdererFeed(
            NodeRuntime runtime,
            SigningIdentity signer,
            String channel,
            BlockIntake intake,
            Duration connectTimeout,
            Supplier<List<OrderingConfig.Address>> orderers) {
        this.runtime = runtime;
        this.signer = signer;
        this.channel = channel;
        this.intake = intake;
        this.connectTimeout = connectTimeout;
        this.orderers = orderers;
        this.backoff = new Backoff(ofMillis(100), ofSeconds(2), runtime.random());
        this.retry = new ResettableTimer(runtime.loop(), this::connect);
        this.turn = runtime.random().nextInt();
    }

    @Override
    public void start() {
        intake.addListener((block, origin) -> {
            if (stream != null && block.isConfig() && !orderers.get().contains(stream.address())) {
                stream.fail("the channel's configuration no longer lists it");
            } else if (stream != null) {
                stream.onChainGrown();
            }
        });
    }

    @Override
    public void setRunning(boolean run) {
        runtime.loop().checkOnLoop();
        if (run == running) {
            return;
        }
        running = run;
        retry.clear();
        backoff.reset();
        failingSinceNanos = run ? runtime.loop().nanos() : -1;
        if (run) {
            connect();
        } else if (stream != null) {
            stream.close();
            stream = null;
        }
    }

    /**
     * Leaves the current orderer, and moves to the next one. It does nothing while blocks from the current orderer are
     * still being verified or written, since the delay is then this node's own.
     */
    public void moveOn(String why) {
        if (stream != null && !stream.hasUnsettledBlocks()) {
            stream.fail(why);
        }
    }

    @Override
    public Optional<String> lastFailure() {
        return Optional.ofNullable(lastFailure);
    }

    @Override
    public Duration failingFor() {
        return failingSinceNanos < 0 ? Duration.ZERO : runtime.loop().since(failingSinceNanos);
    }

    @Override
    public Optional<String> source() {
        return Optional.ofNullable(stream)
                .filter(OrdererStream::isServing)
                .map(open -> open.address().endpoint().toString());
    }

    /** Returns true if the feed is calling the orderer at {@code endpoint}, whether or not it has answered. */
    boolean isAt(Object endpoint) {
        return stream != null && stream.address().endpoint().equals(endpoint);
    }

    /** Returns the bytes that the current orderer has sent since the last call. */
    public long takeArrivedBytes() {
        return stream == null ? 0 : stream.takeArrivedBytes();
    }

    /**
     * Returns the bytes of large blocks that the current orderer has sent, including a block that is still arriving.
     */
    public long bulkBytes() {
        return stream == null ? 0 : stream.bulkBytes();
    }

    private void connect() {
        Invariants.check(running && stream == null, "a feed has one stream at most, and only while it runs");
        List<OrderingConfig.Address> candidates = orderers.get();
        if (intake.isHalted() || candidates.isEmpty()) {
            onFailure(
                    "ordering",
                    intake.isHalted() ? "the channel has halted" : "the channel's configuration lists no orderer");
            return;
        }
        OrderingConfig.Address address = candidates.get(Math.floorMod(turn++, candidates.size()));
        stream = new OrdererStream(
                runtime,
                signer,
                channel,
                address,
                intake,
                this::onWorking,
                cause -> onFailure(address.endpoint(), cause));
        stream.open(connectTimeout);
    }

    private void onWorking() {
        if (loggedAtNanos >= 0) {
            log.info("Channel {}: ordering answers again", channel);
        }
        failingSinceNanos = -1;
        loggedAtNanos = -1;
        backoff.reset();
    }

    private void onFailure(Object source, String cause) {
        EventLoop loop = runtime.loop();
        stream = null;
        lastFailure = Text.safe(source + ": " + cause);
        if (failingSinceNanos < 0) {
            failingSinceNanos = loop.nanos();
        }
        if (loggedAtNanos < 0 || loop.hasPassed(LOG_INTERVAL, loggedAtNanos)) {
            loggedAtNanos = loop.nanos();
            log.warn(
                    "Channel {}: no blocks from {}: {}. Trying each orderer in turn.",
                    channel,
                    source,
                    Text.safe(cause));
        }
        retry.set(backoff.next());
    }
}
