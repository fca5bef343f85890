package dev.blockvine.pull.internal;

import dev.blockvine.gossip.internal.ChannelLinks;
import dev.blockvine.gossip.internal.ChannelView;
import dev.blockvine.gossip.internal.SignedMessage;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.wire.RelayMessage;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;

/** Carries the pulls of applications' own item types over the relay, since Fabric's messages have no room for more types. */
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

    /** A type that this node does not share is passed over. */
    public void start() {
        links.on(RelayMessage.KindCase.ITEM_PULL, (from, message) -> {
            ItemPuller pull = types.get(message.getItemPull().getType());
            if (pull != null) {
                pull.take(from, SignedMessage.parse(message.getItemPull().getEnvelope()));
            }
        });
    }

    /**
     * Shares a type for as long as the channel runs.
     *
     * @throws InvalidDataException if it cannot be added
     */
    public void add(String type, ItemSource shelf) throws InvalidDataException {
        if (!links.gossip().self().speaksRelay()) {
            throw new InvalidDataException("items need the relay dialect, and blockvine.relay.enabled is false");
        }
        if (types.containsKey(type) || types.size() == MAX_TYPES) {
            throw new InvalidDataException("a channel shares each type once, and at most " + MAX_TYPES + " types");
        }
        ItemPuller pull = new ItemPuller(links, view, type, shelf);
        types.put(type, pull);
        pull.start(settings);
    }

    public List<String> warnings() {
        return types.values().stream().flatMap(pull -> pull.warning().stream()).toList();
    }
}
