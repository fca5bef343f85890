package dev.blockvine.bft.internal;

import static java.util.Objects.requireNonNull;

import dev.blockvine.ordering.Proposal;
import java.util.NavigableMap;
import java.util.Optional;
import java.util.TreeMap;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Holds the leader's proposals that this replica has received but not yet accepted. It keeps at most one for each block
 * number, and their checks run in parallel.
 */
final class ProposalInbox {
    private static final long MAX_BYTES = 32 << 20;

    private final Runnable onReady;
    private final Consumer<String> onInvalid;
    private final NavigableMap<Long, Offer> offers = new TreeMap<>();

    private static final class Offer {
        private final int bytes;
        private @Nullable Proposal checked;

        Offer(int bytes) {
            this.bytes = bytes;
        }
    }

    ProposalInbox(Runnable onReady, Consumer<String> onInvalid) {
        this.onReady = onReady;
        this.onInvalid = onInvalid;
    }

    /**
     * Adds a proposal, unless the inbox is full or already has a proposal with that number.
     *
     * @param size the bytes of the whole proposal
     * @param isNext true if this is the next proposal of the chain, which is added even to a full inbox
     * @param check starts the proposal's check
     */
    void add(long number, int size, boolean isNext, Consumer<Consumer<Optional<Proposal>>> check) {
        if (offers.containsKey(number) || size < 0 || (!isNext && bytes() >= MAX_BYTES)) {
            return;
        }
        Offer offer = new Offer(size);
        offers.put(number, offer);
        check.accept(result -> {
            offer.checked =
                    result.filter(proposal -> proposal.number() == number).orElse(null);
            if (offer.checked != null) {
                onReady.run();
            } else {
                offers.remove(number, offer);
                onInvalid.accept("its proposal for block " + number + " is invalid");
            }
        });
    }

    private long bytes() {
        return offers.values().stream().mapToLong(offer -> offer.bytes).sum();
    }

    /**
     * Returns the total bytes of the proposals with consecutive numbers from {@code number} on. It
     * stops at the first number that the inbox lacks.
     */
    long bytesFrom(long number) {
        long bytes = 0;
        for (long next = number; has(next); next++) {
            bytes += requireNonNull(offers.get(next)).bytes;
        }
        return bytes;
    }

    /** Returns true while the proposal with this number is being fetched or checked. */
    boolean isUnchecked(long number) {
        Offer offer = offers.get(number);
        return offer != null && offer.checked == null;
    }

    boolean has(long number) {
        return offers.containsKey(number);
    }

    /** Removes and returns the proposal with this number if it has passed its check, and otherwise returns null. */
    @Nullable
    Proposal take(long number) {
        Offer offer = offers.get(number);
        return offer == null || offer.checked == null ? null : requireNonNull(offers.remove(number)).checked;
    }

    void forgetBelow(long number) {
        offers.headMap(number).clear();
    }
}
