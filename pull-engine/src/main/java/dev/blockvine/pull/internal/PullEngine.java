package dev.blockvine.pull.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.gossip.internal.Identities;
import dev.blockvine.gossip.internal.Lane;
import dev.blockvine.gossip.internal.MessageHandler;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.gossip.internal.PkiId;
import dev.blockvine.gossip.internal.SignedMessage;
import dev.blockvine.gossip.internal.Tags;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.Randoms;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.function.BiConsumer;
import org.hyperledger.fabric.protos.gossip.DataDigest;
import org.hyperledger.fabric.protos.gossip.DataRequest;
import org.hyperledger.fabric.protos.gossip.DataUpdate;
import org.hyperledger.fabric.protos.gossip.Envelope;
import org.hyperledger.fabric.protos.gossip.GossipHello;
import org.hyperledger.fabric.protos.gossip.GossipMessage;
import org.hyperledger.fabric.protos.gossip.GossipMessage.ContentCase;
import org.hyperledger.fabric.protos.gossip.PullMsgType;

/**
 * Runs both ends of Fabric's pull protocol. Here a <i>digest</i> is the short name of an item, such as a block's
 * number. The nonce ties the four messages of one exchange together.
 *
 * <pre>
 * initiator --hello(nonce)------------------&gt; responder
 *           &lt;--digest(nonce, what it holds)--
 *           --request(nonce, what we lack)--&gt;
 *           &lt;--update(nonce, the items)------
 * </pre>
 *
 * <p>A Fabric peer collects digests for a second before it sends requests. This engine sends a request as each digest
 * message arrives, and uses {@link OpenRequests} to avoid asking two nodes for the same item at once.
 */
final class PullEngine {
    private static final int MAX_OPEN_EXCHANGES = 4096;
    private static final int MAX_HELLOS_OF_ONE = 8;

    static final int MAX_DIGESTS = Identities.MAX_IDENTITIES;
    static final int MAX_DIGEST_BYTES = 64;
    private static final int UPDATE_BYTES = 4 << 20;

    private final NodeRuntime runtime;
    private final PullSettings settings;
    private final PullMsgType type;
    private final PullItems items;
    private final ExpiringKeys<Exchange> awaitingDigest;
    private final Map<PkiId, ExpiringKeys<Long>> awaitingRequest = new HashMap<>();
    private final OpenRequests requests;

    private record Exchange(PkiId peer, long nonce) {}

    PullEngine(NodeRuntime runtime, PullSettings settings, PullMsgType type, PullItems items) {
        this.runtime = runtime;
        this.settings = settings;
        this.type = type;
        this.items = items;
        this.awaitingDigest = new ExpiringKeys<>(runtime.loop(), settings.digestWait(), MAX_OPEN_EXCHANGES);
        this.requests = new OpenRequests(runtime, settings.responseWait(), items::bulkBytesFrom);
    }

    /**
     * Starts answering other nodes, and pulling from a few of them in each round.
     *
     * @param routes registers the handler of a kind of message
     */
    void start(BiConsumer<ContentCase, MessageHandler<SignedMessage>> routes) {
        routes.accept(
                ContentCase.HELLO,
                (from, message) -> onHello(from.peer(), message.content().getHello()));
        routes.accept(
                ContentCase.DATA_DIG,
                (from, message) -> onDigest(from.peer(), message.content().getDataDig()));
        routes.accept(
                ContentCase.DATA_REQ,
                (from, message) -> onRequest(from.peer(), message.content().getDataReq()));
        routes.accept(ContentCase.DATA_UPDATE, (from, message) -> {
            requests.onUpdate(from.peer());
            for (Envelope item : limited(message.content().getDataUpdate().getDataList())) {
                items.receive(from, SignedMessage.of(item));
            }
        });
        runtime.loop().repeat(Randoms.upTo(settings.interval(), runtime.random()), settings.interval(), () -> {
            awaitingRequest.values().removeIf(ExpiringKeys::isEmpty);
            Randoms.sample(items.partners(), settings.fanout(), runtime.random())
                    .forEach(this::pullFrom);
        });
    }

    void pullFrom(Peer peer) {
        long nonce = runtime.random().nextLong();
        awaitingDigest.add(new Exchange(peer.id(), nonce));
        send(
                peer,
                items.message()
                        .setHello(GossipHello.newBuilder().setNonce(nonce).setMsgType(type)));
    }

    private void onHello(Peer from, GossipHello hello) {
        List<ByteString> digests = items.offeredTo(from);
        if (!digests.isEmpty()) {
            awaitingRequest
                    .computeIfAbsent(
                            from.id(),
                            first -> new ExpiringKeys<>(runtime.loop(), settings.requestWait(), MAX_HELLOS_OF_ONE))
                    .add(hello.getNonce());
            send(
                    from,
                    items.message()
                            .setDataDig(DataDigest.newBuilder()
                                    .setNonce(hello.getNonce())
                                    .setMsgType(type)
                                    .addAllDigests(digests)));
        }
    }

    private void onDigest(Peer from, DataDigest digest) throws InvalidDataException {
        if (!awaitingDigest.remove(new Exchange(from.id(), digest.getNonce()))) {
            return;
        }
        if (limited(digest.getDigestsList()).stream().anyMatch(offered -> offered.size() > MAX_DIGEST_BYTES)) {
            throw new InvalidDataException("a digest has more than " + MAX_DIGEST_BYTES + " bytes");
        }
        items.select(digest.getDigestsList(), from, wanted -> request(from, digest.getNonce(), wanted));
    }

    private void request(Peer from, long nonce, List<ByteString> wanted) {
        runtime.loop().checkOnLoop();
        requests.onWanted(wanted);
        DataRequest.Builder request = DataRequest.newBuilder().setNonce(nonce).setMsgType(type);
        for (ByteString digest : wanted) {
            if (request.getDigestsCount() < items.mostPerRequest() && !requests.isAwaited(digest)) {
                request.addDigests(Wire.detach(digest));
            }
        }
        if (request.getDigestsCount() > 0 && !requests.isSlowToAnswer(from)) {
            requests.add(from, request.getDigestsList());

            send(from, items.message().setDataReq(request));
        }
    }

    private void onRequest(Peer from, DataRequest request) throws InvalidDataException {
        ExpiringKeys<Long> hellos = awaitingRequest.get(from.id());
        if (hellos == null || !hellos.remove(request.getNonce())) {
            return;
        }
        items.load(
                new LinkedHashSet<>(limited(request.getDigestsList())),
                from,
                loaded -> answer(from, request.getNonce(), loaded));
    }

    private void answer(Peer to, long nonce, List<ByteString> loaded) {
        runtime.loop().checkOnLoop();
        ByteString batch = ByteString.EMPTY;
        for (ByteString item : loaded) {
            if (!batch.isEmpty() && batch.size() + item.size() > UPDATE_BYTES) {
                sendUpdate(to, nonce, batch);
                batch = ByteString.EMPTY;
            }
            batch = batch.concat(Wire.field(DataUpdate.DATA_FIELD_NUMBER, item));
        }
        if (!batch.isEmpty()) {
            sendUpdate(to, nonce, batch);
        }
    }

    private void sendUpdate(Peer to, long nonce, ByteString encodedItems) {
        DataUpdate update =
                DataUpdate.newBuilder().setNonce(nonce).setMsgType(type).build();
        GossipMessage head = Tags.tagged(items.message().setDataUpdate(update))
                .clearDataUpdate()
                .build();
        items.send(
                to,
                SignedMessage.unsigned(Wire.append(
                        head,
                        GossipMessage.DATA_UPDATE_FIELD_NUMBER,
                        update.toByteString().concat(encodedItems))),
                Lane.BULK);
    }

    private void send(Peer to, GossipMessage.Builder message) {
        items.send(to, SignedMessage.unsigned(Tags.tagged(message)), Lane.CONTROL);
    }

    private static <T> List<T> limited(List<T> entries) throws InvalidDataException {
        if (entries.size() > MAX_DIGESTS) {
            throw new InvalidDataException("it lists more than " + MAX_DIGESTS + " items");
        }
        return entries;
    }
}
