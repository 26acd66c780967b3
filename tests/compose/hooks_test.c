/* Hooks: which run, when, and in what order. Each notes a letter: a to z on commit, else A to Z. */
#include <ctype.h>
#include <string.h>

#include "support/engine.h"

static test_cell x;
static char notes[64];

static int reset_notes(void **state)
{
    (void)state;
    memset(notes, 0, sizeof notes);
    poke(&x, 0);
    return 0;
}

static void note(void *letter)
{
    notes[strlen(notes)] = (char)(uintptr_t)letter;
}

static void add_hooks(mvstm_tx *tx, const char *letters)
{
    for (; *letters; letters++) {
        assert_ok(mvstm_on_commit(tx, note, (void *)(uintptr_t)*letters));
        assert_ok(mvstm_on_abort(tx, note, (void *)(uintptr_t)toupper(*letters)));
    }
}

static void commit_hooks_run_once_in_the_order_of_registration(void **state)
{
    mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);

    (void)state;
    add_hooks(tx, "abcdefghijklmnopqrstuvwxyz");
    cell_write(tx, &x, 1);
    assert_string_equal(notes, "");
    assert_ok(mvstm_commit(tx));
    assert_ok(mvstm_begin(tx, MVSTM_SNAPSHOT));
    assert_ok(commit_and_free(tx));
    assert_string_equal(notes, "abcdefghijklmnopqrstuvwxyz");
}

static void abort_hooks_run_newest_first(void **state)
{
    mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);

    (void)state;
    add_hooks(tx, "abcdefghijklmnopqrstuvwxyz");
    mvstm_abort(tx);
    mvstm_tx_free(tx);
    assert_string_equal(notes, "ZYXWVUTSRQPONMLKJIHGFEDCBA");
}

static void read_only_transaction_has_hooks_too(void **state)
{
    mvstm_tx *tx = open_transaction(MVSTM_READ_ONLY);

    (void)state;
    add_hooks(tx, "ab");
    assert_ok(mvstm_commit(tx));
    assert_ok(mvstm_begin(tx, MVSTM_READ_ONLY));
    add_hooks(tx, "cd");
    mvstm_tx_free(tx);
    assert_string_equal(notes, "abDC");
}

static void commit_that_fails_runs_the_abort_hooks(void **state)
{
    mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);

    (void)state;
    add_hooks(tx, "ab");
    assert_null(mvstm_alloc(tx, SIZE_MAX));
    assert_int_equal(commit_and_free(tx), MVSTM_ENOMEM);
    assert_string_equal(notes, "BA");
}

/* The first attempt conflicts, the second retries, and the third commits. */
static int succeed_at_third_attempt(mvstm_tx *tx, void *unused)
{
    const mvstm_word attempt = cell_read(tx, &x);

    (void)unused;
    add_hooks(tx, "ab");
    cell_write(tx, &x, 10);
    if (attempt < 2)
        poke(&x, attempt + 1);
    return attempt == 1 ? MVSTM_RETRY : MVSTM_OK;
}

static void abort_hooks_run_after_each_failed_attempt_and_commit_hooks_after_the_last(void **state)
{
    (void)state;
    assert_ok(mvstm_atomic(MVSTM_SNAPSHOT, succeed_at_third_attempt, NULL));
    assert_string_equal(notes, "BABAab");
}

static int hook_and_succeed(mvstm_tx *tx, void *letters)
{
    add_hooks(tx, letters);
    return MVSTM_OK;
}

static int hook_and_fail(mvstm_tx *tx, void *unused)
{
    (void)unused;
    add_hooks(tx, "x");
    assert_ok(mvstm_atomic(MVSTM_SNAPSHOT, hook_and_succeed, (char[]){"y"}));
    add_hooks(tx, "z");
    return REFUSED;
}

static int hook_around_nested_bodies(mvstm_tx *tx, void *result)
{
    add_hooks(tx, "a");
    assert_int_equal(mvstm_atomic(MVSTM_SNAPSHOT, hook_and_fail, NULL), REFUSED);
    assert_string_equal(notes, "ZYX");
    assert_ok(mvstm_atomic(MVSTM_SNAPSHOT, hook_and_succeed, (char[]){"bc"}));
    add_hooks(tx, "d");
    assert_string_equal(notes, "ZYX");
    return *(int *)result;
}

static void undone_nested_body_runs_its_abort_hooks_at_once_and_never_its_commit_hooks(void **state)
{
    (void)state;
    assert_ok(mvstm_atomic(MVSTM_SNAPSHOT, hook_around_nested_bodies, &(int){MVSTM_OK}));
    assert_string_equal(notes, "ZYXabcd");
}

static void hooks_of_a_kept_nested_body_share_the_outer_bodys_fate(void **state)
{
    (void)state;
    assert_int_equal(mvstm_atomic(0, hook_around_nested_bodies, &(int){REFUSED}), REFUSED);
    assert_string_equal(notes, "ZYXDCBA");
}

static int increment_with_hook(mvstm_tx *tx, void *unused)
{
    (void)unused;
    add_hooks(tx, "n");
    return cell_write(tx, &x, cell_read(tx, &x) + 1);
}

static void run_transaction(void *unused)
{
    assert_ok(mvstm_atomic(MVSTM_SNAPSHOT, increment_with_hook, unused));
}

static int hook_transactions(mvstm_tx *tx, void *result)
{
    cell_write(tx, &x, 10);
    add_hooks(tx, "a");
    assert_ok(mvstm_on_commit(tx, run_transaction, NULL));
    assert_ok(mvstm_on_abort(tx, run_transaction, NULL));
    add_hooks(tx, "b");
    return *(int *)result;
}

static void commit_hook_sees_the_commit_and_may_run_a_transaction(void **state)
{
    (void)state;
    assert_ok(mvstm_atomic(MVSTM_SNAPSHOT, hook_transactions, &(int){MVSTM_OK}));
    assert_string_equal(notes, "anb");
    assert_int_equal(peek(&x), 11);
}

static void abort_hook_may_run_a_transaction(void **state)
{
    (void)state;
    assert_int_equal(mvstm_atomic(MVSTM_SNAPSHOT, hook_transactions, &(int){REFUSED}), REFUSED);
    assert_string_equal(notes, "BnA");
    assert_int_equal(peek(&x), 1);
}

static void abort_hook_of_a_nested_body_works_in_the_outer_transaction(void **state)
{
    (void)state;
    assert_ok(mvstm_begin(mvstm_self(), MVSTM_SNAPSHOT));
    assert_int_equal(mvstm_atomic(MVSTM_SNAPSHOT, hook_transactions, &(int){REFUSED}), REFUSED);
    assert_int_equal(peek(&x), 0);
    assert_ok(mvstm_commit(mvstm_self()));
    assert_string_equal(notes, "BAn");
    assert_int_equal(peek(&x), 1);
}

static void note_last_byte(void *byte)
{
    note((void *)(uintptr_t) * (char *)byte);
}

static void abort_hook_can_still_read_the_transactions_blocks(void **state)
{
    const size_t size = (size_t)16 << 20; /* large enough to be unmapped at once */
    mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);
    char *block = mvstm_alloc(tx, size);

    (void)state;
    REQUIRE(block != NULL);
    block[size - 1] = 'K';
    assert_ok(mvstm_on_abort(tx, note_last_byte, &block[size - 1]));
    mvstm_tx_free(tx);
    assert_string_equal(notes, "K");
}

static void note_thread(void *thread)
{
    *(pthread_t *)thread = pthread_self();
}

static void commit_with_hook(size_t index, void *tx)
{
    pthread_t thread = {0};

    (void)index;
    mvstm_on_commit(tx, note_thread, &thread);
    REQUIRE(mvstm_commit(tx) == MVSTM_OK && pthread_equal(thread, pthread_self()));
}

static void hook_runs_on_the_committing_thread(void **state)
{
    mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);

    (void)state;
    add_hooks(tx, "a");
    team_run(1, commit_with_hook, tx);
    mvstm_tx_free(tx);
    assert_string_equal(notes, "a");
}

static void note_number(void *place, uint64_t number)
{
    note((void *)'#');
    *(uint64_t *)place = number;
}

static int number_and_refuse(mvstm_tx *tx, void *place)
{
    assert_ok(mvstm_on_commit_numbered(tx, note_number, place));
    return REFUSED;
}

static void numbered_hook_runs_in_order_with_the_others(void **state)
{
    const uint64_t clock = stats_now().clock;
    uint64_t number = 0;
    mvstm_tx *tx = open_transaction(MVSTM_READ_COMMITTED);

    (void)state;
    add_hooks(tx, "a");
    assert_ok(mvstm_on_commit_numbered(tx, note_number, &number));
    assert_int_equal(mvstm_atomic_on(tx, MVSTM_READ_COMMITTED, number_and_refuse, NULL), REFUSED);
    add_hooks(tx, "b");
    cell_write(tx, &x, 1);
    poke(&x, 2);
    assert_ok(commit_and_free(tx));
    assert_string_equal(notes, "a#b");
    assert_int_equal(number, clock + 2);
}

static void commit_that_writes_nothing_gets_the_last_number_that_it_saw(void **state)
{
    (void)state;
    for (size_t i = 0; i < (size_t)2 * LEVEL_COUNT; i++) {
        const uint64_t clock = stats_now().clock;
        uint64_t number = 0;
        mvstm_tx *tx = open_transaction(every_level[i / 2] | (i % 2 ? MVSTM_READ_ONLY : 0));

        assert_ok(mvstm_on_commit_numbered(tx, note_number, &number));
        poke(&x, 1);
        cell_read(tx, &x);
        poke(&x, 2);
        assert_ok(commit_and_free(tx));
        assert_int_equal(number, clock + reads_newest(every_level[i / 2]));
    }
}

/* Each commit writes its own number, if the numbers give the order. */
static void require_number(void *expected, uint64_t number)
{
    REQUIRE(number == (uintptr_t)expected);
}

static int write_next_number(mvstm_tx *tx, void *unused)
{
    const mvstm_word next = cell_read(tx, &x) + 1;

    (void)unused;
    cell_write(tx, &x, next);
    return mvstm_on_commit_numbered(tx, require_number, (void *)(uintptr_t)next);
}

static void write_numbers(size_t index, void *unused)
{
    (void)index;
    for (size_t left = scaled(10000); left > 0; left--)
        REQUIRE(mvstm_atomic(MVSTM_SNAPSHOT, write_next_number, unused) == MVSTM_OK);
}

static void numbers_give_the_order_of_the_commits_of_all_threads(void **state)
{
    const uint64_t first = stats_now().clock + 1;

    (void)state;
    poke(&x, first);
    team_run(4, write_numbers, NULL);
    assert_int_equal(peek(&x), first + 4 * scaled(10000));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(commit_hooks_run_once_in_the_order_of_registration, reset_notes),
        cmocka_unit_test_setup(abort_hooks_run_newest_first, reset_notes),
        cmocka_unit_test_setup(read_only_transaction_has_hooks_too, reset_notes),
        cmocka_unit_test_setup(commit_that_fails_runs_the_abort_hooks, reset_notes),
        cmocka_unit_test_setup(
            abort_hooks_run_after_each_failed_attempt_and_commit_hooks_after_the_last, reset_notes),
        cmocka_unit_test_setup(
            undone_nested_body_runs_its_abort_hooks_at_once_and_never_its_commit_hooks,
            reset_notes),
        cmocka_unit_test_setup(hooks_of_a_kept_nested_body_share_the_outer_bodys_fate, reset_notes),
        cmocka_unit_test_setup(commit_hook_sees_the_commit_and_may_run_a_transaction, reset_notes),
        cmocka_unit_test_setup(abort_hook_may_run_a_transaction, reset_notes),
        cmocka_unit_test_setup(abort_hook_of_a_nested_body_works_in_the_outer_transaction,
                               reset_notes),
        cmocka_unit_test_setup(abort_hook_can_still_read_the_transactions_blocks, reset_notes),
        cmocka_unit_test_setup(hook_runs_on_the_committing_thread, reset_notes),
        cmocka_unit_test_setup(numbered_hook_runs_in_order_with_the_others, reset_notes),
        cmocka_unit_test_setup(commit_that_writes_nothing_gets_the_last_number_that_it_saw,
                               reset_notes),
        cmocka_unit_test_setup(numbers_give_the_order_of_the_commits_of_all_threads, reset_notes),
    };

    return RUN_TESTS(tests);
}
