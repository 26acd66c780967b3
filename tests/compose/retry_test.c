/* Blocking: retry and deadlines, and who is woken by what. */
#include "compose/waiters.h"

#define CROWD 500
#define NS_PER_MILLISECOND UINT64_C(1000000)

static struct timespec deadline_at(uint64_t ns)
{
    return (struct timespec){(time_t)(ns / 1000000000), (long)(ns % 1000000000)};
}

static void sleeper_of_any_level_runs_again_once_a_var_it_read_has_changed(void **state)
{
    (void)state;
    for (size_t i = 0; i < 2 * (size_t)LEVEL_COUNT; i++) {
        struct waiter waiter = {await_var, &x, every_level[i / 2] | i % 2 * MVSTM_READ_ONLY, 0};
        struct team *team = put_to_sleep(&waiter, 1);
        const unsigned runs = atomic_load(&waiter.runs);

        poke(&x, 1);
        team_join(team);
        assert_int_equal(atomic_load(&waiter.runs), runs + 1);
        poke(&x, 0);
    }
}

static void one_commit_wakes_every_sleeper_of_a_var_by_an_add_too(void **state)
{
    struct waiter waiters[70];

    (void)state;
    for (size_t i = 0; i < COUNT_OF(waiters); i++)
        waiters[i] = (struct waiter){await_var, &x, MVSTM_SNAPSHOT, 0};
    struct team *team = put_to_sleep(waiters, COUNT_OF(waiters));
    mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);
    cell_add(tx, &x, 1);
    assert_ok(commit_and_free(tx));
    team_join(team);
}

static int scribble_and_await(mvstm_tx *tx, void *waiter)
{
    cell_add(tx, &scratch, 1);
    return await_var(tx, waiter);
}

static void retry_undoes_the_bodys_writes(void **state)
{
    struct waiter waiter = {scribble_and_await, &x, MVSTM_SNAPSHOT, 0};
    struct team *team = put_to_sleep(&waiter, 1);

    (void)state;
    assert_int_equal(peek(&scratch), 0);
    poke(&x, 1);
    team_join(team);
    assert_int_equal(peek(&scratch), 1);
}

static void commits_to_other_vars_wake_none_of_500_sleepers(void **state)
{
    static struct waiter waiters[CROWD];
    const size_t others = 20000;
    test_cell *vars = new_vars(CROWD + others);
    mvstm_tx *tx = new_handle();

    (void)state;
    for (size_t i = 0; i < CROWD; i++)
        waiters[i] = (struct waiter){await_var, &vars[i], MVSTM_SNAPSHOT, 0};
    struct team *team = put_to_sleep(waiters, CROWD);
    for (size_t i = 0; i < others; i++) {
        assert_ok(mvstm_begin(tx, MVSTM_SNAPSHOT));
        cell_write(tx, &vars[CROWD + i], 1 + cell_read(tx, &vars[i % CROWD]));
        assert_ok(mvstm_commit(tx));
    }
    poke(&vars[0], 1);
    await_sleepers(CROWD - 1);
    sleep_us(SETTLE_US);
    for (size_t i = 1; i < CROWD; i++)
        assert_int_equal(atomic_load(&waiters[i].runs), 1);

    assert_ok(mvstm_begin(tx, MVSTM_SNAPSHOT));
    for (size_t i = 0; i < CROWD; i++)
        cell_write(tx, &vars[i], 1);
    assert_ok(commit_and_free(tx));
    team_join(team);
    for (size_t i = 0; i < CROWD; i++)
        assert_int_equal(atomic_load(&waiters[i].runs), 2);
    delete_vars(vars);
}

static void sleeper_pins_no_version_and_no_block_and_does_not_hold_up_quiesce(void **state)
{
    const size_t count = 5000;
    test_cell *vars = new_vars(count);
    mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);
    void *block = mvstm_alloc(tx, 100000);
    struct waiter waiter = {await_var, &x, MVSTM_SNAPSHOT, 0};

    (void)state;
    assert_ok(mvstm_commit(tx));
    struct team *team = put_to_sleep(&waiter, 1);
    assert_ok(mvstm_begin(tx, MVSTM_SNAPSHOT));
    for (size_t i = 0; i < count; i++)
        cell_write(tx, &vars[i], 1);
    assert_ok(mvstm_free(tx, block));
    assert_ok(commit_and_free(tx));
    AWAIT(stats_now().retained_bytes == 0);
    delete_vars(vars);

    assert_int_equal(atomic_load(&waiter.runs), 1);
    poke(&x, 1);
    team_join(team);
}

static int retry_unread(mvstm_tx *tx, void *unused)
{
    (void)tx;
    (void)unused;
    return MVSTM_RETRY;
}

static int retry_twice_unread(mvstm_tx *tx, void *unused)
{
    cell_write(tx, &x, 1);
    return mvstm_or_else(tx, retry_unread, retry_unread, unused);
}

static void retry_with_nothing_read_is_an_error(void **state)
{
    (void)state;
    for (size_t i = 0; i < LEVEL_COUNT; i++) {
        assert_int_equal(mvstm_atomic(every_level[i], retry_unread, NULL), MVSTM_EINVAL);
        assert_int_equal(mvstm_atomic(every_level[i] | MVSTM_READ_ONLY, retry_unread, NULL),
                         MVSTM_EINVAL);
        assert_int_equal(mvstm_atomic(every_level[i], retry_twice_unread, NULL), MVSTM_EINVAL);
    }
    assert_int_equal(peek(&x), 0);
}

static int miss_the_change_in_the_body(mvstm_tx *tx, void *waiter)
{
    const int result = await_var(tx, waiter);

    poke(&x, 1);
    return result;
}

static void set_x(void *unused)
{
    (void)unused;
    poke(&x, 1);
}

static int miss_the_change_in_a_hook(mvstm_tx *tx, void *waiter)
{
    mvstm_on_abort(tx, set_x, NULL);
    return await_var(tx, waiter);
}

static void change_between_the_read_and_the_sleep_is_not_lost(void **state)
{
    (void)state;
    mvstm_body *const bodies[] = {miss_the_change_in_the_body, miss_the_change_in_a_hook};

    for (size_t i = 0; i < 2 * (size_t)LEVEL_COUNT; i++) {
        struct waiter waiter = {bodies[i % 2], &x, every_level[i / 2], 0};

        run_waiter(0, &waiter);
        assert_int_equal(atomic_load(&waiter.runs), 2);
        poke(&x, 0);
    }
}

static void sleep_ends_at_the_deadline_and_not_before(void **state)
{
    (void)state;
    for (unsigned flags = 0; flags <= MVSTM_READ_ONLY; flags += MVSTM_READ_ONLY) {
        const uint64_t end = monotonic_ns() + 10 * NS_PER_MILLISECOND;
        const struct timespec deadline = deadline_at(end);
        struct waiter waiter = {.var = &x};

        assert_int_equal(mvstm_atomic_until(flags, await_var, &waiter, &deadline), MVSTM_TIMEOUT);
        assert_true(monotonic_ns() >= end);
        assert_in_range(atomic_load(&waiter.runs), 1, 2);
        await_sleepers(0);
    }
}

/* ck_ec's own first wait is a second. The best of many tries, so that no load can fail it. */
static void near_deadline_is_not_slept_through(void **state)
{
    const uint64_t half_a_second = 500 * NS_PER_MILLISECOND;
    uint64_t slept = half_a_second;

    (void)state;
    for (unsigned tries = 0; tries < 20 && slept >= half_a_second; tries++) {
        const uint64_t began = monotonic_ns();
        const struct timespec deadline = deadline_at(began + 20 * NS_PER_MILLISECOND);

        assert_int_equal(mvstm_atomic_until(0, await_var, &(struct waiter){.var = &x}, &deadline),
                         MVSTM_TIMEOUT);
        slept = monotonic_ns() - began;
    }
    assert_true(slept < half_a_second);
}

static void deadline_in_the_past_times_out_after_one_run(void **state)
{
    static const struct timespec deadlines[] = {{0, 0}, {-1, 0}, {INT64_MIN, 999999999}};

    (void)state;
    for (size_t i = 0; i < COUNT_OF(deadlines); i++) {
        struct waiter waiter = {.var = &x};

        assert_int_equal(mvstm_atomic_until(0, await_var, &waiter, &deadlines[i]), MVSTM_TIMEOUT);
        assert_int_equal(atomic_load(&waiter.runs), 1);
    }
}

static void change_before_the_deadline_ends_the_sleep(void **state)
{
    const struct timespec distant = {INT64_MAX, 999999999};
    struct waiter waiter = {.var = &x};
    struct team *team = team_start(1, wake_the_sleeper, &x);

    (void)state;
    assert_ok(mvstm_atomic_until(MVSTM_SNAPSHOT, await_var, &waiter, &distant));
    team_join(team);
    assert_int_equal(atomic_load(&waiter.runs), 2);
}

struct timed_waits {
    struct waiter waiter;
    struct timespec sooner;
    struct timespec later;
};

static int await_until_sooner(mvstm_tx *tx, void *arg)
{
    struct timed_waits *waits = arg;

    (void)tx;
    return mvstm_atomic_until(MVSTM_SNAPSHOT, await_var, &waits->waiter, &waits->sooner);
}

static int await_until_later(mvstm_tx *tx, void *arg)
{
    struct timed_waits *waits = arg;

    (void)tx;
    return mvstm_atomic_until(MVSTM_SNAPSHOT, await_var, &waits->waiter, &waits->later);
}

/* Its own result shows that the outer body was given the timeout. */
static int await_by_either_deadline(mvstm_tx *tx, void *waits)
{
    const int result = mvstm_or_else(tx, await_until_sooner, await_until_later, waits);
    return result == MVSTM_TIMEOUT ? REFUSED : result;
}

static struct timed_waits timed_waits_until(uint64_t sooner)
{
    return (struct timed_waits){{.var = &x}, deadline_at(sooner), {INT64_MAX, 0}};
}

static void earliest_nested_deadline_wakes_the_outer_body(void **state)
{
    (void)state;
    for (unsigned flags = 0; flags <= MVSTM_READ_ONLY; flags += MVSTM_READ_ONLY) {
        const uint64_t end = monotonic_ns() + 10 * NS_PER_MILLISECOND;
        struct timed_waits waits = timed_waits_until(end);

        assert_int_equal(mvstm_atomic(flags, await_by_either_deadline, &waits), REFUSED);
        assert_true(monotonic_ns() >= end);
        assert_in_range(atomic_load(&waits.waiter.runs), 1, 5);
    }
}

static void outer_deadline_ends_a_sleep_before_a_nested_one(void **state)
{
    const struct timespec deadline = deadline_at(monotonic_ns() + NS_PER_MILLISECOND);
    struct timed_waits waits = timed_waits_until(UINT64_MAX / 2);

    (void)state;
    assert_int_equal(mvstm_atomic_until(0, await_by_either_deadline, &waits, &deadline),
                     MVSTM_TIMEOUT);
}

static void nested_deadline_does_not_outlast_its_transaction(void **state)
{
    struct timed_waits waits = timed_waits_until(monotonic_ns() + NS_PER_MILLISECOND);
    struct waiter waiter = {.var = &x};

    (void)state;
    assert_int_equal(mvstm_atomic(MVSTM_SNAPSHOT, await_by_either_deadline, &waits), REFUSED);
    struct team *team = team_start(1, wake_the_sleeper, &x);
    assert_ok(mvstm_atomic(MVSTM_SNAPSHOT, await_var, &waiter));
    team_join(team);
    assert_int_equal(atomic_load(&waiter.runs), 2);
}

#define PLAYERS 3

static int play_turn(mvstm_tx *tx, void *player)
{
    const mvstm_word turn = cell_read(tx, &x);
    return turn % PLAYERS == *(size_t *)player ? cell_write(tx, &x, turn + 1) : MVSTM_RETRY;
}

/* Only one player can ever move, so one lost wake-up stops the game. */
static void play(size_t player, void *unused)
{
    (void)unused;
    for (size_t i = scaled(3000); i > 0; i--) {
        const struct timespec deadline =
            deadline_at(monotonic_ns() + HANG_SECONDS * (1000 * NS_PER_MILLISECOND));
        REQUIRE(mvstm_atomic_until(every_level[i % LEVEL_COUNT], play_turn, &player, &deadline) ==
                MVSTM_OK);
    }
}

static void no_wake_up_is_lost_between_threads_that_take_turns(void **state)
{
    (void)state;
    team_run(PLAYERS, play, NULL);
    assert_int_equal(peek(&x), PLAYERS * scaled(3000));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(sleeper_of_any_level_runs_again_once_a_var_it_read_has_changed,
                               reset_vars),
        cmocka_unit_test_setup(one_commit_wakes_every_sleeper_of_a_var_by_an_add_too, reset_vars),
        cmocka_unit_test_setup(retry_undoes_the_bodys_writes, reset_vars),
        cmocka_unit_test_setup(commits_to_other_vars_wake_none_of_500_sleepers, reset_vars),
        cmocka_unit_test_setup(sleeper_pins_no_version_and_no_block_and_does_not_hold_up_quiesce,
                               reset_vars),
        cmocka_unit_test_setup(retry_with_nothing_read_is_an_error, reset_vars),
        cmocka_unit_test_setup(change_between_the_read_and_the_sleep_is_not_lost, reset_vars),
        cmocka_unit_test_setup(sleep_ends_at_the_deadline_and_not_before, reset_vars),
        cmocka_unit_test_setup(near_deadline_is_not_slept_through, reset_vars),
        cmocka_unit_test_setup(deadline_in_the_past_times_out_after_one_run, reset_vars),
        cmocka_unit_test_setup(change_before_the_deadline_ends_the_sleep, reset_vars),
        cmocka_unit_test_setup(earliest_nested_deadline_wakes_the_outer_body, reset_vars),
        cmocka_unit_test_setup(outer_deadline_ends_a_sleep_before_a_nested_one, reset_vars),
        cmocka_unit_test_setup(nested_deadline_does_not_outlast_its_transaction, reset_vars),
        cmocka_unit_test_setup(no_wake_up_is_lost_between_threads_that_take_turns, reset_vars),
    };

    tolerate_warnings();
    return RUN_TESTS(tests);
}
