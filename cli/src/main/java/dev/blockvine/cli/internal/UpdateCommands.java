package dev.blockvine.cli.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.RaftConfig;
import dev.blockvine.trust.internal.files.KeyFiles;
import dev.blockvine.trust.internal.files.MspFolder;
import dev.blockvine.trust.internal.msp.Msp;
import dev.blockvine.trust.internal.provision.ChannelPlan;
import dev.blockvine.trust.internal.provision.ConsenterCertificates;
import dev.blockvine.trust.internal.x509.Pem;
import java.nio.file.Path;
import java.security.cert.X509CRL;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import org.hyperledger.fabric.protos.msp.FabricMSPConfig;
import org.hyperledger.fabric.protos.orderer.BatchSize;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** The common changes to a channel's configuration, one subcommand each. */
final class UpdateCommands {
    private static final String CLIENT_TLS_HELP = "The TLS certificate with which it dials other consenters";

    private UpdateCommands() {}

    private static void checkHasConsenters(ChannelConfig config) throws InvalidDataException {
        String type = config.ordering().consensus().getType();
        if (config.ordering().consenters().isEmpty() && !type.equals(RaftConfig.TYPE)) {
            throw new InvalidDataException("a " + type + " channel lists no consenters");
        }
    }

    /** Returns the first certificate of a file as PEM, or no bytes if {@code file} is null. */
    private static ByteString pemOf(@Nullable Path file, String option) {
        return file == null
                ? ByteString.EMPTY
                : Pem.encode(KeyFiles.certificates(file, option).get(0));
    }

    @Command(
            name = "batch",
            description = "Changes how blocks are cut.",
            footer = "%nExample: blockvine channel batch net --count 100 --timeout 500ms")
    static final class Batch extends UpdateCommand {
        @Option(names = "--count", paramLabel = "N", description = "The most transactions in a block.")
        private @Nullable Integer count;

        @Option(names = "--preferred-bytes", paramLabel = "N", description = "The size at which a block is cut.")
        private @Nullable Integer preferredBytes;

        @Option(names = "--absolute-bytes", paramLabel = "N", description = "The largest transaction.")
        private @Nullable Integer absoluteBytes;

        @Option(
                names = "--timeout",
                paramLabel = "DURATION",
                description = "The longest that a transaction waits for others.")
        private @Nullable Duration timeout;

        @Override
        void edit(ChannelPlan plan, ChannelConfig current) {
            BatchSize size = current.ordering().batchSize();
            plan.setBatch(
                    orElse("--count", count, size.getMaxMessageCount()),
                    orElse("--preferred-bytes", preferredBytes, size.getPreferredMaxBytes()),
                    orElse("--absolute-bytes", absoluteBytes, size.getAbsoluteMaxBytes()),
                    Objects.requireNonNullElse(timeout, current.ordering().batchTimeout()));
        }

        private static int orElse(String option, @Nullable Integer given, int present) {
            if (given == null) {
                return present;
            }
            checkRange(option, given, 1, Integer.MAX_VALUE);
            return given;
        }
    }

    /** The base class of commands that change one organisation. */
    abstract static class OrgUpdate extends UpdateCommand {
        @Option(names = "--org", required = true, paramLabel = "MSPID", description = "The organisation.")
        String mspId;
    }

    @Command(
            name = "anchors",
            description = "Replaces an organisation's anchor peers.",
            footer = "%nExample: blockvine channel anchors net --org Org1MSP --peer 127.0.0.1:7058")
    static final class Anchors extends OrgUpdate {
        @Option(names = "--peer", paramLabel = "HOST:PORT", description = "May be repeated; none leaves it without.")
        private List<Endpoint> peers = new ArrayList<>();

        @Override
        void edit(ChannelPlan plan, ChannelConfig current) throws InvalidDataException {
            plan.setAnchors(mspId, peers);
        }
    }

    @Command(
            name = "revoke",
            description = "Adds a certificate revocation list to an organisation.",
            footer = "%nExample: blockvine channel revoke net --org Org1MSP --crl crl.pem")
    static final class Revoke extends OrgUpdate {
        @Option(
                names = "--crl",
                required = true,
                paramLabel = "FILE",
                description = "A list that one of its CAs has signed, in PEM or DER.")
        private Path file;

        @Override
        void edit(ChannelPlan plan, ChannelConfig current) throws InvalidDataException {
            X509CRL list = Pem.revocationList(KeyFiles.readPem(file, "--crl"));
            Msp msp = current.applicationOrgs()
                    .getOrDefault(mspId, current.ordererOrgs().get(mspId));
            if (msp != null && !msp.heeds(list)) {
                throw new InvalidDataException(file + " is not signed by a CA of " + mspId
                        + ", or lacks an Authority Key Identifier, so it would revoke nothing");
            }
            plan.addRevocationList(mspId, Pem.encode(list));
        }
    }

    @Command(
            name = "add-org",
            description = "Adds an organisation of peers, with the policies of Fabric's samples.",
            footer = "%nExample: blockvine channel add-org net --org Org3MSP --org-msp org3/msp --peer 127.0.0.1:9051")
    static final class AddOrg extends OrgUpdate {
        @Option(
                names = "--org-msp",
                required = true,
                paramLabel = "FOLDER",
                description = "Its MSP folder, with cacerts, tlscacerts and config.yaml.")
        private Path folder;

        @Option(names = "--peer", paramLabel = "HOST:PORT", description = "An anchor peer. May be repeated.")
        private List<Endpoint> peers = new ArrayList<>();

        @Override
        void edit(ChannelPlan plan, ChannelConfig current) throws InvalidDataException {
            FabricMSPConfig msp = new MspFolder(folder, "--org-msp").definition(mspId);
            if (current.applicationOrgs().containsKey(mspId)) {
                throw new InvalidDataException(mspId + " is on the channel already");
            }
            if (!msp.getFabricNodeOus().getEnable()) {
                throw new InvalidDataException(
                        folder + " has no NodeOUs in its config.yaml, so no member would have a role");
            }
            plan.putApplicationOrg(msp, peers);
        }
    }

    @Command(
            name = "remove-org",
            description = "Removes an organisation of peers.",
            footer = "%nExample: blockvine channel remove-org net --org Org2MSP")
    static final class RemoveOrg extends OrgUpdate {
        @Override
        void edit(ChannelPlan plan, ChannelConfig current) throws InvalidDataException {
            plan.removeApplicationOrg(mspId);
        }
    }

    @Command(
            name = "add-consenter",
            description =
                    "Adds a BFT or Raft consenter and its endpoint. Join it to the channel first, so that it has caught up.",
            footer =
                    "%nExample: blockvine channel add-consenter net --id 5 --org OrdererMSP --address 127.0.0.1:7070 --cert signcert.pem --tls-cert server.crt")
    static final class AddConsenter extends OrgUpdate {
        @Option(names = "--id", paramLabel = "N", description = "For BFT: a number above 0 that no consenter has.")
        private int id;

        @Option(
                names = "--address",
                required = true,
                paramLabel = "HOST:PORT",
                description = "Where it listens for other consenters.")
        private Endpoint address;

        @Option(
                names = "--endpoint",
                paramLabel = "HOST:PORT",
                description = "Where it listens for clients and peers (default: --address).")
        private @Nullable Endpoint endpoint;

        @Option(names = "--cert", paramLabel = "FILE", description = "For BFT: its signing certificate.")
        private @Nullable Path certificate;

        @Option(names = "--tls-cert", required = true, paramLabel = "FILE", description = "Its TLS certificate.")
        private Path tlsCertificate;

        @Option(
                names = "--client-tls-cert",
                paramLabel = "FILE",
                description = CLIENT_TLS_HELP + " (default: --tls-cert).")
        private @Nullable Path clientCertificate;

        @Override
        void edit(ChannelPlan plan, ChannelConfig current) throws InvalidDataException {
            checkHasConsenters(current);
            if (!current.ordering().consenters().isEmpty() && (id == 0 || certificate == null)) {
                throw new SetupException("A BFT consenter needs --id and --cert", "Give both");
            }
            ByteString server = pemOf(tlsCertificate, "--tls-cert");
            plan.addConsenter(
                    ChannelPlan.consenter(id, address, mspId, pemOf(certificate, "--cert"), server).toBuilder()
                            .setClientTlsCert(
                                    clientCertificate == null ? server : pemOf(clientCertificate, "--client-tls-cert"))
                            .build(),
                    Objects.requireNonNullElse(endpoint, address));
        }
    }

    @Command(
            name = "update-consenter",
            description =
                    "Lists new certificates for a BFT or Raft consenter. Only a new key needs this; replace the node's files afterwards.",
            footer = "%nExample: blockvine channel update-consenter net --address 127.0.0.1:7050 --tls-cert server.crt")
    static final class UpdateConsenter extends UpdateCommand {
        @Option(names = "--address", required = true, paramLabel = "HOST:PORT", description = "Where it listens.")
        private Endpoint address;

        @Option(names = "--cert", paramLabel = "FILE", description = "For BFT: its signing certificate.")
        private @Nullable Path certificate;

        @Option(names = "--tls-cert", paramLabel = "FILE", description = "Its TLS certificate.")
        private @Nullable Path tlsCertificate;

        @Option(
                names = "--client-tls-cert",
                paramLabel = "FILE",
                description =
                        CLIENT_TLS_HELP + " (default: --tls-cert, unless the channel lists another key for that).")
        private @Nullable Path clientCertificate;

        @Override
        void edit(ChannelPlan plan, ChannelConfig current) throws InvalidDataException {
            checkHasConsenters(current);
            if (certificate != null && RaftConfig.isTypeOf(current)) {
                throw new SetupException(
                        "A Raft channel lists no signing certificates",
                        "Leave --cert out, and just replace the node's files");
            }
            if (certificate == null && tlsCertificate == null && clientCertificate == null) {
                throw new SetupException(
                        "No certificate is given", "Give --tls-cert, --client-tls-cert or, on a BFT channel, --cert");
            }
            ByteString server = pemOf(tlsCertificate, "--tls-cert");
            ByteString client = clientCertificate != null || ConsenterCertificates.hasOwnClientKey(current, address)
                    ? pemOf(clientCertificate, "--client-tls-cert")
                    : server;
            new ConsenterCertificates(pemOf(certificate, "--cert"), server, client).listIn(plan, current, address);
        }
    }

    @Command(
            name = "remove-consenter",
            description = "Removes a BFT or Raft consenter and its endpoint. The node then only follows the channel.",
            footer = "%nExample: blockvine channel remove-consenter net --id 5")
    static final class RemoveConsenter extends UpdateCommand {
        @Option(names = "--id", paramLabel = "N", description = "For BFT: its number in the consenter mapping.")
        private @Nullable Integer id;

        @Option(names = "--address", paramLabel = "HOST:PORT", description = "Where it listens, in the place of --id.")
        private @Nullable Endpoint address;

        @Option(
                names = "--endpoint",
                paramLabel = "HOST:PORT",
                description = "Its endpoint for clients and peers, if that is not its address.")
        private @Nullable Endpoint endpoint;

        @Override
        void edit(ChannelPlan plan, ChannelConfig current) throws InvalidDataException {
            checkHasConsenters(current);
            if (endpoint != null) {
                plan.removeEndpoint(endpoint);
            }
            if (address != null && id == null) {
                plan.removeConsenter(address);
            } else if (id != null
                    && address == null
                    && !current.ordering().consenters().isEmpty()) {
                plan.removeConsenter(id);
            } else {
                throw new SetupException(
                        "It is not clear which consenter is meant", "Give --address or, on a BFT channel, --id");
            }
        }
    }
}
