/* The end of the process, and the manners of the library's background threads. */
#include <dirent.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "runtime/round.h"
#include "survival/bank.h"

enum {
    EXITS = 8,
    WORKERS = 2,
    COMMITS = 2000,
    OWN_STATUS = 42,
    HEXADECIMAL = 16
};

#define THREAD_PREFIX "mvstm-"

static test_cell never_raised;
/* Global, so that a leak checker sees that they were not lost. */
static struct traffic *volatile traffic;
static struct team *volatile bystanders;

static void *use_a_handle(void *is_done)
{
    mvstm_tx_free(mvstm_tx_new());
    atomic_store((_Atomic bool *)is_done, true);
    return NULL;
}

/* Detached, as the process may exit at any time, and a thread not yet joined would be a leak. */
static void run_detached_thread(void)
{
    static _Atomic bool is_done;
    pthread_attr_t detached;
    pthread_t thread;

    atomic_store(&is_done, false);
    REQUIRE(pthread_attr_init(&detached) == 0);
    REQUIRE(pthread_attr_setdetachstate(&detached, PTHREAD_CREATE_DETACHED) == 0);
    REQUIRE(pthread_create(&thread, &detached, use_a_handle, (void *)&is_done) == 0);
    pthread_attr_destroy(&detached);
    AWAIT(atomic_load(&is_done));
}

static void stand_by(size_t index, void *unused)
{
    (void)unused;
    if (index == 0)
        mvstm_atomic(MVSTM_SNAPSHOT, flag_await, &never_raised);
    for (;;)
        run_detached_thread();
}

static void exit_is_clean_while_threads_still_run(void)
{
    for (size_t round = scaled(EXITS); round > 0; round--) {
        const pid_t child = child_fork();
        if (child == 0) {
            bank_open();
            ledger_open(LEDGER_KEYS);
            view_open(MVSTM_READ_ONLY);
            traffic = traffic_start(WORKERS);
            bystanders = team_start(2, stand_by, NULL);
            await_commits(COMMITS);
            exit(OWN_STATUS);
        }
        REQUIRE(child_wait(child) == OWN_STATUS);
    }
}

static int exit_in_body(mvstm_tx *tx, void *rng)
{
    bank_step(tx, rng);
    exit(EXIT_SUCCESS);
}

static void exit_is_clean_inside_a_body(void)
{
    bank_open();
    bank_run(exit_in_body, 1);
    abort();
}

static bool works_at_exit;

/* Runs after the library's own destructors, which have no priority. */
__attribute__((destructor(200))) static void work_in_late_destructor(void)
{
    if (!works_at_exit)
        return;
    const struct view view = view_open(MVSTM_READ_ONLY);
    bank_run(bank_step, COMMITS);
    view_close(view);
    _exit(EXIT_SUCCESS);
}

static void library_works_in_a_destructor_that_runs_after_its_own(void)
{
    bank_open();
    ledger_open(LEDGER_KEYS);
    works_at_exit = true;
    exit(EXIT_FAILURE);
}

static void *outlive_main(void *unused)
{
    bank_run(bank_step, COMMITS);
    return unused;
}

static _Noreturn void leave_the_process_to_a_worker(void)
{
    pthread_t worker;

    skip_if(UNDER_TSAN, "ThreadSanitizer's own thread keeps such a process alive");
    REQUIRE(pthread_create(&worker, NULL, outlive_main, NULL) == 0);
    REQUIRE(pthread_detach(worker) == 0);
    pthread_exit(NULL);
}

static void process_ends_after_main_calls_pthread_exit(void)
{
    bank_open();
    ledger_open(LEDGER_KEYS);
    leave_the_process_to_a_worker();
}

static void process_ends_after_pthread_exit_with_a_handle_never_freed(void)
{
    skip_if(is_emulated(), "qemu-user answers for /proc/self/exe, and has a thread of its own");
    bank_open();
    REQUIRE(mvstm_tx_new() != NULL);
    leave_the_process_to_a_worker();
}

static void process_ends_after_pthread_exit_with_a_snapshot_of_a_removed_key(void)
{
    skip_if(is_emulated(), "qemu-user answers for /proc/self/exe, and has a thread of its own");
    static mvstm_map *map;
    mvstm_tx *reader = mvstm_tx_new();
    mvstm_tx *tx = mvstm_self();

    bank_open();
    map = mvstm_map_new();
    REQUIRE(mvstm_begin(tx, MVSTM_SNAPSHOT) == MVSTM_OK);
    REQUIRE(mvstm_map_put(tx, map, "key", 3, 1) == MVSTM_OK && mvstm_commit(tx) == MVSTM_OK);
    REQUIRE(mvstm_begin(reader, MVSTM_READ_ONLY) == MVSTM_OK);
    REQUIRE(mvstm_begin(tx, MVSTM_SNAPSHOT) == MVSTM_OK);
    REQUIRE(mvstm_map_remove(tx, map, "key", 3) == MVSTM_OK && mvstm_commit(tx) == MVSTM_OK);
    leave_the_process_to_a_worker();
}

static bool endless_chore(mvstm_tx *janitor)
{
    (void)janitor;
    return true;
}

static void process_ends_after_pthread_exit_while_the_janitor_has_work(void)
{
    skip_if(is_emulated(), "qemu-user answers for /proc/self/exe, and has a thread of its own");
    janitor_set_chore(endless_chore);
    bank_open();
    leave_the_process_to_a_worker();
}

/* False if the thread is not the library's, or has ended. */
static bool read_blocked_signals(const char *task, uint64_t *blocked)
{
    char line[BUFSIZ];
    bool is_ours = false;
    bool found = false;

    snprintf(line, sizeof line, "/proc/self/task/%s/status", task);
    FILE *status = fopen(line, "re");
    while (status && !found && fgets(line, sizeof line, status)) {
        is_ours |= strstr(line, "Name:\t" THREAD_PREFIX) == line;
        found = is_ours && strstr(line, "SigBlk:") == line;
    }
    if (found)
        *blocked = strtoull(line + strlen("SigBlk:"), NULL, HEXADECIMAL);
    if (status)
        fclose(status);
    return found;
}

static uint64_t signals_that_a_full_mask_blocks(void)
{
    char name[sizeof "-2147483648"];
    sigset_t all;
    sigset_t before;
    uint64_t blocked = 0;

    sigfillset(&all);
    snprintf(name, sizeof name, "%d", (int)gettid());
    REQUIRE(pthread_setname_np(pthread_self(), THREAD_PREFIX "sample") == 0);
    REQUIRE(pthread_sigmask(SIG_SETMASK, &all, &before) == 0);
    REQUIRE(read_blocked_signals(name, &blocked));
    REQUIRE(pthread_sigmask(SIG_SETMASK, &before, NULL) == 0);
    REQUIRE(pthread_setname_np(pthread_self(), "main") == 0);
    return blocked;
}

/* Counts the library's threads, and requires each to block these signals. */
static unsigned count_background_threads(uint64_t signals)
{
    DIR *tasks = opendir("/proc/self/task");
    unsigned count = 0;
    uint64_t blocked;

    REQUIRE(tasks != NULL);
    for (const struct dirent *task; (task = readdir(tasks));) {
        if (read_blocked_signals(task->d_name, &blocked)) {
            REQUIRE((blocked & signals) == signals);
            count++;
        }
    }
    closedir(tasks);
    return count;
}

static void background_threads_block_all_signals(void)
{
    /* The checker has a thread, except in a child under ThreadSanitizer. */
    const unsigned threads = CHECKING && !UNDER_TSAN ? 2 : 1;
    const uint64_t signals = signals_that_a_full_mask_blocks();
    sigset_t mask;

    REQUIRE(signals & UINT64_C(1) << (SIGTERM - 1));
    bank_open();
    ledger_open(LEDGER_KEYS);
    AWAIT(bank_audit() != 0 && count_background_threads(signals) >= threads);
    REQUIRE(pthread_sigmask(SIG_SETMASK, NULL, &mask) == 0);
    REQUIRE(!sigismember(&mask, SIGTERM));
}

static void background_threads_end_when_no_handle_is_left(void)
{
    mvstm_tx *tx = mvstm_tx_new();

    AWAIT(count_background_threads(0) != 0);
    mvstm_tx_free(tx);
    AWAIT(count_background_threads(0) == 0);
    bank_open();
    AWAIT(count_background_threads(0) != 0);
}

int main(int argc, char **argv)
{
    const struct scenario scenarios[] = {
        SCENARIO(exit_is_clean_while_threads_still_run),
        SCENARIO(exit_is_clean_inside_a_body),
        SCENARIO(library_works_in_a_destructor_that_runs_after_its_own),
        SCENARIO(process_ends_after_main_calls_pthread_exit),
        SCENARIO(process_ends_after_pthread_exit_with_a_handle_never_freed),
        SCENARIO(process_ends_after_pthread_exit_with_a_snapshot_of_a_removed_key),
        SCENARIO(process_ends_after_pthread_exit_while_the_janitor_has_work),
        SCENARIO(background_threads_block_all_signals),
        SCENARIO(background_threads_end_when_no_handle_is_left),
    };

    (void)argc;
    return scenarios_run(scenarios, COUNT_OF(scenarios), argv);
}
