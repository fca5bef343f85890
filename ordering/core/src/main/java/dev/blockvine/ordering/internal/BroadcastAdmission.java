package dev.blockvine.ordering.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.bridge.internal.BroadcastHandler;
import dev.blockvine.bridge.internal.StatusException;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Transaction;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.ConfigKeys;
import dev.blockvine.trust.internal.msp.Identity;
import java.time.Instant;
import java.util.function.Consumer;
import java.util.function.Function;
import org.hyperledger.fabric.protos.common.Envelope;
import org.hyperledger.fabric.protos.common.HeaderType;
import org.hyperledger.fabric.protos.common.Status;
import org.jspecify.annotations.Nullable;

/** The checks that an envelope passes before it is ordered, with Fabric's statuses. */
public final class BroadcastAdmission implements BroadcastHandler {
    /** The header type of the system channel's transactions, which Fabric has retired. */
    private static final int ORDERER_TRANSACTION = 4;

    private final NodeRuntime runtime;
    private final Function<String, @Nullable SoloEngine> engines;

    public BroadcastAdmission(NodeRuntime runtime, Function<String, @Nullable SoloEngine> engines) {
        this.runtime = runtime;
        this.engines = engines;
    }

    @Override
    public void check(ByteString envelope, Consumer<Submission> onPassed, Consumer<StatusException> onRefused) {
        try {
            Transaction transaction = Transaction.parse(envelope);
            SoloEngine engine = engines.apply(transaction.channel());
            if (engine == null) {
                throw new InvalidDataException("this orderer is not on channel \"" + transaction.channel() + "\"");
            }
            ChannelConfig config = engine.config();
            Instant now = runtime.loop().now();
            runtime.cpu()
                    .submit(
                            () -> admit(transaction, config, now),
                            admitted -> onPassed.accept(onQueued -> engine.submit(admitted, onQueued)),
                            failure -> onRefused.accept(StatusException.of(failure)));
        } catch (InvalidDataException e) {
            onRefused.accept(new StatusException(Status.BAD_REQUEST, e.reason()));
        }
    }

    private static Admitted admit(Transaction transaction, ChannelConfig config, Instant now) throws StatusException {
        checkType(transaction.header().getType());
        if (config.ordering().isInMaintenance()) {
            throw new StatusException(Status.SERVICE_UNAVAILABLE, "the channel is in maintenance mode");
        }
        long limit = BatchLimits.of(config.ordering().batchSize()).absoluteBytes();
        if (transaction.batchSize() > limit) {
            throw new StatusException(
                    Status.BAD_REQUEST,
                    "it has " + transaction.batchSize() + " bytes, above the channel's AbsoluteMaxBytes of " + limit);
        }
        Envelope envelope = transaction.envelope();
        try {
            Identity creator = config.trust().identity(transaction.creator());
            if (now.isAfter(creator.expiry())) {
                throw new StatusException(
                        Status.BAD_REQUEST, "the certificate of " + creator + " expired at " + creator.expiry());
            }
            config.authorise(creator, ConfigKeys.CHANNEL_WRITERS)
                    .checkSigned(envelope.getPayload(), envelope.getSignature());
        } catch (InvalidDataException e) {
            throw new StatusException(Status.FORBIDDEN, e.reason());
        }
        // Peers refuse a whole block for one envelope in another encoding, so the client's own bytes are not used.
        ByteString canonical = Wire.field(Envelope.PAYLOAD_FIELD_NUMBER, envelope.getPayload())
                .concat(Wire.field(Envelope.SIGNATURE_FIELD_NUMBER, envelope.getSignature()));
        return new Admitted(Wire.detach(canonical), transaction.batchSize());
    }

    private static void checkType(int type) throws StatusException {
        if (type == HeaderType.CONFIG_UPDATE_VALUE) {
            throw new StatusException(Status.NOT_IMPLEMENTED, "this orderer does not take configuration updates");
        }
        if (type == HeaderType.CONFIG_VALUE || type == ORDERER_TRANSACTION) {
            throw new StatusException(
                    Status.BAD_REQUEST, "only orderers make transactions of type " + HeaderType.forNumber(type));
        }
    }
}
