package dev.blockvine.it.internal;

import dev.blockvine.trust.internal.RaftConfig;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.io.CleanupMode;
import org.junit.jupiter.api.io.TempDir;

/** Runs the tests of {@link ConsensusContract} on three Raft orderers, as processes that crash by {@code kill -9}. */
class RaftProcessesTest extends ConsensusContract {
    private static LiveRig rig;

    @BeforeAll
    static void start(@TempDir(cleanup = CleanupMode.ON_SUCCESS) Path folder) throws IOException {
        rig = new LiveRig(LiveRig.write(folder, "mychannel", LiveRig.ordering(RaftConfig.TYPE, 3, List.of())), true);
        rig.start(rig.all());
        rig.order(1, 10, 0, rig.all());
    }

    @AfterAll
    static void stop() {
        rig.close();
    }

    @Override
    OrderingRig rig() {
        return rig;
    }
}
