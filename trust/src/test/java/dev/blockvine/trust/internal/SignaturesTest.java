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
import java.security.KeyPair;
import java.security.KeyPairGenerator;
import java.security.PublicKey;
import java.security.interfaces.ECPublicKey;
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

    /** The same numbers, with a needless zero in front of the first. */
    private static ByteString padded(ByteString signature) {
        return ByteString.copyFrom(
                        new byte[] {0x30, (byte) (signature.byteAt(1) + 1), 0x02, (byte) (signature.byteAt(3) + 1), 0})
                .concat(signature.substring(4));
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
