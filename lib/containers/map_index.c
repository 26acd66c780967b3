/* Growing and shrinking the index of a hash map; map_index.h has the design. */
#include "containers/map_index.h"

#include "clock/registry.h"

/* Enough that a table is fully linked long before it is outgrown. */
#define BUCKETS_PER_INSERT 8U
/* If there is no memory to grow, one insertion in this many tries again. */
#ifndef GROWTH_INTERVAL
#define GROWTH_INTERVAL 8U
#endif

/* A table this small is not worth two grace periods. */
#ifndef SMALLEST_SHRUNK_DEPTH
#define SMALLEST_SHRUNK_DEPTH 8U
#endif
/* It shrinks below one entry in this many buckets. */
#ifndef SPARSEST
#define SPARSEST 8U
#endif
/* Searches step over the dropped buckets until those are unlinked, so few go at once. */
#define MOST_LEVELS_DROPPED 3U
#define BUCKETS_PER_SHRINK_STEP ((size_t)1 << 18)

static size_t bucket_count(const struct index_table *table)
{
    return (size_t)1 << table->depth;
}

/* The depth is not 0. */
static uint64_t bucket_order(const struct index_table *table, uint64_t number)
{
    return number << (ORDER_BITS - table->depth);
}

void index_init(struct index *index)
{
    atomic_init(&index->table, &index->base);
    index->allows_glances = heavy_fence_support() != FENCE_NONE;
}

static void free_tables(struct index_table *from, const struct index_table *down_to)
{
    for (struct index_table *below; from != down_to; from = below) {
        below = from->below;
        pool_free(from->levels[from->depth]);
        pool_free(from);
    }
}

void index_destroy(struct index *index)
{
    if (index->shrink.from)
        free_tables(index->shrink.from, index->shrink.to);
    free_tables(index_table(index), &index->base);
}

static bool replace_table(struct index *index, struct index_table *old, struct index_table *table)
{
    /* Sequentially consistent: pairs with index_table(). */
    return atomic_compare_exchange_strong_explicit(&index->table, &old, table, memory_order_seq_cst,
                                                   memory_order_seq_cst);
}

static void grow(mvstm_tx *tx, struct index *index, struct index_table *below)
{
    struct index_table *table = pool_alloc_zeroed(&tx->cache, sizeof *table, WITHIN_LIMIT);
    if (!table)
        return;
    table->depth = below->depth + 1;
    table->below = below;
    for (unsigned depth = 1; depth < table->depth; depth++)
        table->levels[depth] = below->levels[depth];
    table->levels[table->depth] =
        pool_alloc_zeroed(&tx->cache, bucket_count(below) * sizeof(struct list_link), WITHIN_LIMIT);
    if (!table->levels[table->depth] || !replace_table(index, below, table))
        free_tables(table, below);
}

static void link_bucket(struct index *index, struct cursor *cursor, const struct index_table *table,
                        uint64_t number)
{
    struct list_link *bucket = table_bucket(table, number);
    const uint64_t order = bucket_order(table, number);

    /* Relaxed: the CAS that links it publishes it. */
    atomic_store_explicit(&bucket->order, order, memory_order_relaxed);
    do
        index_seek(index, cursor, order);
    while (!cursor_insert(cursor, (uintptr_t)bucket | LINK_TO_BUCKET));
    /* Release: a search that starts here finds its `next` set. Pairs with index_bucket(). */
    atomic_store_explicit(&bucket->order, order | ORDER_IS_LINKED, memory_order_release);
}

/* False if none was left. A thread that stops here costs a few short cuts, and nothing more. */
static bool link_some_buckets(struct index *index, struct cursor *cursor, struct index_table *table)
{
    const size_t own = bucket_count(table) / 2;

    /* Relaxed: it only shares out the work. */
    if (atomic_load_explicit(&table->claimed, memory_order_relaxed) >= own)
        return false;
    const size_t first =
        atomic_fetch_add_explicit(&table->claimed, BUCKETS_PER_INSERT, memory_order_relaxed);
    for (size_t i = first; i < own && i < first + BUCKETS_PER_INSERT; i++)
        link_bucket(index, cursor, table, 2 * i + 1);
    return true;
}

bool index_insert(mvstm_tx *tx, struct index *index, struct cursor *cursor, struct list_link *link)
{
    if (!cursor_insert(cursor, (uintptr_t)link))
        return false;

    /* Relaxed: the caller keeps the entry alive, so this precedes its removal. */
    const size_t entries = atomic_fetch_add_explicit(&index->entries, 1, memory_order_relaxed) + 1;
    struct index_table *table = index_table(index);
    if (!link_some_buckets(index, cursor, table) && entries > bucket_count(table) &&
        (entries - bucket_count(table) - 1) % GROWTH_INTERVAL == 0 && table->depth < DEEPEST_TABLE)
        grow(tx, index, table);
    return true;
}

/* Unlinks what is marked after the order `after`, and up to `last`. */
static void purge(struct index *index, struct cursor *cursor, uint64_t after, uint64_t last)
{
    while (!cursor_start_after(cursor, index_bucket(index, index_table(index), after)) ||
           !cursor_purge(cursor, last))
        continue;
}

void index_remove(struct index *index, struct cursor *cursor, struct list_link *link)
{
    link_mark_removed(link);
    purge(index, cursor, link_order(link) - 1, link_order(link));
    /* Release: pairs with index_entries(). */
    atomic_fetch_sub_explicit(&index->entries, 1, memory_order_release);
}

bool index_can_shrink(const struct index *index)
{
    return index_table(index)->depth > SMALLEST_SHRUNK_DEPTH;
}

static bool is_sparse(const struct index_table *table, size_t entries)
{
    return table->depth > SMALLEST_SHRUNK_DEPTH && entries < bucket_count(table) / SPARSEST;
}

static bool begin_shrink(struct index *index)
{
    const size_t entries = index_entries(index);
    struct index_table *from = index_table(index);
    struct index_table *to = from;

    while (is_sparse(to, entries) && from->depth - to->depth < MOST_LEVELS_DROPPED)
        to = to->below;
    if (to == from || !replace_table(index, from, to))
        return false;
    index->shrink = (struct index_shrink){from, to, 0, grace_ticket()};
    return true;
}

/* No search starts from these buckets any more, and nobody is still linking one. */
static void unlink_some_buckets(const mvstm_tx *janitor, struct index *index)
{
    struct index_shrink *shrink = &index->shrink;
    const size_t kept_every = bucket_count(shrink->from) / bucket_count(shrink->to);
    const size_t end = shrink->unlinked + BUCKETS_PER_SHRINK_STEP;
    struct cursor cursor = cursor_open(janitor);

    for (; shrink->unlinked < end && shrink->unlinked < bucket_count(shrink->from);
         shrink->unlinked += kept_every) {
        const size_t kept = shrink->unlinked;
        for (size_t number = kept + 1; number < kept + kept_every; number++)
            link_mark_removed(table_bucket(shrink->from, number));
        purge(index, &cursor, bucket_order(shrink->from, kept),
              bucket_order(shrink->from, kept + kept_every - 1));
    }
    cursor_close(&cursor);
}

/* No cursor can reach the dropped tables. Can a glance? */
static bool may_free(const struct index *index)
{
    if (index->allows_glances && !heavy_fence())
        return false;
    for (unsigned slot = 0; slot < registry_size(); slot++) {
        /* Acquire: pairs with index_end_glance(). */
        const struct index_table *in_use =
            atomic_load_explicit(&list_hazards[slot].table, memory_order_acquire);
        for (const struct index_table *table = index->shrink.from; table != index->shrink.to;
             table = table->below) {
            if (table == in_use)
                return false;
        }
    }
    return true;
}

bool index_shrink(const mvstm_tx *janitor, struct index *index)
{
    struct index_shrink *shrink = &index->shrink;

    if (grace_is_abandoned() || (!shrink->from && !begin_shrink(index)))
        return false;
    if (!grace_is_due(shrink->ticket))
        return true;
    if (shrink->unlinked < bucket_count(shrink->from)) {
        unlink_some_buckets(janitor, index);
        if (shrink->unlinked == bucket_count(shrink->from))
            shrink->ticket = grace_ticket();
    } else if (may_free(index)) {
        free_tables(shrink->from, shrink->to);
        shrink->from = NULL;
    } else {
        shrink->ticket = grace_ticket();
    }
    return true;
}
