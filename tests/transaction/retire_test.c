/* When the hooks of mvstm_retire() run, and what the memory is like for its next user. */
#include <stdatomic.h>

#include "support/engine.h"

/* Long enough for several rounds of the library's thread, which each commit keeps busy. */
#define SETTLE_POLLS 8
#define POLL_US 10000

static uint64_t anchor;
static atomic_uint runs;

static int reset(void **state)
{
    (void)state;
    atomic_store(&runs, 0);
    return 0;
}

static void count_run(void *count)
{
    atomic_fetch_add((atomic_uint *)count, 1);
}

static int store_only(mvstm_tx *tx, void *unused)
{
    (void)unused;
    return mvstm_add_at(tx, &anchor, 1);
}

static int retire_only(mvstm_tx *tx, void *unused)
{
    (void)unused;
    return mvstm_retire(tx, count_run, &runs);
}

static int store_and_retire(mvstm_tx *tx, void *unused)
{
    store_only(tx, unused);
    return retire_only(tx, unused);
}

static int retire_and_refuse(mvstm_tx *tx, void *unused)
{
    store_and_retire(tx, unused);
    return REFUSED;
}

static void let_time_pass(void)
{
    for (unsigned poll = 0; poll < SETTLE_POLLS; poll++) {
        assert_ok(mvstm_atomic(MVSTM_SNAPSHOT, store_only, NULL));
        sleep_us(POLL_US);
    }
}

static void require_wait_for_each_open_transaction(mvstm_body *body)
{
    static const unsigned flags[] = {MVSTM_READ_ONLY, MVSTM_SERIALIZABLE, MVSTM_READ_COMMITTED};

    for (unsigned i = 0; i < COUNT_OF(flags); i++) {
        mvstm_tx *earlier = open_transaction(flags[i]);

        assert_ok(mvstm_atomic(MVSTM_SNAPSHOT, body, NULL));
        let_time_pass();
        mvstm_load(earlier, &anchor);
        let_time_pass();
        assert_int_equal(atomic_load(&runs), i);
        assert_int_equal(stats_now().retired_hooks, 1);
        assert_ok(commit_and_free(earlier));
        AWAIT(stats_now().retired_hooks == 0);
        assert_int_equal(atomic_load(&runs), i + 1);
    }
}

static void hook_of_a_writer_waits_for_each_open_transaction(void **state)
{
    (void)state;
    require_wait_for_each_open_transaction(store_and_retire);
}

static void hook_of_a_commit_that_writes_nothing_waits_too(void **state)
{
    (void)state;
    require_wait_for_each_open_transaction(retire_only);
}

static void hook_does_not_wait_for_a_later_transaction(void **state)
{
    mvstm_tx *earlier = open_transaction(MVSTM_READ_ONLY);

    (void)state;
    assert_ok(mvstm_atomic(MVSTM_SNAPSHOT, store_and_retire, NULL));
    mvstm_tx *later = open_transaction(MVSTM_READ_ONLY);
    let_time_pass();
    assert_ok(commit_and_free(earlier));
    AWAIT(atomic_load(&runs) == 1);
    assert_ok(commit_and_free(later));
}

static void quiesce_runs_the_hooks(void **state)
{
    (void)state;
    assert_ok(mvstm_atomic(MVSTM_SNAPSHOT, store_and_retire, NULL));
    assert_ok(mvstm_atomic(MVSTM_SNAPSHOT, retire_only, NULL));
    mvstm_quiesce();
    /* The library's thread may have picked one up. */
    AWAIT(atomic_load(&runs) == 2 && stats_now().retired_hooks == 0);
}

static void hook_never_runs_unless_its_body_commits(void **state)
{
    mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);

    (void)state;
    assert_int_equal(mvstm_atomic(MVSTM_SNAPSHOT, retire_and_refuse, NULL), REFUSED);

    mvstm_store(tx, &anchor, 0);
    assert_ok(retire_only(tx, NULL));
    assert_ok(mvstm_atomic(MVSTM_SNAPSHOT, store_only, NULL));
    assert_int_equal(mvstm_commit(tx), MVSTM_CONFLICT);

    assert_ok(mvstm_begin(tx, MVSTM_SNAPSHOT));
    assert_ok(retire_only(tx, NULL));
    assert_int_equal(mvstm_retire(tx, NULL, NULL), MVSTM_EINVAL);
    assert_int_equal(mvstm_commit(tx), MVSTM_EINVAL);

    assert_ok(mvstm_begin(tx, MVSTM_SNAPSHOT));
    assert_int_equal(mvstm_atomic_on(tx, MVSTM_SNAPSHOT, retire_and_refuse, NULL), REFUSED);
    assert_ok(mvstm_atomic_on(tx, MVSTM_SNAPSHOT, store_and_retire, NULL));
    assert_int_equal(mvstm_atomic_on(tx, MVSTM_SNAPSHOT, retire_and_refuse, NULL), REFUSED);
    assert_ok(commit_and_free(tx));
    AWAIT(stats_now().retired_hooks == 0);
    assert_int_equal(atomic_load(&runs), 1);
}

static void backlog_shows_in_the_statistics(void **state)
{
    enum {
        HOOKS = 3000
    };
    mvstm_tx *earlier = open_transaction(MVSTM_READ_ONLY);

    (void)state;
    for (size_t i = 0; i < HOOKS; i++)
        assert_ok(mvstm_atomic(MVSTM_SNAPSHOT, i % 3 ? store_and_retire : retire_only, NULL));
    assert_int_equal(stats_now().retired_hooks, HOOKS);
    assert_ok(commit_and_free(earlier));
    AWAIT(stats_now().retired_hooks == 0);
    assert_int_equal(atomic_load(&runs), HOOKS);
}

static void backlog_stays_small_with_nobody_to_wait_for(void **state)
{
    enum {
        COMMITS = 40000,
        MOST = COMMITS / 10
    };

    (void)state;
    for (size_t i = 0; i < COMMITS; i++) {
        assert_ok(mvstm_atomic(MVSTM_SNAPSHOT, store_and_retire, NULL));
        assert_true(i % 100 != 0 || stats_now().retired_hooks < MOST);
    }
    AWAIT(atomic_load(&runs) == COMMITS);
}

static void retire_the_next(void *left);

static int retire_chain(mvstm_tx *tx, void *left)
{
    store_only(tx, NULL);
    return left ? mvstm_retire(tx, retire_the_next, left) : MVSTM_OK;
}

static void retire_the_next(void *left)
{
    REQUIRE(mvstm_begin(mvstm_self(), MVSTM_SNAPSHOT) == MVSTM_OK);
    retire_chain(mvstm_self(), (void *)((uintptr_t)left - 1));
    REQUIRE(mvstm_commit(mvstm_self()) == MVSTM_OK);
    count_run(&runs);
}

/* With a transaction open on the thread's own handle, a commit on another must not run them. */
static void hook_runs_outside_any_transaction_and_may_start_one(void **state)
{
    enum {
        CHAINS = 2000,
        LENGTH = 3
    };
    mvstm_tx *other = new_handle();

    (void)state;
    for (size_t i = 0; i < CHAINS; i++) {
        assert_ok(mvstm_begin(mvstm_self(), MVSTM_READ_ONLY));
        assert_ok(mvstm_atomic_on(other, MVSTM_SNAPSHOT, retire_chain, (void *)LENGTH));
        assert_ok(mvstm_commit(mvstm_self()));
    }
    mvstm_tx_free(other);
    AWAIT(atomic_load(&runs) == CHAINS * LENGTH);
}

static void commit_and_exit(size_t index, void *unused)
{
    REQUIRE(mvstm_atomic(MVSTM_SNAPSHOT, index ? store_and_retire : retire_only, unused) ==
            MVSTM_OK);
}

static void hook_outlives_its_thread(void **state)
{
    mvstm_tx *earlier = open_transaction(MVSTM_READ_ONLY);

    (void)state;
    team_run(2, commit_and_exit, NULL);
    assert_ok(commit_and_free(earlier));
    AWAIT(atomic_load(&runs) == 2);
}

static uint64_t node;

/* It may at snapshot isolation, having found the node before that was unlinked. */
static void store_to_unlinked_node(mvstm_tx *late)
{
    mvstm_store(late, &node, 1);
    assert_ok(commit_and_free(late));
}

/* As if malloc() had given it the node, which it may as soon as that is released. */
static void reuse_node_if_released(mvstm_tx *user)
{
    let_time_pass();
    if (atomic_load(&runs) != 0) {
        node = 2;
        assert_int_equal(mvstm_load(user, &node), 2);
        mvstm_store(user, &node, 0);
    }
    assert_ok(commit_and_free(user));
    AWAIT(atomic_load(&runs) == 1);
}

static void next_user_of_retired_memory_sees_nothing_of_a_late_store(void **state)
{
    mvstm_tx *late = open_transaction(MVSTM_SNAPSHOT);

    (void)state;
    assert_ok(mvstm_atomic(MVSTM_SNAPSHOT, store_and_retire, NULL));
    mvstm_tx *user = open_transaction(MVSTM_SNAPSHOT);
    store_to_unlinked_node(late);
    reuse_node_if_released(user);
}

static void quiesce_and_count(size_t index, void *count)
{
    (void)index;
    mvstm_quiesce();
    count_run(count);
}

static void next_user_of_quiesced_memory_sees_nothing_of_a_late_store(void **state)
{
    mvstm_tx *user = new_handle();
    mvstm_tx *late = open_transaction(MVSTM_SNAPSHOT);

    (void)state;
    assert_ok(mvstm_atomic(MVSTM_SNAPSHOT, store_only, NULL));
    struct team *remover = team_start(1, quiesce_and_count, &runs);
    let_time_pass();
    assert_ok(mvstm_begin(user, MVSTM_SNAPSHOT));
    store_to_unlinked_node(late);
    reuse_node_if_released(user);
    team_join(remover);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(hook_of_a_writer_waits_for_each_open_transaction, reset),
        cmocka_unit_test_setup(hook_of_a_commit_that_writes_nothing_waits_too, reset),
        cmocka_unit_test_setup(hook_does_not_wait_for_a_later_transaction, reset),
        cmocka_unit_test_setup(quiesce_runs_the_hooks, reset),
        cmocka_unit_test_setup(hook_never_runs_unless_its_body_commits, reset),
        cmocka_unit_test_setup(backlog_shows_in_the_statistics, reset),
        cmocka_unit_test_setup(backlog_stays_small_with_nobody_to_wait_for, reset),
        cmocka_unit_test_setup(hook_outlives_its_thread, reset),
        cmocka_unit_test_setup(next_user_of_retired_memory_sees_nothing_of_a_late_store, reset),
        cmocka_unit_test_setup(next_user_of_quiesced_memory_sees_nothing_of_a_late_store, reset),
        cmocka_unit_test_setup(hook_runs_outside_any_transaction_and_may_start_one, reset),
    };

    tolerate_warnings();
    return RUN_TESTS(tests);
}
