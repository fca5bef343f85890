package dev.blockvine.it.internal;

import static org.assertj.core.api.Assertions.assertThat;

import dev.blockvine.ledger.internal.JsonBlockStore;
import dev.blockvine.ledger.internal.LedgerPeek;
import dev.blockvine.ledger.internal.LedgerScan;
import dev.blockvine.ledger.internal.LedgerStore;
import dev.blockvine.ledger.internal.WindowedStore;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.runtime.internal.Disk;
import dev.blockvine.runtime.internal.live.FileDisk;
import dev.blockvine.trust.internal.crypto.RealSignatures;
import dev.blockvine.trust.internal.msp.Trust;
import dev.blockvine.trust.internal.provision.ChannelPlan;
import dev.blockvine.trust.internal.provision.KeyType;
import dev.blockvine.trust.internal.provision.Organisation;
import dev.blockvine.trust.internal.provision.SampleChain;
import java.nio.file.Path;
import java.time.Instant;
import java.util.List;
import java.util.SplittableRandom;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class LedgerPeekTest {
    @Test
    void findsTheNewestConfigOfAStoreInUseAlsoBelowItsWindow(@TempDir Path temp) throws Exception {
        Trust trust = new Trust(RealSignatures.fastest());
        SplittableRandom random = new SplittableRandom(1);
        Instant now = Instant.parse("2026-01-01T00:00:00Z");
        Organisation org = Organisation.create("OrdererMSP", "example.com", KeyType.ECDSA_P256, now, random);
        ChannelPlan plan = new ChannelPlan("main");
        plan.putOrdererOrg(org.definition(), List.of());
        SampleChain chain =
                new SampleChain(plan, org.enrol("orderer", Organisation.ORDERER, trust), trust, now, random);
        chain.reconfigure(next -> next.setAcl("any", "Readers"));
        chain.add(100);
        chain.add(100);
        Disk disk = new FileDisk();
        Path files = temp.resolve("files");
        Path json = temp.resolve("json");
        try (LedgerStore inFiles = WindowedStore.open(disk, files, 100, WindowedStore.UNBOUNDED, 0);
                LedgerStore inJson = JsonBlockStore.open(disk, json)) {
            assertThat(LedgerPeek.newestConfig(disk, files)).isEmpty();
            for (long number = 0; number < 4; number++) {
                inFiles.append(List.of(chain.block(number).bytes()));
                inJson.append(List.of(chain.block(number).bytes()));
            }
            for (Path folder : List.of(files, json)) {
                assertThat(LedgerPeek.height(disk, folder)).isEqualTo(4);
                assertThat(LedgerPeek.newestConfig(disk, folder).map(LedgerBlock::number))
                        .hasValue(1L);
            }
            inFiles.pruneBelow(3);
            assertThat(LedgerScan.first(disk, files)).isGreaterThan(1);
            assertThat(LedgerPeek.newestConfig(disk, files).map(LedgerBlock::number))
                    .hasValue(1L);
        }
    }
}
