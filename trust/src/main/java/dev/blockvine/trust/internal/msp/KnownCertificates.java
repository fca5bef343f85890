package dev.blockvine.trust.internal.msp;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.Hashes;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.proto.internal.wire.FabricXMspFields;
import dev.blockvine.trust.internal.crypto.LowS;
import dev.blockvine.trust.internal.crypto.Pem;
import java.security.cert.X509Certificate;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import org.hyperledger.fabric.protos.msp.FabricMSPConfig;
import org.jspecify.annotations.Nullable;

/** The certificates that a Fabric-X MSP lists, so that creators can name them by ID. Thread-safe. */
final class KnownCertificates {
    /** The JDK's names for those of an MSP's {@code identity_identifier_hash_function}. */
    private static final Map<String, String> HASHES = Map.of(
            "", "SHA-256", "SHA256", "SHA-256", "SHA384", "SHA-384", "SHA3_256", "SHA3-256", "SHA3_384", "SHA3-384");

    private final ByteString fields;
    private final String hashName;
    private final Authorities authorities;
    /** Built on first use, as it takes a signature check for each certificate. */
    private @Nullable Map<String, ByteString> byId;

    KnownCertificates(FabricMSPConfig config, Authorities authorities) {
        this.fields = config.getUnknownFields().toByteString();
        this.hashName = config.getCryptoConfig().getIdentityIdentifierHashFunction();
        this.authorities = authorities;
    }

    /** The certificate in PEM. */
    synchronized Optional<ByteString> find(String id) throws InvalidDataException {
        if (byId == null) {
            byId = index();
        }
        return Optional.ofNullable(byId.get(id));
    }

    private Map<String, ByteString> index() throws InvalidDataException {
        String algorithm = HASHES.get(hashName);
        if (algorithm == null) {
            throw new InvalidDataException("an MSP has the unknown identifier hash \"" + hashName + "\"");
        }
        Map<String, ByteString> index = new HashMap<>();
        for (ByteString pem :
                Wire.parse(FabricXMspFields.parser(), fields, "an MSP").getKnownCertsList()) {
            try {
                X509Certificate certificate = Pem.certificates(pem).get(0);
                ByteString der = LowS.normalise(
                        certificate, authorities.chainOf(certificate).get(0));
                index.put(Hashes.hex(Hashes.named(algorithm, der)), Pem.encode(Pem.CERTIFICATE, der));
            } catch (InvalidDataException noMember) {
                // It would not be accepted in full either.
            }
        }
        return index;
    }
}
