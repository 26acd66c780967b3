/*
 * The way from the root of an ordered map to a key, and how a transaction comes to depend on it.
 *
 * A search only glances at the links. One that finds its key depends on the value alone, which a
 * removal writes too. One that misses reads the links, since any insertion there must write one.
 */
#ifndef MVSTM_OMAP_PATH_H
#define MVSTM_OMAP_PATH_H

#include <limits.h>

#include "containers/omap_node.h"

/* Every inner node but the root has eight links or more, so no address space holds a taller tree.
 */
#define MAX_HEIGHT 22

struct step {
    mvstm_var *link;
    struct node *node; /* where the link leads; NULL only for the root of an empty map */
    unsigned index;    /* the link taken from that node, or the place in that leaf */
};

enum direction {
    FORWARD,
    BACKWARD
};

struct path {
    mvstm_omap *map;
    unsigned leaf; /* the index of the last step */
    struct step steps[MAX_HEIGHT];
};

/* Where a link leads, by a glance. */
struct node *link_follow(mvstm_tx *tx, const mvstm_var *link);

/*
 * Makes the commit conflict if the link has changed. At read committed it also goes on leading to
 * `node` for this transaction, which would otherwise lose sight of its own changes further down.
 */
void link_ensure(mvstm_tx *tx, const mvstm_var *link, const struct node *node);

static inline struct step *path_leaf(struct path *path)
{
    return &path->steps[path->leaf];
}

/*
 * The common case of path_find(): a key of one word, such as a number, and links that need no
 * second look. False if that does not settle it. With so few instructions and branches, the
 * processor overlaps the cache misses of one search with the next's.
 *
 * It goes right wherever digests tie. That is wrong only below a separator that is longer than the
 * key, and every entry there is greater than the key, which the leaf then shows.
 */
static ALWAYS_INLINE bool path_try_find(const mvstm_tx *tx, mvstm_omap *map, struct key key,
                                        struct path *path, struct entry **found)
{
    /* Only adding or removing a key writes links. */
    if (IS_RECORDED || key.length != sizeof(uint64_t) || size_is_changed(tx, &map->sized))
        return false;

    const uint64_t limit = tx->front.unlogged_limit | tx->front.logged_limit;
    const uint64_t word = key_digest(key, 0);
    mvstm_var *link = &map->root;

    for (unsigned level = 0;; level++) {
        const struct version version = var_load(link);
        struct node *node = (struct node *)(uintptr_t)version.value;
        if (unlikely(version.stamp >= limit || !node))
            return false;
        node_prefetch(node);

        const uint64_t digest = word << CHAR_BIT * (node->shared_prefix % sizeof word);
        if (unlikely(node->shared_prefix >= sizeof word || digest == NO_DIGEST))
            return false;
        if (node->is_leaf) {
            const unsigned rank = node_rank(node, digest);
            path->steps[level] = (struct step){link, node, rank};
            path->leaf = level;
            path->map = map;
            *found =
                rank != node->count && node->digests[rank] == digest ? node->entries[rank] : NULL;
            return *found ? (*found)->length == sizeof word : rank != 0;
        }
        path->steps[level] = (struct step){link, node, node_rank(node, digest + 1)};
        link = &node->links[path->steps[level].index];
    }
}

/* Fills `path`, and returns the key's entry, or NULL if it is absent. */
struct entry *path_find(mvstm_tx *tx, mvstm_omap *map, struct key key, struct path *path);

/*
 * For walks, to which a place in a leaf is the gap before that entry. Both read the links that they
 * follow. The first goes to where a walk of the whole map starts. The second is false if no further
 * leaf can hold a key on this side of `end`, whose bytes may be NULL.
 */
void path_start(mvstm_tx *tx, mvstm_omap *map, enum direction direction, struct path *path);
bool path_next_leaf(mvstm_tx *tx, struct path *path, enum direction direction, struct key end);

/* Asks for what a walk will come to next: the rest of the leaf, which is not NULL, and the next. */
static inline void path_prefetch(const struct path *path, enum direction direction)
{
    const struct step *step = &path->steps[path->leaf];

    node_prefetch_entries(step->node, direction == FORWARD ? step->index : 0,
                          direction == FORWARD ? step->node->count : step->index);
    if (path->leaf == 0)
        return;
    /* The newest value will do for a guess, as nothing is read through it. */
    const unsigned sibling = step[-1].index + (direction == FORWARD ? 1U : -1U);
    if (sibling <= step[-1].node->count)
        node_prefetch(
            (const struct node *)(uintptr_t)var_load(&step[-1].node->links[sibling]).value);
}

/* Has the links validated at serializable, and waited on by a retry. */
void path_read(mvstm_tx *tx, const struct path *path);

void path_ensure(mvstm_tx *tx, const struct path *path);

#endif
