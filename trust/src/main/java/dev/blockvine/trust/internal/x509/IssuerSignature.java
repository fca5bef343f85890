package dev.blockvine.trust.internal.x509;

import static java.util.Objects.requireNonNull;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.Hashes;
import dev.blockvine.proto.internal.InvalidDataException;
import java.security.GeneralSecurityException;
import java.security.Signature;
import java.security.spec.MGF1ParameterSpec;
import java.security.spec.PSSParameterSpec;
import java.security.spec.RSAPublicKeySpec;
import java.util.Map;
import org.bouncycastle.crypto.signers.ECDSASigner;

/**
 * An issuer's signature on a certificate or a revocation list.
 *
 * @param signed the bytes that the signature covers
 */
record IssuerSignature(AlgorithmId algorithm, ByteString signed, ByteString value) {
    private static final String SHA_1 = "SHA-1";
    private static final String PSS = "1.2.840.113549.1.1.10";
    private static final int MIN_RSA_BITS = 1024;

    private static final Map<String, String> ECDSA_HASHES = Map.of(
            "1.2.840.10045.4.1", SHA_1,
            "1.2.840.10045.4.3.2", "SHA-256",
            "1.2.840.10045.4.3.3", "SHA-384",
            "1.2.840.10045.4.3.4", "SHA-512");

    private static final Map<String, String> RSA_HASHES = Map.of(
            "1.2.840.113549.1.1.5", SHA_1,
            "1.3.14.3.2.29", SHA_1,
            "1.2.840.113549.1.1.11", "SHA-256",
            "1.2.840.113549.1.1.12", "SHA-384",
            "1.2.840.113549.1.1.13", "SHA-512");

    private static final Map<String, String> PSS_HASHES = Map.of(
            "2.16.840.1.101.3.4.2.1", "SHA-256",
            "2.16.840.1.101.3.4.2.2", "SHA-384",
            "2.16.840.1.101.3.4.2.3", "SHA-512");

    boolean isEcdsa() {
        return ECDSA_HASHES.containsKey(algorithm.oid());
    }

    /** Returns true if the signature uses SHA-1, which Go accepts for a revocation list but not for a certificate. */
    boolean usesSha1() {
        return SHA_1.equals(ECDSA_HASHES.get(algorithm.oid())) || SHA_1.equals(RSA_HASHES.get(algorithm.oid()));
    }

    /**
     * Returns true if the key made this signature. Algorithms that Go does not verify, such as any with SHA-224 or MD5,
     * always give false.
     */
    boolean isBy(SubjectKey key) {
        try {
            return switch (key.type()) {
                case ECDSA -> isByEcdsa(key);
                case ED25519 ->
                    algorithm.equals(new AlgorithmId("1.3.101.112", ByteString.EMPTY))
                            && verifies(Signature.getInstance("Ed25519"), key);
                case RSA -> isByRsa(key);
                case OTHER -> false;
            };
        } catch (GeneralSecurityException | InvalidDataException malformed) {
            return false;
        }
    }

    private boolean isByEcdsa(SubjectKey key) throws InvalidDataException {
        String hash = ECDSA_HASHES.get(algorithm.oid());
        EcdsaSignature pair = EcdsaSignature.parse(value);
        if (hash == null || !pair.encode().equals(value)) {
            return false;
        }
        ECDSASigner check = new ECDSASigner();
        check.init(false, key.point());
        return check.verifySignature(Hashes.named(hash, signed).toByteArray(), pair.r(), pair.s());
    }

    private boolean isByRsa(SubjectKey key) throws GeneralSecurityException, InvalidDataException {
        RSAPublicKeySpec rsa = requireNonNull(key.rsa());
        if (rsa.getModulus().bitLength() < MIN_RSA_BITS
                || rsa.getPublicExponent().bitLength() >= Integer.SIZE) {
            return false;
        }
        if (algorithm.oid().equals(PSS)) {
            Signature check = Signature.getInstance("RSASSA-PSS");
            check.setParameter(pssParameters());
            return verifies(check, key);
        }
        String hash = RSA_HASHES.get(algorithm.oid());
        return hash != null && verifies(Signature.getInstance(hash.replace("-", "") + "withRSA"), key);
    }

    /**
     * Reads the RSA-PSS parameters. Go accepts PSS only if the message and the mask use the same
     * hash function, and the salt is as long as that function's output.
     */
    private PSSParameterSpec pssParameters() throws InvalidDataException {
        DerReader parts = new DerReader(algorithm.parameters()).sequence();
        AlgorithmId hash = AlgorithmId.read(parts.optional(DerReader.EXPLICIT));
        AlgorithmId mask = AlgorithmId.read(parts.optional(DerReader.EXPLICIT + 1));
        AlgorithmId maskHash = AlgorithmId.read(new DerReader(mask.parameters()));
        long saltBytes = parts.optional(DerReader.EXPLICIT + 2).int64(DerReader.INTEGER);
        DerReader trailer = parts.optional(DerReader.EXPLICIT + 3);
        String name = PSS_HASHES.get(hash.oid());
        if (name == null
                || !hash.hasNoParameters()
                || !mask.oid().equals("1.2.840.113549.1.1.8")
                || !maskHash.oid().equals(hash.oid())
                || !maskHash.hasNoParameters()
                || saltBytes != Hashes.named(name, ByteString.EMPTY).size()
                || (trailer.hasMore() && trailer.int64(DerReader.INTEGER) != 1)) {
            throw DerReader.malformed("PSS signature");
        }
        return new PSSParameterSpec(name, "MGF1", new MGF1ParameterSpec(name), (int) saltBytes, 1);
    }

    private boolean verifies(Signature check, SubjectKey key) throws GeneralSecurityException, InvalidDataException {
        check.initVerify(key.toJava());
        check.update(signed.asReadOnlyByteBuffer());
        return check.verify(value.toByteArray());
    }
}
