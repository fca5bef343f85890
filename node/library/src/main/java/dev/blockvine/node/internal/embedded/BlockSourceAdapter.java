package dev.blockvine.node.internal.embedded;

import com.google.protobuf.ByteString;
import dev.blockvine.bridge.internal.SourceFeed;
import dev.blockvine.node.BlockSource;
import dev.blockvine.runtime.internal.EventLoop;
import java.util.concurrent.Executor;
import java.util.concurrent.FutureTask;
import java.util.function.Consumer;

/**
 * Adapts a user's {@link BlockSource}. Each fetch blocks a thread for user code, and is cancelled by interrupting that
 * thread.
 */
record BlockSourceAdapter(BlockSource source, EventLoop loop, Executor userCode) implements SourceFeed.Source {
    @Override
    public Runnable fetch(String channel, long number, Consumer<ByteString> onBlock, Consumer<String> onFailure) {
        FutureTask<Void> task = new FutureTask<>(() -> {
            try {
                ByteString block = ByteString.copyFrom(source.block(channel, number));
                loop.execute(() -> onBlock.accept(block));
            } catch (Exception | Error e) {
                loop.execute(() -> onFailure.accept(e.toString()));
            }
            return null;
        });
        userCode.execute(task);
        return () -> task.cancel(true);
    }
}
