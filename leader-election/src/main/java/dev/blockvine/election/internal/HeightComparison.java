package dev.blockvine.election.internal;

import static java.time.Duration.ofSeconds;

import dev.blockvine.gossip.internal.ChannelView;
import dev.blockvine.runtime.internal.EventLoop;
import java.time.Duration;
import java.util.function.LongSupplier;

/**
 * Compares this node's height with the heights that other members have announced. An announced
 * height is some seconds old. So a node counts as far ahead or far behind only if the gap is at
 * least {@link #FAR} blocks.
 */
final class HeightComparison {
    private static final int FAR = 32;
    private static final Duration SAMPLE_INTERVAL = ofSeconds(10);

    private final LongSupplier height;
    private long sampled;
    /**
     * This node's height one to two sample intervals ago. Members' heights are compared with this
     * old value because their announcements lag. A member that keeps up has announced at least this
     * height by now.
     */
    private long earlier;

    HeightComparison(LongSupplier height) {
        this.height = height;
    }

    void start(EventLoop loop) {
        sampled = height.getAsLong();
        loop.repeat(Duration.ZERO, SAMPLE_INTERVAL, () -> {
            earlier = sampled;
            sampled = height.getAsLong();
        });
    }

    boolean isFarAhead(ChannelView.Entry member) {
        return member.height() - height.getAsLong() >= FAR;
    }

    boolean isFarBehind(ChannelView.Entry member) {
        return earlier - member.height() >= FAR;
    }
}
