package dev.blockvine.bridge.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static java.util.Objects.requireNonNull;

import com.google.protobuf.ByteString;
import dev.blockvine.ledger.internal.BlockCursor;
import dev.blockvine.ledger.internal.Ledger;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.runtime.internal.Backoff;
import dev.blockvine.runtime.internal.Invariants;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.runtime.internal.ResettableTimer;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.OrderingConfig;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.msp.Trust;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashSet;
import java.util.List;
import java.util.NavigableSet;
import java.util.Objects;
import java.util.Set;
import java.util.function.Consumer;
import java.util.function.LongFunction;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Lets readers read all of a channel's blocks although the ledger may keep only the newest ones, which are called its
 * window. An older block has been pruned. It is fetched from another node by Deliver, verified and handed to the
 * reader. It is not stored again. Every kind of node serves Deliver, so any node can be the source.
 */
public final class PrunedBlockReader {
    /** The most clients that may read one channel's pruned blocks at the same time. */
    static final int MAX_READERS = 32;

    private static final Logger log = LoggerFactory.getLogger(PrunedBlockReader.class);

    private final NodeRuntime runtime;
    private final SigningIdentity signer;
    private final Ledger ledger;
    private final Supplier<ChannelConfig> config;
    private final LongFunction<List<Source>> sources;
    private final Set<Cursor> cursorsBelowWindow = new HashSet<>();

    /** A node that may have the wanted blocks, and the Deliver method that it serves. */
    public record Source(OrderingConfig.Address address, String method) {}

    private record Read(long from, Consumer<List<ByteString>> onRead, Consumer<Exception> onFailure) {}

    /** @param sources returns the nodes to ask for a block, in the order in which to ask them */
    public PrunedBlockReader(
            NodeRuntime runtime,
            SigningIdentity signer,
            Ledger ledger,
            Supplier<ChannelConfig> config,
            LongFunction<List<Source>> sources) {
        this.runtime = runtime;
        this.signer = signer;
        this.ledger = ledger;
        this.config = config;
        this.sources = sources;
    }

    /**
     * Returns a cursor for a client that wants no block after {@code last}. A read keeps asking other nodes until it
     * succeeds or the cursor is closed.
     */
    public BlockCursor cursor(long last) {
        return new Cursor(last, true);
    }

    /**
     * Returns a cursor for the node's own use. It does not count against {@link #MAX_READERS}, so clients cannot crowd
     * it out.
     */
    public BlockCursor ownCursor() {
        return new Cursor(Long.MAX_VALUE, false);
    }

    private final class Cursor implements BlockCursor {
        private final long last;
        private final boolean isCounted;
        private final Backoff backoff = new Backoff(ofMillis(250), ofSeconds(4), runtime.random());
        private final ResettableTimer retry = new ResettableTimer(runtime.loop(), this::fetch);
        private final Deque<Source> untried = new ArrayDeque<>();
        private int failedRounds;
        private @Nullable Read pending;
        private @Nullable PrunedBlockVerifier verifier;
        private @Nullable RangeRace call;

        Cursor(long last, boolean isCounted) {
            this.last = last;
            this.isCounted = isCounted;
        }

        @Override
        public void read(
                long from,
                int maxCount,
                long maxBytes,
                Consumer<List<ByteString>> onRead,
                Consumer<Exception> onFailure) {
            runtime.loop().checkOnLoop();
            Invariants.check(pending == null, "a cursor makes one read at a time");
            if (isHere(from)) {
                close();
                ledger.read(from, maxCount, maxBytes, onRead, failure -> {
                    if (from < ledger.first() && !isHere(from)) {
                        read(from, maxCount, maxBytes, onRead, onFailure);
                    } else {
                        onFailure.accept(failure);
                    }
                });
            } else if (isCounted && cursorsBelowWindow.size() >= MAX_READERS && !cursorsBelowWindow.contains(this)) {
                onFailure.accept(new IOException(MAX_READERS + " readers are fetching old blocks already"));
            } else if (verifier != null && verifier.next() == from) {
                pending = new Read(from, onRead, onFailure);
                fetch();
            } else {
                close();
                begin(new Read(from, onRead, onFailure));
            }
        }

        private boolean isHere(long number) {
            return number >= ledger.first() || ledger.keptConfigs().contains(number);
        }

        private void begin(Read read) {
            if (isCounted) {
                cursorsBelowWindow.add(this);
                Invariants.check(
                        cursorsBelowWindow.size() <= MAX_READERS,
                        "the readers of pruned blocks stay within their limit");
            }
            pending = read;
            // Verification starts from the last kept config block at or before the wanted block, or else from the
            // oldest kept one. If no config block has been kept aside, the ledger has pruned nothing. Its first block
            // is then the config block that the node joined with, and verification starts there.
            long first = ledger.first();
            NavigableSet<Long> kept = ledger.keptConfigs();
            long number = Objects.requireNonNullElse(kept.floor(read.from), kept.isEmpty() ? first : kept.first());
            Trust trust = config.get().trust();
            Consumer<Exception> failed = failure -> ifPending(read, () -> {
                close();
                read.onFailure.accept(failure);
            });
            ledger.read(
                    number,
                    1,
                    0,
                    blocks -> runtime.cpu()
                            .submit(
                                    () -> new PrunedBlockVerifier(read.from, LedgerBlock.parse(blocks.get(0)), trust),
                                    made -> ifPending(read, () -> {
                                        verifier = made;
                                        fetch();
                                    }),
                                    failed),
                    failed);
        }

        private void fetch() {
            PrunedBlockVerifier current = requireNonNull(verifier);
            if (call == null || !call.bringsNext(current.wanted())) {
                closeCall();
                if (untried.isEmpty()) {
                    untried.addAll(sources.apply(current.next()));
                }
                if (untried.isEmpty()) {
                    retry.set(backoff.next());
                    return;
                }
                call = new RangeRace(
                        runtime,
                        signer,
                        new RangeRace.Wanted(
                                config.get().channel(),
                                current.wanted(),
                                current.wantedUpTo(Math.min(last, ledger.first() - 1)),
                                failedRounds),
                        untried,
                        this::onBlock,
                        this::moveOn);
                call.open();
            }
            call.request();
        }

        private void onBlock(ByteString bytes) {
            Read read = requireNonNull(pending);
            PrunedBlockVerifier current = requireNonNull(verifier);
            boolean mayWalk = failedRounds > 0 || untried.size() == 1;
            runtime.cpu()
                    .submit(
                            () -> current.take(bytes, mayWalk),
                            verified -> ifPending(
                                    read,
                                    () -> verified.ifPresentOrElse(
                                            block -> {
                                                pending = null;
                                                backoff.reset();
                                                read.onRead.accept(List.of(block.bytes()));
                                            },
                                            this::fetch)),
                            failure -> ifPending(read, () -> {
                                runtime.refusals()
                                        .add(
                                                Refusal.BAD_BLOCK,
                                                "old block " + current.wanted() + " of channel "
                                                        + config.get().channel(),
                                                untried.element().address().endpoint(),
                                                Text.cause(failure));
                                moveOn(Text.cause(failure));
                            }));
        }

        private void moveOn(String cause) {
            closeCall();
            PrunedBlockVerifier current = requireNonNull(verifier);
            current.abandonWalk();
            Source failed = untried.remove();
            if (untried.isEmpty() && failedRounds++ == 0) {
                log.warn(
                        "Channel {}: a reader waits for block {}, which is below this node's window, and no node has sent it ({}: {}). Still trying.",
                        config.get().channel(),
                        current.next(),
                        failed.address().endpoint(),
                        Text.safe(cause));
            }
            retry.set(untried.isEmpty() ? backoff.next() : Duration.ZERO);
        }

        @SuppressWarnings("ReferenceEquality")
        private void ifPending(Read read, Runnable step) {
            if (pending == read) {
                step.run();
            }
        }

        private void closeCall() {
            if (call != null) {
                call.close();
                call = null;
            }
        }

        @Override
        public void close() {
            closeCall();
            retry.clear();
            untried.clear();
            failedRounds = 0;
            pending = null;
            verifier = null;
            cursorsBelowWindow.remove(this);
        }
    }
}
