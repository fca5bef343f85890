package dev.blockvine.trust.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.trust.internal.msp.Credential;
import dev.blockvine.trust.internal.msp.Identity;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;

/** Reduces signatures to the distinct, valid signers behind them. A bad one is passed over, as in Fabric. */
public final class Signers {
    private final ChannelConfig config;
    private final List<Credential> signers = new ArrayList<>();
    private int offered;
    private String lastFault = "";

    public Signers(ChannelConfig config) {
        this.config = config;
    }

    /**
     * Returns the signer if the signature counts.
     *
     * @param creator an encoded identity; empty if the signature names nobody that the channel knows
     */
    public Optional<Credential> add(ByteString creator, ByteString message, ByteString signature) {
        offered++;
        try {
            if (creator.isEmpty()) {
                throw new InvalidDataException("a signer is unknown");
            }
            Identity identity = config.identity(creator);
            if (signers.stream().anyMatch(signer -> signer.identity().isSameAs(identity))) {
                throw new InvalidDataException(identity + " signs more than once");
            }
            Credential signer = config.validate(identity);
            if (!signer.signed(message, signature)) {
                throw new InvalidDataException("the signature of " + identity + " does not verify");
            }
            signers.add(signer);
            return Optional.of(signer);
        } catch (InvalidDataException skipped) {
            lastFault = "; " + skipped.reason();
            return Optional.empty();
        }
    }

    /** Counts a signature that cannot be read. */
    void skip(InvalidDataException why) {
        offered++;
        lastFault = "; " + why.reason();
    }

    public void checkMeet(String policyPath) throws InvalidDataException {
        if (!config.policy(policyPath).isMetBy(signers)) {
            throw new InvalidDataException("its signatures (" + signers.size() + " good of " + offered
                    + ") do not meet the policy " + policyPath + lastFault);
        }
    }
}
