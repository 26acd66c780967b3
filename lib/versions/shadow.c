/*
 * Making and giving back the pages of a shadow; shadow.h has the protocol. Every access to a link
 * or to the count of visitors is sequentially consistent, and pairs with the others.
 */
#include "versions/shadow.h"

#include "platform/os.h"

#define FEW_PAGES 16U
#define NODE_BYTES (SHADOW_NODE_SIZE * sizeof(shadow_link))
_Static_assert(NODE_BYTES % GRANULE == 0, "a node is mapped, so that it is touched only in part");

static bool relink(shadow_link *link, uintptr_t from, uintptr_t to)
{
    return atomic_compare_exchange_strong(link, &from, to);
}

/* The link in the node below `link`, which is made if need be. NULL if memory is short. */
static shadow_link *descend(shadow_link *link, size_t index)
{
    if (link && !shadow_follow(link)) {
        void *node = os_map_sparse(NODE_BYTES);
        if (!node)
            return NULL;
        if (!relink(link, 0, (uintptr_t)node))
            os_unmap(node, NODE_BYTES);
    }
    return link ? (shadow_link *)shadow_follow(link) + index : NULL;
}

/* False if memory is short. */
static bool try_add_page(struct shadow *shadow, shadow_link *link, struct pool_cache *cache,
                         enum demand demand)
{
    struct shadow_page *page = pool_alloc_zeroed(cache, sizeof *page, demand);
    if (!page)
        return false;
    page->link = link;
    /* Counted first, so that no cell is written while the shadow seems empty. */
    atomic_fetch_add(&shadow->page_count, 1);
    if (relink(link, 0, (uintptr_t)page)) {
        stack_push_one(&shadow->pages, &page->among_pages);
    } else {
        atomic_fetch_sub(&shadow->page_count, 1);
        pool_free(page);
    }
    return true;
}

_Atomic uint64_t *shadow_make(struct shadow *shadow, uintptr_t address, struct pool_cache *cache,
                              enum demand demand)
{
    shadow_link *link = &shadow->root[shadow_index(address, 2, SHADOW_ROOT_SIZE)];

    link = descend(link, shadow_index(address, 1, SHADOW_NODE_SIZE));
    link = descend(link, shadow_index(address, 0, SHADOW_NODE_SIZE));
    while (link) {
        const uintptr_t page = shadow_follow(link);
        if (!page && !try_add_page(shadow, link, cache, demand))
            break;
        if (page && (!(page & SHADOW_DOOMED) || relink(link, page, page & ~SHADOW_DOOMED)))
            return shadow_cell_in(page, address);
    }
    return NULL;
}

void shadow_visit(struct shadow *shadow)
{
    atomic_fetch_add(&shadow->visitors, 1);
}

void shadow_leave(struct shadow *shadow)
{
    atomic_fetch_sub(&shadow->visitors, 1);
}

void shadow_forget_visitors(struct shadow *shadow)
{
    atomic_store(&shadow->visitors, 0);
}

void shadow_clear(struct shadow *shadow, uintptr_t address, size_t size)
{
    for (const uintptr_t end = address + size; address < end;) {
        const uintptr_t page_end = earlier(end, (address | (SHADOW_PAGE_BYTES - 1)) + 1);
        _Atomic uint64_t *cell = shadow_find(shadow, address);

        /* Relaxed: whatever hands the memory to its next user publishes these too. */
        for (; cell && address < page_end; address += sizeof *cell)
            atomic_store_explicit(cell++, 0, memory_order_relaxed);
        address = page_end;
    }
}

static bool is_all_below(const struct shadow_page *page, uint64_t bound)
{
    for (size_t i = 0; i < sizeof page->cells / sizeof page->cells[0]; i++) {
        /* Acquire: the last use of a cell that was counted down precedes the page's release. */
        if (atomic_load_explicit(&page->cells[i], memory_order_acquire) >= bound)
            return false;
    }
    return true;
}

static bool try_unlink(struct shadow_page *page, uint64_t bound, bool is_allowed)
{
    const uintptr_t doomed = (uintptr_t)page | SHADOW_DOOMED;

    if (shadow_follow(page->link) == doomed)
        return is_allowed && is_all_below(page, bound) && relink(page->link, doomed, 0);
    relink(page->link, (uintptr_t)page, doomed);
    return false;
}

void shadow_sweep(struct shadow *shadow, uint64_t bound)
{
    struct chain staying = {NULL, NULL};
    size_t freed = 0;

    if (atomic_load(&shadow->visitors) != 0)
        return;
    for (struct link *page; (page = shadow->unlinked); pool_free(page)) {
        shadow->unlinked = page->next;
        atomic_fetch_sub(&shadow->page_count, 1);
        freed++;
    }

    /* Until an unlinked page is freed, a write to its words makes a second. So they go by thirds.
     */
    size_t allowed = later(freed, atomic_load(&shadow->page_count) / 3 + FEW_PAGES);
    struct chain unlinked = {NULL, NULL};
    for (struct link *page = stack_take(&shadow->pages), *next; page; page = next) {
        next = page->next;
        const bool is_unlinked = try_unlink((struct shadow_page *)page, bound, allowed != 0);
        allowed -= is_unlinked;
        chain_add(is_unlinked ? &unlinked : &staying, page);
    }
    stack_push(&shadow->pages, staying);
    shadow->unlinked = unlinked.first;
}
