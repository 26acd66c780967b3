/*
 * What the memory scenarios work on: 65,536 accounts, and a tenth as many vars that each point to a
 * 256-byte block. A process has one ledger.
 */
#ifndef BENCH_LEDGER_H
#define BENCH_LEDGER_H

#include <mvstm.h>
#include <stdbool.h>

void ledger_open(void);

/*
 * Commits that many transfers, a tenth of which also replace a block. With `always_hot`, each of
 * them draws on the hot account.
 */
void ledger_churn(uint64_t commits, uint64_t seed, bool always_hot);

/* Allocates that many blocks in small transactions, and then writes and frees all in one. */
void ledger_burst(uint64_t count);

mvstm_word ledger_read_hot(mvstm_tx *tx);

/* Hashes all that the transaction sees. Exits if money is missing or a block is damaged. */
uint64_t ledger_digest(mvstm_tx *tx);

#endif
