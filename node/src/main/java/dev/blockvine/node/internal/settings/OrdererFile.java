package dev.blockvine.node.internal.settings;

import dev.blockvine.node.internal.Node;
import dev.blockvine.node.internal.OrdererNode;
import dev.blockvine.node.internal.OrdererSettings;
import dev.blockvine.node.internal.PeerSettings;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.live.TlsSettings;
import dev.blockvine.trust.internal.files.YamlFile;
import dev.blockvine.trust.internal.msp.Signer;
import dev.blockvine.trust.internal.msp.Trust;
import java.nio.file.Path;
import java.security.cert.X509Certificate;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** An orderer's {@code orderer.yaml}. */
public final class OrdererFile extends NodeFile {
    private static final int DEFAULT_PORT = 7050;

    private final OrdererSettings orderer;

    private OrdererFile(Settings settings) {
        super(settings, "General.LocalMSPID", "General.LocalMSPDir", "General.BCCSP");
        settings.refuseUnknownOwnKeys(List.of(SEGMENT_BYTES, CACHE_BYTES));
        int port = settings.count("General.ListenPort", DEFAULT_PORT, Endpoint.MAX_PORT);
        Endpoint listen = settings.value("General.ListenAddress")
                .map(host -> Endpoint.of(host.text(), port)
                        .orElseThrow(() -> YamlFile.wrong(host, "Write a host name or an IP address, without a port")))
                .orElse(new Endpoint("127.0.0.1", port));
        orderer = new OrdererSettings(
                listen.toString(),
                listen,
                storage("FileLedger.Location"),
                settings.duration("General.Authentication.TimeWindow", PeerSettings.DEFAULT_TIME_WINDOW));
    }

    public static OrdererFile read(Path file, Map<String, String> environment) {
        return new OrdererFile(new Settings(YamlFile.read(file), "ORDERER", environment));
    }

    @Override
    public String name() {
        return orderer.name();
    }

    @Override
    public Endpoint address() {
        return local(orderer.listen());
    }

    @Override
    public @Nullable TlsSettings tls() {
        if (!settings.flag("General.TLS.Enabled", true)) {
            return null;
        }
        TlsSettings.KeyChain own = keyChain("General.TLS.Certificate", "General.TLS.PrivateKey");
        List<X509Certificate> roots = certificates(settings.list("General.TLS.RootCAs"));
        boolean required = settings.flag("General.TLS.ClientAuthRequired", false);
        return new TlsSettings(
                own,
                own,
                roots,
                required ? certificates(settings.list("General.TLS.ClientRootCAs")) : List.of(),
                required);
    }

    @Override
    public Node open(NodeRuntime runtime, Trust trust, Signer signer, List<LedgerBlock> joins) {
        return new OrdererNode(runtime, trust, signer, orderer, joins);
    }
}
