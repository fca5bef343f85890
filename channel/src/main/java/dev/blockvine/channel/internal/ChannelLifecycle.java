package dev.blockvine.channel.internal;

import dev.blockvine.runtime.internal.Invariants;
import dev.blockvine.runtime.internal.Loggers;
import dev.blockvine.runtime.internal.Text;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;

/** Holds a channel's {@link ChannelState} and, if the channel has halted, the reason. Confined to the loop. */
public final class ChannelLifecycle {
    private static final Logger log = Loggers.under("sync", ChannelLifecycle.class);

    private final String channel;
    private final List<Consumer<String>> haltListeners = new ArrayList<>();
    private ChannelState state = ChannelState.STARTING;
    private @Nullable String haltReason;

    public ChannelLifecycle(String channel) {
        this.channel = channel;
    }

    public ChannelState state() {
        return state;
    }

    /** Returns why the channel has halted. The reason stays after the channel is closed. */
    public Optional<String> haltReason() {
        return Optional.ofNullable(haltReason);
    }

    public boolean isHalted() {
        return haltReason != null;
    }

    /** Tells {@code listener} the reason when the channel halts. */
    public void addHaltListener(Consumer<String> listener) {
        haltListeners.add(listener);
    }

    /**
     * Halts the channel and logs an error, unless the channel is already halted or closed. Only the first reason is
     * kept.
     *
     * @param why a clause that names the cause
     * @param remedy a sentence without its full stop, which tells the operator what to do before a restart
     */
    public void halt(String why, String remedy) {
        if (state.compareTo(ChannelState.HALTED) < 0) {
            log.error(
                    "Channel {} has halted: {}. Other channels go on. {}, then restart this node.",
                    channel,
                    Text.safe(why),
                    remedy);
            becomeHalted(why);
        }
    }

    /**
     * Halts the channel like {@link #halt(String, String)}, but takes a single text that gives both the cause and the
     * remedy.
     */
    public void halt(String whyWithRemedy) {
        if (state.compareTo(ChannelState.HALTED) < 0) {
            log.error("Channel {} has halted: {}.", channel, Text.safe(whyWithRemedy));
            becomeHalted(whyWithRemedy);
        }
    }

    void becomeHalted(String why) {
        become(ChannelState.HALTED);
        String reason = Text.safe(why);
        haltReason = reason;
        haltListeners.forEach(listener -> listener.accept(reason));
    }

    void become(ChannelState next) {
        if (next.compareTo(state) <= 0) {
            throw Invariants.broken("channel " + channel + " cannot go from " + state + " to " + next);
        }
        state = next;
    }
}
