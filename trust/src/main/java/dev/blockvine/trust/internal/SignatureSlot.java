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
 * Rebuilds the first slot of a block's metadata from the signatures that have been verified. Fabric signs the value and
 * a signer's header joined without lengths, so a sender can move bytes between the two without breaking the signature.
 * This class moves such bytes back.
 */
final class SignatureSlot {
    /** The longest nonce that is kept in a signer's header. Orderers use 24 bytes. */
    private static final int MAX_NONCE_BYTES = 64;

    private final ChannelConfig config;
    private final ByteString value;
    private final List<Verified> verified = new ArrayList<>();

    /**
     * @param header the signer's identifier header if {@code isConsenter} is true, and otherwise its signature header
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
     * Returns the rebuilt slot. Its value is the one that most signers have signed in front of a header without
     * padding. A signer that has padded its header is kept only if the policy cannot be met without that signer.
     *
     * @throws InvalidDataException if the signers that meet the policy have not all signed the same value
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
     * Splits a signature's signed bytes again, after the value {@code common}. Returns empty unless they consist of
     * that value and a header that still names the same signer.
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
     * Returns the header as an orderer writes it. A header that does not end with these bytes was padded by its signer.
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
