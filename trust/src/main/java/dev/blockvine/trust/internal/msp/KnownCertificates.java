package dev.blockvine.trust.internal.msp;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.Hashes;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.proto.internal.wire.FabricXMspFields;
import dev.blockvine.trust.internal.x509.Pem;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import org.hyperledger.fabric.protos.msp.FabricMSPConfig;
import org.jspecify.annotations.Nullable;

/**
 * The certificates that a Fabric-X MSP lists, so that a transaction can name its creator's
 * certificate by ID instead of carrying it. Thread-safe.
 */
final class KnownCertificates {
    private final FabricMSPConfig config;
    private final Membership membership;

    /** The certificates by ID. The map is built on first use, because each certificate costs a signature check. */
    private @Nullable Map<String, ByteString> byId;

    KnownCertificates(FabricMSPConfig config, Membership membership) {
        this.config = config;
        this.membership = membership;
    }

    /** Returns the certificate with the given ID, in PEM. */
    synchronized Optional<ByteString> find(String id) throws InvalidDataException {
        if (byId == null) {
            byId = index();
        }
        return Optional.ofNullable(byId.get(id));
    }

    private Map<String, ByteString> index() throws InvalidDataException {
        String algorithm = Msp.identifierHash(config);
        ByteString fields = config.getUnknownFields().toByteString();
        Map<String, ByteString> index = new HashMap<>();
        for (ByteString pem :
                Wire.parse(FabricXMspFields.parser(), fields, "an MSP").getKnownCertsList()) {
            try {
                ByteString der = membership.canonical(pem);
                index.put(Hashes.hex(Hashes.named(algorithm, der)), Pem.encode(Pem.CERTIFICATE, der));
            } catch (InvalidDataException noMember) {
                // Leave the certificate out. It is not valid, so it would also be refused if a
                // transaction carried it in full.
            }
        }
        return index;
    }
}
