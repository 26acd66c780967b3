/* Waiting until no transaction from before, and no helper of one, can touch a var. */
#include "core/handle.h"
#include "core/registry.h"
#include "core/transaction.h"
#include "platform/os.h"
#include "record/record.h"

#define FIRST_POLL_NS NS_PER_US
#define LONGEST_POLL_NS NS_PER_MS

static uint64_t pause_longer(uint64_t poll)
{
    os_pause_ns(poll);
    return poll < LONGEST_POLL_NS ? 2 * poll : poll;
}

static void await_transaction(const mvstm_tx *tx)
{
    const uint64_t ends = tx_ends(tx);
    uint64_t poll = FIRST_POLL_NS;

    /* Acquire: pairs with snapshot_announce(). */
    while (atomic_load_explicit(&tx->pins.snapshot, memory_order_acquire) != NEVER &&
           tx_ends(tx) == ends)
        poll = pause_longer(poll);
}

static void await_helper(const mvstm_tx *tx)
{
    const uint64_t helping = pin_read_helping(tx).snapshot;
    uint64_t poll = FIRST_POLL_NS;

    while (helping != NEVER && pin_read_helping(tx).snapshot == helping)
        poll = pause_longer(poll);
}

/* A standby exists without the heavy fence only if the kernel has begun to refuse that. Then time
 * must do: a processor holds a store back for well under a microsecond. */
static void outwait_standbys(void)
{
    for (const mvstm_tx *tx = registry_first(); tx; tx = registry_next(tx)) {
        if (snapshot_standby(tx) != NEVER) {
            os_pause_ns(NS_PER_MS);
            return;
        }
    }
}

void mvstm_quiesce(void)
{
    if (registry_size() == 0)
        return;

    const mvstm_tx *self = handle_find_own();
    if (tx_is_open(self))
        transaction_misuse(self, "mvstm_quiesce inside a transaction");

    /* These pair with snapshot_resume() and announce_and_fence(). */
    if (!heavy_fence())
        outwait_standbys();
    atomic_thread_fence(memory_order_seq_cst);
    for (const mvstm_tx *tx = registry_first(); tx; tx = registry_next(tx)) {
        if (tx != self)
            await_transaction(tx);
    }
    /* Pairs with pin_for_help(). */
    atomic_thread_fence(memory_order_seq_cst);
    for (const mvstm_tx *tx = registry_first(); tx; tx = registry_next(tx))
        await_helper(tx);
    RECORD(quiesced, mvstm_tx_id(self));
}
