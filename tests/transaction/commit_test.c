/* A commit fails exactly when the model says: histories are compared, not values. */
#include "support/engine.h"

static test_cell x;
static test_cell y;

static int reset_vars(void **state)
{
    (void)state;
    poke(&x, 10);
    poke(&y, 20);
    return 0;
}

/* The result of a blind write to x and y, when x is given these values meanwhile. */
static int commit_after_pokes(unsigned level, const mvstm_word *values, size_t count)
{
    mvstm_tx *tx = open_transaction(level);

    assert_ok(cell_write(tx, &y, 21));
    assert_ok(cell_write(tx, &x, 11));
    for (size_t i = 0; i < count; i++)
        poke(&x, values[i]);
    return commit_and_free(tx);
}

static void writes_are_private_until_commit_and_then_appear_together(void **state)
{
    mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);

    (void)state;
    assert_ok(cell_write(tx, &x, 1));
    assert_ok(cell_write(tx, &y, 2));
    assert_ok(cell_write(tx, &x, 3));
    assert_int_equal(cell_read(tx, &x), 3);
    assert_int_equal(peek(&x), 10);
    assert_ok(commit_and_free(tx));
    assert_int_equal(peek(&x), 3);
    assert_int_equal(peek(&y), 2);
}

static void abort_discards_writes_and_they_make_nobody_conflict(void **state)
{
    mvstm_tx *other = open_transaction(MVSTM_SNAPSHOT);
    mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);

    (void)state;
    cell_write(tx, &x, 1);
    mvstm_abort(tx);
    assert_ok(mvstm_begin(tx, MVSTM_SNAPSHOT));
    assert_int_equal(cell_read(tx, &x), 10);
    assert_ok(commit_and_free(tx));
    cell_write(other, &x, 2);
    assert_ok(commit_and_free(other));
}

static void blind_write_conflicts_and_then_changes_nothing(void **state)
{
    (void)state;
    assert_int_equal(commit_after_pokes(MVSTM_SNAPSHOT, (mvstm_word[]){5}, 1), MVSTM_CONFLICT);
    assert_int_equal(commit_after_pokes(MVSTM_SERIALIZABLE, (mvstm_word[]){6}, 1), MVSTM_CONFLICT);
    assert_int_equal(peek(&x), 6);
    assert_int_equal(peek(&y), 20);
}

static void commit_conflicts_when_the_same_value_was_rewritten(void **state)
{
    (void)state;
    assert_int_equal(commit_after_pokes(MVSTM_SNAPSHOT, (mvstm_word[]){10}, 1), MVSTM_CONFLICT);
}

static void commit_conflicts_when_the_value_was_restored(void **state)
{
    (void)state;
    assert_int_equal(commit_after_pokes(MVSTM_SNAPSHOT, (mvstm_word[]){5, 10}, 2), MVSTM_CONFLICT);
}

static void commit_conflicts_when_both_wrote_the_same_new_value(void **state)
{
    (void)state;
    assert_int_equal(commit_after_pokes(MVSTM_SNAPSHOT, (mvstm_word[]){11}, 1), MVSTM_CONFLICT);
}

static void writing_the_value_that_is_there_is_a_write(void **state)
{
    mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);

    (void)state;
    cell_write(tx, &x, cell_read(tx, &x));
    poke(&x, 5);
    assert_int_equal(commit_and_free(tx), MVSTM_CONFLICT);
}

static void snapshot_is_taken_at_begin_not_at_the_first_access(void **state)
{
    mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);

    (void)state;
    poke(&x, 5);
    assert_int_equal(cell_read(tx, &x), 10);
    assert_ok(cell_write(tx, &x, 6));
    assert_int_equal(commit_and_free(tx), MVSTM_CONFLICT);
}

static void conflict_ends_the_transaction_and_makes_nobody_else_conflict(void **state)
{
    mvstm_tx *loser = open_transaction(MVSTM_SNAPSHOT);
    mvstm_tx *other = open_transaction(MVSTM_SNAPSHOT);

    (void)state;
    cell_write(loser, &y, 1);
    cell_write(loser, &x, 1);
    poke(&x, 5);
    assert_int_equal(mvstm_commit(loser), MVSTM_CONFLICT);
    assert_ok(mvstm_begin(loser, MVSTM_SNAPSHOT));
    assert_int_equal(cell_read(loser, &y), 20);
    assert_ok(commit_and_free(loser));
    cell_write(other, &y, 2);
    assert_ok(commit_and_free(other));
}

static void writes_never_conflict_at_read_committed_and_the_last_commit_wins(void **state)
{
    (void)state;
    assert_ok(commit_after_pokes(MVSTM_READ_COMMITTED, (mvstm_word[]){5}, 1));
    assert_ok(commit_after_pokes(MVSTM_READ_UNCOMMITTED, (mvstm_word[]){5}, 1));
    assert_int_equal(peek(&x), 11);
}

static void changed_read_conflicts_only_in_a_serializable_writer(void **state)
{
    (void)state;
    for (size_t i = 0; i < LEVEL_COUNT; i++) {
        mvstm_tx *writer = open_transaction(every_level[i]);
        mvstm_tx *reader = open_transaction(every_level[i]);

        cell_write(writer, &y, cell_read(writer, &x));
        poke(&x, cell_read(reader, &x));
        assert_ok(commit_and_free(reader));
        assert_int_equal(commit_and_free(writer),
                         every_level[i] == MVSTM_SERIALIZABLE ? MVSTM_CONFLICT : MVSTM_OK);
    }
}

static void no_two_vars_are_mistaken_for_each_other(void **state)
{
    const size_t count = 1024;
    test_cell *vars = new_vars(2 * count);

    (void)state;
    for (size_t distance = 1; distance < count; distance *= 2) {
        mvstm_tx *tx = open_transaction(MVSTM_SERIALIZABLE);

        cell_write(tx, &vars[0], cell_read(tx, &vars[0]) + 1);
        assert_int_equal(cell_read(tx, &vars[count + distance]), 0);
        poke(&vars[distance], 1);
        assert_ok(commit_and_free(tx));
    }
    delete_vars(vars);
}

static void ensure_conflicts_at_every_level_if_the_var_changed_since_begin(void **state)
{
    (void)state;
    for (size_t i = 0; i < LEVEL_COUNT; i++) {
        mvstm_tx *early = open_transaction(every_level[i]);
        mvstm_tx *late = open_transaction(every_level[i]);

        assert_ok(cell_ensure(early, &x));
        poke(&x, 10);
        assert_ok(cell_ensure(late, &x));
        cell_write(late, &y, 1);
        assert_int_equal(commit_and_free(early), MVSTM_CONFLICT);
        assert_int_equal(commit_and_free(late), MVSTM_CONFLICT);
    }
}

static void ensure_makes_nobody_else_conflict(void **state)
{
    mvstm_tx *writer = open_transaction(MVSTM_SNAPSHOT);
    mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);

    (void)state;
    cell_write(writer, &x, 1);
    assert_ok(cell_ensure(tx, &x));
    cell_write(tx, &y, 1);
    assert_ok(commit_and_free(tx));
    assert_ok(commit_and_free(writer));
}

static void read_only_transaction_commits_whatever_it_ensured(void **state)
{
    (void)state;
    for (size_t i = 0; i < LEVEL_COUNT; i++) {
        mvstm_tx *tx = open_transaction(every_level[i] | MVSTM_READ_ONLY);

        assert_ok(cell_ensure(tx, &x));
        poke(&x, cell_read(tx, &x) + 1);
        assert_ok(commit_and_free(tx));
    }
}

static void add_applies_to_the_newest_value_without_conflict(void **state)
{
    (void)state;
    for (size_t i = 0; i < LEVEL_COUNT; i++) {
        mvstm_tx *tx = open_transaction(every_level[i]);

        assert_ok(cell_add(tx, &x, 5));
        assert_ok(cell_add(tx, &x, -2));
        poke(&x, 100 * i);
        assert_ok(commit_and_free(tx));
        assert_int_equal(peek(&x), 100 * i + 3);
    }
}

static void add_wraps_around(void **state)
{
    mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);

    (void)state;
    assert_ok(cell_add(tx, &x, -11));
    assert_ok(cell_add(tx, &y, INT64_MIN));
    assert_ok(cell_add(tx, &y, INT64_MIN));
    assert_ok(commit_and_free(tx));
    assert_int_equal(peek(&x), UINT64_MAX);
    assert_int_equal(peek(&y), 20);
}

static void add_of_zero_counts_as_a_write_for_others(void **state)
{
    mvstm_tx *writer = open_transaction(MVSTM_SNAPSHOT);
    mvstm_tx *adder = open_transaction(MVSTM_SNAPSHOT);

    (void)state;
    assert_ok(cell_add(adder, &x, 0));
    assert_ok(commit_and_free(adder));
    cell_write(writer, &x, 1);
    assert_int_equal(commit_and_free(writer), MVSTM_CONFLICT);
}

/* Runs r(ead), w(rite 50) and a(dd 1) on x, which starts at 10. */
static int run_accesses(const char *accesses, bool is_disturbed)
{
    poke(&x, 10);

    mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);
    for (; *accesses; accesses++) {
        if (*accesses == 'r')
            cell_read(tx, &x);
        else
            assert_ok(*accesses == 'w' ? cell_write(tx, &x, 50) : cell_add(tx, &x, 1));
    }
    if (is_disturbed)
        poke(&x, 10);
    return commit_and_free(tx);
}

static void add_beside_a_read_or_write_of_the_var_is_an_ordinary_write(void **state)
{
    static const struct {
        const char *accesses;
        mvstm_word result;
    } cases[] = {{"ra", 11}, {"ar", 11}, {"wa", 51}, {"aw", 50}, {"ara", 12}};

    (void)state;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_int_equal(run_accesses(cases[i].accesses, true), MVSTM_CONFLICT);
        assert_ok(run_accesses(cases[i].accesses, false));
        assert_int_equal(peek(&x), cases[i].result);
    }
}

static void add_stays_an_add_beside_a_read_of_another_var(void **state)
{
    mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);

    (void)state;
    assert_ok(cell_add(tx, &x, cell_read_int(tx, &y)));
    poke(&x, 100);
    poke(&y, 0);
    assert_ok(commit_and_free(tx));
    assert_int_equal(peek(&x), 120);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(writes_are_private_until_commit_and_then_appear_together,
                               reset_vars),
        cmocka_unit_test_setup(abort_discards_writes_and_they_make_nobody_conflict, reset_vars),
        cmocka_unit_test_setup(blind_write_conflicts_and_then_changes_nothing, reset_vars),
        cmocka_unit_test_setup(commit_conflicts_when_the_same_value_was_rewritten, reset_vars),
        cmocka_unit_test_setup(commit_conflicts_when_the_value_was_restored, reset_vars),
        cmocka_unit_test_setup(commit_conflicts_when_both_wrote_the_same_new_value, reset_vars),
        cmocka_unit_test_setup(writing_the_value_that_is_there_is_a_write, reset_vars),
        cmocka_unit_test_setup(snapshot_is_taken_at_begin_not_at_the_first_access, reset_vars),
        cmocka_unit_test_setup(conflict_ends_the_transaction_and_makes_nobody_else_conflict,
                               reset_vars),
        cmocka_unit_test_setup(writes_never_conflict_at_read_committed_and_the_last_commit_wins,
                               reset_vars),
        cmocka_unit_test_setup(changed_read_conflicts_only_in_a_serializable_writer, reset_vars),
        cmocka_unit_test_setup(no_two_vars_are_mistaken_for_each_other, reset_vars),
        cmocka_unit_test_setup(ensure_conflicts_at_every_level_if_the_var_changed_since_begin,
                               reset_vars),
        cmocka_unit_test_setup(ensure_makes_nobody_else_conflict, reset_vars),
        cmocka_unit_test_setup(read_only_transaction_commits_whatever_it_ensured, reset_vars),
        cmocka_unit_test_setup(add_applies_to_the_newest_value_without_conflict, reset_vars),
        cmocka_unit_test_setup(add_wraps_around, reset_vars),
        cmocka_unit_test_setup(add_of_zero_counts_as_a_write_for_others, reset_vars),
        cmocka_unit_test_setup(add_beside_a_read_or_write_of_the_var_is_an_ordinary_write,
                               reset_vars),
        cmocka_unit_test_setup(add_stays_an_add_beside_a_read_of_another_var, reset_vars),
    };

    tolerate_warnings();
    return RUN_TESTS(tests);
}
