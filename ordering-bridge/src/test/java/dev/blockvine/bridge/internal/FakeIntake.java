package dev.blockvine.bridge.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.ledger.internal.BlockIntake;
import dev.blockvine.proto.internal.LedgerBlock;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.function.BiConsumer;
import java.util.function.Consumer;

/** Stands in for the commit path. It accepts the next block of the channel's true chain, and nothing else. */
final class FakeIntake implements BlockIntake {
    private final BridgeNet net;
    private final List<BiConsumer<LedgerBlock, Origin>> listeners = new ArrayList<>();
    private final List<Runnable> heldVerdicts = new ArrayList<>();
    private long next = 1;
    private boolean isDiskStalled;
    boolean halted;
    int refused;
    long bytesOffered;

    FakeIntake(BridgeNet net) {
        this.net = net;
    }

    /** Appends the channel's remaining blocks as if another protocol had brought them. */
    void receiveByGossip() {
        while (next < net.channel.height()) {
            offer(next, net.channel.block(next).bytes(), new Origin(Route.PUSH, "gossip"), verdict -> {});
        }
    }

    /**
     * Stalls or resumes the simulated disk. While it is stalled, blocks are appended to the chain, but their verdicts
     * are held back.
     */
    void setDiskStalled(boolean stalled) {
        isDiskStalled = stalled;
        if (!stalled) {
            heldVerdicts.forEach(net.runtime.loop()::execute);
            heldVerdicts.clear();
        }
    }

    void awaitAllBlocks(Duration limit) {
        net.sim.runUntil("the peer has every block", limit, () -> next == net.channel.height());
    }

    @Override
    public void offer(long number, ByteString block, Origin origin, Consumer<Verdict> onVerdict) {
        bytesOffered += block.size();
        Verdict verdict = judge(number, block);
        if (verdict == Verdict.COMMITTED) {
            next++;
            listeners.forEach(listener -> listener.accept(net.channel.block(number), origin));
        }
        refused += verdict == Verdict.REFUSED ? 1 : 0;
        heldVerdicts.add(() -> onVerdict.accept(verdict));
        setDiskStalled(isDiskStalled);
    }

    private Verdict judge(long number, ByteString block) {
        if (number != next) {
            return number < next ? Verdict.DUPLICATE : Verdict.DEFERRED;
        }
        return block.equals(net.channel.block(number).bytes()) ? Verdict.COMMITTED : Verdict.REFUSED;
    }

    @Override
    public long next() {
        return next;
    }

    @Override
    public boolean holds(long number) {
        return number < next;
    }

    @Override
    public boolean isCongested() {
        return false;
    }

    @Override
    public boolean isHalted() {
        return halted;
    }

    @Override
    public void addListener(BiConsumer<LedgerBlock, Origin> listener) {
        listeners.add(listener);
    }
}
