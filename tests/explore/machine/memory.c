/* Accesses, store buffers, and the detection of freed memory. */
#include "explore/machine/memory.h"

#include <inttypes.h>
#include <string.h>

#include "explore/failure.h"
#include "explore/machine/image.h"
#include "explore/machine/scheduler.h"
#include "explore/machine/symbols.h"
#include "explore/schedule.h"

#define BUFFER_ENTRIES 32

struct buffered_store {
    volatile void *address;
    size_t size;
    uint64_t value[2];
    bool is_contended;
};

struct store_buffer {
    struct buffered_store stores[BUFFER_ENTRIES]; /* oldest first */
    unsigned count;
    unsigned overtaken; /* so many of them were followed by a contended load */
};

uint64_t memory_changes[THREADS];

static struct store_buffer buffers[THREADS];

static uint64_t read_bytes(const volatile void *address, size_t size)
{
    uint64_t value = 0;
    if (size == WORD)
        return *(const volatile uint64_t *)address;
    memcpy(&value, (const void *)address, size);
    return value;
}

static void write_bytes(volatile void *address, size_t size, const uint64_t *value)
{
    struct cell *cell = cell_at(address);

    for (size_t word = 0; cell && word * WORD < size; word++)
        journal_save(cell + word);
    memcpy((void *)address, value, size);
}

static void count_buffered(const struct buffered_store *store, int step)
{
    for (size_t word = 0; word * WORD < store->size; word++)
        cell_at(store->address)[word].buffered += step;
}

static void drain(struct store_buffer *buffer, unsigned count)
{
    if (count == 0)
        return;
    for (unsigned i = 0; i < count; i++) {
        const struct buffered_store *store = &buffer->stores[i];
        write_bytes(store->address, store->size, store->value);
        count_buffered(store, -1);
    }
    memory_changes[buffer - buffers]++;
    buffer->count -= count;
    buffer->overtaken = buffer->overtaken > count ? buffer->overtaken - count : 0;
    memmove(buffer->stores, buffer->stores + count, buffer->count * sizeof *buffer->stores);
}

void memory_fence(void)
{
    drain(&buffers[running_thread], buffers[running_thread].count);
}

void memory_fence_all(void)
{
    for (unsigned thread = 0; thread < THREADS; thread++)
        drain(&buffers[thread], buffers[thread].count);
}

void memory_leave_thread(void)
{
    struct store_buffer *buffer = &buffers[running_thread];
    options worthwhile = 0;

    /* To hide a store that no load has overtaken is the same as to be preempted before it. */
    for (unsigned i = 0; i < buffer->overtaken; i++) {
        if (buffer->stores[i].is_contended)
            worthwhile |= OPTION(buffer->count - i);
    }
    const unsigned hidden = schedule_choose(CHOICE_HIDE, OPTION(buffer->count + 1) - 1, worthwhile);
    if (hidden != 0) {
        witness("hidden-store");
        TRACE("its last %u stores stay in its store buffer", hidden);
    }
    drain(buffer, buffer->count - hidden);
}

/* Surveys one word of an access. True if that access is known to conflict. */
static bool survey(struct cell *cell, enum access access)
{
    const uint8_t self = (uint8_t)(1U << running_thread);

    if (!scheduler_is_exploring || cell->is_thread_local)
        return false;
    if (access == ACCESS_READ) {
        if (!(cell->seen.readers & self))
            sharing_note(cell, (struct users){.readers = self});
        return cell->contending.readers & self;
    }
    if (!(cell->seen.writers & self))
        sharing_note(cell, (struct users){.writers = self});
    return cell->contending.writers & self;
}

static inline bool approach(struct cell *first, const struct cell *last, enum access access)
{
    bool is_contended = false;

    for (struct cell *cell = first; cell <= last; cell++)
        is_contended |= survey(cell, access);
    scheduler_step(is_contended);
    return is_contended;
}

static inline void require_usable(const volatile void *address, const struct cell *first,
                                  const struct cell *last, enum access access)
{
    for (const struct cell *cell = first; cell <= last; cell++) {
        if (cell->is_freed)
            fail("a %s of freed memory at %s", access == ACCESS_READ ? "read" : "write",
                 symbol_describe((const void *)address));
    }
}

/* The step of an access to the cells from `first` to `last`. True if it is contended. */
static inline bool step(const volatile void *address, struct cell *first, const struct cell *last,
                        enum access access)
{
    const bool is_contended = approach(first, last, access);

    require_usable(address, first, last, access);
    return is_contended;
}

void memory_before_plain(const volatile void *address, size_t size, enum access access)
{
    struct cell *first = cell_at(address);
    if (!first || size == 0)
        return;

    const struct cell *last = first + ((uintptr_t)address % WORD + size - 1) / WORD;
    step(address, first, last, access);
    for (struct cell *cell = first; cell <= last; cell++) {
        if (cell->buffered != 0)
            memory_fence();
        if (access == ACCESS_WRITE && !cell->is_saved)
            journal_save(cell);
    }
}

/* Replaces each of the `size` bytes of `value` to which the buffer has a store. */
static void forward(const struct store_buffer *buffer, const volatile void *address, size_t size,
                    uint64_t *value)
{
    for (const struct buffered_store *store = buffer->stores;
         store != buffer->stores + buffer->count; store++) {
        const uintptr_t start = (uintptr_t)address - (uintptr_t)store->address;
        if (start + WORD >= 3 * WORD)
            continue;
        for (size_t byte = 0; byte < size; byte++) {
            if (start + byte < store->size)
                ((char *)value)[byte] = ((const char *)store->value)[start + byte];
        }
    }
}

uint64_t memory_load(const volatile void *address, size_t size)
{
    struct store_buffer *buffer = &buffers[running_thread];
    struct cell *cell = cell_at(address);

    if (cell && step(address, cell, cell, ACCESS_READ))
        buffer->overtaken = buffer->count;

    uint64_t value = read_bytes(address, size);
    if (cell && cell->buffered != 0)
        forward(buffer, address, size, &value);
    TRACE("load  %s: %#" PRIx64, symbol_describe((const void *)address), value);
    return value;
}

static void enqueue(struct buffered_store store)
{
    struct store_buffer *buffer = &buffers[running_thread];

    if (!cell_at(store.address)) {
        write_bytes(store.address, store.size, store.value);
        return;
    }
    if (buffer->count == BUFFER_ENTRIES)
        drain(buffer, 1);
    count_buffered(&store, 1);
    buffer->stores[buffer->count++] = store;
    memory_changes[running_thread]++;
}

void memory_store(volatile void *address, size_t size, uint64_t value, bool is_fenced)
{
    struct cell *cell = cell_at(address);
    const bool is_contended = cell && step(address, cell, cell, ACCESS_WRITE);

    TRACE("store %s = %#" PRIx64, symbol_describe((const void *)address), value);
    enqueue((struct buffered_store){address, size, {value, 0}, is_contended});
    if (is_fenced)
        memory_fence();
}

void memory_approach_store(volatile void *address, size_t size)
{
    struct cell *cell = cell_at(address);
    if (cell)
        approach(cell, cell + (size - 1) / WORD, ACCESS_WRITE);
}

void memory_complete_store(volatile void *address, size_t size, uint64_t first, uint64_t second)
{
    const struct cell *cell = cell_at(address);

    if (cell)
        require_usable(address, cell, cell + (size - 1) / WORD, ACCESS_WRITE);
    TRACE("store %s = %#" PRIx64 ", for stamp %#" PRIx64, symbol_describe((const void *)address),
          first, second);
    enqueue((struct buffered_store){address, size, {first, second}, true});
}

uint64_t memory_lock(volatile void *address, size_t size)
{
    struct cell *cell = cell_at(address);

    if (cell)
        step(address, cell, cell + (size - 1) / WORD, ACCESS_WRITE);
    memory_fence();

    const uint64_t value = read_bytes(address, size < WORD ? size : WORD);
    TRACE("lock  %s: %#" PRIx64, symbol_describe((const void *)address), value);
    return value;
}

void memory_modify(volatile void *address, size_t size, uint64_t value)
{
    TRACE("  set %s = %#" PRIx64, symbol_describe((const void *)address), value);
    write_bytes(address, size, &value);
    memory_changes[running_thread]++;
}

uint64_t memory_peek(const uint64_t *word)
{
    uint64_t value = *word;
    for (unsigned thread = 0; thread < THREADS; thread++)
        forward(&buffers[thread], word, WORD, &value);
    return value;
}

void memory_set_freed(const void *memory, size_t size, bool is_freed)
{
    const struct cell *last = cell_at((const char *)memory + size - 1);

    if (is_freed)
        TRACE("frees %zu bytes at %s", size, symbol_describe(memory));
    for (struct cell *cell = cell_at(memory); cell && cell <= last; cell++) {
        if (cell->is_freed == is_freed)
            continue;
        survey(cell, ACCESS_WRITE);
        journal_save(cell);
        cell->is_freed = is_freed;
    }
}

void memory_zero(void *memory, size_t size)
{
    for (uint64_t *word = memory; word != (uint64_t *)memory + size / WORD; word++) {
        if (*word == 0)
            continue;
        survey(cell_at(word), ACCESS_WRITE);
        memory_modify(word, WORD, 0);
    }
}
