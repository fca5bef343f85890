package dev.blockvine.cli.internal;

import dev.blockvine.proto.internal.LedgerBlock;
import java.util.Map;
import java.util.TreeMap;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.hyperledger.fabric.protos.common.HeaderType;

/**
 * The demo's sample application. Its transactions are {@code set NAME AMOUNT} and {@code move AMOUNT FROM TO}; anything
 * else, and a move without cover, changes nothing. Every peer that replays the same blocks has the same balances.
 */
final class Accounts {
    private static final Pattern SET = Pattern.compile("set (\\w{1,32}) (\\d{1,9})");
    private static final Pattern MOVE = Pattern.compile("move (\\d{1,9}) (\\w{1,32}) (\\w{1,32})");

    private final Map<String, Long> balances = new TreeMap<>();

    void apply(LedgerBlock block) {
        block.readableTransactions().stream()
                .filter(transaction -> transaction.header().getType() == HeaderType.ENDORSER_TRANSACTION_VALUE)
                .forEach(transaction -> apply(transaction.data().toStringUtf8()));
    }

    void apply(String command) {
        Matcher set = SET.matcher(command);
        Matcher move = MOVE.matcher(command);
        if (set.matches()) {
            balances.put(set.group(1), Long.parseLong(set.group(2)));
        } else if (move.matches() && balance(move.group(2)) >= Long.parseLong(move.group(1))) {
            balances.merge(move.group(2), -Long.parseLong(move.group(1)), Long::sum);
            balances.merge(move.group(3), Long.parseLong(move.group(1)), Long::sum);
        }
    }

    long balance(String name) {
        return balances.getOrDefault(name, 0L);
    }
}
