/* Grace periods. */
#include "runtime/grace.h"

#include "transaction/slots.h"
#include "transaction/tx.h"

#define FIRST_POLL_NS NS_PER_US
#define LONGEST_POLL_NS NS_PER_MS

/* Each caller has run a sequentially consistent fence, which pairs with snapshot_announce(). */
static uint64_t open_transaction(unsigned slot)
{
    const uint64_t ends = tx_ends(tx_at(slot));
    return pin_is_held(slot) ? ends : NEVER;
}

static bool is_still_open(unsigned slot, uint64_t transaction)
{
    return transaction != NEVER && open_transaction(slot) == transaction;
}

void grace_period_begin(struct grace_period *period)
{
    atomic_thread_fence(memory_order_seq_cst);
    period->slots = registry_size();
    for (unsigned slot = 0; slot < period->slots; slot++)
        period->awaited[slot] = open_transaction(slot);
}

bool grace_period_is_over(struct grace_period *period)
{
    while (period->slots != 0 &&
           !is_still_open(period->slots - 1, period->awaited[period->slots - 1]))
        period->slots--;
    return period->slots == 0;
}

static uint64_t pause_longer(uint64_t poll)
{
    os_pause_ns(poll);
    return earlier(2 * poll, LONGEST_POLL_NS);
}

static void await_transaction(unsigned slot)
{
    const uint64_t transaction = open_transaction(slot);

    for (uint64_t poll = FIRST_POLL_NS; is_still_open(slot, transaction);)
        poll = pause_longer(poll);
}

static void await_helper(unsigned slot)
{
    const uint64_t helping = pin_read_helping(slot).snapshot;

    for (uint64_t poll = FIRST_POLL_NS;
         helping != NEVER && pin_read_helping(slot).snapshot == helping;)
        poll = pause_longer(poll);
}

/* No transaction that begins from now on has a snapshot before `sequence`. */
static void await_snapshots_before(uint64_t sequence, const mvstm_tx *self)
{
    /* Pairs with snapshot_announce(). */
    atomic_thread_fence(memory_order_seq_cst);
    FOR_EACH_LISTED(slot) {
        for (uint64_t poll = FIRST_POLL_NS;
             tx_at(slot) != self && pin_read(slot, sequence).floor < sequence;)
            poll = pause_longer(poll);
    }
}

void grace_period_await(const mvstm_tx *self)
{
    atomic_thread_fence(memory_order_seq_cst);
    FOR_EACH_LISTED(slot) {
        if (tx_at(slot) != self)
            await_transaction(slot);
    }
    await_snapshots_before(pins_newest_overtaken(), self);
    /* Pairs with pin_for_help(). */
    atomic_thread_fence(memory_order_seq_cst);
    FOR_EACH_LISTED(slot)
        await_helper(slot);
}
