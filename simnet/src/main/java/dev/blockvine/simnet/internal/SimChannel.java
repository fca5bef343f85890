package dev.blockvine.simnet.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.ledger.internal.Ledger;
import dev.blockvine.ledger.internal.MemoryBlockStore;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.runtime.internal.ByteBudget;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.simulator.internal.Simulation;
import dev.blockvine.trust.internal.ChainTip;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.msp.Trust;
import dev.blockvine.trust.internal.provision.ChannelPlan;
import dev.blockvine.trust.internal.provision.SampleChain;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.LongStream;

/**
 * A channel whose blocks are ordered when the test says so. It holds the correct chain, so that a test can compare each
 * node's ledger with it.
 */
public final class SimChannel {
    private final Simulation simulation;
    private final Trust trust;
    private final SampleChain chain;
    private final List<Runnable> listeners = new ArrayList<>();

    SimChannel(Simulation simulation, Trust trust, SampleChain chain) {
        this.simulation = simulation;
        this.trust = trust;
        this.chain = chain;
    }

    public String name() {
        return config().channel();
    }

    /** Returns the newest configuration. */
    public ChannelConfig config() {
        return chain.tip().config();
    }

    /** Returns the chain, for adding unusual blocks. Call {@link #publish} after adding them. */
    public SampleChain chain() {
        return chain;
    }

    public long height() {
        return chain.tip().height();
    }

    public LedgerBlock block(long number) {
        return chain.block(number);
    }

    /** Returns the encoded blocks from {@code first} to the end of the chain. */
    public List<ByteString> blocksFrom(long first) {
        return LongStream.range(first, height())
                .mapToObj(number -> block(number).bytes())
                .toList();
    }

    /** Orders blocks, all at once. */
    public void order(int blocks, int bytesEach) {
        for (int i = 0; i < blocks; i++) {
            chain.add(bytesEach);
        }
        publish();
    }

    /** Orders blocks one at a time, and runs the simulation for {@code interval} after each. */
    public void orderEvery(Duration interval, int blocks, int bytesEach) {
        for (int i = 0; i < blocks; i++) {
            order(1, bytesEach);
            simulation.run(interval);
        }
    }

    /** Orders a config block. */
    public void reconfigure(ChannelPlan.Edit change) {
        chain.reconfigure(change);
        publish();
    }

    /** Tells the listeners, such as scripted orderers, that the chain has grown. */
    public void publish() {
        listeners.forEach(Runnable::run);
    }

    /** Runs {@code listener} at each {@link #publish}. */
    public void addListener(Runnable listener) {
        listeners.add(listener);
    }

    /**
     * Returns the {@link ChainTip} (the height, last hash and configuration) of a node that has the
     * first {@code height} blocks.
     */
    public ChainTip tipAt(long height) {
        try {
            ChainTip tip = ChainTip.ofGenesis(block(0), trust);
            while (tip.height() < height) {
                LedgerBlock next = block(tip.height());
                tip = tip.after(next, next.isConfig() ? ChannelConfig.of(next, trust) : tip.config());
            }
            return tip;
        } catch (InvalidDataException e) {
            throw new IllegalStateException("The channel's own chain is valid", e);
        }
    }

    /**
     * Makes a ledger in memory that has the first {@code height} blocks. Its cache of newly
     * appended blocks may hold up to {@code cacheBytes}.
     */
    public Ledger ledgerAt(long height, NodeRuntime runtime, long cacheBytes) {
        MemoryBlockStore store = new MemoryBlockStore();
        store.append(LongStream.range(0, height)
                .mapToObj(number -> block(number).bytes())
                .toList());
        return new Ledger(name(), store, block(height - 1).hash(), runtime, new ByteBudget(cacheBytes));
    }
}
