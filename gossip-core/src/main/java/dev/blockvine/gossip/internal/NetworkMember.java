package dev.blockvine.gossip.internal;

import static java.time.Duration.ofSeconds;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.proto.internal.wire.NodeInfo;
import dev.blockvine.runtime.internal.Endpoint;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/**
 * A node as its alive message describes it.
 *
 * @param internal known only inside its organisation
 * @param external null for a node that stays within its organisation
 */
public record NetworkMember(
        Peer peer, @Nullable Endpoint internal, @Nullable Endpoint external, Software software) {

    /** What the node runs, as far as its alive message tells. */
    public enum Software {
        FABRIC,
        BLOCKVINE_CLASSIC,
        BLOCKVINE_RELAY;

        private static final String PRODUCT = "blockvine";
        private static final int RELAY_VERSION = 1;

        /** Reads {@code Member.metadata}, in which other software may have put anything. */
        public static Software of(ByteString metadata) {
            NodeInfo info = infoIn(metadata);
            return !info.getProduct().equals(PRODUCT)
                    ? FABRIC
                    : info.getRelayVersion() == 0 ? BLOCKVINE_CLASSIC : BLOCKVINE_RELAY;
        }

        /** The interval between alive messages that the metadata promises; zero for that of Fabric's settings. */
        public static Duration aliveIntervalIn(ByteString metadata) {
            return ofSeconds(Integer.toUnsignedLong(infoIn(metadata).getAliveSeconds()));
        }

        /** Names the secret that belongs with the metadata's alive message; zero if it names none. */
        public static long secretIdIn(ByteString metadata) {
            NodeInfo info = infoIn(metadata);
            return info.getProduct().equals(PRODUCT) ? info.getSecretId() : 0;
        }

        private static NodeInfo infoIn(ByteString metadata) {
            try {
                return Wire.parse(NodeInfo.parser(), metadata, "the metadata");
            } catch (InvalidDataException notOurs) {
                return NodeInfo.getDefaultInstance();
            }
        }

        public ByteString metadata(Duration aliveInterval, long secretId) {
            return this == FABRIC
                    ? ByteString.EMPTY
                    : NodeInfo.newBuilder()
                            .setProduct(PRODUCT)
                            .setSecretId(secretId)
                            .setAliveSeconds((int) aliveInterval.plusMillis(999).toSeconds())
                            .setRelayVersion(this == BLOCKVINE_RELAY ? RELAY_VERSION : 0)
                            .build()
                            .toByteString();
        }
    }

    public PkiId id() {
        return peer.id();
    }

    public String org() {
        return peer.org();
    }

    /** Where to dial it. */
    public @Nullable Endpoint address() {
        return internal != null ? internal : external;
    }

    public boolean speaksRelay() {
        return software == Software.BLOCKVINE_RELAY;
    }
}
