/*
 * Blocks from malloc(), for a program that a sanitizer or Valgrind runs.
 *
 * The search for leaks must not look into the engine's pool, whose logs point to every block that
 * was in use lately. So the entry of a block points to it only while the library answers for it.
 * Otherwise the entry has its address inverted.
 */
#include "record/heap.h"

#include <errno.h>
#include <stdlib.h>

#include "check/array.h"
#include "check/extent.h"
#include "record/emit.h"
#include "record/judge.h"
#include "record/memory.h"
#include "record/tools.h"

/* A sanitizer ends the process if it is asked for much more. */
#define LARGEST_BLOCK ((size_t)1 << 38)

struct heap_entry {
    struct extent inverted;
    size_t header_size;
    const void *kept; /* the block, or NULL */
};

__thread bool heap_serves_program;
const char heap_token;

/* Under the shared lock. */
static void *entries;  /* a tree of extents */
static void *mappings; /* another */

static struct extent invert(const void *memory, size_t size)
{
    return extent_of(~((uintptr_t)memory + size - 1), size);
}

static char *object_of(const struct heap_entry *entry)
{
    return (char *)(uintptr_t) ~(entry->inverted.end - 1);
}

bool record_has_tools(void)
{
    return tools != 0 && !BUILT_FOR_ADDRESS_SANITIZER;
}

/* The library's own blocks are read by other threads with no commit between, which ThreadSanitizer
 * would take for a race. A pool that was built for AddressSanitizer keeps that informed itself. */
bool record_wants_heap(void)
{
    return tools & TOOL_THREAD ? heap_serves_program : record_has_tools();
}

static bool insert(void **tree, void *object)
{
    pthread_mutex_lock(&monitor_shared_lock);

    const bool inserted = tsearch(object, tree, extent_compare);
    pthread_mutex_unlock(&monitor_shared_lock);
    return inserted;
}

static void *extract(void **tree, struct extent extent)
{
    pthread_mutex_lock(&monitor_shared_lock);

    void *object = extent_find(tree, extent);
    if (object)
        tdelete(object, tree, extent_compare);
    pthread_mutex_unlock(&monitor_shared_lock);
    return object;
}

void *record_heap_alloc(size_t header_size, size_t block_size)
{
    const int saved = errno;
    struct heap_entry *entry = block_size <= LARGEST_BLOCK ? malloc(sizeof *entry) : NULL;
    char *object = entry ? calloc(1, header_size + block_size) : NULL;

    if (object)
        *entry = (struct heap_entry){invert(object, header_size + block_size), header_size,
                                     heap_serves_program ? NULL : object + header_size};
    if (object && insert(&entries, entry)) {
        tools_block_allocated(object + header_size, block_size);
        return object;
    }
    free(object);
    free(entry);
    errno = saved;
    return NULL;
}

/* A copy, which is all zero if the address is in no object. */
static struct heap_entry look_up(const void *address, bool keeps)
{
    if (!record_has_tools())
        return (struct heap_entry){0};
    pthread_mutex_lock(&monitor_shared_lock);

    struct heap_entry *entry = extent_find(&entries, invert(address, 1));
    const struct heap_entry copy = entry ? *entry : (struct heap_entry){0};
    if (entry && keeps)
        entry->kept = object_of(entry) + entry->header_size;
    pthread_mutex_unlock(&monitor_shared_lock);
    return copy;
}

void *record_heap_object_at(const void *address)
{
    const struct heap_entry entry = look_up(address, false);

    return entry.header_size != 0 ? object_of(&entry) : NULL;
}

size_t record_heap_object_size(const void *object)
{
    const struct heap_entry entry = look_up(object, false);

    return entry.inverted.end - entry.inverted.start;
}

void record_heap_retired(const void *object)
{
    look_up(object, true);
}

void record_heap_free(void *object)
{
    struct heap_entry *entry = extract(&entries, invert(object, 1));

    /* The program's own vars may lie there next. */
    emit_note((struct event){.kind = EVENT_MEMORY_RELEASED,
                             .key = (uintptr_t)object,
                             .word = entry->inverted.end - entry->inverted.start});
    tools_acquire(&heap_token);
    tools_block_freed((char *)object + entry->header_size);
    free(object);
    free(entry);
}

void record_mapped(void *memory, size_t size)
{
    struct extent *mapping = tools & TOOL_VALGRIND ? malloc(sizeof *mapping) : NULL;

    tools_ignore_races(memory, size);
    if (!mapping)
        return;
    *mapping = extent_of((uintptr_t)memory, size);
    if (!insert(&mappings, mapping))
        free(mapping);
}

void record_unmapped(void *memory, size_t size)
{
    if (tools & TOOL_VALGRIND)
        free(extract(&mappings, extent_of((uintptr_t)memory, size)));
}

static void hide_mapping(void *object)
{
    const struct extent *mapping = object;

    tools_hide_pointers((void *)(uintptr_t)mapping->start, mapping->end - mapping->start);
    free(object);
}

/* The tree's own links have a bit set, which to Valgrind makes its nodes "possibly lost". */
static void point_to_node(const void *node, VISIT visit, int depth)
{
    static struct array nodes;
    const void **place = array_push(&nodes, sizeof *place);

    (void)visit;
    (void)depth;
    if (place)
        *place = node;
}

/* LeakSanitizer looks into no mapping unless it is asked to, but Valgrind looks into all. This
 * runs after the checker's end. */
__attribute__((destructor(101))) static void hide_stale_pointers(void)
{
    if (!(tools & TOOL_VALGRIND) || judge_is_this_thread())
        return;
    pthread_mutex_lock(&monitor_shared_lock);
    tdestroy(mappings, hide_mapping);
    mappings = NULL;
    twalk(entries, point_to_node);
    pthread_mutex_unlock(&monitor_shared_lock);
    for (unsigned slot = 0; slot < SLOTS; slot++) {
        const struct channel *channel = channel_at(slot);
        if (channel)
            tools_hide_pointers(channel->events, channel->ring.size * sizeof(struct event));
    }
}
