/* Mistakes that show in the stack: dead frames, fibers that share a handle, and the wrong handle.
 */
#include <stdlib.h>
#include <ucontext.h>

#include "platform/compiler.h"
#include "record/reports.h"

enum {
    STACK_SIZE = 128 << 10,
    DEPTH = 48 << 10 /* of a frame that is far from its caller's */
};

static mvstm_var counter;
static int line;

static int bump(mvstm_tx *tx, void *unused)
{
    (void)unused;
    return mvstm_add(tx, &counter, 1);
}

static NOINLINE int bump_from_afar(mvstm_tx *tx, void *arg)
{
    volatile char distance[DEPTH];

    (void)tx;
    distance[0] = 0;
    return AT(line, mvstm_atomic(0, bump, arg)) + distance[0];
}

/* The commit's frames do not reach so far down, so it harms nothing. */
static NOINLINE __attribute__((no_sanitize("address"))) int store_to_own_local(mvstm_tx *tx,
                                                                               void *unused)
{
    long locals[DEPTH / sizeof(long)];

    (void)unused;
    locals[0] = 0;
    return AT(line, mvstm_store(tx, &locals[0], 1));
}

static void store_to_a_local_of_a_body_is_reported_before_the_commit(void **state)
{
    (void)state;
    assert_ok(mvstm_atomic(0, store_to_own_local, NULL));
    assert_non_null(strstr(reports, "dead stack frame"));
    assert_reported("%s:%d: wrote", __FILE__, line);
}

static uint64_t hazards_so_far(void)
{
    mvstm_check_counts counts;

    mvstm_check_verdict(&counts);
    return counts.hazards;
}

static void so_is_one_in_a_function_that_returns_before_mvstm_commit(void **state)
{
    const uint64_t before = hazards_so_far();
    mvstm_tx *tx = open_transaction(0);

    (void)state;
    assert_ok(store_to_own_local(tx, NULL));
    assert_ok(mvstm_commit(tx));
    mvstm_tx_free(tx);
    assert_int_equal(hazards_so_far(), before + 1);
}

static int store_to_argument(mvstm_tx *tx, void *local)
{
    return mvstm_store(tx, (long *)local, 1);
}

static int store_to_own_local_and_retry(mvstm_tx *tx, void *unused)
{
    store_to_own_local(tx, unused);
    return MVSTM_RETRY;
}

static void store_to_a_live_frame_or_one_that_is_undone_is_not(void **state)
{
    const uint64_t before = hazards_so_far();
    mvstm_tx *tx = open_transaction(0);
    long local = 0;

    (void)state;
    assert_ok(mvstm_or_else(tx, store_to_own_local_and_retry, store_to_argument, &local));
    assert_ok(mvstm_commit(tx));
    mvstm_tx_free(tx);
    assert_ok(mvstm_atomic(0, store_to_argument, &local));
    assert_int_equal(hazards_so_far(), before);
}

static void atomic_in_a_body_on_a_further_handle_commits_apart(void **state)
{
    mvstm_tx *tx = new_handle();

    (void)state;
    assert_ok(mvstm_atomic(0, bump_from_afar, NULL));
    assert_ok(mvstm_atomic_on(mvstm_self(), 0, bump_from_afar, NULL));
    assert_nothing_reported();
    assert_ok(mvstm_atomic_on(tx, 0, bump_from_afar, NULL));
    mvstm_tx_free(tx);
    assert_reported("commits apart");
    assert_reported("%s:%d: called mvstm_atomic()", __FILE__, line);
}

static struct {
    ucontext_t scheduler;
    ucontext_t fibers[2];
    mvstm_tx *first_handle;
} world;

static int yield(mvstm_tx *tx, void *unused)
{
    (void)tx;
    (void)unused;
    return swapcontext(&world.fibers[0], &world.fibers[1]);
}

static void run_first(void)
{
    REQUIRE(mvstm_atomic_on(world.first_handle, 0, yield, NULL) == MVSTM_OK);
}

static void run_second(void)
{
    REQUIRE(AT(line, mvstm_atomic(0, bump, NULL)) == MVSTM_OK);
}

/* The first yields inside a body, and the second then runs a transaction. Gives the warnings. */
static uint64_t run_fibers(mvstm_tx *first_handle, bool first_is_higher)
{
    const uint64_t before = hazards_so_far();
    char *stacks = malloc(2 * (size_t)STACK_SIZE);

    assert_non_null(stacks);
    world.first_handle = first_handle;
    for (size_t i = 0; i < 2; i++) {
        getcontext(&world.fibers[i]);
        world.fibers[i].uc_stack =
            (stack_t){.ss_sp = stacks + (i ^ first_is_higher) * STACK_SIZE, .ss_size = STACK_SIZE};
        world.fibers[i].uc_link = i == 0 ? &world.scheduler : &world.fibers[0];
        makecontext(&world.fibers[i], i == 0 ? run_first : run_second, 0);
    }
    swapcontext(&world.scheduler, &world.fibers[0]);
    free(stacks);
    return hazards_so_far() - before;
}

static void fibers_need_a_handle_each(void **state)
{
    (void)state;
    /* The sanitizers would have to be told of each switch. */
    if (IS_SANITIZED)
        skip();

    mvstm_tx *tx = new_handle();
    for (int first_is_higher = 0; first_is_higher < 2; first_is_higher++) {
        assert_int_equal(run_fibers(tx, first_is_higher), 0);
        assert_int_equal(run_fibers(mvstm_self(), first_is_higher), 1);
    }
    mvstm_tx_free(tx);
    assert_reported("another fiber");
    assert_reported("%s:%d: called mvstm_atomic()", __FILE__, line);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(store_to_a_local_of_a_body_is_reported_before_the_commit,
                               keep_reports),
        cmocka_unit_test_setup(so_is_one_in_a_function_that_returns_before_mvstm_commit,
                               keep_reports),
        cmocka_unit_test_setup(store_to_a_live_frame_or_one_that_is_undone_is_not, keep_reports),
        cmocka_unit_test_setup(atomic_in_a_body_on_a_further_handle_commits_apart, keep_reports),
        cmocka_unit_test_setup(fibers_need_a_handle_each, keep_reports),
    };

    guard_against_hangs();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
