package dev.blockvine.replication.internal;

import static java.time.Duration.ofMinutes;

import com.google.protobuf.ByteString;
import dev.blockvine.ledger.internal.Ledger;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.proto.internal.ParsedEnvelope;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.proto.internal.wire.SnapshotAnswer;
import dev.blockvine.proto.internal.wire.SnapshotChunk;
import dev.blockvine.proto.internal.wire.SnapshotRequest;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.runtime.internal.ResettableTimer;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.ConfigKeys;
import dev.blockvine.trust.internal.RequestBinding;
import dev.blockvine.trust.internal.msp.Identity;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Serves what a node needs to join from a checkpoint: a description of this node's newest checkpoint, blocks, and the
 * chunks of snapshots. Any caller that may read the channel is served, as fast as it reads the answers.
 */
public final class SnapshotService {
    static final int MAX_CONFIGS = 1 << 16;

    private static final int MAX_CALLS = 32;
    private static final int MAX_CALLS_PER_READER = 2;
    private static final Duration IDLE_LIMIT = ofMinutes(1);

    /**
     * When {@link #MAX_CALLS} calls are open, a new call evicts the oldest one, provided that the oldest has been
     * served for at least this duration.
     */
    private static final Duration TURN = Duration.ofSeconds(10);

    private final NodeRuntime runtime;
    private final Duration timeWindow;
    private final Function<String, @Nullable Channel> channels;
    /** The admitted calls, oldest first. */
    private final List<Session> sessions = new ArrayList<>();

    /** What the service needs from a channel that it serves. */
    public interface Channel {
        ChannelConfig config();

        Ledger ledger();

        Optional<ApplicationRunner> applicationRunner();

        /** Runs a step of a reader's call, so that a bug in the step counts against this channel and ends the call. */
        default void serve(MessageStream call, Runnable step) {
            step.run();
        }
    }

    /** @param timeWindow how far a request's timestamp may be from this node's clock */
    public SnapshotService(NodeRuntime runtime, Duration timeWindow, Function<String, @Nullable Channel> channels) {
        this.runtime = runtime;
        this.timeWindow = timeWindow;
        this.channels = channels;
    }

    public void accept(MessageStream stream) {
        stream.start(new Session(stream));
    }

    private final class Session implements MessageStream.Listener {
        private final MessageStream stream;
        private final ResettableTimer idle = new ResettableTimer(runtime.loop(), this::onIdle);
        private @Nullable Channel channel;
        private @Nullable Identity reader;
        private long authorisedUnder;
        private long admittedAtNanos;
        private boolean busy;
        private boolean over;

        Session(MessageStream stream) {
            this.stream = stream;
        }

        @Override
        public void onMessage(ByteString message) {
            busy = true;
            stream.setReading(false);
            try {
                Identity.checkIntroduction(message);
                if (channel == null || reader == null) {
                    authenticate(ParsedEnvelope.parse(message));
                } else {
                    checkAccess(channel.config(), reader);
                    idle.set(IDLE_LIMIT);
                    SnapshotRequest request = Wire.parse(SnapshotRequest.parser(), message, "it");
                    Channel asked = channel;
                    asked.serve(stream, () -> serve(asked, request));
                }
            } catch (InvalidDataException e) {
                forbid(e);
            }
        }

        private void authenticate(ParsedEnvelope hello) throws InvalidDataException {
            RequestBinding.of(runtime, stream, timeWindow).check(hello.header());
            // The signed request must name this method. Otherwise anyone could replay a signed transaction from a
            // recent block as a request, and be served as its signer.
            if (!hello.data().toStringUtf8().equals(Methods.SNAPSHOTS)) {
                throw new InvalidDataException("it was signed for another purpose");
            }
            Channel asked = channels.apply(hello.channel());
            if (asked == null) {
                refuse("this node is not on that channel");
                return;
            }
            ChannelConfig config = asked.config();
            runtime.cpu()
                    .submit(
                            () -> {
                                Identity identity = config.trust().identity(hello.creator());
                                config.authorise(identity, ConfigKeys.APPLICATION_READERS)
                                        .checkSigned(
                                                hello.envelope().getPayload(),
                                                hello.envelope().getSignature());
                                return identity;
                            },
                            identity -> admit(asked, identity, config.sequence()),
                            this::forbid);
        }

        private void admit(Channel asked, Identity identity, long sequence) {
            if (over) {
                return;
            }
            boolean hasShare = callsOf(identity) < MAX_CALLS_PER_READER;
            if (hasShare && sessions.size() >= MAX_CALLS) {
                sessions.stream()
                        .filter(other -> runtime.loop().hasPassed(TURN, other.admittedAtNanos))
                        .findFirst()
                        .ifPresent(Session::evict);
            }
            if (!hasShare || sessions.size() >= MAX_CALLS) {
                refuse("this node serves as many snapshots as it may");
                return;
            }
            stream.admit();
            sessions.add(this);
            admittedAtNanos = runtime.loop().nanos();
            channel = asked;
            reader = identity;
            authorisedUnder = sequence;
            idle.set(IDLE_LIMIT);
            resume();
        }

        private long callsOf(Identity identity) {
            return sessions.stream()
                    .filter(other -> other.reader != null && other.reader.isSameAs(identity))
                    .count();
        }

        /**
         * Ends an idle call. A call whose answer is still being sent is not idle, as a large answer may take long on a
         * slow link.
         */
        private void onIdle() {
            if (stream.isWritable()) {
                refuse("it has asked for nothing for a minute");
            } else {
                idle.set(IDLE_LIMIT);
            }
        }

        private void checkAccess(ChannelConfig config, Identity identity) throws InvalidDataException {
            identity.checkUnexpired(runtime.loop().now());
            if (config.sequence() != authorisedUnder) {
                config.authorise(identity, ConfigKeys.APPLICATION_READERS);
                authorisedUnder = config.sequence();
            }
        }

        private void serve(Channel from, SnapshotRequest request) {
            SnapshotRetention retention =
                    from.applicationRunner().map(ApplicationRunner::retention).orElse(null);
            if (retention == null || from.ledger().isClosed()) {
                refuse("this node runs no application on that channel");
                return;
            }
            switch (request.getKindCase()) {
                case OFFER ->
                    retention
                            .newestProven()
                            .filter(proven ->
                                    proven.snapshot().claim().getApplication().equals(request.getOffer()))
                            .ifPresentOrElse(
                                    proven -> {
                                        retention.borrow(
                                                proven.snapshot().claim().getStateHash());
                                        answer(SnapshotAnswer.newBuilder()
                                                .setSummary(proven.snapshot().summary())
                                                .setProof(proven.checkpoint().proof())
                                                .build()
                                                .toByteString());
                                    },
                                    () -> refuse("it has no valid checkpoint of that application"));
                case BLOCK -> read(from.ledger(), request.getBlock(), this::answerWith);
                case CONFIGS_BEFORE -> listConfigs(from.ledger(), request.getConfigsBefore(), new ArrayDeque<>());
                case CHUNK -> sendChunk(retention, request.getChunk());
                case KIND_NOT_SET -> refuse("this node does not know that request");
            }
        }

        private void sendChunk(SnapshotRetention retention, SnapshotChunk chunk) {
            int index = chunk.getIndex();
            retention
                    .borrow(chunk.getStateHash())
                    .filter(snapshot -> index >= 0 && index < snapshot.chunks())
                    .ifPresentOrElse(
                            snapshot -> runtime.io()
                                    .submit(
                                            () -> retention.files().readChunk(snapshot, index),
                                            this::answerWith,
                                            failure -> refuse("it cannot read that chunk")),
                            () -> refuse("it does not have that chunk"));
        }

        /**
         * Answers with the numbers of the config blocks below {@code before}. Each block names the last config block,
         * so the list is found by walking backwards, without reading the blocks in between.
         */
        private void listConfigs(Ledger ledger, long before, Deque<Long> later) {
            if (before <= ledger.first() || later.size() > MAX_CONFIGS) {
                answer(SnapshotAnswer.newBuilder()
                        .addAllConfigs(ledger.keptConfigs().headSet(before))
                        .addAllConfigs(later)
                        .build()
                        .toByteString());
                return;
            }
            read(
                    ledger,
                    before - 1,
                    block -> runtime.cpu()
                            .submit(
                                    () -> LedgerBlock.parse(block).lastConfig(),
                                    config -> {
                                        later.addFirst(config);
                                        listConfigs(ledger, config, later);
                                    },
                                    failure -> refuse("it cannot read a block")));
        }

        private void read(Ledger ledger, long number, Consumer<ByteString> next) {
            if (number < 0 || number >= ledger.height()) {
                refuse("it does not have block " + number);
            } else if (!over) {
                ledger.read(
                        number,
                        1,
                        0,
                        blocks -> next.accept(blocks.get(0)),
                        failure -> refuse("it does not have block " + number));
            }
        }

        private void answerWith(ByteString data) {
            answer(Wire.field(SnapshotAnswer.DATA_FIELD_NUMBER, data));
        }

        private void answer(ByteString answer) {
            stream.send(answer);
            resume();
        }

        private void resume() {
            busy = false;
            onWritable();
        }

        @Override
        public void onWritable() {
            if (!busy && !over && stream.isWritable()) {
                if (reader != null) {
                    idle.set(IDLE_LIMIT);
                }
                stream.setReading(true);
            }
        }

        /**
         * Aborts the call and drops its queued answers. A caller that does not read would otherwise keep them in
         * memory.
         */
        private void evict() {
            stream.abort();
            onClosed("");
        }

        private void forbid(Exception why) {
            runtime.refusals()
                    .add(Refusal.FORBIDDEN, "a request for a snapshot", stream.remoteAddress(), Text.cause(why));
            refuse(Text.cause(why));
        }

        private void refuse(String why) {
            stream.send(SnapshotAnswer.newBuilder()
                    .setRefusal(Text.safe(why))
                    .build()
                    .toByteString());
            onEndOfInput();
        }

        @Override
        public void onEndOfInput() {
            stream.finish();
            onClosed("");
        }

        @Override
        public void onClosed(String cause) {
            sessions.remove(this);
            over = true;
            idle.clear();
        }
    }
}
