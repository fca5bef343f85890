package dev.blockvine.it.internal;

import static java.time.Duration.ofMillis;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.protobuf.ByteString;
import dev.blockvine.gossip.internal.PkiId;
import dev.blockvine.gossip.internal.SignedMessage;
import dev.blockvine.gossip.internal.Tags;
import dev.blockvine.proto.internal.Hashes;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.ParsedEnvelope;
import dev.blockvine.trust.internal.ChainTip;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.ConfigKeys;
import dev.blockvine.trust.internal.crypto.RealSignatures;
import dev.blockvine.trust.internal.msp.Identity;
import dev.blockvine.trust.internal.msp.Trust;
import dev.blockvine.trust.internal.msp.ValidatedIdentity;
import dev.blockvine.trust.internal.x509.Pem;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.EnumSet;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;
import org.hyperledger.fabric.protos.gossip.ConnEstablish;
import org.hyperledger.fabric.protos.gossip.GossipMessage;
import org.hyperledger.fabric.protos.gossip.GossipMessage.ContentCase;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Tests Blockvine on blocks and gossip messages that real Fabric nodes produced. */
class CorpusTest {
    private static final String RAFT_HASH = "6ca3cd56dbc41344039315b2992d923877be335b01623745fa6e1238f06726c1";
    private static final String BFT_HASH = "b846530b458f866723f874568a8875f2f6eec9d7474ea9ae666ef280be4cb687";

    private final Trust trust = new Trust(RealSignatures.fastest());

    private static Path corpus(String path) {
        return Outside.corpus().resolve(path);
    }

    private static List<Path> files(String folder) throws IOException {
        try (Stream<Path> files = Files.list(corpus(folder))) {
            return files.sorted().toList();
        }
    }

    private static ByteString read(Path file) throws IOException {
        return ByteString.copyFrom(Files.readAllBytes(file));
    }

    private ChainTip tipAt(String chain, int height) throws Exception {
        List<Path> files = files(chain + "/blocks");
        ChainTip tip = ChainTip.ofGenesis(LedgerBlock.parse(read(files.get(0))), trust);
        for (Path file : files.subList(1, height)) {
            tip = tip.verify(LedgerBlock.parse(read(file)));
        }
        return tip;
    }

    private Identity identity(String mspId, String name) throws Exception {
        return trust.identity(Identity.serialize(mspId, read(corpus("raft/identities/" + name + ".pem"))));
    }

    @ParameterizedTest
    @CsvSource({
        "raft/blocks,12," + RAFT_HASH,
        "raft/peer-blocks,12," + RAFT_HASH,
        "bft/blocks,11," + BFT_HASH,
        "bft/blocks-orderer2,11," + BFT_HASH
    })
    void verifyGivesFabricsHeightAndHash(String folder, int height, String hash) {
        assertThat(Cli.run("verify", corpus(folder)).succeeded())
                .isEqualToIgnoringNewLines("channel mychannel, height " + height + ", last hash " + hash);
    }

    @ParameterizedTest
    @CsvSource({
        "raft,changed-byte,data hash",
        "raft,high-s,does not verify",
        "raft,merged-transactions,canonical",
        "raft,no-signature,0 good of 0",
        "bft,below-quorum,2 good of 2",
        "bft,one-signer-repeated,more than once",
        "bft,merged-transactions,canonical"
    })
    void verifyRefusesEachForgedBlock(String chain, String forgery, String cause, @TempDir Path folder)
            throws IOException {
        for (Path file : files(chain + "/blocks")) {
            Files.write(folder.resolve(file.getFileName()), Files.readAllBytes(file));
        }
        Files.write(
                folder.resolve("000001.block"),
                Files.readAllBytes(corpus(chain + "/forged/000001-" + forgery + ".block")));
        Cli.run("verify", folder).failedInOneLine(1, "block 1 ", cause);
    }

    @Test
    void aPeersCopyOfABlockIsStoredAsTheOrderersOwnBytes() throws Exception {
        for (Path file : files("raft/blocks").subList(1, 12)) {
            assertThat(LedgerBlock.parse(read(corpus("raft/peer-blocks").resolve(file.getFileName())))
                            .bytes())
                    .isEqualTo(read(file));
        }
    }

    @Test
    void configBlocksTakeEffect() throws Exception {
        assertThat(tipAt("raft", 5).config().ordering().batchTimeout()).isEqualTo(ofMillis(500));
        Identity revoked = identity("Org2MSP", "peer3.org2");
        Identity removed = identity("Org3MSP", "peer0.org3");
        tipAt("raft", 7).config().authorise(revoked, ConfigKeys.APPLICATION_READERS);
        assertThatThrownBy(() -> tipAt("raft", 8).config().validate(revoked)).hasMessageContaining("revoked");
        tipAt("raft", 9).config().authorise(removed, ConfigKeys.APPLICATION_READERS);
        assertThatThrownBy(() -> tipAt("raft", 10).config().validate(removed)).hasMessageContaining("not in channel");
        assertThat(tipAt("bft", 9).config().applicationOrgs()).containsOnlyKeys("Org1MSP", "Org2MSP");
    }

    @Test
    void identitiesAndTransactionsHaveFabricsIds() throws Exception {
        ConnEstablish conn = SignedMessage.parse(read(corpus("raft/gossip-same-org/conn-1.envelope")))
                .content()
                .getConn();
        assertThat(Hashes.hex(PkiId.of(identity("Org1MSP", "peer0.org1")).bytes()))
                .isEqualTo("b1c6711772fc3bb0fe4591df830746873b9d576d70dcf62e3dece27b60733dac");
        assertThat(conn.getTlsCertHash())
                .isEqualTo(Hashes.sha256(
                        Pem.der(identity("Org1MSP", "peer0.org1.tls").certificate())));
        ParsedEnvelope transaction =
                LedgerBlock.parse(read(corpus("raft/blocks/000001.block"))).firstTransaction();
        assertThat(ParsedEnvelope.idOf(transaction.signatureHeader().getNonce(), transaction.creator()))
                .isEqualTo(transaction.header().getTxId());
    }

    @Test
    void everyEnvelopeParsesAndEverySignatureInItVerifies() throws Exception {
        List<SignedMessage> messages = new ArrayList<>();
        for (String folder : List.of("raft/gossip-same-org", "raft/gossip-other-org")) {
            for (Path file : files(folder)) {
                unpack(SignedMessage.parse(read(file)), messages);
            }
        }
        ChannelConfig config = tipAt("raft", 1).config();
        Map<ByteString, ValidatedIdentity> signers = new HashMap<>();
        for (SignedMessage message : messages) {
            GossipMessage content = message.content();
            for (ByteString encoded : List.of(
                    content.getConn().getIdentity(),
                    content.getPeerIdentity().getCert(),
                    content.getAliveMsg().getIdentity())) {
                if (!encoded.isEmpty()) {
                    signers.put(PkiId.of(trust.identity(encoded)).bytes(), config.validate(trust.identity(encoded)));
                }
            }
        }
        Set<ContentCase> verified = EnumSet.noneOf(ContentCase.class);
        for (SignedMessage message : messages) {
            GossipMessage content = message.content();
            Tags.check(content);
            ByteString subject = content.getConn()
                    .getPkiId()
                    .concat(content.getPeerIdentity().getPkiId())
                    .concat(content.getAliveMsg().getMembership().getPkiId())
                    .concat(content.getStateInfo().getPkiId())
                    .concat(content.getLeadershipMsg().getPkiId());
            assertThat(message.envelope().getSignature().isEmpty())
                    .as("%s is unsigned", content.getContentCase())
                    .isEqualTo(subject.isEmpty());
            if (!subject.isEmpty()) {
                assertThat(signers).containsKey(subject);
                message.checkSignedBy(signers.get(subject));
                verified.add(content.getContentCase());
            }
            if (content.hasStateInfo()) {
                assertThat(content.getStateInfo().getChannelMAC())
                        .isEqualTo(new PkiId(subject).channelMac("mychannel"));
            }
            for (var payload : content.hasDataMsg()
                    ? List.of(content.getDataMsg().getPayload())
                    : content.getStateResponse().getPayloadsList()) {
                if (payload.getSeqNum() > 0) {
                    tipAt("raft", (int) payload.getSeqNum()).verify(LedgerBlock.parse(payload.getData()));
                }
                verified.add(content.getContentCase());
            }
        }
        assertThat(verified)
                .containsExactlyInAnyOrder(
                        ContentCase.CONN,
                        ContentCase.PEER_IDENTITY,
                        ContentCase.ALIVE_MSG,
                        ContentCase.STATE_INFO,
                        ContentCase.LEADERSHIP_MSG,
                        ContentCase.DATA_MSG,
                        ContentCase.STATE_RESPONSE);
    }

    private static void unpack(SignedMessage message, List<SignedMessage> all) throws InvalidDataException {
        all.add(message);
        GossipMessage content = message.content();
        if (content.hasMemReq()) {
            unpack(SignedMessage.of(content.getMemReq().getSelfInformation()), all);
        }
        for (var envelopes : List.of(
                content.getMemRes().getAliveList(),
                content.getMemRes().getDeadList(),
                content.getDataUpdate().getDataList(),
                content.getStateSnapshot().getElementsList())) {
            for (var envelope : envelopes) {
                unpack(SignedMessage.of(envelope), all);
            }
        }
    }
}
