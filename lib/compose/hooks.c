/* Side effects that wait for a transaction's outcome. */
#include "transaction/report.h"

static int add_hook(mvstm_tx *tx, struct action action)
{
    if (!tx_is_open(tx))
        return transaction_misuse(tx, "a hook with no transaction open");
    if (!action.hook)
        return transaction_refuse(tx, "a NULL hook");
    return actions_push(tx, action);
}

int mvstm_on_commit(mvstm_tx *tx, mvstm_hook *hook, void *arg)
{
    return add_hook(tx, (struct action){.kind = ACTION_ON_COMMIT, .hook = hook, .pointer = arg});
}

int mvstm_on_commit_numbered(mvstm_tx *tx, mvstm_numbered_hook *hook, void *arg)
{
    return add_hook(
        tx, (struct action){.kind = ACTION_ON_NUMBERED, .numbered_hook = hook, .pointer = arg});
}

int mvstm_on_abort(mvstm_tx *tx, mvstm_hook *hook, void *arg)
{
    return add_hook(tx, (struct action){.kind = ACTION_ON_ABORT, .hook = hook, .pointer = arg});
}
