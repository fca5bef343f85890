package dev.blockvine.sync.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.gossip.internal.BlockMessages;
import dev.blockvine.gossip.internal.ChannelLinks;
import dev.blockvine.gossip.internal.Lane;
import dev.blockvine.gossip.internal.Link;
import dev.blockvine.gossip.internal.PkiId;
import dev.blockvine.gossip.internal.SignedMessage;
import dev.blockvine.ledger.internal.BlockCursor;
import dev.blockvine.ledger.internal.Ledger;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.wire.Fetch;
import dev.blockvine.proto.internal.wire.FetchEnd;
import dev.blockvine.proto.internal.wire.Fetched;
import dev.blockvine.proto.internal.wire.RelayMessage;
import dev.blockvine.runtime.internal.Invariants;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.runtime.internal.ResettableTimer;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.function.LongFunction;
import org.hyperledger.fabric.protos.gossip.GossipMessage;
import org.hyperledger.fabric.protos.gossip.RemoteStateRequest;

/**
 * Answers requests for a range of blocks from any node that may read the channel. A request is either a relay
 * {@code Fetch} or a state request of Fabric's gossip protocol.
 */
public final class RangeServer {
    static final int MAX_RANGE_BLOCKS = 256;
    static final int MAX_RANGE_BYTES = 4 << 20;
    private static final int MAX_READS_PER_PEER = 4;

    private final ChannelLinks links;
    private final Ledger ledger;
    private final SyncSettings settings;
    private final LongFunction<BlockCursor> cursors;
    private final Map<PkiId, Integer> reads = new HashMap<>();

    /** @param cursors opens a cursor that reads up to the given block, and can also reach pruned blocks */
    public RangeServer(ChannelLinks links, Ledger ledger, SyncSettings settings, LongFunction<BlockCursor> cursors) {
        this.cursors = cursors;
        this.links = links;
        this.ledger = ledger;
        this.settings = settings;
    }

    public void start() {
        links.on(GossipMessage.ContentCase.STATE_REQUEST, this::onStateRequest);
        links.on(RelayMessage.KindCase.FETCH, (from, message) -> onFetch(from, message.getFetch()));
    }

    private void onStateRequest(Link from, SignedMessage message) throws InvalidDataException {
        RemoteStateRequest request = message.content().getStateRequest();
        long first = request.getStartSeqNum();
        if (first < 0 || request.getEndSeqNum() < first || request.getEndSeqNum() - first > settings.batchSize()) {
            throw new InvalidDataException(
                    "its state request is not for a range of 1 to " + (settings.batchSize() + 1) + " blocks");
        }
        long nonce = message.content().getNonce();
        read(
                from,
                false,
                first,
                (int) (request.getEndSeqNum() - first + 1),
                MAX_RANGE_BYTES,
                blocks -> links.send(
                        from.peer(),
                        BlockMessages.stateResponse(links.channel(), nonce, first, withinOneMessage(blocks)),
                        Lane.BULK));
    }

    /**
     * Drops the last block if the blocks together are too large for one message. A read can exceed its byte limit by
     * one block of any size. The peer has to request the dropped block again.
     */
    private static List<ByteString> withinOneMessage(List<ByteString> blocks) {
        return blocks.stream().mapToLong(ByteString::size).sum() > LedgerBlock.MAX_BYTES
                ? blocks.subList(0, blocks.size() - 1)
                : blocks;
    }

    private void onFetch(Link from, Fetch fetch) throws InvalidDataException {
        if (fetch.getFrom() < 0 || fetch.getCount() <= 0 || fetch.getMaxBytes() < 0) {
            throw new InvalidDataException("its fetch is not for a range of blocks");
        }
        read(
                from,
                true,
                fetch.getFrom(),
                Math.min(fetch.getCount(), MAX_RANGE_BLOCKS),
                Math.min(fetch.getMaxBytes(), MAX_RANGE_BYTES),
                blocks -> {
                    long number = fetch.getFrom();
                    for (ByteString block : blocks) {
                        if (!links.sendRelay(
                                from.peer(),
                                RelayMessage.newBuilder()
                                        .setFetched(Fetched.newBuilder()
                                                .setId(fetch.getId())
                                                .setNumber(number++)),
                                block)) {
                            break;
                        }
                    }
                    links.sendRelay(
                            from.peer(),
                            RelayMessage.newBuilder()
                                    .setFetchEnd(FetchEnd.newBuilder().setId(fetch.getId())),
                            Lane.BULK);
                });
    }

    /**
     * Reads a range of blocks for a peer. The answer is empty if this node lacks the first block or cannot read it, or
     * if too many answers to the peer's earlier requests are still being read or sent.
     */
    private void read(
            Link from, boolean byRelay, long first, int count, int maxBytes, Consumer<List<ByteString>> answer) {
        PkiId id = from.peer().id();
        if (reads.getOrDefault(id, 0) >= MAX_READS_PER_PEER || !links.hasRoom(from.peer(), byRelay, 0)) {
            from.refuse(
                    Refusal.OVERFLOW, "a request for blocks", "it has not yet taken the ones that it asked for before");
            answer.accept(List.of());
        } else if (first >= ledger.appendedHeight()) {
            answer.accept(List.of());
        } else {
            reads.merge(id, 1, Integer::sum);
            Consumer<List<ByteString>> done = blocks -> {
                links.runtime().loop().checkOnLoop();
                Invariants.check(reads.containsKey(id), "each read for a peer ends once");
                reads.computeIfPresent(id, (key, open) -> open == 1 ? null : open - 1);
                answer.accept(blocks);
            };
            if (byRelay || first >= ledger.first()) {
                ledger.read(first, count, maxBytes, done, failure -> done.accept(List.of()));
            } else {
                new PrunedRange(first, Math.min(first + count, ledger.appendedHeight()), maxBytes, done).start();
            }
        }
    }

    /**
     * Reads a range that starts among the pruned blocks, for a state request of Fabric's gossip protocol. A Fabric peer
     * does not know that nodes prune, and may have no other node to ask, so this node fetches the pruned blocks for it.
     * The answer holds the blocks that arrive within half of the response timeout.
     */
    private final class PrunedRange {
        private final long first;
        private final long end;
        private final Consumer<List<ByteString>> answer;
        private final BlockCursor cursor;
        private final List<ByteString> blocks = new ArrayList<>();
        private final ResettableTimer deadline =
                new ResettableTimer(links.runtime().loop(), this::finish);
        private long room;
        private boolean over;

        PrunedRange(long first, long end, long maxBytes, Consumer<List<ByteString>> answer) {
            this.first = first;
            this.end = end;
            this.room = maxBytes;
            this.answer = answer;
            this.cursor = cursors.apply(end - 1);
        }

        void start() {
            deadline.set(settings.responseTimeout().dividedBy(2));
            take(List.of());
        }

        private void take(List<ByteString> more) {
            blocks.addAll(more);
            room -= more.stream().mapToLong(ByteString::size).sum();
            long next = first + blocks.size();
            if (next < end && room > 0 && deadline.isSet()) {
                cursor.read(next, (int) (end - next), room, this::take, failure -> finish());
            } else {
                finish();
            }
        }

        private void finish() {
            if (!over) {
                over = true;
                deadline.clear();
                cursor.close();
                answer.accept(List.copyOf(blocks));
            }
        }
    }
}
