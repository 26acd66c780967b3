/*
 * Reading a var whose value in place is not the snapshot's: it is newer, or the snapshot's own
 * newest commit has yet to reach it.
 *
 * The first few such reads search the logs and the kept values, so a short transaction that was
 * preempted pays for little. After that the transaction absorbs them into a private table, each
 * once, so a long one finishes beside any writer. Without memory for the table it goes on
 * searching.
 */
#ifndef MVSTM_HISTORY_H
#define MVSTM_HISTORY_H

#include "core/tx.h"

/* The var's value in the transaction's snapshot; 0 if it lies in a block that is younger. */
mvstm_word history_read(mvstm_tx *tx, const mvstm_var *var);

/* Forgets what was gathered for a snapshot, before the handle leaves it. */
void history_reset(mvstm_tx *tx);

/* Frees the table that `tx` keeps for its next long read. From any thread. */
void history_drop_spare(mvstm_tx *tx);

#endif
