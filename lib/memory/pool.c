/* Size classes and free lists; pool.h has the design. */
#include "memory/pool.h"

#include <string.h>

#include "memory/span.h"

#define FINE_STEP ((size_t)16)
#define FINE_BITS 9 /* the classes up to 2^9 bytes go in fine steps */
#define FINE_CLASSES ((1U << FINE_BITS) / (unsigned)FINE_STEP)
#define STEP_BITS 2 /* above that, 2^2 classes to each doubling */
/* A larger object comes from the kernel, and goes straight back. */
#define LARGEST_CLASS ((size_t)4 << 20)
#define LARGEST_OBJECT ((size_t)1 << 46)

/* A span's free_list word: the count of objects, and the offset of the first. It is 0 exactly
 * when the span is neither on its class's stack nor on its way there. */
#define COUNT_SHIFT 32

static struct span_stack with_free_objects[POOL_CLASSES];

static _Atomic bool worth_trimming;
/* Relaxed: advice. */
static _Atomic unsigned refills;

static unsigned class_of(size_t size)
{
    const size_t last_byte = size == 0 ? 0 : size - 1;
    if (last_byte >> FINE_BITS == 0)
        return (unsigned)(last_byte / FINE_STEP);
    const unsigned magnitude = 63U - (unsigned)__builtin_clzl(last_byte);
    const unsigned step = (unsigned)(last_byte >> (magnitude - STEP_BITS)) % (1U << STEP_BITS);
    return FINE_CLASSES + ((magnitude - FINE_BITS) << STEP_BITS) + step;
}

static size_t class_size(unsigned size_class)
{
    if (size_class < FINE_CLASSES)
        return (size_class + 1) * FINE_STEP;
    const unsigned magnitude = FINE_BITS + ((size_class - FINE_CLASSES) >> STEP_BITS);
    const size_t steps = (size_class - FINE_CLASSES) % (1U << STEP_BITS) + 1;
    return ((size_t)1 << magnitude) + (steps << (magnitude - STEP_BITS));
}

static bool is_unused(const struct span *span, uint64_t free_list)
{
    return ((free_list >> COUNT_SHIFT) + 1) * span_object_size(span) > GRANULE;
}

static struct link *first_free(const struct span *span, uint64_t free_list)
{
    return free_list ? (struct link *)(void *)(span_base(span) + (uint32_t)free_list) : NULL;
}

static bool refill(struct pool_bin *bin, unsigned size_class, enum demand demand)
{
    atomic_store_explicit(&refills, pool_activity() + 1, memory_order_relaxed);
    struct span *span = span_pop(&with_free_objects[size_class]);
    if (span) {
        /* Acquire: pairs with the CAS in give_back(). Release: this span has left the stack
         * before that CAS can see 0 and push it again. */
        bin->free =
            first_free(span, atomic_exchange_explicit(&span->free_list, 0, memory_order_acq_rel));
        return true;
    }
    span = span_new(class_size(size_class), demand);
    if (span)
        bin->uncut = span_base(span);
    return span != NULL;
}

static void *cut(struct pool_bin *bin, size_t size)
{
    char *object = bin->uncut;
    bin->uncut = (uintptr_t)object % GRANULE + 2 * size <= GRANULE ? object + size : NULL;
    return object;
}

/* Release: the trim finds the span unused. Pairs with the fence in pool_trim(). */
static void ask_for_trim(void)
{
    atomic_store_explicit(&worth_trimming, true, memory_order_release);
}

/* Puts a span on its class's stack. Its last object may have come back while it was on none, and
 * the trim which that asked for has then missed it. The descriptor outlives the span. */
static void offer(struct span_stack *stack, struct span *span)
{
    span_push(stack, span);
    /* Pairs with the fence in pool_trim(): either that trim sees the push, or this load sees the
     * free that asked for it. */
    atomic_thread_fence(memory_order_seq_cst);
    if (is_unused(span, atomic_load_explicit(&span->free_list, memory_order_relaxed)))
        ask_for_trim();
}

/* Puts `count` objects of one span on its free list. */
static void give_back(struct span *span, struct chain objects, uint64_t count)
{
    const unsigned size_class = class_of(span_object_size(span));
    const uint64_t capacity = GRANULE / span_object_size(span);
    const uint64_t offset = (uint64_t)((char *)objects.first - span_base(span));
    uint64_t before = atomic_load_explicit(&span->free_list, memory_order_relaxed);

    /* Release: the last use of the objects precedes their next. Pairs with the exchange in
     * refill(), as does the acquire, and with the load in trim_class(). */
    do
        objects.last->next = first_free(span, before);
    while (!atomic_compare_exchange_weak_explicit(
        &span->free_list, &before, ((before >> COUNT_SHIFT) + count) << COUNT_SHIFT | offset,
        memory_order_acq_rel, memory_order_relaxed));

    if (before == 0)
        offer(&with_free_objects[size_class], span);
    else if ((before >> COUNT_SHIFT) + count >= capacity)
        ask_for_trim();
}

static void empty_bin(struct pool_bin *bin, size_t size)
{
    struct chain objects = {NULL, NULL};
    uint64_t count = 0;

    for (; bin->free; count++) {
        struct link *object = bin->free;
        bin->free = object->next;
        chain_add(&objects, object);
    }
    for (; bin->uncut; count++)
        chain_add(&objects, cut(bin, size));
    if (count != 0)
        give_back(span_at(objects.first), objects, count);
}

static void *take(struct pool_bin *bin, unsigned size_class, size_t size)
{
    struct link *object = bin->free;

    if (!object)
        return cut(bin, class_size(size_class));
    bin->free = object->next;
    MARK_USABLE(object, size);
    return object;
}

void *pool_alloc(struct pool_cache *cache, size_t size, enum demand demand)
{
    if (unlikely(size > LARGEST_CLASS)) {
        const struct span *span = size <= LARGEST_OBJECT ? span_new(size, demand) : NULL;
        return span ? span_base(span) : NULL;
    }
    const unsigned size_class = class_of(size);
    struct pool_bin borrowed = {NULL, NULL};
    struct pool_bin *bin = likely(cache) ? &cache->bins[size_class] : &borrowed;
    if (!bin->free && !bin->uncut && !refill(bin, size_class, demand))
        return NULL;

    void *object = take(bin, size_class, size);
    if (unlikely(!cache))
        empty_bin(bin, class_size(size_class));
    return object;
}

void *pool_alloc_zeroed(struct pool_cache *cache, size_t size, enum demand demand)
{
    void *object = pool_alloc(cache, size, demand);
    if (object && size <= LARGEST_CLASS)
        memset(object, 0, size);
    return object;
}

void pool_free(void *object)
{
    if (!object)
        return;
    struct span *span = span_at(object);
    const size_t size = span_object_size(span);
    if (size > LARGEST_CLASS) {
        span_delete(span);
        return;
    }
    struct link *link = object;
    if (size > POOL_READABLE_PREFIX)
        MARK_UNUSABLE((char *)object + POOL_READABLE_PREFIX, size - POOL_READABLE_PREFIX);
    give_back(span, (struct chain){link, link}, 1);
}

void *pool_object_at(const void *address)
{
    const struct span *span = span_at(address);
    if (!span)
        return NULL;
    char *base = span_base(span);
    const size_t size = span_object_size(span);
    if (size == 0 || size >= GRANULE)
        return base;
    const uint32_t offset = (uint32_t)((uintptr_t)address % GRANULE);
    return base + (offset - offset % (uint32_t)size);
}

size_t pool_object_size(const void *object)
{
    return span_object_size(span_at(object));
}

void pool_cache_flush(struct pool_cache *cache)
{
    for (unsigned size_class = 0; size_class < POOL_CLASSES; size_class++)
        empty_bin(&cache->bins[size_class], class_size(size_class));
}

static void trim_class(struct span_stack *stack)
{
    struct span_stack in_use = {0};
    struct span *span;

    while ((span = span_pop(stack))) {
        /* Acquire: pairs with the CAS in give_back(). */
        if (is_unused(span, atomic_load_explicit(&span->free_list, memory_order_acquire)))
            span_delete(span);
        else
            span_push(&in_use, span);
    }
    while ((span = span_pop(&in_use)))
        offer(stack, span);
}

void pool_trim(void)
{
    if (!atomic_exchange_explicit(&worth_trimming, false, memory_order_relaxed))
        return;
    /* Pairs with ask_for_trim(), and with the fence in offer(). */
    atomic_thread_fence(memory_order_seq_cst);
    for (unsigned size_class = 0; size_class < POOL_CLASSES; size_class++)
        trim_class(&with_free_objects[size_class]);
}

unsigned pool_activity(void)
{
    return atomic_load_explicit(&refills, memory_order_relaxed);
}
