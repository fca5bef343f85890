package dev.blockvine.replication.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;

import dev.blockvine.gossip.internal.AliveMembers;
import dev.blockvine.gossip.internal.Gossip;
import dev.blockvine.gossip.internal.NetworkMember;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.gossip.internal.Penalties;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.Randoms;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.trust.internal.ChannelConfig;
import java.security.cert.X509Certificate;
import java.time.Duration;
import java.util.Collection;
import java.util.Comparator;
import java.util.List;
import java.util.stream.Stream;

/** The nodes that a joining node may ask for a snapshot. It is not on the channel yet, so it cannot tell which of them are. */
final class SnapshotSources {
    private static final Duration SHORTEST_WAIT = ofSeconds(5);
    private static final int MAX_WAIT_FACTOR = 12;

    private final NodeRuntime runtime;
    private final Gossip gossip;
    private final AliveMembers roster;
    private final String channel;
    private final Penalties lacking;
    private final Penalties liars;
    private int waitFactor = 1;
    private String lastFault = "no other Blockvine node is known";

    record Source(Peer peer, Endpoint address, List<X509Certificate> tlsAuthorities) {}

    SnapshotSources(NodeRuntime runtime, Gossip gossip, AliveMembers roster, String channel) {
        this.runtime = runtime;
        this.gossip = gossip;
        this.roster = roster;
        this.channel = channel;
        this.lacking = new Penalties(runtime, ofMillis(500), ofSeconds(4));
        this.liars = new Penalties(runtime, ofSeconds(10), ofMinutes(10));
    }

    /** Colleagues first. A request names the channel, so no one is asked whom its configuration keeps out. */
    List<Source> choose(int count, Collection<Peer> besides) {
        List<X509Certificate> authorities = ChannelConfig.tlsAuthoritiesOf(gossip.identities().configs().stream());
        return Randoms.sample(roster.alive(), Integer.MAX_VALUE, runtime.random()).stream()
                .filter(member -> member.software() != NetworkMember.Software.FABRIC
                        && (gossip.isOrgPeer(member.peer())
                                || gossip.identities().mayRead(channel, member.peer()))
                        && !besides.contains(member.peer())
                        && !lacking.isPenalised(member.peer())
                        && !liars.isPenalised(member.peer()))
                .sorted(Comparator.comparing(member -> !gossip.isOrgPeer(member.peer())))
                .flatMap(member -> Stream.ofNullable(member.address())
                        .map(address -> new Source(member.peer(), address, authorities)))
                .limit(count)
                .toList();
    }

    SnapshotCall call(Source source, Runnable onFailure) {
        SnapshotCall call = new SnapshotCall(runtime, source, patience(), cause -> {
            lastFault = Text.safe(source.peer + ": " + cause);
            lacking.add(source.peer);
            onFailure.run();
        });
        call.open(runtime, gossip.signer(), channel);
        return call;
    }

    /** Counts something false, and ends the call as failed. */
    void blame(SnapshotCall call, Refusal kind, String what, Exception why) {
        runtime.refusals().add(kind, what + " of channel " + channel, call.peer(), Text.cause(why));
        liars.add(call.peer());
        call.onClosed(Text.cause(why));
    }

    /** How long a source may send nothing. */
    Duration patience() {
        return SHORTEST_WAIT.multipliedBy(waitFactor);
    }

    /** After everyone has failed, as they may all be far away or slow to read their disks. */
    void waitLonger() {
        waitFactor = Math.min(MAX_WAIT_FACTOR, waitFactor + 1);
    }

    String lastFault() {
        return lastFault;
    }
}
