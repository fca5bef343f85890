package dev.blockvine.runtime.internal;

import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;

/**
 * The listeners of something that a node's channels share. Each is called as code of its own {@link Scope}, if it has
 * one.
 */
public final class Listeners<T> {
    private final List<Entry<T>> entries = new ArrayList<>();

    private record Entry<T>(T listener, Consumer<Runnable> runner) {}

    /** Adds a listener that lasts as long as the node. */
    public void add(T listener) {
        entries.add(new Entry<>(listener, Runnable::run));
    }

    /**
     * Adds a listener until {@code scope} closes. What it throws goes to that scope, and the other listeners still
     * hear.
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
