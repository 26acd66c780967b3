/* Racing commits, helping, and reading beside a commit that is pending. */
#include "explore/scenarios/steps.h"

static void require_two_increments(void)
{
    REQUIRE(get(&x) == 2 && get(&y) == 2);
}

static void go_on_standby(void)
{
    advance_clock(1);
    get(&x);
}

/* All that the short cut needs: vars with a stamp, a standby, and room in the ring. */
static void open_short_cut(void)
{
    increment_x_and_y();
    scheduler_call_as(FIRST_WORKER, go_on_standby);
}

static void write_once(mvstm_var *var)
{
    mvstm_tx *tx = begin(MVSTM_SNAPSHOT);
    mvstm_write(tx, var, 1);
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

static void write_y_three_times(void)
{
    for (unsigned i = 0; i < 3; i++)
        write_y();
}

static void write_x_then_z(void)
{
    write_x();
    write_z();
}

const struct scenario commit_scenarios[] = {
    {
        .name = "two_writers_lose_no_update",
        .threads = {increment_x_and_y, increment_x_and_y},
        .verify = require_two_increments,
        .reaches = "apply_from_log shut_out_owner abandoned-store hidden-store log_void decide",
        .quick_bound = 3,
        .long_bound = 3,
    },
    {
        .name = "three_writers_lose_no_update",
        .threads = {increment_x_and_y, increment_x_and_y, increment_x_and_y},
        .verify = require_three_increments,
        .reaches = "apply_from_log log_void",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "short_cut_loses_no_update",
        .prepare = open_short_cut,
        .threads = {increment_x_and_y, increment_x_and_y},
        .verify = require_three_increments,
        .reaches = "short_cut_lost short_cut_won abandoned-store",
        .quick_bound = 2,
        .long_bound = 3,
    },
    {
        .name = "disjoint_writers_never_conflict",
        .threads = {write_x, write_y, write_z},
        .verify = require_all_written,
        .reaches = "apply_from_log contention_lost_race",
        .quick_bound = 2,
        .long_bound = 2,
    },
    {
        .name = "claim_of_a_stopped_thread_expires",
        .threads = {write_x_then_z, write_y_three_times},
        .verify = require_all_written,
        .reaches = "try_claim contention_defer stand_back",
        .quick_bound = 2,
        .long_bound = 3,
    },
    {
        .name = "pending_commit_is_read_whole",
        .threads = {increment_twice, read_twice},
        .verify = require_two_increments,
        .reaches = "search_pending search_log",
        .quick_bound = 2,
        .long_bound = 4,
    },
    {
        .name = "short_cut_is_read_whole",
        .prepare = open_short_cut,
        .threads = {increment_x_and_y, read_twice},
        .verify = require_two_increments,
        .reaches = "short_cut search_pending search_log",
        .quick_bound = 2,
        .long_bound = 4,
    },
    {
        .name = "commit_being_helped_is_read_whole",
        .threads = {increment_x_and_y, increment_x_and_y, require_x_equals_y},
        .verify = require_two_increments,
        .reaches = "search_pending apply_from_log",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "large_commit_is_helped",
        .threads = {increment_x_y_and_z, increment_x_and_y},
        .verify = require_two_increments,
        .reaches = "new_overflow apply_from_log free_or_defer",
        .quick_bound = 2,
        .long_bound = 3,
    },
    {0},
};
