/* What the ordered map's tests share: numbered keys, and an audit of the tree's shape. */
#ifndef TESTS_OMAP_SUPPORT_H
#define TESTS_OMAP_SUPPORT_H

#include "containers/omap_node.h"
#include "support/support.h"

/* A key that sorts as the number does. */
#define NUMBER_KEY(number) &(uint64_t){htobe64(number)}, sizeof(uint64_t)

static inline uint64_t number_of_key(const void *key)
{
    uint64_t word;
    memcpy(&word, key, sizeof word);
    return be64toh(word);
}

static inline int new_map(void **state)
{
    *state = mvstm_omap_new();
    return *state == NULL;
}

static inline int free_map(void **state)
{
    mvstm_omap_free(*state);
    return 0;
}

#define MAP_TEST(name) cmocka_unit_test_setup_teardown(name, new_map, free_map)

/* Commits `count` keys, `stride` apart from 0 on, each with its number for a value. */
static inline void fill(mvstm_omap *map, uint64_t count, uint64_t stride)
{
    mvstm_tx *tx = mvstm_self();

    REQUIRE(mvstm_begin(tx, MVSTM_SNAPSHOT) == MVSTM_OK);
    for (uint64_t i = 0; i < count; i++)
        mvstm_omap_put(tx, map, NUMBER_KEY(i * stride), i * stride);
    REQUIRE(mvstm_commit(tx) == MVSTM_OK);
}

static inline int count_key(mvstm_tx *tx, const void *key, size_t len, mvstm_word value,
                            void *count)
{
    (void)tx, (void)key, (void)len, (void)value;
    ++*(size_t *)count;
    return MVSTM_OK;
}

struct shape {
    size_t keys;
    unsigned height;
};

static inline bool is_before(const struct entry *left, const struct entry *right)
{
    return !left || !right || key_compare_from(entry_key(left), entry_key(right), 0) < 0;
}

static inline void audit_keys(const struct node *node, const struct entry *low,
                              const struct entry *high)
{
    const size_t prefix = node->shared_prefix;

    REQUIRE(node->count <= MAX_KEYS && node->count >= (low || high ? MIN_KEYS : 1));
    REQUIRE(prefix == 0 || (low && high && memcmp(low->bytes, high->bytes, prefix) == 0));
    REQUIRE(!low || !is_before(node->entries[0], low));
    for (unsigned i = 0; i < node->count; i++) {
        REQUIRE(is_before(node->entries[i], i + 1 < node->count ? node->entries[i + 1] : high));
        REQUIRE(node->digests[i] == key_digest(entry_key(node->entries[i]), prefix));
    }
}

static inline struct shape audit_node(mvstm_tx *tx, const struct node *node,
                                      const struct entry *low, const struct entry *high)
{
    struct shape shape = {0, 0};

    audit_keys(node, low, high);
    if (node->is_leaf)
        return (struct shape){node->count, 1};
    for (unsigned i = 0; i <= node->count; i++) {
        const struct shape child =
            audit_node(tx, mvstm_read_ptr(tx, &node->links[i]), i > 0 ? node->entries[i - 1] : low,
                       i < node->count ? node->entries[i] : high);
        REQUIRE(i == 0 || child.height + 1 == shape.height);
        shape = (struct shape){shape.keys + child.keys, child.height + 1};
    }
    return shape;
}

/* Requires the committed tree to be ordered, balanced and as full as it has to be. */
static inline struct shape audit(mvstm_omap *map)
{
    mvstm_tx *tx = mvstm_self();

    REQUIRE(mvstm_begin(tx, MVSTM_READ_ONLY) == MVSTM_OK);
    const struct node *root = mvstm_read_ptr(tx, &map->root);
    const struct shape shape = root ? audit_node(tx, root, NULL, NULL) : (struct shape){0, 0};
    size_t size;
    REQUIRE(mvstm_omap_size(tx, map, &size) == MVSTM_OK && size == shape.keys);
    REQUIRE(mvstm_commit(tx) == MVSTM_OK);
    return shape;
}

#endif
