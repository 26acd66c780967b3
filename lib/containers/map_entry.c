/* The state of an entry; map_entry.h has the rules. */
#include "containers/map_entry.h"

#include "blocks/reclaim.h"
#include "containers/life.h"

/*
 * Every access is sequentially consistent, and pairs with the next: a judge sees what the holders
 * committed. For a hold, see also segment_freeze().
 */
#define DEAD UINT64_C(1)
#define DISTURBED UINT64_C(2) /* it has been held since judging last started */
#define HELD_BACK UINT64_C(4)
#define ONE_LISTING UINT64_C(8)
#define ONE_HOLD (UINT64_C(1) << 16)

static uint64_t state_of(const struct map_entry *entry)
{
    return atomic_load(&entry->state);
}

static void count_retained(struct map_entry *entry, uint64_t from, uint64_t to)
{
    if (!((from ^ to) & HELD_BACK))
        return;
    const int64_t bytes = (int64_t)block_footprint(block_header(entry));
    block_count_held_back(to & HELD_BACK ? bytes : -bytes);
}

static bool change_state(struct map_entry *entry, uint64_t from, uint64_t to)
{
    if (!atomic_compare_exchange_strong(&entry->state, &from, to))
        return false;
    count_retained(entry, from, to);
    return true;
}

struct map_entry *entry_new(mvstm_tx *tx, const void *map, const struct map_key *key,
                            uint64_t reachable_from)
{
    struct map_entry *entry = block_new(&tx->cache, entry_bytes(key->len), NEVER, BLOCK_OF_DATA);
    if (!entry)
        return NULL;

    /* Only now is the clock past every write to the block that last had this memory. Its versions
     * are still in the logs, and an older snapshot would take them for the entry's. */
    block_header(entry)->birth = stamp_sequence(clock_newest());
    (void)map;
    atomic_init(&block_header(entry)->reachable_from, reachable_from);
    RECORD(memory_fresh, entry, entry_bytes(key->len));
    RECORD(entry, map, &entry->value, key->bytes, key->len);
    entry->hash = key->hash;
    if (key->len >= LONG_KEY)
        entry->key[0] = key->len;
    memcpy(entry->key + (key->len >= LONG_KEY), key->bytes, key->len);
    atomic_init(&entry->state, ONE_HOLD + ONE_LISTING);
    return entry;
}

/* Relaxed, as is entry_reachable_until(): the last unlisting has acquired it. */
uint64_t entry_reachable_from(struct map_entry *entry)
{
    return atomic_load_explicit(&block_header(entry)->reachable_from, memory_order_relaxed);
}

void entry_leave_main(struct map_entry *entry, uint64_t now)
{
    raise_to(&block_header(entry)->reachable_until, now);
}

uint64_t entry_reachable_until(struct map_entry *entry)
{
    return atomic_load_explicit(&block_header(entry)->reachable_until, memory_order_relaxed);
}

static void drop_reference(struct map_entry *entry, uint64_t reference)
{
    const uint64_t state = atomic_fetch_sub(&entry->state, reference) - reference;

    if (state >= ONE_LISTING)
        return;
    count_retained(entry, state, 0);
    remains_release_block(entry, entry_bytes(entry_key_of(entry).len));
}

static void drop_hold(void *entry)
{
    drop_reference(entry, ONE_HOLD);
}

void entry_let_go(struct map_entry *entry)
{
    drop_hold(entry);
}

void entry_abandon(struct map_entry *entry)
{
    drop_reference(entry, ONE_LISTING);
}

/* It spares a transaction that keeps returning to one key an action for each visit. Nobody frees an
 * entry, so its claimant is free to say where its last holder's action log has the hold. Relaxed:
 * that guess is checked against the transaction's own log. */
static bool is_kept(const mvstm_tx *tx, struct map_entry *entry)
{
    const size_t guess = atomic_load_explicit(&block_header(entry)->claimant, memory_order_relaxed);
    return guess < tx->actions.count && tx->actions.items[guess].kind == ACTION_ON_RELEASE &&
           tx->actions.items[guess].pointer == entry;
}

enum keeping entry_keep_new(mvstm_tx *tx, struct map_entry *entry)
{
    block_claim(entry, (uint32_t)tx->actions.count);
    if (actions_try_push(tx,
                         (struct action){ACTION_ON_RELEASE, .hook = drop_hold, .pointer = entry}))
        return ENTRY_KEPT;
    drop_hold(entry);
    return ENTRY_NO_MEMORY;
}

enum keeping entry_keep(mvstm_tx *tx, struct map_entry *entry)
{
    if (is_kept(tx, entry))
        return ENTRY_KEPT;
    for (;;) {
        const uint64_t state = state_of(entry);
        if (state & DEAD)
            return ENTRY_IS_DEAD;
        if (change_state(entry, state, ((state + ONE_HOLD) | DISTURBED) & ~HELD_BACK))
            return entry_keep_new(tx, entry);
    }
}

bool entry_is_held(const struct map_entry *entry)
{
    return state_of(entry) >= ONE_HOLD;
}

bool entry_is_dead(const struct map_entry *entry)
{
    return state_of(entry) & DEAD;
}

bool entry_start_judging(struct map_entry *entry)
{
    const uint64_t state = state_of(entry);
    return state < ONE_HOLD && !(state & DEAD) &&
           change_state(entry, state, (state + ONE_HOLD) & ~DISTURBED);
}

static bool pass_verdict(struct map_entry *entry, uint64_t verdict)
{
    for (uint64_t state; !((state = state_of(entry)) & DISTURBED);) {
        if (change_state(entry, state, ((state - ONE_HOLD) & ~HELD_BACK) | verdict))
            return true;
    }
    drop_hold(entry);
    return false;
}

bool entry_try_kill(struct map_entry *entry)
{
    return pass_verdict(entry, DEAD);
}

bool entry_try_hold_back(struct map_entry *entry)
{
    return pass_verdict(entry, HELD_BACK);
}

static uint64_t listings(uint64_t state)
{
    return state % ONE_HOLD / ONE_LISTING;
}

void entry_list(struct map_entry *entry, uint64_t reachable_from)
{
    lower_to(&block_header(entry)->reachable_from, reachable_from);
    atomic_fetch_add(&entry->state, ONE_LISTING);
}

bool entry_unlist(struct map_entry *entry)
{
    return listings(atomic_fetch_sub(&entry->state, ONE_LISTING)) == 1;
}

bool entry_is_listed_twice(const struct map_entry *entry)
{
    return listings(state_of(entry)) > 1;
}
