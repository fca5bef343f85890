package dev.blockvine.trust.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.BlockForm;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.trust.internal.msp.Credential;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.hyperledger.fabric.protos.common.IdentifierHeader;
import org.hyperledger.fabric.protos.common.Metadata;
import org.hyperledger.fabric.protos.common.MetadataSignature;
import org.hyperledger.fabric.protos.common.SignatureHeader;

/**
 * Rebuilds the first slot of a block's metadata from the signatures that have verified. Fabric joins the value and a signer's
 * header without lengths, so a sender can move bytes from the one into the other. They are moved back here.
 */
final class SignatureSlot {
    /** Orderers use 24. */
    private static final int MAX_NONCE_BYTES = 64;

    private final ChannelConfig config;
    private final ByteString value;
    private final List<Verified> verified = new ArrayList<>();

    /** @param header the signer's identifier header if {@code isConsenter}, else its signature header */
    record Verified(Credential signer, boolean isConsenter, ByteString header, ByteString signature) {
        MetadataSignature encode() {
            MetadataSignature.Builder encoded = MetadataSignature.newBuilder().setSignature(signature);
            return (isConsenter ? encoded.setIdentifierHeader(header) : encoded.setSignatureHeader(header)).build();
        }
    }

    SignatureSlot(ChannelConfig config, ByteString value) {
        this.config = config;
        this.value = value;
    }

    void add(Verified signature) {
        verified.add(signature);
    }

    /** Headers stay as they came only where the policy cannot be met otherwise, as when signers have signed different values. */
    Metadata rebuild() throws InvalidDataException {
        Map<ByteString, List<Verified>> byValue = new LinkedHashMap<>();
        for (Verified one : config.form() == BlockForm.FABRIC ? verified : List.<Verified>of()) {
            ByteString plain = plainHeader(one);
            if (one.header.endsWith(plain)) {
                byValue.computeIfAbsent(
                                value.concat(one.header.substring(0, one.header.size() - plain.size())),
                                first -> new ArrayList<>())
                        .add(new Verified(one.signer, one.isConsenter, plain, one.signature));
            }
        }
        for (Map.Entry<ByteString, List<Verified>> group : byValue.entrySet()) {
            if (group.getValue().size() == verified.size() || meetsPolicy(group.getValue())) {
                return slotOf(group.getKey(), group.getValue());
            }
        }
        return slotOf(value, verified);
    }

    private boolean meetsPolicy(List<Verified> signatures) throws InvalidDataException {
        return config.policy(ConfigKeys.BLOCK_VALIDATION)
                .isMetBy(signatures.stream().map(Verified::signer).toList());
    }

    /** The header as an orderer writes it. A header that does not end with this has been padded by its signer. */
    private static ByteString plainHeader(Verified signature) throws InvalidDataException {
        if (signature.isConsenter) {
            IdentifierHeader header = Wire.parse(IdentifierHeader.parser(), signature.header, "an identifier header");
            return IdentifierHeader.newBuilder()
                    .setIdentifier(header.getIdentifier())
                    .setNonce(limited(header.getNonce()))
                    .build()
                    .toByteString();
        }
        SignatureHeader header = Wire.parse(SignatureHeader.parser(), signature.header, "a signature header");
        return SignatureHeader.newBuilder()
                .setCreator(header.getCreator())
                .setNonce(limited(header.getNonce()))
                .build()
                .toByteString();
    }

    private static ByteString limited(ByteString nonce) {
        return nonce.substring(0, Math.min(nonce.size(), MAX_NONCE_BYTES));
    }

    private static Metadata slotOf(ByteString value, List<Verified> signatures) {
        return Metadata.newBuilder()
                .setValue(value)
                .addAllSignatures(signatures.stream().map(Verified::encode).toList())
                .build();
    }
}
