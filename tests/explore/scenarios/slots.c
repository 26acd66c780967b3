/* Idle handles: they are parked, their rings are emptied, and their slots are unlisted. */
#include "blocks/reclaim.h"
#include "explore/scenarios/steps.h"

/* Just this part of a janitor's round, which keeps the search small. */
static void unlist_idle_slots(void)
{
    reclaim_idle_slots();
}

/* Too large for the ring, so the old values are at once handed to those who are listed. */
static void unlist_then_write(void)
{
    unlist_idle_slots();
    increment_all();
}

static void read_old_values(void)
{
    mvstm_tx *tx = begin(MVSTM_READ_ONLY);
    const mvstm_word first = read_at(tx, &x);

    REQUIRE(first != 0 && read_at(tx, &y) == first);
    commit(tx);
}

/* The reader is listed and idle. */
static void start_with_idle_reader(void)
{
    increment_x_and_y();
    scheduler_call_as(FIRST_WORKER + 1, read_old_values);
}

static void begin_reading(void)
{
    begin(MVSTM_READ_ONLY);
}

static void start_with_old_reader(void)
{
    scheduler_call_as(FIRST_WORKER, increment_x_and_y);
    scheduler_call_as(FIRST_WORKER + 1, begin_reading);
}

static void finish_reading(void)
{
    mvstm_tx *tx = mvstm_self();

    REQUIRE(read_at(tx, &x) == 1 && read_at(tx, &y) == 1);
    commit(tx);
}

/* The janitor has seen the writer idle once, with entries that an open snapshot is older than. */
static void start_with_idle_writer(void)
{
    scheduler_call_as(FIRST_WORKER + 1, begin_writing_z);
    scheduler_call_as(FIRST_WORKER, increment_x_and_y);
    posix_await_janitor();
}

static void start_with_idle_writer_and_old_reader(void)
{
    start_with_old_reader();
    scheduler_call_as(FIRST_WORKER, increment_x_and_y);
    posix_await_janitor();
}

const struct scenario slot_scenarios[] = {
    {
        .name = "parked_reader_is_listed_again",
        .locations = ON_BOTH,
        .prepare = start_with_idle_reader,
        .threads = {unlist_then_write, read_old_values},
        .reaches = "registry_try_unlist registry_list kept_add",
        .quick_bound = 2,
        .long_bound = 2,
    },
    {
        .name = "writer_stays_listed_for_an_old_reader",
        .locations = ON_BOTH,
        .prepare = start_with_old_reader,
        .threads = {increment_x_and_y, finish_reading, unlist_idle_slots},
        .reaches = "registry_try_unlist registry_list copy_log",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "janitor_empties_a_ring_under_its_reader",
        .locations = ON_BOTH,
        .prepare = start_with_idle_writer_and_old_reader,
        .threads = {increment_x_and_y, finish_reading},
        .janitor_rounds = 1,
        .verify = require_three_increments,
        .reaches = "ring_evacuate kept_add registry_try_unlist",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "janitor_leaves_a_pending_commit_in_its_ring",
        .locations = ON_BOTH,
        .prepare = start_with_idle_writer,
        .threads = {increment_x_and_y, commit_what_is_open},
        .janitor_rounds = 1,
        .verify = require_two_increments_of_x_and_y,
        .reaches = "ring_evacuate apply_from_log",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {0},
};
