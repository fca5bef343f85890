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
import dev.blockvine.runtime.internal.ResettableTimer;
import java.time.Duration;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** Pushes blocks to the nodes that have this one as their parent, each within its own window. */
final class Children {
    static final int WINDOW_BYTES = 4 << 20;
    /** A smaller block arrives about as soon as word of it would. */
    private static final int PROMISED_FROM_BYTES = 32 << 10;

    static final int WINDOW_BLOCKS = 256;

    /** More are taken only if they have nobody else. */
    private static final int MAX_FOLLOWERS = 8;

    private static final Duration RETRY_DELAY = ofMillis(50);

    private final ChannelLinks links;
    private final Ledger ledger;
    private final Neighbours neighbours;
    private final Map<PkiId, Follower> followers = new LinkedHashMap<>();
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
        if (follow.getMayRefuse() && followers.size() >= MAX_FOLLOWERS && !followers.containsKey(from.id())) {
            links.tell(from, RelayMessage.newBuilder().setCrowded(Crowded.getDefaultInstance()));
        } else if (first >= 0 && neighbours.keep(from)) {
            Follower follower = followers.computeIfAbsent(from.id(), id -> new Follower(from));
            follower.restartAt(first);
            follower.wantedWhole = follow.getWhole() ? first : -1;
            follower.pump();
        }
    }

    List<Peer> peers() {
        return followers.values().stream().map(follower -> follower.peer).toList();
    }

    void onStored(Peer from, long height) {
        Follower follower = followers.get(from.id());
        if (follower != null) {
            follower.unconfirmed.confirmBelow(height);
            follower.pump();
        }
    }

    void remove(PkiId id) {
        followers.remove(id);
    }

    void pump() {
        List.copyOf(followers.values()).forEach(Follower::pump);
    }

    private final class Follower {
        private final Peer peer;
        private final Inflights unconfirmed = new Inflights();
        private long next;
        private long wantedWhole = -1;
        private boolean reading;

        Follower(Peer peer) {
            this.peer = peer;
        }

        void restartAt(long first) {
            next = first;
            unconfirmed.clear();
        }

        void pump() {
            next = Math.max(next, neighbours.heightOf(peer));
            if (reading
                    || next >= ledger.appendedHeight()
                    || unconfirmed.bytes() >= WINDOW_BYTES
                    || unconfirmed.blocks() >= WINDOW_BLOCKS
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
            // After a failed read the follower hears no more, and turns to another neighbour.
            ledger.read(
                    first,
                    WINDOW_BLOCKS - unconfirmed.blocks(),
                    WINDOW_BYTES - unconfirmed.bytes(),
                    blocks -> onRead(first, blocks),
                    failure -> followers.remove(peer.id(), this));
        }

        private void onRead(long first, List<ByteString> blocks) {
            reading = false;
            if (followers.get(peer.id()) == this && (first != next || send(blocks))) {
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
                unconfirmed.add(next++, block.size());
            }
            neighbours.noteTold(peer, next);
            return true;
        }
    }
}
