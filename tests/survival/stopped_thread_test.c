/*
 * A thread that is stopped inside a library call holds up nobody, and pins one snapshot's worth.
 * Checking mode makes no such promise, so this is built against the release library only.
 */
#include <errno.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/mman.h>
#include <unistd.h>

#include "runtime/round.h"
#include "support/rseq.h"
#include "survival/bank.h"

enum {
    SHORT_STOPS = 96,
    SHORT_STOP_COMMITS = 3000,
    LONG_STOPS = 2,
    LONG_STOP_COMMITS = 1000000,
    LONGEST_RUN_US = 200,
    SEVERAL_ROUNDS_US = 100000, /* of the janitor */
    POLL_US = 50
};

/* Its snapshot, the commit that it may be helping, and the garbage that it may be sweeping. */
#define MOST_RETAINED (3 * SNAPSHOT_BYTES)
#define MOST_MEMORY (MOST_RETAINED + 4 * HANDLE_BYTES)

static mvstm_body *usual_step = bank_step;
static _Atomic unsigned stopped_threads;
static atomic_bool may_resume;

static void skip_unless_lock_free(void)
{
    skip_if(!cells_are_lock_free(), "writers of plain memory wait for each other on this host");
}

static void stay_stopped(void)
{
    const int saved_errno = errno;

    atomic_fetch_add(&stopped_threads, 1);
    while (!atomic_load(&may_resume))
        sleep_us(POLL_US);
    atomic_fetch_sub(&stopped_threads, 1);
    errno = saved_errno;
}

static void resume_all(void)
{
    atomic_store(&may_resume, true);
    AWAIT(atomic_load(&stopped_threads) == 0);
    atomic_store(&may_resume, false);
}

static void commit_in_bounded_memory(size_t commits)
{
    /* The containers add about as much again to a snapshot. */
    const uint64_t shares = ledger_is_open() ? 2 : 1;

    REQUIRE_AT_MOST(bank_run(usual_step, commits), shares * MOST_MEMORY);
    REQUIRE_AT_MOST(stats_now().retained_bytes, shares * MOST_RETAINED);
    bank_audit();
}

static _Atomic(pthread_t) victim;
static atomic_bool victim_may_end;

static void on_stop_signal(int number)
{
    (void)number;
    stay_stopped();
}

/* Spends nearly all of its time inside the library, on as many paths as it can. */
static void work_as_victim(size_t index, void *unused)
{
    enum {
        STEPS = 1000
    };

    (void)index;
    (void)unused;
    REQUIRE(mvstm_self() != NULL);
    atomic_store(&victim, pthread_self());
    while (!atomic_load(&victim_may_end)) {
        bank_run(usual_step, STEPS);
        bank_run(bank_wide_step, 1);
        bank_audit();
    }
}

static void stop_by_signal(size_t stops, size_t commits)
{
    struct rng rng = rng_new(0);
    size_t stops_in_transaction = 0;

    skip_unless_lock_free();
    bank_open();
    REQUIRE(sigaction(SIGUSR1, &(struct sigaction){.sa_handler = on_stop_signal}, NULL) == 0);
    struct team *team = team_start(1, work_as_victim, NULL);
    AWAIT(atomic_load(&victim) != 0);
    while (stops_in_transaction < stops) {
        await_commits(1);
        sleep_us(rng_below(&rng, LONGEST_RUN_US));
        REQUIRE(pthread_kill(atomic_load(&victim), SIGUSR1) == 0);
        AWAIT(atomic_load(&stopped_threads) == 1);
        stops_in_transaction += stats_now().open_transactions;
        commit_in_bounded_memory(commits);
        resume_all();
    }
    atomic_store(&victim_may_end, true);
    team_join(team);
    await_nothing_retained();
}

static void others_go_on_wherever_a_signal_stops_a_thread(void)
{
    stop_by_signal(scaled(SHORT_STOPS), SHORT_STOP_COMMITS);
}

static void millions_of_commits_pass_a_stopped_thread_in_bounded_memory(void)
{
    stop_by_signal(LONG_STOPS, scaled(LONG_STOP_COMMITS));
}

/*
 * A trap is a var on a read-only page. It stops the first thread that stores to it, which is in the
 * middle of applying a commit. The owner applies its writes first to last, and a helper last to
 * first.
 */
static test_cell *first_trap;
static test_cell *last_trap;
static size_t page_bytes;

static void on_trap(int number, siginfo_t *fault, void *context)
{
    (void)number;
    (void)context;
    test_cell *trap =
        (uintptr_t)fault->si_addr - (uintptr_t)first_trap < page_bytes ? first_trap : last_trap;

    REQUIRE((uintptr_t)fault->si_addr - (uintptr_t)trap < page_bytes);
    REQUIRE(mprotect(trap, page_bytes, PROT_READ | PROT_WRITE) == 0);
    stay_stopped();
}

static test_cell *trap_new(int protection)
{
    void *page = mmap(NULL, page_bytes, protection, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

    REQUIRE(page != MAP_FAILED);
    return page;
}

static void make_traps(int last_protection)
{
    const struct sigaction action = {.sa_sigaction = on_trap, .sa_flags = SA_SIGINFO};

    bank_open();
    page_bytes = (size_t)sysconf(_SC_PAGESIZE);
    first_trap = trap_new(PROT_READ);
    last_trap = trap_new(last_protection);
    REQUIRE(sigaction(SIGSEGV, &action, NULL) == 0);
}

static atomic_bool janitor_is_held;
static atomic_bool janitor_may_go;

static bool hold_janitor(mvstm_tx *janitor)
{
    (void)janitor;
    atomic_store(&janitor_is_held, true);
    while (!atomic_load(&janitor_may_go))
        sleep_us(POLL_US);
    return false;
}

/* The janitor must not be the one to help, as it takes no signal. Nothing may depend on it. */
static void set_traps(int last_protection)
{
    skip_unless_lock_free();
    make_traps(last_protection);
    janitor_set_chore(hold_janitor);
    AWAIT(atomic_load(&janitor_is_held));
}

static int step_between_traps(mvstm_tx *tx, void *rng)
{
    enum {
        STEPS = 50 /* enough to write and to free some blocks */
    };

    cell_write(tx, first_trap, 1);
    for (size_t i = 0; i < STEPS; i++)
        bank_step(tx, rng);
    return cell_write(tx, last_trap, 1);
}

static int bump_traps(mvstm_tx *tx, void *unused)
{
    (void)unused;
    cell_add(tx, first_trap, 1);
    return cell_add(tx, last_trap, 1);
}

static void commit_once(size_t index, void *body)
{
    (void)index;
    bank_run(*(mvstm_body **)body, 1);
}

static struct team *start_and_trap(mvstm_body **body)
{
    const unsigned before = atomic_load(&stopped_threads);
    struct team *team = team_start(1, commit_once, body);

    AWAIT(atomic_load(&stopped_threads) == before + 1);
    return team;
}

static void pass_the_trapped_commit_by(void)
{
    REQUIRE(peek(first_trap) == 1 && peek(last_trap) == 1);
    bank_audit();
    bank_run(bump_traps, 1);
    REQUIRE(stats_now().helps == 1);
    commit_in_bounded_memory(scaled(LONG_STOP_COMMITS));
}

static void require_no_late_store(void)
{
    REQUIRE(peek(first_trap) == 2 && peek(last_trap) == 2);
    bank_audit();
    atomic_store(&janitor_may_go, true);
    await_nothing_retained();
}

static void others_finish_the_commit_of_a_stopped_owner(void)
{
    mvstm_body *owners_body = step_between_traps;

    set_traps(PROT_READ | PROT_WRITE);
    struct team *owner = start_and_trap(&owners_body);
    pass_the_trapped_commit_by();
    resume_all();
    team_join(owner);
    require_no_late_store();
}

static void others_go_on_past_a_stopped_helper(void)
{
    mvstm_body *owners_body = step_between_traps;
    mvstm_body *helpers_body = bank_step;

    set_traps(PROT_READ);
    struct team *owner = start_and_trap(&owners_body);
    struct team *helper = start_and_trap(&helpers_body);
    pass_the_trapped_commit_by();
    resume_all();
    team_join(owner);
    team_join(helper);
    require_no_late_store();
}

static int step_without_rseq(mvstm_tx *tx, void *rng)
{
    give_up_rseq();
    return step_between_traps(tx, rng);
}

static int bump_without_rseq(mvstm_tx *tx, void *unused)
{
    give_up_rseq();
    return bump_traps(tx, unused);
}

/* Its store is made when it resumes. A var's then fails, and for a plain word writers have waited.
 */
static void owner_without_rseq_makes_no_late_store_and_stops_no_reader(void)
{
    mvstm_body *owners_body = step_without_rseq;
    mvstm_body *writers_body = bump_traps;

    skip_if(UNDER_TSAN && CELLS_ARE_PLAIN, "the owner would stop in a lock of ThreadSanitizer's");
    make_traps(PROT_READ | PROT_WRITE);
    struct team *owner = start_and_trap(&owners_body);
    const uint64_t clock = stats_now().clock;
    struct team *writer = team_start(1, commit_once, &writers_body);
    if (CELLS_ARE_PLAIN)
        sleep_us(SEVERAL_ROUNDS_US);
    else
        AWAIT(stats_now().clock > clock);
    REQUIRE(peek(last_trap) == (CELLS_ARE_PLAIN ? 1 : 2));
    bank_audit();
    resume_all();
    team_join(owner);
    team_join(writer);
    require_no_late_store();
}

static void writer_without_rseq_gets_past_a_stopped_owner(void)
{
    mvstm_body *owners_body = step_between_traps;
    mvstm_body *writers_body = bump_without_rseq;

    skip_unless_lock_free();
    make_traps(PROT_READ | PROT_WRITE);
    struct team *owner = start_and_trap(&owners_body);
    team_run(1, commit_once, &writers_body);
    resume_all();
    team_join(owner);
    require_no_late_store();
}

static void fork_past_a_stopped_owner(mvstm_body *owners_body)
{
    skip_if(UNDER_TSAN || is_emulated(), "the child could make no thread");
    make_traps(PROT_READ | PROT_WRITE);
    struct team *owner = start_and_trap(&owners_body);
    const pid_t child = child_fork();

    if (child != 0) {
        resume_all();
        team_join(owner);
    }
    bank_run(bump_traps, 1);
    require_no_late_store();
    if (child == 0)
        _exit(EXIT_SUCCESS);
    REQUIRE(child_wait(child) == EXIT_SUCCESS);
}

static void child_finishes_the_commit_of_a_vanished_owner(void)
{
    fork_past_a_stopped_owner(step_between_traps);
}

static void child_finishes_the_commit_of_a_vanished_owner_without_rseq(void)
{
    fork_past_a_stopped_owner(step_without_rseq);
}

static void others_go_on_past_a_thread_stopped_in_a_container(void)
{
    ledger_open(LEDGER_KEYS);
    usual_step = ledger_step;
    stop_by_signal(scaled(SHORT_STOPS) / 4, 2 * LEDGER_KEYS);
}

int main(int argc, char **argv)
{
    const struct scenario scenarios[] = {
        SCENARIO(others_go_on_wherever_a_signal_stops_a_thread),
        SCENARIO(millions_of_commits_pass_a_stopped_thread_in_bounded_memory),
        SCENARIO(others_finish_the_commit_of_a_stopped_owner),
        SCENARIO(others_go_on_past_a_stopped_helper),
        SCENARIO(owner_without_rseq_makes_no_late_store_and_stops_no_reader),
        SCENARIO(writer_without_rseq_gets_past_a_stopped_owner),
        SCENARIO(child_finishes_the_commit_of_a_vanished_owner),
        SCENARIO(child_finishes_the_commit_of_a_vanished_owner_without_rseq),
        SCENARIO(others_go_on_past_a_thread_stopped_in_a_container),
    };

    (void)argc;
    return scenarios_run(scenarios, COUNT_OF(scenarios), argv);
}
