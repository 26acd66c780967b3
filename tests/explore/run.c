/*
 * The director's part. Every run must meet these, beside the scenario's own requirements:
 *
 * - No thread touches freed memory, crashes, or goes on for ever.
 * - While one thread is stopped, all the others end. It then resumes, as late as can be.
 * - The janitor then frees all old versions and retired blocks.
 * - The checker finds the history valid.
 */
#include "explore/run.h"

#include <inttypes.h>
#include <mvstm.h>

#include "explore/events.h"
#include "explore/machine/image.h"
#include "explore/machine/memory.h"
#include "explore/machine/posix.h"

/* It needs one round to see that a commit or a turn stands still, and the next to act on that. A
 * hook that is undated takes as long. */
#define JANITOR_ROUNDS 4

const struct setting *run_setting;

static const struct scenario *prepared;
static size_t prepared_mark;

static void make_handle(void)
{
    REQUIRE(mvstm_self());
}

static void begin_journal(void)
{
    scheduler_reset();
    posix_begin();
    events_begin();
}

static void call_on_each_handle(thread_body *body)
{
    for (unsigned i = 0; i < LAST_WORKER && !prepared->has_short_lived_threads; i++) {
        if (prepared->threads[i])
            scheduler_call_as(FIRST_WORKER + i, body);
    }
    body();
}

void run_prepare(const struct scenario *scenario, const struct setting *setting)
{
    static struct schedule plain;

    run_label = (struct run_label){scenario->name, setting->name, 0};
    prepared = scenario;
    run_setting = setting;

    journal_undo_to(0);
    sharing_forget();
    schedule_open(&plain, NULL);
    begin_journal();
    kernel_boot(&setting->kernel);
    call_on_each_handle(make_handle);
    /* Sleepers stand in line only once the janitor has started. */
    posix_allow_janitor(0);
    scheduler_settle();
    if (!setting->is_fresh) {
        call_on_each_handle(use_handle);
        use_locations();
    }
    if (scenario->prepare)
        scenario->prepare();
    memory_fence_all();
    prepared_mark = journal_mark();
}

static void run_worker(void)
{
    prepared->threads[running_thread - FIRST_WORKER]();
    if (prepared->has_short_lived_threads)
        posix_exit_thread();
}

static bool some_worker_waits(void)
{
    for (unsigned thread = FIRST_WORKER; thread <= LAST_WORKER; thread++) {
        if (scheduler_state(thread) == THREAD_BLOCKED || scheduler_state(thread) == THREAD_POLLING)
            return true;
    }
    return false;
}

static uint64_t retained_bytes(void)
{
    mvstm_stats stats;
    mvstm_get_stats(&stats);
    return stats.retained_bytes;
}

static bool has_garbage(void)
{
    return retained_bytes() != 0;
}

/* False if the janitor did away with the trouble. */
static bool outlasts_janitor(bool (*trouble)(void))
{
    for (unsigned round = 0; trouble(); round++) {
        if (round == JANITOR_ROUNDS)
            return true;
        posix_await_janitor();
    }
    return false;
}

static bool some_thread_is_stopped(void)
{
    for (unsigned thread = FIRST_WORKER; thread < THREADS; thread++) {
        if (scheduler_state(thread) == THREAD_STOPPED)
            return true;
    }
    return false;
}

/* Without the heavy fence, or a restartable store of a plain word, only the owner can finish. */
static bool commits_can_be_helped(void)
{
    const struct kernel *kernel = &run_setting->kernel;

    return !kernel->turns_hostile &&
           (!run_setting->is_plain || (kernel->fences >= FENCE_RESTARTS && !kernel->is_mixed));
}

static void require_progress_then_resume(void)
{
    if (outlasts_janitor(some_worker_waits) && commits_can_be_helped() &&
        !(prepared->may_wait && prepared->may_wait()))
        fail("a thread waits for one that is stopped");
    scheduler_resume_stopped();
    scheduler_settle();
}

bool run_once(struct schedule *schedule, chooser *rest)
{
    journal_undo_to(prepared_mark);
    begin_journal();
    kernel_begin_run();
    for (unsigned i = 0; i < LAST_WORKER && prepared->threads[i]; i++)
        scheduler_start(FIRST_WORKER + i, run_worker);
    if (prepared->janitor_rounds != 0)
        posix_allow_janitor(prepared->janitor_rounds);
    schedule_open(schedule, rest);
    scheduler_explore();

    const bool has_stopped = some_thread_is_stopped();
    if (has_stopped)
        require_progress_then_resume();
    if (some_worker_waits())
        fail("a thread waits for ever");
    /* The checker's account of a wrong run says more than the scenario's, so it goes first. */
    events_judge();
    if (prepared->verify)
        prepared->verify();
    if (outlasts_janitor(has_garbage))
        fail("%" PRIu64 " bytes are retained with no transaction open", retained_bytes());
    memory_fence_all();
    events_judge();
    return has_stopped;
}
