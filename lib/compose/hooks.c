/* Side effects that wait for a transaction's outcome. */
#include "core/actions.h"
#include "core/transaction.h"

static int add_hook(mvstm_tx *tx, enum action_kind kind, mvstm_hook *hook, void *arg)
{
    if (!tx_is_open(tx))
        return transaction_misuse(tx, "a hook with no transaction open");
    if (!hook)
        return transaction_refuse(tx, "a NULL hook");
    return actions_push(tx, (struct action){.kind = kind, .hook = hook, .pointer = arg});
}

int mvstm_on_commit(mvstm_tx *tx, mvstm_hook *hook, void *arg)
{
    return add_hook(tx, ACTION_ON_COMMIT, hook, arg);
}

int mvstm_on_abort(mvstm_tx *tx, mvstm_hook *hook, void *arg)
{
    return add_hook(tx, ACTION_ON_ABORT, hook, arg);
}
