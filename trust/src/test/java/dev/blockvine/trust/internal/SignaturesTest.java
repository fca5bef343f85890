package dev.blockvine.trust.internal;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.trust.internal.crypto.RealSignatures;
import dev.blockvine.trust.internal.crypto.SignatureScheme;
import dev.blockvine.trust.internal.provision.CertificateAuthority;
import dev.blockvine.trust.internal.provision.KeyType;
import java.io.IOException;
import java.math.BigInteger;
import java.security.KeyFactory;
import java.security.KeyPair;
import java.security.KeyPairGenerator;
import java.security.PublicKey;
import java.security.interfaces.ECPublicKey;
import java.security.spec.X509EncodedKeySpec;
import java.time.Instant;
import java.util.List;
import java.util.SplittableRandom;
import org.bouncycastle.crypto.signers.StandardDSAEncoding;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.MethodSource;

class SignaturesTest {
    private static final ByteString MESSAGE = ByteString.copyFromUtf8("move 10 from a to b");

    private static KeyPair keys(KeyType type) {
        return CertificateAuthority.root(
                        "ca", CertificateAuthority.Terms.standard("org", type, Instant.EPOCH, new SplittableRandom(1)))
                .own()
                .keys();
    }

    static ByteString mirrored(PublicKey key, ByteString signature) throws IOException {
        BigInteger order = ((ECPublicKey) key).getParams().getOrder();
        BigInteger[] pair = StandardDSAEncoding.INSTANCE.decode(order, signature.toByteArray());
        return ByteString.copyFrom(StandardDSAEncoding.INSTANCE.encode(order, pair[0], order.subtract(pair[1])));
    }

    private static boolean verifies(SignatureScheme scheme, PublicKey key, ByteString message, ByteString signature)
            throws InvalidDataException {
        return scheme.verifier(key).verify(SignatureScheme.HashFamily.SHA2, message, signature);
    }

    /** Returns the same signature with a needless zero byte in front of its first number. */
    private static ByteString padded(ByteString signature) {
        return ByteString.copyFrom(
                        new byte[] {0x30, (byte) (signature.byteAt(1) + 1), 0x02, (byte) (signature.byteAt(3) + 1), 0})
                .concat(signature.substring(4));
    }

    /**
     * The second signature is crafted by adding the point of order 2 to its R. A verifier that
     * multiplies by the curve's cofactor accepts it, as Bouncy Castle does, but Go refuses it.
     */
    @Test
    void anEd25519SignatureIsJudgedByGosEquation() throws Exception {
        PublicKey key = KeyFactory.getInstance("Ed25519")
                .generatePublic(new X509EncodedKeySpec(ByteString.fromHex(
                                "302a300506032b6570032100ef4f62f8479733ad879cfaced3c89a9c39dd4fc795ef2efa1c3eafe4d729a081")
                        .toByteArray()));
        ByteString message = ByteString.copyFromUtf8("update");
        ByteString plain = ByteString.fromHex("1d84c09c915b1e355f4130b3950f6754270b37696f36f1b6ca5d4a9b4cf48860"
                + "e0c50b137e3c867c833e712fd85cfe0d2a97fe5624dfee62360e83a963399304");
        ByteString twisted = ByteString.fromHex("d07b3f636ea4e1caa0becf4c6af098abd8f4c89690c90e4935a2b564b30b779f"
                + "8afcc5306f5884aa51bb32fca78b61dcb0c212b1b3186656eed78baa6ae99c0f");
        assertThat(verifies(RealSignatures.fastest(), key, message, plain)).isTrue();
        assertThat(verifies(RealSignatures.fastest(), key, message, twisted)).isFalse();
        assertThat(RealSignatures.fastest()
                        .version1Verifier(key)
                        .verify(SignatureScheme.HashFamily.SHA2, message, twisted))
                .isTrue();
    }

    static List<RealSignatures> schemes() {
        return List.of(RealSignatures.fastest(), RealSignatures.portable());
    }

    @ParameterizedTest
    @EnumSource
    void eachProviderAcceptsTheOthersSignatures(KeyType type) throws Exception {
        KeyPair keys = keys(type);
        for (RealSignatures signing : schemes()) {
            for (RealSignatures checking : schemes()) {
                for (int i = 0; i < 20; i++) {
                    ByteString message = ByteString.copyFromUtf8("message " + i);
                    ByteString signature = signing.signer(keys).apply(message);
                    assertThat(verifies(checking, keys.getPublic(), message, signature))
                            .isTrue();
                    assertThat(verifies(checking, keys.getPublic(), MESSAGE, signature))
                            .isFalse();
                }
            }
        }
    }

    @ParameterizedTest
    @MethodSource("schemes")
    void onlyTheLowCanonicalFormVerifies(RealSignatures scheme) throws Exception {
        KeyPair keys = keys(KeyType.ECDSA_P256);
        ByteString signature = scheme.signer(keys).apply(MESSAGE);
        for (ByteString bad : List.of(
                mirrored(keys.getPublic(), signature),
                signature.concat(MESSAGE),
                signature.substring(1),
                padded(signature),
                ByteString.EMPTY)) {
            assertThat(verifies(scheme, keys.getPublic(), MESSAGE, bad)).isFalse();
        }
    }

    @ParameterizedTest
    @MethodSource("schemes")
    void otherCurvesWorkAndRsaDoesNot(RealSignatures scheme) throws Exception {
        KeyPairGenerator ec = KeyPairGenerator.getInstance("EC");
        for (int bits : List.of(384, 521)) {
            ec.initialize(bits);
            KeyPair keys = ec.generateKeyPair();
            assertThat(verifies(
                            scheme,
                            keys.getPublic(),
                            MESSAGE,
                            scheme.signer(keys).apply(MESSAGE)))
                    .isTrue();
        }
        KeyPairGenerator rsa = KeyPairGenerator.getInstance("RSA");
        rsa.initialize(1024);
        assertThatThrownBy(() -> scheme.verifier(rsa.generateKeyPair().getPublic()))
                .hasMessageContaining("neither ECDSA nor Ed25519");
    }

    @ParameterizedTest
    @MethodSource("schemes")
    void aPreparedKeyStillWorksAfterAnotherHasBeenUsed(RealSignatures scheme) throws Exception {
        KeyPair keys = keys(KeyType.ECDSA_P256);
        ByteString signature = scheme.signer(keys).apply(MESSAGE);
        SignatureScheme.Verifier first = scheme.verifier(keys.getPublic());
        for (SignatureScheme.Verifier verifier : List.of(first, scheme.verifier(keys.getPublic()), first)) {
            assertThat(verifier.verify(SignatureScheme.HashFamily.SHA2, MESSAGE, signature))
                    .isTrue();
        }
    }

    @Test
    void theNativeProviderLoadsWhereItIsShipped() {
        assumeTrue(System.getProperty("os.name").equals("Linux")
                && System.getProperty("os.arch").equals("amd64"));
        assertThat(RealSignatures.fastest().isNative()).isTrue();
    }
}
