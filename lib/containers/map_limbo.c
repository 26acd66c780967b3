/* The blocks that have left an index and have yet to die; map_limbo.h has the design. */
#include "containers/map_limbo.h"

#include "runtime/grace.h"
#include "transaction/transaction.h"

/* Each block has, as its claimant, the low half of the sequence at which it came. Were the clock to
 * come round to that again, the block would only wait longer. */
static struct stack limbo;
/* Relaxed: it only spares a look at blocks that cannot be due. */
static _Atomic uint64_t looked_at;

/* The janitor's: blocks that wait for the end of this period, unless the clock moves first. */
static struct link *awaiting;
static struct grace_period period;

static uint64_t now(void)
{
    return stamp_sequence(clock_newest());
}

/* Only a thread's own handle is sure to outlast its transaction's hooks. */
static void sweep(void *handle)
{
    mvstm_tx *tx = handle;

    if (tx == handle_of_thread)
        block_hand_in(&tx->graveyard, (struct chain){NULL, NULL});
    else
        block_sweep(tx->slot);
}

/* A sweep can be long. Under a snapshot, that would hold back all that others remove meanwhile, and
 * so lengthen the next. */
static void hand_in(mvstm_tx *tx, struct chain retired)
{
    stack_push(&tx->graveyard.retired, retired);
    if (tx_is_open(tx))
        actions_try_push(tx, (struct action){ACTION_ON_RELEASE, .hook = sweep, .pointer = tx});
}

/* Retires those that came before the present sequence, or `all`. Returns the others. */
static struct chain retire_due(mvstm_tx *tx, struct link *blocks, bool all)
{
    const uint32_t sequence = (uint32_t)now();
    struct chain retired = {NULL, NULL};
    struct chain rest = {NULL, NULL};

    for (struct link *next; blocks; blocks = next) {
        struct block_header *header = (struct block_header *)blocks;
        next = blocks->next;
        if (all || atomic_load_explicit(&header->claimant, memory_order_relaxed) != sequence)
            block_retire(&tx->graveyard, header + 1, &retired);
        else
            chain_add(&rest, blocks);
    }
    if (retired.first)
        hand_in(tx, retired);
    return rest;
}

void limbo_enter(mvstm_tx *tx, struct chain blocks)
{
    const uint64_t sequence = now();

    for (struct link *block = blocks.first; block; block = block->next)
        block_claim((struct block_header *)block + 1, (uint32_t)sequence);
    if (atomic_exchange_explicit(&looked_at, sequence, memory_order_relaxed) != sequence)
        stack_push(&limbo, retire_due(tx, stack_take(&limbo), false));
    stack_push(&limbo, blocks);
}

bool limbo_drain(mvstm_tx *janitor)
{
    awaiting = retire_due(janitor, awaiting, grace_period_is_over(&period)).first;
    if (!awaiting && !stack_is_empty(&limbo)) {
        struct link *blocks = stack_take(&limbo);
        grace_period_begin(&period);
        awaiting = retire_due(janitor, blocks, grace_period_is_over(&period)).first;
    }
    return awaiting || !stack_is_empty(&limbo);
}
