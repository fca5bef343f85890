package dev.blockvine.replication.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.trust.internal.msp.ValidatedIdentity;
import java.security.cert.X509Certificate;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Function;
import java.util.stream.Collectors;
import org.hyperledger.fabric.protos.common.MSPRole;
import org.jspecify.annotations.Nullable;

/**
 * The policy that says whose votes make a checkpoint valid. Each signer votes on behalf of a party, such as its
 * organisation or its own public key, and each party counts once.
 *
 * @param needed how many different parties have to vote for a claim
 * @param partyOf returns the party on whose behalf a signer votes, or null if the signer's vote does not count
 */
public record CheckpointQuorum(int needed, Function<ValidatedIdentity, @Nullable Object> partyOf) {
    public static final int MAX_NEEDED = 128;

    public static CheckpointQuorum organisations(int needed) {
        return new CheckpointQuorum(needed, ValidatedIdentity::mspId);
    }

    public static CheckpointQuorum peers(int needed) {
        return new CheckpointQuorum(needed, signer -> keyOf(signer.identity().certificate()));
    }

    public static CheckpointQuorum among(int needed, Collection<X509Certificate> trusted) {
        Set<ByteString> keys = trusted.stream().map(CheckpointQuorum::keyOf).collect(Collectors.toSet());

        return new CheckpointQuorum(needed, signer -> {
            ByteString key = keyOf(signer.identity().certificate());
            return keys.contains(key) ? key : null;
        });
    }

    /**
     * Returns the certificate's public key. Peers are told apart by their keys, because a peer may have several
     * certificates.
     */
    static ByteString keyOf(X509Certificate certificate) {
        return ByteString.copyFrom(certificate.getPublicKey().getEncoded());
    }

    /**
     * Returns just enough of the votes to meet the quorum, or an empty list if all of them together do not meet it. The
     * votes of clients, admins and orderers do not count.
     */
    List<CheckpointVote> pickFrom(Collection<CheckpointVote> votes) {
        Set<Object> parties = new HashSet<>();
        List<CheckpointVote> picked = new ArrayList<>();
        for (CheckpointVote vote : votes) {
            Set<MSPRole.MSPRoleType> roles = vote.signer().roles();
            boolean isPeer =
                    roles.contains(MSPRole.MSPRoleType.PEER) || roles.equals(Set.of(MSPRole.MSPRoleType.MEMBER));
            Object party = isPeer ? partyOf.apply(vote.signer()) : null;
            if (party != null && parties.add(party)) {
                picked.add(vote);
                if (picked.size() == needed) {
                    return picked;
                }
            }
        }
        return List.of();
    }
}
