/*
 * Lock-freedom at every instruction, on x86-64. A victim's call is single-stepped by the trap flag,
 * and the process forks at each step. In the child the victim stands still while other handles
 * commit and read, then it runs on, and every result is checked. The others run in the trap's
 * handler, so nothing depends on a scheduler, and any lock that the victim held would deadlock.
 */
#include <linux/rseq.h>
#include <signal.h>
#include <string.h>
#include <sys/wait.h>
#include <ucontext.h>
#include <unistd.h>

#include "support/engine.h"

#if defined(__x86_64__) && !IS_CHECKED && !IS_SANITIZED
#define CAN_STEP true
#define TRAP_FLAG 0x100
#define FLAGS_OF(context) (((ucontext_t *)(context))->uc_mcontext.gregs[REG_EFL])
#else
/* Instrumented code is not lock-free. */
#define CAN_STEP false
#define TRAP_FLAG 0
#define FLAGS_OF(context) (*(int *)(context))
#endif

#define MOST_CELLS 600
/* Commits after which a handle begins without a fence. */
#define WARM_UP_COMMITS 12
/* More entries than a log holds. */
#define LOG_TURN 1100
/* A child's exit status if all went well and a commit was helped. */
#define HELPED 77

enum call {
    BEGIN,
    READ,
    WRITE,
    ALLOC,
    COMMIT
};

enum intrusion {
    RIVAL,    /* commits to the victim's vars, and then as a bystander */
    BYSTANDER /* commits to other vars, until its log has gone round */
};

struct scenario {
    enum call call;
    unsigned flags;
    size_t cells;
    size_t warm_up;   /* commits that the victim has just made */
    bool is_outdated; /* a rival commits between its begin and its read */
};

/* Every commit to the cells adds 1 to each, so they are equal in every snapshot. */
static test_cell cells[MOST_CELLS];
static test_cell elsewhere[100];

static struct run {
    const struct scenario *scenario;
    enum intrusion intrusion;
    size_t stride; /* from one stop to the next, in instructions */
    mvstm_word start;
    mvstm_tx *intruder;
    mvstm_tx *old_reader;

    /* Shared with the handler. */
    volatile bool is_stepping;
    volatile bool was_stopped; /* true in a child */
    volatile bool has_helped;
    volatile mvstm_word seen; /* by the intruder, when it came */
    volatile size_t steps;
    volatile size_t stops;
    volatile size_t helped_stops;
} run;

static mvstm_word audit(mvstm_tx *tx)
{
    const mvstm_word count = cell_read(tx, &cells[0]);

    for (size_t i = 1; i < run.scenario->cells; i++)
        REQUIRE(cell_read(tx, &cells[i]) == count);
    return count;
}

static mvstm_word audit_newest(void)
{
    REQUIRE(mvstm_begin(run.intruder, MVSTM_READ_ONLY) == MVSTM_OK);
    const mvstm_word count = audit(run.intruder);
    REQUIRE(mvstm_commit(run.intruder) == MVSTM_OK);
    return count;
}

static void add_to_all(mvstm_tx *tx, test_cell *vars, size_t count)
{
    REQUIRE(mvstm_begin(tx, MVSTM_SNAPSHOT) == MVSTM_OK);
    for (size_t i = 0; i < count; i++)
        cell_write(tx, &vars[i], cell_read(tx, &vars[i]) + 1);
    REQUIRE(mvstm_commit(tx) == MVSTM_OK);
}

static void intrude(void)
{
    const uint64_t helps = stats_now().helps;

    run.seen = audit_newest();
    if (run.intrusion == RIVAL)
        add_to_all(run.intruder, cells, run.scenario->cells);
    for (size_t i = 0; i < LOG_TURN; i += COUNT_OF(elsewhere))
        add_to_all(run.intruder, elsewhere, COUNT_OF(elsewhere));
    REQUIRE(audit_newest() == run.seen + (run.intrusion == RIVAL));
    REQUIRE(audit(run.old_reader) == run.start);
    run.has_helped = stats_now().helps != helps;
}

/* Unlike fork(), this runs no handler that would tidy up after the victim. */
static pid_t fork_as_is(void)
{
    const pid_t child = _Fork();

    REQUIRE(child >= 0);
    if (child == 0)
        guard_against_hangs();
    return child;
}

/* True if a commit was helped there. */
static bool await_child(pid_t child)
{
    int status = 0;

    REQUIRE(waitpid(child, &status, 0) == child);
    REQUIRE(WIFEXITED(status) && (WEXITSTATUS(status) == 0 || WEXITSTATUS(status) == HELPED));
    return WEXITSTATUS(status) == HELPED;
}

static void stop_in_a_child(void)
{
    const pid_t child = fork_as_is();

    if (child == 0) {
        alarm(HANG_SECONDS);
        intrude();
        run.was_stopped = true;
        run.is_stepping = false;
        return;
    }
    run.helped_stops += await_child(child);
    run.stops++;
}

#if CAN_STEP && CELLS_ARE_PLAIN
static const struct rseq_cs *resumed;

/*
 * Each trap abandons a restartable store. A var is then stored in another way, but a plain word has
 * none, so the victim would get no further. The process that only steps has nobody to race with,
 * and is put back into the sequence, whose descriptor is still in rax.
 */
static void resume_any_sequence(ucontext_t *context)
{
    static const unsigned char signature[] = {0x53, 0x30, 0x05, 0x53};
    greg_t *registers = context->uc_mcontext.gregs;
    const char *next = (const char *)registers[REG_RIP];

    if (memcmp(next - sizeof signature, signature, sizeof signature) != 0)
        return;
    resumed = (const struct rseq_cs *)registers[REG_RAX];
    REQUIRE(resumed->abort_ip == (uintptr_t)next);
    registers[REG_RIP] = (greg_t)resumed->start_ip;
}

/* No real thread can stand still there. */
static bool is_in_sequence(const ucontext_t *context)
{
    return resumed && (uint64_t)context->uc_mcontext.gregs[REG_RIP] - resumed->start_ip <
                          resumed->post_commit_offset;
}
#else
#define resume_any_sequence(context) ((void)0)
#define is_in_sequence(context) false
#endif

/* The kernel clears the trap flag for the handler. raise() gets here too, to set it. */
static void on_trap(int signal_number, siginfo_t *info, void *context)
{
    (void)signal_number;
    (void)info;
    if (run.is_stepping && !is_in_sequence(context) && run.steps++ % run.stride == 0)
        stop_in_a_child();
    if (run.is_stepping) {
        resume_any_sequence(context);
        FLAGS_OF(context) |= TRAP_FLAG;
    } else {
        FLAGS_OF(context) &= ~TRAP_FLAG;
    }
}

static void enter(enum call call)
{
    run.is_stepping = call == run.scenario->call;
    if (run.is_stepping)
        raise(SIGTRAP);
}

/* Returns what the victim read, and through `result` how its commit went. */
static mvstm_word run_victim(mvstm_tx *tx, int *result)
{
    const struct scenario *scenario = run.scenario;

    enter(BEGIN);
    REQUIRE(mvstm_begin(tx, scenario->flags) == MVSTM_OK);
    run.is_stepping = false;
    if (scenario->is_outdated)
        add_to_all(run.intruder, cells, scenario->cells);

    enter(READ);
    const mvstm_word count = reads_newest(scenario->flags) ? cell_read(tx, cells) : audit(tx);
    enter(WRITE);
    for (size_t i = 0; i < scenario->cells && !(scenario->flags & MVSTM_READ_ONLY); i++) {
        if (reads_newest(scenario->flags))
            cell_add(tx, &cells[i], 1);
        else
            cell_write(tx, &cells[i], count + 1);
    }
    enter(ALLOC);
    if (scenario->call == ALLOC)
        REQUIRE(mvstm_free(tx, mvstm_alloc(tx, 20000)) == MVSTM_OK);
    enter(COMMIT);
    *result = mvstm_commit(tx);
    run.is_stepping = false;
    return count;
}

/* The victim's call takes effect at one instant, so all that is open is which side of it the rival
 * came on. What each of them read tells. */
static void check_outcome(mvstm_word count, int result)
{
    const struct scenario *scenario = run.scenario;
    const bool had_rival = run.was_stopped && run.intrusion == RIVAL;
    const bool writes = !(scenario->flags & MVSTM_READ_ONLY);
    const mvstm_word rivals = (mvstm_word)had_rival + scenario->is_outdated;
    const bool may_see_rivals = scenario->call == BEGIN || reads_newest(scenario->flags);
    const bool was_overtaken =
        scenario->is_outdated || (had_rival && run.seen == run.start && count == run.start);

    REQUIRE(count >= run.start && count <= run.start + (may_see_rivals ? rivals : 0));
    REQUIRE(result ==
            (writes && was_overtaken && !reads_newest(scenario->flags) ? MVSTM_CONFLICT : 0));
    REQUIRE(audit_newest() == run.start + rivals + (writes && result == MVSTM_OK));
    REQUIRE(audit(run.old_reader) == run.start);
}

static void prepare(void)
{
    const struct sigaction action = {.sa_sigaction = on_trap, .sa_flags = SA_SIGINFO};

    if (!CAN_STEP || !cells_are_lock_free())
        skip();
    REQUIRE(sigaction(SIGTRAP, &action, NULL) == 0);
    /* So that a child that crashes dies, instead of going on with cmocka's next test. */
    signal(SIGSEGV, SIG_DFL);
    mvstm_quiesce();
    for (size_t i = 0; i < MOST_CELLS; i++)
        cell_init(&cells[i], 1);
}

/* In a process of its own, where there is no janitor to finish a commit that is so slow. */
static _Noreturn void step_victim(mvstm_tx *victim)
{
    int result = MVSTM_OK;
    const mvstm_word count = run_victim(victim, &result);

    check_outcome(count, result);
    if (run.was_stopped)
        _exit(run.has_helped ? HELPED : 0);
    print_message("stopped at %zu instructions, and helped at %zu\n", run.stops, run.helped_stops);
    REQUIRE(run.stops > 0);
    _exit(run.helped_stops > 0 ? HELPED : 0);
}

/* Stops at one instruction in `stride`; in a soak, at all. True if some stop led to help. */
static bool step_through(struct scenario scenario, enum intrusion intrusion, size_t stride)
{
    prepare();

    mvstm_tx *victim = new_handle();
    run = (struct run){.scenario = &scenario, .intrusion = intrusion, .intruder = new_handle()};
    run.stride = soaking() ? 1 : stride;
    run.steps = test_seed() % run.stride;
    add_to_all(run.intruder, elsewhere, 1);
    for (size_t i = 0; i < scenario.warm_up; i++)
        add_to_all(victim, cells, scenario.cells);
    run.start = audit_newest();
    run.old_reader = open_transaction(MVSTM_READ_ONLY);

    const pid_t child = fork_as_is();
    if (child == 0)
        step_victim(victim);
    mvstm_tx_free(victim);
    mvstm_tx_free(run.intruder);
    mvstm_tx_free(run.old_reader);
    return await_child(child);
}

static bool stop_everywhere(struct scenario scenario, enum intrusion intrusion)
{
    return step_through(scenario, intrusion, 1);
}

static void begin_stops_nobody(void **state)
{
    (void)state;
    step_through((struct scenario){BEGIN, MVSTM_SNAPSHOT, 2, 0, false}, RIVAL, 5);
    stop_everywhere((struct scenario){BEGIN, MVSTM_SNAPSHOT, 2, WARM_UP_COMMITS, false}, RIVAL);
    step_through((struct scenario){BEGIN, MVSTM_READ_COMMITTED, 2, 0, false}, RIVAL, 30);
}

static void read_stops_nobody_and_stays_right(void **state)
{
    (void)state;
    stop_everywhere((struct scenario){READ, MVSTM_SERIALIZABLE, 1, 0, false}, RIVAL);
    step_through((struct scenario){READ, MVSTM_READ_ONLY, 1, 0, true}, RIVAL, 20);
    step_through((struct scenario){READ, MVSTM_READ_COMMITTED, 1, 0, true}, RIVAL, 30);
    step_through((struct scenario){READ, MVSTM_READ_ONLY, 8, 0, true}, RIVAL, 200);
}

static void write_and_allocation_stop_nobody(void **state)
{
    (void)state;
    stop_everywhere((struct scenario){WRITE, MVSTM_SNAPSHOT, 1, 0, false}, RIVAL);
    step_through((struct scenario){ALLOC, MVSTM_SNAPSHOT, 2, 0, false}, RIVAL, 200);
}

static void commit_stops_nobody_and_is_finished_by_others(void **state)
{
    const struct scenario steady = {COMMIT, MVSTM_SNAPSHOT, 2, WARM_UP_COMMITS, false};

    (void)state;
    assert_true(stop_everywhere(steady, RIVAL));
    assert_true(step_through(steady, BYSTANDER, 10));
    step_through((struct scenario){COMMIT, MVSTM_READ_COMMITTED, 2, 1, false}, RIVAL, 30);
    step_through((struct scenario){COMMIT, MVSTM_SERIALIZABLE, 2, 0, false}, RIVAL, 30);
}

static void commit_that_empties_its_log_stops_nobody(void **state)
{
    (void)state;
    step_through((struct scenario){COMMIT, MVSTM_SNAPSHOT, 8, 128, false}, RIVAL, 100);
}

static void commit_larger_than_a_log_stops_nobody(void **state)
{
    (void)state;
    if (!soaking())
        skip();
    assert_true(stop_everywhere((struct scenario){COMMIT, 0, MOST_CELLS, 0, false}, RIVAL));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(begin_stops_nobody),
        cmocka_unit_test(read_stops_nobody_and_stays_right),
        cmocka_unit_test(write_and_allocation_stop_nobody),
        cmocka_unit_test(commit_stops_nobody_and_is_finished_by_others),
        cmocka_unit_test(commit_that_empties_its_log_stops_nobody),
        cmocka_unit_test(commit_larger_than_a_log_stops_nobody),
    };

    return RUN_TESTS(tests);
}
