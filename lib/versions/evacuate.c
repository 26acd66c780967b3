/* Evacuating a log, and the life of a handle's logs. */
#include "versions/evacuate.h"

#include <string.h>

#include "memory/span.h"
#include "snapshot/snapshot.h"
#include "versions/kept.h"
#include "versions/write_index.h"

_Static_assert(RING_ENTRIES * sizeof(struct log_entry) <= GRANULE, "a ring takes one granule");

#define BATCH_ENTRIES 254U
/* So many readers at most share their batches. */
#define AUDIENCE_READERS 128U

/* Copies of the entries in [start, end) that some snapshot may be able to read. */
struct batch {
    uint64_t start;
    uint64_t end;
    uint64_t oldest; /* the stamp of the first entry */
    uint64_t newest; /* the sequence of the last */
    size_t count;
    struct change changes[BATCH_ENTRIES]; /* each with its stamp in place of its value */
};

/* Readers that are in need of a batch, oldest first. */
struct audience {
    size_t count;
    struct reader {
        uint64_t snapshot;
        unsigned slot;
        struct kept_batch *gift; /* or NULL */
    } readers[AUDIENCE_READERS];
};

struct evacuation {
    struct log *log;
    struct pool_cache *cache;
    enum demand demand;
};

/* The stamp of the entry before `end`. Like every copy, it is right if the head has not moved. */
static uint64_t stamp_before(const struct log *log, uint64_t end)
{
    const uint64_t last = log_tail(log) - 1;
    uint64_t position = log->index.slots ? last : end - 1;

    while (position < last && log_entry_load(log_entry_at(log, position)).where)
        position++;
    return log_entry_load(log_entry_at(log, position)).value;
}

/* The snapshot for which a reader needs old values from commits up to `newest`, or NEVER. */
static uint64_t snapshot_in_need(unsigned reader, uint64_t newest)
{
    const uint64_t snapshot = pin_read(reader, newest).snapshot;
    return snapshot < newest && kept_needed_from(reader, snapshot) < snapshot_limit(newest)
               ? snapshot
               : NEVER;
}

/* The snapshot_limit() of the youngest such snapshot, or 0 if there is none. */
static uint64_t youngest_limit_in_need(uint64_t newest)
{
    uint64_t limit = 0;

    /* Pairs with snapshot_announce(). The clock has reached `newest`. */
    atomic_thread_fence(memory_order_seq_cst);
    FOR_EACH_LISTED(reader) {
        const uint64_t snapshot = snapshot_in_need(reader, newest);
        if (snapshot != NEVER)
            limit = later(limit, snapshot_limit(snapshot));
    }
    return limit;
}

/* Few entries are old enough even for the youngest snapshot in need, so they are sifted once.
 * Without a branch: which ones are cannot be predicted. */
static void sift(struct batch *batch, const struct log *log, uint64_t youngest_limit)
{
    uint64_t stamp = stamp_before(log, batch->end);
    size_t count = 0;

    batch->newest = stamp_sequence(stamp);
    for (uint64_t position = batch->end; position != batch->start;) {
        const struct change change = log_entry_load(log_entry_at(log, --position));
        stamp = change.where ? stamp : change.value;
        batch->changes[count] =
            (struct change){change.where, stamp, change.old_value, change.since};
        count += (change.where != 0) & (change.since < youngest_limit);
    }
    batch->oldest = stamp;
    batch->count = count;
}

/* Takes in readers from the slot `first` on. Returns the slot of the first left out, or SLOTS. */
static unsigned gather(struct audience *audience, unsigned first, uint64_t newest)
{
    audience->count = 0;
    FOR_EACH_LISTED(slot) {
        const uint64_t snapshot = slot >= first ? snapshot_in_need(slot, newest) : NEVER;
        if (snapshot == NEVER)
            continue;
        if (audience->count == AUDIENCE_READERS)
            return slot;

        struct reader *place = &audience->readers[audience->count++];
        for (; place != audience->readers && place[-1].snapshot > snapshot; place--)
            *place = place[-1];
        *place = (struct reader){snapshot, slot, NULL};
    }
    return SLOTS;
}

/* The values that came about at a stamp in [since_from, since_end), and lasted until `from`. */
static size_t pick(const struct batch *batch, uint64_t since_from, uint64_t since_end,
                   uint64_t from, struct location_slot *values)
{
    size_t count = 0;

    for (const struct change *old = batch->changes; old != batch->changes + batch->count; old++) {
        values[count] = (struct location_slot){old->where, old->old_value};
        count += (old->since - since_from < since_end - since_from) & (old->value >= from);
    }
    return count;
}

/* All the values from before `limit`, which the older readers were given. */
struct shared {
    struct kept_batch *batch;
    uint64_t limit;
    size_t count;
};

/* For a reader that needs all the commits: what the older ones have, and the values since. */
static bool make_shared_gift(const struct evacuation *evacuation, const struct batch *batch,
                             struct reader *reader, struct shared *shared)
{
    struct location_slot values[BATCH_ENTRIES];
    const uint64_t limit = snapshot_limit(reader->snapshot);
    const size_t count =
        shared->count < batch->count ? pick(batch, shared->limit, limit, 0, values) : 0;

    if (count == 0 && !shared->batch)
        return true;
    reader->gift =
        kept_batch_new(values, count, shared->batch, evacuation->cache, evacuation->demand);
    if (count != 0)
        *shared = (struct shared){reader->gift, limit, shared->count + count};
    return reader->gift != NULL;
}

/* For a reader that needs only the commits from the stamp `from` on. */
static bool make_own_gift(const struct evacuation *evacuation, const struct batch *batch,
                          struct reader *reader, uint64_t from)
{
    struct location_slot values[BATCH_ENTRIES];
    const size_t count = pick(batch, 0, snapshot_limit(reader->snapshot), from, values);

    if (count == 0)
        return true;
    reader->gift = kept_batch_new(values, count, NULL, evacuation->cache, evacuation->demand);
    return reader->gift != NULL;
}

/* False if memory ran short. */
static bool make_gifts(const struct evacuation *evacuation, const struct batch *batch,
                       struct audience *audience)
{
    struct shared shared = {NULL, 0, 0};

    for (size_t i = 0; i < audience->count; i++) {
        struct reader *reader = &audience->readers[i];
        const uint64_t from = kept_needed_from(reader->slot, reader->snapshot);

        if (from <= batch->oldest ? !make_shared_gift(evacuation, batch, reader, &shared)
                                  : !make_own_gift(evacuation, batch, reader, from))
            return false;
    }
    return true;
}

/* To all of them, or if memory is short to none. */
static bool hand_over(const struct evacuation *evacuation, const struct batch *batch,
                      struct audience *audience)
{
    const bool is_complete = make_gifts(evacuation, batch, audience);

    for (size_t i = 0; i < audience->count; i++) {
        const struct reader *reader = &audience->readers[i];
        if (reader->gift && is_complete)
            kept_add(reader->slot, reader->snapshot, reader->gift);
        else if (reader->gift)
            kept_batch_drop(reader->gift);
    }
    return is_complete;
}

/* If memory runs out, `served` notes the batch and the reader, so that the next try hands nobody
 * the same values again. It is laid out like a stamp. Acquire and release pair with each other. */
static bool hand_over_to_all(const struct evacuation *evacuation, const struct batch *batch)
{
    _Atomic uint64_t *served = &evacuation->log->served;
    const uint64_t before = atomic_load_explicit(served, memory_order_acquire);
    struct audience audience;

    for (unsigned first = stamp_sequence(before) == batch->end ? stamp_slot(before) : 0, next;
         first != SLOTS; first = next) {
        next = gather(&audience, first, batch->newest);
        if (!hand_over(evacuation, batch, &audience)) {
            atomic_store_explicit(served, stamp_make(batch->end, first), memory_order_release);
            return false;
        }
    }
    return true;
}

/* If it fails, another thread has advanced it. Release: pairs with log_head(). */
static void advance_head(struct log *log, uint64_t from, uint64_t to)
{
    atomic_compare_exchange_strong_explicit(&log->head, &from, to, memory_order_acq_rel,
                                            memory_order_acquire);
}

static NOINLINE bool evacuate_batch(const struct evacuation *evacuation, uint64_t start,
                                    uint64_t end, uint64_t youngest_limit)
{
    struct batch batch;

    batch.start = start;
    batch.end = earlier(end, start + BATCH_ENTRIES);
    sift(&batch, evacuation->log, youngest_limit);
    if (log_head(evacuation->log) != start)
        return true;
    if (batch.count != 0 && !hand_over_to_all(evacuation, &batch))
        return false;
    advance_head(evacuation->log, start, batch.end);
    return true;
}

/* Advances the head to `end`, which is no later than the tail. */
static bool evacuate(struct evacuation evacuation, uint64_t end)
{
    struct log *log = evacuation.log;

    if (log_head(log) >= end)
        return true;
    const uint64_t newest = stamp_sequence(stamp_before(log, end));
    const uint64_t youngest_limit = youngest_limit_in_need(newest);

    for (uint64_t start; (start = log_head(log)) < end;) {
        if (youngest_limit == 0)
            advance_head(log, start, end);
        else if (!evacuate_batch(&evacuation, start, end, youngest_limit))
            return false;
    }
    return true;
}

void ring_evacuate(unsigned slot, struct pool_cache *cache)
{
    struct log *ring = &logs_of(slot)->ring;
    const uint64_t tail = log_tail(ring);

    /* In this order, or the tail could be that of a pending commit, whose entries helpers need. */
    if (!pin_is_held(slot))
        evacuate((struct evacuation){ring, cache, WITHIN_LIMIT}, tail);
}

bool logs_drop_overflow(struct logs *logs, struct pool_cache *cache)
{
    struct log *log = lender_peek(&logs->overflow);

    if (!log)
        return true;
    if (!evacuate((struct evacuation){log, cache, BEYOND_LIMIT}, log_tail(log)))
        return false;
    log_free(lender_replace(&logs->overflow, NULL));
    return true;
}

static struct log *new_overflow(struct logs *logs, const struct mvstm__writes *writes,
                                struct pool_cache *cache)
{
    const size_t index_bytes = index_size(&writes->index) * sizeof *writes->index.slots;

    /* An overflow log is emptied after its commit, too late to refuse, so the next one pays. */
    if (!logs_drop_overflow(logs, cache) || budget_is_exceeded())
        return NULL;
    /* The size is a multiple of the struct's alignment, and so is each object of that class. */
    struct log *log = pool_alloc(cache, sizeof *log, WITHIN_LIMIT);
    if (!log)
        return NULL;
    *log = (struct log){.position_mask = UINT64_MAX, .index = writes->index};
    log->entries = pool_alloc(cache, (writes->count + 1) * sizeof *log->entries, WITHIN_LIMIT);
    log->index.slots = pool_alloc(cache, index_bytes, WITHIN_LIMIT);
    if (!log->entries || !log->index.slots) {
        log_free(log);
        return NULL;
    }
    memcpy(log->index.slots, writes->index.slots, index_bytes);
    lender_replace(&logs->overflow, log);
    return log;
}

/* The ring's granule stays for good, since a reader may be in it at any time. It may exceed the
 * limit, or a new handle could not make the commit that frees memory. */
static bool occupy(struct log *ring)
{
    if (!budget_charge(GRANULE, BEYOND_LIMIT))
        return false;
    if (!ring->entries)
        ring->entries = (struct log_entry *)(void *)granule_take();
    if (!ring->entries)
        budget_refund(GRANULE);
    return ring->entries != NULL;
}

struct log *logs_make_room(struct logs *logs, const struct mvstm__writes *writes,
                           struct pool_cache *cache)
{
    struct log *ring = &logs->ring;

    if (writes->count >= HALF_RING)
        return new_overflow(logs, writes, cache);
    /* One may be left from a commit after which memory was too short to empty it. */
    logs_drop_overflow(logs, cache);
    if (logs->ring_end == 0 && !occupy(ring))
        return NULL;
    /* Half the ring is filled at a time. The half before that goes, and few snapshots are old
     * enough to need it. */
    evacuate((struct evacuation){ring, cache, WITHIN_LIMIT},
             later(logs->ring_end, HALF_RING) - HALF_RING);
    logs->ring_end = earlier(log_tail(ring) + HALF_RING, log_head(ring) + RING_ENTRIES);
    return ring_has_room(logs, writes->count) ? ring : NULL;
}

bool logs_release(struct logs *logs, struct pool_cache *cache)
{
    struct log *ring = &logs->ring;

    if (!logs_drop_overflow(logs, cache) ||
        !evacuate((struct evacuation){ring, cache, BEYOND_LIMIT}, log_tail(ring)))
        return false;
    if (logs->ring_end != 0) {
        os_discard(ring->entries, GRANULE);
        budget_refund(GRANULE);
        logs->ring_end = 0;
    }
    return true;
}
