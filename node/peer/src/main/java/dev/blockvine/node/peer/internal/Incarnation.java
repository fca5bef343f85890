package dev.blockvine.node.peer.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.ledger.internal.Checksums;
import dev.blockvine.ledger.internal.FileFormats;
import dev.blockvine.runtime.internal.Disk;
import dev.blockvine.runtime.internal.Text;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.time.Instant;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Chooses a peer's incarnation, which is the start time that the peer puts in its messages until it next restarts.
 * Other peers ignore messages with an older incarnation than they have already seen from this peer. So the incarnation
 * must rise at each start, even if the clock has been set back.
 *
 * <p>The last incarnation is kept in a file. The file has two slots that are written in turn, so a crash during a write
 * leaves the previous value intact.
 */
final class Incarnation {
    private static final Logger log = LoggerFactory.getLogger(Incarnation.class);
    private static final int MAGIC = 0x4256494e; // BVIN
    private static final int VERSION = 1;
    private static final int FIELD_BYTES = 16;
    private static final int SLOT_BYTES = FIELD_BYTES + Integer.BYTES;

    private Incarnation() {}

    /**
     * Records and returns an incarnation that is later than the stored one and no earlier than {@code now}. If the file
     * cannot be used, logs a warning and carries on, with {@code now} if nothing could be read. This waits on the disk.
     */
    static Instant next(Disk disk, Path folder, Instant now) {
        long millis = now.toEpochMilli();
        Path path = folder.resolve("incarnation");
        try (Disk.OpenFile file = disk.openForWriting(path)) {
            long first = parse(file.read(0, SLOT_BYTES), path);
            long second = parse(file.read(SLOT_BYTES, SLOT_BYTES), path);
            millis = Math.max(millis, Math.max(first, second) + 1);
            file.write(first <= second ? 0 : SLOT_BYTES, slot(millis));
            file.sync();
            disk.syncDirectory(folder);
        } catch (IOException e) {
            log.warn(
                    "Cannot note the time of this start in {}: {}. If the clock is set back before the next, others will ignore this node for a while.",
                    folder,
                    Text.safe(Text.cause(e)));
        }
        return Instant.ofEpochMilli(millis);
    }

    private static ByteString slot(long millis) {
        ByteBuffer slot =
                ByteBuffer.allocate(SLOT_BYTES).putInt(MAGIC).putInt(VERSION).putLong(millis);
        return ByteString.copyFrom(slot.putInt(Checksums.of(0, ByteString.copyFrom(slot.array(), 0, FIELD_BYTES)))
                .flip());
    }

    /**
     * Returns the time in a slot, in milliseconds since the epoch, or zero if the slot is empty or only partly written.
     */
    private static long parse(ByteString slot, Path path) throws IOException {
        if (slot.size() < SLOT_BYTES) {
            return 0;
        }
        ByteBuffer fields = slot.asReadOnlyByteBuffer().slice();
        if (fields.getInt(0) == MAGIC) {
            FileFormats.checkVersion(path, fields.getInt(Integer.BYTES), VERSION);
        }
        long millis = fields.getLong(2 * Integer.BYTES);
        return slot.equals(slot(millis)) ? millis : 0;
    }
}
