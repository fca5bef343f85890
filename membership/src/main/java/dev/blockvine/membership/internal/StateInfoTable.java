package dev.blockvine.membership.internal;

import static java.time.Duration.ofMillis;

import dev.blockvine.gossip.internal.AliveMembers;
import dev.blockvine.gossip.internal.ChannelLinks;
import dev.blockvine.gossip.internal.ChannelView;
import dev.blockvine.gossip.internal.NetworkMember;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.gossip.internal.PkiId;
import dev.blockvine.gossip.internal.SignedMessage;
import dev.blockvine.gossip.internal.StoredMessage;
import dev.blockvine.gossip.internal.Timestamps;
import dev.blockvine.proto.internal.wire.ChannelInfo;
import dev.blockvine.runtime.internal.Invariants;
import dev.blockvine.runtime.internal.ResettableTimer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import org.hyperledger.fabric.protos.gossip.StateInfo;
import org.jspecify.annotations.Nullable;

/**
 * Stores the newest StateInfo of each node on one channel. It derives the channel's view from these messages and from
 * the alive members.
 */
final class StateInfoTable implements ChannelView {
    private final ChannelLinks links;
    private final AliveMembers aliveMembers;
    private final Map<PkiId, StoredMessage> messages = new HashMap<>();

    private final Set<PkiId> heard = new HashSet<>();
    private final Map<PkiId, Entry> view = new LinkedHashMap<>();
    private final Map<PkiId, Entry> classicOrgPeers = new LinkedHashMap<>();
    private final List<Runnable> memberListeners = new ArrayList<>();
    private final List<Consumer<Entry>> heightListeners = new ArrayList<>();
    private final ResettableTimer membersChanged;
    private final BiConsumer<PkiId, Boolean> onEntry;

    /**
     * @param onEntry gets the ID of each entry that is new or changed, and whether other nodes should hear of the
     *     change urgently
     */
    StateInfoTable(ChannelLinks links, AliveMembers aliveMembers, BiConsumer<PkiId, Boolean> onEntry) {
        this.onEntry = onEntry;
        this.links = links;
        this.aliveMembers = aliveMembers;
        this.membersChanged = new ResettableTimer(links.runtime().loop(), () -> memberListeners.forEach(Runnable::run));
    }

    @Override
    public List<Entry> members() {
        return List.copyOf(view.values());
    }

    @Override
    public List<Entry> orgPeers() {
        return view.values().stream()
                .filter(entry -> links.gossip().isOrgPeer(entry.peer()))
                .toList();
    }

    @Override
    public List<Entry> classicOrgPeers() {
        return List.copyOf(classicOrgPeers.values());
    }

    @Override
    public int size() {
        return view.size();
    }

    @Override
    public @Nullable Entry get(PkiId id) {
        return view.get(id);
    }

    @Override
    public boolean mayTell(Peer recipient, PkiId subject) {
        NetworkMember self = links.gossip().self();
        NetworkMember member = aliveMembers.alive(subject);
        return subject.equals(self.id())
                ? DisclosurePolicy.isVisible(recipient, self)
                : member != null
                        && links.admits(member.peer())
                        && DisclosurePolicy.allows(self, member, aliveMembers, recipient);
    }

    @Override
    public void addMemberListener(Runnable listener) {
        memberListeners.add(listener);
    }

    @Override
    public void addHeightListener(Consumer<Entry> listener) {
        heightListeners.add(listener);
    }

    @Nullable
    StoredMessage message(PkiId id) {
        return messages.get(id);
    }

    boolean isNews(StateInfo info) {
        StoredMessage held = messages.get(new PkiId(info.getPkiId()));
        return held == null || Timestamps.isNewer(info.getTimestamp(), held.version());
    }

    /** Returns the members from which no new StateInfo has arrived since {@link #forgetWhoWasHeard}. */
    List<NetworkMember> unheard() {
        return view.values().stream()
                .map(Entry::member)
                .filter(member -> !heard.contains(member.id()))
                .toList();
    }

    void forgetWhoWasHeard() {
        heard.clear();
    }

    void put(PkiId id, SignedMessage message) {
        Invariants.check(isNews(message.content().getStateInfo()), "a StateInfo is replaced only by a newer one");
        heard.add(id);
        messages.put(
                id, StoredMessage.of(message, message.content().getStateInfo().getTimestamp()));
        update(id);
    }

    void remove(PkiId id) {
        messages.remove(id);
        heard.remove(id);
        update(id);
    }

    void updateAll() {
        List.copyOf(aliveMembers.alive()).forEach(member -> update(member.id()));
    }

    void update(PkiId id) {
        NetworkMember member = aliveMembers.alive(id);
        StoredMessage message = messages.get(id);
        if (member == null || message == null || !links.admits(member.peer())) {
            dropFromView(id);
            return;
        }
        var properties = message.open().content().getStateInfo().getProperties();
        // A Blockvine node may set left_channel while it is still on the channel, to keep Fabric
        // peers from sending it private data (see StateInfoProperties). So the flag counts only on
        // a Fabric peer.
        boolean active = !properties.getLeftChannel() || member.software() != NetworkMember.Software.FABRIC;
        ChannelInfo more = member.software() == NetworkMember.Software.FABRIC
                ? ChannelInfo.getDefaultInstance()
                : StateInfoProperties.infoIn(properties);
        if (more.getLeft()) {
            dropFromView(id);
            onEntry.accept(id, true);
            return;
        }
        Entry entry = new Entry(
                member,
                Math.max(0, properties.getLedgerHeight()),
                active,
                Math.max(0, more.getFirstBlock()),
                more.getFeedsFabric(),
                more.getStandsBack());
        if (links.gossip().isOrgPeer(member.peer()) && !links.gossip().sharesRelayWith(member)) {
            classicOrgPeers.put(id, entry);
        } else {
            classicOrgPeers.remove(id);
        }
        Entry before = view.put(id, entry);
        if (before == null
                || before.active() != active
                || before.feedsFabric() != entry.feedsFabric()
                || before.standsBack() != entry.standsBack()
                || !before.member().equals(member)) {
            // Listeners scan every member, so in a large view they are told of changes in batches.
            membersChanged.setIfClear(ofMillis(Math.min(3000, 3L * (view.size() - 1))));
        }
        onEntry.accept(id, before == null || more.getLeading());
        heightListeners.forEach(listener -> listener.accept(entry));
    }

    private void dropFromView(PkiId id) {
        classicOrgPeers.remove(id);
        if (view.remove(id) != null) {
            membersChanged.set(Duration.ZERO);
        }
    }
}
