package dev.blockvine.node.internal.embedded;

import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.node.Member;
import dev.blockvine.proto.internal.Hashes;
import java.security.cert.X509Certificate;

/** Presents a {@link Peer} as the public {@link Member}. */
record MemberView(Peer peer) implements Member {
    @Override
    public String id() {
        return Hashes.hex(peer.id().bytes());
    }

    @Override
    public String mspId() {
        return peer.org();
    }

    @Override
    public X509Certificate certificate() {
        return peer.identity().certificate();
    }

    @Override
    public String toString() {
        return peer.toString();
    }
}
