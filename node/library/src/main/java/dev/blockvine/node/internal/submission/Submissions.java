package dev.blockvine.node.internal.submission;

import static java.time.Duration.ofMinutes;
import static java.util.Objects.requireNonNull;

import com.google.protobuf.ByteString;
import dev.blockvine.bridge.internal.BroadcastHandler;
import dev.blockvine.bridge.internal.DataFormProbe;
import dev.blockvine.bridge.internal.StatusException;
import dev.blockvine.node.peer.internal.PeerChannel;
import dev.blockvine.proto.internal.Hashes;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.ParsedEnvelope;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.runtime.internal.Durations;
import dev.blockvine.runtime.internal.ResettableTimer;
import dev.blockvine.runtime.internal.Scope;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.ConfigKeys;
import dev.blockvine.trust.internal.EnvelopeDraft;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.concurrent.Callable;
import java.util.function.Consumer;
import org.hyperledger.fabric.protos.common.ConfigEnvelope;
import org.hyperledger.fabric.protos.gossip.Envelope;
import org.jspecify.annotations.Nullable;

/**
 * Sends a node's own transactions to the orderers, and watches the channel's new blocks until each transaction appears.
 */
public final class Submissions {
    private static final int MAX_WAITING = 16_384;
    private static final long MAX_WAITING_BYTES = 64 << 20;
    private static final int MAX_IN_FLIGHT = 128;
    private static final Duration TIMEOUT = ofMinutes(2);

    private final Scope runtime;
    private final PeerChannel channel;
    private final BroadcastHandler ordering;
    private final DataFormCache forms;
    private final Queue<Entry> unsent = new ArrayDeque<>();
    /**
     * The transactions that have been sent and are in no block yet, by the hash of their payload. The transaction ID
     * would not do as the map's key, since anybody can copy that ID into another transaction.
     */
    private final Map<ByteString, List<Entry>> awaited = new HashMap<>();

    private final List<Runnable> afterNextWrite = new ArrayList<>();
    private int waiting;
    private long waitingBytes;
    private int inFlight;

    /** A listener that is told exactly once whether a transaction has been ordered or has failed. */
    public interface Outcome {
        void onOrdered(String id, long block, int index);

        void onFailed(String why);
    }

    /**
     * Supplies a job that builds and signs the transaction. The job may be supplied at once or later, and runs on a
     * worker.
     */
    private interface EnvelopeSource {
        void prepare(Consumer<Callable<ByteString>> signWith);
    }

    private record Signed(ByteString envelope, ByteString key, String id) {}

    public Submissions(PeerChannel channel, BroadcastHandler ordering, DataFormProbe probe) {
        this.runtime = channel.links().runtime();
        this.channel = channel;
        this.ordering = ordering;
        this.forms = new DataFormCache(runtime.loop(), probe);
    }

    public void start() {
        channel.intake().addListener((block, origin) -> {
            if (!awaited.isEmpty()) {
                runtime.cpu()
                        .submit(
                                () -> keysOf(block),
                                keys -> whenDurable(block.number(), () -> settle(block.number(), keys)),
                                verifiedBefore -> {});
            }
        });
        channel.ledger().addListener(() -> {
            List<Runnable> due = List.copyOf(afterNextWrite);
            afterNextWrite.clear();
            due.forEach(Runnable::run);
        });
    }

    public void submit(SigningIdentity creator, ByteString data, Outcome outcome) {
        add(new Entry(data.size(), outcome, signWith -> draft(creator, data, signWith)));
    }

    private void draft(SigningIdentity creator, ByteString data, Consumer<Callable<ByteString>> signWith) {
        ChannelConfig config = channel.config();
        forms.get(
                config,
                form -> {
                    EnvelopeDraft draft = EnvelopeDraft.transaction(creator, form, config.channel(), data, runtime);
                    signWith.accept(() -> {
                        checkWriter(creator, config);
                        return draft.sign();
                    });
                },
                why -> signWith.accept(() -> {
                    checkWriter(creator, config);
                    throw new IOException("ordering is out of reach: " + why);
                }));
    }

    private static void checkWriter(SigningIdentity creator, ChannelConfig config) throws InvalidDataException {
        try {
            config.authorise(creator.identity(), ConfigKeys.CHANNEL_WRITERS);
        } catch (InvalidDataException e) {
            throw new InvalidDataException(e.reason() + ". Give the builder a client's MSP folder with submitAs");
        }
    }

    public void submitSigned(ByteString envelope, Outcome outcome) {
        add(new Entry(envelope.size(), outcome, signWith -> signWith.accept(() -> envelope)));
    }

    private void add(Entry entry) {
        if (channel.isHalted()) {
            entry.outcome.onFailed("the channel has halted");
        } else if (waiting > 0 && (waiting >= MAX_WAITING || waitingBytes + entry.bytes > MAX_WAITING_BYTES)) {
            entry.outcome.onFailed("too many transactions are waiting. Await earlier ones before you submit more");
        } else {
            waiting++;
            waitingBytes += entry.bytes;
            unsent.add(entry);
            sendMore();
        }
    }

    private void sendMore() {
        while (inFlight < MAX_IN_FLIGHT && !unsent.isEmpty()) {
            inFlight++;
            unsent.remove().send();
        }
    }

    private void whenDurable(long number, Runnable next) {
        if (number < channel.ledger().height()) {
            next.run();
        } else {
            afterNextWrite.add(() -> whenDurable(number, next));
        }
    }

    private void settle(long number, List<ByteString> keys) {
        for (int index = 0; index < keys.size(); index++) {
            for (Entry entry : List.copyOf(awaited.getOrDefault(keys.get(index), List.of()))) {
                entry.end();
                entry.outcome.onOrdered(requireNonNull(entry.signed).id, number, index);
            }
        }
    }

    /**
     * Returns the payload hash of each of a block's transactions. For a config block, returns the payload hash of the
     * config update that produced the block.
     */
    private static List<ByteString> keysOf(LedgerBlock block) throws InvalidDataException {
        if (block.isConfig()) {
            return List.of(Hashes.sha256(
                    Wire.parse(ConfigEnvelope.parser(), block.firstTransaction().data(), "it")
                            .getLastUpdate()
                            .getPayload()));
        }
        List<ByteString> keys = new ArrayList<>();
        for (ByteString item : block.items()) {
            keys.add(Hashes.sha256(Wire.parse(Envelope.parser(), item, "it").getPayload()));
        }
        return keys;
    }

    private final class Entry {
        private final int bytes;
        private final Outcome outcome;
        private final EnvelopeSource source;
        private final ResettableTimer deadline = new ResettableTimer(
                runtime.loop(),
                () -> fail("the orderers took it, and it is in no block here " + Durations.format(TIMEOUT)
                        + " later. It may still be ordered"));
        private @Nullable Signed signed;
        private boolean over;

        Entry(int bytes, Outcome outcome, EnvelopeSource source) {
            this.bytes = bytes;
            this.outcome = outcome;
            this.source = source;
        }

        void send() {
            source.prepare(this::send);
        }

        private void send(Callable<ByteString> envelope) {
            String name = channel.config().channel();
            runtime.cpu()
                    .submit(
                            () -> identify(envelope.call(), name),
                            made -> {
                                signed = made;
                                awaited.computeIfAbsent(made.key, first -> new ArrayList<>(1))
                                        .add(this);
                                ordering.check(
                                        made.envelope,
                                        submission -> submission.submit(
                                                () -> runtime.run(this::onTaken), runtime.guard(this::onRefused)),
                                        runtime.guard(this::onRefused));
                            },
                            failure -> {
                                releaseInFlightSlot();
                                fail(Text.cause(failure));
                            });
        }

        private static Signed identify(ByteString envelope, String channel) throws InvalidDataException {
            if (envelope.size() > LedgerBlock.MAX_BYTES) {
                throw new InvalidDataException("it has more than " + LedgerBlock.MAX_BYTES + " bytes");
            }
            ParsedEnvelope parsed = ParsedEnvelope.parse(envelope);
            if (!parsed.channel().equals(channel)) {
                throw new InvalidDataException("it is signed for channel \"" + parsed.channel() + "\"");
            }
            return new Signed(envelope, Hashes.sha256(parsed.envelope().getPayload()), parsed.computedId());
        }

        private void onTaken() {
            releaseInFlightSlot();
            if (!over) {
                deadline.set(TIMEOUT);
            }
        }

        private void onRefused(StatusException refusal) {
            releaseInFlightSlot();
            fail("ordering answers " + refusal.status() + ": " + Text.cause(refusal));
        }

        private void releaseInFlightSlot() {
            inFlight--;
            runtime.loop().execute(Submissions.this::sendMore);
        }

        private void fail(String why) {
            if (!over) {
                end();
                outcome.onFailed(why);
            }
        }

        private void end() {
            over = true;
            deadline.clear();
            waiting--;
            waitingBytes -= bytes;
            if (signed != null) {
                awaited.computeIfPresent(
                        signed.key, (key, entries) -> entries.remove(this) && entries.isEmpty() ? null : entries);
            }
        }
    }
}
