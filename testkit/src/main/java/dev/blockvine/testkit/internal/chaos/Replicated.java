package dev.blockvine.testkit.internal.chaos;

import static java.util.Objects.requireNonNull;

import com.google.protobuf.ByteString;
import dev.blockvine.node.Replication;
import dev.blockvine.node.internal.ChannelGuests;
import dev.blockvine.node.internal.PeerChannel;
import dev.blockvine.node.internal.embedded.UserMachine;
import dev.blockvine.proto.internal.Hashes;
import dev.blockvine.runtime.internal.Workers;
import dev.blockvine.sync.internal.replica.Replica;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** A user's replicated application on one simulated peer, over all of its starts. */
final class Replicated<S> {
    private final SimulatedActor actor;
    private final Replication<S> replication;
    private @Nullable UserMachine<S> machine;
    private @Nullable Replica replica;

    Replicated(SimulatedActor actor, Replication<S> replication) {
        this.actor = actor;
        this.replication = replication;
    }

    /** For a new start of the peer. */
    Replica.Plan begin() {
        replica = null;
        machine = new UserMachine<>(
                replication,
                transaction -> !ByteString.copyFrom(transaction.data()).startsWith(Play.PROBE));
        return machine.plan();
    }

    void watch(PeerChannel channel) {
        replica = channel.replica().orElseThrow();
        channel.guests().setListener(new ChannelGuests.Listener() {
            @Override
            public void onHalted(String why) {
                throw new Breach(Breach.EQUAL_STATES, actor + " has halted, as " + why);
            }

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
    <T> Optional<Replicated<T>> as(Replication<T> asked) {
        return asked.equals(replication) ? Optional.of((Replicated<T>) this) : Optional.empty();
    }

    /** @param all at one height */
    static void checkEqual(List<Replicated<?>> all) {
        List<ByteString> hashes = all.stream().map(Replicated::hash).toList();
        for (int i = 1; i < all.size(); i++) {
            if (!hashes.get(i).equals(hashes.get(0))) {
                throw new Breach(
                        Breach.EQUAL_STATES,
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
