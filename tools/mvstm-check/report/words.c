/* Phrases for transactions, operations and dependencies. */
#include "words.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

enum {
    MAX_SHOWN_ELEMENTS = 12
};

const char *const status_names[] = {"valid", "violation", "error", "undecided"};
const char *const outcome_names[OUTCOME_COUNT] = {"committed", "aborted", "unknown"};
const char *const op_names[] = {
    [OP_READ] = "read", [OP_WRITE] = "write", [OP_READ_LIST] = "read", [OP_APPEND] = "append"};
const char *const dependency_names[] = {
    [DEPENDENCY_PROGRAM] = "program", [DEPENDENCY_WR] = "wr",
    [DEPENDENCY_WW] = "ww",           [DEPENDENCY_RW] = "rw",
    [DEPENDENCY_SESSION] = "session", [DEPENDENCY_REALTIME] = "realtime"};

/* Adds all of it or, if there is no room, none, so that no character is cut in two. */
__attribute__((format(printf, 2, 3))) static void add(struct phrase *phrase, const char *format,
                                                      ...)
{
    size_t length = strlen(phrase->text);
    size_t room = sizeof phrase->text - length;
    va_list arguments;
    va_start(arguments, format);
    if ((size_t)vsnprintf(phrase->text + length, room, format, arguments) >= room)
        phrase->text[length] = '\0';
    va_end(arguments);
}

struct label name_of_symbol(const struct history *history, uint32_t symbol)
{
    const char *text = symbol_text(history->symbols, symbol);
    return label_text(text, strlen(text));
}

struct label name_of_key(const struct history *history, uint32_t key)
{
    return name_of_symbol(history, history->keys.at[key].name);
}

struct label name_of_value(const struct history *history, uint32_t value)
{
    return name_of_symbol(history, history->values.at[value].name);
}

struct phrase name_by_adya(const struct counterexample *example)
{
    static const char *const endings[ORDER_COUNT] = {"", "-process", "-realtime"};
    struct phrase phrase = {""};
    add(&phrase, "%s%s", example->phenomenon, endings[example->order_used]);
    return phrase;
}

struct phrase describe_txn(const struct history *history, uint32_t id)
{
    const struct txn *txn = &history->txns.at[id];
    struct phrase phrase = {""};
    add(&phrase, "T%" PRId64 " (", txn->number);
    if (txn->session != NONE)
        add(&phrase, "session %s, ", name_of_symbol(history, txn->session).text);
    add(&phrase, "%s%s)", txn->outcome == OUTCOME_UNKNOWN ? "outcome " : "",
        outcome_names[txn->outcome]);
    return phrase;
}

struct phrase describe_op(const struct history *part, uint32_t index)
{
    const struct history *history = part->whole;
    const struct op *op = &history->ops.at[part->ops.at[index].origin];
    struct phrase phrase = {""};
    struct label key = name_of_key(history, op->key);
    add(&phrase, "%s %" PRIu32 ": %s ", history->line_unit, op->line, op_names[op->kind]);
    if (op->kind == OP_APPEND) {
        add(&phrase, "%s to key %s", name_of_value(history, op->value).text, key.text);
    } else if (op->kind != OP_READ_LIST) {
        add(&phrase, "key %s = %s", key.text, name_of_value(history, op->value).text);
    } else {
        uint32_t first = op->length > MAX_SHOWN_ELEMENTS ? op->length - MAX_SHOWN_ELEMENTS : 0;
        add(&phrase, "key %s = [%s", key.text, first ? "..." : "");
        for (uint32_t i = first; i < op->length; i++)
            add(&phrase, "%s%s", i ? " " : "",
                name_of_value(history, history->elements.at[op->value + i]).text);
        add(&phrase, "]");
    }
    return phrase;
}

struct phrase describe_dependency(const struct counterexample *example, const struct edge *edge)
{
    const struct history *part = &example->part;
    int64_t first = part->txns.at[edge->from].number;
    int64_t second = part->txns.at[edge->to].number;
    struct label key = edge->key == NONE ? (struct label){""} : name_of_key(part, edge->key);
    struct phrase phrase = {""};
    if (edge->kind == DEPENDENCY_WR)
        add(&phrase, "T%" PRId64 " read what T%" PRId64 " wrote to key %s", second, first,
            key.text);
    else if (edge->kind == DEPENDENCY_RW)
        add(&phrase, "T%" PRId64 " read key %s from before T%" PRId64 " wrote it", first, key.text,
            second);
    else if (edge->kind == DEPENDENCY_WW && example->anomaly == ANOMALY_LOST_UPDATE)
        add(&phrase, "both wrote key %s; suppose that T%" PRId64 " did so first", key.text, first);
    else if (edge->kind == DEPENDENCY_WW)
        add(&phrase, "the reads above imply that T%" PRId64 " wrote key %s before T%" PRId64 " did",
            first, key.text, second);
    else if (edge->kind == DEPENDENCY_SESSION)
        add(&phrase, "T%" PRId64 " follows T%" PRId64 " in their session", second, first);
    else
        add(&phrase, "T%" PRId64 " began after T%" PRId64 " had ended", second, first);
    return phrase;
}
