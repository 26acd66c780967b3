/*
 * What a transaction has done besides reading and writing, in order: things to finish or take back
 * once its outcome is known.
 */
#ifndef MVSTM_ACTIONS_H
#define MVSTM_ACTIONS_H

#include <mvstm.h>

#include "platform/stack.h"

#define BUILTIN_ACTIONS 16U

enum action_kind {
    ACTION_DONE,
    ACTION_ALLOC,       /* pointer: the block */
    ACTION_FREE,        /* pointer: the block */
    ACTION_RETIRE,      /* pointer: the block that holds the hook */
    ACTION_NOTE,        /* pointer and word: a container's, until the body is undone */
    ACTION_ON_COMMIT,   /* hook(pointer) */
    ACTION_ON_NUMBERED, /* numbered_hook(pointer, the commit's number), among those */
    ACTION_ON_ABORT,    /* hook(pointer) */
    ACTION_ON_RELEASE /* hook(pointer), last of all and whatever the outcome. No nested body undoes
                         it, and after a retry it waits for the end of the watch. */
};

struct action {
    enum action_kind kind;
    uint32_t remains; /* if not 0, so many actions, ending with this, are left of undone bodies */
    union {
        mvstm_hook *hook;
        mvstm_numbered_hook *numbered_hook;
        mvstm_word word;
    };
    void *pointer;
};

/* Actions taken off a handle, so that their hooks are free to start a transaction on it. */
struct detached_actions {
    struct action *borrowed; /* the array, or NULL if they are in `builtin` */
    size_t count;
    bool committed;
    bool has_retired_hooks;
    uint64_t number;      /* of the commit */
    struct chain retired; /* the blocks that it freed */
    struct action builtin[BUILTIN_ACTIONS];
};

/* A handle's part. */
struct actions {
    struct action *items;
    size_t count;
    size_t capacity;
    struct action builtin[BUILTIN_ACTIONS];
    struct detached_actions postponed; /* to be released when the next transaction begins */
};

/* False if memory is short. */
bool actions_try_push(mvstm_tx *tx, struct action action);
/* MVSTM_OK, or MVSTM_ENOMEM, which the transaction remembers. */
int actions_push(mvstm_tx *tx, struct action action);

void actions_init(mvstm_tx *tx);

/* The three steps of a transaction's end. Only the first comes while it still pins its blocks.
 * `number` is that of its commit, or if it wrote nothing of its snapshot; NEVER if it is undone. */
void actions_detach(mvstm_tx *tx, struct detached_actions *actions, uint64_t number);
void actions_settle(mvstm_tx *tx, const struct detached_actions *actions);
void actions_release(struct detached_actions *actions);

/* Puts off the third step until the call after it, and leaves `actions` empty. */
void actions_postpone(mvstm_tx *tx, struct detached_actions *actions);
void actions_release_postponed(mvstm_tx *tx);

/* The two halves of undoing a nested body, whose first action has the index `first`. Only the
 * second runs hooks. Actions that were added between the two lie beyond `end`, and stay live. */
void actions_restore(mvstm_tx *tx, size_t first);
void actions_abort_range(mvstm_tx *tx, size_t first, size_t end);

#endif
