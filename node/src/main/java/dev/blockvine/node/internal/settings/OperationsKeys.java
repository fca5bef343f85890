package dev.blockvine.node.internal.settings;

import dev.blockvine.node.internal.operations.OperationsSettings;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.live.TlsSettings;
import java.util.List;
import java.util.Optional;

/** Fabric's settings for the operations endpoint. */
public final class OperationsKeys {

    private static final Names PEER = new Names(
            "operations.listenAddress",
            "operations.tls.enabled",
            "operations.tls.cert.file",
            "operations.tls.key.file",
            "operations.tls.clientAuthRequired",
            "operations.tls.clientRootCAs.files");
    private static final Names ORDERER = new Names(
            "Operations.ListenAddress",
            "Operations.TLS.Enabled",
            "Operations.TLS.Certificate",
            "Operations.TLS.PrivateKey",
            "Operations.TLS.ClientAuthRequired",
            "Operations.TLS.ClientRootCAs");

    private record Names(
            String address, String tls, String certificate, String key, String clientAuth, String clientRoots) {}

    private OperationsKeys() {}

    /** Empty if the file asks for no endpoint. */
    public static Optional<OperationsSettings> read(NodeFile file) {
        Names names = file instanceof OrdererFile ? ORDERER : PEER;
        Settings settings = file.settings;
        return settings.value(names.address).map(address -> {
            Endpoint listen = TransportKeys.listenAddress(address);
            if (!settings.flag(names.tls, false)) {
                return new OperationsSettings(names.address, listen, null);
            }
            TlsSettings.KeyChain own = file.keyChain(names.certificate, names.key);
            return new OperationsSettings(
                    names.address,
                    listen,
                    new TlsSettings(
                            own,
                            own,
                            List.of(),
                            file.certificates(settings.list(names.clientRoots)),
                            settings.flag(names.clientAuth, false)));
        });
    }
}
