/* The statistics, field by field. Helps are counted by the tests that freeze a committer. */
#include "support/engine.h"

static mvstm_var x;

static void every_field_is_zero_before_the_first_handle(void **state)
{
    const mvstm_stats stats = stats_now();

    (void)state;
    assert_memory_equal(&stats, &(mvstm_stats){0}, sizeof stats);
}

static void each_outcome_is_counted_once_and_outlives_its_handle(void **state)
{
    const mvstm_stats before = stats_now();
    mvstm_tx *loser = open_transaction(MVSTM_SNAPSHOT);
    mvstm_tx *failed = open_transaction(MVSTM_SNAPSHOT);

    (void)state;
    mvstm_write(loser, &x, 1);
    poke(&x, 2);
    peek(&x);
    peek(&x);
    assert_int_equal(commit_and_free(loser), MVSTM_CONFLICT);
    assert_null(mvstm_alloc(failed, SIZE_MAX));
    assert_int_equal(commit_and_free(failed), MVSTM_ENOMEM);
    mvstm_tx_free(open_transaction(MVSTM_READ_ONLY));

    const mvstm_stats after = stats_now();
    assert_int_equal(after.commits - before.commits, 3);
    assert_int_equal(after.conflicts - before.conflicts, 1);
    assert_int_equal(after.aborts - before.aborts, 2);
    assert_int_equal(after.clock - before.clock, 1);
    assert_int_equal(after.helps, 0);
    assert_int_equal(after.handles, before.handles);
}

static void oldest_fields_follow_the_oldest_open_transaction_at_every_level(void **state)
{
    (void)state;
    for (size_t i = 0; i < LEVEL_COUNT; i++) {
        const uint64_t clock = stats_now().clock;
        mvstm_tx *younger = new_handle();
        mvstm_tx *oldest = open_transaction(every_level[i]);

        poke(&x, 1);
        assert_ok(mvstm_begin(younger, MVSTM_READ_ONLY));
        poke(&x, 2);
        mvstm_read(oldest, &x);

        mvstm_stats stats = stats_now();
        assert_int_equal(stats.handles, 2);
        assert_int_equal(stats.open_transactions, 2);
        assert_int_equal(stats.oldest_snapshot, clock);
        assert_int_equal(stats.oldest_handle, mvstm_tx_id(oldest));
        assert_int_equal(stats.oldest_age, 2);

        assert_ok(commit_and_free(oldest));
        stats = stats_now();
        assert_int_equal(stats.oldest_snapshot, clock + 1);
        assert_int_equal(stats.oldest_handle, mvstm_tx_id(younger));
        assert_ok(commit_and_free(younger));
    }
}

static void idle_handle_is_no_open_transaction_however_busy_it_was(void **state)
{
    mvstm_tx *tx = new_handle();

    (void)state;
    for (size_t i = 0; i < 100; i++) {
        assert_ok(mvstm_begin(tx, MVSTM_SNAPSHOT));
        mvstm_write(tx, &x, i);
        assert_ok(mvstm_commit(tx));
    }
    const mvstm_stats stats = stats_now();
    assert_int_equal(stats.open_transactions, 0);
    assert_int_equal(
        stats.oldest_snapshot | stats.oldest_handle | stats.oldest_age | stats.oldest_age_ms, 0);
    mvstm_tx_free(tx);
}

static void assert_age_is_at_most_since(uint64_t start_ns)
{
    const uint64_t age_ms = stats_now().oldest_age_ms;
    assert_true(age_ms <= (monotonic_ns() - start_ns) / 1000000);
}

static void age_in_time_grows_and_is_never_overstated(void **state)
{
    uint64_t start = monotonic_ns();
    mvstm_tx *tx = open_transaction(MVSTM_READ_ONLY);

    (void)state;
    AWAIT(stats_now().oldest_age_ms >= 10);
    assert_age_is_at_most_since(start);
    assert_ok(mvstm_commit(tx));
    start = monotonic_ns();
    assert_ok(mvstm_begin(tx, MVSTM_READ_ONLY));
    assert_age_is_at_most_since(start);
    mvstm_tx_free(tx);
}

static void retained_bytes_rise_with_an_old_snapshot_and_fall_after_it(void **state)
{
    const size_t count = 10000;
    mvstm_var *vars = new_vars(count);
    mvstm_tx *old = open_transaction(MVSTM_READ_ONLY);
    mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);

    (void)state;
    for (size_t i = 0; i < count; i++)
        mvstm_write(tx, &vars[i], 1);
    assert_ok(commit_and_free(tx));

    const mvstm_stats stats = stats_now();
    assert_in_range(stats.retained_bytes, count * sizeof(mvstm_word), stats.memory_bytes);
    assert_ok(mvstm_commit(old));
    AWAIT(stats_now().retained_bytes == 0);
    mvstm_tx_free(old);
    delete_vars(vars);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_field_is_zero_before_the_first_handle),
        cmocka_unit_test(each_outcome_is_counted_once_and_outlives_its_handle),
        cmocka_unit_test(oldest_fields_follow_the_oldest_open_transaction_at_every_level),
        cmocka_unit_test(idle_handle_is_no_open_transaction_however_busy_it_was),
        cmocka_unit_test(age_in_time_grows_and_is_never_overstated),
        cmocka_unit_test(retained_bytes_rise_with_an_old_snapshot_and_fall_after_it),
    };

    return RUN_TESTS(tests);
}
