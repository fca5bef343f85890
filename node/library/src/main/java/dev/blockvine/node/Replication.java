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
 * An application, and how it is replicated. Immutable: each {@code with} method returns a copy.
 *
 * @param <S> the application's state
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
     * Takes a snapshot every 1,000 blocks, for this node's own restarts, and has no checkpoints.
     *
     * @param name 1 to 64 of a-z, 0-9, dots and dashes, beginning with a letter. Nodes compare states only under the same name. Take a new
     *     one whenever the rules or the codec change: the state is then built again from block 1, or from a checkpoint on a new node
     */
    public static <S> Replication<S> of(String name, Application<S> application, Codec<S> codec) {
        if (!NAME.matcher(name).matches()) {
            throw new IllegalArgumentException(
                    "An application's name is 1 to 64 of a-z, 0-9, '.' and '-', starting with a letter, not \""
                            + Text.safe(name) + "\"");
        }
        return new Replication<>(name, requireNonNull(application), requireNonNull(codec));
    }

    /** Takes a snapshot after each block whose number is a multiple of this. Give every node the same. */
    public Replication<S> withInterval(int blocks) {
        if (blocks < 1) {
            throw new IllegalArgumentException("The interval must be at least 1 block, but is " + blocks);
        }
        Replication<S> copy = copy();
        copy.interval = blocks;
        return copy;
    }

    /** Signs and gossips the hash of each snapshot, and halts the channel if one differs from a checkpoint that is valid under this policy. */
    public Replication<S> withCheckpoints(CheckpointPolicy policy) {
        Replication<S> copy = copy();
        copy.policy = requireNonNull(policy);
        return copy;
    }

    /**
     * Deletes the blocks behind the oldest valid checkpoint that is kept, other than config blocks.
     *
     * @throws IllegalStateException before {@link #withCheckpoints}
     */
    public Replication<S> withPruning() {
        Replication<S> copy = copyWithPolicy("Pruning");
        copy.prunes = true;
        return copy;
    }

    /**
     * Has a node without a ledger begin at the newest valid checkpoint that others offer.
     *
     * @param patience how long to look for one, up to a day, before the chain is replayed instead. A transfer that is under way does not count
     * @throws IllegalStateException before {@link #withCheckpoints}
     */
    public Replication<S> withJoinFromCheckpoint(Duration patience) {
        if (patience.compareTo(ofMillis(1)) < 0 || patience.compareTo(ofDays(1)) > 0) {
            throw new IllegalArgumentException("The patience must be from a millisecond to a day, but is " + patience);
        }
        Replication<S> copy = copyWithPolicy("Joining from a checkpoint");
        copy.joinPatience = patience;
        return copy;
    }

    /** The application's name. */
    public String name() {
        return name;
    }

    /** Its rules. */
    public Application<S> application() {
        return application;
    }

    /** Its snapshots' form. */
    public Codec<S> codec() {
        return codec;
    }

    /** In blocks. */
    public int interval() {
        return interval;
    }

    /** Empty without checkpoints. */
    public Optional<CheckpointPolicy> policy() {
        return Optional.ofNullable(policy);
    }

    /** True after {@link #withPruning}. */
    public boolean prunes() {
        return prunes;
    }

    /** Empty if a new node replays the chain. */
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
