package dev.blockvine.runtime.internal.live;

import io.grpc.netty.shaded.io.netty.buffer.ByteBuf;

/**
 * What a client's first TLS message says that bears on the choice of an engine (RFC 8446, section 4.1.2).
 *
 * @param knowsRareKeys whether it lists signatures by P-521 or Ed25519 keys
 * @param hasOddServerName whether it names a server in a way that the JDK refuses, as with an underscore
 */
record ClientHello(boolean knowsRareKeys, boolean hasOddServerName) {
    private static final int VERSION_AND_RANDOM_BYTES = 34;
    private static final int SERVER_NAME = 0;
    private static final int SIGNATURE_ALGORITHMS = 13;
    private static final int ECDSA_SECP521R1_SHA512 = 0x0603;
    private static final int ED25519 = 0x0807;

    /** Reads the message's body as far as it is well-formed. It is for the engine to refuse the rest. */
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
            // What has been read so far decides.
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
