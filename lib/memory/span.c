/* Spans, and the two-level map from an address to its descriptor. */
#include "memory/span.h"

#include "record/record.h"

/* Linux maps nothing higher unless it is asked to. */
#define ADDRESS_BITS 48
#define LEAF_BITS 16
#define LEAF_SPANS ((size_t)1 << LEAF_BITS)
#define LEAVES ((size_t)1 << (ADDRESS_BITS - LEAF_BITS - GRANULE_BITS))

/* Granules are mapped ahead, as many as are in use, up to this. Mapping takes a lock of the
 * kernel's. With more threads than cores a queue forms there, and each thread in it has a snapshot
 * open. */
#define MOST_MAPPED_AHEAD ((size_t)64 << 20)

static _Atomic(struct span *) leaves[LEAVES];

/* Single granules that have no pages. Unmapping each would riddle the address space. */
static struct span_stack vacant;

void span_push(struct span_stack *stack, struct span *span)
{
    struct pair top;
    do {
        top = pair_load(&stack->top);
        /* Relaxed: the CAS publishes it. */
        atomic_store_explicit(&span->next, (struct span *)top.second, memory_order_relaxed);
    } while (!pair_cas(&stack->top, top, (struct pair){top.first + 1, (uintptr_t)span}));
}

struct span *span_pop(struct span_stack *stack)
{
    for (;;) {
        const struct pair top = pair_load(&stack->top);
        struct span *span = (struct span *)top.second;
        if (!span)
            return NULL;
        /* Relaxed: if this is stale then the count has moved on, and the CAS fails. */
        const struct span *next = atomic_load_explicit(&span->next, memory_order_relaxed);
        if (pair_cas(&stack->top, top, (struct pair){top.first + 1, (uintptr_t)next}))
            return span;
    }
}

static struct span *descriptor(const void *address)
{
    const uintptr_t granule = (uintptr_t)address >> GRANULE_BITS;
    if (granule / LEAF_SPANS >= LEAVES)
        return NULL;
    /* Acquire: pairs with the CAS in add_leaf(). */
    struct span *leaf = atomic_load_explicit(&leaves[granule / LEAF_SPANS], memory_order_acquire);
    return leaf ? &leaf[granule % LEAF_SPANS] : NULL;
}

static bool add_leaf(const void *address)
{
    const size_t size = LEAF_SPANS * sizeof(struct span);
    struct span *leaf = os_map_sparse(size);
    struct span *absent = NULL;

    /* Release: pairs with the load in descriptor(). */
    if (leaf && !atomic_compare_exchange_strong_explicit(
                    &leaves[((uintptr_t)address >> GRANULE_BITS) / LEAF_SPANS], &absent, leaf,
                    memory_order_release, memory_order_relaxed))
        os_unmap(leaf, size);
    return leaf != NULL;
}

struct span *span_at(const void *address)
{
    struct span *span = descriptor(address);
    return span && span_object_size(span) != 0 ? span : NULL;
}

static size_t span_size(size_t object_size)
{
    return (object_size + GRANULE - 1) / GRANULE * GRANULE;
}

/* An unused span of one granule stays mapped, and so keeps its base. */
static void describe(char *memory, size_t size, size_t object_size)
{
    char *base = object_size != 0 || size == GRANULE ? memory : NULL;

    for (size_t offset = 0; offset < size; offset += GRANULE) {
        struct span *span = descriptor(memory + offset);
        atomic_store_explicit(&span->base, base, memory_order_relaxed);
        atomic_store_explicit(&span->object_size, object_size, memory_order_relaxed);
        atomic_store_explicit(&span->free_list, 0, memory_order_relaxed);
    }
}

/* For a new mapping, or NULL. If memory is short it is unmapped, and the result is NULL. */
static char *with_descriptors(char *memory, size_t size)
{
    for (size_t offset = 0; memory && offset < size; offset += GRANULE) {
        if (!descriptor(memory + offset) && !add_leaf(memory + offset)) {
            os_unmap(memory, size);
            return NULL;
        }
    }
    return memory;
}

/* Gives the first, and leaves the others vacant. */
static char *map_ahead(void)
{
    const size_t size = span_size(earlier(budget_used() + 1, MOST_MAPPED_AHEAD));
    char *memory = size != GRANULE ? with_descriptors(os_map_sparse(size), size) : NULL;

    if (!memory)
        return NULL;
    for (char *spare = memory + size; (spare -= GRANULE) != memory;) {
        describe(spare, GRANULE, 0);
        span_push(&vacant, descriptor(spare));
    }
    return memory;
}

char *granule_take(void)
{
    /* Relaxed: it only keeps several threads from each mapping so much. */
    static _Atomic bool is_mapping_ahead;
    const struct span *reused = span_pop(&vacant);
    char *memory = reused ? span_base(reused) : NULL;

    if (!memory && !atomic_exchange_explicit(&is_mapping_ahead, true, memory_order_relaxed)) {
        memory = map_ahead();
        atomic_store_explicit(&is_mapping_ahead, false, memory_order_relaxed);
    }
    return memory ? memory : with_descriptors(os_map(GRANULE), GRANULE);
}

struct span *span_new(size_t object_size, enum demand demand)
{
    const size_t size = span_size(object_size);
    if (!budget_charge(size, demand))
        return NULL;
    char *memory = size == GRANULE ? granule_take() : with_descriptors(os_map(size), size);
    if (!memory) {
        budget_refund(size);
        return NULL;
    }
    os_advise_dense(memory, size);
    describe(memory, size, object_size);
    return descriptor(memory);
}

void span_delete(struct span *span)
{
    char *memory = span_base(span);
    const size_t size = span_size(span_object_size(span));

    MARK_USABLE(memory, size);
    describe(memory, size, 0);
    if (size == GRANULE) {
        os_discard(memory, size);
        span_push(&vacant, span);
    } else {
        RECORD(memory_released, memory, size);
        os_unmap(memory, size);
    }
    budget_refund(size);
}
