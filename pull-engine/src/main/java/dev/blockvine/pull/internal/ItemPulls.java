package dev.blockvine.pull.internal;

import dev.blockvine.gossip.internal.ChannelLinks;
import dev.blockvine.gossip.internal.ChannelView;
import dev.blockvine.gossip.internal.SignedMessage;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.wire.RelayMessage;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;

/**
 * Keeps an {@link ItemPuller} for each item type that applications share on a channel. Their messages go by the relay,
 * because Fabric's pull messages can name only two types: blocks and identities.
 */
public final class ItemPulls {
    private static final int MAX_TYPES = 16;

    private final ChannelLinks links;
    private final ChannelView view;
    private final PullSettings settings;
    private final Map<String, ItemPuller> types = new TreeMap<>();

    public ItemPulls(ChannelLinks links, ChannelView view, PullSettings settings) {
        this.links = links;
        this.view = view;
        this.settings = settings;
    }

    /** Starts routing pull messages. A message for a type that this node does not share is ignored. */
    public void start() {
        links.on(RelayMessage.KindCase.ITEM_PULL, (from, message) -> {
            ItemPuller puller = types.get(message.getItemPull().getType());
            if (puller != null) {
                puller.onMessage(from, SignedMessage.parse(message.getItemPull().getEnvelope()));
            }
        });
    }

    /**
     * Starts exchanging a type of item with other nodes, for as long as the channel runs.
     *
     * @throws InvalidDataException if the relay is off, the type is shared already, or there are too many types
     */
    public void add(String type, ItemSource source) throws InvalidDataException {
        links.runtime().loop().checkOnLoop();
        if (!links.gossip().self().speaksRelay()) {
            throw new InvalidDataException("items need the relay dialect, and blockvine.relay.enabled is false");
        }
        if (types.containsKey(type) || types.size() == MAX_TYPES) {
            throw new InvalidDataException("a channel shares each type once, and at most " + MAX_TYPES + " types");
        }
        ItemPuller puller = new ItemPuller(links, view, type, source);
        types.put(type, puller);
        puller.start(settings);
    }

    public List<String> warnings() {
        return types.values().stream()
                .flatMap(puller -> puller.warning().stream())
                .toList();
    }
}
