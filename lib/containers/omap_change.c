/* Copying, splitting and merging the nodes of an ordered map; omap_change.h has the rules. */
#include "containers/omap_change.h"

#include "transaction/tx.h"

/* A node that is too small, its sibling, and the separator between them. */
#define DRAFT_KEYS (MIN_KEYS + MAX_KEYS)

/* The range of a link. NULL is an open end. */
struct bounds {
    const struct entry *low;
    const struct entry *high;
};

/* The content of a node while it is being changed, when it may be too large or too small. */
struct draft {
    unsigned count;
    bool is_leaf;
    struct bounds bounds;
    struct entry *entries[DRAFT_KEYS];
    struct node *children[DRAFT_KEYS + 1];
};

static struct entry *entry_new(mvstm_tx *tx, struct key key)
{
    struct entry *entry = mvstm_alloc(tx, entry_size(key.length));

    if (entry && key.bytes) {
        entry->length = key.length;
        memcpy(entry->bytes, key.bytes, key.length);
    }
    return entry;
}

static size_t common_prefix(const struct entry *left, const struct entry *right)
{
    size_t length = 0;

    while (left && right && length < left->length && length < right->length &&
           left->bytes[length] == right->bytes[length])
        length++;
    return length;
}

/* The shortest key that is greater than `left` and no greater than `right`. */
static struct entry *separator_new(mvstm_tx *tx, const struct entry *left,
                                   const struct entry *right)
{
    return entry_new(tx, (struct key){right->bytes, common_prefix(left, right) + 1});
}

static struct bounds bounds_of_child(struct bounds parent, struct entry *const *entries,
                                     unsigned count, unsigned index)
{
    return (struct bounds){index > 0 ? entries[index - 1] : parent.low,
                           index < count ? entries[index] : parent.high};
}

static struct bounds bounds_at(const struct path *path, unsigned level)
{
    struct bounds bounds = {NULL, NULL};

    for (const struct step *step = path->steps; step != path->steps + level; step++)
        bounds = bounds_of_child(bounds, step->node->entries, step->node->count, step->index);
    return bounds;
}

/* Moves a node's content into `draft`, and frees the node. */
static void draft_take(mvstm_tx *tx, struct draft *draft, struct node *node, struct bounds bounds)
{
    /* No node is empty, which the static analyser cannot tell. */
    if (node->count == 0)
        __builtin_unreachable();
    *draft = (struct draft){.count = node->count, .is_leaf = node->is_leaf, .bounds = bounds};
    for (unsigned i = 0; i < node->count; i++) {
        draft->entries[i] = node->entries[i];
        __builtin_prefetch(node->entries[i]->bytes);
    }
    for (unsigned i = 0; !node->is_leaf && i <= node->count; i++) {
        draft->children[i] = link_follow(tx, &node->links[i]);
        if (!node_is_own(tx, node))
            link_ensure(tx, &node->links[i], draft->children[i]);
    }
    mvstm_free(tx, node);
}

/* Puts `entry` at `index`, with `child` to its right. */
static void draft_insert(struct draft *draft, unsigned index, struct entry *entry,
                         struct node *child)
{
    for (unsigned i = draft->count++; i > index; i--) {
        draft->entries[i] = draft->entries[i - 1];
        draft->children[i + 1] = draft->children[i];
    }
    draft->entries[index] = entry;
    draft->children[index + 1] = child;
}

/* Drops the entry at `index`, and the child to its right. */
static void draft_erase(struct draft *draft, unsigned index)
{
    draft->count--;
    for (unsigned i = index; i < draft->count; i++) {
        draft->entries[i] = draft->entries[i + 1];
        draft->children[i + 1] = draft->children[i + 2];
    }
}

static void draft_join(mvstm_tx *tx, struct draft *left, struct entry *separator,
                       const struct draft *right)
{
    if (left->is_leaf)
        mvstm_free(tx, separator);
    else
        draft_insert(left, left->count, separator, right->children[0]);
    for (unsigned i = 0; i < right->count; i++)
        draft_insert(left, left->count, right->entries[i], right->children[i + 1]);
    left->bounds.high = right->bounds.high;
}

/* Call it right after mvstm_alloc(). A number that is cut short only costs a needless copy. */
static void note_birth(const mvstm_tx *tx, struct node *node)
{
    node->birth_action = (uint32_t)(tx->actions.count - 1);
    node->birth_write = (uint32_t)tx->front.writes.count;
}

/* A node of the draft's entries from `first` to before `end`. NULL if memory is short. */
static struct node *node_new(mvstm_tx *tx, const struct draft *draft, unsigned first, unsigned end,
                             struct bounds bounds)
{
    struct node *node = mvstm_alloc(tx, node_size(draft->is_leaf));
    if (!node)
        return NULL;
    note_birth(tx, node);
    node->count = (uint16_t)(end - first);
    node->is_leaf = draft->is_leaf;
    /* Cut short, it is still a shared prefix. */
    node->shared_prefix = (uint32_t)common_prefix(bounds.low, bounds.high);
    for (unsigned i = 0; i < node->count; i++) {
        node->entries[i] = draft->entries[first + i];
        node->digests[i] = key_digest(entry_key(node->entries[i]), node->shared_prefix);
    }
    for (unsigned i = node->count; i < MAX_KEYS; i++)
        node->digests[i] = NO_DIGEST;
    for (unsigned i = 0; !node->is_leaf && i <= node->count; i++)
        mvstm_var_init(&node->links[i], (uintptr_t)draft->children[first + i]);
    return node;
}

static struct node *node_of_draft(mvstm_tx *tx, const struct draft *draft)
{
    /* Only the root can run out of keys. The map is then empty, or one level lower. */
    if (draft->count == 0)
        return draft->children[0];
    return node_new(tx, draft, 0, draft->count, draft->bounds);
}

/* Makes two nodes of the draft, in place of the parent's child `index`. */
static void split(mvstm_tx *tx, const struct draft *draft, struct draft *parent, unsigned index)
{
    const unsigned middle = draft->count / 2;
    struct entry *separator = draft->entries[middle];

    if (draft->is_leaf)
        separator = separator_new(tx, draft->entries[middle - 1], separator);
    if (!separator)
        return;

    const struct bounds left = {draft->bounds.low, separator};
    const struct bounds right = {separator, draft->bounds.high};
    const unsigned first_right = draft->is_leaf ? middle : middle + 1;
    parent->children[index] = node_new(tx, draft, 0, middle, left);
    draft_insert(parent, index, separator, node_new(tx, draft, first_right, draft->count, right));
}

/* Joins a sibling to the draft of the parent's child `index`. Returns the index of the result. */
static unsigned merge(mvstm_tx *tx, struct draft *draft, struct draft *parent, unsigned index)
{
    const unsigned other = index > 0 ? index - 1 : index + 1;
    const unsigned left = index < other ? index : other;
    struct draft sibling;

    draft_take(tx, &sibling, parent->children[other],
               bounds_of_child(parent->bounds, parent->entries, parent->count, other));
    if (left == index) {
        draft_join(tx, draft, parent->entries[left], &sibling);
    } else {
        draft_join(tx, &sibling, parent->entries[left], draft);
        *draft = sibling;
    }
    draft_erase(parent, left);
    return left;
}

/* Turns the draft of the node at `level`, which does not fit there, into a draft of its parent. */
static void move_up(mvstm_tx *tx, const struct path *path, unsigned level, struct draft *draft)
{
    struct draft parent = {0};
    unsigned index = 0;

    if (level > 0) {
        draft_take(tx, &parent, path->steps[level - 1].node, bounds_at(path, level - 1));
        index = path->steps[level - 1].index;
    }
    if (draft->count < MIN_KEYS)
        index = merge(tx, draft, &parent, index);
    if (draft->count > MAX_KEYS)
        split(tx, draft, &parent, index);
    else
        parent.children[index] = node_of_draft(tx, draft);
    *draft = parent;
}

static bool fits(unsigned count, unsigned level)
{
    return count <= MAX_KEYS && (count >= MIN_KEYS || level == 0);
}

/* Puts a draft in place of the path's leaf, and rebuilds as many ancestors as that takes. */
static void rebuild(mvstm_tx *tx, const struct path *path, struct draft *draft)
{
    unsigned level = path->leaf;

    path_ensure(tx, path);
    while (tx->error == MVSTM_OK && !fits(draft->count, level)) {
        move_up(tx, path, level, draft);
        /* A new root takes the link of the old one. */
        if (level > 0)
            level--;
    }
    if (tx->error != MVSTM_OK)
        return;

    const struct node *node = node_of_draft(tx, draft);
    if (tx->error == MVSTM_OK)
        mvstm_write_ptr(tx, path->steps[level].link, node);
}

/* Did the innermost body make the node? Then an undo takes the whole of it away. */
static bool is_private(const mvstm_tx *tx, const struct node *node)
{
    return node_is_own(tx, node) &&
           (tx->write_set.body.writes == 0 || node->birth_write > tx->write_set.body.writes);
}

/* The path's leaf, or a copy in its place, that may be changed by plain stores. NULL on failure. */
static struct node *private_leaf(mvstm_tx *tx, const struct path *path)
{
    const struct step *step = &path->steps[path->leaf];
    if (is_private(tx, step->node))
        return step->node;

    struct node *copy = mvstm_alloc(tx, sizeof *copy);
    if (!copy)
        return NULL;
    memcpy(copy, step->node, sizeof *copy);
    note_birth(tx, copy);
    path_ensure(tx, path);
    mvstm_free(tx, step->node);
    return mvstm_write_ptr(tx, step->link, copy) == MVSTM_OK ? copy : NULL;
}

/* Moves the entries from index `from` on, so that they start at `to`. */
static void leaf_shift(struct node *leaf, unsigned from, unsigned to)
{
    const size_t moved = leaf->count - from;

    memmove(leaf->digests + to, leaf->digests + from, moved * sizeof(uint64_t));
    memmove(leaf->entries + to, leaf->entries + from, moved * sizeof(struct entry *));
    leaf->count = (uint16_t)(to + moved);
}

static NOINLINE void insert_by_rebuilding(mvstm_tx *tx, const struct path *path,
                                          struct entry *entry)
{
    const struct step *step = &path->steps[path->leaf];
    struct draft draft = {.is_leaf = true};

    if (step->node)
        draft_take(tx, &draft, step->node, bounds_at(path, path->leaf));
    draft_insert(&draft, step->index, entry, NULL);
    rebuild(tx, path, &draft);
}

static NOINLINE void erase_by_rebuilding(mvstm_tx *tx, const struct path *path)
{
    const struct step *step = &path->steps[path->leaf];
    struct draft draft;

    draft_take(tx, &draft, step->node, bounds_at(path, path->leaf));
    draft_erase(&draft, step->index);
    rebuild(tx, path, &draft);
}

void omap_insert(mvstm_tx *tx, const struct path *path, struct key key, mvstm_word value)
{
    const struct step *step = &path->steps[path->leaf];
    struct entry *entry = entry_new(tx, key);

    if (!entry)
        return;
    mvstm_var_init(&entry->value, value);
    size_change(tx, &path->map->sized, 1);
    RECORD(entry, path->map, &entry->value, key.bytes, key.length);
    if (!step->node || step->node->count == MAX_KEYS) {
        insert_by_rebuilding(tx, path, entry);
        return;
    }
    struct node *leaf = private_leaf(tx, path);
    if (!leaf)
        return;
    leaf_shift(leaf, step->index, step->index + 1);
    leaf->digests[step->index] = key_digest(key, leaf->shared_prefix);
    leaf->entries[step->index] = entry;
}

void omap_erase(mvstm_tx *tx, const struct path *path, struct entry *entry)
{
    const struct step *step = &path->steps[path->leaf];
    const unsigned rest = step->node->count - 1U;

    if (mvstm_free(tx, entry) != MVSTM_OK)
        return;
    size_change(tx, &path->map->sized, -1);
    if (rest == 0 || !fits(rest, path->leaf)) {
        erase_by_rebuilding(tx, path);
        return;
    }
    struct node *leaf = private_leaf(tx, path);
    if (!leaf)
        return;
    leaf_shift(leaf, step->index + 1, step->index);
    leaf->digests[leaf->count] = NO_DIGEST;
}
