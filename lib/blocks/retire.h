/*
 * The hooks of mvstm_retire(). Each waits in a block that was born with the clock, so every
 * transaction from before its death pins it, and sweeps tell when it is due.
 *
 * A commit that writes nothing has no sequence to tell those transactions from later ones. Its
 * hooks are undated: they wait until a thread has seen all open transactions end, and die then.
 */
#ifndef MVSTM_RETIRE_H
#define MVSTM_RETIRE_H

#include "blocks/sweep.h"

/* The content of a BLOCK_OF_HOOK. */
struct retired_hook {
    mvstm_hook *hook;
    void *arg;
};

/* Both take a block whose transaction has committed. */
void retire_dated(struct graveyard *graveyard, struct retired_hook *block, struct chain *retired);
void retire_undated(struct retired_hook *block);

struct link *retire_take_undated(void);
/* For those, once every transaction that was open when they were taken has ended. */
void retire_date(struct graveyard *graveyard, struct link *undated);

/* Each runs hooks, so the caller has no transaction open and holds no lock. The first takes those
 * that a sweep has found due, and the second undated ones for which helpers were awaited too. */
void retire_run_due(void);
void retire_run(struct link *blocks);

/* How many hooks have yet to run. */
uint64_t retire_backlog(void);

#endif
