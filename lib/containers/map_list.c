/* Changing the list of a hash map; map_list.h has the protocol. */
#include "containers/map_list.h"

#include "clock/registry.h"

struct list_hazards list_hazards[SLOTS];

/* This also cuts out the marked links between the anchor and the cursor. */
static bool redirect_anchor(const struct cursor *cursor, uintptr_t word)
{
    uintptr_t first = cursor->first;
    return atomic_compare_exchange_strong_explicit(&cursor->anchor->next, &first, word,
                                                   memory_order_seq_cst, memory_order_seq_cst);
}

bool cursor_insert(struct cursor *cursor, uintptr_t word)
{
    /* Relaxed: the CAS publishes it. */
    atomic_store_explicit(&link_at(word)->next, cursor->here, memory_order_relaxed);
    return redirect_anchor(cursor, word);
}

bool cursor_purge(struct cursor *cursor, uint64_t last_order)
{
    do {
        if (cursor->here != cursor->first && !redirect_anchor(cursor, cursor->here))
            return false;
        if (!cursor->here || cursor_order(cursor) > last_order)
            return true;
    } while (cursor_advance(cursor));
    return false;
}

/* Moves `link`, if it is among the first `count`, just beyond the others. Returns their number. */
static size_t set_aside(struct list_link **links, size_t count, const struct list_link *link)
{
    for (size_t i = 0; link && i < count; i++) {
        struct list_link *candidate = links[i];
        if (candidate == link) {
            links[i] = links[count - 1];
            links[count - 1] = candidate;
            return count - 1;
        }
    }
    return count;
}

size_t list_take_unprotected(struct list_link **links, size_t count)
{
    for (unsigned slot = 0; slot < registry_size(); slot++) {
        for (unsigned i = 0; i < CURSOR_HAZARDS; i++) {
            const list_hazard *hazard = &list_hazards[slot].links[i];
            count = set_aside(links, count, atomic_load_explicit(hazard, memory_order_seq_cst));
        }
    }
    return count;
}
