package dev.blockvine.raft.internal;

import static java.time.Duration.ofSeconds;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.wire.RaftFrame;
import dev.blockvine.runtime.internal.Text;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.Collection;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import org.apache.ratis.conf.Parameters;
import org.apache.ratis.proto.RaftProtos.AppendEntriesReplyProto;
import org.apache.ratis.proto.RaftProtos.AppendEntriesRequestProto;
import org.apache.ratis.proto.RaftProtos.InstallSnapshotReplyProto;
import org.apache.ratis.proto.RaftProtos.InstallSnapshotRequestProto;
import org.apache.ratis.proto.RaftProtos.RaftRpcRequestProto;
import org.apache.ratis.proto.RaftProtos.RequestVoteReplyProto;
import org.apache.ratis.proto.RaftProtos.RequestVoteRequestProto;
import org.apache.ratis.proto.RaftProtos.StartLeaderElectionReplyProto;
import org.apache.ratis.proto.RaftProtos.StartLeaderElectionRequestProto;
import org.apache.ratis.protocol.RaftGroupId;
import org.apache.ratis.protocol.RaftPeer;
import org.apache.ratis.protocol.RaftPeerId;
import org.apache.ratis.rpc.RpcFactory;
import org.apache.ratis.rpc.RpcType;
import org.apache.ratis.server.RaftServer;
import org.apache.ratis.server.RaftServerRpc;
import org.apache.ratis.server.ServerFactory;
import org.apache.ratis.thirdparty.com.google.protobuf.MessageLite;
import org.apache.ratis.util.ProtoUtils;

/**
 * Carries the calls between Ratis servers over {@link RaftLinks}. Ratis calls it on Ratis's own threads, which block
 * until the answers come.
 */
final class RatisRpc implements RaftServerRpc {
    static final String PARAMETER = "blockvine.links";

    /**
     * The failure text for an unknown call. Do not change it. A release that has no pings answers a
     * ping with this text, and the caller takes that as proof that the consenter is up.
     */
    static final String UNKNOWN_CALL = "this release does not know that call";

    /** How long a call may take, which is enough for the largest record on a link of 10 Mbit/s. */
    private static final Duration TIMEOUT = ofSeconds(15);

    private final RaftServer server;
    private final RaftLinks links;
    private final RpcType type;
    private final Set<Runnable> abandoners = ConcurrentHashMap.newKeySet();

    private RatisRpc(RaftServer server, RaftLinks links, RpcType type) {
        this.server = server;
        this.links = links;
        this.type = type;
    }

    /** Registers this transport with Ratis, which instantiates the class by its name. */
    public static final class Type implements RpcType {
        @Override
        public String name() {
            return Type.class.getName();
        }

        @Override
        public RpcFactory newFactory(Parameters parameters) {
            return new ServerFactory() {
                @Override
                public RaftServerRpc newRaftServerRpc(RaftServer server) {
                    return new RatisRpc(server, parameters.getNonNull(PARAMETER, RaftLinks.class), Type.this);
                }

                @Override
                public RpcType getRpcType() {
                    return Type.this;
                }
            };
        }
    }

    /** Handles a call from another consenter's {@code RatisRpc}, and returns the reply. It blocks. */
    static ByteString serve(RaftServer server, RaftFrame.Kind kind, ByteString body) throws IOException {
        ByteBuffer bytes = body.asReadOnlyByteBuffer();
        return RatisValues.encode(
                switch (kind) {
                    case REQUEST_VOTE -> server.requestVote(RequestVoteRequestProto.parseFrom(bytes));
                    case APPEND_ENTRIES -> server.appendEntries(AppendEntriesRequestProto.parseFrom(bytes));
                    case INSTALL_SNAPSHOT -> server.installSnapshot(InstallSnapshotRequestProto.parseFrom(bytes));
                    case START_LEADER_ELECTION ->
                        server.startLeaderElection(StartLeaderElectionRequestProto.parseFrom(bytes));
                    case PROPOSE, PING, UNRECOGNIZED -> throw new IOException(UNKNOWN_CALL);
                });
    }

    @Override
    public RequestVoteReplyProto requestVote(RequestVoteRequestProto request) throws IOException {
        return RequestVoteReplyProto.parseFrom(call(request.getServerRequest(), RaftFrame.Kind.REQUEST_VOTE, request));
    }

    @Override
    public AppendEntriesReplyProto appendEntries(AppendEntriesRequestProto request) throws IOException {
        return AppendEntriesReplyProto.parseFrom(
                call(request.getServerRequest(), RaftFrame.Kind.APPEND_ENTRIES, request));
    }

    @Override
    public InstallSnapshotReplyProto installSnapshot(InstallSnapshotRequestProto request) throws IOException {
        return InstallSnapshotReplyProto.parseFrom(
                call(request.getServerRequest(), RaftFrame.Kind.INSTALL_SNAPSHOT, request));
    }

    /**
     * Tells the successor to start its election. If this leader is still going to append an entry
     * (see {@link LeadershipTransfer#endsAt}), the request is declined here without being sent.
     * Ratis asks again once the successor has that entry.
     */
    @Override
    public StartLeaderElectionReplyProto startLeaderElection(StartLeaderElectionRequestProto request)
            throws IOException {
        RaftGroupId group = ProtoUtils.toRaftGroupId(request.getServerRequest().getRaftGroupId());
        if (!LeadershipTransfer.endsAt(
                server.getDivision(group).getRaftLog()::get,
                request.getLeaderLastEntry().getIndex())) {
            return StartLeaderElectionReplyProto.getDefaultInstance();
        }
        return StartLeaderElectionReplyProto.parseFrom(
                call(request.getServerRequest(), RaftFrame.Kind.START_LEADER_ELECTION, request));
    }

    private ByteBuffer call(RaftRpcRequestProto header, RaftFrame.Kind kind, MessageLite request) throws IOException {
        String to = RatisValues.addressOf(RaftPeerId.valueOf(header.getReplyId()));
        CompletableFuture<ByteString> answer = links.call(to, kind, RatisValues.encode(request));
        Runnable abandon = () -> answer.completeExceptionally(new IOException("this node is closing"));
        abandoners.add(abandon);
        try {
            return answer.get(TIMEOUT.toMillis(), TimeUnit.MILLISECONDS).asReadOnlyByteBuffer();
        } catch (ExecutionException e) {
            throw new IOException(Text.rootCause(e), e);
        } catch (TimeoutException e) {
            links.reset(to);
            throw new IOException(to + " does not answer", e);
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
            throw new InterruptedIOException("the call to " + to + " was interrupted");
        } finally {
            abandoners.remove(abandon);
            answer.cancel(false);
        }
    }

    @Override
    public RpcType getRpcType() {
        return type;
    }

    /** Does nothing, because the node's own server is already listening. */
    @Override
    public void start() {}

    /** Returns a placeholder, which Ratis uses only in its logs. */
    @Override
    public InetSocketAddress getInetSocketAddress() {
        return InetSocketAddress.createUnresolved("blockvine", 0);
    }

    /** Does nothing, because a Raft peer's ID already holds its address. */
    @Override
    public void addRaftPeers(Collection<RaftPeer> peers) {}

    /** Does nothing, because the next call redials a link that has failed. */
    @Override
    public void handleException(RaftPeerId peer, Exception failure, boolean reconnect) {}

    @Override
    public void close() {
        abandoners.forEach(Runnable::run);
    }
}
