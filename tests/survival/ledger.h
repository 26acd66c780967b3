/*
 * The containers' share of the workload: a window of consecutive numbers that slides for ever, kept
 * in a queue, a hash map and an ordered map at once. No key is ever used twice.
 */
#ifndef TESTS_LEDGER_H
#define TESTS_LEDGER_H

#include <mvstm.h>
#include <stdbool.h>

/* While it is open, the bank's steps and digests cover it too. */
void ledger_open(size_t keys);
void ledger_close(void);
bool ledger_is_open(void);

/* Bodies. The first drops the oldest number and adds the next; the second only drops it. */
int ledger_step(mvstm_tx *tx, void *unused);
int ledger_shrink(mvstm_tx *tx, void *unused);

/* Requires the three containers to agree, and returns the oldest number. */
uint64_t ledger_digest(mvstm_tx *tx);

#endif
