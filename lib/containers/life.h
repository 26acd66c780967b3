/*
 * How a container begins and ends.
 *
 * A snapshot from before a container was dropped may still read it, and even change it. So it is
 * taken apart by a retired hook, which runs once no such snapshot is left, and then finds it as the
 * last commit left it. A hook's block is made with the container, so freeing needs no memory.
 */
#ifndef MVSTM_LIFE_H
#define MVSTM_LIFE_H

#include "blocks/retire.h"
#include "transaction/access.h"

/* The first member of each container, which is a block. */
struct life {
    mvstm_var is_destroyed;
    mvstm_var release; /* an mvstm_releaser, or 0 */
    mvstm_var release_arg;
    struct retired_hook *end;
    /* The oldest snapshot that may reach it. 0 unless a transaction made it, as a snapshot of any
     * age may then be handed it. For freeing, the caller vouches for those from before it. */
    uint64_t first_user;
};

/* A kind of container. All-zero bytes must be an empty one, as older snapshots read its vars so. */
struct life_form {
    size_t size;
    mvstm_hook *take_apart;
};

/* A container that no transaction owns. NULL, with errno set, if memory is short or `tx` is NULL.
 */
void *life_new(mvstm_tx *tx, struct life_form form);
/* One that goes again if the transaction, or the body, is undone. Fails as mvstm_alloc() does. */
void *life_create(mvstm_tx *tx, struct life_form form);

/* Both ignore NULL. */
void life_free(struct life *life, mvstm_releaser *release, void *arg);
int life_destroy(mvstm_tx *tx, struct life *life, mvstm_releaser *release, void *arg);

/* Has a retry wake if the container is destroyed. */
static inline void life_watch(mvstm_tx *tx, const struct life *life)
{
    if ((tx->state & TX_IN_BODY) && tx_logs_reads(tx))
        access_watch(tx, &life->is_destroyed);
}

/* The thread's handle, or one for the moment, so that a thread with none is not left with one. */
mvstm_tx *life_borrow_handle(void);
void life_return_handle(mvstm_tx *tx);

/* The rest are for the hook that takes a container apart. No commit to its vars is pending. */

static inline void *remains_read(const mvstm_var *var)
{
    return (void *)(uintptr_t)var_load(var).value;
}

/* Hands the value in `var` to the user's releaser, if there is one. */
void remains_release_value(const struct life *life, const mvstm_var *var);
void remains_release_block(void *block, size_t size);

#endif
