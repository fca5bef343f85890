package dev.blockvine.runtime.internal.live;

import io.grpc.netty.shaded.io.netty.buffer.ByteBuf;

/**
 * The facts in a client's first TLS message that decide which TLS engine serves it (RFC 8446, section 4.1.2).
 *
 * @param knowsRareKeys whether the client lists signatures by P-521 or Ed25519 keys, which only the JDK's engine
 *     handles
 * @param hasOddServerName whether the client asks for a server name that the JDK refuses, such as one with an
 *     underscore
 */
record ClientHello(boolean knowsRareKeys, boolean hasOddServerName) {
    private static final int VERSION_AND_RANDOM_BYTES = 34;
    private static final int SERVER_NAME = 0;
    private static final int SIGNATURE_ALGORITHMS = 13;
    private static final int ECDSA_SECP521R1_SHA512 = 0x0603;
    private static final int ED25519 = 0x0807;

    /** Reads the message's body as far as it is well-formed. Refusing a malformed message is left to the TLS engine. */
    static ClientHello parse(ByteBuf body) {
        boolean knowsRareKeys = false;
        boolean hasOddServerName = false;
        try {
            body.skipBytes(VERSION_AND_RANDOM_BYTES);
            body.skipBytes(body.readUnsignedByte()); // The session ID.
            body.skipBytes(body.readUnsignedShort()); // The cipher suites.
            body.skipBytes(body.readUnsignedByte()); // The compression methods.
            ByteBuf extensions = vector(body);
            while (extensions.isReadable()) {
                int type = extensions.readUnsignedShort();
                ByteBuf extension = vector(extensions);
                knowsRareKeys |= type == SIGNATURE_ALGORITHMS && listsRareKeys(vector(extension));
                hasOddServerName |=
                        type == SERVER_NAME && isOdd(vector(vector(extension).skipBytes(1)));
            }
        } catch (IndexOutOfBoundsException cutShort) {
            // The message is cut short, so the result rests on what has been read so far.
        }
        return new ClientHello(knowsRareKeys, hasOddServerName);
    }

    private static ByteBuf vector(ByteBuf from) {
        return from.readSlice(from.readUnsignedShort());
    }

    private static boolean listsRareKeys(ByteBuf schemes) {
        while (schemes.isReadable()) {
            int scheme = schemes.readUnsignedShort();
            if (scheme == ECDSA_SECP521R1_SHA512 || scheme == ED25519) {
                return true;
            }
        }
        return false;
    }

    private static boolean isOdd(ByteBuf name) {
        byte[] bytes = new byte[name.readableBytes()];
        name.readBytes(bytes);
        return !JdkTls.isUsualServerName(bytes);
    }
}
