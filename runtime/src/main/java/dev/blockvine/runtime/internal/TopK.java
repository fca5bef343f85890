package dev.blockvine.runtime.internal;

import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.function.ToLongFunction;

/** Picks the best few of many elements without sorting them all. */
public final class TopK {
    private TopK() {}

    /** Returns the {@code count} elements with the lowest rank, lowest first. */
    public static <T> List<T> lowest(Collection<T> from, int count, ToLongFunction<T> rank) {
        List<T> best = new ArrayList<>();
        for (T element : from) {
            long own = rank.applyAsLong(element);
            int at = best.size();
            while (at > 0 && own < rank.applyAsLong(best.get(at - 1))) {
                at--;
            }
            if (at < count) {
                best.add(at, element);
                best.subList(Math.min(count, best.size()), best.size()).clear();
            }
        }
        return best;
    }
}
