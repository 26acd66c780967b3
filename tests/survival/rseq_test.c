/* Whether a thread has restartable sequences is its own affair, and no commit is lost either way.
 */
#include <signal.h>
#include <stdatomic.h>

#include "support/rseq.h"
#include "survival/bank.h"

enum {
    THREADS = 4,
    HANDLES = 2 * THREADS,
    VARS = 8,
    COMMITS = 40000,
    INTERRUPT_US = 20
};

/* Every commit adds 1 to each. */
static test_cell vars[VARS];
static _Atomic(mvstm_tx *) spare_handles[HANDLES];
static atomic_uint finished;

struct plan {
    size_t threads_without;
    bool shares_handles;
};

static int bump_all(mvstm_tx *tx, void *unused)
{
    const mvstm_word count = cell_read(tx, &vars[0]);

    (void)unused;
    for (size_t i = 0; i < VARS; i++) {
        REQUIRE(cell_read(tx, &vars[i]) == count);
        cell_write(tx, &vars[i], count + 1);
    }
    return MVSTM_OK;
}

static void work(size_t index, void *arg)
{
    const struct plan *plan = arg;
    mvstm_tx *tx = new_handle();

    if (index < plan->threads_without)
        give_up_rseq();
    for (size_t i = 0; i < scaled(COMMITS); i++) {
        REQUIRE(mvstm_atomic_on(tx, MVSTM_SNAPSHOT, bump_all, NULL) == MVSTM_OK);
        if (plan->shares_handles)
            tx = atomic_exchange(&spare_handles[i % HANDLES], tx);
    }
    mvstm_tx_free(tx);
    atomic_fetch_add(&finished, 1);
    AWAIT(atomic_load(&finished) > THREADS);
}

/* Long enough for the others to lose patience. */
static void dawdle(int number)
{
    (void)number;
    sleep_us(INTERRUPT_US);
}

static void run_plan(struct plan plan)
{
    REQUIRE(sigaction(SIGUSR1, &(struct sigaction){.sa_handler = dawdle}, NULL) == 0);
    for (size_t i = 0; i < HANDLES; i++)
        atomic_store(&spare_handles[i], new_handle());
    struct team *team = team_start(THREADS, work, &plan);
    for (size_t i = 0; atomic_load(&finished) < THREADS; i++) {
        sleep_us(INTERRUPT_US);
        REQUIRE(pthread_kill(team_thread(team, i % THREADS), SIGUSR1) == 0);
    }
    atomic_fetch_add(&finished, 1);
    team_join(team);
    for (size_t i = 0; i < VARS; i++)
        REQUIRE(peek(&vars[i]) == THREADS * scaled(COMMITS));
}

static void no_commit_is_lost_once_the_host_has_taken_rseq_away(void)
{
    give_up_rseq();
    run_plan((struct plan){THREADS, false});
}

static void threads_with_and_without_rseq_commit_side_by_side(void)
{
    run_plan((struct plan){THREADS / 2, false});
}

static void handles_move_between_threads_with_and_without_rseq(void)
{
    run_plan((struct plan){THREADS / 2, true});
}

static void give_up(size_t index, void *unused)
{
    (void)index;
    (void)unused;
    give_up_rseq();
}

static void each_thread_has_its_own_answer_on_lock_freedom(void)
{
    const int before_any_handle = mvstm_plain_is_lock_free();

    skip_if(!before_any_handle, "this host has no restartable sequences");
    poke(&vars[0], 1);
    team_run(1, give_up, NULL);
    REQUIRE(before_any_handle == 1 && mvstm_plain_is_lock_free() == 1);
}

int main(int argc, char **argv)
{
    const struct scenario scenarios[] = {
        SCENARIO(no_commit_is_lost_once_the_host_has_taken_rseq_away),
        SCENARIO(threads_with_and_without_rseq_commit_side_by_side),
        SCENARIO(handles_move_between_threads_with_and_without_rseq),
        SCENARIO(each_thread_has_its_own_answer_on_lock_freedom),
    };

    (void)argc;
    return scenarios_run(scenarios, COUNT_OF(scenarios), argv);
}
