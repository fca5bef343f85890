package example.embedded;

import dev.blockvine.node.Blockvine;
import dev.blockvine.node.Channel;
import java.io.IOException;
import java.io.PrintStream;
import java.nio.file.Files;
import java.nio.file.Path;

/** Prints a channel's verified blocks until it is stopped. Its arguments are a {@code core.yaml} and a genesis block. */
public final class Follower {
    private Follower() {}

    public static void main(String[] args) throws IOException {
        if (args.length != 2) {
            System.err.println("Usage: Follower CORE_YAML GENESIS_BLOCK");
            System.exit(2);
        }
        follow(Path.of(args[0]), Path.of(args[1]), Long.MAX_VALUE, System.out);
    }

    /** Returns after that many blocks. */
    static void follow(Path coreYaml, Path genesis, long count, PrintStream out) throws IOException {
        try (Blockvine node = Blockvine.builder().settings(coreYaml).start()) {
            Channel channel = node.join(Files.readAllBytes(genesis)).join();
            channel.forEachBlock(0, block -> {
                        out.println("block " + block.number() + " has "
                                + block.transactions().size() + " transactions");
                        return block.number() + 1 < count;
                    })
                    .join();
        }
    }
}
