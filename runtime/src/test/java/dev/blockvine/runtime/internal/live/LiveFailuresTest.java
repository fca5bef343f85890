package dev.blockvine.runtime.internal.live;

import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.blockvine.runtime.internal.Failures;
import dev.blockvine.runtime.internal.Scope;
import java.io.IOException;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;

class LiveFailuresTest {
    @SuppressWarnings("unchecked") // Other JVM languages throw checked exceptions without declaring them.
    private static <T extends Throwable> void throwUndeclared(Throwable failure) throws T {
        throw (T) failure;
    }

    @Test
    void aCheckedExceptionGoesToItsScopeAndDoesNotStopTheLoop() {
        IOException planted = new IOException("planted");
        CompletableFuture<Throwable> heard = new CompletableFuture<>();
        try (LiveRuntime runtime = new LiveRuntime("test", null)) {
            runtime.loop().execute(() -> throwUndeclared(planted));
            new Scope(runtime, heard::complete).loop().execute(() -> throwUndeclared(planted));
            assertThat(heard).succeedsWithin(ofSeconds(10)).isSameAs(planted);
            assertThat(runtime.failures().count()).isEqualTo(1);
        }
    }

    @Test
    void whatEndsAChannelsOwnThreadGoesToItsScope() {
        Error planted = new StackOverflowError("planted");
        CompletableFuture<Throwable> heard = new CompletableFuture<>();
        try (LiveRuntime runtime = new LiveRuntime("test", null)) {
            new Thread(Failures.rethrowingOn(new Scope(runtime, heard::complete).loop(), () -> {
                        throw planted;
                    }))
                    .start();
            assertThat(heard).succeedsWithin(ofSeconds(10)).isSameAs(planted);
        }
    }
}
