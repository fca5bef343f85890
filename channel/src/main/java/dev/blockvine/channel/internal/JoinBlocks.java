package dev.blockvine.channel.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.ledger.internal.FileBlockStore;
import dev.blockvine.ledger.internal.LedgerStore;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.runtime.internal.Disk;
import dev.blockvine.trust.internal.ChainTip;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.msp.Trust;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.SortedMap;
import java.util.TreeMap;

/**
 * Stores an orderer's join blocks, which are the config blocks that an operator gave it in order to join channels.
 * Genesis blocks are not stored here. Each join block is kept as a ledger of one block, so that an orderer which
 * restarts while it fetches the chain still knows which block it has to reach. The methods that save and load wait on
 * the disk.
 */
public final class JoinBlocks {
    /**
     * The last two names in the path of the folder that holds the join blocks. Each ledger in that folder holds one
     * join block, and is not a channel's chain.
     */
    public static final Path PLACE = Path.of("blockvine", "joins");

    private final Disk disk;
    private final Path folder;
    private final Trust trust;

    public JoinBlocks(Disk disk, StorageSettings storage, Trust trust) {
        this.disk = disk;
        this.folder = storage.folder().resolve(PLACE.getFileName());
        this.trust = trust;
    }

    /**
     * Checks that the bytes are a well-formed config block. The operator who supplies the block vouches that it is
     * genuine.
     */
    public static LedgerBlock check(ByteString bytes, Trust trust) throws InvalidDataException {
        LedgerBlock block = LedgerBlock.parse(bytes);
        ChainTip.ofTrusted(block, trust);
        return block;
    }

    /**
     * Saves a join block and returns its join point. If the channel already has a join block, the earlier block is kept
     * and its join point is returned.
     */
    public JoinPoint save(LedgerBlock block) throws IOException, InvalidDataException {
        try (LedgerStore store = open(block.channel())) {
            if (store.height() == 0) {
                store.append(List.of(block.bytes()));
            }
            return pointOf(store);
        }
    }

    public SortedMap<String, JoinPoint> load() throws IOException, InvalidDataException {
        SortedMap<String, JoinPoint> points = new TreeMap<>();
        for (String channel :
                disk.list(folder).stream().filter(name -> !name.startsWith(".")).toList()) {
            try (LedgerStore store = open(channel)) {
                if (store.height() > 0) {
                    points.put(channel, pointOf(store));
                }
            }
        }
        return points;
    }

    private JoinPoint pointOf(LedgerStore store) throws IOException, InvalidDataException {
        LedgerBlock block = LedgerBlock.parse(store.read(0));
        return new JoinPoint(block.number(), block.hash(), ChannelConfig.of(block, trust));
    }

    private LedgerStore open(String channel) throws IOException {
        return FileBlockStore.open(
                disk, folder.resolve(channel), FileBlockStore.DEFAULT_SEGMENT_BYTES, FileBlockStore.DamagedTail.REFUSE);
    }
}
