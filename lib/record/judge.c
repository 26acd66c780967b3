/* Feeds the merged events to the checker and the trace, and answers for the verdict. */
#include "record/judge.h"

#include <pthread.h>
#include <stdlib.h>

#include "check/checker.h"
#include "record/merge.h"
#include "record/output.h"
#include "record/wait.h"

enum {
    PATIENCE_MS = 2000 /* with a thread that has stopped inside a call */
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
/* The threads that want the lock for a moment. A busy consumer would never let them have it. */
static _Atomic uint32_t visitors;
static __thread bool holds_lock;

static struct {
    const struct options *options;
    struct checker *checker; /* made for the first event */
    struct merge merge;
    bool started;
    bool joined_late;
    bool finished;
    struct checker_counts counts; /* as of the last look at the checker */
} judge;

/* Reports write, which is a cancellation point; and the caller may be a hook, which keeps errno. */
struct entry {
    int cancel_state;
    int error;
};

static struct entry enter(void)
{
    struct entry entry = {.error = errno};

    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &entry.cancel_state);
    pthread_mutex_lock(&lock);
    holds_lock = true;
    return entry;
}

static struct entry visit(void)
{
    atomic_fetch_add(&visitors, 1);

    const struct entry entry = enter();
    if (atomic_fetch_sub(&visitors, 1) == 1)
        wait_wake(&visitors);
    return entry;
}

static void leave(struct entry entry)
{
    holds_lock = false;
    pthread_mutex_unlock(&lock);
    pthread_setcancelstate(entry.cancel_state, NULL);
    errno = entry.error;
}

bool judge_is_this_thread(void)
{
    return holds_lock;
}

void judge_start(const struct options *options)
{
    judge.options = options;
    output_start(options);
}

static void pass_on(const struct event *events, size_t count)
{
    output_trace(events, count);
    if (judge.checker)
        checker_feed(judge.checker, events, count);
    else
        judge.counts.dropped += count;
}

static void take_events(const struct event *events, size_t count)
{
    if (judge.finished)
        return;
    if (!judge.started) {
        judge.started = true;
        judge.checker = checker_new(
            &(struct checker_options){.handler = output_finding, .window = judge.options->window});
        if (judge.joined_late)
            pass_on(&(struct event){.kind = EVENT_JOINED}, 1);
    }
    pass_on(events, count);
}

static uint64_t judged_until(void)
{
    const uint64_t waiting = judge.checker ? checker_judged_until(judge.checker) : UINT64_MAX;

    return waiting < judge.merge.next_ticket ? waiting : judge.merge.next_ticket;
}

static enum merge_pace usual_pace(void)
{
    return judged_until() < judge.merge.next_ticket ? MERGE_AWAITING_COMMIT : MERGE_PATIENT;
}

size_t judge_round(void)
{
    for (uint32_t waiting; (waiting = atomic_load(&visitors)) > 0;)
        wait_while(&visitors, waiting, 1);

    const struct entry entry = enter();
    const size_t count = merge_round(&judge.merge, take_events, usual_pace());
    leave(entry);
    return count;
}

bool judge_is_idle(void)
{
    const struct entry entry = enter();
    const bool idle = judge.merge.next_ticket == atomic_load(&channels.tickets);

    if (idle)
        output_flush_trace();
    leave(entry);
    return idle;
}

/* False if a stopped thread kept some event from being judged. If `exactly`, it goes on until no
 * later event is left waiting either. */
static bool catch_up(bool exactly)
{
    const uint64_t target = atomic_load(&channels.tickets);
    uint64_t reached = judged_until();
    uint64_t progress_time = wait_clock_ms();
    _Atomic uint32_t never = 0;

    for (;;) {
        const size_t count =
            merge_round(&judge.merge, take_events,
                        judge.merge.next_ticket < target ? MERGE_HURRIED : usual_pace());
        if (judged_until() >= target && (!exactly || judged_until() == judge.merge.next_ticket))
            return true;
        if (reached < target && judged_until() > reached)
            progress_time = wait_clock_ms();
        reached = judged_until();
        if (wait_clock_ms() - progress_time > PATIENCE_MS)
            return reached >= target;
        if (count == 0 || reached < judge.merge.next_ticket)
            wait_while(&never, 0, 1);
    }
}

static int verdict(bool caught_up)
{
    if (judge.checker)
        checker_verdict(judge.checker, &judge.counts);
    if (output_libraries_are_mixed())
        return MVSTM_CHECK_INCOMPLETE;
    if (judge.counts.violations > 0)
        return MVSTM_CHECK_VIOLATED;
    return caught_up && judge.counts.dropped == 0 ? MVSTM_CHECK_VALID : MVSTM_CHECK_INCOMPLETE;
}

int mvstm_check_verdict(mvstm_check_counts *counts)
{
    const bool in_handler = holds_lock;
    const struct entry entry = in_handler ? (struct entry){0} : visit();
    const int result = verdict(!in_handler && !judge.finished && catch_up(false));

    if (counts)
        *counts = (mvstm_check_counts){.events = judge.counts.events,
                                       .commits = judge.counts.commits,
                                       .conflicts = judge.counts.conflicts,
                                       .aborts = judge.counts.aborts,
                                       .violations = judge.counts.violations,
                                       .write_skews = judge.counts.write_skews,
                                       .misuses = judge.counts.misuses,
                                       .dropped = judge.counts.dropped,
                                       .unsearched = judge.counts.unsearched,
                                       .vars = judge.counts.vars,
                                       .old_versions = judge.counts.old_versions,
                                       .hazards = judge.counts.hazards};
    if (!in_handler) {
        output_flush_trace();
        leave(entry);
    }
    return result;
}

void mvstm_check_flush(void)
{
    mvstm_check_verdict(NULL);
}

static void print_profile(int descriptor, size_t most)
{
    output_profile(judge.checker ? checker_profile(judge.checker) : &(struct profile){0}, most,
                   descriptor);
}

void mvstm_check_profile(int fd, size_t most)
{
    if (holds_lock)
        return;

    const struct entry entry = visit();
    if (!judge.finished)
        catch_up(false);
    print_profile(fd, most);
    leave(entry);
}

void mvstm_check_set_handler(mvstm_check_handler *handler, void *arg)
{
    if (holds_lock) {
        output_set_handler(handler, arg);
        return;
    }

    const struct entry entry = visit();
    catch_up(false);
    output_set_handler(handler, arg);
    leave(entry);
}

/* A handler that calls exit() comes here with the checker in the middle of an event. */
bool judge_finish(void)
{
    if (holds_lock)
        return output_finish(verdict(false), &judge.counts, false);

    const struct entry entry = visit();
    const bool caught_up = catch_up(true);
    const bool fails = output_finish(verdict(caught_up), &judge.counts, caught_up);

    if (judge.options->profile > 0)
        print_profile(STDERR_FILENO, judge.options->profile);
    checker_free(judge.checker);
    judge.checker = NULL;
    judge.finished = true;
    leave(entry);
    return fails;
}

static struct entry fork_entry;

void judge_before_fork(void)
{
    fork_entry = visit();
}

void judge_after_fork_in_parent(void)
{
    leave(fork_entry);
}

/* Events in the rings are the parent's, and the threads that were in the middle of one are gone. */
void judge_after_fork_in_child(void)
{
    judge.joined_late |= atomic_load(&channels.tickets) > 0;
    channels_reset();
    checker_free(judge.checker);
    judge.checker = NULL;
    judge.started = false;
    judge.merge = (struct merge){0};
    judge.counts = (struct checker_counts){0};
    output_after_fork();
    atomic_store(&visitors, 0);
    leave(fork_entry);
}
