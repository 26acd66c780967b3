/* Chooses the fault, and plants it in the commands that call mvstm directly, by ld's --wrap. */
#include "faults.h"

#include <mvstm.h>
#include <stdlib.h>
#include <string.h>

int __real_mvstm_begin(mvstm_tx *tx, unsigned flags);
int __wrap_mvstm_begin(mvstm_tx *tx, unsigned flags);
int __real_mvstm_commit(mvstm_tx *tx);
int __wrap_mvstm_commit(mvstm_tx *tx);

enum fault planted_fault(void)
{
    static const char *const NAMES[] = {
        [FAULT_FORGET] = "forget", [FAULT_TEAR] = "tear", [FAULT_MISREAD] = "misread"};
    const char *name = getenv("BENCH_FAULT");

    for (enum fault fault = FAULT_FORGET; name && fault <= FAULT_MISREAD; fault++) {
        if (strcmp(name, NAMES[fault]) == 0)
            return fault;
    }
    return FAULT_NONE;
}

int __wrap_mvstm_begin(mvstm_tx *tx, unsigned flags)
{
    return __real_mvstm_begin(tx, planted_fault() == FAULT_MISREAD ? MVSTM_READ_COMMITTED : flags);
}

int __wrap_mvstm_commit(mvstm_tx *tx)
{
    if (planted_fault() != FAULT_FORGET)
        return __real_mvstm_commit(tx);
    mvstm_abort(tx);
    return MVSTM_OK;
}
