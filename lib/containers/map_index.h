/*
 * The index of a hash map: a split-ordered list (Shalev and Shavit, 2006). It knows nothing of
 * transactions, so nothing that it does can conflict.
 *
 * All entries are in one list, sorted by hash. Buckets are links in the same list, at evenly spaced
 * orders, and serve as short cuts into it. So resizing never moves an entry. A table of depth d has
 * 2^d buckets: it shares half of them with the table below it, and owns those in between.
 *
 * Writers grow the index, and link the new buckets a few at a time. Until a bucket is linked, a
 * search starts from an earlier one. The janitor shrinks it, in steps that grace periods separate:
 * it goes back to a lower table, unlinks the buckets above that, and frees them.
 *
 * Most look-ups need only a glance along one bucket's entries. A glance gives up at anything else,
 * so one hazard on its table covers it, in place of a read-side section. That matters because with
 * so few instructions the processor overlaps the cache misses of one look-up with the next's.
 */
#ifndef MVSTM_MAP_INDEX_H
#define MVSTM_MAP_INDEX_H

#include "containers/map_list.h"

#define ORDER_BITS 64U
#define DEEPEST_TABLE 36U

struct index_table {
    /* First, as the pool reuses that word: a late look-up then reads only what it poisons. */
    struct index_table *below;
    unsigned depth;
    struct list_link *levels[DEEPEST_TABLE + 1]; /* the buckets that each depth added */
    _Atomic size_t claimed; /* how many of its own buckets someone has undertaken to link */
};

/* The janitor's. */
struct index_shrink {
    struct index_table *from; /* NULL unless a shrink is under way */
    struct index_table *to;
    size_t unlinked; /* buckets of `from` that have been dealt with */
    uint64_t ticket;
};

struct index {
    _Atomic(struct index_table *) table;
    bool allows_glances; /* they need the heavy fence */
    struct index_table base;
    struct list_link head;
    struct index_shrink shrink;
    char apart[CACHE_PAIR]; /* from what look-ups read */
    _Atomic size_t entries;
};

static inline uint64_t index_order_of(uint64_t hash)
{
    return (hash | ORDER_OF_ENTRY) & ~ORDER_IS_LINKED;
}

/* Sequentially consistent: pairs with the CASes that resize, and with grace_is_abandoned(). */
static inline struct index_table *index_table(const struct index *index)
{
    return atomic_load_explicit(&index->table, memory_order_seq_cst);
}

/* The bucket `number`, counted in list order, which is not 0. */
static inline struct list_link *table_bucket(const struct index_table *table, uint64_t number)
{
    const unsigned levels_down = (unsigned)__builtin_ctzl(number);
    return &table->levels[table->depth - levels_down][number >> levels_down >> 1];
}

/* A linked bucket at or before `order`. */
static ALWAYS_INLINE struct list_link *index_bucket(struct index *index,
                                                    const struct index_table *table, uint64_t order)
{
    for (uint64_t number = order >> 1 >> (ORDER_BITS - 1 - table->depth); number != 0;
         number &= number - 1) {
        struct list_link *bucket = table_bucket(table, number);
        /* Acquire: pairs with the store in link_bucket(). */
        if (likely(atomic_load_explicit(&bucket->order, memory_order_acquire) & ORDER_IS_LINKED))
            return bucket;
    }
    return &index->head;
}

/* Puts the cursor on the first link whose order is at least `order`, which is not 0. */
static ALWAYS_INLINE void index_seek(struct index *index, struct cursor *cursor, uint64_t order)
{
    for (bool moved = false; !moved;) {
        moved = cursor_start_after(cursor, index_bucket(index, index_table(index), order));
        while (moved && cursor_order(cursor) < order)
            moved = cursor_advance(cursor);
    }
}

/*
 * The first entry with this order, which may be a removed one. NULL proves nothing. It is protected
 * until index_end_glance(), which must follow in any case.
 */
static ALWAYS_INLINE struct list_link *index_glance(struct index *index,
                                                    struct list_hazards *hazards, uint64_t order)
{
    const struct index_table *table = index_table(index);

    /* Release: as in index_end_glance(). The fence keeps the compiler from moving the store below
     * the load. It pairs with the heavy fence in may_free(), which does so for the processor. */
    atomic_store_explicit(&hazards->table, table, memory_order_release);
    atomic_signal_fence(memory_order_seq_cst);
    if (unlikely(index_table(index) != table || !index->allows_glances))
        return NULL;

    struct list_link *link = index_bucket(index, table, order);
    for (unsigned turn = 0;; turn ^= 1) {
        const uintptr_t word = link_next(link);
        if (unlikely(word == 0 || (word & (LINK_REMOVED | LINK_TO_BUCKET)) ||
                     !link_protect(&hazards->links[turn], word, link, word)))
            return NULL;
        link = link_at(word);
        if (likely(link_order(link) >= order))
            return link_order(link) == order ? link : NULL;
    }
}

static ALWAYS_INLINE void index_end_glance(struct list_hazards *hazards)
{
    link_unprotect(&hazards->links[0]);
    link_unprotect(&hazards->links[1]);
    /* Release: the table is no longer in use. Pairs with may_free(). */
    atomic_store_explicit(&hazards->table, NULL, memory_order_release);
}

/* Acquire: pairs with index_remove(), so at 0 no remover will touch the index again. */
static inline size_t index_entries(const struct index *index)
{
    return atomic_load_explicit(&index->entries, memory_order_acquire);
}

/* `index` is all-zero bytes. */
void index_init(struct index *index);
/* It has no entry, and no other thread uses it. */
void index_destroy(struct index *index);

/* As cursor_insert(), and then does a share of any growing. Lack of memory only puts that off. */
bool index_insert(mvstm_tx *tx, struct index *index, struct cursor *cursor, struct list_link *link);

/* Once for each entry. Afterwards only a hazard can reach it. */
void index_remove(struct index *index, struct cursor *cursor, struct list_link *link);

/* Is it large enough to shrink, should it empty? The caller has a cursor open. */
bool index_can_shrink(const struct index *index);

/* Takes a bounded step towards fewer buckets, if there are too many. True if more are to come. */
bool index_shrink(const mvstm_tx *janitor, struct index *index);

#endif
