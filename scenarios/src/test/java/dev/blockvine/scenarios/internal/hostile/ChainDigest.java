package dev.blockvine.scenarios.internal.hostile;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.replication.internal.ApplicationRunner;
import dev.blockvine.replication.internal.CheckpointQuorum;
import dev.blockvine.replication.internal.ReplicationSettings;
import dev.blockvine.replication.internal.StateMachine;
import dev.blockvine.scenarios.internal.peers.TestChannel;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.time.Duration;

/** An application whose state is a hash of every block so far. */
final class ChainDigest implements StateMachine {
    static final String NAME = "digest";
    static final int INTERVAL = 10;

    long last;
    long digest;
    int paddingBytes;

    ApplicationRunner.Plan plan(int signers, Duration joinTimeout) {
        return new ApplicationRunner.Plan(
                this, new ReplicationSettings(NAME, INTERVAL, CheckpointQuorum.peers(signers), false, joinTimeout));
    }

    /** Returns true if the state equals the state that results from applying the channel's true blocks. */
    boolean isTrueOf(TestChannel channel) {
        ChainDigest model = new ChainDigest();
        for (long number = 1; number <= last; number++) {
            model.apply(channel.chain().block(number));
        }
        return model.digest == digest;
    }

    static ByteString snapshotOf(long last, long digest) {
        return ByteString.copyFrom(
                ByteBuffer.allocate(16).putLong(last).putLong(digest).flip());
    }

    @Override
    public void reset() {
        last = 0;
        digest = 0;
    }

    @Override
    public void restore(InputStream in) throws IOException {
        DataInputStream data = new DataInputStream(in);
        last = data.readLong();
        digest = data.readLong();
    }

    @Override
    public void apply(LedgerBlock block) {
        last = block.number();
        digest = 31 * digest + block.hash().asReadOnlyByteBuffer().getLong();
    }

    @Override
    public void snapshot(OutputStream out) throws IOException {
        DataOutputStream data = new DataOutputStream(out);
        snapshotOf(last, digest).writeTo(data);
        data.write(new byte[paddingBytes]);
    }
}
