package dev.blockvine.bridge.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;

import com.google.protobuf.ByteString;
import dev.blockvine.ledger.internal.BlockIntake;
import dev.blockvine.runtime.internal.Backoff;
import dev.blockvine.runtime.internal.EventLoop;
import dev.blockvine.runtime.internal.Invariants;
import dev.blockvine.runtime.internal.ResettableTimer;
import dev.blockvine.runtime.internal.Scope;
import dev.blockvine.runtime.internal.Text;
import java.time.Duration;
import java.util.Optional;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Takes a channel's blocks from a source that user code supplies, instead of from the orderers. The blocks are verified
 * like those from an orderer.
 */
public final class SourceFeed implements BlockFeed {
    private static final Logger log = LoggerFactory.getLogger(SourceFeed.class);
    private static final String NAME = "the block source";
    private static final int WINDOW_BLOCKS = 64;
    /**
     * How long a request must stay open without failing for a failed source to count as working again. Waiting for a
     * block would not do, because a healthy source that has no new block simply does not answer.
     */
    private static final Duration PROBATION = ofSeconds(1);

    private final Scope runtime;
    private final EventLoop loop;
    private final String channel;
    private final BlockIntake intake;
    private final Source source;
    private final Backoff backoff;
    private final ResettableTimer retry;
    private final ResettableTimer probation;
    private boolean running;
    private long next;
    private int unsettled;
    private @Nullable String lastFailure;
    private long failingSinceNanos = -1;
    /** Numbers the requests, so that an answer to an abandoned request can be recognised and ignored. */
    private long requests;

    private @Nullable Runnable abandon;

    /** A source of blocks that user code supplies. */
    public interface Source {
        /**
         * Asks for one block, and runs one of the callbacks in a later task of the loop.
         *
         * @return an action that abandons the request, after which neither callback runs
         */
        Runnable fetch(String channel, long number, Consumer<ByteString> onBlock, Consumer<String> onFailure);
    }

    public SourceFeed(Scope runtime, String channel, BlockIntake intake, Source source) {
        this.runtime = runtime;
        this.loop = runtime.loop();
        this.channel = channel;
        this.intake = intake;
        this.source = source;
        this.backoff = new Backoff(ofMillis(100), ofSeconds(2), runtime.random());
        this.retry = new ResettableTimer(loop, this::fetch);
        this.probation = new ResettableTimer(loop, () -> failingSinceNanos = -1);
    }

    @Override
    public void start() {
        runtime.onClose(() -> setRunning(false));
        intake.addListener((block, origin) -> {
            if (running && intake.next() > next) {
                abandonRequest();
                fetch();
            }
        });
    }

    @Override
    public void setRunning(boolean run) {
        if (run != running) {
            running = run;
            failingSinceNanos = -1;
            retry.clear();
            abandonRequest();
            fetch();
        }
    }

    @Override
    public Optional<String> lastFailure() {
        return Optional.ofNullable(lastFailure);
    }

    @Override
    public Duration failingFor() {
        return failingSinceNanos < 0 ? Duration.ZERO : loop.since(failingSinceNanos);
    }

    @Override
    public Optional<String> source() {
        return running && failingSinceNanos < 0 ? Optional.of(NAME) : Optional.empty();
    }

    private void fetch() {
        if (!running
                || abandon != null
                || retry.isSet()
                || intake.isHalted()
                || unsettled >= (intake.isCongested() ? 1 : WINDOW_BLOCKS)) {
            return;
        }
        next = Math.max(next, intake.next());
        long request = ++requests;
        abandon = source.fetch(
                channel,
                next,
                runtime.guard(block -> {
                    if (request == requests) {
                        offer(block);
                    }
                }),
                runtime.guard(cause -> {
                    if (request == requests) {
                        fail(cause);
                    }
                }));
        if (failingSinceNanos >= 0) {
            probation.set(PROBATION);
        }
    }

    private void offer(ByteString block) {
        loop.checkOnLoop();
        Invariants.check(unsettled < WINDOW_BLOCKS, "a source's blocks stay within their window");
        abandon = null;
        unsettled++;
        intake.offer(next++, block, new BlockIntake.Origin(BlockIntake.Route.ORDERING, NAME), verdict -> {
            Invariants.check(unsettled > 0, "each offered block gets one verdict");
            unsettled--;
            if (verdict.isSettled()) {
                failingSinceNanos = -1;
                backoff.reset();
                fetch();
            } else if (running) {
                fail(
                        verdict == BlockIntake.Verdict.REFUSED
                                ? "it gave a block that does not verify"
                                : "a block has to be asked for again");
            }
        });
        fetch();
    }

    private void fail(String cause) {
        loop.checkOnLoop();
        lastFailure = Text.safe(cause);
        abandonRequest();
        if (failingSinceNanos < 0) {
            failingSinceNanos = loop.nanos();
            log.warn(
                    "Channel {}: no block {} from {}: {}. Still trying.",
                    channel,
                    intake.next(),
                    NAME,
                    Text.safe(cause));
        }
        if (!retry.isSet()) {
            retry.set(backoff.next());
        }
    }

    private void abandonRequest() {
        requests++;
        probation.clear();
        next = intake.next();
        if (abandon != null) {
            abandon.run();
            abandon = null;
        }
    }
}
