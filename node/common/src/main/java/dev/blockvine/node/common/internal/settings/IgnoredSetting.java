package dev.blockvine.node.common.internal.settings;

import dev.blockvine.runtime.internal.Durations;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * A setting of Fabric's that affects security or connectivity, and that Blockvine ignores. The operator is warned if
 * the setting differs from its default and the node has not read it.
 *
 * @param key the setting's key, in which a {@code *} stands for any names
 * @param defaults the values that Fabric's code and sample files give the setting
 * @param instead what Blockvine does instead
 * @param onlyIf the key of a flag that must be on for Fabric to use the setting, or null if Fabric always uses it
 */
public record IgnoredSetting(
        String key,
        List<String> defaults,
        String instead,
        @Nullable String onlyIf) {
    private static final String MESSAGE_BYTES = "104857600";
    private static final String MESSAGE_LIMIT = "a message may always have 100 MiB";
    private static final String NO_HSM = "Blockvine opens no HSM, and only a program can give it a key that is no file";
    private static final String NO_HASH = "hashes follow the MSP, and no setting chooses a strength";
    private static final String NO_PROFILER = "there is no profiling listener";
    private static final String NO_STATSD = "metrics are served only for Prometheus, on the operations endpoint";
    private static final String OWN_RETRIES = "Blockvine retries on its own schedule, and never gives up";
    private static final String OWN_TIMEOUTS = "Blockvine has its own time limits";
    private static final String OWN_WATCH =
            "Blockvine always watches for a source that withholds blocks, by its own rules";
    private static final String NO_BOOTSTRAP = "there is no system channel, and channels come from --join or osnadmin";

    private static final Set<String> TRUE = Set.of("true", "yes", "y", "on", "1");
    private static final Set<String> FALSE = Set.of("false", "no", "n", "off", "0");

    public static final List<IgnoredSetting> PEER = List.of(
            of("peer.localMspType", "the node's identity is always an X.509 one, and Idemix is not supported", "bccsp"),
            of("peer.BCCSP.PKCS11.*", NO_HSM, "SHA2", "256", "false"),
            of("peer.BCCSP.SW.Hash", NO_HASH, "SHA2"),
            of("peer.BCCSP.SW.Security", NO_HASH, "256"),
            of("peer.tls.serverhostoverride", "a server's certificate must name the host that was dialled"),
            of("peer.gossip.skipBlockVerification", "every block is verified", "false"),
            of("peer.handlers.*.library", "Blockvine loads no plugins, and validates no transactions"),
            of("peer.discovery.orgMembersAllowedAccess", "service discovery is not served", "false"),
            of("peer.limits.concurrency.deliverService", "Blockvine has its own limits on calls", "2500"),
            of("peer.maxRecvMsgSize", MESSAGE_LIMIT, MESSAGE_BYTES),
            of("peer.maxSendMsgSize", MESSAGE_LIMIT, MESSAGE_BYTES),
            of("peer.connectiontimeout", OWN_TIMEOUTS, "5s", "0s"),
            of("peer.gossip.maxConnectionAttempts", OWN_RETRIES, "120", "0"),
            of("peer.deliveryclient.reConnectBackoffThreshold", OWN_RETRIES, "1h", "0s"),
            of("peer.deliveryclient.minimalReconnectInterval", OWN_RETRIES, "100ms", "0s"),
            of("peer.deliveryclient.policy", OWN_WATCH, "cluster"),
            of("peer.deliveryclient.blockCensorshipTimeoutKey", OWN_WATCH, "30s", "0s"),
            of("peer.profile.enabled", NO_PROFILER, "false"),
            of("metrics.provider", NO_STATSD, "disabled", "prometheus"));

    public static final List<IgnoredSetting> ORDERER = List.of(
            of("General.BCCSP.PKCS11.*", NO_HSM, "SHA2", "256", "false"),
            of("General.BCCSP.SW.Hash", NO_HASH, "SHA2"),
            of("General.BCCSP.SW.Security", NO_HASH, "256"),
            of("General.Cluster.ListenAddress", "without General.Cluster.ListenPort, no cluster listener is opened"),
            of(
                    "General.Cluster.CertExpirationWarningThreshold",
                    "a certificate's end is warned of 30 days before",
                    "168h",
                    "0s"),
            of(
                    "*.TLSHandshakeTimeShift",
                    "only a listener for gRPC or for admins with a TLS certificate of its own takes a time shift",
                    "0s"),
            new IgnoredSetting(
                    "Admin.TLS.ClientAuthRequired",
                    List.of("true"),
                    "with TLS, a client certificate is always required",
                    "Admin.TLS.Enabled"),
            of("General.Throttling.Rate", "clients are not limited to a rate", "0"),
            of("General.MaxRecvMsgSize", MESSAGE_LIMIT, MESSAGE_BYTES, "0"),
            of("General.MaxSendMsgSize", MESSAGE_LIMIT, MESSAGE_BYTES, "0"),
            of("General.ConnectionTimeout", OWN_TIMEOUTS, "5s", "0s"),
            of("General.Cluster.DialTimeout", OWN_TIMEOUTS, "5s", "0s"),
            of("General.Cluster.RPCTimeout", OWN_TIMEOUTS, "7s", "0s"),
            of("General.Cluster.ReplicationPullTimeout", OWN_TIMEOUTS, "5s", "0s"),
            of("Consensus.EvictionSuspicion", OWN_TIMEOUTS, "10m"),
            of("Consensus.TickIntervalOverride", OWN_TIMEOUTS),
            of(
                    "Kafka.Retry.NetworkTimeouts.*",
                    "Kafka's client takes its time limits from blockvine.kafka.clientProperties",
                    "10s",
                    "30s"),
            of("General.Backoff.BaseDelay", OWN_RETRIES, "1s", "0s"),
            of("General.Backoff.Multiplier", OWN_RETRIES, "1.6", "0"),
            of("General.Backoff.MaxDelay", OWN_RETRIES, "2m", "0s"),
            of("General.Cluster.ReplicationRetryTimeout", OWN_RETRIES, "5s", "0s"),
            of("General.Cluster.ReplicationMaxRetries", OWN_RETRIES, "12", "0"),
            of(
                    "General.Cluster.ReplicationPolicy",
                    "an orderer catches up in one way, and verifies every block",
                    "consensus"),
            of("General.BootstrapFile", NO_BOOTSTRAP, "genesisblock"),
            of("General.GenesisFile", NO_BOOTSTRAP, "genesisblock"),
            of("General.Profile.Enabled", NO_PROFILER, "false"),
            of("Metrics.Provider", NO_STATSD, "disabled", "prometheus"));

    private static IgnoredSetting of(String key, String instead, String... defaults) {
        return new IgnoredSetting(key, List.of(defaults), instead, null);
    }

    /**
     * Returns a warning for the first key that the operator has written which matches this setting and meets the
     * conditions in the class comment. Returns empty if there is no such key.
     */
    Optional<SettingWarning> check(Settings settings, List<WrittenKey> written) {
        String flag = onlyIf;
        if (flag != null && setting(flag, settings, written).noneMatch(value -> TRUE.contains(lower(value.text())))) {
            return Optional.empty();
        }
        return setting(key, settings, written)
                .filter(value -> defaults.stream().noneMatch(usual -> isSame(lower(usual), lower(value.text()))))
                .filter(value -> !settings.hasRead(value))
                .findFirst()
                .map(value -> new SettingWarning(
                        value.name(),
                        value.describe() + " has no effect: " + instead,
                        "Remove it, unless a Fabric node runs with the same settings"));
    }

    private static Stream<WrittenKey> setting(String key, Settings settings, List<WrittenKey> written) {
        return written.stream().filter(value -> value.sets(settings.prefix(), key));
    }

    private static boolean isSame(String usual, String text) {
        return usual.equals(text)
                || (usual.equals("true") && TRUE.contains(text))
                || (usual.equals("false") && FALSE.contains(text))
                || Durations.parse(usual)
                        .filter(duration -> Durations.parse(text).equals(Optional.of(duration)))
                        .isPresent()
                || (isNumber(usual)
                        && isNumber(text)
                        && Double.compare(Double.parseDouble(usual), Double.parseDouble(text)) == 0);
    }

    private static boolean isNumber(String text) {
        return text.matches("\\d{1,18}(\\.\\d{1,18})?");
    }

    private static String lower(String text) {
        return text.toLowerCase(Locale.ROOT);
    }
}
