package dev.blockvine.scenarios.internal.fuzz;

import com.google.protobuf.ByteString;

/** Builds and splits fuzz inputs whose first byte selects one of several cases. */
final class Inputs {
    private Inputs() {}

    static ByteString of(int choice, ByteString rest) {
        return ByteString.copyFrom(new byte[] {(byte) choice}).concat(rest);
    }

    static int choice(ByteString input, int among) {
        return input.isEmpty() ? 0 : Byte.toUnsignedInt(input.byteAt(0)) % among;
    }

    static ByteString rest(ByteString input) {
        return input.substring(Math.min(1, input.size()));
    }
}
