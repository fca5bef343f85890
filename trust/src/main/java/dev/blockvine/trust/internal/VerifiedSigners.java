package dev.blockvine.trust.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.trust.internal.msp.Identity;
import dev.blockvine.trust.internal.msp.RuleSet;
import dev.blockvine.trust.internal.msp.ValidatedIdentity;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;

/** Collects the distinct, valid signers behind a list of signatures. As in Fabric, a bad signature is skipped. */
public final class VerifiedSigners {
    private final ChannelConfig config;
    private final List<ValidatedIdentity> signers = new ArrayList<>();

    /**
     * The valid signers, plus the signers that their MSP refuses but that Fabric would still pass
     * to a policy, such as a revoked admin. The latter are collected only for a config update.
     */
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
     * Returns a collector for the signers of a config update, which Fabric's peers will check
     * again. Fabric also passes some invalid signers to a policy, and an extra signer can change
     * which signers its rules use up (see {@link SignatureRule}). So this collector requires the
     * policy to be met both with and without those invalid signers.
     */
    public static VerifiedSigners ofUpdate(ChannelConfig config) {
        return new VerifiedSigners(config, true);
    }

    /**
     * A valid signature and its signer. Under Fabric's rules, any bytes after an ECDSA signature's
     * two numbers have been removed, since Fabric ignores them.
     */
    public record Counted(ValidatedIdentity signer, ByteString signature) {}

    /**
     * Adds a signature. Returns empty, and skips it, if the signer is invalid or repeated or the
     * signature does not verify.
     * @param creator the signer's encoded identity, or no bytes if the signature names nobody that
     * the channel knows
     */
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

    /** Records that a signature could not be read. */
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
