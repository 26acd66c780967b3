/*
 * The workload of the survival tests: accounts, and vaults that each live in a 256-byte block. All
 * the balances add up to 0 in every snapshot. A process has one bank.
 */
#ifndef TESTS_BANK_H
#define TESTS_BANK_H

#include "survival/footprint.h"
#include "survival/ledger.h"
#include "survival/scenario.h"

enum {
    ACCOUNTS = 2048,
    VAULTS = 128,
    VAULT_BYTES = 256,
    WIDE_ACCOUNTS = 700 /* too many for a handle's log */
};

/* A ledger of this many keys goes well with the bank. */
#define LEDGER_KEYS ((size_t)256)

/* The most that one snapshot of the bank can keep: a value for each var, in the smallest batch
 * there is, and a block for each vault. */
#define SNAPSHOT_BYTES                                                                             \
    ((uint64_t)(ACCOUNTS + 2 * VAULTS) * 64 + (uint64_t)VAULTS * (VAULT_BYTES + 32))

/* Every bank_hot_step() writes the first. */
extern test_cell accounts[ACCOUNTS];

/* Makes the vaults. */
void bank_open(void);

/* Bodies, whose argument is a struct rng. The first is a transfer between two accounts; one time in
 * ten it also replaces a vault's block, and one time in ten it pays into the var of one. */
int bank_step(mvstm_tx *tx, void *rng);
int bank_hot_step(mvstm_tx *tx, void *rng);
int bank_wide_step(mvstm_tx *tx, void *rng);

/* Bodies, whose argument is a var: one sets it to 1, and the other retries while it is 0. */
int flag_raise(mvstm_tx *tx, void *var);
int flag_await(mvstm_tx *tx, void *var);

/* Commits the body so many times on this thread. Returns the most memory_bytes that it saw. */
uint64_t bank_run(mvstm_body *step, size_t commits);

/* Reads the whole bank, requires it to balance, and returns a digest of all that it read. */
uint64_t bank_digest(mvstm_tx *tx);

/* The same in a transaction of its own. */
uint64_t bank_audit(void);

/* An open snapshot on a handle of its own, and the digest that it must keep giving. */
struct view {
    mvstm_tx *tx;
    uint64_t digest;
};

struct view view_open(unsigned flags);
/* Requires the view to read true still, and to commit. */
void view_close(struct view view);

/* Threads that step and audit until they are stopped. */
struct traffic;
struct traffic *traffic_start(size_t threads);
void traffic_stop(struct traffic *traffic);

/* Waits until other threads have made so many more commits that wrote. */
void await_commits(uint64_t count);

#endif
