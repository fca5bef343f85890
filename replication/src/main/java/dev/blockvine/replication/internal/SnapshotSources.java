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

/**
 * Chooses the nodes that a joining node asks for a snapshot. The joining node is not on the channel yet, so it cannot
 * tell which of the alive peers are on that channel, and has to try them.
 */
final class SnapshotSources {
    private static final Duration MIN_TIMEOUT = ofSeconds(5);
    private static final int MAX_TIMEOUT_FACTOR = 12;

    private final NodeRuntime runtime;
    private final Gossip gossip;
    private final AliveMembers aliveMembers;
    private final String channel;
    private final Penalties lacking;
    private final Penalties hostile;
    private int timeoutFactor = 1;
    private String lastFault = "no other Blockvine node is known";

    record Source(Peer peer, Endpoint address, List<X509Certificate> tlsAuthorities) {}

    SnapshotSources(NodeRuntime runtime, Gossip gossip, AliveMembers aliveMembers, String channel) {
        this.runtime = runtime;
        this.gossip = gossip;
        this.aliveMembers = aliveMembers;
        this.channel = channel;
        this.lacking = new Penalties(runtime, ofMillis(500), ofSeconds(4));
        this.hostile = new Penalties(runtime, ofSeconds(10), ofMinutes(10));
    }

    /**
     * Chooses up to {@code count} sources, peers of the same organisation first. A request names the channel, so a peer
     * of another organisation is asked only if it may read the channel.
     */
    List<Source> choose(int count, Collection<Peer> besides) {
        List<X509Certificate> authorities = ChannelConfig.tlsAuthoritiesOf(gossip.identities().configs().stream());
        return Randoms.sample(aliveMembers.alive(), Integer.MAX_VALUE, runtime.random()).stream()
                .filter(member -> member.software() != NetworkMember.Software.FABRIC
                        && (gossip.isOrgPeer(member.peer())
                                || gossip.identities().mayRead(channel, member.peer()))
                        && !besides.contains(member.peer())
                        && !lacking.isPenalised(member.peer())
                        && !hostile.isPenalised(member.peer()))
                .sorted(Comparator.comparing(member -> !gossip.isOrgPeer(member.peer())))
                .flatMap(member -> Stream.ofNullable(member.address())
                        .map(address -> new Source(member.peer(), address, authorities)))
                .limit(count)
                .toList();
    }

    SnapshotCall call(Source source, Runnable onFailure) {
        SnapshotCall call = new SnapshotCall(runtime, source, timeout(), cause -> {
            lastFault = Text.safe(source.peer + ": " + cause);
            lacking.add(source.peer);
            onFailure.run();
        });
        call.open(runtime, gossip.signer(), channel);
        return call;
    }

    /**
     * Records a false answer in the node's counts of refused input, penalises the source, and ends the call as failed.
     */
    void blame(SnapshotCall call, Refusal kind, String what, Exception why) {
        runtime.refusals().add(kind, what + " of channel " + channel, call.peer(), Text.cause(why));
        hostile.add(call.peer());
        call.onClosed(Text.cause(why));
    }

    /** Returns how long a source may send nothing before its call fails. */
    Duration timeout() {
        return MIN_TIMEOUT.multipliedBy(timeoutFactor);
    }

    /**
     * Lengthens the timeout, up to a minute. It is called when a download has failed at every source, or a round of
     * offers has brought too few bytes, because the sources may all be far away or slow to read their disks.
     */
    void waitLonger() {
        timeoutFactor = Math.min(MAX_TIMEOUT_FACTOR, timeoutFactor + 1);
    }

    String lastFault() {
        return lastFault;
    }
}
