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

/** Slowly reads all of a node's ledgers once a day, since damage shows only when a block is read. */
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

    /**
     * Adds a ledger to be scrubbed. Damage is reported to the ledger's {@linkplain Ledger#setDamageListener listener}.
     */
    public void add(Ledger ledger) {
        loop.checkOnLoop();
        if (!started) {
            started = true;
            loop.schedule(FIRST_PASS, () -> begin(0));
        }
        int vacant = IntStream.range(0, ledgers.size())
                .filter(index -> ledgers.get(index).isClosed())
                .findFirst()
                .orElse(-1);
        if (vacant < 0) {
            ledgers.add(ledger);
        } else {
            ledgers.set(vacant, ledger);
        }
    }

    /**
     * Starts reading the ledger at {@code index}, up to its present height. After the last ledger,
     * it schedules the next pass instead. Blocks that are appended meanwhile wait for the next
     * pass, or a busy channel would never let the other channels have their turn.
     */
    private void begin(int index) {
        if (index == ledgers.size()) {
            loop.schedule(REST, () -> begin(0));
        } else {
            scrub(index, 0, ledgers.get(index).height());
        }
    }

    private void scrub(int index, long next, long end) {
        Ledger ledger = ledgers.get(index);
        long from = Math.max(next, ledger.first());
        if (ledger.isClosed() || from >= Math.min(end, ledger.height())) {
            begin(index + 1);
            return;
        }
        LongConsumer goOn = count -> loop.schedule(STEP, () -> scrub(index, from + count, end));
        ledger.readDisk(
                from, Integer.MAX_VALUE, STEP_BYTES, blocks -> goOn.accept(blocks.size()), failure -> goOn.accept(1));
    }
}
