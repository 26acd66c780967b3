/* Threads that come and go, and threads that exit or are cancelled at awkward moments. */
#include <sched.h>
#include <stdatomic.h>

#include "survival/bank.h"

enum {
    SHORT_LIVES = 1000,
    SOAK_SHORT_LIVES = 100000,
    AT_ONCE = 8,
    BLOCKS = 40, /* more actions than fit in a handle */
    FALL_ASLEEP_US = 2000,
};

/* One leaked block of this size shows in the statistics. */
#define BLOCK_BYTES (SPAN_BYTES + 1)

enum ending {
    BY_EXIT,
    BY_CANCELLATION,
    ENDINGS
};

static enum ending ending;
static atomic_bool awaits_cancellation;
static _Atomic unsigned commit_hooks;
static _Atomic unsigned abort_hooks;
static test_cell written;
static test_cell shared_block;
static test_cell never_raised;

static void take_one_step(size_t index, void *unused)
{
    (void)index;
    (void)unused;
    bank_run(bank_step, 1);
}

static void short_lived_threads_leave_nothing_behind(void)
{
    const size_t lives = soaking() ? SOAK_SHORT_LIVES : scaled(SHORT_LIVES) / AT_ONCE * AT_ONCE;

    bank_open();
    const struct view view = view_open(MVSTM_READ_ONLY);
    for (size_t ended = 0; ended < lives; ended += AT_ONCE) {
        team_run(AT_ONCE, take_one_step, NULL);
        REQUIRE_AT_MOST(stats_now().memory_bytes, 4 * HANDLE_BYTES);
    }
    REQUIRE(stats_now().handles == 2 && stats_now().clock == lives + 1);
    REQUIRE_AT_MOST(mvstm_tx_id(mvstm_tx_new()), 3);
    view_close(view);
    await_nothing_retained();
}

static _Noreturn void end_thread(void)
{
    if (ending == BY_EXIT)
        pthread_exit(PTHREAD_CANCELED);
    atomic_store(&awaits_cancellation, true);
    /* Not pause(): ThreadSanitizer goes blind to a thread that is cancelled inside it. */
    for (;;) {
        pthread_testcancel();
        sched_yield();
    }
}

static void ending_hook(void *unused)
{
    (void)unused;
    end_thread();
}

static void count(void *counter)
{
    atomic_fetch_add((_Atomic unsigned *)counter, 1);
}

static int replace_shared_block(mvstm_tx *tx, void *unused)
{
    (void)unused;
    REQUIRE(mvstm_free(tx, cell_read_ptr(tx, &shared_block)) == MVSTM_OK);
    return cell_write_ptr(tx, &shared_block, mvstm_alloc(tx, 1));
}

/* Has every kind of effect. The large blocks go whether it commits or not. */
static void make_a_mess(mvstm_tx *tx)
{
    cell_write(tx, &written, cell_read(tx, &written) + 1);
    replace_shared_block(tx, NULL);
    for (size_t i = 0; i < BLOCKS; i++)
        REQUIRE(mvstm_free(tx, mvstm_alloc(tx, BLOCK_BYTES)) == MVSTM_OK);
    mvstm_on_commit(tx, count, &commit_hooks);
    mvstm_on_abort(tx, count, &abort_hooks);
}

static int end_in_body(mvstm_tx *tx, void *unused)
{
    (void)unused;
    make_a_mess(tx);
    end_thread();
}

/* These two register the hook that ends the thread so that it runs last. */
static int end_in_commit_hook(mvstm_tx *tx, void *unused)
{
    (void)unused;
    make_a_mess(tx);
    return mvstm_on_commit(tx, ending_hook, NULL);
}

static int end_in_abort_hook(mvstm_tx *tx, void *result)
{
    mvstm_on_abort(tx, ending_hook, NULL);
    make_a_mess(tx);
    return result ? *(int *)result : REFUSED;
}

static int end_in_abort_hook_of_retry(mvstm_tx *tx, void *unused)
{
    (void)unused;
    return end_in_abort_hook(tx, &(int){MVSTM_RETRY});
}

static int end_in_nested_body(mvstm_tx *tx, void *unused)
{
    (void)tx;
    return mvstm_atomic(MVSTM_SERIALIZABLE, end_in_body, unused);
}

static int end_in_nested_abort_hook(mvstm_tx *tx, void *unused)
{
    return mvstm_or_else(tx, end_in_abort_hook, end_in_body, unused);
}

static void announce_sleep(void *unused)
{
    (void)unused;
    atomic_store(&awaits_cancellation, true);
}

static int sleep_for_ever(mvstm_tx *tx, void *unused)
{
    mvstm_on_abort(tx, announce_sleep, unused);
    make_a_mess(tx);
    return flag_await(tx, &never_raised);
}

static void *run_as_body(void *body)
{
    mvstm_atomic(MVSTM_SNAPSHOT, *(mvstm_body **)body, NULL);
    return NULL;
}

static void *run_after_begin(void *body)
{
    REQUIRE(mvstm_begin(mvstm_self(), MVSTM_SNAPSHOT) == MVSTM_OK);
    (*(mvstm_body **)body)(mvstm_self(), NULL);
    return NULL;
}

static void *replace_and_exit(void *unused)
{
    REQUIRE(mvstm_atomic(MVSTM_SNAPSHOT, replace_shared_block, unused) == MVSTM_OK);
    return NULL;
}

static void *run_thread(void *(*start)(void *), void *arg, bool cancels)
{
    pthread_t thread;
    void *result = NULL;

    atomic_store(&awaits_cancellation, false);
    REQUIRE(pthread_create(&thread, NULL, start, arg) == 0);
    if (cancels) {
        AWAIT(atomic_load(&awaits_cancellation));
        sleep_us(FALL_ASLEEP_US);
        REQUIRE(pthread_cancel(thread) == 0);
    }
    REQUIRE(pthread_join(thread, &result) == 0);
    return result;
}

/* Ends a thread in each way from `first` on, and requires nothing of it to be left. */
static void end_threads(void *(*start)(void *), mvstm_body *body, enum ending first, bool commits)
{
    unsigned ended = 0;

    run_thread(replace_and_exit, NULL, false);
    for (ending = first; ending < ENDINGS; ending++) {
        REQUIRE(run_thread(start, &body, ending == BY_CANCELLATION) == PTHREAD_CANCELED);
        ended++;
        REQUIRE(stats_now().open_transactions == 0 && stats_now().handles == 0);
        REQUIRE(atomic_load(&commit_hooks) == (commits ? ended : 0));
        REQUIRE(atomic_load(&abort_hooks) == (commits ? 0 : ended));
        mvstm_quiesce();
        /* It gets the same handle, and the block that the other had meant to free. */
        run_thread(replace_and_exit, NULL, false);
    }
    /* One span for the handles, and one for the shared block. */
    await_memory_at_most(2 * SPAN_BYTES);
    REQUIRE(peek(&written) == (commits ? ended : 0));
}

static void thread_that_ends_in_a_transaction_aborts_it(void)
{
    mvstm_check_counts counts;

    end_threads(run_after_begin, end_in_body, BY_EXIT, false);
    mvstm_check_verdict(&counts);
    REQUIRE(counts.misuses == (CHECKING ? ENDINGS : 0));
}

static void thread_that_ends_in_a_body_aborts_it(void)
{
    end_threads(run_as_body, end_in_body, BY_EXIT, false);
}

static void thread_that_ends_in_a_nested_body_aborts_both(void)
{
    end_threads(run_as_body, end_in_nested_body, BY_EXIT, false);
}

static void thread_that_ends_in_a_commit_hook_has_committed(void)
{
    end_threads(run_as_body, end_in_commit_hook, BY_EXIT, true);
}

static void thread_that_ends_in_an_abort_hook_leaks_nothing(void)
{
    end_threads(run_as_body, end_in_abort_hook, BY_EXIT, false);
}

static void thread_that_ends_in_a_nested_abort_hook_leaks_nothing(void)
{
    end_threads(run_as_body, end_in_nested_abort_hook, BY_EXIT, false);
}

static void thread_that_ends_in_the_abort_hook_of_a_retry_leaks_nothing(void)
{
    end_threads(run_as_body, end_in_abort_hook_of_retry, BY_EXIT, false);
}

static void thread_can_be_cancelled_in_its_retry_sleep(void)
{
    end_threads(run_as_body, sleep_for_ever, BY_CANCELLATION, false);
    REQUIRE(mvstm_atomic(MVSTM_SNAPSHOT, flag_raise, &never_raised) == MVSTM_OK);
}

static void *work_with_cancellation_pending(void *finished)
{
    REQUIRE(pthread_cancel(pthread_self()) == 0);
    bank_open();
    const struct view view = view_open(MVSTM_SERIALIZABLE);
    bank_run(bank_step, (size_t)ACCOUNTS * AT_ONCE);
    bank_run(bank_wide_step, 1);
    view_close(view);
    mvstm_quiesce();
    mvstm_check_flush();
    *(bool *)finished = true;
    pthread_testcancel();
    return NULL;
}

static void only_the_retry_sleep_is_a_cancellation_point(void)
{
    bool finished = false;

    REQUIRE(run_thread(work_with_cancellation_pending, &finished, false) == PTHREAD_CANCELED);
    REQUIRE(finished);
    bank_audit();
}

static void step_at_thread_exit(void *unused)
{
    take_one_step(0, unused);
}

static void arm_destructor(size_t index, void *key)
{
    take_one_step(index, NULL);
    REQUIRE(pthread_setspecific(*(pthread_key_t *)key, key) == 0);
}

static void thread_destructor_can_run_a_transaction_after_the_handle_is_gone(void)
{
    pthread_key_t key;

    bank_open();
    /* Made after the library's, so its destructor runs later. */
    REQUIRE(pthread_key_create(&key, step_at_thread_exit) == 0);
    team_run(AT_ONCE, arm_destructor, &key);
    REQUIRE(stats_now().clock == 1 + 2 * AT_ONCE && stats_now().handles == 1);
    bank_audit();
}

int main(int argc, char **argv)
{
    const struct scenario scenarios[] = {
        SCENARIO(short_lived_threads_leave_nothing_behind),
        SCENARIO(thread_that_ends_in_a_transaction_aborts_it),
        SCENARIO(thread_that_ends_in_a_body_aborts_it),
        SCENARIO(thread_that_ends_in_a_nested_body_aborts_both),
        SCENARIO(thread_that_ends_in_a_commit_hook_has_committed),
        SCENARIO(thread_that_ends_in_an_abort_hook_leaks_nothing),
        SCENARIO(thread_that_ends_in_a_nested_abort_hook_leaks_nothing),
        SCENARIO(thread_that_ends_in_the_abort_hook_of_a_retry_leaks_nothing),
        SCENARIO(thread_can_be_cancelled_in_its_retry_sleep),
        SCENARIO(only_the_retry_sleep_is_a_cancellation_point),
        SCENARIO(thread_destructor_can_run_a_transaction_after_the_handle_is_gone),
    };

    (void)argc;
    return scenarios_run(scenarios, COUNT_OF(scenarios), argv);
}
