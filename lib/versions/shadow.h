/*
 * A shadow: a cell of 64 bits for each word of the address space, which is 0 until it is written.
 * Only pages in recent use exist. The stamps of plain words are one shadow, and the counts of
 * watchers are another.
 *
 * A page is found through a tree, whose inner nodes stay for good. It is given back in three steps,
 * with a grace period after each, in which all open transactions end:
 *
 * 1. It is doomed. Whoever wants to write to it takes that back.
 * 2. If it is still doomed, nobody is about to write. If its cells are as good as 0, it is
 * unlinked.
 * 3. Nobody can be reading it, and it is freed.
 *
 * So a cell may be used only within the transaction that found it, or during a visit, or while it
 * holds a value that keeps its page.
 */
#ifndef MVSTM_SHADOW_H
#define MVSTM_SHADOW_H

#include <stdint.h>

#include "memory/pool.h"
#include "platform/compiler.h"

/* Addresses that differ only above these share a cell. */
#define SHADOW_ADDRESS_BITS 48
#ifndef SHADOW_PAGE_BITS
#define SHADOW_PAGE_BITS 12
#endif
#define SHADOW_NODE_BITS 13
#define SHADOW_PAGE_BYTES ((uintptr_t)1 << SHADOW_PAGE_BITS)
#define SHADOW_NODE_SIZE ((size_t)1 << SHADOW_NODE_BITS)
#define SHADOW_ROOT_SIZE                                                                           \
    ((size_t)1 << (SHADOW_ADDRESS_BITS - SHADOW_PAGE_BITS - 2 * SHADOW_NODE_BITS))

/* In the link to a page. */
#define SHADOW_DOOMED ((uintptr_t)1)

typedef _Atomic uintptr_t shadow_link;

struct shadow_page {
    struct link among_pages;
    shadow_link *link;
    _Alignas(CACHE_LINE) _Atomic uint64_t cells[SHADOW_PAGE_BYTES / sizeof(uint64_t)];
};

/* All-zero bytes are an empty one. */
struct shadow {
    shadow_link root[SHADOW_ROOT_SIZE];
    _Alignas(CACHE_PAIR) struct stack pages;
    _Atomic size_t page_count;
    _Atomic unsigned visitors;
    struct link *unlinked; /* the sweeper's */
};

/* Sequentially consistent: pairs with the CASes in shadow.c, and through them with the clock. */
static inline uintptr_t shadow_follow(const shadow_link *link)
{
    return atomic_load(link);
}

static inline size_t shadow_index(uintptr_t address, unsigned height, size_t size)
{
    return (address >> (SHADOW_PAGE_BITS + height * SHADOW_NODE_BITS)) % size;
}

/* The content of the link to the address's page; 0 if there is none. */
static inline uintptr_t shadow_page_link(const struct shadow *shadow, uintptr_t address)
{
    uintptr_t node = shadow_follow(&shadow->root[shadow_index(address, 2, SHADOW_ROOT_SIZE)]);

    if (likely(node))
        node = shadow_follow((shadow_link *)node + shadow_index(address, 1, SHADOW_NODE_SIZE));
    if (likely(node))
        node = shadow_follow((shadow_link *)node + shadow_index(address, 0, SHADOW_NODE_SIZE));
    return node;
}

static inline _Atomic uint64_t *shadow_cell_in(uintptr_t page, uintptr_t address)
{
    return &((struct shadow_page *)(page & ~SHADOW_DOOMED))
                ->cells[address % SHADOW_PAGE_BYTES / sizeof(uint64_t)];
}

/* The cell of the word that holds `address`, or NULL if it has none and so is 0. Wait-free. */
static inline _Atomic uint64_t *shadow_find(const struct shadow *shadow, uintptr_t address)
{
    const uintptr_t page = shadow_page_link(shadow, address);
    return likely(page) ? shadow_cell_in(page, address) : NULL;
}

_Atomic uint64_t *shadow_make(struct shadow *shadow, uintptr_t address, struct pool_cache *cache,
                              enum demand demand);

/* The cell, for writing; or NULL if its page has to be made or kept from its doom. Wait-free. */
static inline _Atomic uint64_t *shadow_try_obtain(const struct shadow *shadow, uintptr_t address)
{
    const uintptr_t page = shadow_page_link(shadow, address);
    return likely(page && !(page & SHADOW_DOOMED)) ? shadow_cell_in(page, address) : NULL;
}

/* The cell, for writing. NULL if memory is short. Lock-free. */
static inline _Atomic uint64_t *shadow_obtain(struct shadow *shadow, uintptr_t address,
                                              struct pool_cache *cache, enum demand demand)
{
    _Atomic uint64_t *cell = shadow_try_obtain(shadow, address);
    return likely(cell) ? cell : shadow_make(shadow, address, cache, demand);
}

/* Relaxed: the caller has synchronised with whoever wrote a cell that it cares about. */
static inline bool shadow_is_empty(const struct shadow *shadow)
{
    return atomic_load_explicit(&shadow->page_count, memory_order_relaxed) == 0;
}

/* For a thread with no transaction open. No page takes a step while there is a visitor. */
void shadow_visit(struct shadow *shadow);
void shadow_leave(struct shadow *shadow);

/* Zeroes the cells of memory that nobody else is using. */
void shadow_clear(struct shadow *shadow, uintptr_t address, size_t size);

/* Takes each page one step on. Cells below `bound` are as good as 0. For one thread, and a grace
 * period must lie between its calls. */
void shadow_sweep(struct shadow *shadow, uint64_t bound);

/* In the child of a fork. */
void shadow_forget_visitors(struct shadow *shadow);

#endif
