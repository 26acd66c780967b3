/* A binary search tree whose links are cells. It is built before the run, and never rebalanced. */
#ifndef BENCH_SEARCH_TREE_H
#define BENCH_SEARCH_TREE_H

#include <stdlib.h>

#include "../backends/tm.h"

/* Embed it as the first member of a record. */
struct tree_node {
    tm_cell children[2];
    tm_word key;
};

/*
 * Links `count` records of `size` bytes, whose keys are set, into the tree that inserting them in
 * turn would give. The first is the root. Each cell is initialised once, and none is read.
 */
static inline void tree_build(tm_cell *root, void *records, size_t count, size_t size)
{
    size_t(*children)[2] = allocate(count, sizeof *children);

    tm_init(root, (uintptr_t)records);
    for (size_t added = 1; added < count; added++) {
        const struct tree_node *node = (void *)((char *)records + added * size);

        for (size_t at = 0; at != added;) {
            struct tree_node *parent = (void *)((char *)records + at * size);
            const bool side = node->key > parent->key;

            if (children[at][side] == 0) {
                children[at][side] = added;
                tm_init(&parent->children[side], (uintptr_t)node);
            }
            at = children[at][side];
        }
    }
    free(children);
}

/* Returns the record with that key, or NULL. */
static ALWAYS_INLINE void *tree_find(tm_tx *tx, const tm_cell *root, tm_word key)
{
    struct tree_node *node = tm_load_ptr(tx, root);

    while (node) {
        const tm_word here = tm_constant(&node->key);

        if (here == key)
            break;
        node = tm_load_ptr(tx, &node->children[key > here]);
    }
    return node;
}

#endif
