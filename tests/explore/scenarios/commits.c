/* Racing commits, helping, and reading beside a commit that is pending. */
#include "explore/scenarios/steps.h"

static void write_once(mvstm_var *var)
{
    mvstm_tx *tx = begin(MVSTM_SNAPSHOT);
    write_at(tx, var, 1);
    commit(tx);
}

static void write_x(void)
{
    write_once(&x);
}

static void write_y(void)
{
    write_once(&y);
}

static void write_z(void)
{
    write_once(&z);
}

static void require_all_written(void)
{
    REQUIRE(get(&x) == 1 && get(&y) == 1 && get(&z) == 1);
}

/* Checking mode sends every read out of line, so these are called by their own names. */
static mvstm_word read_inline(mvstm_tx *tx, const mvstm_var *var)
{
    return run_setting->is_plain ? mvstm__load_inline(tx, var, sizeof(mvstm_word))
                                 : mvstm__read(tx, var);
}

static void read_inline_at(unsigned flags)
{
    mvstm_tx *tx = begin(flags);
    const mvstm_word first = read_inline(tx, &x);

    REQUIRE(read_inline(tx, &y) == first && read_inline(tx, &x) == first);
    commit(tx);
}

static void read_inline_twice(void)
{
    read_inline_at(MVSTM_READ_ONLY);
    read_inline_at(MVSTM_SNAPSHOT);
}

const struct scenario commit_scenarios[] = {
    {
        .name = "two_writers_lose_no_update",
        .locations = ON_BOTH,
        .threads = {increment_x_and_y, increment_x_and_y},
        .verify = require_two_increments_of_x_and_y,
        .reaches = "apply_from_log close_gate abandoned-store hidden-store after_losing "
                   "after_winning decide",
        .quick_bound = 2,
        .long_bound = 3,
    },
    {
        .name = "three_writers_lose_no_update",
        .locations = ON_BOTH,
        .threads = {increment_x_and_y, increment_x_and_y, increment_x_and_y},
        .verify = require_three_increments,
        .reaches = "apply_from_log contention_lost_race",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "disjoint_writers_never_conflict",
        .locations = ON_BOTH,
        .threads = {write_x, write_y, write_z},
        .verify = require_all_written,
        .reaches = "apply_from_log contention_lost_race",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "pending_commit_is_read_whole",
        .locations = ON_BOTH,
        .threads = {increment_twice, read_twice},
        .verify = require_two_increments_of_x_and_y,
        .reaches = "lookup_pending search_log",
        .quick_bound = 2,
        .long_bound = 3,
    },
    {
        .name = "inline_reads_see_one_snapshot",
        .locations = ON_BOTH,
        .threads = {increment_x_and_y, read_inline_twice},
        .reaches = "note_pending transaction_guard_by_table mvstm__get_slow",
        .quick_bound = 2,
        .long_bound = 3,
    },
    {
        .name = "commit_being_helped_is_read_whole",
        .locations = ON_BOTH,
        .threads = {increment_x_and_y, increment_x_and_y, require_x_equals_y},
        .verify = require_two_increments_of_x_and_y,
        .reaches = "lookup_pending apply_from_log",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "large_commit_is_helped",
        .locations = ON_BOTH,
        .threads = {increment_all, increment_x_and_y},
        .verify = require_two_increments_of_x_and_y,
        .reaches = "new_overflow apply_from_log log_free",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {0},
};
