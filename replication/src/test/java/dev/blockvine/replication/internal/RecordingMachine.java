package dev.blockvine.replication.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.LedgerBlock;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;

/** An application whose state is some filler bytes, followed by the number of each block that it has applied. */
final class RecordingMachine implements StateMachine {
    private final ByteString filler;
    private ByteString state;

    /**
     * The number of a block at which {@link #apply} throws once, after it has already changed the state, or -1 for
     * none.
     */
    long failsOnceAt = -1;

    /**
     * The number of a block that the machine applies wrongly, so that its state differs from other nodes' states, or -1
     * for none.
     */
    long divergesAt = -1;

    /** How many blocks this instance has been given to apply. */
    int applyCalls;

    RecordingMachine(int fillerBytes) {
        byte[] bytes = new byte[fillerBytes];
        new Random(1).nextBytes(bytes);
        this.filler = ByteString.copyFrom(bytes);
        this.state = filler;
    }

    ByteString state() {
        return state;
    }

    /** Returns the numbers of the blocks that make up the state, in the order in which they were applied. */
    List<Long> applied() {
        return IntStream.range(filler.size(), state.size())
                .mapToObj(i -> (long) state.byteAt(i))
                .toList();
    }

    @Override
    public void reset() {
        state = filler;
    }

    @Override
    public void restore(InputStream snapshot) throws IOException {
        state = ByteString.readFrom(snapshot);
    }

    @Override
    public void apply(LedgerBlock block) throws IOException {
        applyCalls++;
        state = state.concat(
                ByteString.copyFrom(new byte[] {(byte) (block.number() == divergesAt ? 0 : block.number())}));
        if (block.number() == failsOnceAt) {
            failsOnceAt = -1;
            throw new IOException("a planted failure");
        }
    }

    @Override
    public void snapshot(OutputStream out) throws IOException {
        state.writeTo(out);
    }
}
