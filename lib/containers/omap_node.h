/*
 * The ordered map is a B+ tree in which only links and values are vars.
 *
 * The keys of a node never change once it is shared, so a search reads one var a level. To add or
 * remove a key is to build new nodes and write the one link above them (omap_change.c). A value
 * lives with its key in an entry, outside the nodes, where such changes leave it alone.
 *
 * A link covers the same range of keys for as long as it exists, because the node that holds it is
 * immutable. So any mix of older and newer links is still a search tree.
 */
#ifndef MVSTM_OMAP_NODE_H
#define MVSTM_OMAP_NODE_H

#include <endian.h>
#include <string.h>

#include "containers/size.h"

/* With its block's header a leaf then takes 512 bytes, and an inner node under 1 KiB. */
#define MAX_KEYS 29U
#define GROUP_KEYS 6U
_Static_assert(MAX_KEYS % GROUP_KEYS == GROUP_KEYS - 1, "see node_rank()");
/* The digest of a place that is not in use. */
#define NO_DIGEST UINT64_MAX
/* Well under half, so that a split is not undone by the next removal. The root may have fewer. */
#define MIN_KEYS (MAX_KEYS / 4)

struct key {
    const unsigned char *bytes;
    size_t length;
};

/* In a leaf, a key and its value. In an inner node, a separator, whose value is unused. */
struct entry {
    mvstm_var value;
    size_t length;
    unsigned char bytes[];
};

struct node {
    uint16_t count;
    bool is_leaf;
    uint32_t shared_prefix; /* bytes in which all keys of the node's range agree */
    uint32_t birth_action;  /* where its transaction's action log and write set then stood */
    uint32_t birth_write;
    uint64_t digests[MAX_KEYS];      /* eight bytes after the prefix; they decide most searches */
    struct entry *entries[MAX_KEYS]; /* ascending */
    mvstm_var links[]; /* not in a leaf. Link i covers [entries[i - 1], entries[i]). */
};

struct mvstm_omap {
    struct sized sized;
    char apart[CACHE_LINE - sizeof(mvstm_var)]; /* the size changes more often than the root */
    mvstm_var root;                             /* NULL while the map is empty */
};

static inline size_t node_size(bool is_leaf)
{
    return sizeof(struct node) + (is_leaf ? 0 : (MAX_KEYS + 1) * sizeof(mvstm_var));
}

/* Did this transaction make the node? Then nobody else can see it, and the way there is ensured. */
static inline bool node_is_own(const mvstm_tx *tx, const struct node *node)
{
    return node->birth_action < tx->actions.count &&
           tx->actions.items[node->birth_action].kind == ACTION_ALLOC &&
           tx->actions.items[node->birth_action].pointer == node;
}

static inline size_t entry_size(size_t length)
{
    const size_t fixed = offsetof(struct entry, bytes);
    return length > SIZE_MAX - fixed ? SIZE_MAX : fixed + length;
}

static inline struct key entry_key(const struct entry *entry)
{
    return (struct key){entry->bytes, entry->length};
}

/* Padded with zeros, so a lesser digest means a lesser key, and an equal one means nothing. */
static inline uint64_t key_digest(struct key key, size_t from)
{
    const size_t rest = key.length - from;
    uint64_t word = 0;

    if (key.length < sizeof word) {
        for (size_t i = 0; i < rest; i++)
            word |= (uint64_t)key.bytes[from + i] << 8 * (sizeof word - 1 - i);
        return word;
    }
    if (rest == 0)
        return 0;
    /* Near the end of the key, load its last word and shift out the bytes before `from`. */
    const size_t surplus = rest < sizeof word ? sizeof word - rest : 0;
    memcpy(&word, key.bytes + from - surplus, sizeof word);
    return be64toh(word) << 8 * surplus;
}

/* The keys are known to agree in their first `from` bytes. */
static inline int key_compare_from(struct key left, struct key right, size_t from)
{
    const size_t shorter = left.length < right.length ? left.length : right.length;
    int order = 0;

    if (shorter > from + sizeof(uint64_t)) {
        order = memcmp(left.bytes + from, right.bytes + from, shorter - from);
    } else if (shorter > from) {
        const uint64_t left_digest = key_digest(left, from);
        const uint64_t right_digest = key_digest(right, from);
        order = (left_digest > right_digest) - (left_digest < right_digest);
    }
    return order != 0 ? order : (left.length > right.length) - (left.length < right.length);
}

/* Asks for all that a search may touch at once, so that the misses overlap. */
static inline void node_prefetch(const struct node *node)
{
#pragma GCC unroll 8
    for (size_t offset = 0; offset < sizeof *node; offset += CACHE_LINE)
        __builtin_prefetch((const char *)node + offset);
    /* Keeps the compiler from putting a load that misses in front of them. */
    atomic_signal_fence(memory_order_seq_cst);
}

static inline void node_prefetch_entries(const struct node *node, unsigned first, unsigned end)
{
    for (unsigned i = first; i < end; i++)
        __builtin_prefetch(node->entries[i]);
}

/* How many digests are less than `digest`. It finds the group and then the place in it, so that
 * there is no branch, and only two loads wait for one another. */
static inline unsigned node_rank(const struct node *node, uint64_t digest)
{
    unsigned groups = 0;

#pragma GCC unroll 8
    for (unsigned last = GROUP_KEYS - 1; last < MAX_KEYS; last += GROUP_KEYS)
        groups += node->digests[last] < digest;

    unsigned rank = groups * GROUP_KEYS;
    const uint64_t *group = &node->digests[rank];
#pragma GCC unroll 8
    for (unsigned i = 0; i < GROUP_KEYS - 1; i++)
        rank += group[i] < digest;
    return rank;
}

struct place {
    unsigned index; /* of the first entry that is not less than the key */
    bool is_exact;
};

/* Searches the entries from `low` on that have the key's digest. */
struct place node_search_ties(const struct node *node, struct key key, unsigned low);

/* `key` must be in the node's range. No node is empty. */
static ALWAYS_INLINE struct place node_search(const struct node *node, struct key key)
{
    const uint64_t digest = key_digest(key, node->shared_prefix);
    const unsigned rank = node_rank(node, digest);

    if (rank == node->count || node->digests[rank] != digest)
        return (struct place){rank, false};
    /* The digest is then all that the key has beyond the prefix. */
    if (likely(key.length - node->shared_prefix <= sizeof digest &&
               node->entries[rank]->length == key.length))
        return (struct place){rank, true};
    return node_search_ties(node, key, rank);
}

#endif
