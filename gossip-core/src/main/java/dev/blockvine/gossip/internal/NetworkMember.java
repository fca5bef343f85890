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
 * Describes a node as its alive message does.
 * @param internal the node's endpoint within its organisation, or null if it is unknown. It is
 * always unknown for a node of another organisation
 * @param external the node's endpoint for other organisations, or null if the node stays within its
 * own
 */
public record NetworkMember(
        Peer peer, @Nullable Endpoint internal, @Nullable Endpoint external, Software software) {

    /** Names the software that a node runs, as far as its alive message tells. */
    public enum Software {
        FABRIC,
        BLOCKVINE_CLASSIC,
        BLOCKVINE_RELAY;

        private static final String PRODUCT = "blockvine";
        private static final int RELAY_VERSION = 1;

        /** Reads the software from an alive message's metadata, in which other software may have put anything. */
        public static Software of(ByteString metadata) {
            NodeInfo info = infoIn(metadata);
            return !info.getProduct().equals(PRODUCT)
                    ? FABRIC
                    : info.getRelayVersion() == 0 ? BLOCKVINE_CLASSIC : BLOCKVINE_RELAY;
        }

        /**
         * Returns the interval between alive messages that the metadata promises. Zero stands for the interval in
         * Fabric's settings.
         */
        public static Duration aliveIntervalIn(ByteString metadata) {
            return ofSeconds(Integer.toUnsignedLong(infoIn(metadata).getAliveSeconds()));
        }

        /**
         * Returns the ID of the alive message's secret envelope, which is the separately signed
         * part that holds the node's internal address. Returns zero if the metadata gives no ID.
         */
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

    /** Returns the endpoint at which to dial the node, or null if none is known. */
    public @Nullable Endpoint address() {
        return internal != null ? internal : external;
    }

    public boolean speaksRelay() {
        return software == Software.BLOCKVINE_RELAY;
    }
}
