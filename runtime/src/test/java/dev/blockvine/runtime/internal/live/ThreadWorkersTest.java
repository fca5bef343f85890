package dev.blockvine.runtime.internal.live;

import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.blockvine.runtime.internal.Workers;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;

class ThreadWorkersTest {
    @Test
    void aJobThatThrowsAnErrorStillGetsItsCallback() {
        Error error = new OutOfMemoryError("planted");
        CompletableFuture<Throwable> heard = new CompletableFuture<>();
        try (LiveRuntime runtime = new LiveRuntime("test", null)) {
            runtime.io()
                    .submit(
                            () -> {
                                throw error;
                            },
                            result -> {},
                            failure -> heard.complete(Workers.asThrown(failure)));
            assertThat(heard).succeedsWithin(ofSeconds(10)).isSameAs(error);
        }
    }
}
