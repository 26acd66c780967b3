/*
 * What a transaction has done besides reading and writing, in order: things to check, finish or
 * take back once its outcome is known.
 */
#ifndef MVSTM_ACTIONS_H
#define MVSTM_ACTIONS_H

#include "core/tx.h"

enum action_kind {
    ACTION_DONE,
    ACTION_ALLOC,      /* pointer: the block */
    ACTION_FREE,       /* pointer: the block */
    ACTION_ENSURE,     /* var */
    ACTION_WATCH,      /* var: a retry waits on it, as on a read, though no commit validates it */
    ACTION_ON_COMMIT,  /* hook(pointer) */
    ACTION_ON_ABORT,   /* hook(pointer) */
    ACTION_ON_RELEASE, /* hook(pointer), last of all and whatever the outcome. No nested body undoes
                          it, and after a retry it waits for the end of the sleep. */
    ACTION_OLD_WRITE,  /* write_index, old_value: an outer body's entry, now overwritten */
    ACTION_OLD_ADD     /* the same, where that entry was an add */
};

static inline bool action_is_old_entry(const struct action *action)
{
    return action->kind == ACTION_OLD_WRITE || action->kind == ACTION_OLD_ADD;
}

/* Actions taken off a handle, so that their hooks are free to start a transaction on it. */
struct detached_actions {
    struct action *items;
    size_t count;
    bool committed;
    struct chain retired; /* the blocks that it freed */
    struct action builtin[BUILTIN_ACTIONS];
};

/* MVSTM_OK, or MVSTM_ENOMEM, which the transaction remembers. */
int actions_push(mvstm_tx *tx, struct action action);

void actions_init(mvstm_tx *tx);

/* The three steps of a transaction's end. Only the first comes while it still pins its blocks. */
void actions_detach(mvstm_tx *tx, struct detached_actions *actions, bool committed);
void actions_settle(mvstm_tx *tx, const struct detached_actions *actions);
void actions_release(struct detached_actions *actions);

/* The two halves of undoing a nested body, whose first action has the index `first`. Only the
 * second runs hooks. Actions that were added between the two lie beyond `end`, and stay live. */
void actions_restore(mvstm_tx *tx, size_t first);
void actions_abort_range(mvstm_tx *tx, size_t first, size_t end);

#endif
