package dev.blockvine.membership.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.gossip.internal.Gossip;
import dev.blockvine.gossip.internal.NetworkMember;
import dev.blockvine.gossip.internal.SignedMessage;
import dev.blockvine.gossip.internal.Tags;
import dev.blockvine.gossip.internal.Timestamps;
import java.time.Duration;
import java.util.Objects;
import java.util.function.Consumer;
import org.hyperledger.fabric.protos.gossip.AliveMessage;
import org.hyperledger.fabric.protos.gossip.GossipMessage;
import org.hyperledger.fabric.protos.gossip.Secret;
import org.hyperledger.fabric.protos.gossip.SecretEnvelope;

/** Signs this node's alive messages, and keeps the current one. */
final class OwnAliveMessages {
    private final Gossip gossip;
    private final Duration publishCertPeriod;
    private final Timestamps timestamps;
    private final long startedAtNanos;
    private final SecretEnvelope secret;
    private SignedMessage current;

    /** Signs the first alive message, on the calling thread. */
    OwnAliveMessages(Gossip gossip, Duration publishCertPeriod) {
        this.gossip = gossip;
        this.publishCertPeriod = publishCertPeriod;
        this.timestamps = gossip.timestamps();
        this.startedAtNanos = gossip.runtime().loop().nanos();
        ByteString payload = Secret.newBuilder()
                .setInternalEndpoint(String.valueOf(gossip.self().internal()))
                .build()
                .toByteString();
        this.secret = SecretEnvelope.newBuilder()
                .setPayload(payload)
                .setSignature(gossip.signer().sign(payload))
                .build();
        this.current = SignedMessage.sign(Tags.tagged(draft(Duration.ZERO)).build(), gossip.signer())
                .withSecret(secret);
    }

    SignedMessage current() {
        return current;
    }

    /**
     * Signs a new alive message on a worker.
     * @param interval the time until this node's next alive message, or zero if that is the
     * interval in the settings
     */
    void renew(Duration interval, Consumer<SignedMessage> onRenewed) {
        gossip.sign(draft(interval), signed -> {
            current = signed.withSecret(secret);
            onRenewed.accept(current);
        });
    }

    private GossipMessage.Builder draft(Duration interval) {
        NetworkMember self = gossip.self();
        AliveMessage.Builder alive = AliveMessage.newBuilder().setTimestamp(timestamps.next());
        alive.getMembershipBuilder()
                .setPkiId(self.id().bytes())
                .setEndpoint(Objects.toString(self.external(), ""))
                .setMetadata(self.software().metadata(interval, SecretEnvelopes.idOf(secret)));
        // For a while after the start, the message carries this node's identity. That is not needed
        // if the interval is above zero. All alive members then speak the relay dialect, and get
        // identities through DigestGossip.
        if (interval.isZero() && !gossip.runtime().loop().hasPassed(publishCertPeriod, startedAtNanos)) {
            alive.setIdentity(self.peer().identity().bytes());
        }
        return GossipMessage.newBuilder().setAliveMsg(alive);
    }
}
