/*
 * A committer never waits for a waiter. One is frozen while the main thread commits to the var that
 * it watches, and must see the change once it thaws. A commit that waited would hang the test.
 */
#include <sys/mman.h>

#include "compose/waiters.h"
#include "stress/freezer.h"

/* Enough to go round a log. */
#define COMMITS_PER_FREEZE 1100
/* A waiter with this many reads spends most of its waking time on registering and withdrawing. */
#define WATCHED_VARS 256

/* Instrumented code is not lock-free. */
static void skip_if_instrumented(void)
{
    if (IS_CHECKED || IS_SANITIZED)
        skip();
}

/* With the waiter frozen, not one of these may conflict. */
static void raise_by(mvstm_var *var, size_t commits)
{
    mvstm_tx *tx = mvstm_self();

    for (size_t i = 0; i < commits; i++) {
        REQUIRE(mvstm_begin(tx, MVSTM_SNAPSHOT) == MVSTM_OK);
        mvstm_write(tx, var, mvstm_read(tx, var) + 1);
        REQUIRE(mvstm_commit(tx) == MVSTM_OK);
    }
}

static void commit_past_frozen(struct team *team, const struct waiter *waiter)
{
    raise_by(waiter->var, COMMITS_PER_FREEZE);
    assert_int_equal(atomic_load(&waiter->runs), 1);
    thaw(0);
    team_join(team);
    assert_int_equal(atomic_load(&waiter->runs), 2);
}

static void commits_pass_a_waiter_frozen_in_its_sleep(void **state)
{
    (void)state;
    skip_if_instrumented();

    struct waiter waiter = {await_var, &x, MVSTM_SNAPSHOT, 0};
    struct team *team = put_to_sleep(&waiter, 1);

    sleep_us(SETTLE_US);
    freeze(team_thread(team, 0));
    commit_past_frozen(team, &waiter);
}

/* Alone on its page. If the clock has moved, registering ends by looking at each var that was read,
 * and faults on this. */
static mvstm_var *tripwire;

static int await_var_behind_tripwire(mvstm_tx *tx, void *waiter)
{
    mvstm_read(tx, tripwire);

    const int result = await_var(tx, waiter);
    if (result == MVSTM_RETRY) {
        poke(&y, 0);
        REQUIRE(mprotect(tripwire, sizeof *tripwire, PROT_NONE) == 0);
    }
    return result;
}

static void commits_pass_a_waiter_frozen_while_it_registers(void **state)
{
    (void)state;
    skip_if_instrumented();

    const struct sigaction on_fault = {.sa_handler = stay_frozen, .sa_flags = (int)SA_RESETHAND};
    struct waiter waiter = {await_var_behind_tripwire, &x, MVSTM_SNAPSHOT, 0};

    tripwire = mmap(NULL, sizeof *tripwire, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    REQUIRE(tripwire != MAP_FAILED && sigaction(SIGSEGV, &on_fault, NULL) == 0);
    struct team *team = team_start(1, run_waiter, &waiter);

    await_frozen();
    REQUIRE(mprotect(tripwire, sizeof *tripwire, PROT_READ) == 0);
    assert_int_equal(atomic_load(&watch_counts.watches), 1);
    assert_int_equal(stats_now().open_transactions, 1);
    commit_past_frozen(team, &waiter);
    munmap(tripwire, sizeof *tripwire);
}

static mvstm_var watched[WATCHED_VARS];
static _Atomic mvstm_word last_seen;

static int follow_x_until_y(mvstm_tx *tx, void *unused)
{
    (void)unused;
    for (size_t i = 0; i < WATCHED_VARS; i++)
        mvstm_read(tx, &watched[i]);
    atomic_store(&last_seen, mvstm_read(tx, &x));
    return mvstm_read(tx, &y) ? MVSTM_OK : MVSTM_RETRY;
}

static void commits_pass_a_waiter_frozen_at_random_and_none_is_missed(void **state)
{
    (void)state;
    skip_if_instrumented();

    struct waiter waiter = {.body = follow_x_until_y};
    struct team *team = put_to_sleep(&waiter, 1);
    struct rng rng = rng_new(0);

    for (size_t i = scaled(300); i > 0; i--) {
        raise_by(&x, 1);
        for (const uint64_t end = monotonic_ns() + rng_below(&rng, 50000); monotonic_ns() < end;)
            continue;
        freeze(team_thread(team, 0));
        raise_by(&x, rng_one_in(&rng, 10) ? COMMITS_PER_FREEZE : 1);
        thaw(0);
        AWAIT(atomic_load(&last_seen) == peek(&x));
    }
    poke(&y, 1);
    team_join(team);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(commits_pass_a_waiter_frozen_in_its_sleep, reset_vars),
        cmocka_unit_test_setup(commits_pass_a_waiter_frozen_while_it_registers, reset_vars),
        cmocka_unit_test_setup(commits_pass_a_waiter_frozen_at_random_and_none_is_missed,
                               reset_vars),
    };

    freezer_init();
    /* A thread's first call may take a lock. */
    REQUIRE(mvstm_self() != NULL);
    return RUN_TESTS(tests);
}
