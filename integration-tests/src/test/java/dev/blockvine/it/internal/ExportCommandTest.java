package dev.blockvine.it.internal;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonElement;
import com.google.gson.JsonParser;
import dev.blockvine.ledger.internal.FileFormats;
import dev.blockvine.ledger.internal.JsonBlockStore;
import dev.blockvine.ledger.internal.LedgerStore;
import dev.blockvine.ledger.internal.WindowedStore;
import dev.blockvine.proto.internal.Hashes;
import dev.blockvine.runtime.internal.live.FileDisk;
import dev.blockvine.trust.internal.crypto.RealSignatures;
import dev.blockvine.trust.internal.msp.RuleSet;
import dev.blockvine.trust.internal.msp.Trust;
import dev.blockvine.trust.internal.provision.ChannelPlan;
import dev.blockvine.trust.internal.provision.IssuedCertificate;
import dev.blockvine.trust.internal.provision.KeyType;
import dev.blockvine.trust.internal.provision.Organisation;
import dev.blockvine.trust.internal.provision.SampleChain;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.List;
import java.util.SplittableRandom;
import java.util.stream.LongStream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Tests {@code blockvine export} on a chain of twelve blocks, of which 0, 4 and 8 are config blocks. */
class ExportCommandTest {
    private static final int HEIGHT = 12;
    private static SampleChain chain;

    @TempDir
    Path temp;

    @BeforeAll
    static void order() {
        Trust trust = new Trust(RealSignatures.fastest());
        SplittableRandom random = new SplittableRandom(1);
        Instant now = Instant.parse("2026-01-01T00:00:00Z");
        Organisation org = Organisation.create("OrdererMSP", "example.com", KeyType.ECDSA_P256, now, random);
        ChannelPlan plan = new ChannelPlan("main");
        plan.putOrdererOrg(org.definition(), List.of());
        chain = new SampleChain(plan, org.enrol("orderer", Organisation.ORDERER, trust), trust, now, random);
        for (int number = 1; number < HEIGHT; number++) {
            if (number % 4 == 0) {
                chain.reconfigure(next -> next.setAcl("any", "Readers"));
            } else {
                chain.add(100);
            }
        }
    }

    private static void fill(LedgerStore store) throws IOException {
        store.append(LongStream.range(store.height(), HEIGHT)
                .mapToObj(number -> chain.block(number).bytes())
                .toList());
    }

    /**
     * Writes the chain from block {@code start} into a ledger with a segment for each block, prunes it, and returns its
     * folder.
     */
    private Path ledger(String name, long start, long pruneBelow) throws IOException {
        Path folder = temp.resolve("node").resolve(name);
        try (LedgerStore store = WindowedStore.open(new FileDisk(), folder, 100, WindowedStore.UNBOUNDED, start)) {
            fill(store);
            store.pruneBelow(pruneBelow);
        }
        return folder;
    }

    @Test
    void blocksThatOnlyVersion1AcceptsVerifyAndAreExportedWithAWarning() throws IOException {
        Trust trust = new Trust(RealSignatures.fastest());
        SplittableRandom random = new SplittableRandom(1);
        Instant now = Instant.parse("2026-01-01T00:00:00Z");
        Organisation org = Organisation.create("OrdererMSP", "example.com", KeyType.ECDSA_P256, now, random);
        ChannelPlan plan = new ChannelPlan("main");
        plan.putOrdererOrg(org.definition(), List.of());
        IssuedCertificate twice = org.authority().issue("orderer", Organisation.ORDERER, Organisation.ORDERER);
        SampleChain old = new SampleChain(plan, org.signer(twice, trust.under(RuleSet.VERSION_1)), trust, now, random);
        Path folder = temp.resolve("old");
        try (LedgerStore store = WindowedStore.open(new FileDisk(), folder, 100, WindowedStore.UNBOUNDED, 0)) {
            store.append(List.of(
                    old.block(0).bytes(), old.add(10).bytes(), old.add(10).bytes()));
        }
        for (Cli run : List.of(Cli.run("verify", folder), Cli.run("export", folder, "--out", temp.resolve("out")))) {
            assertThat(run.status()).isZero();
            assertThat(run.err())
                    .containsOnlyOnce("warning: block 1 passes only the rules of version 1")
                    .contains("only once");
        }
    }

    private static JsonElement at(JsonElement root, String path) {
        JsonElement found = root;
        for (String step : path.split("\\.", -1)) {
            found = step.matches("\\d+")
                    ? found.getAsJsonArray().get(Integer.parseInt(step))
                    : found.getAsJsonObject().get(step);
        }
        return found;
    }

    @Test
    void blockFilesHoldTheStoredBytesAndVerifyAsTheLedgerDoes() throws IOException {
        Path json = temp.resolve("json");
        try (LedgerStore store = JsonBlockStore.open(new FileDisk(), json)) {
            fill(store);
        }
        for (Path ledger : List.of(
                ledger("whole", 0, 0), ledger("late", 4, 0), ledger("window", 0, 6), ledger("at-config", 0, 8), json)) {
            Path out = temp.resolve("out " + ledger.getFileName());
            assertThat(Cli.run("export", ledger, "--out", out).succeeded()).contains("to 11 of channel main");
            assertThat(out.resolve(FileFormats.numbered(9, "block")))
                    .hasBinaryContent(chain.block(9).bytes().toByteArray());
            assertThat(Cli.run("verify", out).succeeded())
                    .contains("height 12", Hashes.hex(chain.tip().hash()))
                    .isEqualTo(Cli.run("verify", ledger).succeeded());
        }
    }

    @Test
    void aRangeComesWithTheConfigBlocksThatProveIt() throws IOException {
        Path out = temp.resolve("out");
        Cli.run("export", ledger("main", 0, 0), "--from", 5, "--to", 9, "--out", out)
                .succeeded();
        assertThat(Cli.run("verify", out).succeeded())
                .contains("height 10", "blocks from 5 on, trusting config block 0");
        Files.delete(out.resolve(FileFormats.numbered(7, "block")));
        Cli.run("verify", out).failedInOneLine(1, "block 7", "missing");
        Files.delete(out.resolve("configs").resolve(FileFormats.numbered(4, "block")));
        Cli.run("verify", out).failedInOneLine(1, "block 5", "names block 4 as the last config");
    }

    @Test
    void jsonHasTheConfigurationDecoded() throws IOException {
        Path ledger = ledger("main", 0, 0);
        Path out = temp.resolve("out");
        Cli.run("export", ledger, "--json", "--out", out).succeeded();
        JsonElement block = JsonParser.parseString(Files.readString(out.resolve(FileFormats.numbered(4, "json"))));
        assertThat(Cli.run("export", ledger, "--json", "--from", 4, "--to", 4).json())
                .isEqualTo(block);
        assertThat(at(block, "hash").getAsString())
                .isEqualTo(Hashes.hex(chain.block(4).hash()));
        assertThat(at(block, "metadata.signatures.0.signature_header.creator.mspid")
                        .getAsString())
                .isEqualTo("OrdererMSP");
        JsonElement orderer = at(block, "transactions.0.payload.data.config.channel_group.groups.Orderer");
        assertThat(at(orderer, "values.BatchSize.value.max_message_count").getAsInt())
                .isEqualTo(500);
        assertThat(at(orderer, "groups.OrdererMSP.values.MSP.value.config.root_certs.0.text")
                        .getAsString())
                .startsWith("-----BEGIN CERTIFICATE");
        assertThat(at(orderer, "groups.OrdererMSP.policies.Admins.policy.value.identities.0.principal.role")
                        .getAsString())
                .isEqualTo("ADMIN");
    }

    @Test
    void eachMistakeIsNamedAndNothingIsOverwritten() throws IOException {
        Path ledger = ledger("main", 0, 6);
        Path out = temp.resolve("out");
        Path mine =
                Files.writeString(Files.createDirectory(temp.resolve("used")).resolve("notes"), "mine");
        Cli.run("export", ledger, "--out", mine.getParent()).failedInOneLine(2, "overwrites nothing");
        Cli.run("export", ledger, "--out", mine).failedInOneLine(2, "overwrites nothing");
        Cli.run("export", ledger, "--out", mine.resolve("below")).failedInOneLine(1, "cannot write to");
        assertThat(mine).hasContent("mine");
        Cli.run("export", ledger).failedInOneLine(2, "--out");
        Cli.run("export", ledger, "--out", out, "--from", 2).failedInOneLine(2, "only from 6 on");
        Cli.run("export", ledger, "--out", out, "--from", 12).failedInOneLine(2, "no block 12");
        Cli.run("export", ledger, "--out", out, "--from", 9, "--to", 8).failedInOneLine(2, "--to cannot be 8");
        Cli.run("export", ledger, "--out", out, "--channel", "other").failedInOneLine(2, "holds channel main");
        Cli.run("export", ledger, "--out", out, "--fabric-x", "main").failedInOneLine(1, "block 0", "--fabric-x");
        ledger("other", 0, 0);
        Cli.run("export", ledger.getParent(), "--out", out).failedInOneLine(2, "2 ledgers", "--channel");
        assertThat(out).doesNotExist();

        Files.write(ledger.resolve(FileFormats.numbered(9, "blocks")), new byte[100]);
        Cli.run("export", ledger.getParent(), "--channel", "main", "--out", out)
                .failedInOneLine(1, "block 9", "wrote blocks 6 to 8");
        assertThat(Cli.run("verify", out).succeeded()).contains("height 9");
    }
}
