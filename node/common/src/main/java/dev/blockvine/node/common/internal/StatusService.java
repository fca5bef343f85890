package dev.blockvine.node.common.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.proto.internal.ParsedEnvelope;
import dev.blockvine.proto.internal.wire.NodeStatus;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.runtime.internal.Refusals;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.OwnOrganisation;
import dev.blockvine.trust.internal.RequestBinding;
import dev.blockvine.trust.internal.msp.Identity;
import dev.blockvine.trust.internal.msp.Msp;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.msp.Trust;
import dev.blockvine.trust.internal.msp.ValidatedIdentity;
import java.time.Duration;
import java.util.List;
import java.util.function.Supplier;

/**
 * Serves {@code blockvine status}. The status names internal endpoints, so only callers with an identity of the node's
 * own organisation get it.
 */
public final class StatusService {
    private final NodeRuntime runtime;
    private final Trust trust;
    private final Msp localMsp;
    private final Duration timeWindow;
    private final Supplier<NodeStatus> status;
    private final Supplier<List<ChannelConfig>> configs;

    public StatusService(
            NodeRuntime runtime,
            Trust trust,
            Msp localMsp,
            Duration timeWindow,
            Supplier<NodeStatus> status,
            Supplier<List<ChannelConfig>> configs) {
        this.runtime = runtime;
        this.trust = trust;
        this.localMsp = localMsp;
        this.timeWindow = timeWindow;
        this.status = status;
        this.configs = configs;
    }

    public static NodeStatus.Builder describe(String name, SigningIdentity signer, NodeRuntime runtime) {
        Refusals refusals = runtime.refusals();
        NodeStatus.Builder status = NodeStatus.newBuilder()
                .setName(name)
                .setMspId(signer.mspId())
                .setFailures(runtime.failures().count());
        runtime.failures().warning().ifPresent(status::addWarnings);
        for (Refusal kind : Refusal.values()) {
            status.putRefused(kind.key(), refusals.count(kind));
        }
        refusals.recent()
                .forEach(refusal -> status.addRecentRefusalsBuilder()
                        .setEpochSecond(refusal.time().getEpochSecond())
                        .setKind(refusal.kind().key())
                        .setReason(refusal.reason()));
        return status;
    }

    public void accept(MessageStream stream) {
        stream.start(new MessageStream.Listener() {
            @Override
            public void onMessage(ByteString request) {
                stream.setReading(false);
                RequestBinding binding = RequestBinding.of(runtime, stream, timeWindow);
                List<ChannelConfig> channels = configs.get();
                runtime.cpu()
                        .submit(
                                () -> authenticate(request, binding, channels),
                                asker -> {
                                    stream.admit();
                                    answer(stream, status.get());
                                },
                                failure -> {
                                    runtime.refusals()
                                            .add(
                                                    Refusal.FORBIDDEN,
                                                    "a status request",
                                                    stream.remoteAddress(),
                                                    Text.cause(failure));
                                    answer(
                                            stream,
                                            NodeStatus.newBuilder()
                                                    .setRefusal(Text.safe(Text.cause(failure)))
                                                    .build());
                                });
            }

            @Override
            public void onEndOfInput() {
                stream.finish();
            }

            @Override
            public void onClosed(String cause) {}
        });
    }

    private ValidatedIdentity authenticate(ByteString bytes, RequestBinding binding, List<ChannelConfig> channels)
            throws InvalidDataException {
        Identity.checkIntroduction(bytes);
        ParsedEnvelope request = ParsedEnvelope.parse(bytes);
        binding.check(request.header());
        // The signed data must say that this is a status request. Otherwise anybody could take a signed transaction
        // from a recent block and replay it as a status request.
        if (!request.channel().isEmpty() || !request.data().toStringUtf8().equals(Methods.STATUS)) {
            throw new InvalidDataException("it was signed for another purpose");
        }
        ValidatedIdentity asker = OwnOrganisation.validate(trust.identity(request.creator()), localMsp, channels);
        asker.identity().checkUnexpired(binding.now());
        asker.checkSigned(request.envelope().getPayload(), request.envelope().getSignature());

        return asker;
    }

    private static void answer(MessageStream stream, NodeStatus answer) {
        stream.send(answer.toByteString());
        stream.finish();
    }
}
