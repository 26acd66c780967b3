/* Pushing and popping the entries that wait for the reaper; map_pile.h has the protocol. */
#include "containers/map_pile.h"

/* Relaxed: the CAS of the push publishes it to the pair_load() of a pop. */
static void set_below(struct list_link *link, struct map_entry *below)
{
    atomic_store_explicit(&entry_of(link)->below, below, memory_order_relaxed);
}

static bool replace_top(struct pile *pile, struct pair top, const struct map_entry *entry)
{
    return pair_cas(&pile->top, top, (struct pair){top.first + 1, (uintptr_t)entry});
}

void pile_push(struct pile *pile, struct list_link *const *links, size_t count)
{
    struct pair top;

    for (size_t i = 1; i < count; i++)
        set_below(links[i - 1], entry_of(links[i]));
    do {
        top = pair_load(&pile->top);
        set_below(links[count - 1], (struct map_entry *)top.second);
    } while (!replace_top(pile, top, entry_of(links[0])));
}

static struct map_entry *pop(struct pile *pile, list_hazard *hazard)
{
    for (;;) {
        const struct pair top = pair_load(&pile->top);
        struct map_entry *entry = (struct map_entry *)top.second;
        if (!entry)
            return NULL;
        /* Sequentially consistent: this sees a rival's pop, or the rival sees the hazard. Both
         * pair with the fence before list_take_unprotected(). */
        atomic_store_explicit(hazard, &entry->link, memory_order_seq_cst);
        if (atomic_load_explicit(&pile->top.first, memory_order_seq_cst) != top.first)
            continue;
        /* Relaxed: if this is stale then the count has moved on, and the CAS fails. */
        if (replace_top(pile, top, atomic_load_explicit(&entry->below, memory_order_relaxed)))
            return entry;
    }
}

size_t pile_pop(struct pile *pile, const mvstm_tx *tx, struct list_link **links, size_t most)
{
    list_hazard *hazard = &list_hazards[tx->slot].links[0];
    size_t count = 0;

    if (pile_is_empty(pile))
        return 0;
    for (struct map_entry *entry; count < most && (entry = pop(pile, hazard));)
        links[count++] = &entry->link;
    link_unprotect(hazard);
    return count;
}
