package dev.blockvine.ordering.internal;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class RecentTransactionsTest {
    private static final TransactionKey FIRST = new TransactionKey(-1, -1);

    private final RecentTransactions recent = new RecentTransactions();
    private long blocks = 1;

    private void add(int transactions, long bytes) {
        long number = ++blocks;
        recent.add(
                number,
                IntStream.range(0, transactions)
                        .mapToObj(i -> new TransactionKey(number, i))
                        .toList(),
                bytes);
    }

    @ParameterizedTest
    @CsvSource({"50000,1", "1,134217728"})
    void admissionRemembersHalfAsLongAgainAsAFollowersCheck(int transactions, long bytes) {
        recent.add(1, List.of(FIRST), 1);
        add(transactions, bytes);
        assertThat(recent.forbids(FIRST)).isTrue();
        add(transactions, bytes);
        assertThat(recent.forbids(FIRST)).isFalse();
        assertThat(recent.contains(FIRST)).isTrue();
        assertThat(recent.reachesBackTo(1)).isTrue();
        add(transactions, bytes);
        assertThat(recent.contains(FIRST)).isFalse();
        assertThat(recent.reachesBackTo(1)).isFalse();
    }
}
