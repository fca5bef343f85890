package dev.blockvine.raft.internal;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import org.apache.ratis.proto.RaftProtos.LogEntryProto;
import org.apache.ratis.proto.RaftProtos.MetadataProto;
import org.apache.ratis.proto.RaftProtos.StateMachineLogEntryProto;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class LeadershipTransferTest {
    /**
     * Each character of a log is one entry, from index 0 on. An "r" is a record, and a dot is an
     * entry that compaction has removed. A digit is a metadata entry, which says that the entry at
     * that index is committed.
     */
    @ParameterizedTest
    @CsvSource({
        "r, true",
        "rr, false",
        "rr1, true",
        "rrr1, false",
        "rrr12, true",
        "rr1r, false",
        "rr1r3, true",
        "...1, true"
    })
    void aSuccessorStartsItsElectionOnlyOnceTheLastCommitIsLogged(String log, boolean mayStart) throws IOException {
        assertThat(LeadershipTransfer.endsAt(index -> entry(log.charAt(index.intValue())), log.length() - 1))
                .isEqualTo(mayStart);
    }

    private static LogEntryProto entry(char kind) {
        LogEntryProto.Builder entry = LogEntryProto.newBuilder();
        return switch (kind) {
            case '.' -> null;
            case 'r' ->
                entry.setStateMachineLogEntry(StateMachineLogEntryProto.getDefaultInstance())
                        .build();
            default ->
                entry.setMetadataEntry(MetadataProto.newBuilder().setCommitIndex(kind - '0'))
                        .build();
        };
    }
}
