package dev.blockvine.node.server.internal.client;

import static java.time.Duration.ofSeconds;
import static java.util.Objects.requireNonNull;

import com.google.protobuf.ByteString;
import dev.blockvine.bridge.internal.DataFormProbe;
import dev.blockvine.bridge.internal.OrdererFeed;
import dev.blockvine.bridge.internal.SeekInfos;
import dev.blockvine.node.common.internal.settings.NodeFile;
import dev.blockvine.node.peer.internal.settings.PeerFile;
import dev.blockvine.proto.internal.DataForm;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.proto.internal.ParsedEnvelope;
import dev.blockvine.proto.internal.wire.NodeStatus;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.runtime.internal.live.LiveRuntime;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.EnvelopeDraft;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.msp.Trust;
import dev.blockvine.trust.internal.update.ConfigUpdates;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import org.hyperledger.fabric.protos.common.ConfigGroup;
import org.hyperledger.fabric.protos.common.HeaderType;
import org.hyperledger.fabric.protos.orderer.SeekPosition;
import org.jspecify.annotations.Nullable;

/** A client of one node. It uses that node's TLS keys, and a signing identity of the node's organisation. */
public final class NodeClient implements AutoCloseable {
    static final Duration ANSWER_TIMEOUT = ofSeconds(30);

    private final NodeFile node;
    private final SigningIdentity signer;
    private final Trust trust;
    private final LiveRuntime runtime;
    private final Map<String, Ordering> ordering = new ConcurrentHashMap<>();

    /** @param mspFolder the folder of the identity to sign with, or null for the node's own identity */
    public NodeClient(NodeFile node, @Nullable Path mspFolder) {
        this.node = node;
        this.trust = node.trust();
        this.signer = mspFolder == null ? node.signer(trust) : node.signer(mspFolder, "--msp", trust);
        this.runtime = new LiveRuntime("client", node.tls(), node.clientTransport());
    }

    public NodeStatus status() throws IOException {
        try (BlockingCall call = call(Methods.STATUS)) {
            call.send(draft(HeaderType.MESSAGE, "", ByteString.copyFromUtf8(Methods.STATUS))
                    .sign());
            NodeStatus status = NodeStatus.parseFrom(call.receive(ANSWER_TIMEOUT));
            if (!status.getRefusal().isEmpty()) {
                throw new IOException(node.address() + " refuses the request: " + status.getRefusal());
            }
            return status;
        }
    }

    /** Asks for the blocks from {@code start} to {@code stop}, both included. */
    public BlockReader read(String channel, SeekPosition start, SeekPosition stop) {
        BlockingCall call = call(node instanceof PeerFile ? Methods.PEER_DELIVER : Methods.ORDERER_DELIVER);
        call.send(draft(
                        HeaderType.DELIVER_SEEK_INFO,
                        channel,
                        SeekInfos.range(start, stop).build().toByteString())
                .sign());
        return new BlockReader(call, node.address(), trust.formOf(channel));
    }

    public LedgerBlock block(String channel, SeekPosition position) throws IOException {
        try (BlockReader reader = read(channel, position, position)) {
            LedgerBlock block =
                    reader.next(ANSWER_TIMEOUT).orElseThrow(() -> new IOException(node.address() + " sent no block"));
            reader.awaitEnd(ANSWER_TIMEOUT);
            return block;
        }
    }

    /** Returns the channel's configuration as of {@code block}. */
    public ChannelConfig configAt(LedgerBlock block) throws IOException {
        try {
            return ChannelConfig.of(
                    block.isConfig() ? block : block(block.channel(), SeekInfos.at(block.lastConfig())), trust);
        } catch (InvalidDataException e) {
            throw new IOException("block " + block.lastConfig() + " is unusable: " + e.reason(), e);
        }
    }

    /** Returns a {@link Submitter} that sends to the orderers that the channel had as of {@code block}. */
    public Submitter submitter(LedgerBlock block) throws IOException {
        ChannelConfig config = configAt(block);
        ordering.merge(
                config.channel(),
                new Ordering(config),
                (known, fresh) -> known.config.sequence() == config.sequence() ? known : fresh);
        return new Submitter(
                runtime, dialling().orderersOf(config), config.ordering().quorum());
    }

    private OrdererFeed.Settings dialling() {
        return node instanceof PeerFile peer ? peer.settings().protocols().feed() : OrdererFeed.Settings.DEFAULT;
    }

    /**
     * Drafts a transaction that carries {@code data}. Call {@link #submitter} for the channel first: the draft suits
     * the orderers of the latest such call. The first draft under each configuration waits to learn whether the
     * orderers need the data to be wrapped (see {@link DataForm}).
     *
     * @throws UncheckedIOException if the orderers do not answer
     */
    public EnvelopeDraft transaction(String channel, ByteString data) {
        Ordering target = requireNonNull(ordering.get(channel), "Make a submitter for the channel first");
        return EnvelopeDraft.transaction(signer, target.form(), channel, data, runtime);
    }

    /**
     * Returns the signed envelope that changes a channel's configuration to {@code wanted}. All the admins sign the
     * update, and the first signs the envelope.
     */
    public ByteString update(ChannelConfig current, ConfigGroup wanted, List<SigningIdentity> admins)
            throws InvalidDataException {
        ByteString envelope = EnvelopeDraft.of(
                        admins.get(0),
                        HeaderType.CONFIG_UPDATE,
                        current.channel(),
                        ConfigUpdates.write(current, wanted, admins, runtime.random()),
                        runtime)
                .sign();
        // The update is checked here, because some orderers accept an update first and check it later. The caller would
        // then wait for a config block that never comes.
        ConfigUpdates.apply(current, ParsedEnvelope.parse(envelope));
        return envelope;
    }

    /**
     * Drafts an envelope on the caller's thread, which is safe because a live runtime's random generator is
     * thread-safe.
     */
    private EnvelopeDraft draft(HeaderType type, String channel, ByteString data) {
        return EnvelopeDraft.of(signer, type, channel, data, runtime);
    }

    private BlockingCall call(String method) {
        return new BlockingCall(runtime, node.address(), List.of(), method);
    }

    @Override
    public void close() {
        runtime.close();
    }

    /**
     * A channel's config, and whether its orderers need a transaction's data to be wrapped. The orderers are asked that
     * when the answer is first needed.
     */
    private final class Ordering {
        private final ChannelConfig config;
        private @Nullable DataForm form;

        Ordering(ChannelConfig config) {
            this.config = config;
        }

        synchronized DataForm form() {
            if (form == null) {
                CompletableFuture<DataForm> answer = new CompletableFuture<>();
                runtime.loop()
                        .execute(() -> new DataFormProbe(runtime, signer, dialling())
                                .ask(
                                        config,
                                        answer::complete,
                                        why -> answer.completeExceptionally(new IOException(why))));
                try {
                    form = answer.orTimeout(1, TimeUnit.MINUTES).join();
                } catch (CompletionException e) {
                    throw new UncheckedIOException(new IOException(Text.rootCause(e), e));
                }
            }
            return form;
        }
    }
}
