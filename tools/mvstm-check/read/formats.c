/* Recognises a text format by its first characters. */
#include "formats.h"

#include "foreign.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

enum {
    SNIFFED_BYTES = 1024
};

char *canonical_integer(char *start, const char *end)
{
    bool negative = start < end && *start == '-';
    if (negative || (start < end && *start == '+'))
        start++;
    if (start == end)
        return NULL;
    for (const char *c = start; c < end; c++)
        if (!isdigit((unsigned char)*c))
            return NULL;
    while (start + 1 < end && *start == '0')
        start++;
    if (negative && *start != '0')
        *--start = '-';
    return start;
}

static const char *skip_blanks_and_comments(const char *at, bool hash_is_comment)
{
    for (;;) {
        at += strspn(at, " \t\n\f,");
        const char *block_end = strncmp(at, "/*", 2) == 0 ? strstr(at + 2, "*/") : NULL;
        if (block_end)
            at = block_end + 2;
        else if (text_starts_comment(at) || (hash_is_comment && *at == '#'))
            at += strcspn(at, "\n");
        else
            return at;
    }
}

static bool looks_like_plume(const char *at)
{
    at = skip_blanks_and_comments(at, true);
    return *at && strchr("rwRW", *at) && at[1 + strspn(at + 1, " \t")] == '(';
}

/* A key of JSON is a string and a colon; in EDN, a string may be a key as well. */
static bool looks_like_json(const char *at)
{
    if (*at == '[')
        at = skip_blanks_and_comments(at + 1, false);
    if (*at != '{')
        return false;
    at = skip_blanks_and_comments(at + 1, false);
    const char *key_end = *at == '"' ? strchr(at + 1, '"') : NULL;
    if (!key_end)
        return false;
    at = skip_blanks_and_comments(key_end + 1, false);
    return at[0] == ':' && (at == key_end + 1 || !isalpha((unsigned char)at[1]));
}

static bool parse_by_content(struct text *text, const char *start, struct reading *reading)
{
    if (!*start)
        return true;
    if (looks_like_plume(start)) {
        reading->history->format = "plume";
        return plume_read(text, reading);
    }
    if (!strchr("[({#", *start))
        return refuse(reading->refusal, text_line_at(text, (size_t)(start - text->bytes)),
                      "'%.*s' starts no Jepsen history (EDN or JSON), Plume text or mvstm trace",
                      quoted_length(strcspn(start, "\n")), start);
    bool is_json = looks_like_json(start);
    reading->history->format = is_json ? "jepsen-json" : "jepsen-edn";
    return jepsen_read(text, is_json ? json_parse : edn_parse, reading);
}

static bool parse_or_identify(struct text *text, struct reading *reading)
{
    const char *start = skip_blanks_and_comments(text->bytes, false);
    char head[SNIFFED_BYTES] = {0}; /* a copy, since the parsers overwrite the text */
    memcpy(head, start, strnlen(start, sizeof head - 1));
    if (parse_by_content(text, start, reading))
        return true;
    const char *foreign = reading->history->keys.count ? NULL : foreign_text(head);
    return foreign && refuse(reading->refusal, 0, "%s", foreign);
}

bool read_text_history(FILE *file, struct reading *reading)
{
    struct text text;
    struct history *history = reading->history;
    history->line_unit = "line";
    budget_enter_stage(reading->budget, "reading the history");
    bool parsed = text_load(file, &text, reading->refusal) && parse_or_identify(&text, reading);
    free(text.bytes);
    if (!parsed)
        return false;
    if (!history->ops.count)
        return refuse(reading->refusal, 0,
                      "the history is empty: it has no read or write to check");
    history_finish(history);
    return true;
}
