package dev.blockvine.it.internal;

import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.Flow;

/** A subscriber that keeps the items that it receives. */
class Inbox<T> implements Flow.Subscriber<T> {
    final List<T> items = new CopyOnWriteArrayList<>();
    final CompletableFuture<Flow.Subscription> subscription = new CompletableFuture<>();
    final CompletableFuture<String> end = new CompletableFuture<>();
    private final long demand;

    Inbox(long demand) {
        this.demand = demand;
    }

    static <T> Inbox<T> of(Flow.Publisher<T> publisher) {
        return new Inbox<T>(Long.MAX_VALUE).from(publisher);
    }

    Inbox<T> from(Flow.Publisher<T> publisher) {
        publisher.subscribe(this);
        subscription.join();
        return this;
    }

    @Override
    public void onSubscribe(Flow.Subscription given) {
        if (demand > 0) {
            given.request(demand);
        }
        subscription.complete(given);
    }

    @Override
    public void onNext(T item) {
        items.add(item);
    }

    @Override
    public void onError(Throwable failure) {
        end.complete(String.valueOf(failure.getMessage()));
    }

    @Override
    public void onComplete() {
        end.complete("complete");
    }
}
