package dev.blockvine.node;

import static java.time.Duration.ofDays;
import static java.time.Duration.ofMillis;
import static java.util.Objects.requireNonNull;

import dev.blockvine.runtime.internal.Text;
import java.time.Duration;
import java.util.Optional;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * An application, and the options for how it is replicated. Immutable: each {@code with} method returns a copy.
 *
 * @param <S> the type of the application's state
 */
public final class Replication<S> {
    private static final Pattern NAME = Pattern.compile("[a-z][a-z0-9.-]{0,63}");
    private static final int DEFAULT_INTERVAL = 1000;

    private final String name;
    private final Application<S> application;
    private final Codec<S> codec;
    private int interval = DEFAULT_INTERVAL;
    private @Nullable CheckpointPolicy policy;
    private boolean prunes;
    private @Nullable Duration joinPatience;

    private Replication(String name, Application<S> application, Codec<S> codec) {
        this.name = name;
        this.application = application;
        this.codec = codec;
    }

    /**
     * Returns a replication that takes a snapshot every 1,000 blocks, for this node's own restarts, and has no
     * checkpoints.
     *
     * @param name 1 to 64 of a-z, 0-9, dots and dashes, beginning with a letter. Nodes compare states only under the
     *     same name. Choose a new name whenever the application's logic or the codec changes. The state is then built
     *     again from block 1, except that a new node may start from a checkpoint
     * @throws IllegalArgumentException if the name breaks those rules
     */
    public static <S> Replication<S> of(String name, Application<S> application, Codec<S> codec) {
        if (!NAME.matcher(name).matches()) {
            throw new IllegalArgumentException(
                    "An application's name is 1 to 64 of a-z, 0-9, '.' and '-', starting with a letter, not \""
                            + Text.safe(name) + "\"");
        }
        return new Replication<>(name, requireNonNull(application), requireNonNull(codec));
    }

    /**
     * Returns a copy that takes a snapshot after each block whose number is a multiple of {@code blocks}. Give every
     * node the same interval.
     *
     * @throws IllegalArgumentException if {@code blocks} is below 1
     */
    public Replication<S> withInterval(int blocks) {
        if (blocks < 1) {
            throw new IllegalArgumentException("The interval must be at least 1 block, but is " + blocks);
        }
        Replication<S> copy = copy();
        copy.interval = blocks;
        return copy;
    }

    /**
     * Returns a copy that signs and gossips the hash of each snapshot. If a hash differs from a checkpoint that is
     * valid under this policy, the channel halts.
     */
    public Replication<S> withCheckpoints(CheckpointPolicy policy) {
        Replication<S> copy = copy();
        copy.policy = requireNonNull(policy);
        return copy;
    }

    /**
     * Returns a copy with which the node deletes old blocks: those before the oldest valid checkpoint that it keeps.
     * Config blocks are never deleted.
     *
     * @throws IllegalStateException if {@link #withCheckpoints} has not been called
     */
    public Replication<S> withPruning() {
        Replication<S> copy = copyWithPolicy("Pruning");
        copy.prunes = true;
        return copy;
    }

    /**
     * Returns a copy with which a node that has no ledger begins at the newest valid checkpoint that other members
     * offer.
     *
     * @param patience the timeout for finding a checkpoint, after which the node applies every block from block 1
     *     instead. Time during which a snapshot is being transferred does not count
     * @throws IllegalArgumentException unless the timeout is from a millisecond to a day
     * @throws IllegalStateException if {@link #withCheckpoints} has not been called
     */
    public Replication<S> withJoinFromCheckpoint(Duration patience) {
        if (patience.compareTo(ofMillis(1)) < 0 || patience.compareTo(ofDays(1)) > 0) {
            throw new IllegalArgumentException("The patience must be from a millisecond to a day, but is " + patience);
        }
        Replication<S> copy = copyWithPolicy("Joining from a checkpoint");
        copy.joinPatience = patience;
        return copy;
    }

    /** Returns the application's name. */
    public String name() {
        return name;
    }

    /** Returns the state machine that is replicated. */
    public Application<S> application() {
        return application;
    }

    /** Returns the codec that writes and reads the snapshots. */
    public Codec<S> codec() {
        return codec;
    }

    /** Returns the number of blocks from one snapshot to the next. */
    public int interval() {
        return interval;
    }

    /** Returns the checkpoint policy, or empty if there are no checkpoints. */
    public Optional<CheckpointPolicy> policy() {
        return Optional.ofNullable(policy);
    }

    /** Returns true if old blocks are deleted, as {@link #withPruning} asks. */
    public boolean prunes() {
        return prunes;
    }

    /**
     * Returns the timeout set by {@link #withJoinFromCheckpoint}, or empty if that method was not called, so that a new
     * node applies every block from block 1.
     */
    public Optional<Duration> joinPatience() {
        return Optional.ofNullable(joinPatience);
    }

    private Replication<S> copyWithPolicy(String what) {
        if (policy == null) {
            throw new IllegalStateException(what + " needs a policy for checkpoints. Call withCheckpoints first");
        }
        return copy();
    }

    private Replication<S> copy() {
        Replication<S> copy = new Replication<>(name, application, codec);
        copy.interval = interval;
        copy.policy = policy;
        copy.prunes = prunes;
        copy.joinPatience = joinPatience;
        return copy;
    }
}
