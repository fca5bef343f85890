package dev.blockvine.cli.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.localnet.internal.NetworkFolder;
import dev.blockvine.node.common.internal.settings.NodeFile;
import dev.blockvine.node.orderer.internal.settings.AdminSettings;
import dev.blockvine.node.orderer.internal.settings.OrdererFile;
import dev.blockvine.node.server.internal.admin.AdminClient;
import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.runtime.internal.live.JdkTls;
import dev.blockvine.runtime.internal.live.TlsSettings;
import dev.blockvine.trust.internal.files.KeyFiles;
import java.io.IOException;
import java.io.PrintWriter;
import java.nio.file.Path;
import java.security.cert.X509Certificate;
import java.util.List;
import java.util.Optional;
import javax.net.ssl.SSLContext;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

@Command(
        name = "join",
        description =
                "Joins running orderers to a channel: the one named, or with DIR alone all of them. A peer joins when it starts, with --join.",
        footer = "%nExample: blockvine channel join net --block second.block")
final class JoinCommand extends Subcommand {
    @Mixin
    private NodeOptions target;

    @Option(
            names = "--block",
            required = true,
            paramLabel = "FILE",
            description = "The channel's genesis block, or its newest config block.")
    private Path block;

    @Option(
            names = "--admin-tls",
            paramLabel = "FOLDER",
            description = "With client.crt, client.key and ca.crt (default: those of the organisation's Admin).")
    private @Nullable Path adminTls;

    @Override
    void run(PrintWriter out) throws IOException {
        ByteString bytes = KeyFiles.read(block, "--block");
        List<NodeOptions.Choice> orderers = target.choices().stream()
                .filter(choice -> choice.file() instanceof OrdererFile)
                .toList();
        if (orderers.isEmpty()) {
            throw new SetupException("Only an orderer can join while it runs", "Restart the peer with --join " + block);
        }
        for (NodeOptions.Choice orderer : orderers) {
            AdminSettings admin = ((OrdererFile) orderer.file())
                    .admin()
                    .orElseThrow(() -> new SetupException(
                            orderer.name() + " has no admin endpoint",
                            "Set Admin.ListenAddress, or restart it with --join"));
            boolean isNew =
                    AdminClient.join(admin.address(), admin.tls() == null ? null : tlsFor(orderer.file()), bytes);
            out.println(Text.safe(orderer.name()) + (isNew ? " has joined." : " had joined already."));
        }
    }

    private SSLContext tlsFor(NodeFile orderer) {
        Path folder = Optional.ofNullable(adminTls)
                .or(() -> NetworkFolder.adminBeside(orderer).map(home -> home.resolve("tls")))
                .orElseThrow(() ->
                        new SetupException("The admin endpoint needs a TLS key", "Give its folder with --admin-tls"));
        List<X509Certificate> chain = KeyFiles.certificates(folder.resolve("client.crt"), "--admin-tls");
        return JdkTls.forClient(
                new TlsSettings.KeyChain(
                        KeyFiles.privateKey(folder.resolve("client.key"), "--admin-tls", chain.get(0)), chain),
                KeyFiles.certificates(folder.resolve("ca.crt"), "--admin-tls"));
    }
}
