package dev.blockvine.node.common.internal.settings;

import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.live.TlsSettings;
import java.util.List;
import java.util.Optional;

/** The keys of Fabric's settings for the operations endpoint, which differ between peers and orderers. */
public record OperationsKeys(
        String address, String tls, String certificate, String key, String clientAuth, String clientRoots) {

    public static final OperationsKeys PEER = new OperationsKeys(
            "operations.listenAddress",
            "operations.tls.enabled",
            "operations.tls.cert.file",
            "operations.tls.key.file",
            "operations.tls.clientAuthRequired",
            "operations.tls.clientRootCAs.files");
    public static final OperationsKeys ORDERER = new OperationsKeys(
            "Operations.ListenAddress",
            "Operations.TLS.Enabled",
            "Operations.TLS.Certificate",
            "Operations.TLS.PrivateKey",
            "Operations.TLS.ClientAuthRequired",
            "Operations.TLS.ClientRootCAs");

    /** Reads the endpoint's settings, or returns empty if the file asks for no endpoint. */
    public Optional<OperationsSettings> read(NodeFile file) {
        Settings settings = file.settings;
        return settings.value(address).map(value -> {
            Endpoint listen = TransportKeys.listenAddress(value);
            if (!settings.flag(tls, false)) {
                return new OperationsSettings(address, listen, null);
            }
            TlsSettings.KeyChain own = file.keyChain(certificate, key);
            return new OperationsSettings(
                    address,
                    listen,
                    new TlsSettings(
                            own,
                            own,
                            List.of(),
                            file.certificates(settings.list(clientRoots)),
                            settings.flag(clientAuth, false)));
        });
    }
}
