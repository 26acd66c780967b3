/* The part of a node's search that its digests do not decide. */
#include "containers/omap_node.h"

struct place node_search_ties(const struct node *node, struct key key, unsigned low)
{
    unsigned high = low + 1;

    while (high < node->count && node->digests[high] == node->digests[low])
        high++;
    while (low < high) {
        const unsigned middle = (low + high) / 2;
        const int order =
            key_compare_from(entry_key(node->entries[middle]), key, node->shared_prefix);
        if (order == 0)
            return (struct place){middle, true};
        if (order < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return (struct place){low, false};
}
