package dev.blockvine.membership.internal;

import static java.time.Duration.ofMillis;

import dev.blockvine.gossip.internal.ChannelLinks;
import dev.blockvine.gossip.internal.ChannelView;
import dev.blockvine.gossip.internal.KeptMessage;
import dev.blockvine.gossip.internal.Member;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.gossip.internal.PkiId;
import dev.blockvine.gossip.internal.Roster;
import dev.blockvine.gossip.internal.SignedMessage;
import dev.blockvine.gossip.internal.Timestamps;
import dev.blockvine.proto.internal.wire.ChannelInfo;
import dev.blockvine.runtime.internal.Alarm;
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

/** The newest StateInfo of each node on one channel, and the view that follows from those and from who is alive. */
final class StateInfoTable implements ChannelView {
    private final ChannelLinks links;
    private final Roster roster;
    private final Map<PkiId, KeptMessage> messages = new HashMap<>();

    private final Set<PkiId> heard = new HashSet<>();
    private final Map<PkiId, Entry> view = new LinkedHashMap<>();
    private final Map<PkiId, Entry> classicColleagues = new LinkedHashMap<>();
    private final List<Runnable> memberListeners = new ArrayList<>();
    private final List<Consumer<Entry>> heightListeners = new ArrayList<>();
    private final Alarm membersChanged;
    private final BiConsumer<PkiId, Boolean> onEntry;

    /** @param onEntry hears of each entry that is new or changed, and whether others should soon */
    StateInfoTable(ChannelLinks links, Roster roster, BiConsumer<PkiId, Boolean> onEntry) {
        this.onEntry = onEntry;
        this.links = links;
        this.roster = roster;
        this.membersChanged = new Alarm(links.runtime().loop(), () -> memberListeners.forEach(Runnable::run));
    }

    @Override
    public List<Entry> members() {
        return List.copyOf(view.values());
    }

    @Override
    public List<Entry> colleagues() {
        return view.values().stream()
                .filter(entry -> links.gossip().isColleague(entry.peer()))
                .toList();
    }

    @Override
    public List<Entry> classicColleagues() {
        return List.copyOf(classicColleagues.values());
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
        Member self = links.gossip().self();
        Member member = roster.alive(subject);
        return subject.equals(self.id())
                ? Disclosure.isVisible(recipient, self)
                : member != null && links.admits(member.peer()) && Disclosure.allows(self, member, roster, recipient);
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
    KeptMessage message(PkiId id) {
        return messages.get(id);
    }

    boolean isNews(StateInfo info) {
        KeptMessage held = messages.get(new PkiId(info.getPkiId()));
        return held == null || Timestamps.isNewer(info.getTimestamp(), held.version());
    }

    /** The members that have sent no new message since {@link #forgetWhoWasHeard}. */
    List<Member> unheard() {
        return view.values().stream()
                .map(Entry::member)
                .filter(member -> !heard.contains(member.id()))
                .toList();
    }

    void forgetWhoWasHeard() {
        heard.clear();
    }

    void put(PkiId id, SignedMessage message) {
        heard.add(id);
        messages.put(
                id, KeptMessage.of(message, message.content().getStateInfo().getTimestamp()));
        update(id);
    }

    void remove(PkiId id) {
        messages.remove(id);
        heard.remove(id);
        update(id);
    }

    void updateAll() {
        List.copyOf(roster.alive()).forEach(member -> update(member.id()));
    }

    void update(PkiId id) {
        Member member = roster.alive(id);
        KeptMessage message = messages.get(id);
        if (member == null || message == null || !links.admits(member.peer())) {
            dropFromView(id);
            return;
        }
        var properties = message.open().content().getStateInfo().getProperties();
        // Blockvine nodes say that they have left, to Fabric peers alone: see Advert.
        boolean active = !properties.getLeftChannel() || member.software() != Member.Software.FABRIC;
        ChannelInfo more = member.software() == Member.Software.FABRIC
                ? ChannelInfo.getDefaultInstance()
                : Advert.infoIn(properties);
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
        if (links.gossip().isColleague(member.peer()) && !links.gossip().sharesRelayWith(member)) {
            classicColleagues.put(id, entry);
        } else {
            classicColleagues.remove(id);
        }
        Entry before = view.put(id, entry);
        if (before == null
                || before.active() != active
                || before.feedsFabric() != entry.feedsFabric()
                || before.standsBack() != entry.standsBack()
                || !before.member().equals(member)) {
            // Listeners look at every member, so among many they hear of arrivals in batches.
            membersChanged.setIfClear(ofMillis(Math.min(3000, 3L * (view.size() - 1))));
        }
        onEntry.accept(id, before == null || more.getLeading());
        heightListeners.forEach(listener -> listener.accept(entry));
    }

    private void dropFromView(PkiId id) {
        classicColleagues.remove(id);
        if (view.remove(id) != null) {
            membersChanged.set(Duration.ZERO);
        }
    }
}
