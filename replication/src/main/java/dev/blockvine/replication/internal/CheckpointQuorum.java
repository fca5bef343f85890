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
 * Whose signatures make a checkpoint valid.
 *
 * @param needed how many different voices
 * @param voice whom a signer speaks for; null if for nobody
 */
public record CheckpointQuorum(int needed, Function<ValidatedIdentity, @Nullable Object> voice) {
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

    /** Peers are told apart by their keys, as one may have several certificates. */
    static ByteString keyOf(X509Certificate certificate) {
        return ByteString.copyFrom(certificate.getPublicKey().getEncoded());
    }

    /** Just enough of the endorsements; empty if all of them together are not. Clients, admins and orderers have no voice. */
    List<CheckpointVote> pickFrom(Collection<CheckpointVote> endorsements) {
        Set<Object> heard = new HashSet<>();
        List<CheckpointVote> picked = new ArrayList<>();
        for (CheckpointVote endorsement : endorsements) {
            Set<MSPRole.MSPRoleType> roles = endorsement.signer().roles();
            boolean isPeer =
                    roles.contains(MSPRole.MSPRoleType.PEER) || roles.equals(Set.of(MSPRole.MSPRoleType.MEMBER));
            Object name = isPeer ? voice.apply(endorsement.signer()) : null;
            if (name != null && heard.add(name)) {
                picked.add(endorsement);
                if (picked.size() == needed) {
                    return picked;
                }
            }
        }
        return List.of();
    }
}
