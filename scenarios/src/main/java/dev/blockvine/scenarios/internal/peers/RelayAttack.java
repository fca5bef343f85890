package dev.blockvine.scenarios.internal.peers;

import com.google.protobuf.ByteString;
import com.google.protobuf.UnsafeByteOperations;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.proto.internal.wire.RelayMessage;
import dev.blockvine.simulator.internal.Host;
import org.jspecify.annotations.Nullable;

/**
 * The attacks of a hostile relay node on the blocks and chunks that it should send. The node otherwise behaves
 * correctly, and so still claims to have those blocks and chunks.
 */
public enum RelayAttack implements Host.Censor {
    /** The node accepts blocks and chunks, and forwards none. */
    WITHHOLD,

    /** The node changes one byte of each block or chunk. */
    CORRUPT;

    @Override
    public @Nullable ByteString pass(String method, ByteString message) {
        if (!carriesBlock(method, message)) {
            return message;
        }
        if (this == WITHHOLD) {
            return null;
        }
        byte[] changed = message.toByteArray();
        changed[changed.length / 2] ^= 1;
        return UnsafeByteOperations.unsafeWrap(changed);
    }

    private static boolean carriesBlock(String method, ByteString message) {
        try {
            return method.equals(Methods.RELAY)
                    && !Wire.parse(RelayMessage.parser(), message, "it")
                            .getBlock()
                            .isEmpty();
        } catch (InvalidDataException handshake) {
            return false;
        }
    }
}
