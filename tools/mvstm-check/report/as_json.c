/* The result as one JSON object, on one line. Its fields are listed in docs/guide/mvstm-check.md.
 */
#include "reports.h"
#include "words.h"

#include <string.h>
#include <yajl/yajl_gen.h>

static void put_text(yajl_gen json, const char *text)
{
    yajl_gen_string(json, (const unsigned char *)text, strlen(text));
}

static void put_string(yajl_gen json, const char *name, const char *text)
{
    put_text(json, name);
    put_text(json, text);
}

static void put_number(yajl_gen json, const char *name, long long number)
{
    put_text(json, name);
    yajl_gen_integer(json, number);
}

static void put_flag(yajl_gen json, const char *name, bool flag)
{
    put_text(json, name);
    yajl_gen_bool(json, flag);
}

static void open_array(yajl_gen json, const char *name)
{
    put_text(json, name);
    yajl_gen_array_open(json);
}

static void open_object(yajl_gen json, const char *name)
{
    put_text(json, name);
    yajl_gen_map_open(json);
}

static void put_op(yajl_gen json, const struct history *history, const struct op *op)
{
    yajl_gen_map_open(json);
    put_number(json, history->line_unit, op->line);
    put_string(json, "type", op_names[op->kind]);
    put_string(json, "key", name_of_key(history, op->key).text);
    if (op->kind == OP_READ_LIST) {
        open_array(json, "value");
        for (uint32_t i = 0; i < op->length; i++)
            put_text(json, name_of_value(history, history->elements.at[op->value + i]).text);
        yajl_gen_array_close(json);
    } else {
        put_string(json, "value", name_of_value(history, op->value).text);
    }
    yajl_gen_map_close(json);
}

static void put_txn(yajl_gen json, const struct history *part, const struct txn *txn)
{
    yajl_gen_map_open(json);
    put_number(json, "id", txn->number);
    if (txn->session != NONE)
        put_string(json, "session", name_of_symbol(part, txn->session).text);
    put_string(json, "outcome", outcome_names[txn->outcome]);
    open_array(json, "operations");
    for (uint32_t i = txn->first_op; i < txn->end_op; i++)
        put_op(json, part->whole, &part->whole->ops.at[part->ops.at[i].origin]);
    yajl_gen_array_close(json);
    yajl_gen_map_close(json);
}

static void put_counterexample(yajl_gen json, const struct counterexample *example)
{
    const struct history *part = &example->part;
    open_object(json, "counterexample");
    put_string(json, "anomaly", anomaly_name(example->anomaly));
    if (example->phenomenon)
        put_string(json, "adya", name_by_adya(example).text);
    put_string(json, "predicate", example->predicate);
    put_flag(json, "minimal", example->is_minimal);
    open_array(json, "transactions");
    for (uint32_t t = 0; t < part->txns.count; t++)
        put_txn(json, part, &part->txns.at[t]);
    yajl_gen_array_close(json);
    put_flag(json, "cycle", example->is_cycle);
    open_array(json, "dependencies");
    for (uint32_t i = 0; i < example->dependencies.count; i++) {
        const struct edge *edge = &example->dependencies.at[i];
        yajl_gen_map_open(json);
        put_number(json, "from", part->txns.at[edge->from].number);
        put_number(json, "to", part->txns.at[edge->to].number);
        put_string(json, "type", dependency_names[edge->kind]);
        if (edge->key != NONE)
            put_string(json, "key", name_of_key(part, edge->key).text);
        yajl_gen_map_close(json);
    }
    yajl_gen_array_close(json);
    yajl_gen_map_close(json);
}

static void put_findings(yajl_gen json, const struct result *result)
{
    open_array(json, "findings");
    for (uint32_t i = 0; i < result->findings.count; i++) {
        const struct kept_finding *finding = &result->findings.at[i];
        yajl_gen_map_open(json);
        put_string(json, "predicate", predicate_name(finding->predicate));
        put_flag(json, "warning", predicate_is_warning(finding->predicate));
        put_string(json, "text", finding->text);
        yajl_gen_map_close(json);
    }
    yajl_gen_array_close(json);
}

static void put_execution(yajl_gen json, const struct result *result)
{
    open_array(json, "execution");
    for (uint32_t i = 0; i < result->verdict.execution.count; i++) {
        struct commit commit = result->verdict.execution.at[i];
        const struct txn *txn = &result->history.txns.at[commit.txn];
        yajl_gen_map_open(json);
        put_number(json, "id", txn->number);
        if (txn->level >= LEVEL_SI)
            put_number(json, "snapshot", commit.snapshot);
        yajl_gen_map_close(json);
    }
    yajl_gen_array_close(json);
}

static void put_remarks(yajl_gen json, const struct remarks *remarks)
{
    struct refusal warning;
    put_number(json, "skipped", remarks->skipped);
    open_array(json, "warnings");
    for (enum doubt doubt = 0; doubt < DOUBT_COUNT; doubt++) {
        if (!warning_of(remarks, doubt, &warning))
            continue;
        yajl_gen_map_open(json);
        put_number(json, "line", warning.line);
        put_string(json, "text", warning.cause);
        yajl_gen_map_close(json);
    }
    yajl_gen_array_close(json);
}

static void put_contention(yajl_gen json, struct profile *profile)
{
    size_t count = SIZE_MAX;
    const struct profile_row *const *rows = profile_top(profile, &count);
    open_object(json, "contention");
    put_number(json, "conflicts", (long long)profile->conflicts);
    put_number(json, "calls_lost", (long long)profile->calls);
    open_array(json, "top");
    for (size_t i = 0; i < count; i++) {
        yajl_gen_map_open(json);
        put_string(json, "over", rows[i]->place);
        put_string(json, "loser", rows[i]->loser);
        put_string(json, "winner", rows[i]->winner);
        put_number(json, "conflicts", (long long)rows[i]->conflicts);
        put_number(json, "calls_lost", (long long)rows[i]->calls);
        yajl_gen_map_close(json);
    }
    yajl_gen_array_close(json);
    yajl_gen_map_close(json);
}

static void put_check(yajl_gen json, const struct result *result)
{
    const struct options *options = result->options;
    if (result->format)
        put_string(json, "format", result->format);
    put_string(json, "method", result->was_searched || !result->was_replayed ? "search" : "replay");
    put_string(json, "level",
               result->has_recorded_levels ? "recorded" : level_names[options->level]);
    put_string(json, "order", order_names[options->order]);
    open_object(json, "transactions");
    for (size_t outcome = 0; outcome < OUTCOME_COUNT; outcome++)
        put_number(json, outcome_names[outcome], (long long)result->outcomes[outcome]);
    yajl_gen_map_close(json);
    put_remarks(json, &result->remarks);
    if (result->status == STATUS_UNDECIDED)
        put_string(json, "reason", result->reason);
    if (result->verdict.status == STATUS_VIOLATION)
        put_counterexample(json, &result->verdict.counterexample);
    if (result->was_replayed) {
        put_findings(json, result);
        put_number(json, "unsearched", (long long)result->unsearched);
    }
    if (result->profile)
        put_contention(json, result->profile);
    if (options->shows_execution && result->was_searched && result->status == STATUS_VALID)
        put_execution(json, result);
}

static void write_out(void *out, const char *bytes, size_t length)
{
    fwrite(bytes, 1, length, out);
}

void print_as_json(const struct result *result, FILE *out)
{
    yajl_gen json = yajl_gen_alloc(NULL);
    if (!json)
        out_of_memory();
    yajl_gen_config(json, yajl_gen_print_callback, write_out, out);
    yajl_gen_map_open(json);
    put_string(json, "verdict", status_names[result->status]);
    if (result->options->path)
        put_string(json, "file", result->options->path);
    if (result->refusal.cause[0])
        put_string(json, "error", result->refusal.cause);
    if (result->refusal.line)
        put_number(json, "line", result->refusal.line);
    if (result->refusal.column)
        put_number(json, "column", result->refusal.column);
    if (result->status != STATUS_REFUSED)
        put_check(json, result);
    yajl_gen_map_close(json);
    yajl_gen_free(json);
    fputc('\n', out);
}
