/* Mappings, time, futexes, events, restartable sequences and the heavy fence. */
#include "explore/machine/kernel.h"

#include "explore/failure.h"
#include "explore/machine/image.h"
#include "explore/machine/memory.h"
#include "explore/machine/primitives.h"
#include "explore/machine/scheduler.h"
#include "explore/machine/symbols.h"
#include "platform/os.h"

#define ARENA_BYTES ((size_t)24 << 20)
/* A pause in which a thread waits may overrun. This one outlasts each bound that the engine puts on
 * a wait. */
#define PAUSE_NS (3 * NS_PER_S)
#define BRIEF_PAUSE_NS NS_PER_US
/* No processor holds a store back for so long. */
#define LONGEST_BUFFERING_NS NS_PER_MS

#define MOST_EVENTS 4

enum event_state {
    EVENT_CLOSED,
    EVENT_QUIET,
    EVENT_READABLE
};

static char arena[ARENA_BYTES];
/* By descriptor. No number is used twice. */
static uint64_t events[MOST_EVENTS];

_Atomic(enum fence_support) fence_support;

/* All that a run changes. */
static struct {
    const struct kernel *kernel;
    size_t mapped;
    uint64_t now;
    uint64_t heavy_fences;
    int opened_events;
    bool refuses_fences;
} state;

void kernel_boot(const struct kernel *kernel)
{
    journal_save_range(&state, sizeof state);
    state.kernel = kernel;
    state.mapped = GRANULE - (uintptr_t)arena % GRANULE;
    state.now = PAUSE_NS;
}

void kernel_begin_run(void)
{
    journal_save_range(&state, sizeof state);
    state.refuses_fences = state.kernel->turns_hostile;
}

static void system_call(void)
{
    scheduler_step(true);
    memory_fence();
}

/* No address is used twice, so each access to what was unmapped is caught. */
void *os_map(size_t size)
{
    system_call();
    if (size > ARENA_BYTES - state.mapped)
        give_up("the arena is too small");
    state.mapped += size;
    return &arena[state.mapped - size];
}

void os_advise_dense(void *memory, size_t size)
{
    (void)memory, (void)size;
}

void os_unmap(void *memory, size_t size)
{
    system_call();
    memory_set_freed(memory, size, true);
}

void os_discard(void *memory, size_t size)
{
    system_call();
    memory_zero(memory, size);
}

uint64_t os_now_ns(void)
{
    return ++state.now;
}

void os_pause_ns(uint64_t duration)
{
    state.now += duration;
    scheduler_step(duration >= LONGEST_BUFFERING_NS);
    if (duration >= LONGEST_BUFFERING_NS)
        memory_fence_all();
    if (scheduler_pause(duration <= BRIEF_PAUSE_NS))
        state.now += PAUSE_NS;
}

void os_futex_wait(const _Atomic uint32_t *word, uint32_t expected, uint64_t deadline)
{
    if (memory_lock((void *)word, sizeof *word) != expected)
        return;
    witness("futex-sleep");
    if (deadline != NEVER)
        os_pause_ns(2 * BRIEF_PAUSE_NS);
    else
        scheduler_block(word);
}

void os_futex_wake(const _Atomic uint32_t *word)
{
    system_call();
    TRACE("wakes %s", symbol_describe(word));
    scheduler_wake(word);
}

int os_event_open(void)
{
    system_call();
    if (state.opened_events == MOST_EVENTS)
        give_up("the machine has too few descriptors");
    memory_modify(&events[state.opened_events], WORD, EVENT_QUIET);
    return state.opened_events++;
}

static enum event_state lock_event(int fd)
{
    const enum event_state event = memory_lock(&events[fd], WORD);

    if (event == EVENT_CLOSED)
        fail("a use of a closed descriptor");
    return event;
}

static void set_event(int fd, enum event_state event)
{
    lock_event(fd);
    memory_modify(&events[fd], WORD, event);
}

void os_event_signal(int fd)
{
    set_event(fd, EVENT_READABLE);
    scheduler_wake(&events[fd]);
}

void os_event_clear(int fd)
{
    set_event(fd, EVENT_QUIET);
}

void os_event_close(int fd)
{
    set_event(fd, EVENT_CLOSED);
}

void os_event_reopen(int fd)
{
    give_up("the machine cannot fork, so descriptor %d stays as it is", fd);
}

bool kernel_is_readable(int fd)
{
    return lock_event(fd) == EVENT_READABLE;
}

void kernel_await_readable(int fd)
{
    while (!kernel_is_readable(fd)) {
        witness("poll-sleep");
        scheduler_block(&events[fd]);
    }
}

bool os_is_down_to(unsigned threads)
{
    (void)threads;
    return false;
}

static void set_support(enum fence_support support)
{
    memory_modify(&fence_support, sizeof fence_support, support);
}

void heavy_fence_prepare(void)
{
}

void heavy_fence_init(void)
{
    if (!state.refuses_fences)
        set_support(state.kernel->fences);
}

bool heavy_fence(void)
{
    system_call();
    if (state.kernel->fences == FENCE_NONE || state.refuses_fences) {
        TRACE("is refused a heavy fence");
        set_support(FENCE_NONE);
        return false;
    }
    TRACE("heavy fence");
    memory_fence_all();
    state.heavy_fences++;
    return true;
}

bool model_thread_can_restart(void)
{
    return !state.kernel->is_mixed || running_thread % 2 == 1;
}

/* A switch between the comparison and the store stands for another processor's being faster, not
 * for preemption by the kernel. So nothing but a heavy fence abandons a sequence, and it abandons
 * none of a thread that the kernel does not restart. */
bool model_restartable_store(const _Atomic uint64_t *closed, uint64_t stamp, void *target,
                             size_t size, uint64_t value)
{
    if (state.kernel->fences < FENCE_RESTARTS)
        fail("a restartable store on a kernel that restarts none");
    if (size > WORD && state.kernel->fences != FENCE_RESTARTS_PAIRS)
        fail("a store of 16 bytes on a processor that may tear it");
    if (memory_load(closed, WORD) >= stamp)
        return false;

    const uint64_t heavy_fences = state.heavy_fences;
    memory_approach_store(target, size);
    if (state.heavy_fences != heavy_fences && model_thread_can_restart()) {
        TRACE("its store is abandoned");
        witness("abandoned-store");
        return false;
    }
    memory_complete_store(target, size, value, stamp);
    return true;
}
