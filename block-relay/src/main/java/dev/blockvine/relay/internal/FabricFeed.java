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
 * Sends blocks to one Fabric peer, in order and within a window, which is a limited number of blocks and bytes beyond
 * the peer's height.
 *
 * <p>A block from too far ahead can leave a Fabric peer stuck in two ways. First, the peer keeps a block that is 20 or
 * more ahead of its ledger without ever committing it, and drops later copies of that block. Second, the peer drops
 * every block that is more than ten below a block that it keeps.
 *
 * <p>A Fabric peer also forwards a pushed block to other peers, however far behind they are, which could leave them
 * stuck. So a block is normally sent as a reply of the pull protocol, though the peer has not asked for it. The peer
 * accepts such a reply and does not forward it.
 *
 * <p>The peer acknowledges no block, so the feed asks for the peer's height when the window is filling up.
 */
final class FabricFeed {
    /** The largest window in blocks, which is Fabric's {@code state.blockBufferSize}. */
    static final int MAX_WINDOW = 20;

    private static final Logger log = LoggerFactory.getLogger(FabricFeed.class);
    private static final int WINDOW_BYTES = 8 << 20;
    private static final Duration SOONEST_QUERY = ofMillis(5);

    /**
     * The longest pause before the peer is asked for its height. A Fabric peer usually announces its height by gossip
     * sooner than this.
     */
    private static final Duration IDLE_QUERY = ofSeconds(5);

    private static final Duration FIRST_RESEND = ofSeconds(2);
    private static final Duration LAST_RESEND = ofSeconds(30);
    private static final Duration WARN_AFTER = ofMinutes(1);

    /**
     * The time per byte that is allowed for a block to reach the peer and be stored there, before the block is sent
     * again. It equals 2 MB/s.
     */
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
    private final Inflights inflights = new Inflights();
    private @Nullable BlockCursor cursor;
    private long announced;
    private long height;
    private long next;

    /**
     * The number of the last config block that was sent, or -1. Nothing more is sent until that block is in the peer's
     * ledger, because the peer checks each block against the latest configuration in its ledger.
     */
    private long barrier = -1;

    private long progressAtNanos;
    private long resendAtNanos;
    private boolean resending;
    private boolean reading;
    private boolean starting;
    private boolean asking;
    private boolean askingSoon;
    private boolean warned;

    /** @param commonLimit supplies the first block that is too far ahead for the organisation's slowest Fabric peer */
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

    /** Returns the first block that is too far ahead of the peer to be sent. */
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

    /**
     * Restarts the stall clock while the peer is up to date, so that an idle channel causes no warning about a stuck
     * peer. It is called every second.
     */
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
            // Ask for the height first. The announced height may be seconds old, or date from before the peer restarted
            // with an older ledger.
            starting = true;
            ask();
        } else if (!run && cursor != null) {
            cursor.close();
            cursor = null;
            reading = false;
            query.clear();
        }
    }

    /**
     * Handles a height that the peer has announced by gossip. An announcement is usually older than the peer's last
     * answer to a query, so a low announcement is normally ignored. The known height is lowered only if the peer
     * announces less than it announced before.
     */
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
                && inflights.bytes() < WINDOW_BYTES
                && barrier < height
                && links.hasRoom(member.peer(), false, 0)) {
            reading = true;
            long first = next;
            source.read(
                    first,
                    (int) (end - first),
                    WINDOW_BYTES - inflights.bytes(),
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
        // The peer accepts a pull update only once it holds this node's StateInfo (the announcement
        // that this node is on the channel), but always accepts a push. So a block that is being
        // resent goes as a push. The peer forwards pushes, so this is done only if the block is not
        // too far ahead for the slowest Fabric peer.
        ByteString message = resending && next < commonLimit.getAsLong()
                ? BlockMessages.data(links.channel(), next, block)
                : BlockMessages.update(links.channel(), next, block);
        if (!links.send(member.peer(), message, Lane.BULK)) {
            return false;
        }
        if (inflights.blocks() == 0) {
            resendAtNanos = loop.nanos() + resendPause.next().toNanos();
        }
        resendAtNanos += block.size() * NANOS_PER_BYTE;
        barrier = LedgerBlock.isConfig(block) ? next : barrier;
        inflights.add(next++, block.size());
        return true;
    }

    private void planQuery() {
        boolean isShort =
                next < ownHeight.getAsLong() || inflights.blocks() * 2 > window || inflights.bytes() * 2 > WINDOW_BYTES;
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
                // The blocks are still on their way over a slow link, so it is too early to send them again.
                resendAtNanos = Math.max(resendAtNanos, loop.nanos() + FIRST_RESEND.toNanos());
            }
            // If the peer gave no answer, wait longer: it may have stored a block and not yet
            // announced its height.
            if (now == height
                    && inflights.blocks() > 0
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
            inflights.confirmBelow(height);
            progressAtNanos = loop.nanos();
            resending = false;
            warned = false;
            queryPause.reset();
            resendPause.reset();
            resendAtNanos = loop.nanos() + FIRST_RESEND.toNanos() + inflights.bytes() * NANOS_PER_BYTE;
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
        inflights.clear();
        barrier = -1;
    }
}
