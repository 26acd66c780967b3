/* A claim helps the transaction that keeps failing, and holds up only commits that would spoil it.
 */
#include <pthread.h>

#include "support/engine.h"
#include "watch/post.h"

enum {
    FAILURES = 3, /* before a handle claims */
    VICTIMS = 4,
    LOCKSTEP_ROUNDS = 60,
    SLOW_ATTEMPT_US = 100000
};

static mvstm_var x, only_read, only_added, unrelated;
static mvstm_var aborts;
static pthread_barrier_t step;

static uint64_t claim_end(const mvstm_tx *tx)
{
    return atomic_load(&posts[mvstm_tx_id(tx)].claim_until);
}

/* A commit that had waited for it would have outlasted it. */
static bool claim_stands(const mvstm_tx *tx)
{
    return os_now_ns() < claim_end(tx);
}

static int attempt_slowly(mvstm_tx *tx, void *unused)
{
    (void)unused;
    mvstm_read(tx, &only_read);
    mvstm_add(tx, &only_added, 1);
    sleep_us(SLOW_ATTEMPT_US);
    poke(&x, 2);
    return mvstm_write(tx, &x, 1);
}

/* A new handle, whose open transaction has a claim. */
static mvstm_tx *struggle(unsigned level)
{
    mvstm_tx *tx = new_handle();

    for (size_t i = 0; i < FAILURES; i++) {
        assert_ok(mvstm_begin(tx, level));
        attempt_slowly(tx, NULL);
        assert_int_equal(mvstm_commit(tx), MVSTM_CONFLICT);
        assert_ptr_equal(mvstm_tx_last_conflict(tx), &x);
    }
    assert_ok(mvstm_begin(tx, level));
    assert_true(claim_end(tx) != 0);
    return tx;
}

static void poke_there(size_t index, void *var)
{
    (void)index;
    poke(var, 3);
}

static void only_a_commit_that_would_spoil_the_claimant_gives_way(void **state)
{
    static const struct {
        mvstm_var *written;
        unsigned level;
        bool gives_way;
    } cases[] = {
        {&unrelated, MVSTM_SERIALIZABLE, false},
        {&only_added, MVSTM_SERIALIZABLE, false},
        {&only_read, MVSTM_SNAPSHOT, false},
        {&only_read, MVSTM_SERIALIZABLE, true},
        {&x, MVSTM_SNAPSHOT, true},
    };

    (void)state;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        mvstm_tx *tx = struggle(cases[i].level);
        team_run(1, poke_there, cases[i].written);
        assert_int_equal(claim_stands(tx), !cases[i].gives_way);
        mvstm_tx_free(tx);
    }
}

static int write_x(mvstm_tx *tx, void *unused)
{
    (void)unused;
    return mvstm_write(tx, &x, 4);
}

static void write_x_in_a_hurry(size_t index, void *unused)
{
    const struct timespec deadline = timespec_of(os_now_ns() + NS_PER_MS);

    (void)index;
    REQUIRE(mvstm_atomic_until(MVSTM_SNAPSHOT, write_x, unused, &deadline) == MVSTM_OK);
    REQUIRE(mvstm_try(mvstm_self(), MVSTM_SNAPSHOT, write_x, unused) == MVSTM_OK);
}

static void nobody_gives_way_beyond_a_deadline_or_sleeps_in_a_try(void **state)
{
    mvstm_tx *tx = struggle(MVSTM_SNAPSHOT);

    (void)state;
    team_run(1, write_x_in_a_hurry, NULL);
    assert_true(claim_stands(tx));
    mvstm_tx_free(tx);
}

static void commit_elsewhere(size_t index, void *tx)
{
    const uint64_t end = claim_end(tx);

    (void)index;
    REQUIRE(mvstm_commit(tx) == MVSTM_OK);
    REQUIRE(os_now_ns() < end);
}

static void handle_that_changes_thread_does_not_wait_for_its_own_claim(void **state)
{
    mvstm_tx *tx = struggle(MVSTM_SNAPSHOT);

    (void)state;
    mvstm_write(tx, &x, 1);
    team_run(1, commit_elsewhere, tx);
    assert_int_equal(claim_end(tx), 0);
    mvstm_tx_free(tx);
}

static int give_up_after_failures(mvstm_tx *tx, void *attempts)
{
    poke(&x, 2);
    mvstm_write(tx, &x, 1);
    /* The deadline passes in the attempt after which it would claim. */
    if (++*(size_t *)attempts == FAILURES)
        sleep_us(2 * (uint64_t)SLOW_ATTEMPT_US);
    return MVSTM_OK;
}

static void call_that_has_given_up_leaves_no_claim_for_the_next(void **state)
{
    const struct timespec deadline = timespec_of(os_now_ns() + SLOW_ATTEMPT_US * NS_PER_US);
    size_t attempts = 0;

    (void)state;
    assert_int_equal(mvstm_atomic_until(0, give_up_after_failures, &attempts, &deadline),
                     MVSTM_TIMEOUT);
    assert_ok(mvstm_begin(mvstm_self(), MVSTM_SNAPSHOT));
    assert_int_equal(claim_end(mvstm_self()), 0);
    mvstm_abort(mvstm_self());
}

static int count_abort(mvstm_tx *tx, void *unused)
{
    (void)unused;
    return mvstm_add(tx, &aborts, 1);
}

static void count_in_a_transaction(void *tx)
{
    assert_ok(mvstm_atomic_on(tx, MVSTM_SNAPSHOT, count_abort, NULL));
}

static int lose_unless_claimed(mvstm_tx *tx, void *attempts)
{
    if (++*(size_t *)attempts > 2 * (size_t)FAILURES)
        return REFUSED;
    if (claim_end(tx) == 0)
        poke(&x, 2);
    mvstm_on_abort(tx, count_in_a_transaction, tx);
    return mvstm_write(tx, &x, 1);
}

static void transactions_of_an_abort_hook_do_not_cost_the_claim(void **state)
{
    mvstm_tx *const handles[] = {mvstm_self(), new_handle()};

    (void)state;
    for (size_t i = 0; i < COUNT_OF(handles); i++) {
        size_t attempts = 0;
        poke(&aborts, 0);
        assert_ok(mvstm_atomic_on(handles[i], MVSTM_SNAPSHOT, lose_unless_claimed, &attempts));
        assert_int_equal(peek(&aborts), attempts - 1);
    }
    mvstm_tx_free(handles[1]);
}

static void lose_every_round(size_t index, void *unused)
{
    mvstm_tx *tx = mvstm_self();

    (void)index;
    (void)unused;
    for (size_t round = 0; round < LOCKSTEP_ROUNDS; round++) {
        REQUIRE(mvstm_begin(tx, MVSTM_SNAPSHOT) == MVSTM_OK);
        REQUIRE(claim_end(tx) < os_now_ns() + 3 * NS_PER_S / 2);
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
        cmocka_unit_test(only_a_commit_that_would_spoil_the_claimant_gives_way),
        cmocka_unit_test(nobody_gives_way_beyond_a_deadline_or_sleeps_in_a_try),
        cmocka_unit_test(handle_that_changes_thread_does_not_wait_for_its_own_claim),
        cmocka_unit_test(call_that_has_given_up_leaves_no_claim_for_the_next),
        cmocka_unit_test(transactions_of_an_abort_hook_do_not_cost_the_claim),
        cmocka_unit_test(claims_that_expire_do_not_lengthen_the_next),
    };

    return RUN_TESTS(tests);
}
