package dev.blockvine.ordering.internal;

import static java.time.Duration.ofMinutes;

import com.google.protobuf.ByteString;
import dev.blockvine.bridge.internal.StatusException;
import dev.blockvine.proto.internal.Hashes;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.ParsedEnvelope;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.ConfigKeys;
import dev.blockvine.trust.internal.msp.Identity;
import dev.blockvine.trust.internal.msp.RuleSet;
import dev.blockvine.trust.internal.msp.ValidatedIdentity;
import dev.blockvine.trust.internal.update.ConfigUpdates;
import java.time.Duration;
import java.time.Instant;
import org.hyperledger.fabric.protos.common.Envelope;
import org.hyperledger.fabric.protos.common.HeaderType;
import org.hyperledger.fabric.protos.common.Status;

/**
 * The checks that a transaction must pass before it is ordered. A refusal has the status that Fabric would give. Any
 * thread may use this class.
 */
final class TransactionRules {
    /**
     * How long after its creator's certificate has expired a transaction is still accepted in
     * another consenter's proposal. A forwarded transaction gets half of this time. The transaction
     * may have waited in that consenter's pool, and clocks differ.
     */
    static final Duration EXPIRY_GRACE = ofMinutes(15);

    /**
     * The value to pass as the current time when a verdict must not depend on any clock. No
     * certificate has expired at this time.
     */
    static final Instant TIMELESS = Instant.EPOCH;

    /** The header type of the system channel's transactions, which Fabric has retired. */
    private static final int ORDERER_TRANSACTION = 4;

    private TransactionRules() {}

    /**
     * Returns the time against which to check certificate expiry in a transaction that another
     * consenter has admitted. That is {@code now} less {@link #EXPIRY_GRACE}, except that {@link
     * #TIMELESS} is returned unchanged.
     */
    static Instant withGrace(Instant now) {
        return now.equals(TIMELESS) ? TIMELESS : now.minus(EXPIRY_GRACE);
    }

    static AdmittedTransaction admit(ParsedEnvelope transaction, TransactionKey key, ChannelConfig config, Instant now)
            throws StatusException {
        int type = transaction.header().getType();
        if (!transaction.channel().equals(config.channel())) {
            throw new StatusException(Status.BAD_REQUEST, "it is for another channel");
        }
        if (type == HeaderType.CONFIG_VALUE || type == ORDERER_TRANSACTION) {
            throw new StatusException(
                    Status.BAD_REQUEST, "only orderers make transactions of type " + HeaderType.forNumber(type));
        }
        boolean isUpdate = type == HeaderType.CONFIG_UPDATE_VALUE;
        Envelope envelope = transaction.envelope();
        // Skip this check only for a shared log's record that is read under the first release's
        // rules. That release did not make the check, and all orderers must reach the same verdict.
        if (config.trust().rules() == RuleSet.FABRIC || !now.equals(TIMELESS)) {
            checkEncoding(transaction);
        }
        try {
            Identity identity = judge(config, isUpdate).trust().identity(transaction.creator());
            if (now.isAfter(identity.expiry())) {
                throw new StatusException(
                        Status.BAD_REQUEST, "the certificate of " + identity + " expired at " + identity.expiry());
            }
            ValidatedIdentity creator = authorise(identity, transaction.batchSize(), isUpdate, config);
            creator.checkSigned(envelope.getPayload(), envelope.getSignature());
            if (isUpdate) {
                checkUpdate(transaction, config, now);
            }
            ByteString bytes = canonical(transaction);
            return new AdmittedTransaction(
                    key, bytes, Hashes.sha256(bytes), transaction.batchSize(), creator, isUpdate, config.sequence());
        } catch (InvalidDataException e) {
            throw new StatusException(Status.FORBIDDEN, e.reason());
        }
    }

    /**
     * Checks a transaction that another consenter has forwarded or proposed. A normal transaction
     * passes if either Fabric's rules or the first release's rules accept its creator.
     *
     * <p>The sender may run the first release, and would try for ever to get a refused transaction
     * ordered. Ordering it is harmless, since a Fabric peer marks it invalid and goes on. The
     * sender's actual release is not considered, because all consenters have to reach the same
     * verdict.
     */
    static AdmittedTransaction admitFromConsenter(
            ParsedEnvelope transaction, TransactionKey key, ChannelConfig config, Instant now) throws StatusException {
        try {
            return admit(transaction, key, config, now);
        } catch (StatusException refusal) {
            if (refusal.status() != Status.FORBIDDEN
                    || transaction.header().getType() == HeaderType.CONFIG_UPDATE_VALUE) {
                throw refusal;
            }
            return admit(transaction, key, config.underVersion1().orElseThrow(() -> refusal), now);
        }
    }

    /**
     * Checks a transaction again under a later configuration. This is quick, because the signature need not be verified
     * again.
     */
    static AdmittedTransaction readmit(AdmittedTransaction earlier, ChannelConfig config) throws StatusException {
        try {
            ValidatedIdentity creator =
                    authorise(earlier.creator().identity(), earlier.size(), earlier.isUpdate(), config);
            if (creator.hashFamily() != earlier.creator().hashFamily()) {
                throw new InvalidDataException("its MSP now signs with another hash");
            }
            if (earlier.isUpdate()) {
                apply(ParsedEnvelope.parse(earlier.envelope()), config);
            }
            return new AdmittedTransaction(
                    earlier.key(),
                    earlier.envelope(),
                    earlier.digest(),
                    earlier.size(),
                    creator,
                    earlier.isUpdate(),
                    config.sequence());
        } catch (InvalidDataException e) {
            throw new StatusException(Status.FORBIDDEN, e.reason());
        }
    }

    private static void checkEncoding(ParsedEnvelope transaction) throws StatusException {
        try {
            transaction.checkEncoding();
        } catch (InvalidDataException e) {
            throw new StatusException(Status.BAD_REQUEST, e.reason());
        }
    }

    private static void checkUpdate(ParsedEnvelope update, ChannelConfig config, Instant now) throws StatusException {
        try {
            if (now.equals(TIMELESS)) {
                ConfigUpdates.apply(config, update);
            } else {
                ConfigUpdates.checkNew(config, update, now);
            }
        } catch (InvalidDataException e) {
            throw new StatusException(Status.BAD_REQUEST, e.reason());
        }
    }

    private static ChannelConfig judge(ChannelConfig config, boolean isUpdate) {
        return isUpdate ? config.forUpdates() : config;
    }

    static ChannelConfig apply(ParsedEnvelope update, ChannelConfig config) throws StatusException {
        try {
            return ConfigUpdates.apply(config, update);
        } catch (InvalidDataException e) {
            throw new StatusException(Status.BAD_REQUEST, e.reason());
        }
    }

    private static ValidatedIdentity authorise(Identity creator, int size, boolean isUpdate, ChannelConfig config)
            throws StatusException, InvalidDataException {
        boolean maintenance = config.ordering().isInMaintenance();
        if (maintenance && !isUpdate) {
            throw new StatusException(Status.SERVICE_UNAVAILABLE, "the channel is in maintenance mode");
        }
        long limit = BatchLimits.of(config.ordering().batchSize()).absoluteBytes();
        if (size > limit) {
            throw new StatusException(
                    Status.BAD_REQUEST, "it has " + size + " bytes, above the channel's AbsoluteMaxBytes of " + limit);
        }
        return judge(config, isUpdate)
                .authorise(creator, maintenance ? ConfigKeys.ORDERER_WRITERS : ConfigKeys.CHANNEL_WRITERS);
    }

    /** Returns true if the bytes hold only a payload and a signature, each once and in that order. */
    static boolean isCanonical(ByteString bytes, ParsedEnvelope parsed) {
        ByteString payload =
                Wire.field(Envelope.PAYLOAD_FIELD_NUMBER, parsed.envelope().getPayload());
        ByteString signature =
                Wire.field(Envelope.SIGNATURE_FIELD_NUMBER, parsed.envelope().getSignature());
        return !parsed.envelope().getSignature().isEmpty()
                && bytes.size() == payload.size() + signature.size()
                && bytes.byteAt(0) == payload.byteAt(0);
    }

    /**
     * Encodes the envelope canonically. The client's own bytes are not used, because peers refuse a whole block if one
     * envelope has another encoding.
     */
    private static ByteString canonical(ParsedEnvelope transaction) {
        return Envelope.newBuilder()
                .setPayload(transaction.envelope().getPayload())
                .setSignature(transaction.envelope().getSignature())
                .build()
                .toByteString();
    }
}
