/* The end of the version clock, reached by setting it. Checking mode would call that a violation.
 */
#include "clock/clock.h"
#include "support/engine.h"

#define COMMITS_LEFT 3000

static mvstm_var x = MVSTM_VAR_INIT(5);
static mvstm_var y;

static int increment(mvstm_tx *tx, void *var)
{
    return mvstm_write(tx, var, mvstm_read(tx, var) + 1);
}

static void use_up_the_clock(size_t index, void *unused)
{
    int result;

    (void)unused;
    do
        result = mvstm_atomic(every_level[index % 2], increment, &x);
    while (result == MVSTM_OK);
    REQUIRE(result == MVSTM_EOVERFLOW);
}

static void last_stamp_is_used_and_then_writers_are_refused_while_readers_go_on(void **state)
{
    const uint64_t stamp = stamp_make(LAST_SEQUENCE - COMMITS_LEFT, 0);

    (void)state;
    if (IS_CHECKED)
        skip();
    /* Before the first handle, so no other thread is looking. */
    atomic_store(&version_clock.applied, stamp);
    atomic_store(&version_clock.newest, stamp);

    mvstm_tx *old = open_transaction(MVSTM_SNAPSHOT);
    team_run(3, use_up_the_clock, NULL);
    assert_int_equal(stats_now().clock, LAST_SEQUENCE);
    assert_int_equal(stats_now().oldest_age, COMMITS_LEFT);
    assert_int_equal(mvstm_read(old, &x), 5);
    assert_ok(commit_and_free(old));

    for (size_t i = 0; i < 10 * (size_t)LEVEL_COUNT; i++) {
        const unsigned level = every_level[i / 10];

        assert_int_equal(mvstm_atomic(level, increment, &y), MVSTM_EOVERFLOW);
        assert_ok(mvstm_begin(mvstm_self(), level));
        assert_int_equal(mvstm_read(mvstm_self(), &x), 5 + COMMITS_LEFT);
        assert_int_equal(mvstm_read(mvstm_self(), &y), 0);
        assert_int_equal(stats_now().open_transactions, 1);
        assert_ok(mvstm_commit(mvstm_self()));
    }
    mvstm_quiesce();
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(last_stamp_is_used_and_then_writers_are_refused_while_readers_go_on),
    };

    return RUN_TESTS(tests);
}
