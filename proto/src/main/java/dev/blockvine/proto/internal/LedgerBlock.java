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
 * A block in the form that is stored and sent on, with its parts as views of those bytes. Parsing drops whatever
 * orderers do not sign; a block that has none of that keeps the very bytes it arrived in.
 */
public final class LedgerBlock {
    /** Leaves room for a message's framing inside Fabric's gRPC limit of 100 MiB. */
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

    /** Checks the block's shape and limits, but neither its data hash nor its signatures. */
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

    /** For a block that has been checked before. */
    public static boolean isConfig(ByteString bytes) {
        try {
            return parse(bytes).isConfig();
        } catch (InvalidDataException e) {
            return false;
        }
    }

    /** The number of the latest config block, by a block's metadata alone. */
    public static long lastConfigOf(BlockMetadata slots) throws InvalidDataException {
        return MetadataSlots.lastConfig(slots, signaturesOf(slots));
    }

    /** Reads the first slot of a block's metadata, within the limits. */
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

    /** The block with this in the first slot of its metadata. It is the same object if it has that already. */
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

    /** Checks that this block names {@code previousHash} as the hash of the one before it. */
    public void checkFollows(ByteString previousHash) throws InvalidDataException {
        if (!header().getPreviousHash().equals(previousHash)) {
            throw new InvalidDataException("its previous hash is not the hash of block " + (number() - 1));
        }
    }

    /** As {@link #checkData(BlockForm)}, in Fabric's form. */
    public void checkData() throws InvalidDataException {
        checkData(BlockForm.FABRIC);
    }

    /** Checks that the transactions are the ones the header commits to, with the boundaries the orderer gave them. */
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
     * True if encoding the parsed envelope would give {@code item} again: payload, signature, then only unknown fields,
     * which Fabric's orderers keep. Two envelopes run together parse as one, and this tells them apart.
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

    /** Compares tag and length only: unless the field comes again, its value is the one that was parsed. */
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

    /** The encoded envelopes. */
    public List<ByteString> items() {
        return message.getData().getDataList();
    }

    /** The transactions that parse. An ordering service that is at fault could let others in. */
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

    /** The number of the latest config block; a config block names itself. */
    public long lastConfig() {
        return lastConfig;
    }

    /**
     * True if signed bytes tell which configuration governs the block: the signed value, or a config block's own sequence number.
     * Blocks from before Fabric 1.4.1 have the last config only in an unsigned slot.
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
