package example.keyvalue;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.blockvine.node.Application;
import dev.blockvine.node.CheckpointPolicy;
import dev.blockvine.node.Codec;
import dev.blockvine.node.Replication;
import dev.blockvine.node.Transaction;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.time.Duration;
import java.util.Map;
import java.util.SortedMap;
import java.util.TreeMap;

/** A map of texts that every peer keeps. A transaction is {@code key=value}, or {@code key=} to delete. */
public final class KeyValue implements Application<SortedMap<String, String>>, Codec<SortedMap<String, String>> {
    private static final int MAX_TRANSACTION_BYTES = 16_000;

    /** With a checkpoint every so many blocks, on which two organisations must agree. */
    public static Replication<SortedMap<String, String>> replication(int interval) {
        return Replication.of("key-value", new KeyValue(), new KeyValue())
                .withInterval(interval)
                .withCheckpoints(CheckpointPolicy.organisations(2))
                .withPruning()
                .withJoinFromCheckpoint(Duration.ofSeconds(5));
    }

    /** The transaction that sets a key, or deletes it for an empty value. */
    public static byte[] put(String key, String value) {
        byte[] data = (key + "=" + value).getBytes(UTF_8);
        if (key.isEmpty() || key.contains("=") || data.length > MAX_TRANSACTION_BYTES) {
            throw new IllegalArgumentException(
                    "Give a key without '=', and at most " + MAX_TRANSACTION_BYTES + " bytes in all");
        }
        return data;
    }

    @Override
    public SortedMap<String, String> initialState() {
        return new TreeMap<>();
    }

    @Override
    public SortedMap<String, String> apply(SortedMap<String, String> map, Transaction transaction) {
        byte[] data = transaction.data();
        String[] parts = new String(data, UTF_8).split("=", 2);
        if (parts.length == 2 && data.length <= MAX_TRANSACTION_BYTES) {
            map.compute(parts[0], (key, old) -> parts[1].isEmpty() ? null : parts[1]);
        }
        return map;
    }

    /** The map is sorted, so equal maps give equal bytes. */
    @Override
    public void write(SortedMap<String, String> map, OutputStream out) throws IOException {
        DataOutputStream data = new DataOutputStream(out);
        data.writeInt(map.size());
        for (Map.Entry<String, String> entry : map.entrySet()) {
            data.writeUTF(entry.getKey());
            data.writeUTF(entry.getValue());
        }
    }

    @Override
    public SortedMap<String, String> read(InputStream in) throws IOException {
        DataInputStream data = new DataInputStream(in);
        SortedMap<String, String> map = new TreeMap<>();
        for (int left = data.readInt(); left > 0; left--) {
            map.put(data.readUTF(), data.readUTF());
        }
        return map;
    }
}
