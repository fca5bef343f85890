package dev.blockvine.testkit.internal.chaos;

import static java.util.Objects.requireNonNull;

import com.google.protobuf.ByteString;
import dev.blockvine.node.Replication;
import dev.blockvine.node.internal.embedded.ApplicationAdapter;
import dev.blockvine.node.peer.internal.ApplicationServices;
import dev.blockvine.node.peer.internal.PeerChannel;
import dev.blockvine.proto.internal.Hashes;
import dev.blockvine.replication.internal.ApplicationRunner;
import dev.blockvine.runtime.internal.Workers;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** Tracks a user's replicated application on one simulated peer, across the peer's restarts. */
final class ReplicatedApplication<S> {
    private final SimulatedNode handle;
    private final Replication<S> replication;
    private @Nullable ApplicationAdapter<S> machine;
    private @Nullable ApplicationRunner replica;

    ReplicatedApplication(SimulatedNode handle, Replication<S> replication) {
        this.handle = handle;
        this.replication = replication;
    }

    /** Returns the plan with which the peer runs the application after its next start. */
    ApplicationRunner.Plan begin() {
        replica = null;
        machine = new ApplicationAdapter<>(
                replication,
                transaction -> !ByteString.copyFrom(transaction.data()).startsWith(RunningCluster.PROBE));
        return machine.plan();
    }

    void watch(PeerChannel channel) {
        replica = channel.applicationRunner().orElseThrow();
        channel.owner().lifecycle().addHaltListener(why -> {
            throw new InvariantViolation(InvariantViolation.EQUAL_STATES, handle + " has halted, as " + why);
        });
        channel.applications().setListener(new ApplicationServices.Listener() {
            @Override
            public void onApplicationFailed(String why, Exception cause) {
                if (!(cause instanceof IOException)) {
                    throw new AssertionError("On " + handle + ", " + why, Workers.asThrown(cause));
                }
            }
        });
    }

    /** Returns the number of the first block that the application has not applied, or 0 while it has no state. */
    long height() {
        return replica == null || !handle.isRunning() ? 0 : replica.status().getHeight();
    }

    Optional<S> state() {
        return height() == 0
                ? Optional.empty()
                : Optional.of(requireNonNull(machine).state());
    }

    @SuppressWarnings("unchecked") // One replication has one type of state.
    <T> Optional<ReplicatedApplication<T>> as(Replication<T> asked) {
        return asked.equals(replication) ? Optional.of((ReplicatedApplication<T>) this) : Optional.empty();
    }

    /**
     * Checks that the applications write equal snapshots.
     *
     * @param all applications that are all at the same height
     */
    static void checkEqual(List<ReplicatedApplication<?>> all) {
        List<ByteString> hashes = all.stream().map(ReplicatedApplication::hash).toList();
        for (int i = 1; i < all.size(); i++) {
            if (!hashes.get(i).equals(hashes.get(0))) {
                throw new InvariantViolation(
                        InvariantViolation.EQUAL_STATES,
                        all.get(0).handle + " and " + all.get(i).handle + " write different snapshots after block "
                                + (all.get(0).height() - 1));
            }
        }
    }

    private ByteString hash() {
        try (ByteString.Output out = ByteString.newOutput()) {
            requireNonNull(machine).snapshot(out);
            return Hashes.sha256(out.toByteString());
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}
