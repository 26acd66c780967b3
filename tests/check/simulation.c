/* The toy store. The points of its begins and commits come late at random, as real ones do. */
#include "check/simulation.h"

#include <string.h>

struct client {
    struct sim_transaction *transaction;
    uint32_t tag;
    bool owes_point;
    struct event point;
};

struct run {
    struct simulation *simulation;
    struct rng *rng;
    uint64_t odds;
    bool mixed;
    struct client clients[SIM_HANDLES];
};

const struct sim_operation *sim_own_write(const struct sim_transaction *transaction, size_t count,
                                          unsigned key)
{
    while (count-- > 0) {
        if (transaction->operations[count].writes && transaction->operations[count].key == key)
            return &transaction->operations[count];
    }
    return NULL;
}

static bool errs(struct run *run)
{
    return run->odds > 0 && rng_one_in(run->rng, run->odds);
}

static void emit(struct run *run, struct event event)
{
    struct script *script = &run->simulation->script;

    event.ticket = script->count;
    script->events[script->count++] = event;
}

static void call(struct run *run, struct client *client, struct event point, bool has_pre)
{
    point.handle = (uint32_t)(client - run->clients) + 1;
    point.tag = ++client->tag;
    if (has_pre) {
        struct event pre = point;
        pre.phase = EVENT_PRE;
        pre.clock = 0;
        emit(run, pre);
    }
    client->point = point;
    client->owes_point = has_pre && rng_one_in(run->rng, 3);
    if (!client->owes_point)
        emit(run, point);
}

static bool has_commit_in_progress(const struct run *run)
{
    for (size_t i = 0; i < SIM_HANDLES; i++) {
        if (run->clients[i].owes_point && run->clients[i].point.kind == EVENT_COMMIT)
            return true;
    }
    return false;
}

static void begin(struct run *run, struct client *client)
{
    static const unsigned flags[] = {MVSTM_READ_UNCOMMITTED, MVSTM_READ_COMMITTED, MVSTM_SNAPSHOT,
                                     MVSTM_SERIALIZABLE};
    struct simulation *simulation = run->simulation;
    struct sim_transaction *transaction = &simulation->transactions[simulation->count++];
    /* Missing a commit that has not returned would be no error. */
    const bool stale = simulation->clock > 0 && !has_commit_in_progress(run) && errs(run);

    transaction->level = run->mixed                ? (enum isolation)rng_below(run->rng, 4)
                         : rng_one_in(run->rng, 5) ? ISOLATION_SERIALIZABLE
                                                   : ISOLATION_SNAPSHOT;
    transaction->ending = SIM_OPEN;
    transaction->begin_clock = simulation->clock;
    transaction->snapshot = simulation->clock - stale;
    transaction->state = 0;
    transaction->count = 0;
    client->transaction = transaction;
    call(run, client,
         (struct event){.kind = EVENT_BEGIN,
                        .word = flags[transaction->level],
                        .clock = transaction->snapshot},
         true);
}

static void operate(struct run *run, struct client *client, bool writes)
{
    struct sim_transaction *transaction = client->transaction;
    const bool moving = transaction->level < ISOLATION_SNAPSHOT;
    const size_t state = moving ? run->simulation->clock : transaction->snapshot;
    const unsigned key = (unsigned)rng_below(run->rng, SIM_KEYS);
    const struct sim_operation *own = sim_own_write(transaction, transaction->count, key);
    uint64_t value = own ? own->value : run->simulation->states[state][key];

    if (writes || errs(run))
        value = rng_below(run->rng, SIM_VALUES);
    transaction->operations[transaction->count++] =
        (struct sim_operation){writes, key, value, run->simulation->clock};
    call(run, client,
         (struct event){.kind = writes ? EVENT_WRITE : EVENT_READ,
                        .key = (key + 1) * sizeof(mvstm_var),
                        .word = value,
                        .clock = writes ? 0 : state},
         moving && !writes);
}

static bool writes_anything(const struct sim_transaction *transaction)
{
    bool writes = false;

    for (size_t i = 0; i < transaction->count; i++)
        writes |= transaction->operations[i].writes;
    return writes;
}

static bool conflicts(const struct simulation *simulation,
                      const struct sim_transaction *transaction)
{
    bool found = false;

    for (size_t i = 0; i < transaction->count; i++) {
        const struct sim_operation *operation = &transaction->operations[i];
        for (size_t state = transaction->snapshot + 1; state <= simulation->clock; state++)
            found |= simulation->written[state][operation->key] &&
                     (operation->writes || transaction->level == ISOLATION_SERIALIZABLE);
    }
    return found && transaction->level >= ISOLATION_SNAPSHOT && writes_anything(transaction);
}

static void apply(struct simulation *simulation, struct sim_transaction *transaction)
{
    const size_t state = ++simulation->clock;

    transaction->state = state;
    for (unsigned key = 0; key < SIM_KEYS; key++) {
        const struct sim_operation *write = sim_own_write(transaction, transaction->count, key);
        simulation->written[state][key] = write;
        simulation->states[state][key] = write ? write->value : simulation->states[state - 1][key];
    }
}

static void end(struct run *run, struct client *client, bool aborts)
{
    struct sim_transaction *transaction = client->transaction;
    const bool fails = conflicts(run->simulation, transaction) != errs(run);

    client->transaction = NULL;
    transaction->end_clock = run->simulation->clock;
    transaction->ending = aborts ? SIM_ABORTED : fails ? SIM_CONFLICTED : SIM_COMMITTED;
    if (transaction->ending == SIM_COMMITTED && writes_anything(transaction))
        apply(run->simulation, transaction);
    call(
        run, client,
        (struct event){.kind = aborts ? EVENT_ABORT : EVENT_COMMIT,
                       .clock = aborts ? 0 : run->simulation->clock,
                       .result = transaction->ending == SIM_CONFLICTED ? MVSTM_CONFLICT : MVSTM_OK},
        true);
    /* Were this point late, a commit that came meanwhile could justify the failure. */
    if (transaction->ending == SIM_CONFLICTED && client->owes_point) {
        emit(run, client->point);
        client->owes_point = false;
    }
}

static void take_step(struct run *run, struct client *client)
{
    const uint64_t choice = rng_below(run->rng, 20);

    if (client->owes_point) {
        emit(run, client->point);
        client->owes_point = false;
    } else if (!client->transaction) {
        begin(run, client);
    } else if (choice < 14) {
        operate(run, client, choice < 5);
    } else {
        end(run, client, choice == 14);
    }
}

void simulate(struct simulation *simulation, struct rng *rng, uint64_t odds, bool mixed)
{
    struct run run = {.simulation = simulation, .rng = rng, .odds = odds, .mixed = mixed};

    memset(simulation->states[0], 0, sizeof simulation->states[0]);
    simulation->clock = 0;
    simulation->count = 0;
    simulation->script.count = 0;
    for (uint32_t handle = 1; handle <= SIM_HANDLES; handle++)
        emit(&run, (struct event){.kind = EVENT_OPEN, .handle = handle});
    for (size_t step = 0; step < SIM_STEPS; step++)
        take_step(&run, &run.clients[rng_below(rng, SIM_HANDLES)]);
    for (size_t i = 0; i < SIM_HANDLES; i++) {
        if (run.clients[i].owes_point)
            take_step(&run, &run.clients[i]);
    }
}
