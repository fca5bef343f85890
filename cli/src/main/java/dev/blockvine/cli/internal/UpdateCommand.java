package dev.blockvine.cli.internal;

import static java.time.Duration.ofMinutes;

import com.google.protobuf.ByteString;
import dev.blockvine.bridge.internal.SeekInfos;
import dev.blockvine.localnet.internal.NetworkFolder;
import dev.blockvine.node.server.internal.client.BlockReader;
import dev.blockvine.node.server.internal.client.NodeClient;
import dev.blockvine.node.server.internal.client.Submitter;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.files.MspFolder;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.provision.ChannelPlan;
import java.io.IOException;
import java.io.PrintWriter;
import java.nio.file.Path;
import java.time.Duration;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.hyperledger.fabric.protos.common.ConfigEnvelope;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/**
 * The base class of commands that change a channel's configuration. It reads the newest configuration, edits it, signs
 * the difference as the admins, submits it and waits for the config block.
 */
abstract class UpdateCommand extends Subcommand {
    private static final Duration TIMEOUT = ofMinutes(1);

    @Mixin
    private NodeOptions target;

    @Option(names = "--channel", paramLabel = "NAME", description = "Needed if the node is on several.")
    private @Nullable String channel;

    @Option(
            names = "--admin",
            paramLabel = "MSPID=FOLDER",
            description =
                    "An admin's MSP folder, to sign with. May be repeated (default: with DIR, every organisation's Admin).")
    private Map<String, Path> admins = new LinkedHashMap<>();

    abstract void edit(ChannelPlan plan, ChannelConfig current) throws InvalidDataException;

    @Override
    final void run(PrintWriter out) throws IOException {
        try (NodeOptions.Reached node = target.reach()) {
            NodeClient client = node.client();
            LedgerBlock newest = client.block(node.channel(channel), SeekInfos.NEWEST);
            ChannelConfig current = client.configAt(newest);
            ChannelPlan plan = new ChannelPlan(current);
            edit(plan, current);
            ByteString update = client.update(current, plan.group(), signers(current));
            try (Submitter submitter = client.submitter(newest);
                    BlockReader blocks =
                            client.read(current.channel(), SeekInfos.at(newest.number() + 1), SeekInfos.NEVER)) {
                submitter.submit(List.of(update));
                out.println(
                        "Block " + awaitConfigBlock(blocks, update) + " of " + current.channel() + " has the change.");
            }
        } catch (InvalidDataException e) {
            throw new IOException("The update was not sent: " + e.reason() + ".", e);
        }
    }

    private static long awaitConfigBlock(BlockReader blocks, ByteString update) throws IOException {
        LedgerBlock block;
        try {
            do {
                block = blocks.next(TIMEOUT).orElseThrow(() -> new IOException("the node ended the stream"));
            } while (!block.isConfig());
        } catch (IOException e) {
            throw new IOException(
                    "The update was accepted, but its block was not seen: " + Text.cause(e)
                            + ". Look with another node: blockvine tail",
                    e);
        }
        if (!ConfigEnvelope.parseFrom(block.firstTransaction().data())
                .getLastUpdate()
                .toByteString()
                .equals(update)) {
            throw new IOException("Another update came first, in block " + block.number()
                    + ". Look whether this one followed, and if not run the command again.");
        }
        return block.number();
    }

    /**
     * Returns the admins who sign the update. Without {@code --admin}, these are the admins in the network's folder
     * whose organisations are on the channel. Other organisations are left out because the first signer also submits
     * the update, and so must be allowed to write.
     */
    private List<SigningIdentity> signers(ChannelConfig current) {
        Map<String, Path> folders = new LinkedHashMap<>(admins);
        if (admins.isEmpty()) {
            target.network()
                    .ifPresent(network -> network.nodes().stream()
                            .map(network::read)
                            .filter(node -> current.ordererOrgs().containsKey(node.mspId())
                                    || current.applicationOrgs().containsKey(node.mspId()))
                            .forEach(node -> NetworkFolder.adminBeside(node)
                                    .ifPresent(home -> folders.put(node.mspId(), home.resolve("msp")))));
        }
        if (folders.isEmpty()) {
            throw new SetupException(
                    "Nobody is there to sign the update",
                    "Give --admin MSPID=FOLDER for each admin whom the channel's policy needs");
        }
        return folders.entrySet().stream()
                .map(admin -> new MspFolder(admin.getValue(), "--admin")
                        .signer(admin.getKey(), admin.getValue().resolve("keystore"), current.trust()))
                .toList();
    }
}
