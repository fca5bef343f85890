package dev.blockvine.trust.internal.generated;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.protobuf.ByteString;
import java.io.IOException;
import java.math.BigInteger;
import java.security.GeneralSecurityException;
import java.security.SecureRandom;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.bouncycastle.asn1.x9.ECNamedCurveTable;
import org.bouncycastle.crypto.AsymmetricCipherKeyPair;
import org.bouncycastle.crypto.AsymmetricCipherKeyPairGenerator;
import org.bouncycastle.crypto.Digest;
import org.bouncycastle.crypto.KeyGenerationParameters;
import org.bouncycastle.crypto.digests.SHA1Digest;
import org.bouncycastle.crypto.digests.SHA224Digest;
import org.bouncycastle.crypto.digests.SHA256Digest;
import org.bouncycastle.crypto.digests.SHA384Digest;
import org.bouncycastle.crypto.digests.SHA512Digest;
import org.bouncycastle.crypto.engines.RSAEngine;
import org.bouncycastle.crypto.generators.ECKeyPairGenerator;
import org.bouncycastle.crypto.generators.Ed25519KeyPairGenerator;
import org.bouncycastle.crypto.generators.RSAKeyPairGenerator;
import org.bouncycastle.crypto.params.ECKeyGenerationParameters;
import org.bouncycastle.crypto.params.ECNamedDomainParameters;
import org.bouncycastle.crypto.params.RSAKeyGenerationParameters;
import org.bouncycastle.crypto.signers.DSADigestSigner;
import org.bouncycastle.crypto.signers.ECDSASigner;
import org.bouncycastle.crypto.signers.Ed25519Signer;
import org.bouncycastle.crypto.signers.HMacDSAKCalculator;
import org.bouncycastle.crypto.signers.PSSSigner;
import org.bouncycastle.crypto.signers.RSADigestSigner;
import org.bouncycastle.crypto.util.SubjectPublicKeyInfoFactory;

/** A key pair of any type, which makes the same signatures in every run. */
record TestKey(String type, AsymmetricCipherKeyPair pair) {
    private static final Map<String, TestKey> MADE = new ConcurrentHashMap<>();

    /**
     * Returns the key pair with this type and number, which is the same in every run.
     * @param type the name of a curve, {@code ed25519}, or {@code rsa} and a number of bits
     */
    static TestKey of(String type, int number) {
        return MADE.computeIfAbsent(type + number, name -> {
            SecureRandom random = seeded(name);
            AsymmetricCipherKeyPairGenerator generator;
            if (type.startsWith("rsa")) {
                generator = new RSAKeyPairGenerator();
                generator.init(new RSAKeyGenerationParameters(
                        BigInteger.valueOf(65537), random, Integer.parseInt(type.substring(3)), 20));
            } else if (type.equals("ed25519")) {
                generator = new Ed25519KeyPairGenerator();
                generator.init(new KeyGenerationParameters(random, 255));
            } else {
                generator = new ECKeyPairGenerator();
                generator.init(new ECKeyGenerationParameters(
                        ECNamedDomainParameters.lookup(ECNamedCurveTable.getOID(type)), random));
            }
            return new TestKey(type, generator.generateKeyPair());
        });
    }

    private static SecureRandom seeded(String seed) {
        try {
            SecureRandom random = SecureRandom.getInstance("SHA1PRNG");
            random.setSeed(seed.getBytes(UTF_8));
            return random;
        } catch (GeneralSecurityException e) {
            throw new IllegalStateException(e);
        }
    }

    ByteString publicKeyInfo() throws IOException {
        return ByteString.copyFrom(SubjectPublicKeyInfoFactory.createSubjectPublicKeyInfo(pair.getPublic())
                .getEncoded());
    }

    /**
     * Returns the DER identifier of the signature algorithm for this key and hash.
     * @param hash the SHA variant: 1, 224, 256, 384 or 512. A negative value selects RSA-PSS with
     * that hash. Ed25519 ignores this parameter.
     */
    ByteString algorithm(int hash) {
        int index = List.of(256, 384, 512, 224, 1).indexOf(Math.abs(hash));
        if (type.equals("ed25519")) {
            return Asn1.sequence(Asn1.oid("1.3.101.112"));
        }
        if (!type.startsWith("rsa")) {
            return Asn1.sequence(Asn1.oid("1.2.840.10045.4."
                    + List.of("3.2", "3.3", "3.4", "3.1", "1").get(index)));
        }
        if (hash > 0) {
            return Asn1.sequence(
                    Asn1.oid("1.2.840.113549.1.1." + List.of(11, 12, 13, 14, 5).get(index)),
                    ByteString.fromHex("0500"));
        }
        ByteString digest = Asn1.sequence(Asn1.oid("2.16.840.1.101.3.4.2." + (index + 1)));
        return Asn1.sequence(
                Asn1.oid("1.2.840.113549.1.1.10"),
                Asn1.sequence(
                        Asn1.element(0xa0, digest),
                        Asn1.element(0xa1, Asn1.sequence(Asn1.oid("1.2.840.113549.1.1.8"), digest)),
                        Asn1.element(0xa2, Asn1.integer(2, 32))));
    }

    /**
     * Signs a message. About half of the ECDSA signatures are not in the low-S form that Fabric
     * requires of identities.
     */
    ByteString sign(int hash, ByteString message) throws Exception {
        Digest digest = switch (Math.abs(hash)) {
            case 1 -> new SHA1Digest();
            case 224 -> new SHA224Digest();
            case 384 -> new SHA384Digest();
            case 512 -> new SHA512Digest();
            default -> new SHA256Digest();
        };
        var signer = type.equals("ed25519")
                ? new Ed25519Signer()
                : !type.startsWith("rsa")
                        ? new DSADigestSigner(new ECDSASigner(new HMacDSAKCalculator(new SHA256Digest())), digest)
                        : hash > 0
                                ? new RSADigestSigner(digest)
                                : new PSSSigner(new RSAEngine(), digest, digest, new byte[32]);
        signer.init(true, pair.getPrivate());
        signer.update(message.toByteArray(), 0, message.size());
        return ByteString.copyFrom(signer.generateSignature());
    }
}
