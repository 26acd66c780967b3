/* No wake-up is lost, even if the thread that owes it stops. */
#include "explore/scenarios/steps.h"
#include "platform/os.h"

static int await_nonzero(mvstm_tx *tx, void *var)
{
    return read_at(tx, var) != 0 ? MVSTM_OK : MVSTM_RETRY;
}

static void await_x(void)
{
    atomically(MVSTM_SNAPSHOT, await_nonzero, &x);
}

static void await_x_read_only(void)
{
    atomically(MVSTM_READ_ONLY, await_nonzero, &x);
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

static void set_x_in_hook(void *unused)
{
    (void)unused;
    set_x();
}

static int await_own_hook(mvstm_tx *tx, void *unused)
{
    mvstm_on_abort(tx, set_x_in_hook, unused);
    return await_nonzero(tx, &x);
}

static void await_x_from_own_hook(void)
{
    atomically(MVSTM_SNAPSHOT, await_own_hook, NULL);
}

static void try_once_in_hook(void *unused)
{
    static bool has_tried;

    (void)unused;
    if (!has_tried)
        REQUIRE(mvstm_try(mvstm_self(), MVSTM_SNAPSHOT, await_nonzero, &y) == MVSTM_RETRY);
    has_tried = true;
}

static int await_x_with_hook(mvstm_tx *tx, void *unused)
{
    mvstm_on_abort(tx, try_once_in_hook, unused);
    return await_nonzero(tx, &x);
}

static void await_x_while_hook_tries_y(void)
{
    atomically(MVSTM_SNAPSHOT, await_x_with_hook, NULL);
}

/* It asks for the descriptor only once the handle is watching. */
static void poll_for_x(void)
{
    mvstm_tx *tx = mvstm_self();
    int result;

    while ((result = mvstm_try(tx, MVSTM_SNAPSHOT, await_nonzero, &x)) == MVSTM_RETRY)
        kernel_await_readable(mvstm_tx_fd(tx));
    REQUIRE(result == MVSTM_OK);
}

/* Whatever a late signal left is gone after one more transaction. */
static void require_quiet_descriptor(void)
{
    const int fd = mvstm_tx_fd(mvstm_self());

    get(&x);
    REQUIRE(!kernel_is_readable(fd));
}

static void require_poller_is_quiet(void)
{
    scheduler_call_as(FIRST_WORKER, require_quiet_descriptor);
}

static mvstm_tx *watching_handle;

static void leave_handle_watching(void)
{
    watching_handle = mvstm_tx_new();
    REQUIRE(mvstm_tx_fd(watching_handle) >= 0);
    REQUIRE(mvstm_try(watching_handle, MVSTM_SNAPSHOT, await_nonzero, &x) == MVSTM_RETRY);
}

static void free_watching_handle(void)
{
    mvstm_tx_free(watching_handle);
}

const struct scenario retry_scenarios[] = {
    {
        .name = "write_wakes_the_sleeper",
        .locations = ON_BOTH,
        .threads = {await_x, set_x},
        .may_wait = x_is_clear,
        .reaches = "futex-sleep post_fire apply_from_log",
        .quick_bound = 2,
        .long_bound = 3,
    },
    {
        .name = "owner_or_helper_wakes_the_sleeper",
        .locations = ON_BOTH,
        .threads = {await_x, set_x, set_y_to_one},
        .may_wait = x_is_clear,
        .reaches = "futex-sleep apply_from_log",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "write_wakes_every_sleeper",
        .locations = ON_BOTH,
        .threads = {await_x, await_x_read_only, set_x},
        .may_wait = x_is_clear,
        .reaches = "futex-sleep post_fire",
        .quick_bound = 1,
        .long_bound = 1,
    },
    {
        .name = "either_write_wakes_or_else",
        .locations = ON_BOTH,
        .threads = {await_x_or_y, set_x, set_y_to_one},
        .may_wait = both_are_clear,
        .reaches = "futex-sleep mvstm_or_else",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "sleeper_leaves_at_its_deadline",
        .locations = ON_BOTH,
        .threads = {await_x_for_a_second, set_x},
        .reaches = "in-time timed-out post_fire",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "abort_hook_wakes_its_own_body",
        .locations = ON_BOTH,
        .threads = {await_x_from_own_hook, set_y_to_one},
        .reaches = "set_x_in_hook apply_from_log",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "abort_hook_does_not_divert_the_watch",
        .locations = ON_BOTH,
        .threads = {await_x_while_hook_tries_y, set_x},
        .may_wait = x_is_clear,
        .reaches = "signal_expect futex-sleep",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "write_makes_the_descriptor_readable",
        .locations = ON_BOTH,
        .threads = {poll_for_x, set_x},
        .may_wait = x_is_clear,
        .verify = require_poller_is_quiet,
        .reaches = "poll-sleep ring signal_clear",
        .quick_bound = 2,
        .long_bound = 2,
    },
    {
        .name = "descriptor_outlives_a_late_signal",
        .locations = ON_BOTH,
        .prepare = leave_handle_watching,
        .threads = {free_watching_handle, set_x},
        .reaches = "ring free_bell",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {0},
};
