/*
 * The blocks of mvstm_alloc(). Each has a header with its birth and its death: it can be reached
 * from the snapshots between the two, and only those pin it (sweep.h).
 */
#ifndef MVSTM_BLOCK_H
#define MVSTM_BLOCK_H

#include "clock/clock.h"
#include "memory/pool.h"

enum block_kind {
    BLOCK_RELEASED,
    /* Unlikely values, so that mvstm_free() knows a block from other memory. */
    BLOCK_OF_DATA = 0x6d76b10c,
    BLOCK_OF_BUNDLE,            /* see sweep.h */
    BLOCK_OF_HOOK = 0x6d76c0de, /* see retire.h */
    BLOCK_OF_HOOK_PUT_OFF       /* once, for pins_newest_overtaken() */
};

/* Relaxed throughout. The commit that links a block publishes its header, and a stack its death. A
 * block that is to die in a bundle has the second of each union, for its maker's use. */
struct block_header {
    union {
        struct link link; /* once it is retired */
        _Atomic uint64_t reachable_until;
    };
    uint64_t birth;
    union {
        _Atomic uint64_t death; /* NEVER until it is retired */
        _Atomic uint64_t reachable_from;
    };
    _Atomic uint32_t kind;
    _Atomic uint32_t claimant; /* who last called mvstm_free(), to notice a second call */
};

static inline struct block_header *block_header(void *block)
{
    return (struct block_header *)block - 1;
}

static inline uint64_t block_death(const struct block_header *header)
{
    return atomic_load_explicit(&header->death, memory_order_relaxed);
}

static inline enum block_kind block_kind(const struct block_header *header)
{
    return atomic_load_explicit(&header->kind, memory_order_relaxed);
}

/* Zeroed, or NULL if memory is short. It reads as 0 in snapshots before `birth`. */
void *block_try_new(struct pool_cache *cache, size_t size, uint64_t birth, enum block_kind kind,
                    enum demand demand);

/* Frees at once a block that no other thread can reach. */
void block_release(void *block);

/* Checking mode holds released blocks back for a while. Frees those that are due, or all. */
void block_end_quarantine(bool of_all);

/* The memory that it takes, with its header. */
size_t block_footprint(const struct block_header *header);

/* Makes mvstm_free() refuse a block whose allocation was undone, until it is released. */
void block_cancel(void *block);

/* Is it a block that was alive after `snapshot`, and that `claimant` has not freed? */
bool block_is_live(const void *block, uint64_t snapshot, uint32_t claimant);
/* Notes who has freed it; 0 takes that back. */
void block_claim(void *block, uint32_t claimant);

/* No snapshot from `death` on reaches it. False if another transaction has said so already. */
bool block_kill(void *block, uint64_t death);

/* The birth of the live block that holds `address`; 0 if it is in none. Wait-free. */
uint64_t block_birth_at(const void *address);

#endif
