package dev.blockvine.gossip.internal;

import dev.blockvine.trust.internal.msp.Identity;
import dev.blockvine.trust.internal.msp.ValidatedIdentity;
import org.jspecify.annotations.Nullable;

/** Identifies a node whose identity has been admitted. Two peers are equal if their PKI-IDs are. */
public record Peer(PkiId id, ValidatedIdentity validatedIdentity) {
    public String org() {
        return validatedIdentity.mspId();
    }

    public Identity identity() {
        return validatedIdentity.identity();
    }

    @Override
    public boolean equals(@Nullable Object other) {
        return other instanceof Peer peer && id.equals(peer.id);
    }

    @Override
    public int hashCode() {
        return id.hashCode();
    }

    @Override
    public String toString() {
        return identity().toString();
    }
}
