/* No wake-up is lost, even if the thread that owes it stops. */
#include "explore/scenarios/steps.h"
#include "platform/os.h"

static int await_nonzero(mvstm_tx *tx, void *var)
{
    return mvstm_read(tx, var) != 0 ? MVSTM_OK : MVSTM_RETRY;
}

static void await_x(void)
{
    atomically(MVSTM_SNAPSHOT, await_nonzero, &x);
}

static void await_x_read_only(void)
{
    atomically(MVSTM_READ_ONLY, await_nonzero, &x);
}

static void set_y(void)
{
    set(&y, 1);
}

static void clear_x_twice(void)
{
    set(&x, 0);
    set(&x, 0);
}

static void open_short_cut(void)
{
    scheduler_call_as(FIRST_WORKER + 1, clear_x_twice);
}

static bool x_is_clear(void)
{
    return get(&x) == 0;
}

static int await_first(mvstm_tx *tx, void *unused)
{
    (void)unused;
    return await_nonzero(tx, &x);
}

static int await_second(mvstm_tx *tx, void *unused)
{
    (void)unused;
    return await_nonzero(tx, &y);
}

static int await_either(mvstm_tx *tx, void *unused)
{
    return mvstm_or_else(tx, await_first, await_second, unused);
}

static void await_x_or_y(void)
{
    atomically(MVSTM_SNAPSHOT, await_either, NULL);
}

static bool both_are_clear(void)
{
    return get(&x) == 0 && get(&y) == 0;
}

static void await_x_for_a_second(void)
{
    const struct timespec deadline = {(time_t)(os_now_ns() / NS_PER_S) + 1, 0};
    const int result = mvstm_atomic_until(MVSTM_SNAPSHOT, await_nonzero, &x, &deadline);

    REQUIRE(result == MVSTM_OK || result == MVSTM_TIMEOUT);
    witness(result == MVSTM_OK ? "in-time" : "timed-out");
}

const struct scenario retry_scenarios[] = {
    {
        .name = "write_wakes_the_sleeper",
        .threads = {await_x, set_x},
        .may_wait = x_is_clear,
        .reaches = "futex-sleep wake_if_watching apply_from_log",
        .quick_bound = 2,
        .long_bound = 3,
    },
    {
        .name = "short_cut_wakes_the_sleeper",
        .prepare = open_short_cut,
        .threads = {await_x_read_only, set_x},
        .may_wait = x_is_clear,
        .reaches = "futex-sleep short_cut_won",
        .quick_bound = 2,
        .long_bound = 3,
    },
    {
        .name = "owner_or_helper_wakes_the_sleeper",
        .threads = {await_x, set_x, set_y},
        .may_wait = x_is_clear,
        .reaches = "futex-sleep apply_from_log",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "write_wakes_every_sleeper",
        .threads = {await_x, await_x_read_only, set_x},
        .may_wait = x_is_clear,
        .reaches = "futex-sleep wake_if_watching",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "either_write_wakes_or_else",
        .threads = {await_x_or_y, set_x, set_y},
        .may_wait = both_are_clear,
        .reaches = "futex-sleep mvstm_or_else free_or_defer",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "sleeper_leaves_at_its_deadline",
        .threads = {await_x_for_a_second, set_x},
        .reaches = "in-time timed-out wake_if_watching",
        .quick_bound = 2,
        .long_bound = 3,
    },
    {0},
};
