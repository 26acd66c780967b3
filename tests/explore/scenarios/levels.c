/* What each level allows and forbids, and the calls that change it: ensure, add and nesting. */
#include "explore/scenarios/steps.h"

#define INNER_FAILURE 1

/* Write skew: each sets its own var if the other's is clear. */
struct skew {
    mvstm_var *own;
    const mvstm_var *other;
    bool ensures;
};

static int set_if_other_is_clear(mvstm_tx *tx, void *arg)
{
    const struct skew *skew = arg;

    if (skew->ensures)
        ensure_at(tx, skew->other);
    return read_at(tx, skew->other) == 0 ? write_at(tx, skew->own, 1) : MVSTM_OK;
}

static int set_in_serializable_body(mvstm_tx *tx, void *skew)
{
    (void)tx;
    return mvstm_atomic(MVSTM_SERIALIZABLE, set_if_other_is_clear, skew);
}

static void run_skew(unsigned level, mvstm_body *body, bool ensures)
{
    const bool is_first = running_thread == FIRST_WORKER;
    atomically(level, body, &(struct skew){is_first ? &x : &y, is_first ? &y : &x, ensures});
}

static void skew_at_snapshot(void)
{
    run_skew(MVSTM_SNAPSHOT, set_if_other_is_clear, false);
}

static void skew_at_serializable(void)
{
    run_skew(MVSTM_SERIALIZABLE, set_if_other_is_clear, false);
}

static void skew_with_ensure(void)
{
    run_skew(MVSTM_SNAPSHOT, set_if_other_is_clear, true);
}

static void skew_nested_in_read_committed(void)
{
    run_skew(MVSTM_READ_COMMITTED, set_in_serializable_body, false);
}

static void note_skew(void)
{
    witness(get(&x) + get(&y) == 2 ? "both-set" : "one-set");
}

static void require_no_skew(void)
{
    REQUIRE(get(&x) + get(&y) == 1);
}

static void ensure_without_writing(void)
{
    mvstm_tx *tx = begin(MVSTM_SNAPSHOT);
    ensure_at(tx, &x);
    ensure_at(tx, &y);
    witness(try_commit(tx) ? "held" : "broken");
}

static void read_forwards(void)
{
    mvstm_tx *tx = begin(MVSTM_READ_COMMITTED | MVSTM_READ_ONLY);
    const mvstm_word first = read_at(tx, &x);
    const mvstm_word second = read_at(tx, &y);

    REQUIRE(first <= second && second <= read_at(tx, &x));
    if (first != second)
        witness("read-skew");
    commit(tx);
}

static void write_own_number(unsigned level)
{
    mvstm_tx *tx = begin(level);
    write_at(tx, &x, running_thread);
    write_at(tx, &y, running_thread);
    REQUIRE(read_at(tx, &x) == running_thread);
    commit(tx);
}

static void write_at_read_committed(void)
{
    write_own_number(MVSTM_READ_COMMITTED);
}

static void write_at_read_uncommitted(void)
{
    write_own_number(MVSTM_READ_UNCOMMITTED);
}

static void add_to_x_and_y(void)
{
    mvstm_tx *tx = begin(MVSTM_SNAPSHOT);
    add_at(tx, &x, 1);
    add_at(tx, &y, 1);
    commit(tx);
}

static int read_then_add(mvstm_tx *tx, void *unused)
{
    (void)unused;
    write_at(tx, &z, read_at(tx, &x) + 1);
    return add_at(tx, &x, 1);
}

static void take_ticket(void)
{
    atomically(MVSTM_SNAPSHOT, read_then_add, NULL);
    add_to_x_and_y();
}

static void require_every_add(void)
{
    REQUIRE(get(&x) == 3 && get(&y) == 2);
}

static int scribble_and_fail(mvstm_tx *tx, void *unused)
{
    (void)unused;
    write_at(tx, &x, UINT64_MAX);
    write_at(tx, &z, (mvstm_word)mvstm_alloc(tx, sizeof(mvstm_var)));
    return INNER_FAILURE;
}

static int increment_around_failure(mvstm_tx *tx, void *unused)
{
    write_at(tx, &x, read_at(tx, &x) + 1);
    REQUIRE(mvstm_atomic(MVSTM_SNAPSHOT, scribble_and_fail, unused) == INNER_FAILURE);
    return write_at(tx, &y, read_at(tx, &y) + 1);
}

static void increment_with_inner_failure(void)
{
    atomically(MVSTM_SNAPSHOT, increment_around_failure, NULL);
}

static void require_no_scribble(void)
{
    REQUIRE(get(&x) == 2 && get(&y) == 2 && get(&z) == 0);
}

const struct scenario level_scenarios[] = {
    {
        .name = "snapshot_allows_write_skew",
        .locations = ON_BOTH,
        .threads = {skew_at_snapshot, skew_at_snapshot},
        .verify = note_skew,
        .reaches = "both-set one-set",
        .quick_bound = 2,
        .long_bound = 3,
    },
    {
        .name = "serializable_prevents_write_skew",
        .locations = ON_BOTH,
        .threads = {skew_at_serializable, skew_at_serializable},
        .verify = require_no_skew,
        .reaches = "commit_validate_reads apply_from_log",
        .quick_bound = 2,
        .long_bound = 3,
    },
    {
        .name = "ensure_prevents_write_skew",
        .locations = ON_BOTH,
        .threads = {skew_with_ensure, skew_with_ensure},
        .verify = require_no_skew,
        .reaches = "conflict_on apply_from_log",
        .quick_bound = 2,
        .long_bound = 3,
    },
    {
        .name = "stronger_inner_body_prevents_write_skew",
        .locations = ON_BOTH,
        .threads = {skew_nested_in_read_committed, skew_nested_in_read_committed},
        .verify = require_no_skew,
        .reaches = "ensure_writes transaction_hold",
        .quick_bound = 2,
        .long_bound = 2,
    },
    {
        .name = "ensure_binds_without_a_write",
        .locations = ON_BOTH,
        .threads = {increment_x_and_y, ensure_without_writing},
        .reaches = "held broken apply_from_log",
        .quick_bound = 2,
        .long_bound = 3,
    },
    {
        .name = "read_committed_never_goes_back",
        .locations = ON_BOTH,
        .threads = {increment_twice, read_forwards},
        .reaches = "read-skew lookup_pending",
        .quick_bound = 2,
        .long_bound = 3,
    },
    {
        .name = "weak_levels_commit_whole",
        .locations = ON_BOTH,
        .threads = {write_at_read_committed, write_at_read_uncommitted, require_x_equals_y},
        .verify = require_x_equals_y,
        .reaches = "contention_lost_race search_log",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "adds_never_conflict",
        .locations = ON_BOTH,
        .threads = {add_to_x_and_y, add_to_x_and_y, increment_x_and_y},
        .verify = require_three_increments,
        .reaches = "contention_lost_race apply_from_log",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "add_after_a_read_is_a_write",
        .locations = ON_BOTH,
        .threads = {take_ticket, add_to_x_and_y},
        .verify = require_every_add,
        .reaches = "commit_validate_reads write_set_find",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "failed_inner_body_leaves_no_trace",
        .locations = ON_BOTH,
        .threads = {increment_with_inner_failure, increment_with_inner_failure},
        .verify = require_no_scribble,
        .reaches = "actions_restore block_release",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {0},
};
