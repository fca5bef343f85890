package dev.blockvine.ledger.internal;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.gson.stream.JsonReader;
import com.google.gson.stream.JsonWriter;
import com.google.protobuf.ByteString;
import com.google.protobuf.UnsafeByteOperations;
import dev.blockvine.ledger.internal.json.BlockJson;
import dev.blockvine.proto.internal.BlockForm;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.runtime.internal.Disk;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.OutputStream;
import java.io.OutputStreamWriter;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.Base64;
import java.util.Optional;
import java.util.OptionalLong;

/**
 * The file of one block in a {@link JsonBlockStore}. It holds the block twice: decoded for people to read, and encoded
 * for the node, since signatures cover the exact bytes.
 */
record JsonBlockFile(Disk disk, Path folder, long number) {
    /**
     * The size limit of a file. It is about one and a half times the size of the largest block in
     * Base64. If a file would exceed the limit, the readable copy of the block is left out.
     */
    static final int MAX_BYTES = 200 << 20;

    private static final int VERSION = 1;
    private static final String EXTENSION = "block.json";

    /** Returns the highest number that has a file in {@code folder}. */
    static OptionalLong lastIn(Disk disk, Path folder) throws IOException {
        return FileFormats.numbersIn(disk, folder, EXTENSION).stream()
                .mapToLong(Long::longValue)
                .max();
    }

    Path path() {
        return folder.resolve(FileFormats.numbered(number, EXTENSION));
    }

    void write(ByteString block) throws IOException {
        ByteString text;
        try {
            text = encode(block, Optional.of(LedgerBlock.parse(block)));
        } catch (InvalidDataException | TooLarge notShown) {
            text = encode(block, Optional.empty());
        }
        replace(text);
    }

    /** Creates the file if it is missing, and leaves it empty. */
    void clear() throws IOException {
        replace(ByteString.EMPTY);
    }

    private void replace(ByteString content) throws IOException {
        try (Disk.OpenFile file = disk.openForWriting(path())) {
            file.truncate(0);
            file.write(0, content);
            file.sync();
        }
    }

    void sync() throws IOException {
        try (Disk.OpenFile file = disk.openForWriting(path())) {
            file.sync();
        }
    }

    /** Returns the encoded block, or empty if the file is missing, torn or damaged. */
    Optional<ByteString> read() throws IOException {
        ByteString text;
        try (Disk.OpenFile file = disk.openForReading(path())) {
            text = file.read(0, (int) Math.min(file.size(), MAX_BYTES));
        } catch (NoSuchFileException missing) {
            return Optional.empty();
        }
        int version = 0;
        long checksum = -1;
        ByteString block = ByteString.EMPTY;
        try (JsonReader in = new JsonReader(new InputStreamReader(text.newInput(), UTF_8))) {
            in.beginObject();
            while (in.hasNext()) {
                switch (in.nextName()) {
                    case "version" -> version = in.nextInt();
                    case "checksum" -> checksum = in.nextLong();
                    case "encoded" ->
                        block = UnsafeByteOperations.unsafeWrap(
                                Base64.getDecoder().decode(in.nextString()));
                    default -> in.skipValue();
                }
            }
        } catch (IOException | IllegalStateException | IllegalArgumentException malformed) {
            checksum = -1;
        }
        FileFormats.checkVersion(path(), version, VERSION);
        return checksum == checksumOf(block) ? Optional.of(block) : Optional.empty();
    }

    private ByteString encode(ByteString block, Optional<LedgerBlock> shown) throws IOException {
        Bounded text = new Bounded();
        try (OutputStreamWriter characters = new OutputStreamWriter(text, UTF_8)) {
            JsonWriter out = BlockJson.writer(characters, true);
            out.beginObject().name("version").value(VERSION);
            if (shown.isPresent()) {
                BlockJson.write(shown.get(), BlockForm.FABRIC, out.name("block"));
            }
            out.name("checksum").value(checksumOf(block));
            out.name("encoded").value(Base64.getEncoder().encodeToString(block.toByteArray()));
            out.endObject();
            characters.write('\n');
        }
        return text.bytes.toByteString();
    }

    private long checksumOf(ByteString block) {
        return Integer.toUnsignedLong(Checksums.of(number, block));
    }

    private static final class TooLarge extends IOException {
        private static final long serialVersionUID = 1L;

        TooLarge() {
            super("the block takes more than " + MAX_BYTES + " bytes as JSON");
        }
    }

    private static final class Bounded extends OutputStream {
        private final ByteString.Output bytes = ByteString.newOutput();

        @Override
        public void write(int value) throws TooLarge {
            write(new byte[] {(byte) value}, 0, 1);
        }

        @Override
        public void write(byte[] more, int offset, int length) throws TooLarge {
            if (length > MAX_BYTES - bytes.size()) {
                throw new TooLarge();
            }
            bytes.write(more, offset, length);
        }
    }
}
