package dev.blockvine.ledger.internal.json;

import com.google.gson.stream.JsonWriter;
import com.google.protobuf.ByteString;
import com.google.protobuf.Descriptors.EnumValueDescriptor;
import com.google.protobuf.Descriptors.FieldDescriptor;
import com.google.protobuf.Message;
import com.google.protobuf.Timestamp;
import dev.blockvine.proto.internal.BlockForm;
import dev.blockvine.proto.internal.DataForm;
import dev.blockvine.proto.internal.Hashes;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.proto.internal.wire.FabricXMspFields;
import java.io.IOException;
import java.io.Writer;
import java.math.BigInteger;
import java.time.DateTimeException;
import java.time.Instant;
import java.util.Base64;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import org.hyperledger.fabric.protos.common.ChannelHeader;
import org.hyperledger.fabric.protos.common.Envelope;
import org.hyperledger.fabric.protos.common.HeaderType;
import org.hyperledger.fabric.protos.common.Payload;
import org.hyperledger.fabric.protos.msp.FabricMSPConfig;
import org.hyperledger.fabric.protos.peer.Transaction;
import org.jspecify.annotations.Nullable;

/**
 * Writes a block as JSON, with the messages inside it decoded and named as in Fabric's {@code .proto} files. Any client that may write to the channel can get malformed data into a block, so whatever does not decode is shown as bytes.
 */
public final class BlockJson {
    /** Messages that are nested deeper than this are shown as bytes. */
    static final int MAX_DEPTH = 48;

    private final JsonWriter out;
    private final BlockForm form;
    private final Nesting nesting;
    private int depth;

    private BlockJson(JsonWriter out, BlockForm form) {
        this.out = out;
        this.form = form;
        this.nesting = new Nesting(form);
    }

    /** Returns a JSON writer whose output is safe to show on a terminal. */
    public static JsonWriter writer(Writer target, boolean indented) {
        JsonWriter writer = new JsonWriter(new InertText(target));
        writer.setIndent(indented ? "  " : "");
        return writer;
    }

    /** Writes the block as one JSON object. */
    public static void write(LedgerBlock block, BlockForm form, JsonWriter out) throws IOException {
        new BlockJson(out, form).block(block);
    }

    private void block(LedgerBlock block) throws IOException {
        out.beginObject();
        out.name("number").value(block.number());
        out.name("hash").value(Hashes.hex(block.hash()));
        out.name("previous_hash").value(Hashes.hex(block.header().getPreviousHash()));
        out.name("data_hash").value(Hashes.hex(block.header().getDataHash()));
        out.name("transactions").beginArray();
        for (ByteString item : block.items()) {
            bytes(item, Envelope.getDefaultInstance());
        }
        out.endArray();
        out.name("metadata");
        message(block.signatures(), "");
        out.endObject();
    }

    private void message(Message message, String key) throws IOException {
        Optional<Instant> time = message instanceof Timestamp stamp ? instantOf(stamp) : Optional.empty();
        if (time.isPresent()) {
            out.value(time.get().toString());
        } else if (depth >= MAX_DEPTH) {
            plain(message.toByteString());
        } else {
            depth++;
            out.beginObject();
            fields(message, key);
            out.endObject();
            depth--;
        }
    }

    private void fields(Message message, String key) throws IOException {
        for (FieldDescriptor field : message.getDescriptorForType().getFields()) {
            if (isShown(field, message)) {
                out.name(field.getName());
                field(field, message, key);
            }
        }
        ByteString unknown = message.getUnknownFields().toByteString();
        if (!unknown.isEmpty()) {
            Optional<Message> more = form == BlockForm.FABRIC_X && message instanceof FabricMSPConfig
                    ? decode(unknown, FabricXMspFields.getDefaultInstance())
                    : Optional.empty();
            if (more.isPresent()) {
                fields(more.get(), "");
            } else {
                out.name("unknown_fields");
                plain(unknown);
            }
        }
    }

    /**
     * Returns true if a field is to be written. Empty and absent fields are left out. Zeros are
     * shown, since a zero may be a sequence number, a role or a rule.
     */
    private static boolean isShown(FieldDescriptor field, Message holder) {
        if (field.isRepeated()) {
            return holder.getRepeatedFieldCount(field) > 0;
        }
        boolean canBeEmpty = field.hasPresence()
                || field.getJavaType() == FieldDescriptor.JavaType.STRING
                || field.getJavaType() == FieldDescriptor.JavaType.BYTE_STRING;
        return !canBeEmpty || holder.hasField(field);
    }

    private void field(FieldDescriptor field, Message holder, String key) throws IOException {
        if (field.isMapField()) {
            map(field, (List<?>) holder.getField(field));
        } else if (field.isRepeated()) {
            out.beginArray();
            for (Object item : (List<?>) holder.getField(field)) {
                value(field, item, holder, "");
            }
            out.endArray();
        } else if (holder instanceof ChannelHeader header
                && field.getNumber() == ChannelHeader.TYPE_FIELD_NUMBER
                && HeaderType.forNumber(header.getType()) != null) {
            out.value(HeaderType.forNumber(header.getType()).name());
        } else if (holder instanceof Payload payload && field.getNumber() == Payload.DATA_FIELD_NUMBER) {
            ByteString data = submitted(payload);
            boolean isWrapped = data.size() < payload.getData().size();
            bytes(data, isWrapped ? null : nesting.typeOf(field, holder, key));
        } else {
            value(field, holder.getField(field), holder, key);
        }
    }

    private static ByteString submitted(Payload payload) {
        try {
            return DataForm.decode(
                    Wire.parse(ChannelHeader.parser(), payload.getHeader().getChannelHeader(), "the channel header"),
                    payload.getData());
        } catch (InvalidDataException unreadable) {
            return payload.getData();
        }
    }

    /** Writes a map sorted by key, so that two configurations can be compared line by line. */
    private void map(FieldDescriptor field, List<?> entries) throws IOException {
        FieldDescriptor keys = field.getMessageType().findFieldByName("key");
        FieldDescriptor values = field.getMessageType().findFieldByName("value");
        Map<String, Message> sorted = new TreeMap<>();
        for (Object entry : entries) {
            sorted.put(((Message) entry).getField(keys).toString(), (Message) entry);
        }
        out.beginObject();
        for (Map.Entry<String, Message> entry : sorted.entrySet()) {
            out.name(entry.getKey());
            Object value = entry.getValue().getField(values);
            if (value instanceof Message inner) {
                message(inner, entry.getKey());
            } else {
                value(values, value, entry.getValue(), "");
            }
        }
        out.endObject();
    }

    private void value(FieldDescriptor field, Object value, Message holder, String key) throws IOException {
        switch (field.getType()) {
            case MESSAGE, GROUP -> message((Message) value, "");
            case BYTES -> bytes((ByteString) value, nesting.typeOf(field, holder, key));
            case STRING -> out.value((String) value);
            case BOOL -> out.value((Boolean) value);
            case ENUM -> out.value(((EnumValueDescriptor) value).getName());
            case UINT32, FIXED32 -> out.value(Integer.toUnsignedLong((Integer) value));
            case UINT64, FIXED64 -> out.value(new BigInteger(Long.toUnsignedString((Long) value)));
            default -> out.value((Number) value);
        }
    }

    private void bytes(ByteString bytes, @Nullable Message type) throws IOException {
        Optional<Message> decoded = type == null ? Optional.empty() : decode(bytes, type);
        if (decoded.isPresent()) {
            message(decoded.get(), "");
        } else {
            plain(bytes);
        }
    }

    private static Optional<Message> decode(ByteString bytes, Message type) {
        try {
            Message message = Wire.parse(type.getParserForType(), bytes, "it");
            // An endorser transaction may hold an application's own data, which can parse as a Transaction by chance.
            boolean isByChance = message instanceof Transaction
                    && (message.getSerializedSize() != bytes.size()
                            || message.getUnknownFields().getSerializedSize() > 0);
            return isByChance ? Optional.empty() : Optional.of(message);
        } catch (InvalidDataException other) {
            return Optional.empty();
        }
    }

    private void plain(ByteString bytes) throws IOException {
        String text = bytes.isValidUtf8() ? bytes.toStringUtf8() : null;
        out.beginObject();
        if (text != null && text.chars().allMatch(c -> c >= ' ' || c == '\n' || c == '\r' || c == '\t')) {
            out.name("text").value(text);
        } else {
            out.name("base64").value(Base64.getEncoder().encodeToString(bytes.toByteArray()));
        }
        out.endObject();
    }

    private static Optional<Instant> instantOf(Timestamp stamp) {
        try {
            return Optional.of(Instant.ofEpochSecond(stamp.getSeconds(), stamp.getNanos()));
        } catch (DateTimeException | ArithmeticException outOfRange) {
            return Optional.empty();
        }
    }
}
