/* Following and ensuring the links of an ordered map. */
#include "containers/omap_path.h"

#include "transaction/tx.h"

static bool may_have_moved_on(const mvstm_tx *tx, const mvstm_var *link)
{
    return snapshot_limit(tx_snapshot(tx)) != tx->begin_limit &&
           (tx->pending != 0 || var_load(link).stamp >= tx->begin_limit);
}

/* Only a link that another commit has changed since this transaction began needs the search. */
static NOINLINE mvstm_word as_ensured(mvstm_tx *tx, const mvstm_var *link, mvstm_word newest)
{
    if (!may_have_moved_on(tx, link) || write_set_find(&tx->front.writes, var_location(link)))
        return newest;
    for (size_t i = 0; i < tx->actions.count; i++) {
        const struct action *action = &tx->actions.items[i];
        if (action->kind == ACTION_NOTE && action->pointer == link)
            return action->word;
    }
    return newest;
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

void link_ensure(mvstm_tx *tx, const mvstm_var *link, const struct node *node)
{
    if (mvstm_ensure(tx, link) == MVSTM_OK && node && (tx->state & MOVING_LEVELS))
        actions_push(
            tx,
            (struct action){.kind = ACTION_NOTE, .word = (uintptr_t)node, .pointer = (void *)link});
}

struct entry *path_find(mvstm_tx *tx, mvstm_omap *map, struct key key, struct path *path)
{
    mvstm_var *link = &map->root;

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
