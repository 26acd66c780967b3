/*
 * The calls of ordered_table.h on a B+ tree of cells. A put splits each full node on its way down.
 * Nodes are never merged, which a bounded set of keys allows.
 */
#ifndef BENCH_BTREE_H
#define BENCH_BTREE_H

#include <stdlib.h>

enum {
    BTREE_FANOUT = 16
};

struct btree_node {
    tm_cell count;
    tm_cell next;                /* the node to the right */
    tm_cell keys[BTREE_FANOUT];  /* in an inner node, the least that each child may hold */
    tm_cell slots[BTREE_FANOUT]; /* values in a leaf, and children above */
};

struct ordered_table {
    tm_cell root;
    tm_cell height; /* 0 while the root is a leaf */
};

static inline void ordered_open(struct ordered_table *table)
{
    tm_init(&table->root, (uintptr_t)allocate(1, sizeof(struct btree_node)));
    tm_init(&table->height, 0);
}

static inline void btree_free(struct btree_node *node, tm_word height)
{
    for (size_t i = 0; height > 0 && i < tm_peek(&node->count); i++)
        btree_free(tm_peek_ptr(&node->slots[i]), height - 1);
    free(node);
}

static inline void ordered_close(struct ordered_table *table)
{
    btree_free(tm_peek_ptr(&table->root), tm_peek(&table->height));
}

/* How many of the node's keys are below `key`. */
static ALWAYS_INLINE size_t btree_rank(tm_tx *tx, const struct btree_node *node, tm_word key)
{
    size_t low = 0;

    for (size_t left = tm_load(tx, &node->count); left > 0;) {
        const size_t half = left / 2;
        const bool below = tm_load(tx, &node->keys[low + half]) < key;

        low = below ? low + left - half : low;
        left = half;
    }
    return low;
}

static ALWAYS_INLINE size_t btree_branch(tm_tx *tx, const struct btree_node *node, tm_word key)
{
    const size_t not_above = btree_rank(tx, node, key + 1);

    return not_above > 0 ? not_above - 1 : 0;
}

static ALWAYS_INLINE bool btree_holds(tm_tx *tx, const struct btree_node *leaf, size_t at,
                                      tm_word key)
{
    return at < tm_load(tx, &leaf->count) && tm_load(tx, &leaf->keys[at]) == key;
}

static ALWAYS_INLINE struct btree_node *btree_leaf(tm_tx *tx, struct ordered_table *table,
                                                   tm_word key)
{
    struct btree_node *node = tm_load_ptr(tx, &table->root);

    for (tm_word height = tm_load(tx, &table->height); height > 0; height--)
        node = tm_load_ptr(tx, &node->slots[btree_branch(tx, node, key)]);
    return node;
}

static ALWAYS_INLINE void btree_copy(tm_tx *tx, struct btree_node *to, size_t to_index,
                                     const struct btree_node *from, size_t from_index)
{
    tm_store(tx, &to->keys[to_index], tm_load(tx, &from->keys[from_index]));
    tm_store(tx, &to->slots[to_index], tm_load(tx, &from->slots[from_index]));
}

static ALWAYS_INLINE void btree_insert_at(tm_tx *tx, struct btree_node *node, size_t at,
                                          tm_word key, tm_word slot)
{
    const size_t count = tm_load(tx, &node->count);

    for (size_t i = count; i > at; i--)
        btree_copy(tx, node, i, node, i - 1);
    tm_store(tx, &node->keys[at], key);
    tm_store(tx, &node->slots[at], slot);
    tm_store(tx, &node->count, count + 1);
}

static ALWAYS_INLINE bool btree_is_full(tm_tx *tx, const struct btree_node *node)
{
    return tm_load(tx, &node->count) == BTREE_FANOUT;
}

static inline void btree_split_child(tm_tx *tx, struct btree_node *parent, size_t at)
{
    struct btree_node *left = tm_load_ptr(tx, &parent->slots[at]);
    struct btree_node *right = tm_alloc(tx, sizeof *right);

    for (size_t i = 0; i < BTREE_FANOUT / 2; i++)
        btree_copy(tx, right, i, left, BTREE_FANOUT / 2 + i);
    tm_store(tx, &right->count, BTREE_FANOUT / 2);
    tm_store(tx, &left->count, BTREE_FANOUT / 2);
    tm_store_ptr(tx, &right->next, tm_load_ptr(tx, &left->next));
    tm_store_ptr(tx, &left->next, right);
    btree_insert_at(tx, parent, at + 1, tm_load(tx, &right->keys[0]), (uintptr_t)right);
}

static inline void btree_grow(tm_tx *tx, struct ordered_table *table)
{
    struct btree_node *root = tm_alloc(tx, sizeof *root);

    tm_store(tx, &root->count, 0);
    tm_store_ptr(tx, &root->next, NULL);
    btree_insert_at(tx, root, 0, 0, tm_load(tx, &table->root));
    tm_store_ptr(tx, &table->root, root);
    tm_store(tx, &table->height, tm_load(tx, &table->height) + 1);
}

static ALWAYS_INLINE tm_word ordered_get(tm_tx *tx, struct ordered_table *table, tm_word key)
{
    const struct btree_node *leaf = btree_leaf(tx, table, key);
    const size_t at = btree_rank(tx, leaf, key);

    return btree_holds(tx, leaf, at, key) ? tm_load(tx, &leaf->slots[at]) : ORDERED_ABSENT;
}

static inline void ordered_put(tm_tx *tx, struct ordered_table *table, tm_word key, tm_word value)
{
    if (btree_is_full(tx, tm_load_ptr(tx, &table->root)))
        btree_grow(tx, table);
    struct btree_node *node = tm_load_ptr(tx, &table->root);

    for (tm_word height = tm_load(tx, &table->height); height > 0; height--) {
        size_t branch = btree_branch(tx, node, key);

        if (btree_is_full(tx, tm_load_ptr(tx, &node->slots[branch]))) {
            btree_split_child(tx, node, branch);
            branch = btree_branch(tx, node, key);
        }
        node = tm_load_ptr(tx, &node->slots[branch]);
    }
    const size_t at = btree_rank(tx, node, key);
    if (btree_holds(tx, node, at, key))
        tm_store(tx, &node->slots[at], value);
    else
        btree_insert_at(tx, node, at, key, value);
}

static ALWAYS_INLINE void ordered_remove(tm_tx *tx, struct ordered_table *table, tm_word key)
{
    struct btree_node *leaf = btree_leaf(tx, table, key);
    const size_t count = tm_load(tx, &leaf->count);

    for (size_t i = btree_rank(tx, leaf, key); i + 1 < count; i++)
        btree_copy(tx, leaf, i, leaf, i + 1);
    tm_store(tx, &leaf->count, count - 1);
}

static ALWAYS_INLINE struct scan ordered_scan(tm_tx *tx, struct ordered_table *table, tm_word from,
                                              tm_word to)
{
    const struct btree_node *leaf = btree_leaf(tx, table, from);
    struct scan scan = {.next_key = from};

    for (size_t at = btree_rank(tx, leaf, from); leaf; at = 0) {
        for (const size_t count = tm_load(tx, &leaf->count); at < count; at++) {
            const tm_word key = tm_load(tx, &leaf->keys[at]);

            if (key >= to)
                return scan;
            scan_add(&scan, key, tm_load(tx, &leaf->slots[at]));
        }
        leaf = tm_load_ptr(tx, &leaf->next);
    }
    return scan;
}

#endif
