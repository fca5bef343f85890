package dev.blockvine.proto.internal;

import com.google.protobuf.ByteString;
import com.google.protobuf.CodedOutputStream;
import com.google.protobuf.UnknownFieldSet;
import java.util.List;
import java.util.stream.Stream;
import org.hyperledger.fabric.protos.common.Block;
import org.hyperledger.fabric.protos.common.BlockData;
import org.hyperledger.fabric.protos.common.BlockHeader;
import org.hyperledger.fabric.protos.common.BlockMetadata;
import org.hyperledger.fabric.protos.common.Envelope;
import org.hyperledger.fabric.protos.common.HeaderType;
import org.hyperledger.fabric.protos.common.Metadata;

/**
 * A parsed block, together with the bytes that are stored and forwarded. Its parts are views of
 * those bytes, not copies. Parsing keeps only the header, the transactions, the orderers'
 * signatures and the number of the last config block, since a sender could have made up anything
 * else. A block with nothing to drop keeps the exact bytes in which it arrived.
 */
public final class LedgerBlock {
    /** The largest size of a block. It leaves room for a message's framing within Fabric's gRPC limit of 100 MiB. */
    public static final int MAX_BYTES = 99 << 20;

    public static final int MAX_SIGNATURES = 256;
    public static final int MAX_SIGNATURE_SLOT_BYTES = 1 << 20;

    private final ByteString bytes;
    private final Block message;
    private final Metadata signatures;
    private final long lastConfig;
    private final ByteString hash;
    private final ParsedEnvelope first;

    private LedgerBlock(ByteString bytes, Block message, Metadata signatures, long lastConfig)
            throws InvalidDataException {
        this.bytes = bytes;
        this.message = message;
        this.signatures = signatures;
        this.lastConfig = lastConfig;
        this.hash = BlockHeaders.hash(message.getHeader());
        this.first = ParsedEnvelope.parseFirst(message.getData().getData(0));
    }

    /** Parses a block and checks its shape and limits. Neither its data hash nor its signatures are checked. */
    public static LedgerBlock parse(ByteString bytes) throws InvalidDataException {
        if (bytes.size() > MAX_BYTES) {
            throw new InvalidDataException("it has " + bytes.size() + " bytes, above the limit of " + MAX_BYTES);
        }
        Block received = Wire.parse(Block.parser(), bytes, "the block");
        if (!received.hasHeader() || !received.hasMetadata()) {
            throw new InvalidDataException("it lacks a header or metadata");
        }
        if (received.getHeader().getNumber() < 0) {
            throw new InvalidDataException("its number is above 2^63 - 1");
        }
        if (received.getData().getDataCount() == 0) {
            throw new InvalidDataException("it holds no transaction");
        }
        Metadata signatures = signaturesOf(received.getMetadata());
        long lastConfig = MetadataSlots.lastConfig(received.getMetadata(), signatures);
        Block trusted = Block.newBuilder()
                .setHeader(received.getHeader().toBuilder().setUnknownFields(UnknownFieldSet.getDefaultInstance()))
                .setData(BlockData.newBuilder().addAllData(received.getData().getDataList()))
                .setMetadata(MetadataSlots.trusted(received.getMetadata(), lastConfig))
                .build();
        boolean unchanged = trusted.getSerializedSize() == bytes.size()
                && bytes.startsWith(Wire.field(
                        Block.HEADER_FIELD_NUMBER, trusted.getHeader().toByteString()))
                && bytes.endsWith(Wire.field(
                        Block.METADATA_FIELD_NUMBER, trusted.getMetadata().toByteString()));
        return unchanged ? new LedgerBlock(bytes, trusted, signatures, lastConfig) : parse(trusted.toByteString());
    }

    /**
     * Returns true if {@code bytes} is a config block. It is meant for a verified block, and verifies nothing itself.
     */
    public static boolean isConfig(ByteString bytes) {
        try {
            return parse(bytes).isConfig();
        } catch (InvalidDataException e) {
            return false;
        }
    }

    /** Returns the number of the latest config block, as a block's metadata gives it. */
    public static long lastConfigOf(BlockMetadata slots) throws InvalidDataException {
        return MetadataSlots.lastConfig(slots, signaturesOf(slots));
    }

    /** Parses the signatures in the first slot of a block's metadata, and checks their size and number. */
    public static Metadata signaturesOf(BlockMetadata slots) throws InvalidDataException {
        ByteString slot = MetadataSlots.slot(slots, MetadataSlots.SIGNATURES);
        if (slot.size() > MAX_SIGNATURE_SLOT_BYTES) {
            throw new InvalidDataException("its signatures take more than " + MAX_SIGNATURE_SLOT_BYTES + " bytes");
        }
        Metadata signatures = Wire.parse(Metadata.parser(), slot, "its signature metadata");
        if (signatures.getSignaturesCount() > MAX_SIGNATURES) {
            throw new InvalidDataException("it has more than " + MAX_SIGNATURES + " signatures");
        }
        return signatures;
    }

    /** Returns this block with {@code slot} as its signature metadata, or the same object if nothing would change. */
    public LedgerBlock withSignatures(Metadata slot) throws InvalidDataException {
        ByteString encoded = slot.toByteString();
        if (encoded.equals(MetadataSlots.slot(metadata(), MetadataSlots.SIGNATURES))) {
            return this;
        }
        return parse(message.toBuilder()
                .setMetadata(metadata().toBuilder().setMetadata(MetadataSlots.SIGNATURES, encoded))
                .build()
                .toByteString());
    }

    /** Checks that this is the block that was asked for. */
    public void checkNumber(long expected) throws InvalidDataException {
        if (number() != expected) {
            throw new InvalidDataException("its header says it is block " + number());
        }
    }

    /** Checks that this block names {@code previousHash} as the hash of the block before it. */
    public void checkFollows(ByteString previousHash) throws InvalidDataException {
        if (!header().getPreviousHash().equals(previousHash)) {
            throw new InvalidDataException("its previous hash is not the hash of block " + (number() - 1));
        }
    }

    /**
     * Runs {@link #checkData(BlockForm)} for a block that is hashed as in Fabric, and not as in
     * Fabric-X.
     */
    public void checkData() throws InvalidDataException {
        checkData(BlockForm.FABRIC);
    }

    /** Checks that the transactions match the header's data hash, and are split where the orderer split them. */
    public void checkData(BlockForm form) throws InvalidDataException {
        if (!form.dataHash(items()).equals(header().getDataHash())) {
            throw new InvalidDataException(form.explainMismatch(items(), header().getDataHash()));
        }
        if (isConfig()) {
            return;
        }
        for (int i = 0; i < items().size(); i++) {
            if (!isWellFormed(items().get(i))) {
                throw new InvalidDataException(
                        "transaction " + i + " is not one signed envelope in its canonical encoding");
            }
        }
    }

    /**
     * Returns true if encoding the parsed envelope would give {@code item} again: the payload, the signature, and then
     * only unknown fields, which Fabric's orderers keep. Two concatenated envelopes parse as one, and this check
     * detects them.
     */
    private static boolean isWellFormed(ByteString item) {
        try {
            Envelope envelope = Wire.parse(ParsedEnvelope.ENVELOPE, item, "a transaction");
            if (envelope.getPayload().isEmpty() || envelope.getSignature().isEmpty()) {
                return false;
            }
            int payloadEnd = CodedOutputStream.computeBytesSize(Envelope.PAYLOAD_FIELD_NUMBER, envelope.getPayload());
            int signatureEnd = payloadEnd
                    + CodedOutputStream.computeBytesSize(Envelope.SIGNATURE_FIELD_NUMBER, envelope.getSignature());
            Envelope rest = Wire.parse(ParsedEnvelope.ENVELOPE, item.substring(signatureEnd), "a transaction");
            return startsWithField(item, Envelope.PAYLOAD_FIELD_NUMBER, envelope.getPayload())
                    && startsWithField(
                            item.substring(payloadEnd), Envelope.SIGNATURE_FIELD_NUMBER, envelope.getSignature())
                    && rest.getPayload().isEmpty()
                    && rest.getSignature().isEmpty();
        } catch (InvalidDataException e) {
            return false;
        }
    }

    /**
     * Returns true if {@code bytes} starts with the tag and length that field {@code number} has
     * when it holds {@code value}. The value itself is not compared. The caller parsed it from
     * these bytes, and checks that the field does not occur again.
     */
    private static boolean startsWithField(ByteString bytes, int number, ByteString value) {
        ByteString field = Wire.field(number, value);
        return bytes.startsWith(field.substring(0, field.size() - value.size()));
    }

    public ByteString bytes() {
        return bytes;
    }

    public int size() {
        return bytes.size();
    }

    public long number() {
        return header().getNumber();
    }

    public BlockHeader header() {
        return message.getHeader();
    }

    public BlockMetadata metadata() {
        return message.getMetadata();
    }

    public ByteString hash() {
        return hash;
    }

    /** Returns the block's transactions as encoded envelopes. */
    public List<ByteString> items() {
        return message.getData().getDataList();
    }

    /** Returns the transactions that parse, and skips any others, which a faulty ordering service could have let in. */
    public List<ParsedEnvelope> readableTransactions() {
        return items().stream()
                .flatMap(item -> {
                    try {
                        return Stream.of(ParsedEnvelope.parse(item));
                    } catch (InvalidDataException unreadable) {
                        return Stream.empty();
                    }
                })
                .toList();
    }

    public Metadata signatures() {
        return signatures;
    }

    /**
     * Returns the number of the latest config block at or before this block. For a config block,
     * that is its own number.
     */
    public long lastConfig() {
        return lastConfig;
    }

    /**
     * Returns true if signed bytes show which configuration governs the block: either the signed metadata value, or a
     * config block's own sequence number. Blocks from before Fabric 1.4.1 name the last config block only in an
     * unsigned slot.
     */
    public boolean provesLastConfig() {
        return !signatures.getValue().isEmpty() || isConfig();
    }

    public ParsedEnvelope firstTransaction() {
        return first;
    }

    public String channel() {
        return first.channel();
    }

    public boolean isConfig() {
        return items().size() == 1 && first.header().getType() == HeaderType.CONFIG_VALUE;
    }
}
