/* Running a body: when it commits, when it runs again, and what the caller gets. */
#include "support/engine.h"

static test_cell x;

struct script {
    int result;
    unsigned disturbances; /* how many attempts another commit gets in the way of */
    unsigned attempts;
};

static const struct timespec long_ago = {0, 0};

static int reset_var(void **state)
{
    (void)state;
    poke(&x, 0);
    return 0;
}

static int increment(mvstm_tx *tx, void *arg)
{
    struct script *script = arg;

    assert_ptr_equal(tx, mvstm_self());
    cell_write(tx, &x, cell_read(tx, &x) + 1);
    if (script->attempts++ < script->disturbances)
        poke(&x, 10 * (mvstm_word)script->attempts);
    return script->result;
}

static void body_that_succeeds_runs_once_and_commits(void **state)
{
    (void)state;
    for (size_t i = 0; i < LEVEL_COUNT; i++) {
        struct script script = {0};

        assert_ok(mvstm_atomic(every_level[i], increment, &script));
        assert_int_equal(script.attempts, 1);
        assert_int_equal(peek(&x), i + 1);
    }
}

static void body_runs_again_on_a_new_snapshot_after_each_conflict(void **state)
{
    struct script script = {.disturbances = 100};

    (void)state;
    assert_ok(mvstm_atomic(MVSTM_SNAPSHOT, increment, &script));
    assert_int_equal(script.attempts, 101);
    assert_int_equal(peek(&x), 1001);
}

static void any_other_result_aborts_and_is_returned(void **state)
{
    static const int results[] = {1, INT32_MAX, MVSTM_NOTFOUND, MVSTM_CONFLICT, MVSTM_TIMEOUT, -99};

    (void)state;
    for (size_t i = 0; i < COUNT_OF(results); i++) {
        struct script script = {.result = results[i]};

        assert_int_equal(mvstm_atomic(MVSTM_SNAPSHOT, increment, &script), results[i]);
        assert_int_equal(script.attempts, 1);
    }
    assert_int_equal(peek(&x), 0);
    assert_int_equal(stats_now().open_transactions, 0);
}

static void
failed_write_that_the_body_ignored_is_returned_in_place_of_a_commit_or_a_sleep(void **state)
{
    (void)state;
    assert_int_equal(mvstm_atomic(MVSTM_READ_ONLY, increment, &(struct script){0}), MVSTM_EINVAL);
    assert_int_equal(
        mvstm_atomic(MVSTM_READ_ONLY, increment, &(struct script){.result = MVSTM_RETRY}),
        MVSTM_EINVAL);
    assert_int_equal(peek(&x), 0);
}

static void body_runs_once_and_commits_even_after_its_deadline(void **state)
{
    struct script script = {0};

    (void)state;
    assert_ok(mvstm_atomic_until(MVSTM_SNAPSHOT, increment, &script, &long_ago));
    assert_int_equal(peek(&x), 1);
}

static void conflict_after_the_deadline_is_a_timeout(void **state)
{
    struct script script = {.disturbances = 5};

    (void)state;
    assert_int_equal(mvstm_atomic_until(0, increment, &script, &long_ago), MVSTM_TIMEOUT);
    assert_int_equal(script.attempts, 1);
    assert_int_equal(peek(&x), 10);
}

static void conflict_with_no_deadline_or_a_distant_one_runs_the_body_again(void **state)
{
    const struct timespec distant = {INT64_MAX, 999999999};

    (void)state;
    assert_ok(mvstm_atomic_until(0, increment, &(struct script){.disturbances = 2}, NULL));
    assert_ok(mvstm_atomic_until(0, increment, &(struct script){.disturbances = 2}, &distant));
    assert_int_equal(peek(&x), 21);
}

static int increment_nested_until_long_ago(mvstm_tx *tx, void *script)
{
    (void)tx;
    return mvstm_atomic_until(MVSTM_SNAPSHOT, increment, script, &long_ago);
}

static void only_the_outermost_deadline_counts_after_a_conflict(void **state)
{
    struct script script = {.disturbances = 2};

    (void)state;
    assert_ok(mvstm_atomic(MVSTM_SNAPSHOT, increment_nested_until_long_ago, &script));
    assert_int_equal(script.attempts, 3);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(body_that_succeeds_runs_once_and_commits, reset_var),
        cmocka_unit_test_setup(body_runs_again_on_a_new_snapshot_after_each_conflict, reset_var),
        cmocka_unit_test_setup(any_other_result_aborts_and_is_returned, reset_var),
        cmocka_unit_test_setup(
            failed_write_that_the_body_ignored_is_returned_in_place_of_a_commit_or_a_sleep,
            reset_var),
        cmocka_unit_test_setup(body_runs_once_and_commits_even_after_its_deadline, reset_var),
        cmocka_unit_test_setup(conflict_after_the_deadline_is_a_timeout, reset_var),
        cmocka_unit_test_setup(conflict_with_no_deadline_or_a_distant_one_runs_the_body_again,
                               reset_var),
        cmocka_unit_test_setup(only_the_outermost_deadline_counts_after_a_conflict, reset_var),
    };

    tolerate_warnings();
    return RUN_TESTS(tests);
}
