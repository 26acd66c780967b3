/*
 * No cap on a transaction's size or age. Quadratic time at these sizes would run into the guard
 * against hangs.
 */
#include <string.h>

#include "support/engine.h"

#define MILLION ((size_t)1000000)

/* The full million in a plain build. */
static size_t many(void)
{
    return soaking() ? 4 * MILLION : scaled(MILLION);
}

static void write_all(mvstm_tx *tx, test_cell *vars, size_t count, mvstm_word first)
{
    for (size_t i = 0; i < count; i++)
        REQUIRE(cell_write(tx, &vars[i], first + i) == MVSTM_OK);
}

static void require_all(mvstm_tx *tx, const test_cell *vars, size_t count, mvstm_word first)
{
    for (size_t i = 0; i < count; i++)
        REQUIRE(cell_read(tx, &vars[i]) == first + i);
}

static test_cell *new_numbered_vars(size_t count)
{
    test_cell *vars = new_vars(count);

    for (size_t i = 0; i < count; i++)
        cell_init(&vars[i], i);
    return vars;
}

static void
million_writes_are_read_back_before_and_after_commit_and_an_old_snapshot_sees_none(void **state)
{
    test_cell *vars = new_numbered_vars(many());
    mvstm_tx *old = open_transaction(MVSTM_READ_ONLY);
    mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);

    (void)state;
    write_all(tx, vars, many(), 7);
    require_all(tx, vars, many(), 7);
    assert_ok(mvstm_commit(tx));
    assert_ok(mvstm_begin(tx, MVSTM_READ_ONLY));
    require_all(tx, vars, many(), 7);
    require_all(old, vars, many(), 0);
    assert_ok(commit_and_free(tx));
    assert_ok(commit_and_free(old));
    delete_vars(vars);
}

static void conflict_on_the_last_of_many_writes_changes_nothing(void **state)
{
    const size_t count = many() / 10;
    test_cell *vars = new_numbered_vars(count);
    mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);

    (void)state;
    write_all(tx, vars, count, 7);
    write_all(tx, vars, count, 8);
    poke(&vars[count - 1], count - 1);
    assert_int_equal(mvstm_commit(tx), MVSTM_CONFLICT);
    assert_ok(mvstm_begin(tx, MVSTM_SNAPSHOT));
    require_all(tx, vars, count, 0);
    assert_ok(commit_and_free(tx));
    delete_vars(vars);
}

static void serializable_remembers_one_read_among_a_million_repeated_ones(void **state)
{
    test_cell *vars = new_numbered_vars(102);

    (void)state;
    for (size_t is_disturbed = 0; is_disturbed < 2; is_disturbed++) {
        mvstm_tx *tx = open_transaction(MVSTM_SERIALIZABLE);

        cell_write(tx, &vars[101], cell_read(tx, &vars[100]));
        for (size_t round = 0; round < MILLION / 300; round++)
            require_all(tx, vars, 100, 0);
        if (is_disturbed)
            poke(&vars[100], 100);
        assert_int_equal(commit_and_free(tx), is_disturbed ? MVSTM_CONFLICT : MVSTM_OK);
    }
    delete_vars(vars);
}

/* The sizes at which an array, an index or a log is outgrown are all powers of two. */
static void every_size_around_a_power_of_two_commits_beside_an_old_snapshot(void **state)
{
    const size_t largest = 4096;
    test_cell *vars = new_numbered_vars(largest + 1);
    mvstm_tx *tx = new_handle();

    (void)state;
    for (size_t power = 2; power <= largest; power *= 2) {
        for (size_t count = power - 1; count <= power + 1; count++) {
            mvstm_tx *old = open_transaction(MVSTM_SNAPSHOT);

            for (size_t round = 0; round < 3; round++) {
                assert_ok(mvstm_begin(tx, MVSTM_SERIALIZABLE));
                require_all(tx, vars, count, round);
                write_all(tx, vars, count, (round + 1) % 3);
                require_all(old, vars, round == 1 ? count : 1, 0);
                assert_ok(mvstm_commit(tx));
            }
            assert_ok(commit_and_free(old));
        }
    }
    mvstm_tx_free(tx);
    delete_vars(vars);
}

/* A ring holds 2,048 entries, and each commit takes one more than it writes. */
static void every_size_commits_wherever_the_ring_stands(void **state)
{
    static const size_t sizes[] = {1,    2,    63,   64,   65,   255,  256,  257, 511,
                                   1021, 1022, 1023, 1024, 1025, 2046, 2047, 2048};
    const size_t largest = sizes[COUNT_OF(sizes) - 1];
    test_cell *vars = new_vars(largest);
    mvstm_word *values = calloc(2 * largest, sizeof *values);
    mvstm_word *old_values = values + largest;
    mvstm_tx *tx = new_handle();
    struct rng rng = rng_new(0);

    (void)state;
    REQUIRE(values != NULL);
    for (size_t round = scaled(200); round > 0; round--) {
        mvstm_tx *old = open_transaction(MVSTM_READ_ONLY);

        memcpy(old_values, values, largest * sizeof *values);
        for (size_t commits = 1 + rng_below(&rng, 4); commits > 0; commits--) {
            const size_t count = sizes[rng_below(&rng, COUNT_OF(sizes))];
            assert_ok(mvstm_begin(tx, every_level[rng_below(&rng, LEVEL_COUNT)]));
            for (size_t i = 0; i < count; i++) {
                REQUIRE(cell_read(tx, &vars[i]) == values[i]);
                cell_write(tx, &vars[i], values[i] = rng_next(&rng));
            }
            assert_ok(mvstm_commit(tx));
        }
        for (size_t i = 0; i < largest; i++)
            REQUIRE(cell_read(old, &vars[i]) == old_values[i]);
        assert_ok(commit_and_free(old));
    }
    mvstm_tx_free(tx);
    free(values);
    delete_vars(vars);
}

/* The base rises with each transaction, and would take millions of them to get there. */
static void writes_are_found_and_forgotten_as_the_base_of_the_index_wraps(void **state)
{
    enum {
        COUNT = 200,
        ROUNDS = 12
    };
    test_cell *vars = new_numbered_vars(COUNT);
    mvstm_tx *tx = new_handle();
    uint32_t *base = &mvstm__front_of(tx)->writes.index.base;

    (void)state;
    for (uint32_t left = 0; left < 4; left++) {
        *base = INT32_MAX - 63 - left * 64;
        for (size_t round = 0; round < ROUNDS; round++) {
            const size_t count = round % 3 == 2 ? COUNT : 64;
            assert_ok(mvstm_begin(tx, MVSTM_SNAPSHOT));
            require_all(tx, vars, COUNT, 0);
            write_all(tx, vars, count, round + 1);
            require_all(tx, vars, count, round + 1);
            mvstm_abort(tx);
        }
        assert_true(*base < INT32_MAX / 2);
    }
    mvstm_tx_free(tx);
    delete_vars(vars);
}

#define SNAPSHOTS 12

static void snapshots_of_many_ages_each_keep_their_own_state(void **state)
{
    const size_t count = 3000;
    test_cell *vars = new_numbered_vars(count);
    mvstm_tx *writers[] = {new_handle(), new_handle(), new_handle()};
    mvstm_tx *snapshots[SNAPSHOTS];

    (void)state;
    for (size_t age = 0; age < SNAPSHOTS; age++) {
        snapshots[age] = open_transaction(age % 2 ? MVSTM_READ_ONLY : MVSTM_SERIALIZABLE);
        for (size_t i = 0; i < count; i++) {
            mvstm_tx *tx = writers[(i + age) % COUNT_OF(writers)];

            assert_ok(mvstm_begin(tx, MVSTM_SNAPSHOT));
            cell_add(tx, &vars[i], 1);
            assert_ok(mvstm_commit(tx));
        }
        require_all(snapshots[age / 2], vars, age * count / SNAPSHOTS, age / 2);
    }
    for (size_t i = 0; i < COUNT_OF(writers); i++)
        mvstm_tx_free(writers[i]);
    for (size_t age = 0; age < SNAPSHOTS; age++) {
        require_all(snapshots[age], vars, count, age);
        assert_ok(commit_and_free(snapshots[age]));
    }
    delete_vars(vars);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(
            million_writes_are_read_back_before_and_after_commit_and_an_old_snapshot_sees_none),
        cmocka_unit_test(conflict_on_the_last_of_many_writes_changes_nothing),
        cmocka_unit_test(serializable_remembers_one_read_among_a_million_repeated_ones),
        cmocka_unit_test(every_size_around_a_power_of_two_commits_beside_an_old_snapshot),
        cmocka_unit_test(every_size_commits_wherever_the_ring_stands),
        cmocka_unit_test(writes_are_found_and_forgotten_as_the_base_of_the_index_wraps),
        cmocka_unit_test(snapshots_of_many_ages_each_keep_their_own_state),
    };

    return RUN_TESTS(tests);
}
