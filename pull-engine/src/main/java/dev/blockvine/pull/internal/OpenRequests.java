package dev.blockvine.pull.internal;

import static java.time.Duration.ofSeconds;
import static java.util.Objects.requireNonNull;

import com.google.protobuf.ByteString;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.gossip.internal.Penalties;
import dev.blockvine.runtime.internal.EventLoop;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.ProgressTimeout;
import java.time.Duration;
import java.util.Collection;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Set;
import java.util.function.ToLongFunction;

/** The items that each node has been asked for. A request stays open while its answer may still come, or is arriving. */
final class OpenRequests {
    /** After this long, an answer that is still arriving no longer keeps others from being asked, since it may be dripped. */
    private static final Duration HOLD = ofSeconds(30);

    private final EventLoop loop;
    private final Duration patience;
    private final ToLongFunction<Peer> bytesFrom;
    private final Map<Peer, Request> open = new LinkedHashMap<>();

    /** Each node's last request that is over, until it is known what came of it. */
    private final Map<Peer, Request> over = new LinkedHashMap<>();

    /** Those who have sent nothing of what they were asked for. Asking them keeps nobody else from being asked. */
    private final Penalties emptyHanded;

    private record Request(Set<ByteString> digests, long atNanos, ProgressTimeout silence) {}

    OpenRequests(NodeRuntime runtime, Duration patience, ToLongFunction<Peer> bytesFrom) {
        this.loop = runtime.loop();
        this.patience = patience;
        this.bytesFrom = bytesFrom;
        this.emptyHanded = Penalties.forSlowness(runtime);
    }

    /** Hears which items are still lacking, of those that some node offers. */
    void onWanted(Collection<ByteString> lacking) {
        Set<ByteString> wanted = Set.copyOf(lacking);
        over.entrySet().removeIf(entry -> {
            boolean hasFailed = wanted.containsAll(entry.getValue().digests);
            if (hasFailed) {
                emptyHanded.add(entry.getKey());
            }
            return hasFailed || loop.hasPassed(HOLD.multipliedBy(2), entry.getValue().atNanos);
        });
        open.forEach((peer, request) -> {
            if (loop.hasPassed(HOLD, request.atNanos) && wanted.containsAll(request.digests)) {
                emptyHanded.add(peer);
            }
        });
    }

    boolean isAwaited(ByteString digest) {
        return open.entrySet().stream()
                .anyMatch(entry -> entry.getValue().digests.contains(digest)
                        && !loop.hasPassed(HOLD, entry.getValue().atNanos)
                        && !emptyHanded.isPenalised(entry.getKey()));
    }

    /** True while that node's last answer has been arriving for longer than an answer is awaited. The next would wait behind it. */
    boolean isSlowToAnswer(Peer peer) {
        Request request = open.get(peer);
        return request != null && loop.hasPassed(patience, request.atNanos) && request.silence.hasProgress();
    }

    /** Replaces that node's last request. */
    void add(Peer peer, Iterable<ByteString> digests) {
        ProgressTimeout silence = new ProgressTimeout(
                loop, () -> bytesFrom.applyAsLong(peer), () -> over.put(peer, requireNonNull(open.remove(peer))));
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
