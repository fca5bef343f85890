package dev.blockvine.bridge.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.runtime.internal.Invariants;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.Race;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import java.util.Deque;
import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;

/**
 * Fetches a range of blocks, one at a time, from the first source in a queue. If a block is slow to come, other sources
 * {@linkplain Race race} for it, and the winner moves to the head of the queue.
 */
final class RangeRace implements Race.Field<RangeCall>, RangeCall.Listener {
    private final NodeRuntime runtime;
    private final SigningIdentity signer;
    private final Wanted wanted;
    private final Deque<PrunedBlockReader.Source> sources;
    private final Consumer<ByteString> onBlock;
    private final Consumer<String> onFailure;
    private final Race<RangeCall> race;
    private long next;
    private int turn;

    /**
     * The blocks to fetch, with both ends included.
     *
     * @param failedRounds how many times the caller has tried all sources without success, which lengthens each call's
     *     timeout
     */
    record Wanted(String channel, long first, long last, int failedRounds) {}

    /**
     * @param sources the queue of sources, which must not be empty. The race reorders this queue and may remove failed
     *     sources from it. When a callback runs, the source that sent the block, or that failed last, is at the head.
     */
    RangeRace(
            NodeRuntime runtime,
            SigningIdentity signer,
            Wanted wanted,
            Deque<PrunedBlockReader.Source> sources,
            Consumer<ByteString> onBlock,
            Consumer<String> onFailure) {
        this.runtime = runtime;
        this.signer = signer;
        this.wanted = wanted;
        this.sources = sources;
        this.onBlock = onBlock;
        this.onFailure = onFailure;
        this.race = new Race<>(runtime.loop(), Race.GRACE, this);
        this.next = wanted.first;
    }

    void open() {
        race.enter(call(sources.element()));
    }

    boolean bringsNext(long number) {
        return race.runners().stream().anyMatch(call -> call.bringsNext(number));
    }

    /**
     * Lets every running call deliver the next block, and starts the wait after which another source joins the race.
     */
    void request() {
        race.runners().forEach(RangeCall::request);
        race.setWaiting(true);
    }

    void close() {
        race.close();
    }

    @Override
    public Optional<RangeCall> challenge() {
        List<PrunedBlockReader.Source> free = sources.stream()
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
        Invariants.check(next <= wanted.last, "a race brings no block beyond its range", next, wanted.last);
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
            sources.remove(call.source());
        }
    }

    private void moveToHead(RangeCall call) {
        sources.remove(call.source());
        sources.addFirst(call.source());
    }

    private RangeCall call(PrunedBlockReader.Source source) {
        RangeCall call = new RangeCall(runtime, source, next, wanted.last, wanted.failedRounds, this);
        call.open(runtime, signer, wanted.channel);
        return call;
    }
}
