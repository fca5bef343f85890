package dev.blockvine.node.peer.internal.settings;

import dev.blockvine.election.internal.ElectionSettings;
import dev.blockvine.gossip.internal.LinkSettings;
import dev.blockvine.membership.internal.MembershipSettings;
import dev.blockvine.node.common.internal.settings.Settings;
import dev.blockvine.pull.internal.PullSettings;
import dev.blockvine.relay.internal.ClassicPush;
import dev.blockvine.runtime.internal.Durations;
import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.sync.internal.SyncSettings;
import dev.blockvine.trust.internal.files.YamlFile;
import java.time.Duration;

/** Turns Fabric's settings under {@code peer.gossip} into the settings of Blockvine's protocols. */
final class ProtocolKeys {
    private static final String GOSSIP = "peer.gossip.";
    private static final int MAX_COUNT = 1000;
    private static final int MAX_BATCH_SIZE = 255;

    private final Settings settings;

    ProtocolKeys(Settings settings) {
        this.settings = settings;
    }

    LinkSettings links(long sendBudgetBytes) {
        LinkSettings standard = LinkSettings.DEFAULT;
        return new LinkSettings(
                duration("dialTimeout", standard.dialTimeout()),
                duration("connTimeout", standard.handshakeTimeout()),
                sendBudgetBytes);
    }

    MembershipSettings membership() {
        MembershipSettings standard = MembershipSettings.standard(settings.list(GOSSIP + "bootstrap").stream()
                .map(Settings::endpoint)
                .toList());
        Duration interval = duration("aliveTimeInterval", standard.aliveInterval());
        Duration expiration = duration("aliveExpirationTimeout", interval.multipliedBy(5));
        if (expiration.compareTo(interval) <= 0) {
            throw YamlFile.wrong(
                    settings.required(GOSSIP + "aliveExpirationTimeout"),
                    "Make it several times aliveTimeInterval (" + Durations.format(interval)
                            + "), or every member keeps dying");
        }
        return new MembershipSettings(
                standard.bootstrap(),
                interval,
                expiration,
                duration("reconnectInterval", expiration),
                count("msgExpirationFactor", standard.forgetFactor()),
                duration("publishCertPeriod", standard.publishCertPeriod()),
                push().fanout(),
                pull().fanout(),
                pull().interval(),
                duration("publishStateInfoInterval", standard.publishStateInfoInterval()),
                duration("requestStateInfoInterval", standard.requestStateInfoInterval()));
    }

    PullSettings pull() {
        PullSettings standard = PullSettings.DEFAULT;
        return new PullSettings(
                duration("pullInterval", standard.interval()),
                count("pullPeerNum", standard.fanout()),
                duration("digestWaitTime", standard.digestWait()),
                duration("requestWaitTime", standard.requestWait()),
                duration("responseWaitTime", standard.responseWait()),
                count("maxBlockCountToStore", standard.blocksOnOffer()));
    }

    ClassicPush.Settings push() {
        return new ClassicPush.Settings(
                count("propagatePeerNum", ClassicPush.Settings.DEFAULT.fanout()),
                settings.flag("peer.deliveryclient.blockGossipEnabled", true));
    }

    SyncSettings sync() {
        SyncSettings standard = SyncSettings.DEFAULT;
        return new SyncSettings(
                settings.count(GOSSIP + "state.batchSize", standard.batchSize(), MAX_BATCH_SIZE),
                duration("state.responseTimeout", standard.responseTimeout()));
    }

    ElectionSettings election() {
        boolean isStatic = settings.flag(GOSSIP + "orgLeader", false);
        boolean elects = settings.flag(GOSSIP + "useLeaderElection", !isStatic);
        if (isStatic && elects) {
            throw new SetupException(
                    GOSSIP + "orgLeader and " + GOSSIP + "useLeaderElection are both true",
                    "Set orgLeader to false to elect a leader, or useLeaderElection to false to make this node one");
        }
        ElectionSettings.Timers standard = ElectionSettings.Timers.CLASSIC;
        Duration silence = duration("election.leaderAliveThreshold", standard.leaderSilence());
        return new ElectionSettings(
                isStatic
                        ? ElectionSettings.Mode.STATIC_LEADER
                        : elects ? ElectionSettings.Mode.ELECTED : ElectionSettings.Mode.FOLLOWER,
                new ElectionSettings.Timers(
                        duration("election.startupGracePeriod", standard.startupGrace()),
                        duration("election.membershipSampleInterval", standard.sampleInterval()),
                        silence.dividedBy(2),
                        silence,
                        duration("election.leaderElectionDuration", standard.voting()),
                        Durations.min(
                                standard.yieldAfter(),
                                settings.duration(
                                        "peer.deliveryclient.reconnectTotalTimeThreshold", standard.yieldAfter()))));
    }

    private Duration duration(String key, Duration fallback) {
        return settings.duration(GOSSIP + key, fallback);
    }

    private int count(String key, int fallback) {
        return settings.count(GOSSIP + key, fallback, MAX_COUNT);
    }
}
