package dev.blockvine.ordering.internal;

import static java.time.Duration.ofSeconds;
import static java.util.Objects.requireNonNull;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.Hashes;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.proto.internal.wire.ClusterMessage;
import dev.blockvine.proto.internal.wire.Forwarded;
import dev.blockvine.proto.internal.wire.Outline;
import dev.blockvine.proto.internal.wire.TransactionDigests;
import dev.blockvine.runtime.internal.EventLoop;
import dev.blockvine.runtime.internal.Invariants;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.runtime.internal.ResettableTimer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.OptionalInt;
import java.util.Set;
import java.util.function.ObjIntConsumer;

/**
 * Rebuilds the leader's proposals on another consenter. The leader sends only an <em>outline</em>
 * of each proposal, which lists the SHA-256 digests of its transactions. This class takes the
 * transactions that are in the pool, waits a moment for clients to send the rest, and then fetches
 * from the leader what is still missing.
 */
final class ProposalAssembler {
    private static final Duration ASK_AGAIN = ofSeconds(1);
    /**
     * The most bytes of the leader's answers that may wait to be hashed. Only a leader that sends unrequested
     * transactions reaches this limit.
     */
    private static final long MAX_UNHASHED_BYTES = 64 << 20;

    /**
     * The bytes that are added to the size of each answer, and of each envelope in it, when
     * counting towards {@link #MAX_UNHASHED_BYTES}.
     */
    private static final int OVERHEAD_BYTES = 256;

    private final OrderingContext context;
    private final EventLoop loop;
    private final ProposalRules rules;
    private final ClusterLinks links;
    private final ClusterOutbox outbox;
    private final ObjIntConsumer<Forwarded> onUnasked;
    private final ResettableTimer askTimer;
    /** The proposals that still lack transactions, in the order in which their outlines came. */
    private final List<Assembly> assemblies = new ArrayList<>();

    private OptionalInt leader = OptionalInt.empty();
    private long unhashedBytes;

    private static final class Assembly {
        private final long number;
        private final Outline outline;
        private final List<ByteString> digests;
        private final int size;
        private final ProposalCheck check;
        private final Map<ByteString, ByteString> found = new HashMap<>();
        private final Set<ByteString> missing;
        private final long startedAtNanos;
        private long foundBytes;
        private long suppliedAtNanos;
        private long askedAtNanos = -1;

        Assembly(long number, Outline outline, List<ByteString> digests, int size, ProposalCheck check, long nowNanos) {
            this.number = number;
            this.outline = outline;
            this.digests = digests;
            this.size = size;
            this.check = check;
            this.missing = new LinkedHashSet<>(digests);
            this.startedAtNanos = nowNanos;
        }

        /** Adds a transaction. Returns false if the proposal did not lack it. */
        boolean take(ByteString digest, ByteString envelope) {
            boolean lacked = missing.remove(digest);
            if (lacked) {
                found.put(digest, envelope);
                foundBytes += envelope.size();
            }
            return lacked;
        }
    }

    private record Hashed(ByteString digest, ByteString envelope) {}

    /**
     * Creates an assembler that knows no leader yet.
     *
     * @param onUnasked gets each answer that no outline needs any more, and the ID of its sender
     */
    ProposalAssembler(
            OrderingContext context,
            ProposalRules rules,
            ClusterLinks links,
            ClusterOutbox outbox,
            ObjIntConsumer<Forwarded> onUnasked) {
        this.context = context;
        this.loop = context.runtime().loop();
        this.rules = rules;
        this.links = links;
        this.outbox = outbox;
        this.onUnasked = onUnasked;
        this.askTimer = new ResettableTimer(loop, this::ask);
    }

    /**
     * Records the new leader, and drops every unfinished proposal.
     * @param next the leader, or empty if there is none or this node leads
     */
    void setLeader(OptionalInt next) {
        leader = next;
        assemblies.clear();
        askTimer.clear();
    }

    void forgetBelow(long height) {
        assemblies.removeIf(assembly -> assembly.number < height);
    }

    boolean isReceiving() {
        return !assemblies.isEmpty() && leader.isPresent() && links.isReceivingFrom(leader.getAsInt());
    }

    /** Begins to rebuild a proposal, and starts {@code check} once the proposal is complete. */
    void assemble(long number, ByteString encoded, int size, ProposalCheck check) {
        try {
            Assembly assembly = read(number, encoded, size, check);
            for (ByteString digest : assembly.digests) {
                ByteString envelope = context.pool().envelopeWith(digest);
                if (envelope != null) {
                    assembly.take(digest, envelope);
                }
            }
            assemblies.add(assembly);
            finishComplete();
            ask();
        } catch (InvalidDataException e) {
            check.refuse(e);
        }
    }

    private Assembly read(long number, ByteString encoded, int size, ProposalCheck check) throws InvalidDataException {
        Outline outline = Wire.parse(Outline.parser(), encoded, "its outline");
        List<ByteString> digests = Digests.split(
                outline.getDigests(),
                BatchLimits.of(rules.config().ordering().batchSize()).maxCount());
        Assembly assembly = new Assembly(number, outline, digests, size, check, loop.nanos());
        if (digests.isEmpty()
                || assembly.missing.size() * Digests.BYTES
                        != outline.getDigests().size()) {
            throw new InvalidDataException("its outline names no transaction, too many, or one twice");
        }
        if (size < encoded.size() || size > LedgerBlock.MAX_BYTES) {
            throw new InvalidDataException("its size is below its outline's, or above that of any block");
        }
        return assembly;
    }

    /** Gives a transaction that has just entered the pool to the proposals that lack it. */
    void onAdmitted(AdmittedTransaction transaction) {
        boolean isNeeded = false;
        for (Assembly assembly : assemblies) {
            isNeeded |= assembly.take(transaction.digest(), transaction.envelope());
            // Clients send transactions in about the order in which the leader proposes them. So
            // once one proposal is supplied, put off the fetches of all later proposals too.
            assembly.suppliedAtNanos = isNeeded ? loop.nanos() : assembly.suppliedAtNanos;
        }
        if (isNeeded) {
            finishComplete();
        }
    }

    /** Sends the fetch requests that are due. */
    void ask() {
        for (Assembly assembly : leader.isPresent() ? assemblies : List.<Assembly>of()) {
            if (assembly.askedAtNanos < 0) {
                Duration left =
                        context.fetchDelay().left(loop.nanos(), assembly.startedAtNanos, assembly.suppliedAtNanos);
                if (left.compareTo(Duration.ZERO) > 0) {
                    askTimer.set(left);
                    return;
                }
                fetch(assembly);
            } else if (loop.hasPassed(ASK_AGAIN, assembly.askedAtNanos) && !isReceiving()) {
                fetch(assembly);
            }
        }
    }

    private void fetch(Assembly assembly) {
        assembly.askedAtNanos = loop.nanos();
        context.fetchDelay().onAsked();
        outbox.send(
                leader.orElseThrow(),
                ClusterMessage.newBuilder()
                        .setFetch(TransactionDigests.newBuilder().setDigests(Digests.join(assembly.missing))));
    }

    void onFetched(int from, Forwarded answer) {
        long weight = answer.getSerializedSize() + (answer.getEnvelopesCount() + 1L) * OVERHEAD_BYTES;
        if (!leader.equals(OptionalInt.of(from)) || assemblies.isEmpty()) {
            onUnasked.accept(answer, from);
        } else if (unhashedBytes >= MAX_UNHASHED_BYTES || answer.getEnvelopesCount() > Forwarding.MAX_KEYS) {
            context.runtime()
                    .refusals()
                    .add(Refusal.OVERFLOW, "transactions", "consenter " + from, "it sends more than it was asked for");
        } else {
            unhashedBytes += weight;
            context.runtime().cpu().submit(() -> hash(answer), hashed -> {
                unhashedBytes -= weight;
                Invariants.check(unhashedBytes >= 0, "the bytes that wait to be hashed are never negative");
                hashed.forEach(one -> assemblies.forEach(assembly -> assembly.take(one.digest, one.envelope)));
                finishComplete();
            });
        }
    }

    /**
     * Hashes the envelopes of an answer. Each is copied, so that a small envelope does not keep a large message in
     * memory.
     */
    private static List<Hashed> hash(Forwarded answer) {
        return answer.getEnvelopesList().stream()
                .map(envelope -> new Hashed(Hashes.sha256(envelope), Wire.detach(envelope)))
                .toList();
    }

    private void finishComplete() {
        List<Assembly> ended = assemblies.stream()
                .filter(assembly -> assembly.missing.isEmpty() || assembly.foundBytes > assembly.size)
                .toList();
        assemblies.removeAll(ended);
        ended.forEach(assembly -> assembly.check.start(() -> encode(assembly)));
    }

    private ByteString encode(Assembly assembly) throws InvalidDataException {
        if (assembly.foundBytes <= assembly.size) {
            ByteString bytes = rules.encode(
                    assembly.number,
                    assembly.outline.getPreviousHash(),
                    assembly.digests.stream()
                            .map(digest -> requireNonNull(assembly.found.get(digest)))
                            .toList());
            if (bytes.size() == assembly.size) {
                return bytes;
            }
        }
        throw new InvalidDataException("it does not have the " + assembly.size + " bytes that were announced");
    }
}
