package dev.blockvine.trust.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.trust.internal.msp.Identity;
import dev.blockvine.trust.internal.msp.RuleSet;
import dev.blockvine.trust.internal.msp.ValidatedIdentity;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;

/** Reduces signatures to the distinct, valid signers behind them. A bad one is passed over, as in Fabric. */
public final class VerifiedSigners {
    private final ChannelConfig config;
    private final List<ValidatedIdentity> signers = new ArrayList<>();

    /** The signers, and among them those who are no valid members and whom Fabric's policies still see. */
    private final List<ValidatedIdentity> seenByFabric = new ArrayList<>();

    private final boolean isForUpdate;
    private int offered;
    private String lastFault = "";

    public VerifiedSigners(ChannelConfig config) {
        this(config, false);
    }

    private VerifiedSigners(ChannelConfig config, boolean isForUpdate) {
        this.config = config;
        this.isForUpdate = isForUpdate;
    }

    /**
     * For a config update, which Fabric's peers judge again. A policy takes its signers greedily, so one more signer can
     * make it fail: it has to be met both with and without those who are no valid members.
     */
    public static VerifiedSigners ofUpdate(ChannelConfig config) {
        return new VerifiedSigners(config, true);
    }

    /** A signature that counts, without the bytes that Fabric passes over after an ECDSA signature's two numbers. */
    public record Counted(ValidatedIdentity signer, ByteString signature) {}

    /** @param creator an encoded identity; empty if the signature names nobody that the channel knows */
    public Optional<Counted> add(ByteString creator, ByteString message, ByteString given) {
        offered++;
        try {
            if (creator.isEmpty()) {
                throw new InvalidDataException("a signer is unknown");
            }
            Identity identity = config.identity(creator);
            ByteString signature = config.trust().rules() == RuleSet.FABRIC ? identity.withoutPadding(given) : given;
            ValidatedIdentity signer = validate(identity, message, signature);
            if (signers.stream().anyMatch(signer::isSameAs)) {
                throw new InvalidDataException(identity + " signs more than once");
            }
            if (!signer.signed(message, signature)) {
                throw new InvalidDataException("the signature of " + identity + " does not verify");
            }
            signers.add(signer);
            seenByFabric.add(signer);
            return Optional.of(new Counted(signer, signature));
        } catch (InvalidDataException skipped) {
            lastFault = "; " + skipped.reason();
            return Optional.empty();
        }
    }

    private ValidatedIdentity validate(Identity identity, ByteString message, ByteString signature)
            throws InvalidDataException {
        try {
            return config.validate(identity);
        } catch (InvalidDataException noMember) {
            if (isForUpdate) {
                config.recognise(identity)
                        .filter(seen ->
                                seenByFabric.stream().noneMatch(seen::isSameAs) && seen.signed(message, signature))
                        .ifPresent(seenByFabric::add);
            }
            throw noMember;
        }
    }

    /** Counts a signature that cannot be read. */
    void skip(InvalidDataException why) {
        offered++;
        lastFault = "; " + why.reason();
    }

    public void checkMeet(String policyPath) throws InvalidDataException {
        AccessPolicy policy = config.policy(policyPath);
        if (!policy.isMetBy(signers) || (seenByFabric.size() > signers.size() && !policy.isMetBy(seenByFabric))) {
            throw new InvalidDataException("its signatures (" + signers.size() + " good of " + offered
                    + ") do not meet the policy " + policyPath + lastFault);
        }
    }
}
