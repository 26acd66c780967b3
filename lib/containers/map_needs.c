/* Reading the pins of open transactions, on behalf of hash maps. */
#include "containers/map_needs.h"

#include "transaction/slots.h"

/* Relaxed: acquired with the pin. If the flags are a later transaction's, the pin is void. */
static bool only_reads(unsigned slot)
{
    const unsigned flags = atomic_load_explicit(&tx_at(slot)->flags, memory_order_relaxed);
    return (flags & (MVSTM_READ_ONLY | TX_LOGS_READS)) == MVSTM_READ_ONLY;
}

void needs_gather(struct needs *needs)
{
    const uint64_t newest = clock_newest();

    needs->applied = stamp_sequence(newest) - !commit_is_applied(newest);
    needs->oldest_writer = NEVER;
    needs->reader_count = 0;
    /* Pairs with snapshot_announce(). */
    atomic_thread_fence(memory_order_seq_cst);
    FOR_EACH_LISTED(slot) {
        const struct pin pin = pin_read(slot, needs->applied);
        if (pin.floor >= needs->applied)
            continue;
        if (only_reads(slot) && needs->reader_count < MOST_READERS)
            needs->readers[needs->reader_count++] = pin;
        else
            needs->oldest_writer = earlier(needs->oldest_writer, pin.floor);
    }
}

uint64_t needs_floor(const struct needs *needs, struct map_entry *entry)
{
    const uint64_t last_write = entry_last_write(entry);
    uint64_t floor = needs->oldest_writer;

    for (size_t i = 0; i < needs->reader_count; i++) {
        if (block_header(entry)->birth <= needs->readers[i].snapshot)
            floor = earlier(floor, needs->readers[i].floor);
    }
    return floor < last_write ? floor : NEVER;
}

bool needs_include(const struct needs *needs, uint64_t floor)
{
    for (size_t i = 0; i < needs->reader_count; i++) {
        if (needs->readers[i].floor == floor)
            return true;
    }
    return needs->oldest_writer == floor;
}
