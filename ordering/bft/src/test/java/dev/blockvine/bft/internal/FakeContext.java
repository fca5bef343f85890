package dev.blockvine.bft.internal;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.blockvine.ordering.ConsensusContext;
import dev.blockvine.ordering.ConsensusContext.Signed;
import dev.blockvine.ordering.Proposal;
import dev.blockvine.proto.internal.wire.PbftMessage;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.function.Consumer;
import java.util.stream.IntStream;

/**
 * Stands in for the node around one replica in a {@link FakeCluster}. Only the ledger and the
 * durable records of the write-ahead log survive a crash.
 */
final class FakeContext implements ConsensusContext {
    /** The durable records of the write-ahead log. */
    final List<ByteString> wal = new ArrayList<>();

    private final FakeCluster cluster;
    private final int self;
    private final List<Integer> members;
    private final List<FakeProposal> ledger = new ArrayList<>(List.of(FakeProposal.GENESIS));
    private final Map<Long, FakeProposal> decided = new HashMap<>();
    private final Deque<Runnable> unsynced = new ArrayDeque<>();
    private Pbft engine;
    private List<Proposal> batchRequest;
    private OptionalInt leader = OptionalInt.empty();
    private boolean isDiskStalled;
    private int crashes;

    FakeContext(FakeCluster cluster, int self, int size) {
        this.cluster = cluster;
        this.self = self;
        this.members = IntStream.rangeClosed(1, size).boxed().toList();
    }

    void start() {
        engine = new Pbft(this);
        engine.start(List.copyOf(wal));
    }

    void crash() {
        crashes++;
        engine = null;
        batchRequest = null;
        leader = OptionalInt.empty();
        isDiskStalled = false;
        unsynced.clear();
        decided.clear();
    }

    void restart() {
        crash();
        start();
        cluster.settle();
    }

    Pbft engine() {
        return engine;
    }

    OptionalInt leader() {
        return leader;
    }

    /** Returns the transactions in the ledger, in order. */
    List<String> committed() {
        return ledger.stream().skip(1).map(FakeProposal::transaction).toList();
    }

    /**
     * Returns the messages of one kind that this replica has sent, without repeats.
     */
    List<PbftMessage> sent(PbftMessage.KindCase kind) {
        return cluster.sent.stream()
                .filter(sent -> sent.from() == self && sent.message().getKindCase() == kind)
                .map(FakeCluster.Sent::message)
                .distinct()
                .toList();
    }

    /**
     * Delivers a message from a replica that the test plays, and then runs the cluster until no
     * task is left.
     */
    void receive(int from, PbftMessage message) {
        deliver(from, message.toByteString());
        cluster.settle();
    }

    void deliver(int from, ByteString message) {
        if (engine != null) {
            engine.onMessage(from, message);
        }
    }

    void tick() {
        if (engine != null) {
            engine.onTimeout();
        }
    }

    void stallDisk() {
        isDiskStalled = true;
    }

    void resumeDisk() {
        isDiskStalled = false;
        sync();
        cluster.settle();
    }

    /** Fetches the blocks that other replicas have decided, as a node's catch-up does. */
    void catchUp() {
        decided.putAll(cluster.decided);
        commitDecided();
        cluster.settle();
    }

    void answerBatchRequest() {
        later("batch", () -> {
            if (batchRequest == null) {
                return;
            }
            List<FakeProposal> chain = new ArrayList<>(ledger);
            batchRequest.forEach(proposal -> chain.add((FakeProposal) proposal));
            cluster.transactions.stream()
                    .filter(name -> chain.stream()
                            .noneMatch(block -> block.transaction().equals(name)))
                    .findFirst()
                    .ifPresent(name -> {
                        batchRequest = null;
                        engine.onBatch(chain.get(chain.size() - 1).child(name));
                    });
        });
    }

    private void sync() {
        while (!isDiskStalled && !unsynced.isEmpty()) {
            later("disk", unsynced.remove());
        }
    }

    private void commitDecided() {
        later("ledger", () -> {
            while (engine != null && decided.containsKey(height())) {
                ledger.add(decided.get(height()));
                engine.onCommitted();
            }
        });
    }

    /** Runs a task after this replica's earlier tasks in the same queue, unless the replica crashes first. */
    private void later(Object queue, Runnable task) {
        int crashesBefore = crashes;
        cluster.enqueue(List.of(self, queue), () -> {
            if (crashes == crashesBefore) {
                task.run();
            }
        });
    }

    /** Runs a task in a queue of its own, because workers finish in any order. */
    private void onWorker(Runnable task) {
        later(task, task);
    }

    @Override
    public int self() {
        return self;
    }

    @Override
    public List<Integer> members() {
        return members;
    }

    @Override
    public int quorum() {
        return (members.size() + (members.size() - 1) / 3 + 2) / 2;
    }

    @Override
    public long height() {
        return ledger.size();
    }

    @Override
    public ByteString lastHash() {
        return ledger.get(ledger.size() - 1).hash();
    }

    @Override
    public void send(int to, ByteString message) {
        cluster.send(self, to, message);
    }

    @Override
    public boolean takesOutlines(int member) {
        return true;
    }

    @Override
    public boolean isUnreachable(int member) {
        return false;
    }

    /**
     * Does nothing. The engine always sets its timer to one tick, and {@link FakeCluster#runFor}
     * fires it on every tick.
     */
    @Override
    public void setTimer(Duration delay) {}

    @Override
    public void log(ByteString record, Runnable onDurable) {
        unsynced.add(() -> {
            wal.add(record);
            onDurable.run();
        });
        sync();
    }

    @Override
    public void sign(ByteString statement, Consumer<ByteString> onSigned) {
        onWorker(() -> onSigned.accept(Messages.signature(self, statement)));
    }

    @Override
    public void verify(List<Signed> statements, Consumer<Boolean> onChecked) {
        onWorker(() -> onChecked.accept(statements.stream().allMatch(this::verifies)));
    }

    boolean verifies(Signed signed) {
        return members.contains(signed.member())
                && signed.signature().equals(Messages.signature(signed.member(), signed.statement()));
    }

    @Override
    public void setLeader(OptionalInt next) {
        leader = next;
        batchRequest = null;
    }

    @Override
    public void requestBatch(List<Proposal> inFlight) {
        batchRequest = List.copyOf(inFlight);
        answerBatchRequest();
    }

    @Override
    public void check(ByteString bytes, Consumer<Optional<Proposal>> onChecked) {
        onWorker(() -> onChecked.accept(decode(bytes)));
    }

    @Override
    public Optional<Proposal> decode(ByteString bytes) {
        return Optional.of(FakeProposal.parse(bytes));
    }

    @Override
    public boolean mayFollow(Proposal proposal, List<Proposal> inFlight) {
        return proposal.number() == height() + inFlight.size()
                && proposal.parentHash()
                        .equals(
                                inFlight.isEmpty()
                                        ? lastHash()
                                        : inFlight.get(inFlight.size() - 1).hash());
    }

    @Override
    public void endorse(Proposal proposal, ByteString note, Consumer<ByteString> onEndorsed) {
        onWorker(() -> onEndorsed.accept(Messages.endorsement(self, proposal, note)));
    }

    @Override
    public void checkEndorsement(
            int member, Proposal proposal, ByteString note, ByteString endorsement, Consumer<Boolean> onChecked) {
        onWorker(() -> onChecked.accept(endorsement.equals(Messages.endorsement(member, proposal, note))));
    }

    @Override
    public void decide(Proposal proposal, ByteString note, List<ByteString> endorsements) {
        assertThat(members)
                .as("the endorsers of a decided block")
                .filteredOn(member -> endorsements.contains(Messages.endorsement(member, proposal, note)))
                .hasSize(quorum());
        cluster.onDecided((FakeProposal) proposal);
        decided.put(proposal.number(), (FakeProposal) proposal);
        commitDecided();
    }
}
