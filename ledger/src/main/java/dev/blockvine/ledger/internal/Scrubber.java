package dev.blockvine.ledger.internal;

import static java.time.Duration.ofDays;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;

import dev.blockvine.runtime.internal.EventLoop;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.function.LongConsumer;
import java.util.stream.IntStream;

/** Reads a node's ledgers through once a day, slowly, since damage shows only when a block is read. */
public final class Scrubber {
    private static final Duration FIRST_PASS = ofMinutes(1);
    private static final Duration STEP = ofSeconds(1);
    private static final int STEP_BYTES = 2 << 20;
    private static final Duration REST = ofDays(1);

    private final EventLoop loop;
    private final List<Ledger> ledgers = new ArrayList<>();
    private boolean started;

    public Scrubber(EventLoop loop) {
        this.loop = loop;
    }

    /** Damage goes to the ledger's {@linkplain Ledger#setDamageListener listener}. */
    public void add(Ledger ledger) {
        if (!started) {
            started = true;
            loop.schedule(FIRST_PASS, () -> begin(0));
        }
        int vacant = IntStream.range(0, ledgers.size())
                .filter(place -> ledgers.get(place).isClosed())
                .findFirst()
                .orElse(-1);
        if (vacant < 0) {
            ledgers.add(ledger);
        } else {
            ledgers.set(vacant, ledger);
        }
    }

    /** Blocks that are added meanwhile wait for the next pass, or a busy channel would never let the others have their turn. */
    private void begin(int place) {
        if (place == ledgers.size()) {
            loop.schedule(REST, () -> begin(0));
        } else {
            scrub(place, 0, ledgers.get(place).height());
        }
    }

    private void scrub(int place, long next, long end) {
        Ledger ledger = ledgers.get(place);
        long from = Math.max(next, ledger.first());
        if (ledger.isClosed() || from >= Math.min(end, ledger.height())) {
            begin(place + 1);
            return;
        }
        LongConsumer goOn = count -> loop.schedule(STEP, () -> scrub(place, from + count, end));
        ledger.readDisk(
                from, Integer.MAX_VALUE, STEP_BYTES, blocks -> goOn.accept(blocks.size()), failure -> goOn.accept(1));
    }
}
