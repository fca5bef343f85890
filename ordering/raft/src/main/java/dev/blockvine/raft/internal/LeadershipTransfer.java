package dev.blockvine.raft.internal;

import java.io.IOException;
import java.util.Comparator;
import java.util.Optional;
import java.util.Set;
import org.apache.ratis.proto.RaftProtos.CommitInfoProto;
import org.apache.ratis.proto.RaftProtos.LogEntryProto;
import org.apache.ratis.protocol.RaftPeerId;
import org.apache.ratis.server.RaftServer;
import org.apache.ratis.util.function.CheckedFunction;
import org.jspecify.annotations.Nullable;

/**
 * Decides which Raft follower (a consenter that does not lead) succeeds a leader that is stopping,
 * and when that successor may start its election.
 */
final class LeadershipTransfer {
    private LeadershipTransfer() {}

    /**
     * Returns the reachable follower with the highest commit index. Unreachable followers are skipped because, while
     * nothing is being ordered, a follower that is down can have the highest index.
     */
    static Optional<RaftPeerId> successor(RaftServer.Division leader, Set<String> unreachable) {
        return leader.getCommitInfos().stream()
                .sorted(Comparator.comparingLong(CommitInfoProto::getCommitIndex)
                        .reversed())
                .map(info -> RaftPeerId.valueOf(info.getServer().getId()))
                .filter(id -> !id.equals(leader.getId()) && !unreachable.contains(RatisValues.addressOf(id)))
                .findFirst();
    }

    /**
     * Returns true if the leader will append nothing after the entry at {@code last}, so that the
     * successor may start its election.
     *
     * <p>During a leadership transfer Ratis accepts no new records. But when entries commit, it
     * still appends a metadata entry that holds the new commit index. A successor that lacked the
     * last such entry would depose the leader by starting an election, and then lose that election
     * because its log is shorter.
     */
    static boolean endsAt(CheckedFunction<Long, @Nullable LogEntryProto, IOException> log, long last)
            throws IOException {
        long recordedCommit = 0;
        for (long index = last; index > recordedCommit; index--) {
            LogEntryProto entry = log.apply(index);
            if (entry == null) {
                break;
            }
            if (!entry.hasMetadataEntry()) {
                return false;
            }
            recordedCommit = Math.max(recordedCommit, entry.getMetadataEntry().getCommitIndex());
        }
        return true;
    }
}
