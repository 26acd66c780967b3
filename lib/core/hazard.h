/*
 * Hazard pointers, for the two things that a handle shows to others and later frees: the log of a
 * large commit, and the vars that a sleeper watches. A stopped thread holds back one of each.
 */
#ifndef MVSTM_HAZARD_H
#define MVSTM_HAZARD_H

#include <mvstm.h>

#include "platform/stack.h"

enum hazard_kind {
    HAZARD_LOG,
    HAZARD_WATCH,
    HAZARD_KINDS
};

/* The first member of a guarded object. The object and its buffer are both from the pool. */
struct guarded {
    struct link link;
    void *buffer;
};

/*
 * What `source` points to, safe to use until hazard_drop(). NULL if there is nothing, or if its
 * owner withdrew it during the call. Wait-free.
 */
struct guarded *hazard_take(mvstm_tx *tx, enum hazard_kind kind,
                            const _Atomic(struct guarded *) *source);
void hazard_drop(mvstm_tx *tx, enum hazard_kind kind);

/* Empties `source`, and frees what was there once no hazard points to it. */
void hazard_withdraw(_Atomic(struct guarded *) *source);

/* Frees what was withdrawn earlier and is no longer in use. */
void hazard_sweep(void);

#endif
