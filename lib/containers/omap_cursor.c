/*
 * The ordered map's calls that find the nearest key. Each reads the links from where it looked to
 * the key that it found, so a key that is added between the two is no phantom.
 *
 * A cursor remembers its leaf, whose links it has read. While the snapshot stands and the
 * transaction has not itself added or removed a key, a step within that leaf needs no search.
 */
#include "containers/omap_path.h"

struct search {
    enum direction direction;
    struct key from; /* NULL bytes: from the end of the map */
    bool is_inclusive;
};

static void report(const mvstm_tx *tx, const mvstm_omap *map, struct search search,
                   const struct entry *found)
{
    const struct record_bound from = {search.from.bytes, search.from.length, search.is_inclusive};
    const struct record_bound to = {found ? found->bytes : NULL, found ? found->length : 0, true};
    const bool is_forward = search.direction == FORWARD;

    (void)tx, (void)map, (void)from, (void)to, (void)is_forward;
    RECORD(range_read, tx->slot, map, is_forward ? from : to, is_forward ? to : from);
}

/* When a cursor read its links: in which snapshot, and whether a stronger body had them ensured. */
static uint64_t occasion(const mvstm_tx *tx)
{
    return tx_snapshot(tx) << 1 | (bool)(tx->state & TX_INNER_STRONGER);
}

/* `leaf` may be NULL, if its links have not been read. */
static void settle(mvstm_tx *tx, mvstm_cursor *cursor, mvstm_omap *map, const struct entry *entry,
                   const struct node *leaf, unsigned index)
{
    structure_mark(tx, false);
    *cursor = (mvstm_cursor){.key = entry->bytes,
                             .len = entry->length,
                             .value = mvstm_read(tx, &entry->value),
                             .mvstm__map = map,
                             .mvstm__leaf = size_is_changed(tx, &map->sized) ? NULL : leaf,
                             .mvstm__snapshot = occasion(tx),
                             .mvstm__index = index};
}

static bool is_at_edge(const struct step *step, enum direction direction)
{
    return !step->node || step->index == (direction == FORWARD ? step->node->count : 0);
}

static const struct entry *find(mvstm_tx *tx, mvstm_omap *map, struct search search,
                                mvstm_cursor *cursor)
{
    struct path path;

    if (search.from.bytes) {
        const struct entry *equal = path_find(tx, map, search.from, &path);
        if (equal && search.is_inclusive) {
            settle(tx, cursor, map, equal, NULL, 0);
            return equal;
        }
        path_leaf(&path)->index += equal && search.direction == FORWARD;
        path_read(tx, &path);
    } else {
        path_start(tx, map, search.direction, &path);
    }
    if (is_at_edge(path_leaf(&path), search.direction) &&
        !path_next_leaf(tx, &path, search.direction, (struct key){NULL, 0}))
        return NULL;

    if (search.from.bytes && !search.is_inclusive)
        path_prefetch(&path, search.direction);

    const struct step *step = path_leaf(&path);
    const unsigned index = step->index - (search.direction == BACKWARD);
    settle(tx, cursor, map, step->node->entries[index], step->node, index);
    return step->node->entries[index];
}

static const struct entry *step_within_leaf(mvstm_tx *tx, enum direction direction,
                                            mvstm_cursor *cursor)
{
    const struct node *leaf = cursor->mvstm__leaf;
    const unsigned index = (unsigned)cursor->mvstm__index + (direction == FORWARD ? 1U : -1U);

    if (!leaf || cursor->mvstm__snapshot != occasion(tx) || index >= leaf->count ||
        size_is_changed(tx, &cursor->mvstm__map->sized))
        return NULL;
    settle(tx, cursor, cursor->mvstm__map, leaf->entries[index], leaf, index);
    return leaf->entries[index];
}

static int move(mvstm_tx *tx, mvstm_omap *map, struct search search, mvstm_cursor *cursor)
{
    if (!tx_is_open(tx) || !map || !cursor)
        return transaction_misuse(tx, "a cursor with no transaction open, or NULL");

    const bool is_step = search.from.bytes && !search.is_inclusive;
    const bool took_hold = structure_enter(tx);
    const struct entry *found = is_step ? step_within_leaf(tx, search.direction, cursor) : NULL;

    if (!found) {
        life_watch(tx, &map->sized.life);
        found = find(tx, map, search, cursor);
    }
    report(tx, map, search, found);
    structure_leave(tx, took_hold);
    return found ? MVSTM_OK : MVSTM_NOTFOUND;
}

int mvstm_omap_first(mvstm_tx *tx, mvstm_omap *map, mvstm_cursor *cursor)
{
    return move(tx, map, (struct search){.direction = FORWARD}, cursor);
}

int mvstm_omap_last(mvstm_tx *tx, mvstm_omap *map, mvstm_cursor *cursor)
{
    return move(tx, map, (struct search){.direction = BACKWARD}, cursor);
}

static int move_near(mvstm_tx *tx, mvstm_omap *map, enum direction direction, struct key key,
                     mvstm_cursor *cursor)
{
    if (!key.bytes && key.length != 0)
        return transaction_misuse(tx, "a NULL key that has a length");
    if (!key.bytes)
        key.bytes = (const unsigned char *)"";
    return move(tx, map, (struct search){direction, key, true}, cursor);
}

int mvstm_omap_ceiling(mvstm_tx *tx, mvstm_omap *map, const void *key, size_t len,
                       mvstm_cursor *cursor)
{
    return move_near(tx, map, FORWARD, (struct key){key, len}, cursor);
}

int mvstm_omap_floor(mvstm_tx *tx, mvstm_omap *map, const void *key, size_t len,
                     mvstm_cursor *cursor)
{
    return move_near(tx, map, BACKWARD, (struct key){key, len}, cursor);
}

static int step(mvstm_tx *tx, enum direction direction, mvstm_cursor *cursor)
{
    if (!cursor || !cursor->key)
        return transaction_misuse(tx, "a step of a cursor that is at no key");
    return move(tx, cursor->mvstm__map,
                (struct search){direction, {cursor->key, cursor->len}, false}, cursor);
}

int mvstm_omap_next(mvstm_tx *tx, mvstm_cursor *cursor)
{
    return step(tx, FORWARD, cursor);
}

int mvstm_omap_previous(mvstm_tx *tx, mvstm_cursor *cursor)
{
    return step(tx, BACKWARD, cursor);
}
