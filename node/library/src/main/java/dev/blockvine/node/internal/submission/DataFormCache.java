package dev.blockvine.node.internal.submission;

import static java.time.Duration.ofMinutes;

import dev.blockvine.bridge.internal.DataFormProbe;
import dev.blockvine.proto.internal.DataForm;
import dev.blockvine.runtime.internal.EventLoop;
import dev.blockvine.trust.internal.ChannelConfig;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Caches whether one channel's orderers need a transaction's data to be wrapped (see {@link DataForm}). The cache asks
 * the orderers again from time to time, since they may be replaced by orderers of another kind.
 */
final class DataFormCache {
    /**
     * The age at which a cached answer is refreshed by asking the orderers again. The cached answer stays in use until
     * {@link #MAX_AGE}, so that a client that submits steadily never has to wait.
     */
    private static final Duration REFRESH_AGE = ofMinutes(1);

    private static final Duration MAX_AGE = ofMinutes(2);

    private final EventLoop loop;
    private final DataFormProbe probe;
    private final List<Waiter> waiters = new ArrayList<>();
    private @Nullable Answer answer;
    private boolean asking;

    private record Answer(DataForm form, String consensusType, long atNanos) {}

    private record Waiter(Consumer<DataForm> onForm, Consumer<String> onFailure) {}

    DataFormCache(EventLoop loop, DataFormProbe probe) {
        this.loop = loop;
        this.probe = probe;
    }

    /** Runs exactly one of the callbacks, at once or later. The caller must bound how many requests wait. */
    void get(ChannelConfig config, Consumer<DataForm> onForm, Consumer<String> onFailure) {
        String type = config.ordering().consensus().getType();
        Answer known = answer;
        if (known == null || !known.consensusType.equals(type) || isOlder(known, MAX_AGE)) {
            waiters.add(new Waiter(onForm, onFailure));
            ask(config, type);
            return;
        }
        if (isOlder(known, REFRESH_AGE)) {
            ask(config, type);
        }
        onForm.accept(known.form);
    }

    private boolean isOlder(Answer known, Duration age) {
        return loop.nanos() - known.atNanos > age.toNanos();
    }

    private void ask(ChannelConfig config, String type) {
        if (asking) {
            return;
        }
        asking = true;
        probe.ask(
                config,
                form -> {
                    answer = new Answer(form, type, loop.nanos());
                    tell(waiter -> waiter.onForm.accept(form));
                },
                why -> tell(waiter -> waiter.onFailure.accept(why)));
    }

    private void tell(Consumer<Waiter> outcome) {
        asking = false;
        List<Waiter> due = List.copyOf(waiters);
        waiters.clear();
        due.forEach(outcome);
    }
}
