package dev.blockvine.runtime.internal;

import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.blockvine.runtime.internal.live.LiveRuntime;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.function.Consumer;
import org.junit.jupiter.api.Test;

/**
 * Tests the runtime's invariant checks. Budgets and counts must throw when a caller misuses them,
 * and code that belongs on the event loop must throw on any other thread.
 */
class RuntimeInvariantsTest {
    @Test
    void aShareCannotReleaseWhatAnotherHasTaken() {
        ByteBudget budget = new ByteBudget(100);
        ByteBudget share = budget.share();
        budget.share().take(50);
        share.take(10);

        assertThatThrownBy(() -> share.release(11)).hasMessageContaining("Broken invariant");
        assertThat(budget.used()).isEqualTo(60);
    }

    @Test
    void aDissolvedShareReleasesItsBytesOnce() {
        ByteBudget budget = new ByteBudget(100);
        ByteBudget share = budget.share();
        budget.take(30);
        share.take(70);
        assertThat(budget.fits(1)).isFalse();

        share.dissolve();
        share.release(70);
        share.take(5);

        assertThat(budget.used()).isEqualTo(30);
    }

    @Test
    void anOwnerGetsNoMoreThanItLeavesFreeAndReleasesNoMoreThanItHolds() {
        FairShares<String> shares = new FairShares<>(1024);
        assertThat(shares.tryTake("greedy", 513)).isFalse();
        assertThat(shares.tryTake("greedy", 512)).isTrue();
        assertThat(shares.tryTake("second", 257)).isFalse();

        assertThatThrownBy(() -> shares.release("second", 1)).hasMessageContaining("Broken invariant");
        shares.release("greedy", 512);
        assertThat(shares.tryTake("second", 512)).isTrue();
    }

    @Test
    void aJobThatFinishesTwiceIsABug() {
        Workers callsBackTwice = new Workers() {
            @Override
            public <T> void submit(Callable<T> job, Consumer<T> onDone, Consumer<Exception> onFailure) {
                onFailure.accept(new Exception("first"));
                onFailure.accept(new Exception("second"));
            }
        };
        try (LiveRuntime runtime = new LiveRuntime("test", null)) {
            CountedWorkers counted = new CountedWorkers(callsBackTwice, runtime.loop());

            assertThatThrownBy(() -> runtime.call(() -> {
                        counted.submit(() -> 1, result -> {});
                        return counted;
                    }))
                    .hasMessageContaining("no job finishes twice");
        }
    }

    @Test
    void timersAndScopesAreUsedOnlyOnTheLoop() {
        try (LiveRuntime runtime = new LiveRuntime("test", null)) {
            Scope scope = new Scope(runtime);
            List<Runnable> uses = List.of(
                    () -> new ResettableTimer(scope.loop(), () -> {}).set(ofSeconds(1)),
                    () -> scope.run(() -> {}),
                    () -> scope.onClose(() -> {}),
                    () -> scope.cancelOnClose(() -> {}),
                    () -> scope.io().submit(() -> 1, result -> {}),
                    () -> new UserCalls(scope, "main", "the code").submit(() -> 1, result -> {}, failure -> {}));

            for (Runnable use : uses) {
                assertThatThrownBy(use::run).hasMessageContaining("runs on the event loop");
                runtime.call(() -> {
                    use.run();
                    return use;
                });
            }
        }
    }
}
