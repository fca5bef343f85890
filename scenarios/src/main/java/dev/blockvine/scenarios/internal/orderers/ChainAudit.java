package dev.blockvine.scenarios.internal.orderers;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.trust.internal.ChainTip;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.msp.Trust;
import dev.blockvine.trust.internal.provision.ChannelPlan;
import dev.blockvine.trust.internal.update.ConfigUpdates;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.random.RandomGenerator;
import org.hyperledger.fabric.protos.common.ConfigEnvelope;

/**
 * Checks every block that any orderer makes durable against the contract of an ordering service. All orderers must
 * agree, the chain must be unbroken and properly signed, and each transaction must have been submitted and appear only
 * once. Thread-safe.
 */
public final class ChainAudit {
    private final List<LedgerBlock> chain = new ArrayList<>();
    private final Set<ByteString> submitted = new HashSet<>();
    private final Map<ByteString, Long> ordered = new HashMap<>();
    private ChainTip tip;

    public ChainAudit(ByteString genesis, Trust trust) {
        try {
            chain.add(LedgerBlock.parse(genesis));
            tip = ChainTip.ofGenesis(chain.get(0), trust);
        } catch (InvalidDataException e) {
            throw new IllegalArgumentException(e);
        }
    }

    /** Returns the tip of the longest chain that any node has. */
    public synchronized ChainTip tip() {
        return tip;
    }

    public synchronized LedgerBlock block(long number) {
        return chain.get(Math.toIntExact(number));
    }

    public synchronized boolean isOrdered(ByteString envelope) {
        return ordered.containsKey(envelope);
    }

    public synchronized int orderedCount() {
        return ordered.size();
    }

    /**
     * Records a signed transaction as submitted, so that the audit lets it appear in the chain. Returns the same
     * transaction.
     */
    public synchronized ByteString allow(ByteString envelope) {
        submitted.add(envelope);
        return envelope;
    }

    /**
     * Returns a config update that applies {@code edit} to the newest configuration, signed by all of {@code admins}.
     * The caller still has to wrap it in an envelope.
     */
    public ByteString update(ChannelPlan.Edit edit, List<SigningIdentity> admins, RandomGenerator random) {
        ChannelConfig config = tip().config();
        ChannelPlan plan = new ChannelPlan(config);
        try {
            edit.apply(plan);
            return ConfigUpdates.write(config, plan.group(), admins, random);
        } catch (InvalidDataException e) {
            throw new IllegalArgumentException(e);
        }
    }

    public synchronized void onDurable(Object at, long number, ByteString bytes) {
        try {
            LedgerBlock block = LedgerBlock.parse(bytes);
            if (number < chain.size()) {
                if (!block(number).hash().equals(block.hash())) {
                    throw new AssertionError("Fork: " + at + " has another block " + number);
                }
                return;
            }
            tip = tip.verify(block);
            chain.add(block);
            List<ByteString> items = !block.isConfig()
                    ? block.items()
                    : List.of(Wire.parse(
                                    ConfigEnvelope.parser(),
                                    block.firstTransaction().data(),
                                    "it")
                            .getLastUpdate()
                            .toByteString());
            for (ByteString item : items) {
                if (!submitted.contains(item)) {
                    throw new AssertionError("Block " + number + " has a transaction that nobody submitted");
                }
                Long earlier = ordered.put(item, number);
                if (earlier != null) {
                    throw new AssertionError("Block " + number + " repeats a transaction of block " + earlier);
                }
            }
        } catch (InvalidDataException e) {
            throw new AssertionError("Block " + number + " of " + at + " does not verify: " + e.reason(), e);
        }
    }
}
