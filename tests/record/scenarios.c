/* Small programs for process_test.sh, which judges what they print and return. A comment "at: NAME"
 * marks a line that a report must point to. */
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "support/support.h"

static mvstm_var alice = MVSTM_VAR_INIT(1);
static mvstm_var bob = MVSTM_VAR_INIT(1);
static _Atomic size_t transfers;

static int transfer(mvstm_tx *tx, void *unused)
{
    (void)unused;
    mvstm_write(tx, &alice, mvstm_read(tx, &alice) - 1);
    return mvstm_write(tx, &bob, mvstm_read(tx, &bob) + 1);
}

static void transfer_often(size_t index, void *count)
{
    (void)index;
    for (uintptr_t i = 0; i < (uintptr_t)count; i++, transfers++)
        REQUIRE(mvstm_atomic(MVSTM_SNAPSHOT, transfer, NULL) == MVSTM_OK);
}

static void correct(void)
{
    team_run(4, transfer_often, (void *)5000);
}

static void skew(void)
{
    mvstm_tx *first = mvstm_tx_new();
    mvstm_tx *second = mvstm_tx_new();

    mvstm_check_name(&alice, "alice");
    mvstm_check_name(&bob, "bob");
    mvstm_begin(first, MVSTM_SNAPSHOT);
    mvstm_begin(second, MVSTM_SNAPSHOT);
    if (mvstm_read(first, &bob))       /* at: skew */
        mvstm_write(first, &alice, 0); /* at: skew */
    if (mvstm_read(second, &alice))    /* at: skew */
        mvstm_write(second, &bob, 0);  /* at: skew */
    REQUIRE(mvstm_commit(first) == MVSTM_OK && mvstm_commit(second) == MVSTM_OK);
    mvstm_tx_free(first);
    mvstm_tx_free(second);
}

/* The block waits in quarantine until the process ends, and is inspected then. */
static void stale_pointer(void)
{
    mvstm_tx *tx = mvstm_self();

    mvstm_begin(tx, MVSTM_SNAPSHOT);

    long *block = mvstm_alloc(tx, 4 * sizeof *block); /* at: stale_pointer */
    block[2] = 7;
    mvstm_write_ptr(tx, &alice, block);
    mvstm_commit(tx);
    mvstm_begin(tx, MVSTM_SNAPSHOT);
    mvstm_free(tx, block); /* at: stale_pointer */
    mvstm_write(tx, &alice, 0);
    mvstm_commit(tx);
    mvstm_quiesce();
    REQUIRE(block[2] != 7);
    mvstm_begin(tx, MVSTM_SNAPSHOT);
    for (int i = 0; i < 5000; i++)
        REQUIRE(mvstm_alloc(tx, 4 * sizeof *block) != block);
    mvstm_commit(tx);
    block[2] = 8;
}

static void contend(void)
{
    mvstm_tx *loser = mvstm_tx_new();

    mvstm_check_name(&alice, "alice");
    mvstm_begin(loser, MVSTM_SNAPSHOT);
    mvstm_write(loser, &alice, 1); /* at: contend */
    transfer_often(0, (void *)1);
    REQUIRE(mvstm_commit(loser) == MVSTM_CONFLICT);
    mvstm_tx_free(loser);
}

static void skew_between_keys(void)
{
    static const char long_key[] = "a key that is too long for a report to show the whole of it";
    mvstm_map *map = mvstm_map_new();
    mvstm_omap *omap = mvstm_omap_new();
    mvstm_tx *first = mvstm_self();
    mvstm_tx *second = mvstm_tx_new();

    mvstm_begin(first, MVSTM_SNAPSHOT);
    mvstm_omap_put(first, omap, long_key, strlen(long_key), 1);
    mvstm_commit(first);
    mvstm_begin(first, MVSTM_SNAPSHOT);
    mvstm_begin(second, MVSTM_SNAPSHOT);
    mvstm_map_get(first, map, "a\0z", 3, NULL);
    mvstm_omap_get(second, omap, long_key, strlen(long_key), NULL);
    mvstm_omap_put(first, omap, long_key, strlen(long_key), 0);
    mvstm_map_put(second, map, "a\0z", 3, 1);
    REQUIRE(mvstm_commit(first) == MVSTM_OK && mvstm_commit(second) == MVSTM_OK);
    mvstm_tx_free(second);
    mvstm_omap_free(omap);
    mvstm_map_free(map);
}

static void long_overlap(void)
{
    mvstm_tx *slow = mvstm_tx_new();
    static mvstm_var note;

    mvstm_begin(slow, MVSTM_SNAPSHOT);
    transfer_often(0, (void *)1000);
    mvstm_write(slow, &note, mvstm_read(slow, &alice));
    REQUIRE(mvstm_commit(slow) == MVSTM_OK);
    mvstm_tx_free(slow);
}

static void outside_store(void)
{
    transfer_often(0, (void *)1);
    alice.mvstm__value = 99;
    mvstm_begin(mvstm_self(), MVSTM_READ_ONLY);
    mvstm_read(mvstm_self(), &alice); /* at: outside_store */
    mvstm_commit(mvstm_self());
    puts("output is not lost");
}

static void violation_in_exit_handler(void)
{
    atexit(outside_store);
}

static void violation_then_pause(void)
{
    outside_store();
    pause();
}

static void misuse(void)
{
    REQUIRE(mvstm_commit(mvstm_self()) == MVSTM_EINVAL); /* at: misuse */
}

static void begin_only(size_t index, void *unused)
{
    (void)index;
    (void)unused;
    mvstm_begin(mvstm_self(), MVSTM_SNAPSHOT); /* at: left_open */
}

static void left_open(void)
{
    team_run(1, begin_only, NULL);
}

static void left_open_by_main(void)
{
    begin_only(0, NULL);
}

static void exit_with_seven(const mvstm_check_report *report, void *unused)
{
    (void)unused;
    exit(report->is_violation && mvstm_check_verdict(NULL) == MVSTM_CHECK_VIOLATED ? 7 : 8);
}

static void handler_exits(void)
{
    mvstm_check_set_handler(exit_with_seven, NULL);
    violation_then_pause();
}

static void exit_with_threads_running(void)
{
    static struct team *volatile team;

    team = team_start(4, transfer_often, (void *)UINTPTR_MAX);
    AWAIT(transfers > 5000);
    REQUIRE(team);
}

static void main_thread_exits_first(void)
{
    outside_store();
    pthread_exit(NULL);
}

/* Gives the child's exit status. */
static int in_child(void (*scenario)(void))
{
    const pid_t child = fork();
    int status;

    REQUIRE(child >= 0);
    if (child == 0) {
        scenario();
        exit(EXIT_SUCCESS);
    }
    REQUIRE(waitpid(child, &status, 0) == child && WIFEXITED(status));
    return WEXITSTATUS(status);
}

static void transfer_and_be_valid(void)
{
    mvstm_check_counts counts;

    transfer_often(0, (void *)3000);
    REQUIRE(mvstm_check_verdict(&counts) == MVSTM_CHECK_VALID && counts.commits == 3000);
}

static void fork_again(void)
{
    transfer_and_be_valid();
    REQUIRE(in_child(transfer_and_be_valid) == EXIT_SUCCESS);
}

static void fork_twice_while_busy(void)
{
    exit_with_threads_running();
    for (int i = 0; i < 5; i++)
        REQUIRE(in_child(fork_again) == EXIT_SUCCESS);
}

static void violation_in_child(void)
{
    correct();
    REQUIRE(in_child(outside_store) == EXIT_FAILURE);
}

static void short_lived_threads(void)
{
    const size_t rounds = soaking() ? 12500 : 100;
    mvstm_check_counts counts;

    for (size_t i = 0; i < rounds; i++)
        team_run(8, transfer_often, (void *)1);
    REQUIRE(mvstm_check_verdict(&counts) == MVSTM_CHECK_VALID && counts.commits == 8 * rounds);
}

/* The signal would end the process if any thread of the library could take it. */
static void signal_waits_for_the_program(void)
{
    sigset_t set;
    int taken;

    transfer_often(0, (void *)10000);
    sigemptyset(&set);
    sigaddset(&set, SIGUSR1);
    pthread_sigmask(SIG_BLOCK, &set, NULL);
    kill(getpid(), SIGUSR1);
    sleep_us(10000);
    REQUIRE(sigwait(&set, &taken) == 0);
}

/* The thread retires in the pause, and must come back to report with no flush. */
static void violation_after_idling(void)
{
    transfer_often(0, (void *)1);
    sleep_us(500000);
    violation_then_pause();
}

int main(int argc, char **argv)
{
    static const struct {
        const char *name;
        void (*run)(void);
    } scenarios[] = {
        {"correct", correct},
        {"skew", skew},
        {"stale_pointer", stale_pointer},
        {"contend", contend},
        {"outside_store", outside_store},
        {"violation_in_exit_handler", violation_in_exit_handler},
        {"violation_then_pause", violation_then_pause},
        {"violation_after_idling", violation_after_idling},
        {"violation_in_child", violation_in_child},
        {"misuse", misuse},
        {"left_open", left_open},
        {"left_open_by_main", left_open_by_main},
        {"long_overlap", long_overlap},
        {"skew_between_keys", skew_between_keys},
        {"handler_exits", handler_exits},
        {"exit_with_threads_running", exit_with_threads_running},
        {"main_thread_exits_first", main_thread_exits_first},
        {"fork_twice_while_busy", fork_twice_while_busy},
        {"short_lived_threads", short_lived_threads},
        {"signal_waits_for_the_program", signal_waits_for_the_program},
    };

    guard_against_hangs();
    for (size_t i = 0; argc == 2 && i < COUNT_OF(scenarios); i++) {
        if (strcmp(argv[1], scenarios[i].name) == 0) {
            scenarios[i].run();
            return EXIT_SUCCESS;
        }
    }
    fputs("no such scenario\n", stderr);
    return EXIT_FAILURE;
}
