package dev.blockvine.raft.internal;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;

import com.google.protobuf.ByteString;
import dev.blockvine.ordering.internal.SharedLog;
import dev.blockvine.proto.internal.wire.RaftFrame;
import dev.blockvine.runtime.internal.Durations;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.trust.internal.RaftConfig;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.Collectors;
import org.apache.ratis.RaftConfigKeys;
import org.apache.ratis.conf.Parameters;
import org.apache.ratis.conf.RaftProperties;
import org.apache.ratis.proto.RaftProtos.LogEntryProto;
import org.apache.ratis.protocol.ClientId;
import org.apache.ratis.protocol.Message;
import org.apache.ratis.protocol.RaftClientReply;
import org.apache.ratis.protocol.RaftClientRequest;
import org.apache.ratis.protocol.RaftGroup;
import org.apache.ratis.protocol.RaftGroupId;
import org.apache.ratis.protocol.RaftPeer;
import org.apache.ratis.protocol.RaftPeerId;
import org.apache.ratis.protocol.SetConfigurationRequest;
import org.apache.ratis.protocol.SnapshotManagementRequest;
import org.apache.ratis.protocol.TransferLeadershipRequest;
import org.apache.ratis.server.RaftServer;
import org.apache.ratis.server.RaftServerConfigKeys;
import org.apache.ratis.server.protocol.TermIndex;
import org.apache.ratis.server.storage.RaftStorage;
import org.apache.ratis.util.LifeCycle;
import org.apache.ratis.util.SizeInBytes;
import org.apache.ratis.util.TimeDuration;

/**
 * Wraps a Ratis server, from its start until it is closed, and offers its one Raft group in
 * Blockvine's own types. Calls may block. Thread-safe.
 */
final class RatisServer implements Closeable {
    static final int MAX_RECORD_BYTES = 16 << 20;

    private static final int MAX_ENTRY_BYTES = MAX_RECORD_BYTES + (4 << 10);
    private static final long READ_BYTES = 2 << 20;
    /**
     * The number of entries that a compaction keeps, so that a consenter that is only a little
     * behind needs no snapshot.
     */
    private static final int ENTRIES_KEPT = 64;

    private static final Duration HAND_OVER_TIMEOUT = ofSeconds(2);
    private static final Duration CHANGE_TIMEOUT = ofSeconds(30);

    private final RaftServer server;
    private final RaftServer.Division division;
    private final LogStateMachine stateMachine;
    private final ClientId client = ClientId.randomId();
    private final AtomicLong calls = new AtomicLong();

    /**
     * The result of a read.
     *
     * @param next the index at which the next read begins
     */
    record Read(List<SharedLog.Entry> entries, long next) {}

    private RatisServer(RaftServer server, RaftServer.Division division, LogStateMachine stateMachine) {
        this.server = server;
        this.division = division;
        this.stateMachine = stateMachine;
    }

    /**
     * Starts a server on a new or existing log.
     * @param founders the consenters that a new log starts with. It is empty if the node waits for
     * a leader to add it to the group
     * @param onChange runs on Ratis's threads when there may be more records to read
     */
    static RatisServer start(
            Path folder,
            String channel,
            Endpoint self,
            Collection<Endpoint> founders,
            RaftConfig config,
            RaftLinks links,
            Runnable onChange)
            throws IOException {
        RaftGroupId group = RaftGroupId.valueOf(UUID.nameUUIDFromBytes(channel.getBytes(UTF_8)));
        Parameters parameters = new Parameters();
        parameters.put(RatisRpc.PARAMETER, links, RaftLinks.class);
        LogStateMachine stateMachine = new LogStateMachine(onChange);
        RaftServer server = RaftServer.newBuilder()
                .setServerId(RatisValues.idOf(self))
                .setGroup(RaftGroup.valueOf(group, peersAt(founders)))
                .setOption(
                        Files.isDirectory(folder.resolve(group.getUuid().toString()))
                                ? RaftStorage.StartupOption.RECOVER
                                : RaftStorage.StartupOption.FORMAT)
                .setStateMachine(stateMachine)
                .setProperties(properties(folder, config))
                .setParameters(parameters)
                .build();
        try {
            server.start();
            return new RatisServer(server, server.getDivision(group), stateMachine);
        } catch (IOException | RuntimeException e) {
            server.close();
            throw e;
        }
    }

    private static RaftProperties properties(Path folder, RaftConfig config) {
        RaftProperties properties = new RaftProperties();
        RaftConfigKeys.Rpc.setType(properties, new RatisRpc.Type());
        RaftServerConfigKeys.setStorageDir(properties, List.of(folder.toFile()));
        Duration timeout = config.electionTimeout();
        RaftServerConfigKeys.Rpc.setTimeoutMin(properties, time(timeout));
        RaftServerConfigKeys.Rpc.setTimeoutMax(
                properties, time(timeout.multipliedBy(3).dividedBy(2)));
        // Let the first election after a start come sooner than a whole timeout. That is harmless,
        // because a group that has a live leader ignores the candidate.
        RaftServerConfigKeys.Rpc.setFirstElectionTimeoutMin(properties, time(Durations.min(timeout, ofMillis(500))));
        RaftServerConfigKeys.Rpc.setFirstElectionTimeoutMax(
                properties, time(Durations.min(timeout, ofMillis(500)).multipliedBy(2)));
        RaftServerConfigKeys.LeaderElection.setLeaderStepDownWaitTime(properties, time(timeout));
        RaftServerConfigKeys.LeaderElection.setMemberMajorityAdd(properties, true);
        RaftServerConfigKeys.setStagingTimeout(properties, time(CHANGE_TIMEOUT));
        RaftServerConfigKeys.Log.Appender.setBufferByteLimit(properties, SizeInBytes.valueOf(MAX_ENTRY_BYTES));
        RaftServerConfigKeys.Log.Appender.setBufferElementLimit(properties, 8);
        RaftServerConfigKeys.Log.setWriteBufferSize(properties, SizeInBytes.valueOf(MAX_ENTRY_BYTES + 8L));
        RaftServerConfigKeys.Log.setSegmentSizeMax(
                properties, SizeInBytes.valueOf(Math.max(1 << 20, Math.min(8 << 20, config.snapshotBytes()))));
        RaftServerConfigKeys.Log.setPreallocatedSize(properties, SizeInBytes.valueOf(1 << 20));
        RaftServerConfigKeys.Log.setSegmentCacheNumMax(properties, 2);
        RaftServerConfigKeys.Log.setPurgeGap(properties, 1);
        RaftServerConfigKeys.Log.setPurgeUptoSnapshotIndex(properties, true);
        RaftServerConfigKeys.Log.setPurgePreservationLogNum(properties, ENTRIES_KEPT);
        RaftServerConfigKeys.Snapshot.setRetentionFileNum(properties, 2);
        return properties;
    }

    private static TimeDuration time(Duration duration) {
        return TimeDuration.valueOf(duration.toMillis(), TimeUnit.MILLISECONDS);
    }

    private static List<RaftPeer> peersAt(Collection<Endpoint> addresses) {
        return addresses.stream()
                .map(address -> RaftPeer.newBuilder()
                        .setId(RatisValues.idOf(address))
                        .setAddress(address.toString())
                        .build())
                .toList();
    }

    /** Returns false once Ratis has stopped itself, which it does on a failing disk and after a very long pause. */
    boolean isAlive() {
        return division.getInfo().isAlive();
    }

    boolean isLeading() {
        return division.getInfo().isLeaderReady();
    }

    Optional<String> leader() {
        return Optional.ofNullable(division.getInfo().getLeaderId()).map(RatisValues::addressOf);
    }

    /**
     * Returns the addresses of the group as Raft itself records it, which may lag behind the
     * channel's configuration. During a change, these include both the old and the new group.
     */
    Set<String> group() {
        return division.getRaftConf().getAllPeers().stream()
                .map(peer -> RatisValues.addressOf(peer.getId()))
                .collect(Collectors.toSet());
    }

    /**
     * Returns true while the group is changing. The old group and the new group then each need a
     * majority, and a server that is being added casts no vote until the leader has declared it
     * caught up.
     */
    boolean isRegrouping() {
        return !division.getRaftConf().getPreviousPeers().isEmpty()
                || division.getInfo().getLifeCycleState() == LifeCycle.State.STARTING;
    }

    ByteString serve(RaftFrame.Kind kind, ByteString body) throws IOException {
        return RatisRpc.serve(server, kind, body);
    }

    /**
     * Appends a record. The result completes once Raft has committed the record, and fails unless
     * this node leads.
     */
    CompletableFuture<ByteString> propose(ByteString record) throws IOException {
        RaftClientRequest request = RaftClientRequest.newBuilder()
                .setClientId(client)
                .setServerId(server.getId())
                .setGroupId(groupId())
                .setCallId(calls.incrementAndGet())
                .setMessage(Message.valueOf(RatisValues.toRatis(record)))
                .setType(RaftClientRequest.writeRequestType())
                .build();
        return server.submitClientRequestAsync(request)
                .thenCompose(reply -> reply.isSuccess()
                        ? CompletableFuture.completedFuture(ByteString.EMPTY)
                        : CompletableFuture.failedFuture(reply.getException()));
    }

    /**
     * Returns the next records that Raft has committed, starting at index {@code from}. The
     * result's list may be empty. Returns an empty {@code Optional} if compaction has removed that
     * index.
     */
    Optional<Read> read(long from) throws IOException {
        List<SharedLog.Entry> entries = new ArrayList<>();
        long end = stateMachine.committed() + 1;
        long next = from;
        for (long bytes = 0; next < end && bytes < READ_BYTES && from > stateMachine.compacted(); next++) {
            LogEntryProto entry = division.getRaftLog().get(next);
            if (entry == null) {
                break;
            }
            if (entry.hasStateMachineLogEntry()) {
                entries.add(new SharedLog.Entry(
                        next,
                        ByteString.EMPTY,
                        RatisValues.fromRatis(entry.getStateMachineLogEntry().getLogData())));
                bytes += entry.getSerializedSize();
            }
        }
        return isCompacted(from) ? Optional.empty() : Optional.of(new Read(entries, next));
    }

    boolean isCompacted(long index) {
        return index <= stateMachine.compacted();
    }

    /**
     * Asks Ratis for a snapshot that covers the entries below {@code index}, so that it can discard
     * them. The snapshot never goes beyond the last committed entry.
     */
    Future<?> compactBelow(long index) throws IOException {
        long last = Math.min(index - 1, stateMachine.committed());
        TermIndex entry = isCompacted(last) ? null : division.getRaftLog().getTermIndex(last);
        if (entry == null) {
            return CompletableFuture.completedFuture(null);
        }
        stateMachine.compactAt(entry);
        return server.snapshotManagementAsync(SnapshotManagementRequest.newCreate(
                client, server.getId(), groupId(), calls.incrementAndGet(), CHANGE_TIMEOUT.toMillis(), 1));
    }

    /** Changes the group, which only the leader can do. Ratis first lets the new consenters catch up. */
    Future<?> regroup(Collection<Endpoint> consenters) throws IOException {
        return server.setConfigurationAsync(new SetConfigurationRequest(
                client, server.getId(), groupId(), calls.incrementAndGet(), peersAt(consenters)));
    }

    /**
     * Transfers the leadership to another consenter. The result is true if the transfer succeeded,
     * and false if it failed, this node does not lead, or no successor can be reached.
     */
    CompletableFuture<Boolean> handOver(Set<String> unreachable) {
        Optional<RaftPeerId> successor = LeadershipTransfer.successor(division, unreachable);
        try {
            return isLeading() && successor.isPresent()
                    ? server.transferLeadershipAsync(new TransferLeadershipRequest(
                                    client,
                                    server.getId(),
                                    groupId(),
                                    calls.incrementAndGet(),
                                    successor.get(),
                                    HAND_OVER_TIMEOUT.toMillis()))
                            .thenApply(RaftClientReply::isSuccess)
                    : CompletableFuture.completedFuture(false);
        } catch (IOException e) {
            return CompletableFuture.failedFuture(e);
        }
    }

    private RaftGroupId groupId() {
        return division.getMemberId().getGroupId();
    }

    @Override
    public void close() throws IOException {
        server.close();
    }
}
