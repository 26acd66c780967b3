/* Making and ending ordered maps. */
#include "containers/omap_node.h"

static void release_tree(const struct life *life, struct node *node)
{
    node_prefetch_entries(node, 0, node->count);
    for (unsigned i = 0; i < node->count; i++) {
        if (node->is_leaf)
            remains_release_value(life, &node->entries[i]->value);
        remains_release_block(node->entries[i], entry_size(node->entries[i]->length));
    }
    for (unsigned i = 0; !node->is_leaf && i <= node->count; i++)
        release_tree(life, remains_read(&node->links[i]));
    remains_release_block(node, node_size(node->is_leaf));
}

static void take_apart(void *arg)
{
    mvstm_omap *map = arg;
    struct node *root = remains_read(&map->root);

    if (root)
        release_tree(&map->sized.life, root);
    remains_release_block(map, sizeof *map);
}

static const struct life_form form = {sizeof(mvstm_omap), take_apart};

mvstm_omap *mvstm_omap_new(void)
{
    return life_new(mvstm_self(), form);
}

mvstm_omap *mvstm_omap_create(mvstm_tx *tx)
{
    return life_create(tx, form);
}

void mvstm_omap_free_with(mvstm_omap *map, mvstm_releaser *release, void *arg)
{
    life_free((struct life *)map, release, arg);
}

void mvstm_omap_free(mvstm_omap *map)
{
    mvstm_omap_free_with(map, NULL, NULL);
}

int mvstm_omap_destroy_with(mvstm_tx *tx, mvstm_omap *map, mvstm_releaser *release, void *arg)
{
    return sized_destroy(tx, (struct sized *)map, release, arg);
}

int mvstm_omap_destroy(mvstm_tx *tx, mvstm_omap *map)
{
    return mvstm_omap_destroy_with(tx, map, NULL, NULL);
}
