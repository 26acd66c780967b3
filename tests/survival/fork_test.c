/* fork() from a process that is using the library, with the child going on to use it. */
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <unistd.h>

#include "survival/bank.h"
#include "transaction/commit.h"

enum {
    FORKS = 8,
    WORKERS = 2,
    COMMITS = 1000
};

static test_cell flag;
static test_cell shared_block;
static atomic_bool is_in_place;
static atomic_bool may_go_on;

static void skip_unless_children_can_have_threads(void)
{
    skip_if(UNDER_TSAN, "ThreadSanitizer lets the child of a threaded process make no thread");
    skip_if(is_emulated(),
            "qemu-user 7 aborts when the child of a threaded process makes a thread");
}

/* A leak check would count what the vanished threads had allocated. */
static _Noreturn void end_child(void)
{
    require_valid_verdict();
    if (UNDER_ASAN)
        _exit(EXIT_SUCCESS);
    exit(EXIT_SUCCESS);
}

static void in_child(void (*job)(void))
{
    const pid_t child = child_fork();

    if (child == 0) {
        job();
        end_child();
    }
    REQUIRE(child_wait(child) == EXIT_SUCCESS);
}

static void use_inherited_bank(void)
{
    REQUIRE(stats_now().open_transactions == 0);
    mvstm_quiesce();
    const struct view view = view_open(MVSTM_READ_ONLY);
    bank_run(bank_step, COMMITS);
    view_close(view);
    REQUIRE(stats_now().handles == 1);
}

static void get_busy_and_fork_again(void)
{
    use_inherited_bank();
    struct traffic *traffic = traffic_start(WORKERS);
    await_commits(COMMITS);
    in_child(use_inherited_bank);
    traffic_stop(traffic);
    bank_audit();
}

static void child_and_grandchild_of_a_busy_process_go_on(void)
{
    skip_unless_children_can_have_threads();
    bank_open();
    ledger_open(LEDGER_KEYS);
    struct traffic *traffic = traffic_start(WORKERS);
    for (size_t round = scaled(FORKS); round > 0; round--) {
        await_commits(COMMITS);
        in_child(round % WORKERS ? get_busy_and_fork_again : use_inherited_bank);
    }
    traffic_stop(traffic);
    bank_audit();
}

static void child_keeps_the_snapshots_of_the_thread_that_forked(void)
{
    skip_unless_children_can_have_threads();
    bank_open();
    ledger_open(LEDGER_KEYS);
    const struct view view = view_open(MVSTM_READ_ONLY);
    struct traffic *traffic = traffic_start(WORKERS);

    await_commits(COMMITS);
    const pid_t child = child_fork();
    bank_run(bank_step, COMMITS);
    view_close(view);
    if (child == 0)
        end_child();
    traffic_stop(traffic);
    REQUIRE(child_wait(child) == EXIT_SUCCESS);
}

static int fork_in_body(mvstm_tx *tx, void *child)
{
    cell_write(tx, &flag, 1);
    *(pid_t *)child = child_fork();
    return mvstm_atomic(MVSTM_SNAPSHOT, flag_await, &flag);
}

static void transaction_that_forks_commits_in_both_processes(void)
{
    pid_t child = -1;

    skip_unless_children_can_have_threads();
    REQUIRE(mvstm_atomic(MVSTM_SNAPSHOT, fork_in_body, &child) == MVSTM_OK);
    REQUIRE(peek(&flag) == 1 && stats_now().handles == 1);
    if (child == 0)
        end_child();
    REQUIRE(child_wait(child) == EXIT_SUCCESS);
}

static int replace_shared_block(mvstm_tx *tx, void *unused)
{
    (void)unused;
    mvstm_free(tx, cell_read_ptr(tx, &shared_block));
    return cell_write_ptr(tx, &shared_block, mvstm_alloc(tx, 1));
}

static void replace_once(void)
{
    bank_run(replace_shared_block, 1);
}

static void hold_a_free_open(size_t index, void *unused)
{
    (void)index;
    replace_once();
    REQUIRE(mvstm_begin(mvstm_self(), MVSTM_SNAPSHOT) == MVSTM_OK);
    REQUIRE(replace_shared_block(mvstm_self(), unused) == MVSTM_OK);
    atomic_store(&is_in_place, true);
    AWAIT(atomic_load(&may_go_on));
    REQUIRE(mvstm_commit(mvstm_self()) == MVSTM_OK);
}

static void child_can_free_what_a_vanished_thread_was_freeing(void)
{
    skip_unless_children_can_have_threads();
    struct team *holder = team_start(1, hold_a_free_open, NULL);

    AWAIT(atomic_load(&is_in_place));
    in_child(replace_once);
    atomic_store(&may_go_on, true);
    team_join(holder);
}

static void sleep_on_flag(size_t index, void *unused)
{
    (void)index;
    (void)unused;
    REQUIRE(mvstm_atomic(MVSTM_SNAPSHOT, flag_await, &flag) == MVSTM_OK);
}

static struct team *start_sleeper(void)
{
    const uint64_t aborts = stats_now().aborts;
    struct team *sleeper = team_start(1, sleep_on_flag, NULL);

    AWAIT(stats_now().aborts > aborts);
    return sleeper;
}

static void wake(struct team *sleeper)
{
    REQUIRE(mvstm_atomic(MVSTM_SNAPSHOT, flag_raise, &flag) == MVSTM_OK);
    team_join(sleeper);
}

static void wake_a_new_sleeper(void)
{
    wake(start_sleeper());
}

static void child_can_sleep_on_a_var_that_a_vanished_thread_watched(void)
{
    skip_unless_children_can_have_threads();
    struct team *sleeper = start_sleeper();

    in_child(wake_a_new_sleeper);
    wake(sleeper);
}

static void hold_a_snapshot(size_t index, void *unused)
{
    const struct view view = view_open(MVSTM_READ_ONLY);

    (void)index;
    (void)unused;
    atomic_store(&is_in_place, true);
    AWAIT(atomic_load(&may_go_on));
    view_close(view);
}

static void step_and_idle(void)
{
    bank_run(bank_step, COMMITS);
    await_nothing_retained();
}

static void child_reclaims_what_a_vanished_snapshot_pinned(void)
{
    skip_unless_children_can_have_threads();
    bank_open();
    ledger_open(LEDGER_KEYS);
    struct team *holder = team_start(1, hold_a_snapshot, NULL);

    AWAIT(atomic_load(&is_in_place));
    bank_run(bank_step, COMMITS);
    REQUIRE(stats_now().retained_bytes != 0);
    in_child(step_and_idle);
    atomic_store(&may_go_on, true);
    team_join(holder);
}

static mvstm_tx *drafting;

/* Stops as a commit that is too large for the ring may: sealed, and just short of the clock. */
static void hold_a_sealed_draft(size_t index, void *unused)
{
    static mvstm_var many[RING_ENTRIES];

    (void)index;
    (void)unused;
    drafting = mvstm_self();
    REQUIRE(mvstm_begin(drafting, MVSTM_SNAPSHOT) == MVSTM_OK);
    for (size_t i = 0; i < COUNT_OF(many); i++)
        mvstm_write(drafting, &many[i], 1);
    log_seal(commit_make_room(drafting), COUNT_OF(many),
             stamp_after(clock_newest(), drafting->slot));
    atomic_store(&is_in_place, true);
    AWAIT(atomic_load(&may_go_on));
    mvstm_abort(drafting);
}

/* The slot's next commit gets that stamp, and its helpers would apply the wrong entries. */
static void require_no_draft(void)
{
    REQUIRE(!lender_peek(&drafting->logs.overflow));
}

static void child_drops_the_draft_of_a_vanished_thread(void)
{
    struct team *drafter = team_start(1, hold_a_sealed_draft, NULL);

    AWAIT(atomic_load(&is_in_place));
    REQUIRE(lender_peek(&drafting->logs.overflow));
    in_child(require_no_draft);
    atomic_store(&may_go_on, true);
    team_join(drafter);
}

static void live_briefly(size_t index, void *unused)
{
    (void)index;
    (void)unused;
    mvstm_tx_free(mvstm_tx_new());
    bank_run(ledger_step, 1);
}

static void start_a_brief_thread(void)
{
    team_run(1, live_briefly, NULL);
}

static void start_threads_until_told(size_t index, void *unused)
{
    (void)index;
    while (!atomic_load(&may_go_on))
        team_run(1, live_briefly, unused);
}

static void fork_is_safe_while_threads_and_handles_come_and_go(void)
{
    skip_unless_children_can_have_threads();
    skip_if(UNDER_ASAN,
            "the child would inherit the locks that AddressSanitizer takes for a thread");
    ledger_open(LEDGER_KEYS);
    struct team *team = team_start(WORKERS, start_threads_until_told, NULL);

    for (size_t round = scaled(FORKS); round > 0; round--)
        in_child(start_a_brief_thread);
    atomic_store(&may_go_on, true);
    team_join(team);
}

static void linger(void *unused)
{
    (void)unused;
    atomic_store(&is_in_place, true);
    AWAIT(atomic_load(&may_go_on));
}

static void step_and_linger_at_exit(size_t index, void *key)
{
    (void)index;
    bank_run(ledger_step, 1);
    REQUIRE(pthread_setspecific(*(pthread_key_t *)key, key) == 0);
}

static void require_a_handle_of_its_own(size_t index, void *unused)
{
    mvstm_tx *other = mvstm_tx_new();

    (void)index;
    (void)unused;
    REQUIRE(other && mvstm_self() && mvstm_self() != other);
    REQUIRE(stats_now().handles == 3);
    mvstm_tx_free(other);
    bank_run(ledger_step, 1);
}

static void start_a_thread_on_the_vanished_stack(void)
{
    team_run(1, require_a_handle_of_its_own, NULL);
    REQUIRE(stats_now().handles == 1);
}

/* glibc leaves such a thread's remaining keys set, for the next thread that gets its stack. */
static void child_does_not_inherit_the_handle_of_a_thread_that_was_exiting(void)
{
    pthread_key_t earlier_key;

    skip_unless_children_can_have_threads();
    REQUIRE(pthread_key_create(&earlier_key, linger) == 0);
    ledger_open(LEDGER_KEYS);
    struct team *exiting = team_start(1, step_and_linger_at_exit, &earlier_key);

    AWAIT(atomic_load(&is_in_place));
    in_child(start_a_thread_on_the_vanished_stack);
    atomic_store(&may_go_on, true);
    team_join(exiting);
}

int main(int argc, char **argv)
{
    const struct scenario scenarios[] = {
        SCENARIO(child_and_grandchild_of_a_busy_process_go_on),
        SCENARIO(child_keeps_the_snapshots_of_the_thread_that_forked),
        SCENARIO(transaction_that_forks_commits_in_both_processes),
        SCENARIO(child_can_free_what_a_vanished_thread_was_freeing),
        SCENARIO(child_can_sleep_on_a_var_that_a_vanished_thread_watched),
        SCENARIO(child_reclaims_what_a_vanished_snapshot_pinned),
        SCENARIO(child_drops_the_draft_of_a_vanished_thread),
        SCENARIO(fork_is_safe_while_threads_and_handles_come_and_go),
        SCENARIO(child_does_not_inherit_the_handle_of_a_thread_that_was_exiting),
    };

    (void)argc;
    return scenarios_run(scenarios, COUNT_OF(scenarios), argv);
}
