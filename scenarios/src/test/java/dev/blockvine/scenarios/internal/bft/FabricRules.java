package dev.blockvine.scenarios.internal.bft;

import com.google.protobuf.ByteString;
import com.google.protobuf.InvalidProtocolBufferException;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.ParsedEnvelope;
import dev.blockvine.testkit.internal.Mangler;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.IntStream;
import org.hyperledger.fabric.protos.common.Envelope;
import org.hyperledger.fabric.protos.common.HeaderType;
import org.hyperledger.fabric.protos.common.IdentifierHeader;

/** Models which blocks an unmodified Fabric peer would accept, independently of Blockvine's own, stricter checks. */
final class FabricRules {
    private FabricRules() {}

    /**
     * The bytes that a consenter has signed in front of a block's header: the value of the block's signature metadata
     * and the header that names the signer, concatenated without lengths.
     */
    record Signed(int member, ByteString prefix) {}

    /**
     * Returns the greatest number of consenters whose signatures could verify together in one block. Signatures in a
     * block share one metadata value, so this tries every way to split the signed bytes into a value and a signer's
     * header.
     */
    static long mostSigners(Set<Signed> signatures) {
        return signatures.stream()
                .flatMap(signed ->
                        IntStream.range(0, signed.prefix.size()).mapToObj(cut -> signed.prefix.substring(0, cut)))
                .distinct()
                .mapToLong(value -> signatures.stream()
                        .filter(signed -> verifiesWith(signed, value))
                        .map(Signed::member)
                        .distinct()
                        .count())
                .max()
                .orElse(0);
    }

    private static boolean verifiesWith(Signed signed, ByteString value) {
        try {
            return signed.prefix.startsWith(value)
                    && IdentifierHeader.parseFrom(signed.prefix.substring(value.size()))
                                    .getIdentifier()
                            == signed.member;
        } catch (InvalidProtocolBufferException e) {
            return false;
        }
    }

    /**
     * Returns every list of items that a Fabric peer would accept under the data hash of {@code items}: one config
     * envelope, or well-formed envelopes.
     */
    static Set<List<ByteString>> readings(List<ByteString> items) {
        ByteString joined = ByteString.copyFrom(items);
        Set<List<ByteString>> readings = new HashSet<>();
        if (isConfig(joined)) {
            readings.add(List.of(joined));
        }
        List<ByteString> cut = new ArrayList<>();
        for (Mangler.Field field : Mangler.fieldsOf(joined).orElse(List.of())) {
            boolean startsItem = cut.isEmpty() || field.number() == Envelope.PAYLOAD_FIELD_NUMBER;
            cut.add(startsItem ? field.encode() : cut.remove(cut.size() - 1).concat(field.encode()));
        }
        if (ByteString.copyFrom(cut).equals(joined) && cut.stream().allMatch(FabricRules::isWellFormed)) {
            readings.add(cut);
        }
        return readings;
    }

    private static boolean isConfig(ByteString item) {
        try {
            return ParsedEnvelope.parse(item).header().getType() == HeaderType.CONFIG_VALUE;
        } catch (InvalidDataException e) {
            return false;
        }
    }

    private static boolean isWellFormed(ByteString item) {
        try {
            Envelope envelope = Envelope.parseFrom(item);
            return !envelope.getPayload().isEmpty()
                    && !envelope.getSignature().isEmpty()
                    && envelope.toByteString().equals(item);
        } catch (InvalidProtocolBufferException e) {
            return false;
        }
    }
}
