/* Plume text: one r(key,value,session,txn) or w(...) a line. Every key starts at 0. */
#include "formats.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#define BLANKS " \t\f"
#define ABORTED_TXN "-1"

enum field {
    FIELD_KEY,
    FIELD_VALUE,
    FIELD_SESSION,
    FIELD_TXN,
    FIELD_COUNT
};

static const char *const field_names[FIELD_COUNT] = {"key", "value", "session", "transaction"};

struct plume {
    struct history *history;
    struct refusal *refusal;
    struct number_table txns; /* name to transaction */
    uint32_t zero;            /* symbols */
    uint32_t aborted;
    uint32_t line;
    char *at; /* in the line, which ends in NUL */
};

static bool parse_field(struct plume *plume, enum field field, uint32_t *symbol)
{
    char *start = plume->at + strspn(plume->at, BLANKS);
    char *end = start + strcspn(start, BLANKS ",)");
    size_t length = (size_t)(end - start);
    if (length > MAX_NAME_BYTES)
        return refuse(plume->refusal, plume->line, "the %s is longer than the limit of %d bytes",
                      field_names[field], MAX_NAME_BYTES);
    const char *integer = canonical_integer(start, end);
    if (!integer)
        return refuse(plume->refusal, plume->line, "the %s should be an integer, not '%.*s'",
                      field_names[field], quoted_length(length), start);
    *symbol = symbol_of(plume->history->symbols, integer, (size_t)(end - integer));
    plume->at = end + strspn(end, BLANKS);
    if (*plume->at != ',' && (field != FIELD_TXN || *plume->at != ')'))
        return refuse(plume->refusal, plume->line, "expected %s after the %s",
                      field == FIELD_TXN ? "')'" : "',' and another field", field_names[field]);
    plume->at += field != FIELD_TXN;
    return true;
}

/* Skips further fields inside the brackets. After them, only a comment may follow. */
static bool parse_line_end(struct plume *plume)
{
    plume->at += strcspn(plume->at, "()");
    if (*plume->at != ')')
        return refuse(plume->refusal, plume->line, "the operation has no ')'");
    const char *rest = plume->at + 1 + strspn(plume->at + 1, BLANKS ",");
    if (*rest && *rest != '#' && !text_starts_comment(rest))
        return refuse(plume->refusal, plume->line, "unexpected '%.40s' after the operation", rest);
    return true;
}

/* Each operation of the aborted transaction stands alone, since it collects many. */
static bool find_txn(struct plume *plume, const uint32_t fields[FIELD_COUNT], uint32_t *id)
{
    struct history *history = plume->history;
    bool aborted = fields[FIELD_TXN] == plume->aborted;
    const char *name = symbol_text(history->symbols, fields[FIELD_TXN]);
    uint32_t *known = number_table_at(&plume->txns, fields[FIELD_TXN]);
    if (*known == NONE || aborted) {
        *known = history->txns.count;
        PUSH(history->txns, (struct txn){.outcome = aborted ? OUTCOME_ABORTED : OUTCOME_COMMITTED,
                                         .session = aborted ? NONE : fields[FIELD_SESSION],
                                         .line = plume->line,
                                         .number = strtoll(name, NULL, 10),
                                         .invoked = plume->line});
    }
    *id = *known;
    struct txn *txn = &history->txns.at[*id];
    if (!aborted && txn->session != fields[FIELD_SESSION])
        return refuse(plume->refusal, plume->line,
                      "transaction %.40s is in another session on line %u; each transaction "
                      "needs a number of its own",
                      name, txn->line);
    txn->completed = plume->line;
    return true;
}

static bool parse_line(struct plume *plume)
{
    const char *start = plume->at += strspn(plume->at, BLANKS);
    if (!*start || *start == '#' || text_starts_comment(start))
        return true;
    int verb = tolower((unsigned char)*plume->at++);
    plume->at += strspn(plume->at, BLANKS);
    if ((verb != 'r' && verb != 'w') || *plume->at++ != '(')
        return refuse(plume->refusal, plume->line,
                      "expected r(key,value,session,txn) or w(...), not '%.40s'", start);
    uint32_t fields[FIELD_COUNT] = {0};
    for (enum field field = FIELD_KEY; field < FIELD_COUNT; field++)
        if (!parse_field(plume, field, &fields[field]))
            return false;
    struct op op = {.kind = verb == 'r' ? OP_READ : OP_WRITE, .line = plume->line};
    if (!parse_line_end(plume) || !find_txn(plume, fields, &op.txn))
        return false;
    op.key = history_key(plume->history, fields[FIELD_KEY], plume->zero);
    op.value = history_value(plume->history, op.key, fields[FIELD_VALUE]);
    PUSH(plume->history->ops, op);
    return true;
}

bool plume_read(struct text *text, struct reading *reading)
{
    struct history *history = reading->history;
    struct refusal *refusal = reading->refusal;
    struct plume plume = {.history = history, .refusal = refusal};
    plume.zero = symbol_of(history->symbols, "0", 1);
    plume.aborted = symbol_of(history->symbols, ABORTED_TXN, strlen(ABORTED_TXN));
    bool parsed = true;
    for (char *rest = text->bytes; parsed && rest;) {
        plume.at = strsep(&rest, "\n");
        plume.line++;
        parsed = budget_spent_by_step(reading->budget, plume.line)
                     ? refuse(refusal, plume.line, TIME_IS_UP)
                     : parse_line(&plume);
    }
    number_table_free(&plume.txns);
    return parsed;
}
