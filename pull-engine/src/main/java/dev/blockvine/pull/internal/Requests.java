package dev.blockvine.pull.internal;

import static java.time.Duration.ofSeconds;

import com.google.protobuf.ByteString;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.runtime.internal.EventLoop;
import dev.blockvine.runtime.internal.ProgressAlarm;
import java.time.Duration;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import java.util.function.ToLongFunction;

/** The items that each node has been asked for. A request stays open while its answer may still come, or is arriving. */
final class Requests {
    /** After this long, an answer that is still arriving no longer keeps others from being asked, since it may be dripped. */
    private static final Duration HOLD = ofSeconds(30);

    private final EventLoop loop;
    private final Duration patience;
    private final ToLongFunction<Peer> bytesFrom;
    private final Map<Peer, Request> open = new HashMap<>();

    private record Request(Set<ByteString> digests, long atNanos, ProgressAlarm silence) {}

    Requests(EventLoop loop, Duration patience, ToLongFunction<Peer> bytesFrom) {
        this.loop = loop;
        this.patience = patience;
        this.bytesFrom = bytesFrom;
    }

    boolean isAwaited(ByteString digest) {
        return open.values().stream()
                .anyMatch(request -> request.digests.contains(digest) && !loop.hasPassed(HOLD, request.atNanos));
    }

    /** True while that node's last answer has been arriving for longer than an answer is awaited. The next would wait behind it. */
    boolean isSlowToAnswer(Peer peer) {
        Request request = open.get(peer);
        return request != null && loop.hasPassed(patience, request.atNanos) && request.silence.hasProgress();
    }

    /** Replaces that node's last request. */
    void add(Peer peer, Iterable<ByteString> digests) {
        ProgressAlarm silence = new ProgressAlarm(loop, () -> bytesFrom.applyAsLong(peer), () -> open.remove(peer));
        Request request = new Request(new HashSet<>(), loop.nanos(), silence);
        digests.forEach(request.digests::add);
        silence.set(patience);
        Request before = open.put(peer, request);
        if (before != null) {
            before.silence.clear();
        }
    }

    /** That node has sent a whole update. Any further one follows at once, or is not waited for. */
    void onUpdate(Peer peer) {
        Request request = open.get(peer);
        if (request != null) {
            request.silence.set(patience);
        }
    }
}
