package dev.blockvine.trust.internal.provision;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.Randoms;
import dev.blockvine.trust.internal.BlockDraft;
import dev.blockvine.trust.internal.ChainTip;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.EnvelopeDraft;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.msp.Trust;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.random.RandomGenerator;
import java.util.stream.IntStream;
import org.hyperledger.fabric.protos.common.HeaderType;

/** Stands in for an ordering service in tests and benchmarks. It makes signed blocks for a channel on demand. */
public final class SampleChain {
    private final String channel;
    private final Trust trust;
    private final Instant now;
    private final RandomGenerator random;
    private final ChannelPlan plan;
    private final List<LedgerBlock> blocks = new ArrayList<>();
    private SigningIdentity orderer;
    private List<SigningIdentity> consenters = List.of();
    private ChainTip tip;

    /**
     * Makes the genesis block from the plan as it stands, as a Fabric-X block if {@code trust} says
     * that the channel is a Fabric-X channel.
     */
    public SampleChain(ChannelPlan plan, SigningIdentity orderer, Trust trust, Instant now, RandomGenerator random) {
        this.plan = plan;
        this.orderer = orderer;
        this.trust = trust;
        this.now = now;
        this.random = random;
        try {
            LedgerBlock planned = LedgerBlock.parse(plan.genesis(now, random));
            blocks.add(LedgerBlock.parse(
                    BlockDraft.of(0, ByteString.EMPTY, planned.items(), 0, trust.formOf(planned.channel()))
                            .seal(List.of())));
            tip = ChainTip.ofGenesis(blocks.get(0), trust);
        } catch (InvalidDataException e) {
            throw new IllegalArgumentException(e);
        }
        this.channel = tip.config().channel();
    }

    /** Lets another orderer sign from now on. */
    public void setOrderer(SigningIdentity orderer) {
        this.orderer = orderer;
    }

    /** Adds a config block that makes the signers the BFT consenters. All of them sign every later block. */
    public void signAsQuorum(List<SigningIdentity> signers) {
        reconfigure(next -> next.orderBy(
                "BFT",
                IntStream.range(0, signers.size())
                        .mapToObj(i -> ChannelPlan.consenter(
                                i + 1,
                                new Endpoint("consenter", i + 1),
                                signers.get(i).mspId(),
                                signers.get(i).identity().pem(),
                                ByteString.EMPTY))
                        .toList()));
        consenters = signers;
    }

    public ChainTip tip() {
        return tip;
    }

    public LedgerBlock block(long number) {
        return blocks.get(Math.toIntExact(number));
    }

    /** Adds a block of two filler transactions, which hold about {@code dataBytes} in total. */
    public LedgerBlock add(int dataBytes) {
        return add(List.of(filler(dataBytes / 2), filler(dataBytes / 2)));
    }

    public LedgerBlock add(List<ByteString> envelopes) {
        return append(draft(envelopes, false));
    }

    /** Changes the plan, and adds a config block with the changed configuration. */
    public LedgerBlock reconfigure(ChannelPlan.Edit change) {
        try {
            change.apply(plan);
        } catch (InvalidDataException e) {
            throw new IllegalArgumentException(e);
        }
        return append(configDraft(tip.config().sequence() + 1));
    }

    /**
     * Drafts a config block that holds the plan under the given sequence number, which need not be
     * the next one. The block is not added to the chain.
     */
    public BlockDraft configDraft(long sequence) {
        return draft(List.of(transaction(HeaderType.CONFIG, plan.configEnvelope(sequence), now)), true);
    }

    /** Signs a draft without adding it to the chain. */
    public ByteString seal(BlockDraft draft) {
        ByteString nonce = Randoms.bytes(EnvelopeDraft.NONCE_BYTES, random);
        return draft.seal(
                consenters.isEmpty()
                        ? List.of(draft.sign(orderer, nonce))
                        : IntStream.range(0, consenters.size())
                                .mapToObj(i -> draft.signAsConsenter(i + 1, consenters.get(i), nonce))
                                .toList());
    }

    public ByteString filler(int dataBytes) {
        return filler(dataBytes, now);
    }

    public ByteString filler(int dataBytes, Instant madeAt) {
        return transaction(HeaderType.MESSAGE, Randoms.bytes(dataBytes, random), madeAt);
    }

    private ByteString transaction(HeaderType type, ByteString data, Instant madeAt) {
        return EnvelopeDraft.of(orderer, type, channel, data, madeAt, ByteString.EMPTY, random)
                .sign();
    }

    private BlockDraft draft(List<ByteString> items, boolean isConfig) {
        return BlockDraft.after(tip, items, isConfig);
    }

    private LedgerBlock append(BlockDraft draft) {
        try {
            LedgerBlock block = LedgerBlock.parse(seal(draft));
            tip = tip.after(block, block.isConfig() ? ChannelConfig.of(block, trust) : tip.config());
            blocks.add(block);
            return block;
        } catch (InvalidDataException e) {
            throw new IllegalArgumentException(e);
        }
    }
}
