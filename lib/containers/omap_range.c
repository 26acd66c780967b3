/*
 * Walking a range of an ordered map. The walk reads every link that it follows, and any insertion
 * or removal in the range writes one of those, so there are no phantoms.
 */
#include "containers/omap_path.h"

/* A key with NULL bytes is an open end. */
struct walk {
    mvstm_tx *tx;
    mvstm_omap *map;
    struct key end; /* the upper bound, or going backward the lower */
    mvstm_visitor *visit;
    void *arg;
    const struct entry *stopped_at; /* NULL unless the visitor has stopped it */
    struct path path;               /* to the gap before the next key */
};

/* The gap of the leaf at which the leaf or the range ends. The leaf is not NULL. */
static ALWAYS_INLINE unsigned stop_in(const struct walk *walk, const struct step *step,
                                      enum direction direction)
{
    const struct node *leaf = step->node;
    const unsigned edge = direction == FORWARD ? leaf->count : 0;

    if (!walk->end.bytes || step->index == edge)
        return edge;
    /* Only a key that lies among the leaf's own is sure to be in its range, as a search requires.
     */
    const unsigned first = direction == FORWARD ? step->index : 0;
    const unsigned last = direction == FORWARD ? leaf->count - 1U : step->index - 1;
    if (key_compare_from(entry_key(leaf->entries[last]), walk->end, 0) < 0)
        return last + 1;
    if (key_compare_from(entry_key(leaf->entries[first]), walk->end, 0) >= 0)
        return first;
    return node_search(leaf, walk->end).index;
}

static void seek(struct walk *walk, struct key key, bool skips_equal)
{
    structure_mark(walk->tx, true);
    if (path_find(walk->tx, walk->map, key, &walk->path) && skips_equal)
        path_leaf(&walk->path)->index++;
    path_read(walk->tx, &walk->path);
}

enum leaf_end {
    LEAF_IS_DONE,
    MAP_HAS_CHANGED,
    WALK_IS_STOPPED
};

static ALWAYS_INLINE enum leaf_end visit_leaf(struct walk *walk, enum direction direction,
                                              int *result)
{
    mvstm_tx *tx = walk->tx;
    const struct step *step = path_leaf(&walk->path);
    struct entry *const *entries = step->node->entries;
    const size_t actions = tx->actions.count;

    path_prefetch(&walk->path, direction);
    for (unsigned gap = step->index, stop = stop_in(walk, step, direction); gap != stop;) {
        const struct entry *entry = entries[direction == FORWARD ? gap++ : --gap];

        structure_mark(tx, false);
        *result =
            walk->visit(tx, entry->bytes, entry->length, mvstm_read(tx, &entry->value), walk->arg);
        if (unlikely(*result != MVSTM_OK)) {
            walk->stopped_at = entry;
            return WALK_IS_STOPPED;
        }
        /* Adding or removing a key allocates or frees its entry, which is an action. */
        if (unlikely(tx->actions.count != actions)) {
            seek(walk, entry_key(entry), direction == FORWARD);
            return MAP_HAS_CHANGED;
        }
    }
    return LEAF_IS_DONE;
}

static ALWAYS_INLINE int visit_all(struct walk *walk, enum direction direction)
{
    int result = MVSTM_OK;

    while (path_leaf(&walk->path)->node) {
        const enum leaf_end end = visit_leaf(walk, direction, &result);

        structure_mark(walk->tx, true);
        if (end == WALK_IS_STOPPED ||
            (end == LEAF_IS_DONE && !path_next_leaf(walk->tx, &walk->path, direction, walk->end)))
            break;
    }
    return result;
}

static void report(const struct walk *walk, struct key from, struct key to,
                   enum direction direction)
{
    struct record_bound bounds[] = {{from.bytes, from.length, true}, {to.bytes, to.length, false}};

    if (walk->stopped_at)
        bounds[direction == FORWARD] =
            (struct record_bound){walk->stopped_at->bytes, walk->stopped_at->length, true};
    (void)bounds;
    RECORD(range_read, walk->tx->slot, walk->map, bounds[0], bounds[1]);
}

static ALWAYS_INLINE int walk_range(mvstm_tx *tx, mvstm_omap *map, struct key from, struct key to,
                                    enum direction direction, mvstm_visitor *visit, void *arg)
{
    if (!tx_is_open(tx) || !map || !visit)
        return transaction_misuse(tx, "a range with no transaction open, or NULL");
    if (to.bytes && key_compare_from(from, to, 0) >= 0)
        return MVSTM_OK;

    const struct key start = direction == FORWARD ? from : to;
    struct walk walk;
    walk.tx = tx;
    walk.map = map;
    walk.end = direction == FORWARD ? to : from;
    walk.visit = visit;
    walk.arg = arg;
    walk.stopped_at = NULL;
    life_watch(tx, &map->sized.life);

    const struct walk_scope scope __attribute__((cleanup(walk_leave))) = walk_enter(tx);
    if (start.bytes)
        seek(&walk, start, false);
    else
        path_start(scope.tx, map, direction, &walk.path);
    const int result = visit_all(&walk, direction);
    report(&walk, from, to, direction);
    return result;
}

int mvstm_omap_range(mvstm_tx *tx, mvstm_omap *map, const void *from, size_t from_len,
                     const void *to, size_t to_len, mvstm_visitor *visit, void *arg)
{
    return walk_range(tx, map, (struct key){from, from ? from_len : 0}, (struct key){to, to_len},
                      FORWARD, visit, arg);
}

int mvstm_omap_range_reverse(mvstm_tx *tx, mvstm_omap *map, const void *from, size_t from_len,
                             const void *to, size_t to_len, mvstm_visitor *visit, void *arg)
{
    return walk_range(tx, map, (struct key){from, from ? from_len : 0}, (struct key){to, to_len},
                      BACKWARD, visit, arg);
}
