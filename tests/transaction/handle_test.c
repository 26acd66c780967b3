/* Handles: whose they are, their limit, the reuse of their slots, and waiting them out. */
#include <errno.h>
#include <stdatomic.h>

#include "support/engine.h"

static mvstm_var x;
static mvstm_tx *handles[MVSTM_MAX_HANDLES];

static int increment(mvstm_tx *tx, void *unused)
{
    (void)unused;
    return mvstm_write(tx, &x, mvstm_read(tx, &x) + 1);
}

static void note_own_handle(size_t index, void *handle)
{
    (void)index;
    *(mvstm_tx **)handle = mvstm_self();
    REQUIRE(mvstm_self() == *(mvstm_tx **)handle);
}

static void each_thread_has_its_own_handle_until_it_exits(void **state)
{
    const mvstm_tx *own = mvstm_self();
    const uint64_t live = stats_now().handles;
    mvstm_tx *others = NULL;

    (void)state;
    team_run(1, note_own_handle, &others);
    assert_true(others && own && others != own);
    assert_ptr_equal(mvstm_self(), own);
    assert_int_equal(stats_now().handles, live);
}

static void freeing_a_handle_aborts_its_transaction(void **state)
{
    const mvstm_word before = peek(&x);
    const uint64_t aborts = stats_now().aborts;
    mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);

    (void)state;
    increment(tx, NULL);
    mvstm_tx_free(tx);
    assert_int_equal(stats_now().aborts, aborts + 1);
    assert_int_equal(stats_now().open_transactions, 0);
    assert_int_equal(peek(&x), before);
}

static void increment_on(size_t index, void *tx)
{
    (void)index;
    REQUIRE(increment(tx, NULL) == MVSTM_OK);
}

static void commit_on(size_t index, void *tx)
{
    (void)index;
    REQUIRE(mvstm_commit(tx) == MVSTM_OK);
}

static void open_transaction_can_move_between_threads(void **state)
{
    const mvstm_word before = peek(&x);
    mvstm_tx *tx = new_handle();

    (void)state;
    for (size_t round = 0; round < 20; round++) {
        assert_ok(mvstm_begin(tx, MVSTM_SNAPSHOT));
        team_run(1, increment_on, tx);
        team_run(1, commit_on, tx);
    }
    mvstm_tx_free(tx);
    assert_int_equal(peek(&x), before + 20);
}

static void expect_no_handle(size_t index, void *unused)
{
    (void)index;
    errno = 0;
    REQUIRE(mvstm_self() == NULL && errno == EAGAIN);
    REQUIRE(mvstm_atomic(MVSTM_SNAPSHOT, increment, unused) == MVSTM_EHANDLES);
}

static void expect_a_handle(size_t index, void *unused)
{
    (void)index;
    REQUIRE(mvstm_atomic(MVSTM_SNAPSHOT, increment, unused) == MVSTM_OK);
}

static size_t take_handles_up_to(size_t live)
{
    const size_t count = live - stats_now().handles;

    for (size_t i = 0; i < count; i++)
        handles[i] = new_handle();
    return count;
}

static void handle_beyond_the_limit_is_refused_until_a_slot_is_free(void **state)
{
    const size_t count = take_handles_up_to(MVSTM_MAX_HANDLES);
    const unsigned id = mvstm_tx_id(handles[count / 2]);

    (void)state;
    assert_true(count >= 1024);
    errno = 0;
    assert_null(mvstm_tx_new());
    assert_int_equal(errno, EAGAIN);
    team_run(1, expect_no_handle, NULL);

    mvstm_tx_free(handles[count / 2]);
    team_run(1, expect_a_handle, NULL);
    handles[count / 2] = new_handle();
    assert_int_equal(mvstm_tx_id(handles[count / 2]), id);
    for (size_t i = 0; i < count; i++)
        mvstm_tx_free(handles[i]);
}

static void all_handles_have_distinct_numbers_and_can_hold_distinct_snapshots(void **state)
{
    const mvstm_word before = peek(&x);
    /* Releasing a handle looks at every other, which is slow under a sanitizer. */
    const size_t count = take_handles_up_to(IS_SANITIZED ? 300 : MVSTM_MAX_HANDLES);
    bool is_taken[MVSTM_MAX_HANDLES + 1] = {false};

    (void)state;
    for (size_t i = 0; i < count; i++) {
        const unsigned id = mvstm_tx_id(handles[i]);

        assert_in_range(id, 1, MVSTM_MAX_HANDLES);
        assert_false(is_taken[id]);
        is_taken[id] = true;
        assert_ok(mvstm_begin(handles[i], MVSTM_SNAPSHOT));
        increment(handles[i], NULL);
        assert_ok(mvstm_commit(handles[i]));
        assert_ok(mvstm_begin(handles[i], MVSTM_READ_ONLY));
    }
    assert_int_equal(stats_now().open_transactions, count);
    for (size_t i = 0; i < count; i++) {
        assert_int_equal(mvstm_read(handles[i], &x), before + i + 1);
        assert_ok(commit_and_free(handles[i]));
    }
}

static void old_snapshot_outlives_the_handles_that_overwrote_it(void **state)
{
    const size_t count = scaled(2 * (size_t)MVSTM_MAX_HANDLES);
    mvstm_var *vars = new_vars(count);

    (void)state;
    for (size_t i = 0; i < count; i++)
        mvstm_var_init(&vars[i], 2 + i);

    mvstm_tx *old = open_transaction(MVSTM_READ_ONLY);
    for (size_t i = 0; i < count; i++)
        poke(&vars[i], 1);
    for (size_t i = 0; i < count; i++)
        assert_int_equal(mvstm_read(old, &vars[i]), 2 + i);
    assert_ok(commit_and_free(old));
    delete_vars(vars);
}

static void quiesce_and_say_so(size_t index, void *has_returned)
{
    (void)index;
    mvstm_quiesce();
    atomic_store((atomic_bool *)has_returned, true);
}

static void quiesce_waits_for_an_open_transaction_but_not_for_its_successors(void **state)
{
    mvstm_tx *tx = open_transaction(MVSTM_READ_ONLY);
    atomic_bool has_returned = false;
    struct team *team = team_start(1, quiesce_and_say_so, &has_returned);

    (void)state;
    sleep_us(20000);
    assert_false(atomic_load(&has_returned));
    AWAIT(mvstm_commit(tx) == MVSTM_OK && mvstm_begin(tx, MVSTM_READ_ONLY) == MVSTM_OK &&
          atomic_load(&has_returned));
    team_join(team);
    mvstm_tx_free(tx);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_thread_has_its_own_handle_until_it_exits),
        cmocka_unit_test(freeing_a_handle_aborts_its_transaction),
        cmocka_unit_test(open_transaction_can_move_between_threads),
        cmocka_unit_test(handle_beyond_the_limit_is_refused_until_a_slot_is_free),
        cmocka_unit_test(all_handles_have_distinct_numbers_and_can_hold_distinct_snapshots),
        cmocka_unit_test(old_snapshot_outlives_the_handles_that_overwrote_it),
        cmocka_unit_test(quiesce_waits_for_an_open_transaction_but_not_for_its_successors),
    };

    return RUN_TESTS(tests);
}
