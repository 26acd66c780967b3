/* Ordinary mistakes with vars and blocks, on the real engine: each is named, with its line. */
#include <stdlib.h>

#include "record/reports.h"

struct account {
    mvstm_var balance;
    long limit;
};

static struct account *new_account(int *line)
{
    mvstm_tx *tx = open_transaction(0);
    struct account *account = AT(*line, mvstm_alloc(tx, sizeof *account));

    assert_ok(mvstm_write(tx, &account->balance, 100));
    assert_ok(commit_and_free(tx));
    return account;
}

static void struct_assignment_is_a_copy(void **state)
{
    int lines[3];
    const struct account *old = new_account(&lines[0]);
    mvstm_tx *tx = open_transaction(0);
    struct account *copy = AT(lines[1], mvstm_alloc(tx, sizeof *copy));

    (void)state;
    *copy = *old;
    AT(lines[2], mvstm_read(tx, &copy->balance));
    assert_ok(commit_and_free(tx));
    assert_reported("from %s:%d is a raw copy", __FILE__, lines[1]);
    assert_reported("%s:%d: read offset 0 of block", __FILE__, lines[2]);
    assert_reported("from %s:%d = 100", __FILE__, lines[0]);
}

static void vars_may_be_moved_and_cleared_after_a_quiesce(void **state)
{
    static mvstm_var vars[4];

    (void)state;
    for (size_t i = 0; i < COUNT_OF(vars); i++)
        poke(&vars[i], 10 + i);
    mvstm_quiesce();

    mvstm_tx *bystander = open_transaction(0);
    memmove(vars, vars + 1, 3 * sizeof *vars);
    memset(&vars[3], 0, sizeof *vars);
    for (size_t i = COUNT_OF(vars); i-- > 0;)
        assert_int_equal(peek(&vars[i]), i < 3 ? 11 + i : 0);
    assert_ok(commit_and_free(bystander));
    assert_nothing_reported();
}

static void var_may_not_be_reset_under_a_snapshot(void **state)
{
    static mvstm_var var;
    mvstm_tx *reader = open_transaction(MVSTM_READ_ONLY);
    int line;

    (void)state;
    poke(&var, 1);
    AT(line, mvstm_var_init(&var, 2));
    assert_ok(commit_and_free(reader));
    assert_reported("no mvstm_quiesce()");
    assert_reported("%s:%d: initialised", __FILE__, line);
}

static void double_free_names_both_transactions(void **state)
{
    int lines[3];
    struct account *account = new_account(&lines[0]);
    mvstm_tx *first = open_transaction(0);
    mvstm_tx *second = open_transaction(0);

    (void)state;
    assert_ok(AT(lines[1], mvstm_free(first, account)));
    assert_ok(AT(lines[2], mvstm_free(second, account)));
    assert_ok(commit_and_free(first));
    assert_ok(commit_and_free(second));
    assert_reported("both freed the block from %s:%d", __FILE__, lines[0]);
    assert_reported("%s:%d: freed the block", __FILE__, lines[1]);
    assert_reported("%s:%d: freed it again", __FILE__, lines[2]);
}

static void lost_update_names_the_read(void **state)
{
    static mvstm_var counter;
    mvstm_tx *tx = open_transaction(MVSTM_READ_COMMITTED);
    int line;

    (void)state;
    mvstm_check_name(&counter, "counter");
    assert_ok(mvstm_write(tx, &counter, AT(line, mvstm_read(tx, &counter)) + 1));
    poke(&counter, 1);
    assert_ok(commit_and_free(tx));
    assert_reported("lost update");
    assert_reported("%s:%d: read counter = 0", __FILE__, line);
}

static void remedies_for_plain_memory_name_its_calls(void **state)
{
    static long counter, on_call[2];
    mvstm_tx *first = open_transaction(MVSTM_READ_COMMITTED);
    mvstm_tx *second = open_transaction(MVSTM_READ_COMMITTED);

    (void)state;
    assert_ok(mvstm_store(first, &counter, mvstm_load(first, &counter) + 1));
    assert_ok(mvstm_store(second, &counter, mvstm_load(second, &counter) + 1));
    assert_ok(commit_and_free(first));
    assert_ok(commit_and_free(second));
    assert_reported("add to a counter with mvstm_add_at()");

    first = open_transaction(MVSTM_SNAPSHOT);
    second = open_transaction(MVSTM_SNAPSHOT);
    assert_ok(mvstm_store(first, &on_call[0], mvstm_load(first, &on_call[1]) + 1));
    assert_ok(mvstm_store(second, &on_call[1], mvstm_load(second, &on_call[0]) + 1));
    assert_ok(commit_and_free(first));
    assert_ok(commit_and_free(second));
    assert_reported("For plain memory, that is mvstm_ensure_at().");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(struct_assignment_is_a_copy, keep_reports),
        cmocka_unit_test_setup(vars_may_be_moved_and_cleared_after_a_quiesce, keep_reports),
        cmocka_unit_test_setup(var_may_not_be_reset_under_a_snapshot, keep_reports),
        cmocka_unit_test_setup(double_free_names_both_transactions, keep_reports),
        cmocka_unit_test_setup(lost_update_names_the_read, keep_reports),
        cmocka_unit_test_setup(remedies_for_plain_memory_name_its_calls, keep_reports),
    };

    guard_against_hangs();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
