/* Mappings, time, futexes and the heavy fence. */
#include "explore/machine/kernel.h"

#include "explore/failure.h"
#include "explore/machine/image.h"
#include "explore/machine/memory.h"
#include "explore/machine/scheduler.h"
#include "explore/machine/symbols.h"
#include "platform/os.h"

#define ARENA_BYTES ((size_t)24 << 20)
/* Any pause may overrun. This one outlasts each bound that the engine puts on a wait. */
#define PAUSE_NS (3 * NS_PER_S)
/* No processor holds a store back for so long. */
#define LONGEST_BUFFERING_NS NS_PER_MS

static char arena[ARENA_BYTES];

/* All that a run changes. */
static struct {
    const struct kernel *kernel;
    size_t mapped;
    uint64_t now;
    uint64_t heavy_fences;
    enum fence_support support;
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
    state.now += duration + PAUSE_NS;
    scheduler_step(duration >= LONGEST_BUFFERING_NS);
    if (duration >= LONGEST_BUFFERING_NS)
        memory_fence_all();
    scheduler_pause();
}

void os_futex_wait(const uint32_t *word, uint32_t expected, const struct timespec *deadline)
{
    if (memory_lock((uint32_t *)word, sizeof *word) != expected)
        return;
    witness("futex-sleep");
    if (deadline)
        os_pause_ns(0);
    else
        scheduler_block(word);
}

void os_futex_wake(const uint32_t *word)
{
    system_call();
    TRACE("wakes %s", symbol_describe(word));
    scheduler_wake(word);
}

bool os_is_down_to(unsigned threads)
{
    (void)threads;
    return false;
}

void heavy_fence_init(void)
{
    state.support = state.kernel->fences;
}

enum fence_support heavy_fence_support(void)
{
    return state.support;
}

bool heavy_fence(void)
{
    system_call();
    if (state.kernel->fences == FENCE_NONE || state.refuses_fences) {
        TRACE("is refused a heavy fence");
        state.support = FENCE_NONE;
        return false;
    }
    TRACE("heavy fence");
    memory_fence_all();
    state.heavy_fences++;
    return true;
}

bool model_restartable_apply(const struct mvstm__write_entry *first,
                             const struct mvstm__write_entry *end, uint64_t stamp);

/* A switch between the comparison and a store stands for another processor's being faster, not for
 * preemption by the kernel. So nothing but a heavy fence abandons the stores. */
bool model_restartable_apply(const struct mvstm__write_entry *first,
                             const struct mvstm__write_entry *end, uint64_t stamp)
{
    if (state.kernel->fences != FENCE_AND_RESTARTS)
        fail("a restartable store on a kernel that restarts none");
    if (memory_load(&first->var->mvstm__stamp, WORD) >= stamp)
        return false;

    const uint64_t heavy_fences = state.heavy_fences;
    for (const struct mvstm__write_entry *write = first; write != end; write++) {
        memory_before_pair_store(write->var);
        if (state.heavy_fences != heavy_fences) {
            witness("abandoned-store");
            return false;
        }
        memory_store_pair(write->var, write->value, stamp);
    }
    return true;
}
