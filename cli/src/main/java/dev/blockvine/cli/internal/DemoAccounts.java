package dev.blockvine.cli.internal;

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
import java.util.Map;
import java.util.TreeMap;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * The demo's sample application, whose state maps account names to balances. Its transactions are {@code set NAME
 * AMOUNT} and {@code move AMOUNT FROM TO}. Any other transaction changes nothing, and neither does a move of more than
 * the account holds.
 */
final class DemoAccounts implements Application<Map<String, Long>>, Codec<Map<String, Long>> {
    static final Replication<Map<String, Long>> REPLICATION = Replication.of(
                    "accounts", new DemoAccounts(), new DemoAccounts())
            .withInterval(10)
            .withCheckpoints(CheckpointPolicy.organisations(2));

    private static final Pattern SET = Pattern.compile("set (\\w{1,32}) (\\d{1,9})");
    private static final Pattern MOVE = Pattern.compile("move (\\d{1,9}) (\\w{1,32}) (\\w{1,32})");

    @Override
    public Map<String, Long> initialState() {
        return new TreeMap<>();
    }

    @Override
    public Map<String, Long> apply(Map<String, Long> balances, Transaction transaction) {
        String command = new String(transaction.data(), UTF_8);
        Matcher set = SET.matcher(command);
        Matcher move = MOVE.matcher(command);
        if (set.matches()) {
            balances.put(set.group(1), Long.parseLong(set.group(2)));
        } else if (move.matches() && balances.getOrDefault(move.group(2), 0L) >= Long.parseLong(move.group(1))) {
            balances.merge(move.group(2), -Long.parseLong(move.group(1)), Long::sum);
            balances.merge(move.group(3), Long.parseLong(move.group(1)), Long::sum);
        }
        return balances;
    }

    @Override
    public void write(Map<String, Long> balances, OutputStream out) throws IOException {
        DataOutputStream data = new DataOutputStream(out);
        data.writeInt(balances.size());
        for (Map.Entry<String, Long> account : balances.entrySet()) {
            data.writeUTF(account.getKey());
            data.writeLong(account.getValue());
        }
    }

    @Override
    public Map<String, Long> read(InputStream in) throws IOException {
        DataInputStream data = new DataInputStream(in);
        Map<String, Long> balances = initialState();
        for (int left = data.readInt(); left > 0; left--) {
            balances.put(data.readUTF(), data.readLong());
        }
        return balances;
    }
}
