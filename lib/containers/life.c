/* Making and ending containers; life.h has the design. */
#include "containers/life.h"

#include <errno.h>

#include "blocks/reclaim.h"
#include "containers/structure.h"

/* It lasts as long as the transaction that creates a container, which may not outlast a commit. */
struct creation {
    struct life *life;
    bool is_undone;
};

static struct life *make(mvstm_tx *tx, struct life_form form, uint64_t birth)
{
    struct life *life = block_new(&tx->cache, form.size, birth, BLOCK_OF_DATA);
    if (!life)
        return NULL;
    life->end = block_new(&tx->cache, sizeof *life->end, birth, BLOCK_OF_HOOK);
    if (!life->end) {
        block_release(life);
        return NULL;
    }
    *life->end = (struct retired_hook){form.take_apart, life};
    RECORD(memory_fresh, life, form.size);
    return life;
}

void *life_new(mvstm_tx *tx, struct life_form form)
{
    if (!tx)
        return NULL;

    struct life *life = make(tx, form, stamp_sequence(clock_newest()));
    if (!life)
        errno = ENOMEM;
    return life;
}

static void end_now(void *container)
{
    const struct life *life = container;
    const struct retired_hook end = *life->end;

    block_release(life->end);
    end.hook(end.arg);
}

static void undo_creation(void *creation)
{
    ((struct creation *)creation)->is_undone = true;
}

/* Not before the transaction has ended, as its read log may point into the container. */
static void end_creation(void *arg)
{
    const struct creation creation = *(struct creation *)arg;

    pool_free(arg);
    if (creation.life && creation.is_undone)
        end_now(creation.life);
}

static struct creation *begin_creation(mvstm_tx *tx)
{
    struct creation *creation = reclaim_alloc(&tx->cache, sizeof *creation, WITHIN_LIMIT);
    if (!creation)
        return NULL;

    const struct action end = {ACTION_ON_RELEASE, .hook = end_creation, .pointer = creation};
    const struct action undo = {ACTION_ON_ABORT, .hook = undo_creation, .pointer = creation};
    *creation = (struct creation){NULL, false};
    if (!actions_try_push(tx, end)) {
        pool_free(creation);
        return NULL;
    }
    return actions_try_push(tx, undo) ? creation : NULL;
}

void *life_create(mvstm_tx *tx, struct life_form form)
{
    if (structure_check_writable(tx) != MVSTM_OK)
        return NULL;

    struct creation *creation = begin_creation(tx);
    if (!creation || !(creation->life = make(tx, form, tx_snapshot(tx)))) {
        tx_fail(tx, MVSTM_ENOMEM);
        return NULL;
    }
    creation->life->first_user = tx_snapshot(tx);
    return creation->life;
}

mvstm_tx *life_borrow_handle(void)
{
    return handle_of_thread ? handle_of_thread : mvstm_tx_new();
}

void life_return_handle(mvstm_tx *tx)
{
    KEEP_ERRNO;

    if (tx != handle_of_thread)
        mvstm_tx_free(tx);
}

/* No snapshot from now on reaches it. If no older one does either, it goes at once. */
static void retire(const struct life *life)
{
    KEEP_ERRNO;
    mvstm_tx *tx = life_borrow_handle();
    struct chain retired = {NULL, NULL};

    if (tx) {
        retire_dated(&tx->graveyard, life->end, &retired);
        block_hand_in(&tx->graveyard, retired);
        block_sweep(tx->slot);
        life_return_handle(tx);
    } else {
        retire_undated(life->end);
    }
    if (!tx_is_open(handle_of_thread))
        retire_run_due();
}

void life_free(struct life *life, mvstm_releaser *release, void *arg)
{
    if (!life)
        return;
    if (release) {
        mvstm_var_init(&life->release, (uintptr_t)release);
        mvstm_var_init(&life->release_arg, (uintptr_t)arg);
    }
    retire(life);
}

static void mark_destroyed(mvstm_tx *tx, struct life *life, mvstm_releaser *release, void *arg)
{
    mvstm_write(tx, &life->is_destroyed, true);
    /* At read committed the write alone would let two transactions both destroy it. */
    mvstm_ensure(tx, &life->is_destroyed);
    if (release) {
        mvstm_write(tx, &life->release, (uintptr_t)release);
        mvstm_write(tx, &life->release_arg, (uintptr_t)arg);
    }
}

/* As mvstm_retire(), but no snapshot from before its first user holds it back. */
static void retire_at_commit(mvstm_tx *tx, struct life *life)
{
    struct retired_hook *end = block_new(&tx->cache, sizeof *end, life->first_user, BLOCK_OF_HOOK);

    if (!end) {
        tx_fail(tx, MVSTM_ENOMEM);
        return;
    }
    *end = (struct retired_hook){end_now, life};
    if (actions_push(tx, (struct action){.kind = ACTION_RETIRE, .pointer = end}) != MVSTM_OK)
        block_release(end);
}

int life_destroy(mvstm_tx *tx, struct life *life, mvstm_releaser *release, void *arg)
{
    const int result = structure_check_writable(tx);
    if (result != MVSTM_OK || !life)
        return result;

    /* One that was destroyed since the transaction began is a conflict, and no misuse. */
    const struct version state = var_load(&life->is_destroyed);
    if ((state.value && state.stamp < tx->begin_limit) ||
        write_set_find(&tx->front.writes, var_location(&life->is_destroyed)))
        return transaction_refuse(tx, "a container that is destroyed twice");
    structure_mark(tx, true);
    mark_destroyed(tx, life, release, arg);
    structure_mark(tx, false);
    retire_at_commit(tx, life);
    return tx->error;
}

void remains_release_value(const struct life *life, const mvstm_var *var)
{
    mvstm_releaser *release = (mvstm_releaser *)(uintptr_t)var_load(&life->release).value;

    if (release)
        release(var_load(var).value, remains_read(&life->release_arg));
}

void remains_release_block(void *block, size_t size)
{
    (void)size;
    RECORD(memory_released, block, size);
    block_release(block);
}
