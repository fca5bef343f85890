package dev.blockvine.bridge.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.Race;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import java.util.Deque;
import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;

/** Fetches a range of blocks, one at a time, from the first of a line of sources. A quicker one moves to the head of the line. */
final class RangeRace implements Race.Field<RangeCall>, RangeCall.Listener {
    private final NodeRuntime runtime;
    private final SigningIdentity signer;
    private final Wanted wanted;
    private final Deque<PrunedBlockReader.Source> line;
    private final Consumer<ByteString> onBlock;
    private final Consumer<String> onFailure;
    private final Race<RangeCall> race;
    private long next;
    private int turn;

    /** @param failedRounds as for {@link RangeCall} */
    record Wanted(String channel, long first, long last, int failedRounds) {}

    /** Either callback concerns the source that is then at the head of the line, which is not empty. */
    RangeRace(
            NodeRuntime runtime,
            SigningIdentity signer,
            Wanted wanted,
            Deque<PrunedBlockReader.Source> line,
            Consumer<ByteString> onBlock,
            Consumer<String> onFailure) {
        this.runtime = runtime;
        this.signer = signer;
        this.wanted = wanted;
        this.line = line;
        this.onBlock = onBlock;
        this.onFailure = onFailure;
        this.race = new Race<>(runtime.loop(), Race.GRACE, this);
        this.next = wanted.first;
    }

    void open() {
        race.enter(call(line.element()));
    }

    boolean bringsNext(long number) {
        return race.runners().stream().anyMatch(call -> call.bringsNext(number));
    }

    /** Lets one more block in. */
    void request() {
        race.runners().forEach(RangeCall::request);
        race.setWaiting(true);
    }

    void close() {
        race.close();
    }

    @Override
    public Optional<RangeCall> challenge() {
        List<PrunedBlockReader.Source> free = line.stream()
                .filter(source ->
                        race.runners().stream().noneMatch(call -> call.source().equals(source)))
                .toList();
        if (free.isEmpty()) {
            return Optional.empty();
        }
        RangeCall call = call(free.get(Math.floorMod(turn++, free.size())));
        call.request();
        return Optional.of(call);
    }

    @Override
    public void onBlock(RangeCall call, ByteString block) {
        next++;
        race.onWin(call);
        race.setWaiting(false);
        moveToHead(call);
        onBlock.accept(block);
    }

    @Override
    public void onFailure(RangeCall call, String cause) {
        race.drop(call);
        if (race.runners().isEmpty()) {
            race.close();
            moveToHead(call);
            onFailure.accept(cause);
        } else {
            line.remove(call.source());
        }
    }

    private void moveToHead(RangeCall call) {
        line.remove(call.source());
        line.addFirst(call.source());
    }

    private RangeCall call(PrunedBlockReader.Source source) {
        RangeCall call = new RangeCall(runtime, source, next, wanted.last, wanted.failedRounds, this);
        call.open(runtime, signer, wanted.channel);
        return call;
    }
}
