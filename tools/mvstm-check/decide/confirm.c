/* Builds the states of an execution, key by key, and tests each transaction against them. */
#include "confirm.h"

#include "fault.h"

#include <stdlib.h>

struct replay {
    const struct history *history;
    const commit_vector *execution;
    struct key_versions *keys;
    struct key_version *versions; /* the storage of all keys */
    /* A list is numbered by its elements: (the list without the last, the last) gives an id above
     * those of the values. The empty list has the id of its key's initial value. */
    struct pair_table lists;
    id_vector first_holder; /* by value or list: the index of the first version with it */
};

enum isolation isolation_of(enum level level)
{
    static const enum isolation isolations[LEVEL_COUNT] = {
        ISOLATION_READ_UNCOMMITTED, ISOLATION_READ_COMMITTED, ISOLATION_SNAPSHOT,
        ISOLATION_SERIALIZABLE};
    return isolations[level];
}

/* CoherenceExec. */
static bool commits_each_once(const struct history *history, const commit_vector *execution)
{
    uint32_t *times = allocate(history->txns.count, sizeof *times);
    bool coherent = true;
    for (uint32_t i = 0; i < execution->count; i++) {
        times[execution->at[i].txn]++;
        coherent &= execution->at[i].snapshot <= i;
    }
    for (uint32_t t = 0; t < history->txns.count; t++) {
        enum outcome outcome = history->txns.at[t].outcome;
        coherent &=
            times[t] >= (outcome == OUTCOME_COMMITTED) && times[t] <= (outcome != OUTCOME_ABORTED);
    }
    free(times);
    return coherent;
}

/* Going backwards: nothing that commits after a snapshot may be due before its transaction. */
static bool keeps_order(const struct history *history, enum order order,
                        const commit_vector *execution)
{
    uint64_t *first_end_after = allocate((size_t)execution->count + 1, sizeof *first_end_after);
    uint32_t *state_of = allocate(history->txns.count, sizeof *state_of);
    first_end_after[execution->count] = UINT64_MAX;
    for (uint32_t i = execution->count; i-- > 0;) {
        const struct txn *txn = &history->txns.at[execution->at[i].txn];
        bool is_sooner = txn->outcome != OUTCOME_UNKNOWN && txn->completed < first_end_after[i + 1];
        first_end_after[i] = is_sooner ? txn->completed : first_end_after[i + 1];
        state_of[execution->at[i].txn] = i + 1;
    }
    struct pair_table session_states = {0};
    bool kept = true;
    for (uint32_t t = 0; t < history->txns.count && order != ORDER_NONE; t++) {
        const struct txn *txn = &history->txns.at[t];
        if (!state_of[t] || txn->session == NONE)
            continue;
        uint32_t snapshot = execution->at[state_of[t] - 1].snapshot;
        uint32_t *session_state = pair_table_at(&session_states, txn->session, 0);
        kept &= *session_state == NONE || *session_state <= snapshot;
        kept &= order != ORDER_REALTIME || first_end_after[snapshot] >= txn->invoked;
        if (txn->outcome != OUTCOME_UNKNOWN)
            *session_state = state_of[t];
    }
    pair_table_free(&session_states);
    free(state_of);
    free(first_end_after);
    return kept;
}

static uint32_t extended_list(struct replay *replay, uint32_t list, uint32_t element)
{
    uint32_t *id = pair_table_at(&replay->lists, list, element);
    if (*id == NONE) {
        *id = replay->first_holder.count;
        PUSH(replay->first_holder, NONE);
    }
    return *id;
}

static void set_value(struct replay *replay, uint32_t key_id, uint64_t state, uint32_t value)
{
    struct key_versions *key = &replay->keys[key_id];
    if (key->count == 0 || key->at[key->count - 1].state != state)
        key->count++;
    key->at[key->count - 1] = (struct key_version){.state = state, .value = value};
    if (replay->first_holder.at[value] == NONE)
        replay->first_holder.at[value] = (uint32_t)key->count - 1;
}

static void build_states(struct replay *replay)
{
    const struct history *history = replay->history;
    uint32_t values = history->values.count;
    replay->first_holder = (id_vector){allocate_ids(values), values, values};
    for (uint32_t i = 0; i < history->ops.count; i++)
        replay->keys[history->ops.at[i].key].count += history->ops.at[i].is_last_write;
    struct key_version *room = replay->versions;
    for (uint32_t k = 0; k < history->keys.count; k++) {
        size_t writers = replay->keys[k].count;
        replay->keys[k] = (struct key_versions){room, 0};
        room += writers + 1;
        set_value(replay, k, 0, history->keys.at[k].initial);
    }
    for (uint32_t n = 0; n < replay->execution->count; n++) {
        const struct txn *txn = &history->txns.at[replay->execution->at[n].txn];
        for (uint32_t i = txn->first_op; i < txn->end_op; i++) {
            const struct op *op = &history->ops.at[i];
            const struct key_versions *key = &replay->keys[op->key];
            uint32_t old = (uint32_t)key->at[key->count - 1].value;
            if (op_writes(op))
                set_value(replay, op->key, n + 1,
                          op->kind == OP_WRITE ? op->value : extended_list(replay, old, op->value));
        }
    }
}

static uint32_t value_read(struct replay *replay, const struct op *op)
{
    if (op->kind == OP_READ)
        return op->value;
    uint32_t list = replay->history->keys.at[op->key].initial;
    for (uint32_t i = 0; i < op_external_length(op); i++)
        list = extended_list(replay, list, replay->history->elements.at[op->value + i]);
    return list;
}

/* Preread scans a key from its first version. Those before the first with the value cannot match,
 * and hiding them keeps a long history from taking quadratic time. */
static struct key_versions from_first_holder(const struct replay *replay, uint32_t key,
                                             uint32_t value)
{
    const struct key_versions *whole = &replay->keys[key];
    size_t skipped = replay->first_holder.at[value] == NONE ? 0 : replay->first_holder.at[value];
    return (struct key_versions){whole->at + skipped, whole->count - skipped};
}

static bool passes(struct replay *replay, uint32_t index)
{
    const struct history *history = replay->history;
    struct commit commit = replay->execution->at[index];
    const struct txn *txn = &history->txns.at[commit.txn];
    size_t size = txn->end_op - txn->first_op;
    struct external_read *reads = allocate(size, sizeof *reads);
    struct key_versions *views = allocate(size, sizeof *views);
    const struct key_versions **written = allocate(size, sizeof(const struct key_versions *));
    struct tested_transaction tested = {.reads = reads, .written = written, .state = index + 1};
    for (uint32_t i = txn->first_op; i < txn->end_op; i++) {
        const struct op *op = &history->ops.at[i];
        if (op->is_last_write)
            written[tested.written_count++] = &replay->keys[op->key];
        if (!op_is_tested_read(history, op))
            continue;
        uint32_t value = value_read(replay, op);
        views[tested.read_count] = from_first_holder(replay, op->key, value);
        reads[tested.read_count] = (struct external_read){&views[tested.read_count], value, false};
        tested.read_count++;
    }
    /* The order was held against this snapshot, so it has to be one that passes. */
    bool passed = commit_test(isolation_of(txn->level), &tested) &&
                  (txn->level < LEVEL_SI ||
                   (complete(&tested, commit.snapshot) && no_conf(&tested, commit.snapshot)));
    free(reads);
    free(views);
    free((void *)written);
    return passed;
}

bool confirm(const struct history *history, enum order order, const commit_vector *execution)
{
    if (!commits_each_once(history, execution) || !keeps_order(history, order, execution))
        return false;
    size_t room = (size_t)history->keys.count + history->ops.count;
    struct replay replay = {.history = history,
                            .execution = execution,
                            .keys = allocate(history->keys.count, sizeof *replay.keys),
                            .versions = allocate(room, sizeof *replay.versions)};
    build_states(&replay);
    bool passed = true;
    for (uint32_t i = 0; i < execution->count && passed; i++)
        passed = passes(&replay, i);
    free(replay.keys);
    free(replay.versions);
    free(replay.first_holder.at);
    pair_table_free(&replay.lists);
    return passed;
}
