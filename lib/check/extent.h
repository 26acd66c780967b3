/* Disjoint ranges of addresses in a tree of search.h. Each object there starts with its extent. */
#ifndef MVSTM_CHECK_EXTENT_H
#define MVSTM_CHECK_EXTENT_H

#include <search.h>
#include <stddef.h>
#include <stdint.h>

struct extent {
    uint64_t start;
    uint64_t end;
};

/* At least one byte, unless it starts at the very last address. */
static inline struct extent extent_of(uint64_t start, uint64_t size)
{
    const uint64_t end = start + (size > 0 ? size : 1);

    return (struct extent){start, end > start ? end : UINT64_MAX};
}

/* As they are disjoint, "overlaps" can stand for "equals". */
static inline int extent_compare(const void *left, const void *right)
{
    const struct extent *a = left;
    const struct extent *b = right;

    return (a->start >= b->end) - (a->end <= b->start);
}

/* An object that overlaps the extent, or NULL. */
static inline void *extent_find(void *const *tree, struct extent extent)
{
    void *const *found = tfind(&extent, tree, extent_compare);

    return found ? *found : NULL;
}

#endif
