package dev.blockvine.ordering.internal;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.abort;

import com.google.protobuf.ByteString;
import com.google.protobuf.CodedOutputStream;
import dev.blockvine.bridge.internal.StatusException;
import dev.blockvine.proto.internal.Hashes;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.ParsedEnvelope;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.update.ConfigUpdates;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Base64;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.SplittableRandom;
import java.util.TreeMap;
import java.util.function.Consumer;
import org.hyperledger.fabric.protos.common.Config;
import org.hyperledger.fabric.protos.common.ConfigEnvelope;
import org.hyperledger.fabric.protos.common.ConfigGroup;
import org.hyperledger.fabric.protos.common.ConfigUpdate;
import org.hyperledger.fabric.protos.common.ConfigUpdateEnvelope;
import org.hyperledger.fabric.protos.common.HeaderType;
import org.junit.jupiter.api.Test;

/**
 * Checks that the orderer agrees with Fabric's verdicts on generated config updates, and makes the same configurations
 * from them.
 */
class UpdateAgreementTest {
    private static final List<JudgedChannel> CHANNELS =
            List.of(new JudgedChannel("etcdraft"), new JudgedChannel("BFT"));

    private record Case(JudgedChannel channel, ByteString genesis, ByteString update) {
        /** Returns the envelope of the config block that the update makes, or no bytes if the update is refused. */
        ByteString ordered(Consumer<String> onRefused) {
            try {
                ChannelConfig config = JudgedChannel.load(genesis);
                return new ProposalRules(config, 0)
                        .configItem(
                                JudgedChannel.admit(update, config),
                                data -> JudgedChannel.envelope(channel.orderer, HeaderType.CONFIG, data));
            } catch (InvalidDataException | StatusException refused) {
                onRefused.accept(refused.getMessage());
                return ByteString.EMPTY;
            }
        }
    }

    private static Case draw(long seed) throws Exception {
        OddBytes odd = new OddBytes(new SplittableRandom(seed));
        OddConfigs configs = new OddConfigs(odd);
        JudgedChannel channel = CHANNELS.get(odd.pick(0, 0, 1));
        ConfigGroup current = odd.random().nextInt(5) == 0 ? configs.withoutModPolicy(channel.group) : channel.group;
        if (odd.random().nextInt(5) == 0) {
            // Start from a configuration with an odd policy. The update is then checked against
            // that policy, if the channel loads at all.
            current = configs.withPolicy(current);
        }
        ConfigGroup wanted = configs.change(current);
        ByteString change;
        try {
            wanted = odd.random().nextInt(5) == 0 ? configs.change(wanted) : wanted;
        } catch (InvalidDataException | IndexOutOfBoundsException | IllegalArgumentException nothingToChange) {
            // Make only the first change, since it has removed or spoilt what the second would
            // change.
        }
        try {
            ChannelConfig config = JudgedChannel.load(channel.genesis(current));
            change = ConfigUpdateEnvelope.parseFrom(ConfigUpdates.write(config, wanted, List.of(), odd.random()))
                    .getConfigUpdate();
        } catch (InvalidDataException noChange) {
            change = ConfigUpdate.newBuilder()
                    .setChannelId("mychannel")
                    .setWriteSet(wanted)
                    .build()
                    .toByteString();
        }
        if (odd.random().nextInt(6) == 0) {
            // Append a second read set or write set. Protobuf merges it into the first, so the case
            // can alter a version at any level of those sets.
            ConfigGroup extra = OddConfigs.edit(
                    ConfigGroup.getDefaultInstance(),
                    odd.pick("", "Orderer", "Application/Org1MSP"),
                    group -> group.setVersion(odd.pick(0, 1, 2)));
            change = odd.sometimes(
                    3, change.concat(odd.wrap(odd.pick(2, 3, 3), odd.sometimes(2, extra.toByteString()))));
        }
        List<SigningIdentity> signers = new ArrayList<>(channel.admins);
        signers.removeIf(admin -> odd.random().nextInt(12) == 0);
        ConfigUpdateEnvelope.Builder signed =
                ConfigUpdateEnvelope.parseFrom(ConfigUpdates.sign(change, signers, odd.random())).toBuilder();
        signed.getSignaturesBuilderList()
                .forEach(each -> each.setSignature(odd.sometimes(25, each.getSignature()))
                        .setSignatureHeader(odd.sometimes(60, each.getSignatureHeader())));
        ByteString data = odd.sometimes(20, signed.build().toByteString());
        return new Case(
                channel,
                channel.genesis(current),
                JudgedChannel.envelope(channel.admins.get(0), HeaderType.CONFIG_UPDATE, data));
    }

    /** Returns the start of the SHA-256 of the configuration, encoded with its maps in key order. */
    private static String digestOf(ByteString configEnvelope) throws Exception {
        Config config = ConfigEnvelope.parseFrom(
                        ParsedEnvelope.parse(configEnvelope).data())
                .getConfig();
        byte[] encoded = new byte[config.getSerializedSize()];
        CodedOutputStream out = CodedOutputStream.newInstance(encoded);
        out.useDeterministicSerialization();
        config.writeTo(out);
        return Hashes.hex(Hashes.sha256(ByteString.copyFrom(encoded))).substring(0, 8);
    }

    /**
     * Each recorded line has the verdict of Fabric's orderer and the digest of the resulting configuration. A line may
     * add that configuration in Base64, and the reason why Fabric's peer refuses the config envelope that this orderer
     * made.
     */
    @Test
    void theOrdererMakesWhatFabricsDoesOrRefuses() throws Exception {
        Judgements fabric = Judgements.on("update");
        List<ByteString> records = new ArrayList<>();
        Map<String, Integer> tally = new TreeMap<>();
        Map<String, Integer> stricter = new TreeMap<>();
        List<String> faults = new ArrayList<>();
        for (int i = 0; i < fabric.count(); i++) {
            Case drawn = draw(fabric.first() + i);
            List<String> refusal = new ArrayList<>();
            ByteString ours = drawn.ordered(refusal::add);
            records.addAll(List.of(drawn.genesis, drawn.update, ours));
            String[] verdict =
                    fabric.cases() == null ? Arrays.copyOf(fabric.columns(i), 4) : new String[] {"no-channel"};
            if (verdict[0].equals("no-channel")) {
                continue;
            }
            tally.merge("Fabric " + verdict[0] + ", ours " + (ours.isEmpty() ? "refuses" : "takes"), 1, Integer::sum);
            if (verdict[0].equals("takes")) {
                refusal.forEach(reason -> stricter.merge(reason, 1, Integer::sum));
            }
            String seed = "seed " + (fabric.first() + i) + ": ";
            if (!ours.isEmpty() && !digestOf(ours).equals(verdict[1])) {
                faults.add(seed + "Fabric " + verdict[0] + " it, with the result \"" + verdict[1] + "\"");
            }
            if (!ours.isEmpty() && verdict[3] != null && !verdict[3].isEmpty()) {
                faults.add(seed + "Fabric's peer panics with " + verdict[3]);
            }
            if (verdict[2] != null && !verdict[2].isEmpty()) {
                follow(drawn, verdict[2]).ifPresent(fault -> faults.add(seed + fault));
            }
        }
        if (fabric.cases() != null) {
            fabric.write(records);
            abort("The cases have been written for Fabric to judge");
        }
        System.out.println(tally);
        stricter.forEach((reason, count) -> System.out.println(count + " refused here alone: " + reason));
        assertThat(faults).isEmpty();
        assertThat(tally.get("Fabric takes, ours takes")).isGreaterThan(fabric.count() / 10);
    }

    private static Optional<String> follow(Case drawn, String base64) {
        try {
            ChannelConfig config = JudgedChannel.load(drawn.channel.blockOf(
                    ByteString.copyFrom(Base64.getDecoder().decode(base64))));
            return config.refusals().stream().findFirst();
        } catch (InvalidDataException e) {
            return Optional.of("the follower halts, as " + e.reason());
        }
    }
}
