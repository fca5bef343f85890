package dev.blockvine.sync.internal.replica;

import com.google.protobuf.ByteString;
import dev.blockvine.trust.internal.msp.Credential;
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
public record Quorum(int needed, Function<Credential, @Nullable Object> voice) {
    public static final int MAX_NEEDED = 128;

    public static Quorum organisations(int needed) {
        return new Quorum(needed, Credential::mspId);
    }

    public static Quorum peers(int needed) {
        return new Quorum(needed, signer -> keyOf(signer.identity().certificate()));
    }

    public static Quorum among(int needed, Collection<X509Certificate> trusted) {
        Set<ByteString> keys = trusted.stream().map(Quorum::keyOf).collect(Collectors.toSet());

        return new Quorum(needed, signer -> {
            ByteString key = keyOf(signer.identity().certificate());
            return keys.contains(key) ? key : null;
        });
    }

    /** Peers are told apart by their keys, as one may have several certificates. */
    static ByteString keyOf(X509Certificate certificate) {
        return ByteString.copyFrom(certificate.getPublicKey().getEncoded());
    }

    /** Just enough of the endorsements; empty if all of them together are not. Clients, admins and orderers have no voice. */
    List<Endorsement> pickFrom(Collection<Endorsement> endorsements) {
        Set<Object> heard = new HashSet<>();
        List<Endorsement> picked = new ArrayList<>();
        for (Endorsement endorsement : endorsements) {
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
