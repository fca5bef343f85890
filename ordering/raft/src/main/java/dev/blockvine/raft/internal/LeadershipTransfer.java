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

/** Whom a leader hands over to, and when that follower may stand. */
final class LeadershipTransfer {
    private LeadershipTransfer() {}

    /** The follower that is furthest on. While nothing is ordered, that may be one that is down, so those are passed over. */
    static Optional<RaftPeerId> heir(RaftServer.Division leader, Set<String> unreachable) {
        return leader.getCommitInfos().stream()
                .sorted(Comparator.comparingLong(CommitInfoProto::getCommitIndex)
                        .reversed())
                .map(info -> RaftPeerId.valueOf(info.getServer().getId()))
                .filter(id -> !id.equals(leader.getId()) && !unreachable.contains(RatisValues.addressOf(id)))
                .findFirst();
    }

    /**
     * Whether the log will stay at that entry. During a handover Ratis takes no records, but still appends a note of each commit
     * after the first. An heir that stood without the last note would depose the leader and then lose the election.
     */
    static boolean endsAt(CheckedFunction<Long, @Nullable LogEntryProto, IOException> log, long last)
            throws IOException {
        long noted = 0;
        for (long index = last; index > noted; index--) {
            LogEntryProto entry = log.apply(index);
            if (entry == null) {
                break;
            }
            if (!entry.hasMetadataEntry()) {
                return false;
            }
            noted = Math.max(noted, entry.getMetadataEntry().getCommitIndex());
        }
        return true;
    }
}
