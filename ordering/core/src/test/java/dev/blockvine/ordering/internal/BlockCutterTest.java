package dev.blockvine.ordering.internal;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import java.util.ArrayList;
import java.util.List;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.constraints.IntRange;
import org.junit.jupiter.api.Test;

class BlockCutterTest {
    private static final BatchLimits LIMITS = new BatchLimits(3, 100, 1000);

    private static final int UPDATE = 0;

    /** Returns the sizes in each batch that is cut, followed by those of the pending transactions. */
    private static List<List<Integer>> batches(List<Integer> sizes) {
        BlockCutter<AdmittedTransaction> cutter = new BlockCutter<>(LIMITS);
        List<List<AdmittedTransaction>> batches = new ArrayList<>();
        sizes.forEach(size -> batches.addAll(cutter.add(
                new AdmittedTransaction(null, ByteString.EMPTY, ByteString.EMPTY, size, null, size == UPDATE, 0))));
        batches.add(cutter.cut());
        return batches.stream()
                .map(batch -> batch.stream().map(AdmittedTransaction::size).toList())
                .toList();
    }

    @Test
    void cutsByCountByBytesAndAroundALargeTransaction() {
        assertThat(batches(List.of(1, 2, 3, 4))).containsExactly(List.of(1, 2, 3), List.of(4));
        assertThat(batches(List.of(60, 40, 1))).containsExactly(List.of(60, 40), List.of(1));
        assertThat(batches(List.of(1, UPDATE, 2))).containsExactly(List.of(1), List.of(UPDATE), List.of(2));
        assertThat(batches(List.of(1, 101))).containsExactly(List.of(1), List.of(101), List.of());
    }

    @Property(seed = "1", tries = 300)
    void keepsOrderAndLimits(@ForAll List<@IntRange(min = 1, max = 150) Integer> sizes) {
        List<List<Integer>> batches = batches(sizes);
        assertThat(batches.stream().flatMap(List::stream)).containsExactlyElementsOf(sizes);
        assertThat(batches)
                .allMatch(batch -> batch.size() <= 3
                        && (batch.size() == 1
                                || batch.stream().mapToInt(size -> size).sum() <= 100));
    }
}
