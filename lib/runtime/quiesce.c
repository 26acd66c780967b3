/* Waiting until no transaction from before, and no helper of one, can touch a location. */
#include "blocks/reclaim.h"
#include "blocks/retire.h"
#include "runtime/grace.h"
#include "runtime/handle.h"
#include "transaction/report.h"

void mvstm_quiesce(void)
{
    const mvstm_tx *self = handle_find_own();
    const bool may_run_hooks = !tx_is_open(self) && retire_backlog() != 0;
    struct link *undated = may_run_hooks ? retire_take_undated() : NULL;

    if (tx_is_open(self))
        transaction_misuse(self, "mvstm_quiesce inside a transaction");
    grace_period_await(self);
    RECORD(quiesced, mvstm_tx_id(self));
    if (may_run_hooks)
        retire_run(undated);
    /* Checking mode poisons the blocks that this frees. */
    for (unsigned slot = 0; (may_run_hooks || IS_RECORDED) && slot < registry_size(); slot++)
        block_sweep(slot);
    if (may_run_hooks)
        retire_run_due();
}
