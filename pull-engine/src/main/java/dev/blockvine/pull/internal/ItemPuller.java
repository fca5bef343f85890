package dev.blockvine.pull.internal;

import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;

import com.google.protobuf.ByteString;
import dev.blockvine.gossip.internal.BlockMessages;
import dev.blockvine.gossip.internal.ChannelLinks;
import dev.blockvine.gossip.internal.ChannelView;
import dev.blockvine.gossip.internal.Lane;
import dev.blockvine.gossip.internal.Link;
import dev.blockvine.gossip.internal.MessageHandler;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.gossip.internal.Penalties;
import dev.blockvine.gossip.internal.SignedMessage;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.proto.internal.wire.Item;
import dev.blockvine.proto.internal.wire.ItemPull;
import dev.blockvine.proto.internal.wire.RelayMessage;
import dev.blockvine.runtime.internal.FairShares;
import dev.blockvine.runtime.internal.Randoms;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.runtime.internal.UserCalls;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collection;
import java.util.EnumMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.Callable;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.hyperledger.fabric.protos.gossip.GossipMessage;
import org.hyperledger.fabric.protos.gossip.PullMsgType;

/**
 * Pulls the items of one application-defined type, among the relay nodes of a channel. Only the application can tell
 * whether an item is false.
 */
final class ItemPuller implements PullItems {
    private static final int MAX_ITEM_BYTES = 1 << 20;

    private static final int MAX_PER_REQUEST = 256;
    private static final int MAX_ANSWER_BYTES = 4 << 20;
    private static final int MAX_WAITING_BYTES = 16 << 20;
    private static final int BYTES_PER_CALL = 4 << 10;
    /**
     * The number of nodes that are remembered for having lately offered items of this type. They
     * are candidates to pull from in every round, so that a type which few nodes share is still
     * found. The same number of other members, chosen at random, are candidates too.
     */
    private static final int MAX_RESPONDERS = 8;

    private final ChannelLinks links;
    private final ChannelView view;
    private final String type;
    private final ItemSource source;
    private final UserCalls calls;
    private final Penalties hostile;
    private final Set<Peer> responders = new LinkedHashSet<>();
    private final Map<GossipMessage.ContentCase, MessageHandler<SignedMessage>> handlers =
            new EnumMap<>(GossipMessage.ContentCase.class);
    private Set<ByteString> held = Set.of();
    private final FairShares<Peer> room = new FairShares<>(MAX_WAITING_BYTES);

    ItemPuller(ChannelLinks links, ChannelView view, String type, ItemSource source) {
        this.links = links;
        this.view = view;
        this.type = type;
        this.source = source;
        this.calls = new UserCalls(links.runtime(), links.channel(), "the store of " + type + " items");
        this.hostile = new Penalties(links.runtime(), ofSeconds(10), ofMinutes(10));
    }

    void start(PullSettings settings) {
        new PullEngine(links.runtime(), settings, PullMsgType.BLOCK_MSG, this).start(handlers::put);
        links.runtime()
                .loop()
                .repeat(
                        Duration.ZERO,
                        settings.interval().dividedBy(2),
                        () -> call(links.gossip().self().peer(), 0, this::listIds, ids -> held = ids));
    }

    void onMessage(Link from, SignedMessage message) throws InvalidDataException {
        MessageHandler<SignedMessage> handler = handlers.get(message.content().getContentCase());
        if (handler != null && !hostile.isPenalised(from.peer())) {
            handler.handle(from, message);
        }
    }

    Optional<String> warning() {
        return calls.warning();
    }

    private Set<ByteString> listIds() throws Exception {
        Set<ByteString> ids = source.ids().stream()
                .map(ByteString::copyFromUtf8)
                .collect(Collectors.toCollection(LinkedHashSet::new));
        if (ids.size() > PullEngine.MAX_DIGESTS
                || ids.stream().anyMatch(id -> id.size() > PullEngine.MAX_DIGEST_BYTES)) {
            throw new IllegalArgumentException("It may offer " + PullEngine.MAX_DIGESTS + " items, with IDs of up to "
                    + PullEngine.MAX_DIGEST_BYTES + " bytes");
        }
        return ids;
    }

    @Override
    public List<Peer> partners() {
        responders.removeIf(peer -> view.get(peer.id()) == null || hostile.isPenalised(peer));
        List<Peer> others = view.members().stream()
                .filter(entry -> entry.member().speaksRelay()
                        && !responders.contains(entry.peer())
                        && !hostile.isPenalised(entry.peer()))
                .map(ChannelView.Entry::peer)
                .toList();
        return Stream.concat(
                        responders.stream(),
                        Randoms.sample(others, MAX_RESPONDERS, links.runtime().random()).stream())
                .toList();
    }

    @Override
    public List<ByteString> offeredTo(Peer peer) {
        return List.copyOf(held);
    }

    @Override
    public void select(List<ByteString> offered, Peer peer, Consumer<List<ByteString>> onSelected) {
        responders.add(peer);
        if (responders.size() > MAX_RESPONDERS) {
            responders.remove(responders.iterator().next());
        }
        List<ByteString> lacking = offered.stream()
                .filter(id -> id.isValidUtf8() && !held.contains(id))
                .toList();
        if (lacking.isEmpty()) {
            return;
        }
        // A request names only the first few items. The order is random, so that items which are
        // offered but never sent cannot always fill the request.
        List<ByteString> shuffled =
                Randoms.sample(lacking, lacking.size(), links.runtime().random());
        call(
                peer,
                (long) PullEngine.MAX_DIGEST_BYTES * offered.size(),
                () -> {
                    List<ByteString> wanted = new ArrayList<>();
                    for (ByteString id : shuffled) {
                        if (wanted.size() < MAX_PER_REQUEST && source.wants(id.toStringUtf8())) {
                            wanted.add(id);
                        }
                    }
                    return wanted;
                },
                onSelected);
    }

    @Override
    public void load(Collection<ByteString> digests, Peer peer, Consumer<List<ByteString>> onLoaded) {
        List<String> ids = digests.stream()
                .filter(held::contains)
                .limit(MAX_PER_REQUEST)
                .map(ByteString::toStringUtf8)
                .toList();
        if (links.hasRoom(peer, true, MAX_ANSWER_BYTES)) {
            call(peer, MAX_ANSWER_BYTES, () -> read(ids), onLoaded);
        }
    }

    private List<ByteString> read(List<String> ids) throws Exception {
        List<ByteString> items = new ArrayList<>();
        long bytes = 0;
        for (int i = 0; i < ids.size() && bytes < MAX_ANSWER_BYTES; i++) {
            Optional<ByteString> content = source.get(ids.get(i));
            if (content.isPresent()) {
                if (content.get().size() > MAX_ITEM_BYTES) {
                    throw new IllegalArgumentException(
                            "Item " + ids.get(i) + " has more than " + MAX_ITEM_BYTES + " bytes");
                }
                bytes += content.get().size();
                items.add(BlockMessages.data(
                        links.channel(),
                        0,
                        Item.newBuilder()
                                .setId(ids.get(i))
                                .setContent(content.get())
                                .build()
                                .toByteString()));
            }
        }
        return items;
    }

    @Override
    public void receive(Link from, SignedMessage message) throws InvalidDataException {
        Item item = Wire.parse(
                Item.parser(), BlockMessages.payloadOf(message.content()).getData(), "an item");
        if (item.getContent().size() > MAX_ITEM_BYTES || item.getIdBytes().size() > PullEngine.MAX_DIGEST_BYTES) {
            throw new InvalidDataException("an item or its ID is above the limit");
        }
        ByteString content = Wire.detach(item.getContent());
        String id = item.getId();
        if (!held.contains(item.getIdBytes())) {
            call(
                    from.peer(),
                    content.size(),
                    () -> !source.wants(id) || source.put(id, content, from.peer()),
                    genuine -> {
                        if (!genuine) {
                            hostile.add(from.peer());
                            from.refuse(
                                    Refusal.FORGED,
                                    "item " + id + " of type " + type,
                                    "the application says that it is false");
                        }
                    });
        }
    }

    /**
     * Runs a job that calls the user's item source, on a thread for user code. The job counts as
     * about {@code bytes} of memory against the peer {@code cause}, and is dropped if that peer
     * already has too much waiting. The next pull round makes up for a dropped job.
     */
    private <T> void call(Peer cause, long bytes, Callable<T> job, Consumer<T> onDone) {
        long weight = bytes + BYTES_PER_CALL;
        if (room.tryTake(cause, weight)) {
            calls.submit(
                    job,
                    result -> {
                        room.release(cause, weight);
                        onDone.accept(result);
                    },
                    failure -> {
                        room.release(cause, weight);
                        calls.report("", failure);
                    });
        }
    }

    @Override
    public long bulkBytesFrom(Peer peer) {
        return links.bulkBytesFrom(peer, true);
    }

    @Override
    public GossipMessage.Builder message() {
        return GossipMessage.newBuilder();
    }

    @Override
    public void send(Peer to, ByteString envelope, Lane lane) {
        // Every message goes in the queue for large messages, whatever lane was asked for. Even a
        // list of item IDs may be large, and must not hold up the node's control messages.
        links.sendRelay(
                to,
                RelayMessage.newBuilder()
                        .setItemPull(ItemPull.newBuilder().setType(type).setEnvelope(envelope)),
                Lane.BULK);
    }
}
