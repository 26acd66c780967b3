/* Following and ensuring the links of an ordered map. */
#include "containers/omap_path.h"

#include "transaction/tx.h"

static bool may_have_moved_on(const mvstm_tx *tx, const mvstm_var *link)
{
    return snapshot_limit(tx_snapshot(tx)) != tx->begin_limit &&
           (tx->pending != 0 || var_load(link).stamp >= tx->begin_limit);
}

/* Only a link that another commit has changed since this transaction began needs the look. */
static NOINLINE mvstm_word as_ensured(mvstm_tx *tx, const mvstm_var *link, mvstm_word newest)
{
    if (!may_have_moved_on(tx, link) || write_set_find(&tx->front.writes, var_location(link)))
        return newest;

    const struct location_slot *note = location_table_find(&tx->notes, var_location(link));
    return note ? note->word : newest;
}

static ALWAYS_INLINE struct node *follow(mvstm_tx *tx, const mvstm_var *link)
{
    mvstm_word word = structure_glance(tx, link);
    if (unlikely(tx->state & MOVING_LEVELS))
        word = as_ensured(tx, link, word);
    return (struct node *)(uintptr_t)word;
}

struct node *link_follow(mvstm_tx *tx, const mvstm_var *link)
{
    return follow(tx, link);
}

/* A note outlasts an undone body, as the ensure does, so it must not be of the body's own write. */
void link_ensure(mvstm_tx *tx, const mvstm_var *link, const struct node *node)
{
    if (mvstm_ensure(tx, link) == MVSTM_OK && node && (tx->state & MOVING_LEVELS) &&
        !write_set_find(&tx->front.writes, var_location(link)) &&
        !location_table_put(&tx->notes, &tx->cache, var_location(link), (uintptr_t)node))
        tx_fail(tx, MVSTM_ENOMEM);
}

static NOINLINE struct entry *find(mvstm_tx *tx, mvstm_omap *map, struct key key, struct path *path)
{
    mvstm_var *link = &map->root;

    path->map = map;
    for (unsigned level = 0;; level++) {
        struct node *node = follow(tx, link);
        struct step *step = &path->steps[level];

        *step = (struct step){link, node, 0};
        path->leaf = level;
        if (!node)
            return NULL;
        node_prefetch(node);

        const struct place place = node_search(node, key);
        if (node->is_leaf) {
            step->index = place.index;
            return place.is_exact ? node->entries[place.index] : NULL;
        }
        step->index = place.index + place.is_exact;
        link = &node->links[step->index];
    }
}

struct entry *path_find(mvstm_tx *tx, mvstm_omap *map, struct key key, struct path *path)
{
    struct entry *entry = NULL;

    return path_try_find(tx, map, key, path, &entry) ? entry : find(tx, map, key, path);
}

/* From the step at `level` down, goes to where a walk in that direction enters the subtree. */
static void descend(mvstm_tx *tx, struct path *path, unsigned level, mvstm_var *link,
                    enum direction direction)
{
    for (;; level++) {
        mvstm_read(tx, link);
        struct node *node = follow(tx, link);
        struct step *step = &path->steps[level];

        if (node)
            node_prefetch(node);
        *step = (struct step){link, node, node && direction == BACKWARD ? node->count : 0};
        path->leaf = level;
        if (!node || node->is_leaf)
            return;
        link = &node->links[step->index];
    }
}

void path_start(mvstm_tx *tx, mvstm_omap *map, enum direction direction, struct path *path)
{
    path->map = map;
    descend(tx, path, 0, &map->root, direction);
}

bool path_next_leaf(mvstm_tx *tx, struct path *path, enum direction direction, struct key end)
{
    unsigned level = path->leaf;
    struct step *step;

    do {
        if (level == 0)
            return false;
        step = &path->steps[--level];
    } while (step->index == (direction == FORWARD ? step->node->count : 0));

    const struct entry *separator = step->node->entries[step->index - (direction == BACKWARD)];
    const int order = end.bytes ? key_compare_from(entry_key(separator), end, 0) : 0;
    if (end.bytes && (direction == FORWARD ? order >= 0 : order <= 0))
        return false;
    step->index = direction == FORWARD ? step->index + 1 : step->index - 1;
    descend(tx, path, level + 1, &step->node->links[step->index], direction);
    return true;
}

void path_read(mvstm_tx *tx, const struct path *path)
{
    for (unsigned level = 0; level <= path->leaf; level++)
        mvstm_read(tx, path->steps[level].link);
}

void path_ensure(mvstm_tx *tx, const struct path *path)
{
    for (unsigned level = path->leaf + 1; level-- > 0;) {
        const struct step *step = &path->steps[level];
        if (step->node && node_is_own(tx, step->node))
            return;
        link_ensure(tx, step->link, step->node);
    }
}
