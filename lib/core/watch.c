/* Watched vars and their sleepers; watch.h has the protocol. */
#include "core/watch.h"

#include <ck_ec.h>

#include "core/help.h"
#include "core/reclaim.h"
#include "core/registry.h"
#include "platform/os.h"

#define BUCKET_BITS 11
#define BUCKETS (1U << BUCKET_BITS)
/* A hand-over between running threads is quicker than a system call. */
#define SPINS_BEFORE_SLEEP 100

/* Immutable once it is published, apart from the last two. */
struct watch {
    struct guarded guarded; /* its buffer is the table's slots */
    struct var_table vars;
    struct ck_ec32 changes; /* starts at 0 */
    _Atomic bool is_woken;  /* some waker has got all the way through */
};

/* Bit s of word w: slot 64w + s watches a var of that bucket. Few handles touch few pages. */
static _Atomic uint64_t marks[SLOT_WORDS][BUCKETS];

static int ec_time(const struct ck_ec_ops *ops, struct timespec *now)
{
    (void)ops;
    return clock_gettime(CLOCK_MONOTONIC, now);
}

static void ec_wait(const struct ck_ec_wait_state *state, const uint32_t *word, uint32_t expected,
                    const struct timespec *deadline)
{
    (void)state;
    os_futex_wait(word, expected, deadline);
}

static void ec_wake(const struct ck_ec_ops *ops, const uint32_t *word)
{
    (void)ops;
    os_futex_wake(word);
}

static const struct ck_ec_ops futex_ops = {
    .gettime = ec_time,
    .wait32 = ec_wait,
    .wake32 = ec_wake,
    .busy_loop_iter = SPINS_BEFORE_SLEEP,
    .initial_wait_ns = NS_PER_S, /* the early polls are only of use to a single producer */
};

static const struct ck_ec_mode many_wakers = {.ops = &futex_ops, .single_producer = false};

static unsigned bucket_of(const mvstm_var *var)
{
    return (unsigned)scatter(var_number(var), (size_t)1 << BUCKET_BITS);
}

static void wake_if_watching(mvstm_tx *tx, const mvstm_tx *sleeper, const mvstm_var *var)
{
    struct watch *watch = (struct watch *)hazard_take(tx, HAZARD_WATCH, &sleeper->watch);

    /* Relaxed: the flag only saves work, and carries no data. */
    if (watch && var_table_find(&watch->vars, var) &&
        !atomic_load_explicit(&watch->is_woken, memory_order_relaxed)) {
        /* Whoever counted first may have stopped short of its system call. */
        if (ck_ec32_add(&watch->changes, &many_wakers, 1) != 0)
            ck_ec32_wake(&watch->changes, &futex_ops);
        atomic_store_explicit(&watch->is_woken, true, memory_order_relaxed);
    }
    hazard_drop(tx, HAZARD_WATCH);
}

void watch_wake(mvstm_tx *tx, const mvstm_var *var)
{
    const unsigned bucket = bucket_of(var);

    for (unsigned word = 0; word * SLOTS_PER_WORD < registry_size(); word++) {
        uint64_t slots = atomic_load_explicit(&marks[word][bucket], memory_order_seq_cst);
        for (; slots != 0; slots &= slots - 1) {
            const unsigned slot = word * SLOTS_PER_WORD + (unsigned)__builtin_ctzl(slots);
            wake_if_watching(tx, registry_at(slot), var);
        }
    }
}

static void set_marks(const mvstm_tx *tx, const struct watch *watch, bool marked)
{
    const uint64_t bit = UINT64_C(1) << tx->slot % SLOTS_PER_WORD;

    for (size_t i = 0; i < watch->vars.capacity; i++) {
        const mvstm_var *var = watch->vars.slots[i].var;
        _Atomic uint64_t *word = &marks[tx->slot / SLOTS_PER_WORD][bucket_of(var)];
        if (var && marked)
            atomic_fetch_or_explicit(word, bit, memory_order_seq_cst);
        else if (var)
            atomic_fetch_and_explicit(word, ~bit, memory_order_seq_cst);
    }
}

static struct watch *watch_new(mvstm_tx *tx)
{
    struct watch *watch = reclaim_alloc(tx, sizeof *watch, BEYOND_LIMIT);
    if (!watch)
        return NULL;
    *watch = (struct watch){.changes = CK_EC_INITIALIZER};
    for (const mvstm_var **read = tx->reads; read != tx->head.read_next; read++) {
        if (!var_table_put(&watch->vars, &tx->cache, *read, 0)) {
            var_table_release(&watch->vars);
            pool_free(watch);
            return NULL;
        }
    }
    watch->guarded.buffer = watch->vars.slots;
    return watch;
}

/* Relaxed: only the owner changes it. */
static struct watch *own_watch(const mvstm_tx *tx)
{
    return (struct watch *)atomic_load_explicit(&tx->watch, memory_order_relaxed);
}

int watch_start(mvstm_tx *tx)
{
    /* An abort hook of a body that is about to sleep may itself retry. */
    watch_stop(tx);

    struct watch *watch = tx->state & TX_LOST_READS ? NULL : watch_new(tx);
    if (!watch)
        return MVSTM_ENOMEM;
    /* Release: pairs with hazard_take(). */
    atomic_store_explicit(&tx->watch, &watch->guarded, memory_order_release);
    set_marks(tx, watch, true);
    atomic_fetch_add_explicit(&version_clock.sleepers, 1, memory_order_seq_cst);

    commit_finish(tx, clock_newest());
    for (const mvstm_var **read = tx->reads; read != tx->head.read_next; read++) {
        if (var_load(*read).stamp >= tx->begin_limit)
            return MVSTM_CONFLICT;
    }
    return MVSTM_OK;
}

/* ck_ec does not cut the waits of its first second short at the caller's deadline. */
static int keep_deadline(const struct ck_ec_wait_state *state, struct timespec *until)
{
    const struct timespec *deadline = *(const struct timespec **)state->data;

    if (deadline && (deadline->tv_sec != until->tv_sec ? deadline->tv_sec < until->tv_sec
                                                       : deadline->tv_nsec < until->tv_nsec))
        *until = *deadline;
    return 0;
}

int watch_sleep(mvstm_tx *tx, const struct timespec *deadline)
{
    struct watch *watch = own_watch(tx);
    if (watch && ck_ec32_wait_pred(&watch->changes, &many_wakers, 0, keep_deadline, &deadline,
                                   deadline) != 0)
        return MVSTM_TIMEOUT;
    return MVSTM_OK;
}

void watch_stop(mvstm_tx *tx)
{
    const struct watch *watch = own_watch(tx);
    if (!watch)
        return;
    atomic_fetch_sub_explicit(&version_clock.sleepers, 1, memory_order_seq_cst);
    set_marks(tx, watch, false);
    hazard_withdraw(&tx->watch);
}

void watch_forget_all(void)
{
    for (unsigned slot = 0; slot < registry_size(); slot++)
        watch_stop(registry_at(slot));
    /* A thread may have vanished half way through starting or stopping. */
    atomic_store_explicit(&version_clock.sleepers, 0, memory_order_seq_cst);
}
