package dev.blockvine.scenarios.internal.fuzz;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.simnet.internal.SimMember;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.simnet.internal.SimOrg;
import dev.blockvine.trust.internal.BlockSignatures;
import dev.blockvine.trust.internal.ChainTip;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.ConfigKeys;
import dev.blockvine.trust.internal.OrderingConfig;
import dev.blockvine.trust.internal.provision.ChannelPlan;
import dev.blockvine.trust.internal.provision.SampleChain;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.hyperledger.fabric.protos.common.Config;
import org.hyperledger.fabric.protos.common.ConfigGroup;
import org.hyperledger.fabric.protos.common.ConfigPolicy;
import org.hyperledger.fabric.protos.common.Policy;

/** The fuzz targets for the parsers of blocks and their contents. */
final class ParserTargets {
    private ParserTargets() {}

    private abstract static class OnChain implements FuzzTarget {
        final SimNet net = new SimNet(1);
        final List<SimMember> orderers = net.addOrderers(2);
        final SimOrg org = net.addOrg("org1", 1);
        final SampleChain chain = net.addChannel("mychannel", org).chain();
        final ChainTip tip = chain.tip();

        @Override
        public void take(ByteString input) {
            try {
                parse(input);
            } catch (InvalidDataException refused) {
                assertThat(refused.reason()).isNotEmpty();
            }
        }

        abstract void parse(ByteString input) throws InvalidDataException;
    }

    static final class Blocks extends OnChain {
        private final LedgerBlock genuine = chain.add(List.of(chain.filler(10), chain.filler(20)));

        @Override
        public List<ByteString> seeds() {
            return List.of(genuine.bytes(), chain.block(0).bytes());
        }

        @Override
        void parse(ByteString input) throws InvalidDataException {
            LedgerBlock block = LedgerBlock.parse(input);
            assertThat(LedgerBlock.parse(block.bytes()).bytes()).isEqualTo(block.bytes());
            assertThat(block.readableTransactions()).isNotEmpty();
            tip.verify(block);
            assertThat(block.items()).as("only the genuine block verifies").isEqualTo(genuine.items());
        }
    }

    static final class Configs extends OnChain {
        @Override
        public List<ByteString> seeds() {
            ChannelPlan bft = new ChannelPlan(tip.config());
            bft.orderBy("BFT", List.of(net.consenter(1, orderers.get(0).name())));
            return List.of(
                    tip.config().message().toByteString(),
                    Config.newBuilder().setChannelGroup(bft.group()).build().toByteString());
        }

        @Override
        void parse(ByteString input) throws InvalidDataException {
            ChannelConfig config = tip.config().with(Wire.parse(Config.parser(), input, "it"));
            config.ordering().blocksPerMessage();
            config.authorise(org.member(0).signer().identity(), config.policyFor("event/Block"));
        }
    }

    /** Fuzzes the policy that validates a channel's blocks. */
    static final class Policies extends OnChain {
        private final LedgerBlock block = chain.add(10);
        private final ConfigGroup root = tip.config().message().getChannelGroup();
        private final ConfigGroup ordering = root.getGroupsOrThrow(ConfigKeys.ORDERER);

        @Override
        public List<ByteString> seeds() {
            return Stream.concat(
                            Stream.of(ordering, ordering.getGroupsOrThrow("ordering"))
                                    .flatMap(group -> group.getPoliciesMap().values().stream())
                                    .map(ConfigPolicy::getPolicy),
                            Stream.of(OrderingConfig.validationPolicy(IntStream.of(1, 2)
                                    .mapToObj(id -> net.consenter(
                                            id, orderers.get(id - 1).name()))
                                    .toList())))
                    .map(Policy::toByteString)
                    .toList();
        }

        @Override
        void parse(ByteString input) throws InvalidDataException {
            ConfigPolicy policy = ConfigPolicy.newBuilder()
                    .setPolicy(Wire.parse(Policy.parser(), input, "it"))
                    .build();
            ConfigGroup.Builder changed = root.toBuilder()
                    .putGroups(
                            ConfigKeys.ORDERER,
                            ordering.toBuilder()
                                    .putPolicies("BlockValidation", policy)
                                    .build());
            BlockSignatures.check(
                    block,
                    tip.config()
                            .with(Config.newBuilder().setChannelGroup(changed).build()));
        }
    }
}
