package dev.blockvine.trust.internal.provision;

import dev.blockvine.runtime.internal.Randoms;
import java.io.IOException;
import java.math.BigInteger;
import java.security.AlgorithmParameters;
import java.security.GeneralSecurityException;
import java.security.KeyFactory;
import java.security.KeyPair;
import java.security.spec.ECGenParameterSpec;
import java.security.spec.ECParameterSpec;
import java.security.spec.ECPoint;
import java.security.spec.ECPrivateKeySpec;
import java.security.spec.ECPublicKeySpec;
import java.security.spec.EdECPrivateKeySpec;
import java.security.spec.NamedParameterSpec;
import java.security.spec.X509EncodedKeySpec;
import java.util.random.RandomGenerator;
import org.bouncycastle.asn1.x9.X9ECParameters;
import org.bouncycastle.crypto.ec.CustomNamedCurves;
import org.bouncycastle.crypto.params.Ed25519PrivateKeyParameters;
import org.bouncycastle.crypto.util.SubjectPublicKeyInfoFactory;
import org.bouncycastle.math.ec.FixedPointCombMultiplier;

/** The kinds of key that Fabric's identities can have. */
public enum KeyType {
    ECDSA_P256,
    ED25519;

    /**
     * Generates a key pair from the given generator. The JDK's key generators are not used, because they take only a
     * SecureRandom, which a seed cannot drive.
     */
    KeyPair generate(RandomGenerator random) {
        try {
            return this == ECDSA_P256 ? ecdsa(random) : ed25519(random);
        } catch (GeneralSecurityException | IOException e) {
            throw new IllegalStateException("This JDK cannot make " + this + " keys", e);
        }
    }

    private static KeyPair ecdsa(RandomGenerator random) throws GeneralSecurityException {
        X9ECParameters curve = CustomNamedCurves.getByName("secp256r1");
        // Drawing 64 bits more than the order has makes the bias of the remainder negligible (FIPS 186-5, A.2.1).
        BigInteger secret = new BigInteger(1, Randoms.bytes(40, random).toByteArray())
                .mod(curve.getN().subtract(BigInteger.ONE))
                .add(BigInteger.ONE);
        var point =
                new FixedPointCombMultiplier().multiply(curve.getG(), secret).normalize();
        AlgorithmParameters named = AlgorithmParameters.getInstance("EC");
        named.init(new ECGenParameterSpec("secp256r1"));
        ECParameterSpec spec = named.getParameterSpec(ECParameterSpec.class);
        KeyFactory keys = KeyFactory.getInstance("EC");
        ECPoint affine = new ECPoint(
                point.getAffineXCoord().toBigInteger(), point.getAffineYCoord().toBigInteger());
        return new KeyPair(
                keys.generatePublic(new ECPublicKeySpec(affine, spec)),
                keys.generatePrivate(new ECPrivateKeySpec(secret, spec)));
    }

    private static KeyPair ed25519(RandomGenerator random) throws GeneralSecurityException, IOException {
        byte[] secret =
                Randoms.bytes(Ed25519PrivateKeyParameters.KEY_SIZE, random).toByteArray();
        byte[] encoded = SubjectPublicKeyInfoFactory.createSubjectPublicKeyInfo(
                        new Ed25519PrivateKeyParameters(secret).generatePublicKey())
                .getEncoded();
        KeyFactory keys = KeyFactory.getInstance("Ed25519");
        return new KeyPair(
                keys.generatePublic(new X509EncodedKeySpec(encoded)),
                keys.generatePrivate(new EdECPrivateKeySpec(NamedParameterSpec.ED25519, secret)));
    }
}
