/* Coroutines, their states, and the switches between them. */
#include "explore/machine/scheduler.h"

#include <setjmp.h>
#include <stdlib.h>
#include <string.h>
#include <ucontext.h>

#include "explore/failure.h"
#include "explore/machine/image.h"
#include "explore/machine/memory.h"
#include "explore/machine/primitives.h"
#include "explore/machine/symbols.h"

#define STACK_BYTES ((size_t)256 << 10)
#define LOCALS_BYTES 64
/* A wait that has a bound ends within so many pauses, even if no other thread moves. */
#define MOST_LONELY_PAUSES 8

/* From the linker. */
extern char __start_thread_locals[], __stop_thread_locals[];

struct thread {
    enum thread_state state;
    thread_body *body;
    const void *channel;
    uint64_t changes_at_pause; /* by the others */
    uint64_t own_changes_at_pause;
    bool has_polled;
    unsigned lonely_pauses;
    bool has_begun;
    jmp_buf beginning;
    jmp_buf position;
};

unsigned running_thread;
bool scheduler_is_exploring;
bool scheduler_has_seen_wait;

static struct thread threads[THREADS];
static _Alignas(WORD) char locals[THREADS][LOCALS_BYTES];
static bool can_stop;

static size_t locals_size(void)
{
    return (size_t)(__stop_thread_locals - __start_thread_locals);
}

static void become(unsigned thread)
{
    memcpy(locals[running_thread], __start_thread_locals, locals_size());
    memcpy(__start_thread_locals, locals[thread], locals_size());
    running_thread = thread;
}

/* Unlike swapcontext(), _setjmp() and _longjmp() make no system call. */
static void switch_to(unsigned thread)
{
    struct thread *next = &threads[thread];

    next->state = THREAD_READY;
    if (thread == running_thread || _setjmp(threads[running_thread].position) != 0)
        return;
    become(thread);
    _longjmp(next->has_begun ? next->position : next->beginning, 1);
}

static uint64_t changes_by_others(unsigned self)
{
    uint64_t changes = 0;
    for (unsigned thread = 0; thread < THREADS; thread++)
        changes += thread != self ? memory_changes[thread] : 0;
    return changes;
}

static bool has_news(unsigned thread)
{
    return threads[thread].changes_at_pause != changes_by_others(thread);
}

static options ready_threads(void)
{
    options ready = 0;
    for (unsigned thread = FIRST_WORKER; thread < THREADS; thread++) {
        const struct thread *other = &threads[thread];
        if (other->state == THREAD_READY || (other->state == THREAD_POLLING && has_news(thread)))
            ready |= OPTION(thread);
    }
    return ready;
}

static unsigned last_resort(void)
{
    for (unsigned thread = FIRST_WORKER; thread < THREADS; thread++) {
        if (threads[thread].state == THREAD_POLLING &&
            threads[thread].lonely_pauses++ < MOST_LONELY_PAUSES)
            return thread;
    }
    return DIRECTOR;
}

/* A thread that has stopped polling was making progress, although scheduler_pause() may have hidden
 * its stores. So those that still poll get to look again. */
static void renew_lonely_pauses(void)
{
    for (unsigned thread = FIRST_WORKER; thread < THREADS; thread++)
        threads[thread].lonely_pauses = 0;
}

/* The running thread cannot go on, so a switch costs the search nothing. */
static void give_way(enum thread_state state)
{
    memory_fence();
    threads[running_thread].state = state;
    if ((state == THREAD_POLLING || state == THREAD_BLOCKED) && running_thread != JANITOR)
        scheduler_has_seen_wait = true;
    if (state != THREAD_POLLING)
        renew_lonely_pauses();

    const options ready = ready_threads();
    if (ready == 0) {
        switch_to(last_resort());
        return;
    }
    const options others = ready & (ready - 1);
    const unsigned chosen = schedule_choose(CHOICE_SUCCESSOR, others, others);
    switch_to(chosen != 0 ? chosen : first_option(ready));
}

static void coroutine(void)
{
    if (_setjmp(threads[running_thread].beginning) == 0)
        _longjmp(threads[DIRECTOR].position, 1);
    threads[running_thread].has_begun = true;
    threads[running_thread].body();
    TRACE("ends");
    give_way(THREAD_ABSENT);
}

static void make_coroutine(void)
{
    static ucontext_t context;

    if (getcontext(&context) != 0 || !(context.uc_stack.ss_sp = malloc(STACK_BYTES)))
        give_up("cannot make a coroutine");
    context.uc_stack.ss_size = STACK_BYTES;
    makecontext(&context, coroutine, 0);
    if (_setjmp(threads[DIRECTOR].position) == 0)
        setcontext(&context);
}

void scheduler_init(void)
{
    if (locals_size() > LOCALS_BYTES)
        give_up("the thread-local variables need a larger LOCALS_BYTES");
    for (const char *local = __start_thread_locals; local < __stop_thread_locals; local++)
        cell_at(local)->is_thread_local = true;
    for (running_thread = FIRST_WORKER; running_thread < THREADS; running_thread++)
        make_coroutine();
    running_thread = DIRECTOR;
    threads[DIRECTOR].has_begun = true;
}

void scheduler_reset(void)
{
    journal_save_range(locals, sizeof locals);
    journal_save_range(__start_thread_locals, locals_size());
    for (unsigned thread = FIRST_WORKER; thread < THREADS; thread++)
        threads[thread].state = THREAD_ABSENT;
    for (unsigned thread = 0; thread < THREADS; thread++) {
        memory_changes[thread] = 1;
        threads[thread].changes_at_pause = 0;
        threads[thread].own_changes_at_pause = 0;
        threads[thread].has_polled = false;
    }
}

void scheduler_start(unsigned thread, thread_body *body)
{
    threads[thread].state = THREAD_READY;
    threads[thread].body = body;
    threads[thread].has_begun = false;
    calls_clear(thread);
}

void scheduler_settle(void)
{
    give_way(THREAD_READY);
}

void scheduler_explore(void)
{
    can_stop = true;
    scheduler_is_exploring = true;
    scheduler_settle();
    scheduler_is_exploring = false;
    schedule_close();
}

void scheduler_call_as(unsigned thread, thread_body *body)
{
    const unsigned caller = running_thread;

    memory_fence();
    become(thread);
    body();
    memory_fence();
    become(caller);
}

enum thread_state scheduler_state(unsigned thread)
{
    return threads[thread].state;
}

bool scheduler_resume_stopped(void)
{
    for (unsigned thread = FIRST_WORKER; thread < THREADS; thread++) {
        if (threads[thread].state == THREAD_STOPPED) {
            threads[thread].state = THREAD_READY;
            return true;
        }
    }
    return false;
}

void scheduler_offer_switch(bool is_contended)
{
    const options allowed =
        (ready_threads() & ~OPTION(running_thread)) | (can_stop ? OPTION(OPTION_STOP) : 0);
    const unsigned chosen = schedule_choose(CHOICE_PREEMPT, allowed, is_contended ? allowed : 0);

    if (chosen == OPTION_STOP) {
        TRACE("is stopped");
        can_stop = false;
        give_way(THREAD_STOPPED);
    } else if (chosen != 0) {
        TRACE("is preempted");
        memory_leave_thread();
        switch_to(chosen);
    }
}

bool scheduler_pause(bool is_brief)
{
    struct thread *self = &threads[running_thread];

    if (is_brief && self->own_changes_at_pause != memory_changes[running_thread]) {
        self->own_changes_at_pause = memory_changes[running_thread];
        return false;
    }
    /* Or two threads that store as they poll would keep each other going. */
    if (self->has_polled)
        memory_changes[running_thread] = self->own_changes_at_pause;
    self->own_changes_at_pause = memory_changes[running_thread];
    /* Whoever polls sees every store in the end. */
    if (!has_news(running_thread))
        memory_fence_all();
    if (has_news(running_thread)) {
        self->changes_at_pause = changes_by_others(running_thread);
        self->lonely_pauses = 0;
        return false;
    }
    if (running_thread != DIRECTOR) {
        TRACE("polls");
        self->has_polled = true;
        give_way(THREAD_POLLING);
    }
    return true;
}

void scheduler_block(const void *channel)
{
    if (running_thread == DIRECTOR)
        fail("the director would block");
    TRACE("blocks on %s", symbol_describe(channel));
    threads[running_thread].channel = channel;
    give_way(THREAD_BLOCKED);
}

void scheduler_wake(const void *channel)
{
    for (unsigned thread = FIRST_WORKER; thread < THREADS; thread++) {
        if (threads[thread].state == THREAD_BLOCKED && threads[thread].channel == channel)
            threads[thread].state = THREAD_READY;
    }
}

const void *model_thread(void)
{
    return &threads[running_thread];
}
