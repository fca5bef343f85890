package dev.blockvine.trust.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.BlockForm;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.trust.internal.msp.ValidatedIdentity;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.hyperledger.fabric.protos.common.IdentifierHeader;
import org.hyperledger.fabric.protos.common.Metadata;
import org.hyperledger.fabric.protos.common.MetadataSignature;
import org.hyperledger.fabric.protos.common.SignatureHeader;

/**
 * Rebuilds the first slot of a block's metadata from the signatures that have been verified. The
 * slot holds the signatures and a <em>value</em>, which names the last config block.
 *
 * <p>Each orderer signs the value followed directly by its own header, with no length in between. A
 * sender can therefore move bytes from the end of the value into the header, or the other way,
 * without breaking the signature. This class restores the boundary.
 */
final class SignatureSlot {
    /** The longest nonce that is kept in a signer's header. Orderers use 24 bytes. */
    private static final int MAX_NONCE_BYTES = 64;

    private final ChannelConfig config;
    private final ByteString value;
    private final List<Verified> verified = new ArrayList<>();

    /**
     * A signature that has been verified.
     * @param header the signer's identifier header if {@code isConsenter} is true, and otherwise
     * its signature header
     */
    record Verified(ValidatedIdentity signer, boolean isConsenter, ByteString header, ByteString signature) {
        Verified withHeader(ByteString other) {
            return new Verified(signer, isConsenter, other, signature);
        }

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

    /**
     * Returns the rebuilt slot. Signers with a header as an orderer writes it are grouped by the
     * value that they signed, and the first group that meets the block validation policy is kept.
     * If no group does, the largest group's value is used, and signers that signed it with a padded
     * header are kept too. On a Fabric-X channel, the value and the headers stay as they were
     * received.
     * @throws InvalidDataException if the signers that meet the policy have not all signed the same
     * value
     */
    Metadata rebuild() throws InvalidDataException {
        if (config.form() != BlockForm.FABRIC || verified.isEmpty()) {
            return slotOf(value, verified);
        }
        Map<ByteString, List<Verified>> byValue = new LinkedHashMap<>();
        for (Verified one : verified) {
            ByteString plain = plainHeader(one);
            if (one.header.endsWith(plain)) {
                byValue.computeIfAbsent(
                                value.concat(one.header.substring(0, one.header.size() - plain.size())),
                                first -> new ArrayList<>())
                        .add(one.withHeader(plain));
            }
        }
        for (Map.Entry<ByteString, List<Verified>> group : byValue.entrySet()) {
            if (group.getValue().size() == verified.size() || meetsPolicy(group.getValue())) {
                return slotOf(group.getKey(), group.getValue());
            }
        }
        ByteString common = byValue.entrySet().stream()
                .max(Comparator.comparingInt(group -> group.getValue().size()))
                .map(Map.Entry::getKey)
                .orElse(value);
        List<Verified> cut = new ArrayList<>();
        for (Verified one : verified) {
            cutAfter(common, one).ifPresent(cut::add);
        }
        if (!meetsPolicy(cut)) {
            throw new InvalidDataException("its signers have signed different metadata");
        }
        return slotOf(common, cut);
    }

    /**
     * Moves the boundary between the value and the signer's header, so that the value is {@code
     * common}. Returns empty unless the signed bytes start with {@code common}, and the rest is a
     * header with the same signer and nonce.
     */
    private Optional<Verified> cutAfter(ByteString common, Verified one) {
        ByteString signed = value.concat(one.header);
        if (!signed.startsWith(common)) {
            return Optional.empty();
        }
        Verified cut = one.withHeader(signed.substring(common.size()));
        try {
            return plainHeader(cut).equals(plainHeader(one)) ? Optional.of(cut) : Optional.empty();
        } catch (InvalidDataException noHeader) {
            return Optional.empty();
        }
    }

    private boolean meetsPolicy(List<Verified> signatures) throws InvalidDataException {
        return config.policy(ConfigKeys.BLOCK_VALIDATION)
                .isMetBy(signatures.stream().map(Verified::signer).toList());
    }

    /**
     * Returns the signature's header as an orderer would write it, with only the signer and the
     * nonce. If the actual header does not end with these bytes, its signer has padded it.
     */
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
