package dev.blockvine.cli.internal;

import dev.blockvine.bridge.internal.SeekInfos;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.wire.ChannelStatus;
import java.io.IOException;
import java.io.PrintWriter;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

@Command(
        name = "channel",
        description = "Lists and joins channels, and changes their configuration.",
        synopsisSubcommandLabel = "COMMAND",
        footer = {"%nExamples:", "  blockvine channel list net", "  blockvine channel batch net --count 100"},
        subcommands = {
            ChannelCommand.ListChannels.class,
            JoinCommand.class,
            ChannelCommand.FetchConfig.class,
            UpdateCommands.Batch.class,
            UpdateCommands.Anchors.class,
            UpdateCommands.Revoke.class,
            UpdateCommands.AddOrg.class,
            UpdateCommands.RemoveOrg.class,
            UpdateCommands.AddConsenter.class,
            UpdateCommands.UpdateConsenter.class,
            UpdateCommands.RemoveConsenter.class
        })
final class ChannelCommand {
    private ChannelCommand() {}

    @Command(
            name = "list",
            description = "Lists a node's channels.",
            footer = "%nExample: blockvine channel list net --node orderer0")
    static final class ListChannels extends Subcommand {
        @Mixin
        private NodeOptions target;

        @Option(names = "--json", description = "Prints one JSON array.")
        private boolean json;

        @Override
        void run(PrintWriter out) throws IOException {
            try (NodeOptions.Reached node = target.reach()) {
                Table table = new Table("CHANNEL", "HEIGHT", "ROLE");
                List<Object> channels = new ArrayList<>();
                for (ChannelStatus channel : node.status().getChannelsList()) {
                    table.add(channel.getName(), channel.getHeight(), channel.getRole());
                    channels.add(Json.object(
                            "name", channel.getName(), "height", channel.getHeight(), "role", channel.getRole()));
                }
                if (json) {
                    Json.print(out, channels);
                } else {
                    table.print(out, "");
                }
            }
        }
    }

    @Command(
            name = "config-block",
            description = "Saves a channel's newest config block, with which a new orderer joins.",
            footer = "%nExample: blockvine channel config-block net --out config.block")
    static final class FetchConfig extends Subcommand {
        @Mixin
        private NodeOptions target;

        @Option(names = "--channel", paramLabel = "NAME", description = "Needed if the node is on several.")
        private @Nullable String channel;

        @Option(names = "--out", required = true, paramLabel = "FILE", description = "The file to write.")
        private Path file;

        @Override
        void run(PrintWriter out) throws IOException {
            try (NodeOptions.Reached node = target.reach()) {
                String name = node.channel(channel);
                LedgerBlock block = node.client()
                        .block(
                                name,
                                SeekInfos.at(node.client()
                                        .block(name, SeekInfos.NEWEST)
                                        .lastConfig()));
                Files.write(file, block.bytes().toByteArray());
                out.println("Wrote block " + block.number() + " of " + name + " to " + file + ".");
            }
        }
    }
}
