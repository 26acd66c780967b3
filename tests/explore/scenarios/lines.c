/*
 * One item wakes one sleeper, and is not left in the queue while another sleeps. Whoever takes it
 * sets x, which sends the others home.
 */
#include "explore/scenarios/steps.h"
#include "platform/os.h"

static mvstm_queue *queue;

static void make_queue(void)
{
    queue = mvstm_queue_new(MVSTM_UNBOUNDED);
    REQUIRE(queue);
}

static int push(mvstm_tx *tx, void *unused)
{
    (void)unused;
    return mvstm_queue_push(tx, queue, 1);
}

static void push_one(void)
{
    atomically(MVSTM_SNAPSHOT, push, NULL);
}

static int pop(mvstm_tx *tx, void *unused)
{
    (void)unused;
    if (mvstm_read(tx, &x) != 0)
        return MVSTM_OK;
    const int result = mvstm_queue_pop(tx, queue, NULL);
    return result == MVSTM_OK ? mvstm_write(tx, &x, 1) : result;
}

static void take_it(void)
{
    atomically(MVSTM_SNAPSHOT, pop, NULL);
}

static int peek(mvstm_tx *tx, void *unused)
{
    (void)unused;
    return mvstm_read(tx, &x) != 0 ? MVSTM_OK : mvstm_queue_peek(tx, queue, NULL);
}

static void look_at_it(void)
{
    atomically(MVSTM_SNAPSHOT, peek, NULL);
}

static int peek_then_await_x(mvstm_tx *tx, void *unused)
{
    const int result = peek(tx, unused);
    return result == MVSTM_OK && mvstm_read(tx, &x) == 0 ? MVSTM_RETRY : result;
}

static void look_at_it_and_sleep_on(void)
{
    atomically(MVSTM_SNAPSHOT, peek_then_await_x, NULL);
}

static void take_it_within_a_second(void)
{
    const struct timespec deadline = timespec_of(os_now_ns() + NS_PER_S);
    const int result = mvstm_atomic_until(MVSTM_SNAPSHOT, pop, NULL, &deadline);

    REQUIRE(result == MVSTM_OK || result == MVSTM_TIMEOUT);
    witness(result == MVSTM_OK ? "in-time" : "timed-out");
}

static size_t queue_length(void)
{
    mvstm_tx *tx = begin(MVSTM_READ_ONLY);
    size_t length;

    REQUIRE(mvstm_queue_length(tx, queue, &length) == MVSTM_OK);
    commit(tx);
    return length;
}

static bool nothing_was_pushed(void)
{
    return queue_length() == 0 && get(&x) == 0;
}

/* One that only looks is right to sleep for as long as the one that takes is stopped. */
static bool nobody_is_left_to_take(void)
{
    return nothing_was_pushed() ||
           (scheduler_state(FIRST_WORKER + 1) == THREAD_STOPPED && get(&x) == 0);
}

static void require_taken(void)
{
    REQUIRE(queue_length() == 0 && get(&x) == 1);
}

const struct scenario line_scenarios[] = {
    {
        .name = "turn_passes_from_a_stopped_thread",
        .prepare = make_queue,
        .threads = {take_it, take_it, push_one},
        .may_wait = nothing_was_pushed,
        .verify = require_taken,
        .reaches = "give_turn end_turn futex-sleep",
        .quick_bound = 1,
        .long_bound = 1,
    },
    {
        .name = "turn_passes_from_one_that_takes_nothing",
        .prepare = make_queue,
        .threads = {look_at_it, take_it, push_one},
        .may_wait = nothing_was_pushed,
        .verify = require_taken,
        .reaches = "give_turn line_pass_turn",
        .quick_bound = 1,
        .long_bound = 1,
    },
    {
        .name = "turn_passes_from_one_that_sleeps_on",
        .prepare = make_queue,
        .threads = {look_at_it_and_sleep_on, take_it, push_one},
        .may_wait = nobody_is_left_to_take,
        .verify = require_taken,
        .reaches = "give_turn line_pass_turn",
        .quick_bound = 1,
        .long_bound = 1,
    },
    {
        .name = "turn_passes_from_one_that_times_out",
        .prepare = make_queue,
        .threads = {take_it_within_a_second, take_it, push_one},
        .may_wait = nothing_was_pushed,
        .verify = require_taken,
        .reaches = "give_turn in-time timed-out",
        .quick_bound = 1,
        .long_bound = 1,
    },
    {0},
};
