package dev.blockvine.pull.internal;

import static java.time.Duration.ofSeconds;

import com.google.protobuf.ByteString;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.gossip.internal.Penalties;
import dev.blockvine.runtime.internal.EventLoop;
import dev.blockvine.runtime.internal.Invariants;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.ProgressTimeout;
import java.time.Duration;
import java.util.Collection;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Set;
import java.util.function.ToLongFunction;

/**
 * Tracks the items that each node has been asked for, so that normally no two nodes are asked for the same item at once. A request stays
 * open while its answer may still come, or is arriving.
 */
final class OpenRequests {
    /**
     * After this long, an open request no longer keeps other nodes from being asked, because a hostile node may be
     * sending its answer very slowly.
     */
    private static final Duration MAX_EXCLUSIVE_TIME = ofSeconds(30);

    private final EventLoop loop;
    private final Duration responseTimeout;
    private final ToLongFunction<Peer> bytesFrom;
    private final Map<Peer, Request> open = new LinkedHashMap<>();

    /**
     * Holds each node's last request that has timed out. The request is kept for a while, so that
     * {@link #onWanted} can penalise the node if all of its items turn out to be still missing.
     */
    private final Map<Peer, Request> timedOut = new LinkedHashMap<>();

    /**
     * The nodes that lately sent none of the items that they were asked for. An item that is
     * requested from such a node may be requested from another node at the same time.
     */
    private final Penalties unreliable;

    private record Request(Set<ByteString> digests, long atNanos, ProgressTimeout timeout) {}

    OpenRequests(NodeRuntime runtime, Duration responseTimeout, ToLongFunction<Peer> bytesFrom) {
        this.loop = runtime.loop();
        this.responseTimeout = responseTimeout;
        this.bytesFrom = bytesFrom;
        this.unreliable = Penalties.forSlowness(runtime);
    }

    /**
     * Penalises each node whose request has timed out, or has been open for too long, if all the
     * items of that request are still missing.
     * @param lacking the items that some node has just offered and that this node still lacks
     */
    void onWanted(Collection<ByteString> lacking) {
        Set<ByteString> wanted = Set.copyOf(lacking);
        timedOut.entrySet().removeIf(entry -> {
            boolean hasFailed = wanted.containsAll(entry.getValue().digests);
            if (hasFailed) {
                unreliable.add(entry.getKey());
            }
            return hasFailed || loop.hasPassed(MAX_EXCLUSIVE_TIME.multipliedBy(2), entry.getValue().atNanos);
        });
        open.forEach((peer, request) -> {
            if (loop.hasPassed(MAX_EXCLUSIVE_TIME, request.atNanos) && wanted.containsAll(request.digests)) {
                unreliable.add(peer);
            }
        });
    }

    /**
     * Returns true if the item has been requested, and no other node should be asked for it yet. A
     * request does not count if it is older than {@link #MAX_EXCLUSIVE_TIME}, or went to an
     * unreliable node.
     */
    boolean isAwaited(ByteString digest) {
        return open.entrySet().stream()
                .anyMatch(entry -> entry.getValue().digests.contains(digest)
                        && !loop.hasPassed(MAX_EXCLUSIVE_TIME, entry.getValue().atNanos)
                        && !unreliable.isPenalised(entry.getKey()));
    }

    /**
     * Returns true if the last request to the peer is older than the response timeout, and its
     * answer is still arriving. The answer to another request would only wait behind that answer.
     */
    boolean isSlowToAnswer(Peer peer) {
        Request request = open.get(peer);
        return request != null && loop.hasPassed(responseTimeout, request.atNanos) && request.timeout.hasProgress();
    }

    /** Records a request to a peer, in place of the last request to that peer. */
    void add(Peer peer, Iterable<ByteString> digests) {
        ProgressTimeout timeout = new ProgressTimeout(loop, () -> bytesFrom.applyAsLong(peer), () -> onTimeout(peer));
        Request request = new Request(new HashSet<>(), loop.nanos(), timeout);
        digests.forEach(request.digests::add);
        timeout.set(responseTimeout);
        Request before = open.put(peer, request);
        if (before != null) {
            before.timeout.clear();
        }
    }

    /**
     * Restarts the timeout of the request to {@code peer}, because one complete update message has
     * arrived from it. An answer may consist of several updates. The next update gets only the
     * plain timeout in which to begin arriving.
     */
    void onUpdate(Peer peer) {
        Request request = open.get(peer);
        if (request != null) {
            request.timeout.set(responseTimeout);
        }
    }

    private void onTimeout(Peer peer) {
        Request request = open.remove(peer);
        if (request == null) {
            throw Invariants.broken("only an open request times out");
        }
        timedOut.put(peer, request);
    }
}
