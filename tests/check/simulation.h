/* A toy store that errs at random. It gives each run twice: as events, and as a plain table of
 * transactions and states, on which the definitions can be evaluated by brute force. */
#ifndef TESTS_CHECK_SIMULATION_H
#define TESTS_CHECK_SIMULATION_H

#include "check/commit_test.h"
#include "check/script.h"

enum {
    SIM_KEYS = 4,
    SIM_VALUES = 3, /* so few that they repeat */
    SIM_HANDLES = 4,
    SIM_STEPS = 80
};

struct sim_operation {
    bool writes;
    unsigned key;
    uint64_t value;
    size_t clock; /* when it took place */
};

enum sim_ending {
    SIM_OPEN,
    SIM_ABORTED,
    SIM_CONFLICTED,
    SIM_COMMITTED
};

struct sim_transaction {
    enum isolation level;
    enum sim_ending ending;
    size_t begin_clock;
    size_t snapshot;
    size_t end_clock; /* before its own commit */
    size_t state;     /* that it led to; 0 if none */
    size_t count;
    struct sim_operation operations[SIM_STEPS];
};

struct simulation {
    uint64_t states[SIM_STEPS + 1][SIM_KEYS];
    bool written[SIM_STEPS + 1][SIM_KEYS]; /* by the commit that led to that state */
    size_t clock;
    struct sim_transaction transactions[SIM_STEPS];
    size_t count;
    struct script script;
};

/* Each decision goes wrong once in `odds`, or never if that is 0. Unless `mixed`, every transaction
 * reads one snapshot. */
void simulate(struct simulation *simulation, struct rng *rng, uint64_t odds, bool mixed);

/* The transaction's last write to the key among its first `count` operations, or NULL. */
const struct sim_operation *sim_own_write(const struct sim_transaction *transaction, size_t count,
                                          unsigned key);

#endif
