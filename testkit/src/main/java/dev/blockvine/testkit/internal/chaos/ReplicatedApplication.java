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

/** A user's replicated application on one simulated peer, over all of its starts. */
final class ReplicatedApplication<S> {
    private final SimulatedNode actor;
    private final Replication<S> replication;
    private @Nullable ApplicationAdapter<S> machine;
    private @Nullable ApplicationRunner replica;

    ReplicatedApplication(SimulatedNode actor, Replication<S> replication) {
        this.actor = actor;
        this.replication = replication;
    }

    /** For a new start of the peer. */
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
            throw new InvariantViolation(InvariantViolation.EQUAL_STATES, actor + " has halted, as " + why);
        });
        channel.applications().setListener(new ApplicationServices.Listener() {
            @Override
            public void onApplicationFailed(String why, Exception cause) {
                if (!(cause instanceof IOException)) {
                    throw new AssertionError("On " + actor + ", " + why, Workers.asThrown(cause));
                }
            }
        });
    }

    /** The first block that it has not applied; 0 while it has no state. */
    long height() {
        return replica == null || !actor.isRunning() ? 0 : replica.status().getHeight();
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

    /** @param all at one height */
    static void checkEqual(List<ReplicatedApplication<?>> all) {
        List<ByteString> hashes = all.stream().map(ReplicatedApplication::hash).toList();
        for (int i = 1; i < all.size(); i++) {
            if (!hashes.get(i).equals(hashes.get(0))) {
                throw new InvariantViolation(
                        InvariantViolation.EQUAL_STATES,
                        all.get(0).actor + " and " + all.get(i).actor + " write different snapshots after block "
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
