/*
 * Models the voting rules of docs/bft.md for Spin. There are four replicas, of which one is Byzantine, three views, and
 * chains of two blocks in which each block has two rival children.
 *
 * The Byzantine replica has no process. It counts as having signed everything, may claim any lock that has a quorum of
 * prepares, and may lead every view. The network may lose any message. What a replica does in a view depends only on
 * that view and earlier views, so the model runs the views one after the other, each phase by phase.
 *
 *   -DQUORUM=2          uses a quorum that is one too small
 *   -DENDORSE_AT_LOCK   uses the rule of protocol version 1, which signs a block as soon as it is locked
 *
 * Each of these options must break the assertion.
 */
#ifndef QUORUM
#define QUORUM 3
#endif
#define CORRECT 3
#define VIEWS 3

/* Block 0 is the last block of the ledger, and the children of block b are 2b + 1 and 2b + 2. */
#define BLOCKS 7
#define parent(b) (((b) - 1) / 2)
#define height(b) ((b) == 0 -> 0 : ((b) < 3 -> 1 : 2))
/* The macro covers(b, a) is true if block a is block b or one of its ancestors. */
#define covers(b, a) ((a) == 0 || (a) == (b) || ((b) > 2 && (a) == parent(b)))
#define rank(view, b) ((b) == 0 -> 0 : 3 * (view) + height(b))

#define bit(i) (1 << (i))
#define has(set, i) (((set) & bit(i)) != 0)
#define count(set) (((set) & 1) + (((set) >> 1) & 1) + (((set) >> 2) & 1))
/* The Byzantine replica is part of every quorum. */
#define isQuorum(set) (count(set) + 1 >= QUORUM)
#define provable(b) isQuorum(endorsers[b])

/* This state lasts from view to view. Sets of replicas and sets of blocks are bit masks. */
byte lockView[CORRECT], lockBlock[CORRECT];
byte certified[VIEWS];
byte endorsers[BLOCKS];

/* This state belongs to one view. */
byte base[CORRECT], tip[CORRECT];
byte preparers[BLOCKS], committers[BLOCKS];
byte inView;

byte view, r, b, w, q, votes;

/* Picks any block. */
inline anyBlock(block) {
    if
    :: block = 0 :: block = 1 :: block = 2 :: block = 3 :: block = 4 :: block = 5 :: block = 6
    fi
}

/* A replica learns the base of the view. A Byzantine leader may show each replica a different NewView, or none. */
inline learnBase() {
    if
    :: view == 0 -> inView = inView | bit(r)
    :: view > 0 ->
        anyBlock(b);
        if
        :: w = 0 :: view > 1 -> w = 1
        fi;
        /* The base needs its prepares, and a quorum of view changes whose locks rank no higher. */
        d_step {
            votes = 0;
            for (q : 0 .. CORRECT - 1) {
                if
                :: rank(lockView[q], lockBlock[q]) <= rank(w, b) -> votes = votes | bit(q)
                :: else
                fi
            }
            if
            :: (b == 0 || has(certified[w], b)) && isQuorum(votes) -> base[r] = b; inView = inView | bit(r)
            :: else
            fi;
            b = 0; w = 0; q = 0; votes = 0
        }
    fi
}

/* A replica prepares its base and then one chain above it, and nothing below the base. */
inline prepare() {
    anyBlock(b);
    d_step {
        if
        :: has(inView, r) && b > 0 && covers(b, base[r]) ->
            tip[r] = b;
            preparers[b] = preparers[b] | bit(r);
            if
            :: b > 2 && covers(parent(b), base[r]) -> preparers[parent(b)] = preparers[parent(b)] | bit(r)
            :: else
            fi
        :: else
        fi;
        b = 0; base[r] = 0
    }
}

/* A replica that hears a quorum of prepares for a block of its own chain locks it, and commits up to it. */
inline lockAndCommit() {
    anyBlock(b);
    d_step {
        if
        :: b > 0 && covers(tip[r], b) && has(certified[view], b) ->
            lockView[r] = view;
            lockBlock[r] = b;
            committers[b] = committers[b] | bit(r);
            if
            :: b > 2 -> committers[parent(b)] = committers[parent(b)] | bit(r)
            :: else
            fi
        :: else
        fi;
        b = 0; tip[r] = 0
    }
}

/* More endorsements can only make more blocks provable, so every replica that may endorse a block does. */
inline endorse() {
    for (b : 1 .. BLOCKS - 1) {
#ifdef ENDORSE_AT_LOCK
        endorsers[b] = endorsers[b] | committers[b];
#else
        if
        :: isQuorum(committers[b]) -> endorsers[b] = bit(CORRECT) - 1
        :: else
        fi;
#endif
        committers[b] = 0
    }
}

/* Checks that no two conflicting blocks are provable. Endorsements from all views add up, as for a Fabric peer. */
inline checkNoFork() {
    for (b : 1 .. BLOCKS - 1) {
        for (q : 1 .. BLOCKS - 1) {
            assert(!provable(b) || !provable(q) || covers(b, q) || covers(q, b))
        }
    }
    b = 0; q = 0
}

active proctype replicas() {
    for (view : 0 .. VIEWS - 1) {
        for (r : 0 .. CORRECT - 1) {
            atomic { learnBase(); prepare() }
        }
        r = 0;
        d_step {
            for (b : 1 .. BLOCKS - 1) {
                if
                :: isQuorum(preparers[b]) -> certified[view] = certified[view] | bit(b)
                :: else
                fi;
                preparers[b] = 0
            }
            b = 0; inView = 0
        }
        for (r : 0 .. CORRECT - 1) {
            atomic { lockAndCommit() }
        }
        r = 0;
        d_step {
            endorse();
            checkNoFork()
        }
    }
}
