/*
 * The blocks of mvstm_alloc(), and when a freed one may be reused.
 *
 * A block can be reached from the snapshots between its birth and its death, and only those pin it.
 * A sweep frees the retired blocks that nobody pins, and hangs each of the others on a handle that
 * does. There it is left alone until that handle moves on, so an old snapshot costs sweeps nothing.
 */
#ifndef MVSTM_BLOCK_H
#define MVSTM_BLOCK_H

#include "core/tx.h"

/* Zeroed, or NULL if memory is short. Its vars read as 0 in snapshots before `birth`. */
void *block_new(mvstm_tx *tx, size_t size, uint64_t birth);

/* Frees at once a block that no other thread has been able to reach. */
void block_release(void *block);

/* Makes mvstm_free() refuse a block whose allocation was undone, until it is released. */
void block_cancel(void *block);

/* Takes back the mark of an mvstm_free() that was undone. */
void block_unclaim(void *block);

/* The block dies now: no later snapshot reaches it. Collects it in `retired`, unless another
 * transaction has retired it already. */
void block_retire(mvstm_tx *tx, void *block, struct chain *retired);
/* Passes them on to be freed, and sweeps if enough have gathered. */
void block_hand_in(mvstm_tx *tx, struct chain retired);

/* The birth of the live block that holds `var`; 0 if it is in none. Wait-free. */
uint64_t block_birth_at(const mvstm_var *var);

/* Sweeps the blocks that `tx` retired, and those that it no longer pins. From any thread. */
void block_sweep(mvstm_tx *tx);

/* Bytes of retired blocks that have been freed, ever. */
uint64_t block_freed_bytes(void);

#endif
