/* Transactional allocation, and the reclamation of blocks by interval. */
#include "core/block.h"

#include "core/access.h"
#include "core/actions.h"
#include "core/reclaim.h"
#include "core/registry.h"
#include "core/transaction.h"
#include "record/record.h"

#ifndef SWEEP_BYTES
#define SWEEP_BYTES 16384U
#endif
#define BLOCK_MAGIC UINT32_C(0x6d76b10c)

/* Relaxed throughout. The commit that links a block publishes its header, and a stack its death. */
struct header {
    struct link link; /* once it is retired */
    uint64_t birth;
    _Atomic uint64_t death;    /* NEVER until it is retired */
    _Atomic uint32_t magic;    /* BLOCK_MAGIC until it is released */
    _Atomic uint32_t claimant; /* who last called mvstm_free(), to notice a second call */
};

_Static_assert(sizeof(struct header) % sizeof(mvstm_var) == 0, "blocks must be aligned for vars");
_Static_assert(sizeof(struct header) <= POOL_READABLE_PREFIX, "is_live() reads freed headers");

/* Relaxed: a statistic. */
static _Atomic uint64_t freed_bytes;

static struct header *header_of(void *block)
{
    return (struct header *)block - 1;
}

static uint64_t death_of(const struct header *header)
{
    return atomic_load_explicit(&header->death, memory_order_relaxed);
}

void *block_new(mvstm_tx *tx, size_t size, uint64_t birth)
{
    if (size > SIZE_MAX - sizeof(struct header))
        return NULL;
    /* At least one byte, so that the block's address lies inside its object. */
    const size_t total = sizeof(struct header) + (size != 0 ? size : 1);
    struct header *header = pool_alloc_zeroed(&tx->cache, total, WITHIN_LIMIT);
    if (!header) {
        reclaim_everything();
        header = pool_alloc_zeroed(&tx->cache, total, WITHIN_LIMIT);
    }
    if (!header)
        return NULL;
    header->birth = birth;
    atomic_store_explicit(&header->death, NEVER, memory_order_relaxed);
    atomic_store_explicit(&header->magic, BLOCK_MAGIC, memory_order_relaxed);
    return header + 1;
}

void block_cancel(void *block)
{
    atomic_store_explicit(&header_of(block)->magic, 0, memory_order_relaxed);
}

void block_release(void *block)
{
    block_cancel(block);
    pool_free(header_of(block));
}

uint64_t block_birth_at(const mvstm_var *var)
{
    const struct header *header = pool_object_at(var);
    return header ? header->birth : 0;
}

static int allocate(mvstm_tx *tx, size_t size, void **block)
{
    int result = access_check_writable(tx);
    if (result != MVSTM_OK)
        return result;
    /* Born at the snapshot, not at the commit, so that this transaction's own pin covers it. */
    void *fresh = block_new(tx, size, snapshot_of(tx));
    if (!fresh)
        return tx_fail(tx, MVSTM_ENOMEM);
    result = actions_push(tx, (struct action){.kind = ACTION_ALLOC, .pointer = fresh});
    if (result == MVSTM_OK)
        *block = fresh;
    else
        block_release(fresh);
    return result;
}

void *mvstm_alloc(mvstm_tx *tx, size_t size)
{
    void *block = NULL;

    if (!tx_is_open(tx)) {
        transaction_misuse(tx, "mvstm_alloc with no transaction open");
        return NULL;
    }
    RECORD(pre, tx->slot, RECORD_ALLOC, NULL, size);
    const int result = allocate(tx, size, &block);
    RECORD(point, tx->slot, RECORD_ALLOC, block, size, 0, result);
    return result == MVSTM_OK ? block : NULL;
}

/* Is it a block that the transaction's snapshot may still hold, and that it has not freed? */
static bool is_live(const mvstm_tx *tx, const void *block)
{
    const struct header *header = pool_object_at(block);
    return header && (const void *)(header + 1) == block &&
           atomic_load_explicit(&header->magic, memory_order_relaxed) == BLOCK_MAGIC &&
           atomic_load_explicit(&header->claimant, memory_order_relaxed) != tx->claim_mark &&
           death_of(header) >= stamp_sequence(tx->begin_limit);
}

static int claim(mvstm_tx *tx, void *block)
{
    int result = access_check_writable(tx);
    if (result != MVSTM_OK)
        return result;
    if (!is_live(tx, block))
        return transaction_refuse(tx, "mvstm_free of something that is not a live block");
    result = actions_push(tx, (struct action){.kind = ACTION_FREE, .pointer = block});
    if (result == MVSTM_OK)
        atomic_store_explicit(&header_of(block)->claimant, tx->claim_mark, memory_order_relaxed);
    return result;
}

int mvstm_free(mvstm_tx *tx, void *block)
{
    if (!tx_is_open(tx))
        return transaction_misuse(tx, "mvstm_free with no transaction open");
    if (!block)
        return MVSTM_OK;
    RECORD(pre, tx->slot, RECORD_FREE, block, 0);
    const int result = claim(tx, block);
    RECORD(point, tx->slot, RECORD_FREE, block, 0, 0, result);
    return result;
}

void block_unclaim(void *block)
{
    atomic_store_explicit(&header_of(block)->claimant, 0, memory_order_relaxed);
}

void block_retire(mvstm_tx *tx, void *block, struct chain *retired)
{
    struct header *header = header_of(block);
    uint64_t alive = NEVER;

    if (atomic_compare_exchange_strong_explicit(&header->death, &alive,
                                                stamp_sequence(clock_newest()),
                                                memory_order_relaxed, memory_order_relaxed)) {
        counter_add(&tx->counters.retired_bytes, pool_object_size(header));
        chain_add(retired, &header->link);
    }
}

/* Blocks under examination, and bounds on their lifetimes. */
struct sweep {
    struct link *blocks;
    uint64_t first_birth;
    uint64_t last_death;
};

static void gather(struct sweep *sweep, struct link *blocks)
{
    for (struct link *next; blocks; blocks = next) {
        const struct header *header = (const struct header *)blocks;
        if (header->birth < sweep->first_birth)
            sweep->first_birth = header->birth;
        if (death_of(header) > sweep->last_death)
            sweep->last_death = death_of(header);
        next = blocks->next;
        blocks->next = sweep->blocks;
        sweep->blocks = blocks;
    }
}

/* Relaxed: `held_for` only says when looking again is worthwhile. To look is always safe. */
static void gather_unheld(struct sweep *sweep, mvstm_tx *holder)
{
    if (stack_is_empty(&holder->held))
        return;
    const uint64_t held_for = atomic_load_explicit(&holder->held_for, memory_order_relaxed);
    if (pin_read(holder, 0).floor != held_for && pin_read_helping(holder).floor != held_for)
        gather(sweep, stack_take(&holder->held));
}

static bool reaches(struct pin pin, uint64_t birth, uint64_t death)
{
    return (birth <= pin.snapshot || pin.is_moving) && pin.floor < death;
}

static void give_to_holder(struct sweep *sweep, mvstm_tx *holder, struct pin pin)
{
    struct chain pinned = {NULL, NULL};

    if (!reaches(pin, sweep->first_birth, sweep->last_death))
        return;
    for (struct link **place = &sweep->blocks; *place;) {
        struct header *header = (struct header *)*place;
        if (reaches(pin, header->birth, death_of(header))) {
            *place = header->link.next;
            chain_add(&pinned, &header->link);
        } else {
            place = &header->link.next;
        }
    }
    if (pinned.first) {
        atomic_store_explicit(&holder->held_for, pin.floor, memory_order_relaxed);
        stack_push(&holder->held, pinned);
    }
}

static void free_unpinned(struct sweep *sweep)
{
    uint64_t bytes = 0;

    if (!sweep->blocks)
        return;
    /* Pairs with announce_and_fence(). The clock has reached every death. */
    atomic_thread_fence(memory_order_seq_cst);
    for (mvstm_tx *holder = registry_first(); holder; holder = registry_next(holder))
        give_to_holder(sweep, holder, pin_read(holder, sweep->last_death));
    /* Pairs with pin_for_help(). */
    atomic_thread_fence(memory_order_seq_cst);
    for (mvstm_tx *holder = registry_first(); holder; holder = registry_next(holder))
        give_to_holder(sweep, holder, pin_read_helping(holder));

    for (struct link *block = sweep->blocks, *next; block; block = next) {
        next = block->next;
        bytes += pool_object_size(block);
        block_release((struct header *)block + 1);
    }
    atomic_fetch_add_explicit(&freed_bytes, bytes, memory_order_relaxed);
}

void block_hand_in(mvstm_tx *tx, struct chain retired)
{
    const uint64_t retired_bytes = counter_read(&tx->counters.retired_bytes);

    if (retired_bytes - tx->swept_bytes < SWEEP_BYTES) {
        stack_push(&tx->retired, retired);
        return;
    }
    struct sweep sweep = {NULL, NEVER, 0};
    tx->swept_bytes = retired_bytes;
    gather(&sweep, retired.first);
    gather(&sweep, stack_take(&tx->retired));
    for (mvstm_tx *holder = registry_first(); holder; holder = registry_next(holder))
        gather_unheld(&sweep, holder);
    free_unpinned(&sweep);
}

void block_sweep(mvstm_tx *tx)
{
    struct sweep sweep = {NULL, NEVER, 0};
    gather(&sweep, stack_take(&tx->retired));
    gather_unheld(&sweep, tx);
    free_unpinned(&sweep);
}

uint64_t block_freed_bytes(void)
{
    return atomic_load_explicit(&freed_bytes, memory_order_relaxed);
}
