/* Nesting: a body that fails is undone alone, and one that asks for more gets it. */
#include "support/engine.h"
#include "transaction/tx.h"

#define DEPTH 1000

static test_cell x;
static test_cell y;
static test_cell z;

static int reset_vars(void **state)
{
    (void)state;
    poke(&x, 10);
    poke(&y, 20);
    poke(&z, 30);
    return 0;
}

static mvstm_tx *begin_outer(unsigned flags)
{
    assert_ok(mvstm_begin(mvstm_self(), flags));
    return mvstm_self();
}

/* A body makes the accesses on x: r(ead), w(rite 50), a(dd 1), e(nsure). Then f fails it. */
static int access_x(mvstm_tx *tx, void *arg)
{
    for (const char *access = arg; *access; access++) {
        if (*access == 'r')
            cell_read(tx, &x);
        else if (*access == 'w')
            cell_write(tx, &x, 50);
        else if (*access == 'a')
            cell_add(tx, &x, 1);
        else if (*access == 'e')
            cell_ensure(tx, &x);
        else
            return REFUSED;
    }
    return MVSTM_OK;
}

static int nest_accesses(unsigned flags, const char *accesses)
{
    return mvstm_atomic(flags, access_x, (void *)accesses);
}

static int overwrite_all(mvstm_tx *tx, void *result)
{
    assert_int_equal(cell_read(tx, &x), 11);
    cell_write(tx, &x, 12);
    cell_write(tx, &x, 13);
    cell_add(tx, &y, 2);
    cell_write(tx, &z, 33);
    return *(int *)result;
}

static void run_inner_with_result(int result)
{
    mvstm_tx *tx = begin_outer(MVSTM_SNAPSHOT);

    cell_write(tx, &x, 11);
    cell_add(tx, &y, 1);
    assert_int_equal(mvstm_atomic(MVSTM_SNAPSHOT, overwrite_all, &result), result);
    assert_int_equal(peek(&z), 30);
    assert_ok(mvstm_commit(tx));
}

static void inner_body_that_succeeds_commits_with_the_outer(void **state)
{
    (void)state;
    run_inner_with_result(MVSTM_OK);
    assert_true(peek(&x) == 13 && peek(&y) == 23 && peek(&z) == 33);
}

static void inner_body_that_fails_or_retries_undoes_only_its_own_writes(void **state)
{
    (void)state;
    run_inner_with_result(REFUSED);
    run_inner_with_result(MVSTM_RETRY);
    assert_true(peek(&x) == 11 && peek(&y) == 22 && peek(&z) == 30);
}

static void outer_abort_undoes_an_inner_body_that_succeeded(void **state)
{
    mvstm_tx *tx = begin_outer(MVSTM_SNAPSHOT);

    (void)state;
    assert_ok(nest_accesses(MVSTM_SNAPSHOT, "w"));
    mvstm_abort(tx);
    assert_int_equal(peek(&x), 10);
}

struct conflict_case {
    unsigned outer_level;
    unsigned inner_level;
    const char *outer; /* accesses, as for access_x() */
    const char *inner;
    int result; /* of the commit, after another transaction has written x */
};

static void check_cases(const struct conflict_case *cases, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        mvstm_tx *tx = begin_outer(cases[i].outer_level);

        cell_write(tx, &y, i);
        access_x(tx, (void *)cases[i].outer);
        nest_accesses(cases[i].inner_level, cases[i].inner);
        poke(&x, 10);
        const int result = mvstm_commit(tx);
        if (result != cases[i].result)
            fail_msg("case %zu: %s", i, mvstm_strerror(result));
    }
}

static void undone_write_causes_no_conflict_but_an_undone_read_or_ensure_still_counts(void **state)
{
    static const struct conflict_case cases[] = {
        {MVSTM_SNAPSHOT, MVSTM_SNAPSHOT, "", "wf", MVSTM_OK},
        {MVSTM_SNAPSHOT, MVSTM_SNAPSHOT, "", "ef", MVSTM_CONFLICT},
        {MVSTM_SNAPSHOT, MVSTM_SNAPSHOT, "a", "wf", MVSTM_OK},
        {MVSTM_SNAPSHOT, MVSTM_SNAPSHOT, "e", "ef", MVSTM_CONFLICT},
        {MVSTM_SNAPSHOT, MVSTM_SNAPSHOT, "w", "wf", MVSTM_CONFLICT},
        {MVSTM_SNAPSHOT, MVSTM_SNAPSHOT, "a", "rf", MVSTM_CONFLICT},
        {MVSTM_SERIALIZABLE, MVSTM_SNAPSHOT, "", "wf", MVSTM_OK},
        {MVSTM_SERIALIZABLE, MVSTM_SNAPSHOT, "", "rf", MVSTM_CONFLICT},
    };

    (void)state;
    check_cases(cases, COUNT_OF(cases));
}

static void stronger_inner_body_has_its_reads_and_writes_ensured(void **state)
{
    static const struct conflict_case cases[] = {
        {MVSTM_SNAPSHOT, MVSTM_SERIALIZABLE, "", "r", MVSTM_CONFLICT},
        {MVSTM_SNAPSHOT, MVSTM_SERIALIZABLE | MVSTM_READ_ONLY, "r", "r", MVSTM_CONFLICT},
        {MVSTM_SNAPSHOT, MVSTM_SERIALIZABLE, "r", "", MVSTM_OK},
        {MVSTM_SNAPSHOT, MVSTM_SERIALIZABLE, "", "a", MVSTM_OK},
        {MVSTM_READ_COMMITTED, MVSTM_SNAPSHOT, "", "r", MVSTM_CONFLICT},
        {MVSTM_READ_COMMITTED, MVSTM_SNAPSHOT, "", "w", MVSTM_CONFLICT},
        {MVSTM_READ_COMMITTED, MVSTM_SNAPSHOT, "w", "w", MVSTM_CONFLICT},
        {MVSTM_READ_COMMITTED, MVSTM_SNAPSHOT, "w", "", MVSTM_OK},
        {MVSTM_READ_COMMITTED, MVSTM_SNAPSHOT, "a", "a", MVSTM_OK},
        {MVSTM_READ_COMMITTED, MVSTM_SNAPSHOT, "a", "w", MVSTM_CONFLICT},
    };

    (void)state;
    check_cases(cases, COUNT_OF(cases));
}

static void weaker_or_equal_inner_body_runs_at_the_outer_level(void **state)
{
    static const struct conflict_case cases[] = {
        {MVSTM_SERIALIZABLE, MVSTM_READ_COMMITTED, "", "r", MVSTM_CONFLICT},
        {MVSTM_SNAPSHOT, MVSTM_READ_COMMITTED, "", "w", MVSTM_CONFLICT},
        {MVSTM_SNAPSHOT, MVSTM_SNAPSHOT, "", "r", MVSTM_OK},
        {MVSTM_READ_UNCOMMITTED, MVSTM_READ_COMMITTED, "", "rw", MVSTM_OK},
    };

    (void)state;
    check_cases(cases, COUNT_OF(cases));
}

static int read_around_a_commit(mvstm_tx *tx, void *unused)
{
    const mvstm_word before = cell_read(tx, &x);

    (void)unused;
    poke(&x, before + 1);
    assert_int_equal(cell_read(tx, &x), before);
    return REFUSED;
}

static void snapshot_body_inside_read_committed_reads_one_snapshot_while_it_runs(void **state)
{
    mvstm_tx *tx = begin_outer(MVSTM_READ_COMMITTED);

    (void)state;
    assert_int_equal(mvstm_atomic(MVSTM_SNAPSHOT, read_around_a_commit, NULL), REFUSED);
    assert_int_equal(cell_read(tx, &x), 11);
    assert_int_equal(mvstm_commit(tx), MVSTM_CONFLICT);
}

static void read_only_inner_body_fails_alone_if_it_writes(void **state)
{
    mvstm_tx *tx = begin_outer(MVSTM_SNAPSHOT);

    (void)state;
    assert_int_equal(nest_accesses(MVSTM_READ_ONLY, "w"), MVSTM_EINVAL);
    assert_ok(cell_write(tx, &y, 21));
    assert_int_equal(cell_read(tx, &y), 21);
    assert_ok(mvstm_commit(tx));
    assert_true(peek(&x) == 10 && peek(&y) == 21);
}

static void inner_body_cannot_write_inside_a_read_only_transaction(void **state)
{
    mvstm_tx *tx = begin_outer(MVSTM_READ_ONLY);

    (void)state;
    assert_int_equal(nest_accesses(MVSTM_SNAPSHOT, "w"), MVSTM_EINVAL);
    assert_ok(mvstm_commit(tx));
    assert_int_equal(peek(&x), 10);
}

static void outer_failure_outlasts_inner_bodies(void **state)
{
    mvstm_tx *tx = begin_outer(MVSTM_SNAPSHOT);

    (void)state;
    assert_null(mvstm_alloc(tx, SIZE_MAX));
    assert_ok(nest_accesses(MVSTM_SNAPSHOT, "w"));
    assert_int_equal(nest_accesses(MVSTM_SNAPSHOT, "wf"), REFUSED);
    assert_int_equal(mvstm_commit(tx), MVSTM_ENOMEM);
}

static void transaction_on_another_handle_is_no_outer_transaction(void **state)
{
    mvstm_tx *other = open_transaction(MVSTM_SNAPSHOT);

    (void)state;
    assert_ok(nest_accesses(MVSTM_SNAPSHOT, "w"));
    mvstm_tx_free(other);
    assert_int_equal(peek(&x), 50);
}

#define LARGE_BLOCK ((size_t)64 << 20)

static int replace_block_and_fail(mvstm_tx *tx, void *block)
{
    assert_ok(mvstm_free(tx, block));
    assert_ok(cell_write_ptr(tx, &x, mvstm_alloc(tx, LARGE_BLOCK)));
    return REFUSED;
}

static void undone_body_takes_back_its_allocations_and_frees(void **state)
{
    mvstm_tx *tx = begin_outer(MVSTM_SNAPSHOT);
    void *block = mvstm_alloc(tx, 1);

    (void)state;
    assert_int_equal(mvstm_atomic(MVSTM_SNAPSHOT, replace_block_and_fail, block), REFUSED);
    assert_ok(cell_write_ptr(tx, &y, block));
    assert_ok(mvstm_commit(tx));
    assert_true(stats_now().memory_bytes < LARGE_BLOCK);

    tx = begin_outer(MVSTM_SNAPSHOT);
    assert_ok(cell_write_ptr(tx, &y, NULL));
    assert_ok(mvstm_free(tx, block));
    assert_ok(mvstm_commit(tx));
}

/* Each level writes x and a var of its own. The one half way down fails. */
static int descend(mvstm_tx *tx, void *arg)
{
    test_cell *vars = arg;
    const mvstm_word depth = cell_read(tx, &x);

    cell_write(tx, &x, depth + 1);
    cell_write(tx, &vars[depth], 1);
    if (depth + 1 < DEPTH)
        mvstm_atomic(MVSTM_SNAPSHOT, descend, vars);
    return depth == DEPTH / 2 ? REFUSED : MVSTM_OK;
}

static void failure_deep_in_the_nesting_undoes_exactly_the_levels_below_it(void **state)
{
    test_cell *vars = new_vars(DEPTH);

    (void)state;
    poke(&x, 0);
    assert_ok(mvstm_atomic(MVSTM_SNAPSHOT, descend, vars));

    mvstm_tx *tx = begin_outer(MVSTM_READ_ONLY);
    assert_int_equal(cell_read(tx, &x), DEPTH / 2);
    for (size_t depth = 0; depth < DEPTH; depth++)
        assert_int_equal(cell_read(tx, &vars[depth]), depth < DEPTH / 2);
    assert_ok(mvstm_commit(tx));
    delete_vars(vars);
}

static int read_and_refuse(mvstm_tx *tx, void *var)
{
    cell_read(tx, var);
    return REFUSED;
}

static void stronger_body_that_fails_still_has_its_reads_ensured(void **state)
{
    static test_cell examined;
    static test_cell written;
    mvstm_tx *tx = mvstm_self();

    (void)state;
    assert_ok(mvstm_begin(tx, MVSTM_SNAPSHOT));
    assert_int_equal(mvstm_atomic(MVSTM_SERIALIZABLE, read_and_refuse, &examined), REFUSED);
    cell_write(tx, &written, 1);
    poke(&examined, 1);
    assert_int_equal(mvstm_commit(tx), MVSTM_CONFLICT);
}

static int fail_around_a_stronger_failure(mvstm_tx *tx, void *var)
{
    (void)tx;
    return mvstm_atomic(MVSTM_SERIALIZABLE, read_and_refuse, var);
}

static void what_a_failed_stronger_body_had_ensured_outlasts_an_undo_around_it(void **state)
{
    mvstm_tx *tx = begin_outer(MVSTM_SNAPSHOT);

    (void)state;
    assert_int_equal(mvstm_atomic(MVSTM_SNAPSHOT, fail_around_a_stronger_failure, &x), REFUSED);
    poke(&x, 1);
    assert_int_equal(mvstm_commit(tx), MVSTM_CONFLICT);
}

#define MANY_READS 300000 /* the read log is sifted more than once */

static int reread(mvstm_tx *tx, void *var)
{
    for (size_t i = 0; i < MANY_READS; i++)
        cell_read(tx, var);
    return MVSTM_OK;
}

static void stronger_body_ensures_only_its_own_reads_of_a_long_log(void **state)
{
    static test_cell outer_only, inner_only, both;
    test_cell *const changed[] = {&outer_only, &inner_only, &both};
    mvstm_tx *tx = mvstm_self();

    (void)state;
    for (size_t i = 0; i < COUNT_OF(changed); i++) {
        assert_ok(mvstm_begin(tx, MVSTM_SNAPSHOT));
        cell_read(tx, &both);
        reread(tx, &outer_only);
        assert_ok(mvstm_atomic(MVSTM_SERIALIZABLE, reread, &inner_only));
        assert_ok(mvstm_atomic(MVSTM_SERIALIZABLE, reread, &both));
        poke(changed[i], 1);
        assert_int_equal(mvstm_commit(tx), changed[i] == &outer_only ? MVSTM_OK : MVSTM_CONFLICT);
    }
}

static int descend_serializably(mvstm_tx *tx, void *depth)
{
    static test_cell vars[DEPTH];
    test_cell *var = &vars[--*(size_t *)depth];

    cell_write(tx, var, cell_read(tx, var));
    return *(size_t *)depth ? mvstm_atomic(MVSTM_SERIALIZABLE, descend_serializably, depth)
                            : MVSTM_OK;
}

/* The API does not show the work done, so this asks the engine. */
static void stronger_bodies_within_each_other_ensure_each_access_once(void **state)
{
    mvstm_tx *tx = mvstm_self();

    (void)state;
    assert_ok(mvstm_begin(tx, MVSTM_SNAPSHOT));
    assert_ok(mvstm_atomic(MVSTM_SERIALIZABLE, descend_serializably, &(size_t){DEPTH}));
    assert_int_equal(tx->front.reads.next - tx->read_log.entries, 2 * DEPTH);
    assert_ok(mvstm_commit(tx));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(inner_body_that_succeeds_commits_with_the_outer, reset_vars),
        cmocka_unit_test_setup(inner_body_that_fails_or_retries_undoes_only_its_own_writes,
                               reset_vars),
        cmocka_unit_test_setup(outer_abort_undoes_an_inner_body_that_succeeded, reset_vars),
        cmocka_unit_test_setup(
            undone_write_causes_no_conflict_but_an_undone_read_or_ensure_still_counts, reset_vars),
        cmocka_unit_test_setup(stronger_inner_body_has_its_reads_and_writes_ensured, reset_vars),
        cmocka_unit_test_setup(weaker_or_equal_inner_body_runs_at_the_outer_level, reset_vars),
        cmocka_unit_test_setup(snapshot_body_inside_read_committed_reads_one_snapshot_while_it_runs,
                               reset_vars),
        cmocka_unit_test_setup(read_only_inner_body_fails_alone_if_it_writes, reset_vars),
        cmocka_unit_test_setup(inner_body_cannot_write_inside_a_read_only_transaction, reset_vars),
        cmocka_unit_test_setup(outer_failure_outlasts_inner_bodies, reset_vars),
        cmocka_unit_test_setup(transaction_on_another_handle_is_no_outer_transaction, reset_vars),
        cmocka_unit_test_setup(undone_body_takes_back_its_allocations_and_frees, reset_vars),
        cmocka_unit_test_setup(failure_deep_in_the_nesting_undoes_exactly_the_levels_below_it,
                               reset_vars),
        cmocka_unit_test(stronger_body_that_fails_still_has_its_reads_ensured),
        cmocka_unit_test(what_a_failed_stronger_body_had_ensured_outlasts_an_undo_around_it),
        cmocka_unit_test(stronger_body_ensures_only_its_own_reads_of_a_long_log),
        cmocka_unit_test(stronger_bodies_within_each_other_ensure_each_access_once),
    };

    tolerate_warnings();
    return RUN_TESTS(tests);
}
