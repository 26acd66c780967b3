/*
 * The index from a location to its position among a transaction's writes. The inlines use it too,
 * so <mvstm/inline.h> has its layout. It is probed linearly.
 */
#ifndef MVSTM_WRITE_INDEX_H
#define MVSTM_WRITE_INDEX_H

#include <mvstm.h>
#include <stdbool.h>

static inline size_t index_size(const struct mvstm__index *index)
{
    return (size_t)1 << (64 - index->shift);
}

/* `size` is a power of two, and no slot holds more than `base`. */
static inline struct mvstm__index index_make(uint32_t *slots, size_t size, uint32_t base)
{
    return (struct mvstm__index){slots, base, (uint32_t)__builtin_clzl(size) + 1};
}

static inline bool index_is_taken(const struct mvstm__index *index, const uint32_t *slot)
{
    return *slot > index->base;
}

static inline uint32_t index_position(const struct mvstm__index *index, const uint32_t *slot)
{
    return *slot - index->base - 1;
}

static inline uint32_t *index_next(const struct mvstm__index *index, const uint32_t *slot)
{
    return &index->slots[(size_t)(slot + 1 - index->slots) & (index_size(index) - 1)];
}

#endif
