/*
 * When a block that has died may be reused. All of this is lock-free.
 *
 * A sweep frees the retired blocks that nobody pins, and puts each of the others on the shelf of
 * the youngest handle that does. There it is left alone until that handle moves on, so an old
 * snapshot costs sweeps nothing.
 */
#ifndef MVSTM_SWEEP_H
#define MVSTM_SWEEP_H

#include "blocks/block.h"

/* A handle's part. A shelf is {the floor of the pin that holds them, blocks}. */
struct graveyard {
    struct atomic_pair shelf;
    struct atomic_pair helping_shelf;
    struct stack retired;
    _Atomic uint64_t retired_bytes; /* ever */
    uint64_t swept_bytes;           /* that count at its last sweep */
};

/* The content of a BLOCK_OF_BUNDLE: blocks that are released when it is, and so cost a sweep no
 * more than one. They hold no plain words, and their bytes have been counted as held back. */
struct bundle {
    struct link *blocks;
    uint64_t bytes;
};

void graveyard_install(struct graveyard *graveyard, unsigned slot);

/* The owner's side. */

/* The block dies now: no later snapshot reaches it. Collects it in `retired`, unless another
 * transaction has retired it already. */
void block_retire(struct graveyard *graveyard, void *block, struct chain *retired);
/* Passes them on to be freed, and sweeps if enough have gathered. */
void block_hand_in(struct graveyard *graveyard, struct chain retired);

/* Any thread's side. */

/* Sweeps the blocks that the handle retired, and those that it no longer pins. */
void block_sweep(unsigned slot);
bool shelves_are_empty(unsigned slot);

/* The blocks of hooks are not freed, but gathered for this. */
struct link *block_take_due_hooks(void);

/* Counts, or stops counting, blocks that would be retired but for an open transaction. */
void block_count_held_back(int64_t bytes);

/* Bytes of those, and of the blocks that are retired and not yet swept away. */
uint64_t block_retained_bytes(void);

#endif
