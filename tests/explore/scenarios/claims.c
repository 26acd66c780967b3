/* Claims, giving way to them, and the draft that stands under a watch. */
#include "explore/models/sizes.h"
#include "explore/scenarios/steps.h"

static void begin_writing_x(void)
{
    write_at(begin(MVSTM_SNAPSHOT), &x, 0);
}

static void fail_to_commit(void)
{
    REQUIRE(!try_commit(mvstm_self()));
}

/* Its next transaction claims x. */
static void make_struggle(unsigned thread)
{
    for (unsigned i = 0; i < FAILURES_BEFORE_CLAIM; i++) {
        scheduler_call_as(thread, begin_writing_x);
        set(&x, 0);
        scheduler_call_as(thread, fail_to_commit);
    }
}

static void make_one_struggle(void)
{
    make_struggle(FIRST_WORKER);
}

static void make_both_struggle(void)
{
    make_struggle(FIRST_WORKER);
    make_struggle(FIRST_WORKER + 1);
}

static void require_one_increment(void)
{
    REQUIRE(get(&x) == 1 && get(&y) == 1);
}

/* Large enough to watch once it has lost a race. An add cannot conflict, but its draft can spoil.
 */
static void add_to_three(void)
{
    mvstm_tx *tx = begin(MVSTM_SNAPSHOT);
    add_at(tx, &x, 1);
    add_at(tx, &y, 1);
    add_at(tx, &z, 1);
    commit(tx);
}

static void write_elsewhere(void)
{
    advance_clock(1);
}

static void set_w(void)
{
    set(&w, 1);
}

static void require_draft_committed(void)
{
    REQUIRE(get(&x) == 1 && get(&y) == 1 && get(&z) == 1);
}

const struct scenario claim_scenarios[] = {
    {
        .name = "claim_of_a_stopped_thread_expires",
        .locations = ON_BOTH,
        .prepare = make_one_struggle,
        .threads = {increment_x_and_y, increment_x_and_y},
        .verify = require_two_increments_of_x_and_y,
        .reaches = "watch_claim wait_for",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "one_claimant_gives_way_to_another",
        .locations = ON_BOTH,
        .prepare = make_both_struggle,
        .threads = {increment_x_and_y, increment_x_and_y},
        .verify = require_two_increments_of_x_and_y,
        .reaches = "is_senior wait_for",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "claim_keeps_its_page_of_counts",
        .prepare = make_one_struggle,
        .threads = {increment_x_and_y},
        .janitor_rounds = 3,
        .verify = require_one_increment,
        .reaches = "watch_claim is_all_below",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "draft_stands_beside_other_commits",
        .locations = ON_BOTH,
        .threads = {add_to_three, write_elsewhere, set_w},
        .verify = require_draft_committed,
        .reaches = "watch_start watch_has_fired",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "draft_falls_with_a_commit_to_its_locations",
        .locations = ON_BOTH,
        .threads = {add_to_three, write_elsewhere, increment_x_and_y},
        .verify = require_two_increments_of_x_and_y,
        .reaches = "watch_again wait_for watch_notify_self",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {0},
};
