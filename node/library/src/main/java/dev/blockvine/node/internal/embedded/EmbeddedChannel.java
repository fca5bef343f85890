package dev.blockvine.node.internal.embedded;

import static java.util.Objects.requireNonNull;

import com.google.protobuf.ByteString;
import dev.blockvine.bridge.internal.BroadcastHandler;
import dev.blockvine.bridge.internal.DataFormProbe;
import dev.blockvine.gossip.internal.AppMessaging;
import dev.blockvine.node.Block;
import dev.blockvine.node.BlockvineException;
import dev.blockvine.node.Channel;
import dev.blockvine.node.ChannelEvent;
import dev.blockvine.node.ChannelStatus;
import dev.blockvine.node.ItemStore;
import dev.blockvine.node.Member;
import dev.blockvine.node.Message;
import dev.blockvine.node.Receipt;
import dev.blockvine.node.internal.submission.Submissions;
import dev.blockvine.node.peer.internal.PeerChannel;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.wire.Letter;
import dev.blockvine.pull.internal.ItemSource;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.runtime.internal.Workers;
import dev.blockvine.runtime.internal.live.LiveRuntime;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Flow;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** Implements the public {@link Channel}. Users' threads call it, and it hands their requests to the loop. */
final class EmbeddedChannel implements Channel {
    private final LiveRuntime runtime;
    private final PeerChannel channel;
    private final dev.blockvine.trust.internal.msp.SigningIdentity client;
    private final @Nullable ApplicationAdapter<?> application;
    private final PendingFutures futures;
    private final Subscriptions subscriptions;
    private final EventHub events;
    private final Submissions submissions;
    private volatile @Nullable String ended;

    /** @param client the identity that signs transactions */
    EmbeddedChannel(
            LiveRuntime runtime,
            PeerChannel channel,
            BroadcastHandler ordering,
            DataFormProbe probe,
            dev.blockvine.trust.internal.msp.SigningIdentity client,
            @Nullable ApplicationAdapter<?> application) {
        this.runtime = runtime;
        this.channel = channel;
        this.client = client;
        this.application = application;
        this.futures = new PendingFutures(channel.owner().readerScope().loop()::execute, runtime.userCodeThreads());
        this.subscriptions = new Subscriptions(
                channel.links().channel(), channel.owner().readerScope().loop(), runtime.userCodeThreads());
        this.events = new EventHub(channel);
        this.submissions = new Submissions(channel, ordering, probe);
    }

    /** Starts listening to the channel's protocols. Called on the loop. */
    void start() {
        // When a bug halts the channel, its protocols stop and will never answer, so the pending futures have to be
        // failed here.
        channel.owner()
                .protocolScope()
                .onClose(() -> channel.owner()
                        .lifecycle()
                        .haltReason()
                        .filter(why -> ended == null)
                        .ifPresent(why -> futures.end("The channel has halted: " + why)));
        events.start();
        submissions.start();
    }

    void end(String why) {
        ended = why;
        futures.end(why);
        subscriptions.end();
        if (application != null) {
            // The application's runner is stopped first. Otherwise the runner would call the retired adapter, whose
            // calls all fail, and report that the application has failed.
            channel.applicationRunner().orElseThrow().stop();
            application.retire();
        }
    }

    @Override
    public String name() {
        return channel.links().channel();
    }

    @Override
    public Flow.Publisher<Block> blocks(long from) {
        if (from < 0) {
            throw new IllegalArgumentException("Blocks are numbered from 0, not " + from);
        }
        return subscriptions.publisher(
                "blocks", subscription -> new BlockSubscriptionReader(channel, from, subscription).start());
    }

    @Override
    public CompletableFuture<Void> forEachBlock(long from, Predicate<? super Block> action) {
        CallbackSubscriber subscriber = new CallbackSubscriber(requireNonNull(action));
        blocks(from).subscribe(subscriber);
        return subscriber.done();
    }

    @Override
    public CompletableFuture<Receipt> submit(byte[] data) {
        ByteString copy = ByteString.copyFrom(data);
        return futures.onLoop(future -> submissions.submit(client, copy, outcomeOf(future)));
    }

    @Override
    public CompletableFuture<Receipt> submitSigned(byte[] envelope) {
        ByteString copy = ByteString.copyFrom(envelope);
        return futures.onLoop(future -> submissions.submitSigned(copy, outcomeOf(future)));
    }

    private Submissions.Outcome outcomeOf(CompletableFuture<Receipt> future) {
        return new Submissions.Outcome() {
            @Override
            public void onOrdered(String id, long block, int index) {
                futures.complete(future, new Receipt(id, block, index));
            }

            @Override
            public void onFailed(String why) {
                futures.fail(future, "A transaction for " + name() + " has failed: " + why);
            }
        };
    }

    @Override
    public Flow.Publisher<ChannelEvent> events() {
        return subscriptions.publisher("events", events::attachEvents);
    }

    @Override
    public CompletableFuture<Void> gossip(String topic, byte[] data) {
        return post(topic, data, ByteString.EMPTY);
    }

    @Override
    public CompletableFuture<Void> send(Member to, String topic, byte[] data) {
        if (!(to instanceof MemberView member)) {
            throw new IllegalArgumentException("Give a member from a status, an event or a message, not " + to);
        }
        return post(topic, data, member.peer().id().bytes());
    }

    private CompletableFuture<Void> post(String topic, byte[] data, ByteString recipient) {
        checkName("topic", topic);
        if (data.length > AppMessaging.MAX_DATA_BYTES) {
            throw new IllegalArgumentException("A message has at most " + AppMessaging.MAX_DATA_BYTES + " bytes, not "
                    + data.length + ". Share a larger one as an item");
        }
        Letter message = Letter.newBuilder()
                .setTopic(topic)
                .setData(ByteString.copyFrom(data))
                .setRecipient(recipient)
                .build();
        return futures.onLoop(future -> channel.applications()
                .messaging()
                .post(
                        message,
                        () -> futures.complete(future, null),
                        why -> futures.fail(future, "Cannot send on " + name() + ": " + why)));
    }

    @Override
    public Flow.Publisher<Message> messages(String topic) {
        checkName("topic", topic);
        return subscriptions.publisher(topic + " messages", subscription -> events.attachMessages(topic, subscription));
    }

    @Override
    public CompletableFuture<Void> share(String type, ItemStore store) {
        checkName("type", type);
        ItemSource items = new ItemStoreAdapter(requireNonNull(store));
        return futures.onLoop(future -> {
            try {
                channel.applications().items().add(type, items);
                futures.complete(future, null);
            } catch (InvalidDataException e) {
                futures.fail(future, "Cannot share " + type + ": " + e.reason());
            }
        });
    }

    /** Runs {@code job} between two blocks of the application, once block {@code after} has been applied. */
    <R> CompletableFuture<R> query(long after, Callable<R> job) {
        return futures.onLoop(future -> channel.applicationRunner()
                .orElseThrow()
                .query(after, job, answer -> futures.complete(future, answer), failure -> {
                    if (failure instanceof dev.blockvine.replication.internal.ApplicationRunner.UnavailableException) {
                        futures.fail(future, "There is no state to query on " + name() + ": " + failure.getMessage());
                    } else {
                        futures.fail(future, Workers.asThrown(failure));
                    }
                }));
    }

    @Override
    public ChannelStatus status() {
        String why = ended;
        if (why != null) {
            throw new BlockvineException(why);
        }
        return EmbeddedNode.ask(runtime, this::describe);
    }

    /** Returns the channel's status. Called on the loop. */
    ChannelStatus describe() {
        return StatusViews.of(channel.status(), channel.view().members(), subscriptions.warnings());
    }

    private static void checkName(String what, String name) {
        if (!AppMessaging.TOPIC.matcher(name).matches()) {
            throw new IllegalArgumentException(
                    "A " + what + " is 1 to 64 letters, digits and ._/-, starting with a letter or digit, not \""
                            + Text.safe(name) + "\"");
        }
    }
}
