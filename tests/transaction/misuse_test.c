/* Every misuse gets MVSTM_EINVAL, changes nothing, and harms no other transaction. */
#include <stdio.h>
#include <string.h>

#include "support/engine.h"

static mvstm_var x = MVSTM_VAR_INIT(10);
static mvstm_var neighbours[2];
static unsigned hook_runs;

static void count_run(void *unused)
{
    (void)unused;
    hook_runs++;
}

static int succeed(mvstm_tx *tx, void *unused)
{
    (void)tx;
    (void)unused;
    return MVSTM_OK;
}

static mvstm_var *misaligned_var(void)
{
    static volatile size_t offset = sizeof(mvstm_word);
    return (mvstm_var *)((uintptr_t)neighbours + offset);
}

static void assert_usable(mvstm_tx *tx)
{
    assert_ok(mvstm_begin(tx, MVSTM_SNAPSHOT));
    assert_int_equal(mvstm_read(tx, &x), 10);
    assert_ok(mvstm_write(tx, &x, 10));
    assert_ok(mvstm_commit(tx));
}

/* For an open transaction that has met a failure. Frees the handle. */
static void assert_spoiled(mvstm_tx *tx)
{
    const uint64_t clock = stats_now().clock;

    mvstm_write(tx, &x, 11);
    assert_int_equal(mvstm_commit(tx), MVSTM_EINVAL);
    assert_int_equal(stats_now().clock, clock);
    assert_usable(tx);
    mvstm_tx_free(tx);
}

static void second_begin_is_refused_and_leaves_the_first_alone(void **state)
{
    mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);

    (void)state;
    mvstm_write(tx, &neighbours[0], 1);
    poke(&neighbours[1], 2);
    assert_int_equal(mvstm_begin(tx, MVSTM_READ_COMMITTED | MVSTM_READ_ONLY), MVSTM_EINVAL);
    assert_int_equal(mvstm_read(tx, &neighbours[1]), 0);
    assert_ok(commit_and_free(tx));
    assert_int_equal(peek(&neighbours[0]), 1);
}

static bool is_valid(unsigned flags)
{
    for (size_t i = 0; i < LEVEL_COUNT; i++) {
        if ((flags & ~MVSTM_READ_ONLY) == every_level[i])
            return true;
    }
    return false;
}

static void only_one_level_and_read_only_are_accepted_as_flags(void **state)
{
    mvstm_tx *tx = new_handle();

    (void)state;
    for (unsigned low = 0; low < 16; low++) {
        for (uint64_t high = 0; high <= UINT32_MAX; high = high ? 2 * high : 16) {
            const unsigned flags = (unsigned)high | low;
            const int expected = is_valid(flags) ? MVSTM_OK : MVSTM_EINVAL;

            assert_int_equal(mvstm_begin(tx, flags), expected);
            assert_int_equal(mvstm_commit(tx), expected);
            assert_int_equal(mvstm_atomic(flags, succeed, NULL), expected);
        }
    }
    mvstm_tx_free(tx);
}

static void assert_no_transaction(mvstm_tx *tx)
{
    assert_int_equal(mvstm_commit(tx), MVSTM_EINVAL);
    assert_int_equal(mvstm_ensure(tx, &x), MVSTM_EINVAL);
    assert_int_equal(mvstm_add(tx, &x, 1), MVSTM_EINVAL);
    assert_null(mvstm_alloc(tx, 1));
    assert_int_equal(mvstm_free(tx, &x), MVSTM_EINVAL);
    assert_int_equal(mvstm_on_commit(tx, count_run, NULL), MVSTM_EINVAL);
    assert_int_equal(mvstm_on_abort(tx, count_run, NULL), MVSTM_EINVAL);
    assert_int_equal(mvstm_or_else(tx, succeed, succeed, NULL), MVSTM_EINVAL);
    mvstm_abort(tx);
}

static void null_handle_is_refused(void **state)
{
    (void)state;
    assert_int_equal(mvstm_begin(NULL, MVSTM_SNAPSHOT), MVSTM_EINVAL);
    assert_no_transaction(NULL);
    mvstm_tx_free(NULL);
    assert_int_equal(mvstm_tx_id(NULL), 0);
}

static void calls_with_no_transaction_open_are_refused_and_not_remembered(void **state)
{
    mvstm_tx *tx = new_handle();

    (void)state;
    for (size_t round = 0; round < 2; round++) {
        assert_no_transaction(tx);
        assert_int_equal(mvstm_write(tx, &x, 1), MVSTM_EINVAL);
        assert_int_equal(mvstm_write_bytes(tx, &x, "word", 4), MVSTM_EINVAL);
        assert_usable(tx);
    }
    assert_int_equal(hook_runs, 0);
    mvstm_tx_free(tx);
}

static void read_with_no_transaction_open_gives_the_newest_value_and_pins_nothing(void **state)
{
    mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);

    (void)state;
    mvstm_write(tx, &neighbours[0], 5);
    mvstm_abort(tx);
    poke(&neighbours[0], 6);
    assert_int_equal(mvstm_read(tx, &neighbours[0]), 6);
    assert_int_equal(stats_now().open_transactions, 0);
    assert_usable(tx);
    mvstm_tx_free(tx);
}

static void read_only_transaction_refuses_every_change(void **state)
{
    (void)state;
    for (size_t i = 0; i < LEVEL_COUNT; i++) {
        mvstm_tx *tx = open_transaction(every_level[i] | MVSTM_READ_ONLY);

        assert_int_equal(mvstm_write(tx, &x, 1), MVSTM_EINVAL);
        assert_int_equal(mvstm_add(tx, &x, 1), MVSTM_EINVAL);
        assert_null(mvstm_alloc(tx, 1));
        assert_int_equal(mvstm_read(tx, &x), 10);
        assert_spoiled(tx);
    }
}

static void null_or_misaligned_var_spoils_the_transaction(void **state)
{
    mvstm_var *const bad_vars[] = {NULL, misaligned_var()};

    (void)state;
    for (size_t i = 0; i < COUNT_OF(bad_vars); i++) {
        mvstm_tx *writer = open_transaction(MVSTM_SNAPSHOT);
        assert_int_equal(mvstm_write(writer, bad_vars[i], 1), MVSTM_EINVAL);
        assert_spoiled(writer);

        mvstm_tx *adder = open_transaction(MVSTM_SNAPSHOT);
        assert_int_equal(mvstm_add(adder, bad_vars[i], 1), MVSTM_EINVAL);
        assert_spoiled(adder);

        mvstm_tx *ensurer = open_transaction(MVSTM_SNAPSHOT);
        assert_int_equal(mvstm_ensure(ensurer, bad_vars[i]), MVSTM_EINVAL);
        assert_spoiled(ensurer);
    }
}

static void first_failure_is_the_one_that_commit_returns(void **state)
{
    mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);

    (void)state;
    mvstm_write(tx, &x, 11);
    assert_null(mvstm_alloc(tx, SIZE_MAX));
    assert_int_equal(mvstm_write(tx, NULL, 1), MVSTM_EINVAL);
    poke(&x, 10);
    assert_int_equal(commit_and_free(tx), MVSTM_ENOMEM);
}

static void abort_forgets_a_failure(void **state)
{
    mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);

    (void)state;
    assert_int_equal(mvstm_write(tx, NULL, 1), MVSTM_EINVAL);
    mvstm_abort(tx);
    assert_usable(tx);
    mvstm_tx_free(tx);
}

static void null_hook_spoils_the_transaction(void **state)
{
    mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);

    (void)state;
    assert_int_equal(mvstm_on_commit(tx, NULL, NULL), MVSTM_EINVAL);
    assert_spoiled(tx);
    tx = open_transaction(MVSTM_SNAPSHOT);
    assert_int_equal(mvstm_on_abort(tx, NULL, NULL), MVSTM_EINVAL);
    assert_spoiled(tx);
}

static void null_body_and_bad_deadline_are_refused(void **state)
{
    mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);

    (void)state;
    assert_int_equal(mvstm_atomic(MVSTM_SNAPSHOT, NULL, NULL), MVSTM_EINVAL);
    assert_int_equal(mvstm_atomic_until(MVSTM_SNAPSHOT, NULL, NULL, NULL), MVSTM_EINVAL);
    assert_int_equal(mvstm_atomic_until(0, succeed, NULL, &(struct timespec){0, -1}), MVSTM_EINVAL);
    assert_int_equal(mvstm_atomic_until(0, succeed, NULL, &(struct timespec){0, 1000000000}),
                     MVSTM_EINVAL);
    assert_int_equal(mvstm_or_else(tx, NULL, succeed, NULL), MVSTM_EINVAL);
    assert_int_equal(mvstm_or_else(tx, succeed, NULL, NULL), MVSTM_EINVAL);
    assert_int_equal(mvstm_get_stats(NULL), MVSTM_EINVAL);
    mvstm_tx_free(tx);
}

static int write_and_commit(mvstm_tx *tx, void *unused)
{
    (void)unused;
    mvstm_write(tx, &x, 11);
    assert_int_equal(mvstm_commit(tx), MVSTM_EINVAL);
    return MVSTM_OK;
}

static int write_and_abort(mvstm_tx *tx, void *unused)
{
    (void)unused;
    mvstm_write(tx, &x, 11);
    mvstm_abort(tx);
    return MVSTM_OK;
}

static int write_and_free_handle(mvstm_tx *tx, void *unused)
{
    (void)unused;
    mvstm_write(tx, &x, 11);
    mvstm_tx_free(tx);
    return MVSTM_OK;
}

static void body_that_ends_its_transaction_fails(void **state)
{
    (void)state;
    assert_int_equal(mvstm_atomic(MVSTM_SNAPSHOT, write_and_commit, NULL), MVSTM_EINVAL);
    assert_int_equal(mvstm_atomic(MVSTM_SNAPSHOT, write_and_abort, NULL), MVSTM_EINVAL);
    assert_usable(mvstm_self());
}

static void nested_body_that_ends_the_transaction_fails_alone(void **state)
{
    (void)state;
    mvstm_body *const bodies[] = {write_and_commit, write_and_abort, write_and_free_handle};
    mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);

    for (size_t i = 0; i < COUNT_OF(bodies); i++)
        assert_int_equal(mvstm_or_else(tx, bodies[i], succeed, NULL), MVSTM_EINVAL);
    assert_ok(commit_and_free(tx));
    assert_int_equal(peek(&x), 10);
}

static void freeing_the_threads_own_handle_or_a_freed_one_is_ignored(void **state)
{
    mvstm_tx *self = mvstm_self();
    mvstm_tx *freed = new_handle();
    const uint64_t handles = stats_now().handles;

    (void)state;
    mvstm_tx_free(freed);
    mvstm_tx_free(freed);
    assert_ok(mvstm_begin(self, MVSTM_SNAPSHOT));
    mvstm_tx_free(self);
    assert_ok(mvstm_commit(self));
    assert_int_equal(stats_now().handles, handles - 1);
}

static void quiesce_inside_the_threads_own_transaction_does_not_hang(void **state)
{
    (void)state;
    assert_ok(mvstm_begin(mvstm_self(), MVSTM_SNAPSHOT));
    mvstm_quiesce();
    assert_ok(mvstm_commit(mvstm_self()));
}

static void misuse_harms_no_other_transaction(void **state)
{
    mvstm_tx *bystander = open_transaction(MVSTM_SERIALIZABLE);
    mvstm_tx *culprit = open_transaction(MVSTM_SNAPSHOT);

    (void)state;
    mvstm_write(bystander, &x, mvstm_read(bystander, &x));
    mvstm_write(culprit, &x, 11);
    mvstm_write(culprit, NULL, 11);
    assert_int_equal(mvstm_commit(culprit), MVSTM_EINVAL);
    assert_no_transaction(culprit);
    mvstm_tx_free(culprit);
    assert_ok(commit_and_free(bystander));
}

static void every_code_has_a_text_of_its_own(void **state)
{
    (void)state;
    for (int code = MVSTM_EXISTS - 1; code <= 1; code++) {
        assert_true(strlen(mvstm_strerror(code)) > 0);
        for (int other = MVSTM_EXISTS - 1; other < code; other++)
            assert_string_not_equal(mvstm_strerror(code), mvstm_strerror(other));
    }
    assert_non_null(mvstm_strerror(INT32_MIN));
    assert_non_null(mvstm_strerror(INT32_MAX));
}

static void version_is_the_same_in_each_form(void **state)
{
    char parts[sizeof MVSTM_VERSION + 1];

    (void)state;
    snprintf(parts, sizeof parts, "%d.%d.%d", MVSTM_VERSION_MAJOR, MVSTM_VERSION_MINOR,
             MVSTM_VERSION_PATCH);
    assert_string_equal(parts, MVSTM_VERSION);
    assert_string_equal(mvstm_version(), MVSTM_VERSION);
}

static void bad_pointer_to_a_struct_or_a_new_var_is_refused(void **state)
{
    mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);
    char before[sizeof neighbours];

    (void)state;
    memcpy(before, neighbours, sizeof before);
    mvstm_var_init(NULL, 1);
    mvstm_var_init(misaligned_var(), 1);
    assert_memory_equal(neighbours, before, sizeof before);
    assert_int_equal(mvstm_write_bytes(NULL, neighbours, "a", 1), MVSTM_EINVAL);
    assert_int_equal(mvstm_write_bytes(tx, NULL, "a", 1), MVSTM_EINVAL);
    assert_int_equal(mvstm_write_bytes(tx, neighbours, NULL, 1), MVSTM_EINVAL);
    assert_spoiled(tx);
}

static void released_handle_begins_nothing(void **state)
{
    mvstm_tx *tx = new_handle();

    (void)state;
    mvstm_tx_free(tx);
    assert_int_equal(mvstm_begin(tx, MVSTM_SNAPSHOT), MVSTM_EINVAL);
    assert_int_equal(stats_now().open_transactions, 0);
}

static void begin_again(void *tx)
{
    assert_ok(mvstm_begin(tx, MVSTM_SNAPSHOT));
}

static void hook_cannot_leave_a_transaction_on_a_released_handle(void **state)
{
    mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);

    (void)state;
    assert_ok(mvstm_on_abort(tx, begin_again, tx));
    mvstm_tx_free(tx);
    assert_int_equal(stats_now().open_transactions, 0);
}

static void abort_in_hook(void *tx)
{
    mvstm_abort(tx);
}

static int fail_with_aborting_hook(mvstm_tx *tx, void *unused)
{
    (void)unused;
    mvstm_on_abort(tx, abort_in_hook, tx);
    return REFUSED;
}

static void hook_of_a_nested_body_cannot_end_the_transaction(void **state)
{
    mvstm_tx *tx = mvstm_self();

    (void)state;
    assert_ok(mvstm_begin(tx, MVSTM_SNAPSHOT));
    assert_non_null(mvstm_alloc(tx, 1));
    assert_int_equal(mvstm_atomic(MVSTM_SNAPSHOT, fail_with_aborting_hook, NULL), REFUSED);
    assert_int_equal(stats_now().open_transactions, 1);
    assert_int_equal(mvstm_commit(tx), MVSTM_EINVAL);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(second_begin_is_refused_and_leaves_the_first_alone),
        cmocka_unit_test(only_one_level_and_read_only_are_accepted_as_flags),
        cmocka_unit_test(null_handle_is_refused),
        cmocka_unit_test(calls_with_no_transaction_open_are_refused_and_not_remembered),
        cmocka_unit_test(read_with_no_transaction_open_gives_the_newest_value_and_pins_nothing),
        cmocka_unit_test(read_only_transaction_refuses_every_change),
        cmocka_unit_test(null_or_misaligned_var_spoils_the_transaction),
        cmocka_unit_test(first_failure_is_the_one_that_commit_returns),
        cmocka_unit_test(abort_forgets_a_failure),
        cmocka_unit_test(null_hook_spoils_the_transaction),
        cmocka_unit_test(null_body_and_bad_deadline_are_refused),
        cmocka_unit_test(body_that_ends_its_transaction_fails),
        cmocka_unit_test(nested_body_that_ends_the_transaction_fails_alone),
        cmocka_unit_test(freeing_the_threads_own_handle_or_a_freed_one_is_ignored),
        cmocka_unit_test(quiesce_inside_the_threads_own_transaction_does_not_hang),
        cmocka_unit_test(misuse_harms_no_other_transaction),
        cmocka_unit_test(every_code_has_a_text_of_its_own),
        cmocka_unit_test(version_is_the_same_in_each_form),
        cmocka_unit_test(bad_pointer_to_a_struct_or_a_new_var_is_refused),
        cmocka_unit_test(released_handle_begins_nothing),
        cmocka_unit_test(hook_cannot_leave_a_transaction_on_a_released_handle),
        cmocka_unit_test(hook_of_a_nested_body_cannot_end_the_transaction),
    };

    tolerate_warnings();
    return RUN_TESTS(tests);
}
