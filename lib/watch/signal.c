/* Sleeping on a post, and ringing its bell. */
#include "watch/signal.h"

#include "watch/post.h"

/* A hand-over between running threads is quicker than a system call. But of many watchers, most are
 * not about to be fired. */
#ifndef SPINS_BEFORE_SLEEP
#define SPINS_BEFORE_SLEEP 100U
#endif
#define MOST_WATCHERS_SPINNING 4U

/* It is on loan, so that a slow committer never writes to a descriptor that was closed. */
struct bell {
    struct loan loan;
    int fd;
    _Atomic bool has_rung; /* sequentially consistent, like the post */
};

static void free_bell(struct bell *bell)
{
    if (bell)
        os_event_close(bell->fd);
    pool_free(bell);
}

static void ring(struct post *post)
{
    struct bell *bell = loan_take(&post->bell);

    if (bell) {
        os_event_signal(bell->fd);
        atomic_store(&bell->has_rung, true);
    }
    if (loan_return(bell))
        free_bell(bell);
}

/* Gives the new state, or one that has fired. */
static uint32_t ask_for_signal(struct post *post, uint32_t flags)
{
    uint32_t state = atomic_load(&post->state);

    if (!(state & POST_FIRED) &&
        atomic_compare_exchange_strong(&post->state, &state, state | flags))
        return state | flags;
    return state;
}

bool signal_sleep(const struct watcher *watcher, uint64_t deadline)
{
    struct post *post = &posts[watcher->slot];
    unsigned spins =
        atomic_load(&watch_counts.watches) <= MOST_WATCHERS_SPINNING ? SPINS_BEFORE_SLEEP : 0;

    for (; spins != 0 && !watch_has_fired(watcher); spins--)
        ck_pr_stall();
    for (;;) {
        const uint32_t state = ask_for_signal(post, POST_NEEDS_SIGNAL);
        if (state & POST_FIRED)
            return true;
        if (deadline != NEVER && os_now_ns() >= deadline)
            return false;
        os_futex_wait(&post->state, state, deadline);
    }
}

bool signal_expect(const struct watcher *watcher)
{
    return !(ask_for_signal(&posts[watcher->slot], POST_NEEDS_SIGNAL | POST_RINGS) & POST_FIRED);
}

static bool has_flags(const struct post *post, uint32_t flags)
{
    return (atomic_load(&post->state) & flags) == flags;
}

int signal_descriptor(const struct watcher *watcher, struct pool_cache *cache)
{
    struct post *post = &posts[watcher->slot];
    struct bell *bell = lender_peek(&post->bell);

    if (bell)
        return bell->fd;
    bell = pool_alloc_zeroed(cache, sizeof *bell, BEYOND_LIMIT);
    if (!bell || (bell->fd = os_event_open()) < 0) {
        pool_free(bell);
        return -1;
    }
    lender_replace(&post->bell, bell);
    if (has_flags(post, POST_FIRED | POST_RINGS))
        ring(post);
    return bell->fd;
}

bool signal_has_descriptor(const struct watcher *watcher)
{
    return lender_peek(&posts[watcher->slot].bell) != NULL;
}

void signal_clear(struct watcher *watcher)
{
    struct post *post = &posts[watcher->slot];
    struct bell *bell = lender_peek(&post->bell);
    const bool may_be_ringing = has_flags(post, POST_FIRED | POST_RINGS);

    if (has_flags(post, POST_RINGS))
        watch_stop(watcher);
    if (bell && (may_be_ringing || atomic_load(&bell->has_rung))) {
        atomic_store(&bell->has_rung, false);
        os_event_clear(bell->fd);
    }
}

void signal_close(const struct watcher *watcher)
{
    free_bell(lender_replace(&posts[watcher->slot].bell, NULL));
}

void signal_after_fork(const struct watcher *watcher)
{
    struct post *post = &posts[watcher->slot];
    const struct bell *bell = lender_peek(&post->bell);

    if (bell)
        os_event_reopen(bell->fd);
    if (has_flags(post, POST_RINGS))
        ring(post);
}

static void deliver(struct post *post)
{
    uint32_t state = atomic_load(&post->state);

    if (!(state & POST_FIRED) || !(state & POST_NEEDS_SIGNAL))
        return;
    if (state & POST_RINGS)
        ring(post);
    else
        os_futex_wake(&post->state);
    atomic_compare_exchange_strong(&post->state, &state, state & ~POST_NEEDS_SIGNAL);
}

void signal_deliver(struct watcher *waker)
{
    for (unsigned word = 0; waker->owes_signals && word < SLOT_WORDS; word++) {
        for (uint64_t *slots = &waker->signals[word]; *slots != 0; *slots &= *slots - 1)
            deliver(&posts[lowest_slot(word, *slots)]);
    }
    waker->owes_signals = false;
}

void signal_deliver_overdue(void)
{
    FOR_EACH_WATCHING(slot)
        deliver(&posts[slot]);
}
