package dev.blockvine.scenarios.internal.replication;

import static org.assertj.core.api.Assertions.assertThat;

import dev.blockvine.node.Application;
import dev.blockvine.node.CheckpointPolicy;
import dev.blockvine.node.Codec;
import dev.blockvine.node.Replication;
import dev.blockvine.node.Transaction;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.util.Arrays;
import java.util.SplittableRandom;

/**
 * An application whose state shows any transaction that is missed, repeated or out of order. Its snapshots are padded
 * to a chosen size.
 */
public class Tally implements Application<Tally.State>, Codec<Tally.State> {
    private final int paddingBytes;

    public record State(long count, long digest) {}

    public Tally(int paddingBytes) {
        this.paddingBytes = paddingBytes;
    }

    public Replication<State> every(int blocks, CheckpointPolicy policy) {
        return Replication.of("tally", this, this).withInterval(blocks).withCheckpoints(policy);
    }

    @Override
    public State initialState() {
        return new State(0, 0);
    }

    @Override
    public State apply(State state, Transaction transaction) throws IOException {
        return new State(state.count + 1, state.digest * 1_000_003 + Arrays.hashCode(transaction.data()));
    }

    /**
     * Writes a snapshot that begins with the padding. The padding never changes, just as most of a real state does not
     * change between snapshots.
     */
    @Override
    public void write(State state, OutputStream out) throws IOException {
        DataOutputStream data = new DataOutputStream(out);
        data.write(padding());
        data.writeLong(state.count);
        data.writeLong(state.digest);
    }

    @Override
    public State read(InputStream in) throws IOException {
        DataInputStream data = new DataInputStream(in);
        assertThat(Arrays.equals(data.readNBytes(paddingBytes), padding()))
                .as("the padding is whole")
                .isTrue();
        return new State(data.readLong(), data.readLong());
    }

    private byte[] padding() {
        byte[] padding = new byte[paddingBytes];
        new SplittableRandom(1).nextBytes(padding);
        return padding;
    }
}
