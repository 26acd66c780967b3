/* The right of way helps the transaction that keeps failing, and does not stall the others. */
#include <pthread.h>

#include "core/contention.h"
#include "platform/os.h"
#include "support/engine.h"

enum {
    FAILURES = 3, /* before a handle claims */
    VICTIMS = 4,
    LOCKSTEP_ROUNDS = 60,
    SLOW_ATTEMPT_US = 20000
};

static mvstm_var x;
static mvstm_var aborts;
static pthread_barrier_t step;

static void fail_slowly(mvstm_tx *tx)
{
    for (size_t i = 0; i < FAILURES; i++) {
        assert_ok(mvstm_begin(tx, MVSTM_SNAPSHOT));
        mvstm_write(tx, &x, 1);
        sleep_us(SLOW_ATTEMPT_US);
        poke(&x, 2);
        assert_int_equal(mvstm_commit(tx), MVSTM_CONFLICT);
    }
}

static void commit_elsewhere(size_t index, void *tx)
{
    (void)index;
    /* A wait would have outlasted the claim, and cleared it. */
    contention_defer(tx);
    REQUIRE(contention_is_claimed());
    REQUIRE(mvstm_commit(tx) == MVSTM_OK);
}

static void handle_that_changes_thread_does_not_wait_for_its_own_claim(void **state)
{
    mvstm_tx *tx = new_handle();

    (void)state;
    fail_slowly(tx);
    assert_ok(mvstm_begin(tx, MVSTM_SNAPSHOT));
    mvstm_write(tx, &x, 1);
    team_run(1, commit_elsewhere, tx);
    assert_false(contention_is_claimed());
    mvstm_tx_free(tx);
}

static int count_abort(mvstm_tx *tx, void *unused)
{
    (void)unused;
    return mvstm_add(tx, &aborts, 1);
}

static void count_in_a_transaction(void *unused)
{
    assert_ok(mvstm_atomic(MVSTM_SNAPSHOT, count_abort, unused));
}

static int lose_unless_claimed(mvstm_tx *tx, void *attempts)
{
    if (++*(size_t *)attempts > FAILURES + 1)
        return REFUSED;
    if (!contention_is_claimed())
        poke(&x, 2);
    mvstm_on_abort(tx, count_in_a_transaction, NULL);
    return mvstm_write(tx, &x, 1);
}

static void transactions_of_an_abort_hook_do_not_cost_the_right_of_way(void **state)
{
    size_t attempts = 0;

    (void)state;
    assert_ok(mvstm_atomic(MVSTM_SNAPSHOT, lose_unless_claimed, &attempts));
    assert_int_equal(peek(&aborts), attempts - 1);
}

static void lose_every_round(size_t index, void *unused)
{
    mvstm_tx *tx = mvstm_self();

    (void)index;
    (void)unused;
    for (size_t round = 0; round < LOCKSTEP_ROUNDS; round++) {
        REQUIRE(mvstm_begin(tx, MVSTM_SNAPSHOT) == MVSTM_OK);
        mvstm_write(tx, &x, 1);
        pthread_barrier_wait(&step);
        pthread_barrier_wait(&step);
        REQUIRE(mvstm_commit(tx) == MVSTM_CONFLICT);
        pthread_barrier_wait(&step);
    }
}

/* The claimants wait for the very commit that they hold up, so every claim runs to its end. Claims
 * that fed on each other would reach their limit of two seconds. */
static void claims_that_expire_do_not_lengthen_the_next(void **state)
{
    (void)state;
    assert_int_equal(pthread_barrier_init(&step, NULL, VICTIMS + 1), 0);
    struct team *victims = team_start(VICTIMS, lose_every_round, NULL);

    for (size_t round = 0; round < LOCKSTEP_ROUNDS; round++) {
        pthread_barrier_wait(&step);
        const uint64_t deadline = stamp_sequence(atomic_load(&version_clock.claim)) * NS_PER_US;
        REQUIRE(deadline < os_now_ns() + 3 * NS_PER_S / 2);
        poke(&x, 2);
        pthread_barrier_wait(&step);
        pthread_barrier_wait(&step);
    }
    team_join(victims);
    pthread_barrier_destroy(&step);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(handle_that_changes_thread_does_not_wait_for_its_own_claim),
        cmocka_unit_test(transactions_of_an_abort_hook_do_not_cost_the_right_of_way),
        cmocka_unit_test(claims_that_expire_do_not_lengthen_the_next),
    };

    return RUN_TESTS(tests);
}
