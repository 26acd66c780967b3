/* Blocks and their headers. */
#include "blocks/block.h"

#include "memory/block_memory.h"

_Static_assert(sizeof(struct block_header) % sizeof(mvstm_var) == 0, "aligned for vars");
_Static_assert(sizeof(struct block_header) <= POOL_READABLE_PREFIX, "a second free reads it");

static const struct block_header *header_at(const void *address)
{
    return block_memory_at(address);
}

void *block_try_new(struct pool_cache *cache, size_t size, uint64_t birth, enum block_kind kind,
                    enum demand demand)
{
    if (size > SIZE_MAX - sizeof(struct block_header))
        return NULL;
    /* At least one byte, so that the block's address lies inside its object. */
    struct block_header *header =
        block_memory_alloc(cache, sizeof *header, size != 0 ? size : 1, demand);
    if (!header)
        return NULL;
    header->birth = birth;
    atomic_store_explicit(&header->death, NEVER, memory_order_relaxed);
    atomic_store_explicit(&header->kind, kind, memory_order_relaxed);
    return header + 1;
}

void block_cancel(void *block)
{
    atomic_store_explicit(&block_header(block)->kind, BLOCK_RELEASED, memory_order_relaxed);
}

void block_release(void *block)
{
    block_cancel(block);
    block_memory_free(block_header(block), sizeof(struct block_header));
}

void block_end_quarantine(bool of_all)
{
    block_memory_drain(sizeof(struct block_header), of_all);
}

size_t block_footprint(const struct block_header *header)
{
    return block_memory_size(header);
}

bool block_is_live(const void *block, uint64_t snapshot, uint32_t claimant)
{
    const struct block_header *header = header_at(block);
    return header && (const void *)(header + 1) == block && block_kind(header) == BLOCK_OF_DATA &&
           atomic_load_explicit(&header->claimant, memory_order_relaxed) != claimant &&
           block_death(header) > snapshot;
}

void block_claim(void *block, uint32_t claimant)
{
    atomic_store_explicit(&block_header(block)->claimant, claimant, memory_order_relaxed);
}

bool block_kill(void *block, uint64_t death)
{
    uint64_t alive = NEVER;
    RECORD(heap_retired, block_header(block));
    return atomic_compare_exchange_strong_explicit(&block_header(block)->death, &alive, death,
                                                   memory_order_relaxed, memory_order_relaxed);
}

uint64_t block_birth_at(const void *address)
{
    const struct block_header *header = header_at(address);
    return header ? header->birth : 0;
}
