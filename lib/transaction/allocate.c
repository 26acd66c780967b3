/* The calls that take memory in a transaction, and give it back. */
#include "blocks/reclaim.h"
#include "blocks/retire.h"
#include "transaction/access.h"

/* A block that is released if the transaction is undone. NULL, and `result` says why, on failure.
 */
static void *allocate(mvstm_tx *tx, size_t size, enum action_kind purpose, int *result)
{
    /* Data is born at the snapshot, not at the commit, so that this transaction's pin covers it. */
    void *block = purpose == ACTION_ALLOC
                      ? block_new(&tx->cache, size, tx_snapshot(tx), BLOCK_OF_DATA)
                      : block_new(&tx->cache, size, 0, BLOCK_OF_HOOK);

    *result = block ? actions_push(tx, (struct action){.kind = purpose, .pointer = block})
                    : tx_fail(tx, MVSTM_ENOMEM);
    if (block && *result != MVSTM_OK)
        block_release(block);
    return *result == MVSTM_OK ? block : NULL;
}

void *mvstm_alloc(mvstm_tx *tx, size_t size)
{
    if (!tx_is_open(tx)) {
        transaction_misuse(tx, "mvstm_alloc with no transaction open");
        return NULL;
    }
    RECORD(pre, tx->slot, RECORD_ALLOC, NULL, size);
    int result = access_check_writable(tx);
    void *block = result == MVSTM_OK ? allocate(tx, size, ACTION_ALLOC, &result) : NULL;
    RECORD(point, tx->slot, RECORD_ALLOC, block, size, 0, result);
    return block;
}

static int claim(mvstm_tx *tx, void *block)
{
    int result = access_check_writable(tx);
    if (result != MVSTM_OK)
        return result;
    if (!block_is_live(block, stamp_sequence(tx->begin_limit) - 1, tx->claimant))
        return transaction_refuse(tx, "mvstm_free of something that is not a live block");
    result = actions_push(tx, (struct action){.kind = ACTION_FREE, .pointer = block});
    if (result == MVSTM_OK)
        block_claim(block, tx->claimant);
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

int mvstm_retire(mvstm_tx *tx, mvstm_hook *hook, void *arg)
{
    if (!tx_is_open(tx))
        return transaction_misuse(tx, "mvstm_retire with no transaction open");
    RECORD(pre, tx->slot, RECORD_RETIRE, arg, 0);
    int result = hook ? access_check_writable(tx) : transaction_refuse(tx, "a NULL hook");
    struct retired_hook *block =
        result == MVSTM_OK ? allocate(tx, sizeof *block, ACTION_RETIRE, &result) : NULL;
    if (block)
        *block = (struct retired_hook){hook, arg};
    RECORD(point, tx->slot, RECORD_RETIRE, arg, 0, 0, result);
    return result;
}
