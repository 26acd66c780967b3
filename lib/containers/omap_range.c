/*
 * Walking a range of an ordered map. The walk reads every link that it follows, and any insertion
 * or removal in the range writes one of those, so there are no phantoms.
 */
#include "containers/omap_path.h"

struct walk {
    mvstm_tx *tx;
    mvstm_omap *map;
    struct key end; /* NULL bytes: there is none */
    mvstm_visitor *visit;
    void *arg;
    struct path path;            /* to the next key, or to the end of a leaf */
    struct record_bound covered; /* how far the caller has seen, for checking mode */
    unsigned stop;               /* the index in that leaf at which the leaf or the range ends */
};

/* What a walk changes in the transaction while it lasts. */
struct scope {
    mvstm_tx *tx;
    bool was_in_body;
    bool took_hold;
};

static bool is_past_end(const struct walk *walk, struct key key)
{
    return walk->end.bytes && key_compare_from(key, walk->end, 0) >= 0;
}

static void enter_leaf(struct walk *walk)
{
    const struct step *step = &walk->path.steps[walk->path.leaf];
    const struct node *leaf = step->node;

    walk->stop = leaf ? leaf->count : 0;
    if (!leaf || step->index >= leaf->count)
        return;
    if (is_past_end(walk, entry_key(leaf->entries[step->index])))
        walk->stop = step->index;
    else if (is_past_end(walk, entry_key(leaf->entries[leaf->count - 1])))
        walk->stop = node_search(leaf, walk->end).index;
    for (unsigned i = step->index; i < walk->stop; i++)
        __builtin_prefetch(leaf->entries[i]);
}

static void seek(struct walk *walk, struct key key, bool skip_equal)
{
    structure_mark(walk->tx, true);
    if (path_find(walk->tx, walk->map, key, &walk->path) && skip_equal)
        walk->path.steps[walk->path.leaf].index++;
    path_read(walk->tx, &walk->path);
    enter_leaf(walk);
}

/* False if no later leaf can hold a key of the range. */
static bool next_leaf(struct walk *walk)
{
    struct step *const leaf = &walk->path.steps[walk->path.leaf];
    struct step *step = leaf;

    do {
        if (step == walk->path.steps)
            return false;
        step--;
    } while (step->index == step->node->count);
    if (is_past_end(walk, entry_key(step->node->entries[step->index])))
        return false;

    structure_mark(walk->tx, true);
    for (step->index++; step != leaf; step++) {
        mvstm_var *link = &step->node->links[step->index];
        mvstm_read(walk->tx, link);
        step[1] = (struct step){link, link_follow(walk->tx, link), 0};
        node_prefetch(step[1].node);
    }
    enter_leaf(walk);
    return true;
}

static int visit_all(struct walk *walk)
{
    mvstm_tx *tx = walk->tx;

    for (;;) {
        struct step *step = &walk->path.steps[walk->path.leaf];
        if (step->index >= walk->stop) {
            if (!next_leaf(walk))
                return MVSTM_OK;
            continue;
        }
        const struct entry *entry = step->node->entries[step->index++];
        const size_t actions = tx->actions.count;

        structure_mark(tx, false);
        const int result =
            walk->visit(tx, entry->bytes, entry->length, mvstm_read(tx, &entry->value), walk->arg);
        if (result != MVSTM_OK) {
            walk->covered = (struct record_bound){entry->bytes, entry->length, true};
            return result;
        }
        /* Adding or removing a key allocates or frees its entry, which is an action. */
        if (unlikely(tx->actions.count != actions))
            seek(walk, entry_key(entry), true);
    }
}

/* Runs however the walk is left, by an exception too. */
static void leave_scope(const struct scope *scope)
{
    if (!scope->was_in_body)
        scope->tx->state &= ~TX_IN_BODY;
    structure_leave(scope->tx, scope->took_hold);
}

int mvstm_omap_range(mvstm_tx *tx, mvstm_omap *map, const void *from, size_t from_len,
                     const void *to, size_t to_len, mvstm_visitor *visit, void *arg)
{
    if (!tx_is_open(tx) || !map || !visit)
        return transaction_misuse(tx, "mvstm_omap_range with no transaction open, or NULL");

    const struct key start = {from, from ? from_len : 0};
    struct walk walk = {.tx = tx, .map = map, .end = {to, to_len}, .visit = visit, .arg = arg};
    if (is_past_end(&walk, start))
        return MVSTM_OK;

    const struct scope scope
        __attribute__((cleanup(leave_scope))) = {tx, tx->state & TX_IN_BODY, structure_enter(tx)};
    /* The path would not outlast a commit by the visitor. */
    scope.tx->state |= TX_IN_BODY;
    seek(&walk, start, false);
    walk.covered = (struct record_bound){to, to_len, false};

    const int result = visit_all(&walk);
    RECORD(range_read, tx->slot, map, (struct record_bound){from, from_len, true}, walk.covered);
    return result;
}
