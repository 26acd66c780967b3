/* Looks at each read by itself, and beside the other reads of its key. */
#include "fault.h"

#include <stdlib.h>
#include <string.h>

struct value_facts {
    uint32_t writes;     /* how many */
    uint32_t writer;     /* one of them; a transaction that may have committed, if there is one */
    bool is_final;       /* some such transaction wrote nothing to the key after it */
    uint32_t read;       /* the read in which it was last seen, */
    uint32_t times_read; /* and how often */
};

struct survey {
    const struct history *history;
    struct value_facts *values;
    uint32_t *longest;     /* by key */
    uint32_t *latest_read; /* by key */
};

static const struct fault no_fault = {ANOMALY_NONE, NONE, NONE};

bool op_is_tested_read(const struct history *history, const struct op *op)
{
    const struct txn *txn = &history->txns.at[op->txn];
    return txn->outcome == OUTCOME_COMMITTED && txn->level != LEVEL_RU &&
           (op->kind == OP_READ_LIST || (op->kind == OP_READ && op->own_write == NONE));
}

uint32_t *longest_reads(const struct history *history)
{
    uint32_t *longest = allocate_ids(history->keys.count);
    for (uint32_t i = 0; i < history->ops.count; i++) {
        const struct op *op = &history->ops.at[i];
        if (op->kind == OP_READ_LIST && op_is_tested_read(history, op) &&
            (longest[op->key] == NONE ||
             op_external_length(op) > op_external_length(&history->ops.at[longest[op->key]])))
            longest[op->key] = i;
    }
    return longest;
}

static bool is_aborted(const struct history *history, uint32_t op)
{
    return history->txns.at[history->ops.at[op].txn].outcome == OUTCOME_ABORTED;
}

static void count_writes(struct survey *survey)
{
    const struct history *history = survey->history;
    for (uint32_t i = 0; i < history->ops.count; i++) {
        const struct op *op = &history->ops.at[i];
        if (!op_writes(op))
            continue;
        struct value_facts *facts = &survey->values[op->value];
        if (facts->writes++ == 0 || !is_aborted(history, i))
            facts->writer = i;
        facts->is_final |= op->is_last_write && !is_aborted(history, i);
    }
}

/* ValidTrans. A list has to end in all of the transaction's appends. */
static struct fault check_own_writes(const struct history *history, uint32_t read)
{
    const struct op *op = &history->ops.at[read];
    uint32_t count = 0;
    const uint32_t *values = op_values(history, op, &count);
    for (uint32_t write = op->own_write; write != NONE; write = history->ops.at[write].own_write) {
        if (count == 0 || values[--count] != history->ops.at[write].value)
            return (struct fault){ANOMALY_MISSED_OWN_WRITE, read, write};
        if (op->kind == OP_READ)
            break;
    }
    return no_fault;
}

static bool reads_initial_value(const struct history *history, const struct op *op)
{
    return op->kind == OP_READ && op->value == history->keys.at[op->key].initial;
}

/* ValidSeq, but for the "earlier". */
static struct fault check_written(struct survey *survey, uint32_t read)
{
    const struct op *op = &survey->history->ops.at[read];
    uint32_t count = 0;
    const uint32_t *values = op_values(survey->history, op, &count);
    for (uint32_t i = 0; i < count && !reads_initial_value(survey->history, op); i++) {
        struct value_facts *facts = &survey->values[values[i]];
        facts->times_read = facts->read == read ? facts->times_read + 1 : 1;
        facts->read = read;
        if (facts->writes == 0)
            return (struct fault){ANOMALY_UNWRITTEN_VALUE, read, NONE};
        if (facts->times_read > facts->writes)
            return (struct fault){ANOMALY_DUPLICATE_ELEMENT, read, facts->writer};
    }
    return no_fault;
}

static struct fault check_committed(struct survey *survey, uint32_t read)
{
    const struct history *history = survey->history;
    const struct op *op = &history->ops.at[read];
    uint32_t count = 0;
    const uint32_t *values = op_values(history, op, &count);
    count -= op->own_writes;
    for (uint32_t i = 0; i < count && !reads_initial_value(history, op); i++) {
        const struct value_facts *facts = &survey->values[values[i]];
        if (is_aborted(history, facts->writer))
            return (struct fault){ANOMALY_ABORTED_READ, read, facts->writer};
        if (i == count - 1 && !facts->is_final)
            return (struct fault){ANOMALY_INTERMEDIATE_READ, read, facts->writer};
    }
    return no_fault;
}

static bool is_prefix(const struct history *history, const struct op *op, const struct op *longer)
{
    size_t size = op_external_length(op) * sizeof *history->elements.at;
    return size == 0 || memcmp(history->elements.at + op->value,
                               history->elements.at + longer->value, size) == 0;
}

static struct fault check_against_other_reads(struct survey *survey, uint32_t read)
{
    const struct history *history = survey->history;
    const struct op *op = &history->ops.at[read];
    uint32_t longest = survey->longest[op->key];
    if (op->kind == OP_READ_LIST && !is_prefix(history, op, &history->ops.at[longest]))
        return (struct fault){ANOMALY_INCOMPATIBLE_ORDER, read, longest};
    uint32_t latest = survey->latest_read[op->key];
    survey->latest_read[op->key] = read;
    if (latest == NONE || history->txns.at[op->txn].level < LEVEL_SI)
        return no_fault;
    const struct op *earlier = &history->ops.at[latest];
    bool same = op->kind == OP_READ ? op->value == earlier->value
                                    : op_external_length(op) == op_external_length(earlier);
    if (earlier->txn == op->txn && !same)
        return (struct fault){ANOMALY_NON_REPEATABLE_READ, read, latest};
    return no_fault;
}

static struct fault check_every_read(struct survey *survey)
{
    const struct history *history = survey->history;
    struct fault fault = no_fault;
    for (uint32_t i = 0; i < history->ops.count && !fault.anomaly; i++) {
        if (op_writes(&history->ops.at[i]))
            continue;
        fault = check_own_writes(history, i);
        if (!fault.anomaly)
            fault = check_written(survey, i);
    }
    return fault;
}

static struct fault check_tested_reads(struct survey *survey,
                                       struct fault check(struct survey *survey, uint32_t read))
{
    const struct history *history = survey->history;
    struct fault fault = no_fault;
    for (uint32_t i = 0; i < history->ops.count && !fault.anomaly; i++)
        if (op_is_tested_read(history, &history->ops.at[i]))
            fault = check(survey, i);
    return fault;
}

struct fault find_fault(const struct history *history)
{
    struct survey survey = {.history = history,
                            .values = allocate(history->values.count, sizeof *survey.values),
                            .longest = longest_reads(history),
                            .latest_read = allocate_ids(history->keys.count)};
    count_writes(&survey);
    struct fault fault = check_every_read(&survey);
    if (!fault.anomaly)
        fault = check_tested_reads(&survey, check_committed);
    if (!fault.anomaly)
        fault = check_tested_reads(&survey, check_against_other_reads);
    free(survey.values);
    free(survey.longest);
    free(survey.latest_read);
    return fault;
}
