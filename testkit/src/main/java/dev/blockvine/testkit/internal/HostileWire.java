package dev.blockvine.testkit.internal;

import static dev.blockvine.testkit.internal.CarriedBlocks.parse;

import com.google.protobuf.ByteString;
import dev.blockvine.gossip.internal.PkiId;
import dev.blockvine.gossip.internal.SignedMessage;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.MetadataSlots;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.proto.internal.wire.RelayMessage;
import dev.blockvine.simulator.internal.Host;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import java.time.Duration;
import java.util.List;
import java.util.function.LongSupplier;
import java.util.function.UnaryOperator;
import java.util.random.RandomGenerator;
import org.hyperledger.fabric.protos.common.Block;
import org.hyperledger.fabric.protos.common.Metadata;
import org.hyperledger.fabric.protos.common.MetadataSignature;
import org.hyperledger.fabric.protos.gossip.GossipMessage;

/**
 * Falsifies a hostile node's traffic in ways that aim to keep signatures valid. It changes how messages are encoded,
 * which height the node announces, and how fast blocks are sent.
 */
public final class HostileWire {
    private HostileWire() {}

    /**
     * Changes the bytes of each message with probability {@code share}. If a chosen message carries a block, then half
     * of the time the change is made in the block's signatures.
     */
    public static Host.Meddler mangle(double share, RandomGenerator random) {
        Mangler mangler = new Mangler();
        Host.Meddler inSignatures = blocks(block -> block.toBuilder()
                .setMetadata(block.getMetadata().toBuilder()
                        .setMetadata(MetadataSlots.SIGNATURES, mangler.mangle(signaturesOf(block), random)))
                .build());
        return sent -> {
            if (sent.message().size() < 4096) {
                mangler.remember(sent.message(), random);
            }
            if (random.nextDouble() >= share) {
                return List.of(sent.message());
            }
            return random.nextBoolean() && CarriedBlocks.in(sent).isPresent()
                    ? inSignatures.pass(sent)
                    : List.of(mangler.mangle(sent.message(), random));
        };
    }

    /**
     * Re-cuts each block, which means moving a boundary inside its signed bytes. A block's signature covers the
     * metadata's value followed by the signature's header, with no lengths. So moving all or the end of the value into
     * each header leaves the signatures valid. This method also writes an arbitrary earlier block number into the
     * unsigned metadata that names the last config block.
     */
    public static Host.Meddler recut(RandomGenerator random) {
        return blocks(block -> {
            Metadata slot = parse(Metadata.parser(), signaturesOf(block)).orElse(Metadata.getDefaultInstance());
            int cut = random.nextInt(4) == 0 ? random.nextInt(slot.getValue().size() + 1) : 0;
            long lastConfig = random.nextBoolean()
                    ? 0
                    : random.nextLong(Math.max(1, block.getHeader().getNumber()));
            return block.toBuilder()
                    .setMetadata(MetadataSlots.of(cutAt(cut, slot), lastConfig))
                    .build();
        });
    }

    /**
     * Leaves the first {@code cut} bytes of the signed value in place, and puts the rest in front of each signature's
     * header.
     */
    public static Metadata cutAt(int cut, Metadata slot) {
        ByteString moved = slot.getValue().substring(cut);
        Metadata.Builder recut = slot.toBuilder().setValue(slot.getValue().substring(0, cut));
        for (MetadataSignature.Builder signature : recut.getSignaturesBuilderList()) {
            if (signature.getSignatureHeader().isEmpty()) {
                signature.setIdentifierHeader(moved.concat(signature.getIdentifierHeader()));
            } else {
                signature.setSignatureHeader(moved.concat(signature.getSignatureHeader()));
            }
        }
        return recut.build();
    }

    /** Applies {@code change} to each whole block that the node sends. */
    public static Host.Meddler blocks(UnaryOperator<Block> change) {
        return sent -> List.of(CarriedBlocks.in(sent)
                .flatMap(bytes -> parse(Block.parser(), bytes))
                .filter(block -> block.hasHeader() && block.getMetadata().getMetadataCount() > 0)
                .map(block -> CarriedBlocks.replace(sent, change.apply(block).toByteString()))
                .orElse(sent.message()));
    }

    /**
     * Replaces the height that a peer announces to its relay neighbours and in its own StateInfo, the gossip message
     * that describes a peer's state on a channel.
     */
    public static Host.Meddler claim(LongSupplier height, SigningIdentity signer) {
        return sent -> List.of(
                switch (sent.method()) {
                    case Methods.RELAY ->
                        parse(RelayMessage.parser(), sent)
                                .filter(message -> message.hasHave() || message.hasTold())
                                .map(message -> claimIn(message, height.getAsLong(), signer))
                                .orElse(sent.message());
                    case Methods.GOSSIP -> claimIn(sent.message(), height.getAsLong(), signer);
                    default -> sent.message();
                });
    }

    /** Sends every message that carries blocks at the given rate. */
    public static Host.Pacer trickle(long bitsPerSecond) {
        return sent -> CarriedBlocks.areIn(sent) ? new Host.Pace(Duration.ZERO, bitsPerSecond) : Host.Pace.FULL;
    }

    private static ByteString signaturesOf(Block block) {
        return block.getMetadata().getMetadata(MetadataSlots.SIGNATURES);
    }

    private static ByteString claimIn(RelayMessage message, long height, SigningIdentity signer) {
        RelayMessage.Builder lie = message.toBuilder();
        if (message.hasHave()) {
            lie.getHaveBuilder().setHeight(height);
        } else {
            lie.getToldBuilder()
                    .clearEnvelopes()
                    .addAllEnvelopes(message.getTold().getEnvelopesList().stream()
                            .map(envelope -> claimIn(envelope, height, signer))
                            .toList());
        }
        return lie.build().toByteString();
    }

    private static ByteString claimIn(ByteString envelope, long height, SigningIdentity signer) {
        try {
            GossipMessage message = SignedMessage.parse(envelope).content();
            if (!message.hasStateInfo()
                    || !message.getStateInfo()
                            .getPkiId()
                            .equals(PkiId.of(signer.identity()).bytes())) {
                return envelope;
            }
            GossipMessage.Builder lie = message.toBuilder();
            lie.getStateInfoBuilder().getPropertiesBuilder().setLedgerHeight(height);
            return SignedMessage.sign(lie.build(), signer).bytes();
        } catch (InvalidDataException garbledAlready) {
            return envelope;
        }
    }
}
