package dev.blockvine.relay.internal;

import static java.time.Duration.ofMillis;

import com.google.protobuf.ByteString;
import dev.blockvine.gossip.internal.ChannelLinks;
import dev.blockvine.gossip.internal.Lane;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.gossip.internal.PkiId;
import dev.blockvine.ledger.internal.Ledger;
import dev.blockvine.proto.internal.wire.Crowded;
import dev.blockvine.proto.internal.wire.Follow;
import dev.blockvine.proto.internal.wire.Pushed;
import dev.blockvine.proto.internal.wire.RelayMessage;
import dev.blockvine.proto.internal.wire.SignedManifest;
import dev.blockvine.runtime.internal.Invariants;
import dev.blockvine.runtime.internal.ResettableTimer;
import java.time.Duration;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/**
 * Pushes blocks to this node's children, which are the nodes that have chosen it as their parent. Each child has a
 * window, which limits the blocks and bytes that have been sent to it and are not yet acknowledged.
 */
final class Children {
    static final int WINDOW_BYTES = 4 << 20;
    /**
     * A block above this size is announced to the child before it is sent. A smaller block needs no announcement,
     * because the block itself would arrive almost as soon.
     */
    private static final int PROMISED_FROM_BYTES = 32 << 10;

    static final int WINDOW_BLOCKS = 256;

    /**
     * The soft limit on children. A node that has this many refuses a new child only if the child's request allows a
     * refusal. A child that has no other parent to choose is still accepted.
     */
    private static final int MAX_CHILDREN = 8;

    private static final Duration RETRY_DELAY = ofMillis(50);

    private final ChannelLinks links;
    private final Ledger ledger;
    private final Neighbours neighbours;
    private final Map<PkiId, Child> children = new LinkedHashMap<>();
    private final ResettableTimer retry;
    private final Stripes stripes;

    Children(ChannelLinks links, Ledger ledger, Neighbours neighbours, Stripes stripes) {
        this.stripes = stripes;
        this.links = links;
        this.ledger = ledger;
        this.neighbours = neighbours;
        this.retry = new ResettableTimer(links.runtime().loop(), this::pump);
    }

    void onFollow(Peer from, Follow follow) {
        long first = follow.getFrom();
        if (follow.getMayRefuse() && children.size() >= MAX_CHILDREN && !children.containsKey(from.id())) {
            links.tell(from, RelayMessage.newBuilder().setCrowded(Crowded.getDefaultInstance()));
        } else if (first >= 0 && neighbours.keep(from)) {
            Child child = children.computeIfAbsent(from.id(), id -> new Child(from));
            child.restartAt(first);
            child.wantedWhole = follow.getWhole() ? first : -1;
            child.pump();
        }
    }

    List<Peer> peers() {
        return children.values().stream().map(child -> child.peer).toList();
    }

    void onStored(Peer from, long height) {
        Child child = children.get(from.id());
        if (child != null) {
            child.inflights.confirmBelow(height);
            child.pump();
        }
    }

    void remove(PkiId id) {
        children.remove(id);
    }

    void pump() {
        List.copyOf(children.values()).forEach(Child::pump);
    }

    private final class Child {
        private final Peer peer;
        private final Inflights inflights = new Inflights();
        private long next;
        /**
         * The number of a block that the child wants in one piece, rather than as a {@link BlockManifest} and chunks.
         * It is -1 if there is no such block.
         */
        private long wantedWhole = -1;

        private boolean reading;

        Child(Peer peer) {
            this.peer = peer;
        }

        void restartAt(long first) {
            next = first;
            inflights.clear();
        }

        void pump() {
            next = Math.max(next, neighbours.heightOf(peer));
            if (reading
                    || next >= ledger.appendedHeight()
                    || inflights.bytes() >= WINDOW_BYTES
                    || inflights.blocks() >= WINDOW_BLOCKS
                    || stripes.isCutting(next)
                    || !links.admits(peer)) {
                return;
            }
            if (!links.hasRoom(peer, true, 0)) {
                retry.setIfClear(RETRY_DELAY);
                return;
            }
            reading = true;
            long first = next;
            // If the read fails, the child is dropped. The child then receives nothing more, and
            // turns to another neighbour.
            ledger.read(
                    first,
                    WINDOW_BLOCKS - inflights.blocks(),
                    WINDOW_BYTES - inflights.bytes(),
                    blocks -> onRead(first, blocks),
                    failure -> children.remove(peer.id(), this));
        }

        private void onRead(long first, List<ByteString> blocks) {
            Invariants.check(reading, "each read for a child ends once");
            reading = false;
            if (children.get(peer.id()) == this && (first != next || send(blocks))) {
                pump();
            }
        }

        private boolean send(List<ByteString> blocks) {
            if (blocks.get(0).size() > PROMISED_FROM_BYTES) {
                neighbours.promise(peer, blocks.get(0).size());
            }
            for (ByteString block : blocks) {
                if (stripes.isCutting(next)) {
                    break;
                }
                SignedManifest manifest = next == wantedWhole ? null : stripes.manifestOf(next);
                Pushed.Builder pushed = Pushed.newBuilder().setNumber(next);
                if (!(manifest == null
                        ? links.sendRelay(peer, RelayMessage.newBuilder().setPushed(pushed), block)
                        : links.sendRelay(
                                peer, RelayMessage.newBuilder().setPushed(pushed.setManifest(manifest)), Lane.BULK))) {
                    retry.setIfClear(RETRY_DELAY);
                    return false;
                }
                inflights.add(next++, block.size());
            }
            neighbours.recordTold(peer, next);
            return true;
        }
    }
}
