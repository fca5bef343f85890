package dev.blockvine.runtime.internal;

import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;

/**
 * Holds the listeners of a component that all of a node's channels share. A listener that was added
 * with a {@link Scope} runs in that scope, so an exception from it affects only its own channel.
 */
public final class Listeners<T> {
    private final List<Entry<T>> entries = new ArrayList<>();

    private record Entry<T>(T listener, Consumer<Runnable> runner) {}

    /** Adds a listener that lasts as long as the node. */
    public void add(T listener) {
        entries.add(new Entry<>(listener, Runnable::run));
    }

    /**
     * Adds a listener until {@code scope} closes. If the listener throws, the exception is reported
     * to that scope, and the remaining listeners are still called.
     */
    public void add(T listener, Scope scope) {
        scope.register(new Entry<>(listener, scope::run), entries);
    }

    /** Tells each listener of an event, in the order in which they were added. */
    public void forEach(Consumer<T> event) {
        for (Entry<T> entry : List.copyOf(entries)) {
            entry.runner.accept(() -> event.accept(entry.listener));
        }
    }
}
