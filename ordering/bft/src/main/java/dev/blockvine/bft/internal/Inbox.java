package dev.blockvine.bft.internal;

import static java.util.Objects.requireNonNull;

import com.google.protobuf.ByteString;
import dev.blockvine.ordering.ConsensusContext;
import dev.blockvine.ordering.Proposal;
import java.util.NavigableMap;
import java.util.TreeMap;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** The leader's proposals that this replica has received and not yet accepted: at most one per number, checked in parallel. */
final class Inbox {
    private static final long MAX_BYTES = 32 << 20;

    private final ConsensusContext context;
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

    Inbox(ConsensusContext context, Runnable onReady, Consumer<String> onInvalid) {
        this.context = context;
        this.onReady = onReady;
        this.onInvalid = onInvalid;
    }

    /** @param isNext true for the one that everything waits for, which is taken however full the inbox is */
    void add(long number, ByteString bytes, boolean isNext) {
        if (offers.containsKey(number)
                || (!isNext
                        && offers.values().stream()
                                        .mapToLong(offer -> offer.bytes)
                                        .sum()
                                >= MAX_BYTES)) {
            return;
        }
        Offer offer = new Offer(bytes.size());
        offers.put(number, offer);
        context.check(bytes, result -> {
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

    boolean has(long number) {
        return offers.containsKey(number);
    }

    /** Takes the proposal out if it has passed its checks. */
    @Nullable
    Proposal take(long number) {
        Offer offer = offers.get(number);
        return offer == null || offer.checked == null ? null : requireNonNull(offers.remove(number)).checked;
    }

    void forgetBelow(long number) {
        offers.headMap(number).clear();
    }
}
