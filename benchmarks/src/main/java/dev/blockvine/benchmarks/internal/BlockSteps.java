package dev.blockvine.benchmarks.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.gossip.internal.BlockMessages;
import dev.blockvine.ledger.internal.FileBlockStore;
import dev.blockvine.ledger.internal.LedgerStore;
import dev.blockvine.localnet.internal.NetworkPlan;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.relay.internal.BlockManifest;
import dev.blockvine.runtime.internal.live.FileDisk;
import dev.blockvine.trust.internal.ChainTip;
import dev.blockvine.trust.internal.crypto.RealSignatures;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.msp.Trust;
import dev.blockvine.trust.internal.provision.ChannelPlan;
import dev.blockvine.trust.internal.provision.KeyType;
import dev.blockvine.trust.internal.provision.Organisation;
import dev.blockvine.trust.internal.provision.SampleChain;
import java.io.IOException;
import java.nio.file.Files;
import java.time.Instant;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.TimeUnit;
import java.util.random.RandomGenerator;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.BenchmarkMode;
import org.openjdk.jmh.annotations.Fork;
import org.openjdk.jmh.annotations.Measurement;
import org.openjdk.jmh.annotations.Mode;
import org.openjdk.jmh.annotations.OutputTimeUnit;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.TearDown;
import org.openjdk.jmh.annotations.Warmup;

/** Times each step that a node takes with a block, using JMH. */
@State(Scope.Benchmark)
@BenchmarkMode(Mode.AverageTime)
@OutputTimeUnit(TimeUnit.MICROSECONDS)
@Fork(1)
@Warmup(iterations = 2, time = 1)
@Measurement(iterations = 3, time = 1)
@SuppressWarnings("NullAway.Init")
public class BlockSteps {
    @Param({"10000", "2000000"})
    public int bytes;

    private SigningIdentity signer;
    private ChainTip tip;
    private LedgerBlock block;
    private LedgerStore store;

    @Setup
    public void makeBlock() throws IOException {
        Trust trust = new Trust(RealSignatures.fastest());
        RandomGenerator random = new SplittableRandom(1);
        Organisation org = Organisation.create("ordering", "ordering", KeyType.ECDSA_P256, Instant.now(), random);
        ChannelPlan plan = new ChannelPlan(NetworkPlan.DEFAULT_CHANNEL);
        plan.putOrdererOrg(org.definition(), List.of());
        signer = org.enrol("orderer", Organisation.ORDERER, trust);
        SampleChain chain = new SampleChain(plan, signer, trust, Instant.now(), random);
        tip = chain.tip();
        block = chain.add(bytes);
        store = FileBlockStore.open(
                new FileDisk(),
                Files.createTempDirectory("ledger"),
                FileBlockStore.DEFAULT_SEGMENT_BYTES,
                FileBlockStore.DamagedTail.REFUSE);
        store.append(List.of(block.bytes()));
    }

    @TearDown
    public void close() throws IOException {
        store.close();
    }

    /** Times parsing a block and checking its data hash, its structure and one signature. */
    @Benchmark
    public ChainTip verify() throws InvalidDataException {
        return tip.verify(LedgerBlock.parse(block.bytes()));
    }

    @Benchmark
    public ByteString encodePush() {
        return BlockMessages.data(NetworkPlan.DEFAULT_CHANNEL, 1, block.bytes());
    }

    @Benchmark
    public BlockManifest signManifest() throws InvalidDataException {
        return BlockManifest.sign(block, BlockManifest.dataOf(block.bytes()), 1000, signer);
    }

    /** Times appending one block, including an fsync for that block alone. */
    @Benchmark
    public void append() throws IOException {
        store.append(List.of(block.bytes()));
    }

    @Benchmark
    public ByteString read() throws IOException {
        return store.read(0);
    }
}
