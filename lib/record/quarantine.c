/* Holds freed blocks back from reuse, poisoned, and sees whether anything wrote to them meanwhile.
 */
#include <errno.h>
#include <stdlib.h>
#include <sys/queue.h>

#include "record/emit.h"
#include "record/judge.h"
#include "record/memory.h"
#include "record/wait.h"

/* No address, so to follow a pointer from a freed block faults. */
#define POISON UINT64_C(0xdeadbeefdeadbeef)

enum {
    LONGEST_STAY_MS = 1000 /* so that an idle program gets its memory back */
};

struct inmate {
    STAILQ_ENTRY(inmate) next;
    uint64_t *words;
    size_t count;
    uint64_t since_ms;
};

/* Under the shared lock. */
static STAILQ_HEAD(, inmate) inmates = STAILQ_HEAD_INITIALIZER(inmates);
static size_t held_bytes;

/* A var there has a stamp of 0. The engine can then read it, and the checker reports the read. */
static uint64_t poison_at(size_t index)
{
    return index % 2 == 0 ? POISON : 0;
}

static size_t capacity(void)
{
    return (size_t)monitor_options()->quarantine << 10;
}

/* Each counts with its entry, which bounds the number of small ones. */
static size_t weight_of(size_t count)
{
    return count * sizeof(uint64_t) + sizeof(struct inmate);
}

static void inspect(const struct inmate *inmate)
{
    MARK_USABLE(inmate->words, inmate->count * sizeof(uint64_t));
    for (size_t i = 0; i < inmate->count; i++) {
        if (inmate->words[i] == poison_at(i))
            continue;
        emit_note((struct event){.kind = EVENT_STALE_STORE, .key = (uintptr_t)&inmate->words[i]});
        return;
    }
}

void *record_quarantine_leave(bool all)
{
    const size_t most = all ? 0 : capacity();

    pthread_mutex_lock(&monitor_shared_lock);

    struct inmate *oldest = STAILQ_FIRST(&inmates);
    if (oldest && held_bytes <= most && wait_clock_ms() - oldest->since_ms < LONGEST_STAY_MS)
        oldest = NULL;
    if (oldest) {
        STAILQ_REMOVE_HEAD(&inmates, next);
        held_bytes -= weight_of(oldest->count);
    }
    pthread_mutex_unlock(&monitor_shared_lock);
    if (!oldest)
        return NULL;

    void *block = oldest->words;
    inspect(oldest);
    free(oldest);
    return block;
}

bool record_quarantine(void *block, size_t size)
{
    const size_t count = size / sizeof(uint64_t);
    const int saved = errno;
    struct inmate *inmate = weight_of(count) <= capacity() ? malloc(sizeof *inmate) : NULL;

    errno = saved;
    if (!inmate)
        return false;
    emit_note((struct event){.kind = EVENT_POISONED, .key = (uintptr_t)block});
    *inmate = (struct inmate){.words = block, .count = count, .since_ms = wait_clock_ms()};
    MARK_USABLE(block, size);
    for (size_t i = 0; i < count; i++)
        inmate->words[i] = poison_at(i);
    MARK_UNUSABLE(block, size);

    pthread_mutex_lock(&monitor_shared_lock);
    STAILQ_INSERT_TAIL(&inmates, inmate, next);
    held_bytes += weight_of(count);
    pthread_mutex_unlock(&monitor_shared_lock);
    return true;
}

/* Before the checker's own end. A handler that calls exit() cannot wait for the shared lock, whose
 * holder may be waiting for the checker. */
__attribute__((destructor(103))) static void inspect_the_rest(void)
{
    while (!judge_is_this_thread() && record_quarantine_leave(true))
        continue;
}
