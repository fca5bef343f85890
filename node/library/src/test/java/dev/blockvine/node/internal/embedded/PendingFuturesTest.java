package dev.blockvine.node.internal.embedded;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.blockvine.node.BlockvineException;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;

class PendingFuturesTest {
    private final Queue<Runnable> loop = new ArrayDeque<>();
    private final Queue<Runnable> userCode = new ArrayDeque<>();
    private final PendingFutures futures = new PendingFutures(loop::add, userCode::add);

    @Test
    void theFirstOutcomeCountsAndIsDeliveredOffTheLoop() {
        CompletableFuture<String> future = futures.onLoop(open -> {
            futures.complete(open, "first");
            futures.fail(open, "second");
        });

        loop.remove().run();
        futures.end("third");
        assertThat(future).isNotDone();
        assertThat(userCode).hasSize(1);

        userCode.remove().run();
        assertThat(future).isCompletedWithValue("first");
    }

    @Test
    void theEndFailsOpenAndLaterFuturesAndSkipsTheirTasks() {
        List<CompletableFuture<String>> started = new ArrayList<>();
        CompletableFuture<String> open = futures.onLoop(started::add);

        futures.end("The channel has halted");
        CompletableFuture<String> later = futures.onLoop(started::add);
        loop.forEach(Runnable::run);
        userCode.forEach(Runnable::run);

        assertThat(started).isEmpty();
        for (CompletableFuture<String> future : List.of(open, later)) {
            assertThatThrownBy(() -> future.getNow("open"))
                    .cause()
                    .isInstanceOf(BlockvineException.class)
                    .hasMessage("The channel has halted");
        }
    }
}
