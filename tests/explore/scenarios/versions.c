/* Old versions: in the logs, handed over to a snapshot, and copied into its table. */
#include "blocks/reclaim.h"
#include "explore/scenarios/steps.h"
#include "transaction/tx.h"

/* Old values differ from 0, which is what a failed search gives. */
static void start_at_one(void)
{
    increment_all();
}

/* Each further commit of the first thread evacuates half of its ring. */
static void start_with_full_ring(void)
{
    start_at_one();
    scheduler_call_as(FIRST_WORKER, increment_twice);
}

static void overwrite_ring(void)
{
    increment_twice();
    increment_x_and_y();
}

/* The second old value goes through the table. */
static void reread(void)
{
    mvstm_tx *tx = begin(MVSTM_READ_ONLY);
    const mvstm_word first = read_at(tx, &x);

    REQUIRE(first != 0);
    REQUIRE(read_at(tx, &y) == first);
    REQUIRE(read_at(tx, &z) != 0);
    REQUIRE(read_at(tx, &x) == first);
    commit(tx);
}

static void overwrite_ring_with_z(void)
{
    set(&z, 2);
    increment_twice();
    increment_x_and_y();
}

static void begin_reading(void)
{
    begin(MVSTM_READ_ONLY);
}

/* They differ in z, and need the same x and y, which are still in the ring. */
static void start_with_two_snapshots(void)
{
    start_at_one();
    scheduler_call_as(FIRST_WORKER + 1, begin_reading);
    set(&z, 2);
    scheduler_call_as(FIRST_WORKER + 2, begin_reading);
    set(&z, 3);
    scheduler_call_as(FIRST_WORKER, increment_twice);
}

static void finish_reading(mvstm_word expected_z)
{
    mvstm_tx *tx = mvstm_self();

    REQUIRE(read_at(tx, &x) == 1 && read_at(tx, &z) == expected_z && read_at(tx, &y) == 1);
    commit(tx);
    reclaim_handle(tx->slot);
}

static void finish_older_snapshot(void)
{
    finish_reading(1);
}

static void finish_younger_snapshot(void)
{
    finish_reading(2);
}

static void increment_large_twice(void)
{
    increment_all();
    increment_all();
}

/* The writer has no memory in which to hand values over, unless it can free some. */
static void start_at_memory_limit(void)
{
    mvstm_stats stats;

    start_with_full_ring();
    mvstm_get_stats(&stats);
    mvstm_set_memory_limit(stats.memory_bytes);
}

static void write_while_memory_lasts(void)
{
    for (unsigned i = 0; i < 3; i++) {
        mvstm_tx *tx = begin(MVSTM_SNAPSHOT);
        const mvstm_word value = read_at(tx, &x) + 1;
        write_at(tx, &x, value);
        write_at(tx, &y, value);

        const int result = mvstm_commit(tx);
        REQUIRE(result == MVSTM_OK || result == MVSTM_ENOMEM);
        if (result == MVSTM_ENOMEM)
            witness("refused");
    }
}

const struct scenario version_scenarios[] = {
    {
        .name = "snapshot_outlives_the_ring",
        .locations = ON_BOTH,
        .prepare = start_with_full_ring,
        .threads = {overwrite_ring, reread},
        .verify = require_x_equals_y,
        .reaches = "kept_add search_log copy_log copy_kept decide",
        .quick_bound = 2,
        .long_bound = 3,
    },
    {
        .name = "table_catches_up_with_later_commits",
        .locations = ON_BOTH,
        .prepare = start_with_full_ring,
        .threads = {overwrite_ring_with_z, reread},
        .verify = require_x_equals_y,
        .reaches = "kept_add copy_log copy_kept",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "old_values_lie_in_two_logs",
        .locations = ON_BOTH,
        .prepare = start_with_full_ring,
        .threads = {overwrite_ring, increment_x_and_y, reread},
        .verify = require_x_equals_y,
        .reaches = "kept_add copy_log contention_lost_race",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "snapshots_share_their_old_values",
        .prepare = start_with_two_snapshots,
        .threads = {increment_x_and_y, finish_older_snapshot, finish_younger_snapshot},
        .verify = require_x_equals_y,
        .reaches = "kept_add search_batch copy_kept free_batches",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "janitor_spares_the_values_in_use",
        .locations = ON_BOTH,
        .prepare = start_with_full_ring,
        .threads = {overwrite_ring, reread},
        .janitor_rounds = 1,
        .verify = require_x_equals_y,
        .reaches = "round_run kept_add free_batches",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "overflow_log_outlives_its_readers",
        .locations = ON_BOTH,
        .prepare = start_at_one,
        .threads = {increment_large_twice, reread},
        .verify = require_x_equals_y,
        .reaches = "new_overflow kept_add lookup_pending log_free",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "memory_limit_spares_the_reader",
        .locations = ON_BOTH,
        .prepare = start_at_memory_limit,
        .threads = {write_while_memory_lasts, reread},
        .verify = require_x_equals_y,
        .reaches = "refused reclaim_everything",
        .quick_bound = 2,
        .long_bound = 3,
    },
    {
        .name = "snapshot_outlives_the_writing_thread",
        .prepare = start_at_one,
        .threads = {increment_x_and_y, reread},
        .has_short_lived_threads = true,
        .may_wait = may_wait_for_lock,
        .verify = require_x_equals_y,
        .reaches = "on_thread_exit logs_release kept_add",
        .quick_bound = 1,
        .long_bound = 1,
    },
    {0},
};
