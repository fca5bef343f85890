package dev.blockvine.relay.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;

import com.google.protobuf.ByteString;
import dev.blockvine.gossip.internal.BlockMessages;
import dev.blockvine.gossip.internal.ChannelLinks;
import dev.blockvine.gossip.internal.ChannelView;
import dev.blockvine.gossip.internal.Lane;
import dev.blockvine.gossip.internal.NetworkMember;
import dev.blockvine.ledger.internal.BlockCursor;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.runtime.internal.Backoff;
import dev.blockvine.runtime.internal.EventLoop;
import dev.blockvine.runtime.internal.ResettableTimer;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Sends one Fabric peer its blocks, in order and never far beyond its height.
 *
 * <p>Such a peer keeps a block that is 20 or more ahead of its ledger without ever committing it, drops later copies, and
 * drops every block more than ten below one that it keeps. Either leaves it stuck. It also passes a pushed block on to
 * others, however far behind they are. So a block goes as a pull update that nobody asked for, which the peer takes and
 * keeps to itself. Nothing acknowledges a block, so the peer is asked for its height when the window runs short.
 */
final class FabricFeed {
    /** Fabric's {@code state.blockBufferSize}. */
    static final int MAX_WINDOW = 20;

    private static final Logger log = LoggerFactory.getLogger(FabricFeed.class);
    private static final int WINDOW_BYTES = 8 << 20;
    private static final Duration SOONEST_QUERY = ofMillis(5);

    /** By then the peer's own announcement has usually come. */
    private static final Duration IDLE_QUERY = ofSeconds(5);

    private static final Duration FIRST_RESEND = ofSeconds(2);
    private static final Duration LAST_RESEND = ofSeconds(30);
    private static final Duration WARN_AFTER = ofMinutes(1);

    /** The time that a link and a commit may take per byte, as for 2 MB/s. */
    private static final long NANOS_PER_BYTE = 500;

    private final ChannelLinks links;
    private final NetworkMember member;
    private final LongSupplier ownHeight;
    private final int window;
    private final FabricFeeds.Host host;
    private final LongSupplier commonLimit;
    private final EventLoop loop;
    private final ResettableTimer query;
    private final Backoff queryPause;
    private final Backoff resendPause;
    private final Inflights unconfirmed = new Inflights();
    private @Nullable BlockCursor cursor;
    private long announced;
    private long height;
    private long next;

    /** A config block that is under way. The peer checks blocks against its committed configuration. */
    private long barrier = -1;

    private long progressAtNanos;
    private long resendAtNanos;
    private boolean resending;
    private boolean reading;
    private boolean starting;
    private boolean asking;
    private boolean askingSoon;
    private boolean warned;

    /** @param commonLimit the first block that could harm some Fabric peer of the organisation */
    FabricFeed(
            ChannelLinks links,
            ChannelView.Entry entry,
            LongSupplier ownHeight,
            int window,
            FabricFeeds.Host host,
            LongSupplier commonLimit) {
        this.links = links;
        this.member = entry.member();
        this.announced = entry.height();
        this.height = announced;
        this.ownHeight = ownHeight;
        this.window = window;
        this.host = host;
        this.commonLimit = commonLimit;
        this.loop = links.runtime().loop();
        this.query = new ResettableTimer(loop, this::ask);
        this.queryPause = new Backoff(SOONEST_QUERY, IDLE_QUERY, links.runtime().random());
        this.resendPause =
                new Backoff(FIRST_RESEND, LAST_RESEND, links.runtime().random());
        this.progressAtNanos = loop.nanos();
    }

    /** The first block that is too far ahead. */
    long limit() {
        return Math.min(height, Long.MAX_VALUE - window) + window;
    }

    boolean isRunning() {
        return cursor != null;
    }

    long height() {
        return height;
    }

    boolean isBehind() {
        return height < ownHeight.getAsLong();
    }

    /** Called every second. */
    void tick() {
        if (!isBehind()) {
            progressAtNanos = loop.nanos();
        }
    }

    Optional<String> warning() {
        return !isRunning()
                        || !isBehind()
                        || !loop.hasPassed(WARN_AFTER, progressAtNanos)
                        || links.gossip().classic().isSendingTo(member.id())
                ? Optional.empty()
                : Optional.of(
                        "the Fabric peer " + member.address() + " has been sent block " + height
                                + " and does not commit it. "
                                + "See its log; if it has taken a block from far ahead, restart it or set its peer.gossip.state.enabled");
    }

    void setRunning(boolean run) {
        if (run && cursor == null) {
            cursor = host.cursor();
            rewind();
            // What it announced may be seconds old, or from before a restart with an older ledger.
            starting = true;
            ask();
        } else if (!run && cursor != null) {
            cursor.close();
            cursor = null;
            reading = false;
            query.clear();
        }
    }

    /** An announcement usually trails the last answer, so it lowers the height only if it is below the one before it. */
    void onAnnounced(long now) {
        long before = announced;
        announced = now;
        if (now != before) {
            onHeight(now < before ? now : Math.max(height, now));
        }
    }

    void pump() {
        BlockCursor source = cursor;
        if (source == null) {
            return;
        }
        next = Math.max(next, height);
        long end = Math.min(ownHeight.getAsLong(), limit());
        if (!reading
                && !starting
                && next < end
                && unconfirmed.bytes() < WINDOW_BYTES
                && barrier < height
                && links.hasRoom(member.peer(), false, 0)) {
            reading = true;
            long first = next;
            source.read(
                    first,
                    (int) (end - first),
                    WINDOW_BYTES - unconfirmed.bytes(),
                    blocks -> onRead(source, first, blocks),
                    failure -> onRead(source, -1, List.of()));
        }
        planQuery();
    }

    private void onRead(BlockCursor source, long first, List<ByteString> blocks) {
        if (source != cursor) {
            return;
        }
        reading = false;
        if (first == next) {
            for (ByteString block : blocks) {
                if (barrier >= height || next >= limit() || !send(block)) {
                    planQuery();
                    return;
                }
            }
        }
        if (!blocks.isEmpty()) {
            pump();
        }
    }

    private boolean send(ByteString block) {
        // An update counts only once the peer holds this node's StateInfo. A push counts in any case.
        ByteString message = resending && next < commonLimit.getAsLong()
                ? BlockMessages.data(links.channel(), next, block)
                : BlockMessages.update(links.channel(), next, block);
        if (!links.send(member.peer(), message, Lane.BULK)) {
            return false;
        }
        if (unconfirmed.blocks() == 0) {
            resendAtNanos = loop.nanos() + resendPause.next().toNanos();
        }
        resendAtNanos += block.size() * NANOS_PER_BYTE;
        barrier = LedgerBlock.isConfig(block) ? next : barrier;
        unconfirmed.add(next++, block.size());
        return true;
    }

    private void planQuery() {
        boolean isShort = next < ownHeight.getAsLong()
                || unconfirmed.blocks() * 2 > window
                || unconfirmed.bytes() * 2 > WINDOW_BYTES;
        if (asking || !isBehind()) {
            query.clear();
        } else if (isShort && !(askingSoon && query.isSet())) {
            askingSoon = true;
            query.set(queryPause.next());
        } else if (!query.isSet()) {
            askingSoon = false;
            query.set(IDLE_QUERY);
        }
    }

    private void ask() {
        if (asking) {
            return;
        }
        asking = true;
        host.askHeight(member, answer -> {
            asking = false;
            starting = false;
            long now = answer.orElse(height);
            if (links.gossip().classic().isSendingTo(member.id())) {
                // The blocks are still on their way, over a slow link.
                resendAtNanos = Math.max(resendAtNanos, loop.nanos() + FIRST_RESEND.toNanos());
            }
            // Without an answer, a block may have been committed and not yet announced.
            if (now == height
                    && unconfirmed.blocks() > 0
                    && loop.nanos() >= resendAtNanos + (answer.isPresent() ? 0 : IDLE_QUERY.toNanos())) {
                rewind();
                resending = true;
            }
            onHeight(now);
        });
    }

    private void onHeight(long now) {
        long before = height;
        height = now;
        if (height > before) {
            unconfirmed.confirmBelow(height);
            progressAtNanos = loop.nanos();
            resending = false;
            warned = false;
            queryPause.reset();
            resendPause.reset();
            resendAtNanos = loop.nanos() + FIRST_RESEND.toNanos() + unconfirmed.bytes() * NANOS_PER_BYTE;
        } else if (height < before) {
            rewind();
        }
        if (!warned) {
            warning().ifPresent(warning -> {
                warned = true;
                log.warn("Channel {}: {}.", links.channel(), warning);
            });
        }
        pump();
    }

    private void rewind() {
        next = height;
        unconfirmed.clear();
        barrier = -1;
    }
}
