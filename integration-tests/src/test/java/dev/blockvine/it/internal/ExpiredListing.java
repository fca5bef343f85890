package dev.blockvine.it.internal;

import static org.junit.jupiter.api.Assertions.assertDoesNotThrow;

import com.google.protobuf.ByteString;
import dev.blockvine.localnet.internal.NetworkFolder;
import dev.blockvine.node.common.internal.settings.NodeFile;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.scenarios.internal.orderers.Renewals;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.crypto.RealSignatures;
import dev.blockvine.trust.internal.files.KeyFiles;
import dev.blockvine.trust.internal.msp.Trust;
import dev.blockvine.trust.internal.provision.ChannelPlan;
import dev.blockvine.trust.internal.provision.ConsenterCertificates;
import dev.blockvine.trust.internal.x509.Pem;
import java.io.IOException;
import java.nio.file.Files;
import java.time.Instant;
import java.util.SplittableRandom;

/**
 * Makes a new network look as if its orderers had renewed their certificates, while its channel still lists the old
 * certificates, which have expired.
 */
final class ExpiredListing {
    private ExpiredListing() {}

    /** Rewrites the network's genesis block so that it lists expired certificates. */
    static void writeInto(NetworkFolder network) {
        assertDoesNotThrow(() -> rewrite(network));
    }

    private static void rewrite(NetworkFolder network) throws IOException, InvalidDataException {
        Trust trust = new Trust(RealSignatures.fastest());
        Instant end = Instant.now().minusSeconds(60);
        ByteString genesis = KeyFiles.read(network.genesis(), "genesis");
        for (String name : network.orderers()) {
            NodeFile node = network.read(name);
            ChannelConfig config = ChannelConfig.of(LedgerBlock.parse(genesis), trust);
            ChannelPlan plan = new ChannelPlan(config);
            ByteString tls = Pem.encode(Renewals.renewTls(node.mspFolder(), end));
            new ConsenterCertificates(Pem.encode(Renewals.renewSigning(node.mspFolder(), end)), tls, tls)
                    .listIn(plan, config, node.address());
            genesis = plan.genesis(Instant.now(), new SplittableRandom(0));
        }
        Files.write(network.genesis(), genesis.toByteArray());
    }
}
