/* Posting sets, and finding the posts that hold a location; watch.h has the protocol. */
#include "watch/post.h"

struct post posts[SLOTS];
struct watch_counts watch_counts;
struct shadow watched_words;

static _Alignas(CACHE_PAIR) _Atomic uint64_t watching[SLOT_WORDS];

static uint64_t summary_bit(location key)
{
    return UINT64_C(1) << scatter(key, 64);
}

struct watch_set *watch_set_new(struct pool_cache *cache)
{
    return pool_alloc_zeroed(cache, sizeof(struct watch_set), BEYOND_LIMIT);
}

void watch_set_free(struct watch_set *set)
{
    if (set)
        location_table_release(&set->keys);
    pool_free(set);
}

struct watch_set *watch_set_add(struct watch_set *set, struct pool_cache *cache, location key)
{
    if (!set || !location_table_put(&set->keys, cache, key, 0)) {
        watch_set_free(set);
        return NULL;
    }
    set->summary |= summary_bit(key);
    return set;
}

/* For the keys in the table's slots before `end`. Their counts keep their pages. */
static void count_out(const struct watch_set *set, size_t end)
{
    for (size_t i = 0; set && i < end; i++) {
        if (set->keys.slots[i].where)
            atomic_fetch_sub(shadow_find(&watched_words, set->keys.slots[i].where), 1);
    }
}

static bool count_each(const struct watch_set *set, struct pool_cache *cache)
{
    for (size_t i = 0; i < set->keys.capacity; i++) {
        const location key = set->keys.slots[i].where;
        if (!key)
            continue;
        _Atomic uint64_t *count = shadow_obtain(&watched_words, key, cache, BEYOND_LIMIT);
        if (!count) {
            count_out(set, i);
            return false;
        }
        atomic_fetch_add(count, 1);
    }
    return true;
}

/* A claim is made before its transaction has a snapshot. */
static bool count_in(const struct watch_set *set, struct pool_cache *cache)
{
    shadow_visit(&watched_words);
    const bool is_counted = count_each(set, cache);
    shadow_leave(&watched_words);
    return is_counted;
}

static void begin_next_watch(struct post *post, uint32_t flags)
{
    atomic_store(&post->state, (atomic_load(&post->state) | (POST_NEXT_WATCH - 1)) + 1 + flags);
}

/* Counts out the set that was posted, and posts another or none. */
static void replace_set(struct watcher *watcher, struct watch_set *set)
{
    const struct watch_set *old = watcher->set;

    watcher->set = NULL;
    count_out(old, old ? old->keys.capacity : 0);
    watch_set_free(lender_replace(&posts[watcher->slot].set, set));
    watcher->set = set;
}

bool watch_start(struct watcher *watcher, struct watch_set *set, uint64_t since,
                 struct pool_cache *cache)
{
    struct post *post = &posts[watcher->slot];
    const bool was_watching = watcher->set != NULL;

    if (!set || !count_in(set, cache)) {
        watch_set_free(set);
        return false;
    }
    replace_set(watcher, set);
    atomic_store(&post->summary, set->summary);
    atomic_store(&post->since, since);
    begin_next_watch(post, 0);
    if (!was_watching) {
        atomic_fetch_or(&watching[watcher->slot / SLOTS_PER_WORD], slot_bit(watcher->slot));
        atomic_fetch_add(&watch_counts.watches, 1);
    }
    return true;
}

static void withdraw(struct watcher *watcher)
{
    begin_next_watch(&posts[watcher->slot], POST_FIRED);
    atomic_fetch_and(&watching[watcher->slot / SLOTS_PER_WORD], ~slot_bit(watcher->slot));
    replace_set(watcher, NULL);
}

void watch_stop(struct watcher *watcher)
{
    if (!watcher->set)
        return;
    if (watcher->is_claiming) {
        atomic_store(&posts[watcher->slot].claim_until, 0);
        atomic_fetch_sub(&watch_counts.claims, 1);
        watcher->is_claiming = false;
    }
    atomic_fetch_sub(&watch_counts.watches, 1);
    withdraw(watcher);
}

bool watch_has_fired(const struct watcher *watcher)
{
    return atomic_load(&posts[watcher->slot].state) & POST_FIRED;
}

void watch_again(struct watcher *watcher)
{
    begin_next_watch(&posts[watcher->slot], 0);
}

void watch_claim(struct watcher *watcher, uint64_t until)
{
    struct post *post = &posts[watcher->slot];

    atomic_store(&post->thread, os_thread());
    atomic_store(&post->claim_until, later(until, atomic_load(&post->claim_until)));
    if (!watcher->is_claiming)
        atomic_fetch_add(&watch_counts.claims, 1);
    watcher->is_claiming = true;
}

unsigned post_watching_from(unsigned slot)
{
    return first_slot_among(&watching[0], 1, slot);
}

bool post_watches(unsigned slot, location key)
{
    if (!(atomic_load(&posts[slot].summary) & summary_bit(key)))
        return false;

    struct watch_set *set = loan_take(&posts[slot].set);
    const bool holds_key = set && location_table_find(&set->keys, key);
    if (loan_return(set))
        watch_set_free(set);
    return holds_key;
}

bool post_fire(struct watcher *waker, unsigned slot, uint32_t state)
{
    const uint32_t watch = state / POST_NEXT_WATCH;
    bool has_fired = false;

    while (!has_fired && state / POST_NEXT_WATCH == watch && !(state & POST_FIRED))
        has_fired = atomic_compare_exchange_strong(&posts[slot].state, &state, state | POST_FIRED);
    /* Whoever fired it first may have stopped short of the signal. */
    if (state / POST_NEXT_WATCH == watch && (state & POST_NEEDS_SIGNAL)) {
        waker->signals[slot / SLOTS_PER_WORD] |= slot_bit(slot);
        waker->owes_signals = true;
    }
    return has_fired;
}

uint64_t watch_count(const struct watcher *watcher, location key)
{
    const _Atomic uint64_t *cell = shadow_find(&watched_words, key);
    const uint64_t count = cell ? atomic_load(cell) : 0;

    return count != 0 && watcher->set && location_table_find(&watcher->set->keys, key) ? count - 1
                                                                                       : count;
}

void watch_notify(struct watcher *watcher, location where)
{
    if (watch_count(watcher, where) == 0)
        return;
    FOR_EACH_WATCHING(slot) {
        const uint32_t state = atomic_load(&posts[slot].state);
        if ((state & (POST_FIRED | POST_NEEDS_SIGNAL)) != POST_FIRED && post_watches(slot, where))
            post_fire(watcher, slot, state);
    }
}

void watch_notify_self(struct watcher *watcher, location key)
{
    if (watcher->set && location_table_find(&watcher->set->keys, key))
        post_fire(watcher, watcher->slot, atomic_load(&posts[watcher->slot].state));
}

/* Of two handles that claim, just one gives way to the other. */
static bool is_senior(unsigned slot, const struct watcher *watcher)
{
    const uint64_t since = atomic_load(&posts[slot].since);
    const uint64_t own = watcher->is_claiming ? atomic_load(&posts[watcher->slot].since) : NEVER;

    return since != own ? since < own : slot < watcher->slot;
}

struct claim watch_find_claim(const struct watcher *watcher, location where)
{
    if (watch_count(watcher, where) == 0)
        return (struct claim){0, 0};
    FOR_EACH_WATCHING(slot) {
        const uint64_t until = atomic_load(&posts[slot].claim_until);
        if (until != 0 && atomic_load(&posts[slot].thread) != os_thread() &&
            is_senior(slot, watcher) && post_watches(slot, where) && os_now_ns() < until)
            return (struct claim){slot, until};
    }
    return (struct claim){0, 0};
}

bool watch_claim_stands(struct claim claim)
{
    return atomic_load(&posts[claim.slot].claim_until) >= claim.until;
}

/* A set that was counted only in part stays counted, which costs only time. */
void watch_forget(struct watcher *watcher)
{
    atomic_store(&posts[watcher->slot].claim_until, 0);
    atomic_store(&posts[watcher->slot].turn, 0);
    withdraw(watcher);
    *watcher = (struct watcher){.slot = watcher->slot};
}

void watch_forget_counts(void)
{
    atomic_store(&watch_counts.watches, 0);
    atomic_store(&watch_counts.claims, 0);
    shadow_forget_visitors(&watched_words);
}
