package dev.blockvine.replication.internal;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.wire.ClaimProof;
import dev.blockvine.proto.internal.wire.Note;
import dev.blockvine.proto.internal.wire.SignedClaim;
import dev.blockvine.proto.internal.wire.StateClaim;
import dev.blockvine.simnet.internal.SimChannel;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.simnet.internal.SimOrg;
import dev.blockvine.simulator.internal.Simulation;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** Checks which votes make a checkpoint. */
class CheckpointVotesTest {
    private static final StateClaim CLAIM = claimOf(10);

    private final SimNet net = new SimNet(1);
    private final SimOrg org1 = net.addOrg("org1", 2);
    private final SimOrg org2 = net.addOrg("org2", 1);
    private final SigningIdentity first = org1.member(0).signer();
    private final SigningIdentity second = org1.member(1).signer();
    private final SigningIdentity foreign = org2.member(0).signer();
    private final SimChannel channel;

    CheckpointVotesTest() {
        net.addOrderers(1);
        channel = net.addChannel("main", org1, org2);
    }

    private static StateClaim claimOf(long number) {
        return StateClaim.newBuilder().setApplication("app").setNumber(number).build();
    }

    private static CheckpointVote vote(SigningIdentity signer, String channel, StateClaim claim) {
        ByteString payload = Note.newBuilder()
                .setChannel(ByteString.copyFromUtf8(channel))
                .setClaim(claim)
                .build()
                .toByteString();
        return new CheckpointVote(signer.validatedIdentity(), claim, payload, signer.sign(payload));
    }

    private static SignedClaim signed(SigningIdentity signer) {
        return vote(signer, "main", CLAIM).encode();
    }

    private boolean isValid(CheckpointQuorum quorum, List<SignedClaim> signatures) {
        try {
            return Checkpoint.verify(CLAIM, signatures, channel.config(), quorum, Simulation.EPOCH)
                    .claim()
                    .equals(CLAIM);
        } catch (InvalidDataException e) {
            return false;
        }
    }

    private boolean isValid(CheckpointQuorum quorum, SigningIdentity... signers) {
        return isValid(
                quorum, Stream.of(signers).map(CheckpointVotesTest::signed).toList());
    }

    @Test
    void eachPolicyCountsAPartyOnce() {
        assertThat(isValid(CheckpointQuorum.peers(2), first, second)).isTrue();
        assertThat(isValid(CheckpointQuorum.peers(2), first, first)).isFalse();
        assertThat(isValid(CheckpointQuorum.organisations(2), first, foreign)).isTrue();
        assertThat(isValid(CheckpointQuorum.organisations(2), first, second)).isFalse();

        CheckpointQuorum listed = CheckpointQuorum.among(
                2, List.of(first.identity().certificate(), second.identity().certificate()));
        assertThat(isValid(listed, first, second)).isTrue();
        assertThat(isValid(listed, first, foreign)).isFalse();
    }

    @Test
    void onlyThePeersOfTheChannelHaveAVote() {
        SigningIdentity outsider = net.addOrg("org3", 1).member(0).signer();
        channel.reconfigure(plan -> org1.revoke(second, plan));

        assertThat(isValid(CheckpointQuorum.peers(1), first)).isTrue();
        for (SigningIdentity signer :
                List.of(org1.user(), org1.admin(), net.orderers().get(0).signer(), outsider, second)) {
            assertThat(isValid(CheckpointQuorum.peers(1), signer))
                    .as("%s", signer.identity())
                    .isFalse();
        }
    }

    @Test
    void badSignaturesDoNotCountAndDoNotSpoilAProof() {
        List<SignedClaim> signatures = new ArrayList<>(List.of(
                vote(second, "main", claimOf(11)).encode(),
                vote(second, "other", CLAIM).encode(),
                signed(second).toBuilder()
                        .setSignature(signed(first).getSignature())
                        .build(),
                SignedClaim.getDefaultInstance(),
                signed(first)));
        assertThat(isValid(CheckpointQuorum.peers(2), signatures)).isFalse();

        signatures.add(signed(foreign));

        assertThat(isValid(CheckpointQuorum.peers(2), signatures)).isTrue();
    }

    @Test
    void aProofKeepsFurtherVotesForNodesWithAStricterPolicy() {
        List<CheckpointVote> votes = Stream.of(first, second, foreign)
                .map(signer -> vote(signer, "main", CLAIM))
                .toList();

        ClaimProof proof =
                Checkpoint.of(votes, CheckpointQuorum.peers(1)).orElseThrow().proof();

        assertThat(proof.getSignaturesCount()).isEqualTo(3);
        assertThat(isValid(CheckpointQuorum.organisations(2), proof.getSignaturesList()))
                .isTrue();
    }

    @Test
    void aSignerThatFloodsTheTallyPushesOutOnlyItsOwnVotes() {
        CheckpointTally tally = new CheckpointTally();
        CheckpointVote honest = vote(first, "main", CLAIM);
        CheckpointVote later = vote(foreign, "main", CLAIM);
        tally.add(honest);
        LongStream.range(10, 100).forEach(number -> tally.add(vote(second, "main", claimOf(number))));

        assertThat(tally.add(later)).containsExactly(honest, later);
    }
}
