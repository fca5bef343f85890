package dev.blockvine.cli.internal.check;

import dev.blockvine.channel.internal.JoinBlocks;
import dev.blockvine.channel.internal.StorageSettings;
import dev.blockvine.ledger.internal.LedgerPeek;
import dev.blockvine.ledger.internal.LedgerScan;
import dev.blockvine.node.server.internal.SettingsOutline;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.runtime.internal.Disk;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.runtime.internal.live.FileDisk;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.msp.Trust;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;

/**
 * Finds the newest configuration of each channel, from the ledgers in a node's data folder and from the config blocks
 * that the operator gives.
 */
final class KnownChannels {
    private final Disk disk = new FileDisk();
    private final Map<String, ChannelConfig> newest = new TreeMap<>();
    private final SettingsOutline node;
    private final Trust trust;
    private final Findings findings;

    private interface Reader {
        void read(Path ledger) throws IOException, InvalidDataException;
    }

    private KnownChannels(SettingsOutline node, Trust trust, Findings findings) {
        this.node = node;
        this.trust = trust;
        this.findings = findings;
    }

    static List<ChannelConfig> of(SettingsOutline node, List<ChannelConfig> given, Trust trust, Findings findings) {
        KnownChannels known = new KnownChannels(node, trust, findings);
        given.forEach(known::add);
        Path joins = node.dataFolder().resolve(JoinBlocks.PLACE);
        known.readEach(joins, known::addJoinBlock);
        known.readEach(
                StorageSettings.standard(node.dataFolder().resolve(JoinBlocks.PLACE.getName(0)))
                        .channels(),
                known::addLedger);
        return List.copyOf(known.newest.values());
    }

    private void readEach(Path parent, Reader reader) {
        try {
            for (String name : disk.list(parent)) {
                read(parent.resolve(name), reader);
            }
        } catch (IOException e) {
            report(parent, e);
        }
    }

    private void read(Path folder, Reader reader) {
        try {
            if (Files.isDirectory(folder) && LedgerScan.isLedger(disk, folder)) {
                reader.read(folder);
            }
        } catch (IOException | InvalidDataException e) {
            report(folder, e);
        }
    }

    private void report(Path folder, Exception why) {
        findings.error(
                node.dataSetting(),
                "Cannot read " + folder + ": " + Text.cause(why),
                "Run this as the node's user, and look for damage with: blockvine verify " + folder);
    }

    private void addJoinBlock(Path ledger) throws IOException, InvalidDataException {
        LedgerScan.scan(disk, ledger, block -> add(ChannelConfig.of(LedgerBlock.parse(block), trust)));
    }

    private void addLedger(Path ledger) throws IOException, InvalidDataException {
        Optional<LedgerBlock> block = LedgerPeek.newestConfig(disk, ledger);
        if (block.isPresent()) {
            add(ChannelConfig.of(block.get(), trust));
        }
    }

    private void add(ChannelConfig config) {
        newest.merge(config.channel(), config, (a, b) -> a.sequence() >= b.sequence() ? a : b);
    }
}
