/* Each step lets a random session invoke, start, commit or hear its reply. */
#include "simulate.h"

#include "support/random.h"

#include <stdlib.h>

enum stage {
    STAGE_IDLE,
    STAGE_INVOKED,
    STAGE_STARTED,
    STAGE_ENDED
};

struct access {
    bool writes;
    unsigned key;
    unsigned value; /* a list's read gives how many committed elements it saw */
};

struct transaction {
    unsigned session;
    bool committed;
    VECTOR(struct access) accesses;
};

struct session {
    enum stage stage;
    uint64_t snapshot;
    struct transaction current;
};

struct cell {
    uint64_t stamp;
    id_vector values; /* every one so far */
};

struct store {
    const struct workload *workload;
    struct rng random;
    uint64_t clock;
    unsigned next_value;
    struct cell *cells;
    VECTOR(struct transaction) log; /* of commits */
    FILE *out;
};

static unsigned choose_key(struct store *store)
{
    unsigned limit = store->workload->keys;
    for (unsigned draws = store->workload->skewed ? 3 : 0; draws > 0; draws--)
        limit = 1 + rng_below(&store->random, limit);
    return rng_below(&store->random, limit);
}

static void plan(struct store *store, struct transaction *transaction)
{
    const struct workload *workload = store->workload;
    struct access access = {.writes = true};
    while (transaction->accesses.count < workload->operations) {
        bool follows_read = !access.writes;
        access.writes = rng_below(&store->random, 2);
        if (!access.writes || !follows_read || rng_below(&store->random, 2))
            access.key = choose_key(store);
        access.value = workload->values ? 1 + rng_below(&store->random, workload->values)
                                        : ++store->next_value;
        PUSH(transaction->accesses, access);
    }
}

static void perform_reads(const struct store *store, struct transaction *transaction)
{
    struct access *accesses = transaction->accesses.at;
    for (unsigned i = 0; i < transaction->accesses.count; i++) {
        const id_vector *values = &store->cells[accesses[i].key].values;
        if (accesses[i].writes)
            continue;
        accesses[i].value = values->count;
        if (store->workload->lists)
            continue;
        accesses[i].value = values->count ? values->at[values->count - 1] : 0;
        for (unsigned j = 0; j < i; j++)
            if (accesses[j].writes && accesses[j].key == accesses[i].key)
                accesses[i].value = accesses[j].value;
    }
}

static void try_commit(struct store *store, struct session *session)
{
    struct transaction *transaction = &session->current;
    enum level level = store->workload->level;
    for (unsigned i = 0; i < transaction->accesses.count; i++) {
        const struct access *access = &transaction->accesses.at[i];
        if (store->cells[access->key].stamp > session->snapshot &&
            level >= (access->writes ? LEVEL_SI : LEVEL_SER))
            return;
    }
    transaction->committed = true;
    store->clock++;
    for (unsigned i = 0; i < transaction->accesses.count; i++) {
        const struct access *access = &transaction->accesses.at[i];
        if (access->writes) {
            store->cells[access->key].stamp = store->clock;
            PUSH(store->cells[access->key].values, access->value);
        }
    }
    PUSH(store->log, *transaction);
}

static void print_list(const struct store *store, const struct transaction *transaction,
                       unsigned read)
{
    const struct access *accesses = transaction->accesses.at;
    fputc('[', store->out);
    for (unsigned i = 0; i < accesses[read].value; i++)
        fprintf(store->out, "%u ", store->cells[accesses[read].key].values.at[i]);
    for (unsigned i = 0; i < read; i++)
        if (accesses[i].writes && accesses[i].key == accesses[read].key)
            fprintf(store->out, "%u ", accesses[i].value);
    fputc(']', store->out);
}

static void print_event(const struct store *store, const struct transaction *transaction,
                        const char *type)
{
    bool lists = store->workload->lists;
    if (store->workload->layout != LAYOUT_JEPSEN)
        return;
    fprintf(store->out, "{:type :%s, :process %u, :f :txn, :value [", type, transaction->session);
    for (unsigned i = 0; i < transaction->accesses.count; i++) {
        const struct access *access = &transaction->accesses.at[i];
        fprintf(store->out, "[:%s %u ",
                !access->writes ? "r"
                : lists         ? "append"
                                : "w",
                access->key);
        if (!access->writes && lists && transaction->committed)
            print_list(store, transaction, i);
        else if (access->writes || (transaction->committed && access->value))
            fprintf(store->out, "%u", access->value);
        else
            fputs("nil", store->out);
        fputc(']', store->out);
    }
    fputs("]}\n", store->out);
}

static void step(struct store *store, struct session *session, unsigned number)
{
    struct transaction *current = &session->current;
    if (session->stage == STAGE_IDLE) {
        *current = (struct transaction){.session = number};
        plan(store, current);
        print_event(store, current, "invoke");
    } else if (session->stage == STAGE_INVOKED) {
        session->snapshot = store->clock;
        perform_reads(store, current);
    } else if (session->stage == STAGE_STARTED) {
        try_commit(store, session);
    } else {
        print_event(store, current, current->committed ? "ok" : "fail");
        if (!current->committed)
            free(current->accesses.at);
    }
    session->stage = session->stage == STAGE_ENDED ? STAGE_IDLE : session->stage + 1;
}

/* Two updates of keys of their own, and two readers that each see just one of them. Each joins a
 * session in the log, so this is for Plume text. */
static void plant_long_fork(struct store *store, unsigned first_key)
{
    for (unsigned i = 0; i < 4; i++) {
        struct transaction planted = {.session = i % store->workload->sessions, .committed = true};
        PUSH(planted.accesses, (struct access){i < 2, first_key + i % 2, 1});
        if (i >= 2)
            PUSH(planted.accesses, (struct access){false, first_key + (i + 1) % 2, 0});
        PUSH(store->log, planted);
    }
}

/* Transactions are numbered as they are printed, so the numbers give nothing away. */
static void print_plume(struct store *store)
{
    enum layout layout = store->workload->layout;
    struct ranked *order = allocate(store->log.count, sizeof *order);
    for (unsigned t = 0; t < store->log.count; t++) {
        order[t] = (struct ranked){layout == LAYOUT_SESSIONS ? store->log.at[t].session : t, t};
        if (layout == LAYOUT_SHUFFLED)
            order[t].rank = rng_below(&store->random, UINT32_MAX);
    }
    sort_ranked(order, store->log.count);
    for (unsigned t = 0; t < store->log.count; t++) {
        const struct transaction *transaction = &store->log.at[order[t].id];
        for (unsigned i = 0; i < transaction->accesses.count; i++) {
            const struct access *access = &transaction->accesses.at[i];
            fprintf(store->out, "%c(%u,%u,%u,%u)\n", access->writes ? 'w' : 'r', access->key,
                    access->value, transaction->session, t);
        }
    }
    free(order);
}

void simulate(const struct workload *workload, FILE *out)
{
    struct store store = {.workload = workload, .random = {workload->seed}, .out = out};
    store.cells = allocate(workload->keys, sizeof *store.cells);
    struct session *sessions = allocate(workload->sessions, sizeof *sessions);
    unsigned planted = 0;
    while (store.log.count < workload->transactions) {
        unsigned number = rng_below(&store.random, workload->sessions);
        step(&store, &sessions[number], number);
        if (planted < workload->long_forks && store.log.count >= workload->transactions / 2)
            plant_long_fork(&store, workload->keys + 2 * planted++);
    }
    if (workload->layout != LAYOUT_JEPSEN)
        print_plume(&store);
    /* Those in flight get no reply, as at the end of a real test. */
    for (unsigned s = 0; s < workload->sessions; s++)
        if (sessions[s].stage != STAGE_IDLE && !sessions[s].current.committed)
            free(sessions[s].current.accesses.at);
    for (unsigned t = 0; t < store.log.count; t++)
        free(store.log.at[t].accesses.at);
    for (unsigned k = 0; k < workload->keys; k++)
        free(store.cells[k].values.at);
    free(store.log.at);
    free(store.cells);
    free(sessions);
}
