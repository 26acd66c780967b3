/* The syntax of EDN, with what Clojure's printer adds: tagged records, #object, regexes, ##Inf. */
#include "formats.h"
#include "unicode.h"

#include <ctype.h>
#include <string.h>

#define DELIMITERS " \t\n\f,;\"()[]{}"

/* Discards nest apart from collections, and the list of events is one level more. */
enum {
    MAX_DEPTH = MAX_NESTING + 1
};

struct edn {
    char *at;
    uint32_t line;
    unsigned depth;
    unsigned discarding; /* how many #_ enclose this place */
    struct forms *forms;
};

static bool parse_form(struct edn *edn);

static bool enter(struct edn *edn)
{
    if (edn->depth++ < MAX_DEPTH)
        return true;
    return refuse(edn->forms->refusal, edn->line, "nesting is deeper than the limit of %d",
                  MAX_NESTING);
}

static bool parse_discarded(struct edn *edn)
{
    edn->at += strlen("#_");
    edn->discarding++;
    bool parsed = enter(edn) && parse_form(edn);
    edn->depth--;
    edn->discarding--;
    return parsed;
}

/* Skips all that is not data. Only `;` is a comment of EDN, so the others count between events. */
static bool skip_to_data(struct edn *edn)
{
    for (;;) {
        char c = *edn->at;
        if (c == ' ' || c == ',' || c == '\n' || c == '\t' || c == '\f') {
            edn->line += c == '\n';
            edn->at++;
        } else if (c == ';' || (!edn->forms->open.count && text_starts_comment(edn->at))) {
            edn->at += strcspn(edn->at, "\n");
        } else if (c != '#' || edn->at[1] != '_') {
            return true;
        } else if (!parse_discarded(edn)) {
            return false;
        }
    }
}

static bool emit(struct edn *edn, enum form_kind kind, const char *start, const char *end)
{
    return edn->discarding || forms_atom(edn->forms, kind, start, (size_t)(end - start), edn->line);
}

static bool parse_collection(struct edn *edn, enum form_kind kind, char closer)
{
    uint32_t line = edn->line;
    edn->at++;
    if (!enter(edn) || (!edn->discarding && !forms_open(edn->forms, kind, line)))
        return false;
    for (;;) {
        if (!skip_to_data(edn))
            return false;
        if (*edn->at == closer)
            break;
        if (!*edn->at)
            return refuse(edn->forms->refusal, line,
                          "the file ends before the '%c' of what starts here; is it truncated?",
                          closer);
        if (!parse_form(edn))
            return false;
    }
    edn->at++;
    edn->depth--;
    return edn->discarding || forms_close(edn->forms);
}

/* After a backslash. An escape that EDN lacks, as in a regex, stands for its character. */
static char *unescape(struct edn *edn, char *to)
{
    static const char letters[] = "tnrbf";
    static const char meanings[] = "\t\n\r\b\f";
    uint32_t code = 0;
    size_t length = read_unicode_escape(edn->at - 1, &code);
    if (length) {
        edn->at += length - 1;
        return put_code_point(to, code);
    }
    char c = *edn->at++;
    edn->line += c == '\n';
    const char *letter = strchr(letters, c);
    if (letter)
        c = meanings[letter - letters];
    *to = c;
    return to + 1;
}

static bool parse_string(struct edn *edn)
{
    uint32_t line = edn->line;
    char *start = ++edn->at;
    char *to = start;
    while (*edn->at != '"') {
        char c = *edn->at++;
        if (!c)
            return refuse(edn->forms->refusal, line, "the string that starts here does not end");
        edn->line += c == '\n';
        if (c == '\\' && *edn->at)
            to = unescape(edn, to);
        else
            *to++ = c;
    }
    edn->at++;
    return emit(edn, FORM_STRING, start, to);
}

static bool parse_atom(struct edn *edn)
{
    char *start = edn->at;
    /* A character literal may be a delimiter. */
    if (start[0] == '\\' && start[1] && start[1] != '\n')
        edn->at += 2;
    edn->at += strcspn(edn->at, DELIMITERS);
    const char *end = edn->at;
    if (*start == ':')
        return emit(edn, FORM_KEYWORD, start + 1, end);
    const char *digits_end = end - (end[-1] == 'N');
    const char *integer = canonical_integer(start, digits_end);
    if (integer)
        return emit(edn, FORM_INTEGER, integer, digits_end);
    bool is_nil = end - start == 3 && strncmp(start, "nil", 3) == 0;
    return emit(edn, is_nil ? FORM_NIL : FORM_SYMBOL, start, end);
}

/* A tag says only what type the next form had in the program that printed it. */
static bool skip_tags(struct edn *edn)
{
    while (skip_to_data(edn)) {
        if (edn->at[0] != '#' || !(isalpha((unsigned char)edn->at[1]) || edn->at[1] == ':'))
            return true;
        edn->at += strcspn(edn->at, DELIMITERS);
    }
    return false;
}

static bool parse_form(struct edn *edn)
{
    if (!skip_tags(edn))
        return false;
    bool after_hash = edn->at[0] == '#' && (edn->at[1] == '{' || edn->at[1] == '"');
    edn->at += after_hash;
    switch (*edn->at) {
    case '{':
        return parse_collection(edn, after_hash ? FORM_SET : FORM_MAP, '}');
    case '[':
        return parse_collection(edn, FORM_LIST, ']');
    case '(':
        return parse_collection(edn, FORM_LIST, ')');
    case '"':
        return parse_string(edn);
    case '}':
    case ']':
    case ')':
        return refuse(edn->forms->refusal, edn->line, "unexpected '%c'", *edn->at);
    case '\0':
        return refuse(edn->forms->refusal, edn->line, "the file ends after a tag or #_");
    default:
        return parse_atom(edn);
    }
}

bool edn_parse(struct text *text, struct forms *forms)
{
    struct edn edn = {.at = text->bytes, .line = 1, .forms = forms};
    while (skip_to_data(&edn)) {
        if (!*edn.at)
            return true;
        if (!parse_form(&edn))
            return false;
    }
    return false;
}
