/* The syntax of JSON, by YAJL: one array of events, or one event after another. */
#include "formats.h"
#include "unicode.h"

#include <stdlib.h>
#include <string.h>
#include <yajl/yajl_parse.h>

/* The text is fed a line at a time, which is how the callbacks know their line. */
struct json {
    struct forms *forms;
    uint32_t line;
};

static int on_atom(void *context, enum form_kind kind, const char *text, size_t length)
{
    struct json *json = context;
    return forms_atom(json->forms, kind, text, length, json->line);
}

static int on_null(void *context)
{
    return on_atom(context, FORM_NIL, "nil", strlen("nil"));
}

static int on_boolean(void *context, int value)
{
    const char *text = value ? "true" : "false";
    return on_atom(context, FORM_SYMBOL, text, strlen(text));
}

/* A whole number that a converter wrote as 1.0 is still 1. */
static int on_number(void *context, const char *text, size_t length)
{
    size_t whole = 0;
    while (whole < length && !strchr(".eE", text[whole]))
        whole++;
    size_t end = whole < length && text[whole] == '.' ? whole + 1 : whole;
    while (end < length && text[end] == '0')
        end++;
    if (end < length)
        return on_atom(context, FORM_SYMBOL, text, length);
    return on_atom(context, FORM_INTEGER, text, whole);
}

static int on_string(void *context, const unsigned char *text, size_t length)
{
    return on_atom(context, FORM_STRING, (const char *)text, length);
}

static int on_map(void *context)
{
    struct json *json = context;
    return forms_open(json->forms, FORM_MAP, json->line);
}

static int on_array(void *context)
{
    struct json *json = context;
    return forms_open(json->forms, FORM_LIST, json->line);
}

static int on_close(void *context)
{
    struct json *json = context;
    return forms_close(json->forms);
}

static void *yajl_allocate(void *context, size_t size)
{
    (void)context;
    return reallocate(NULL, size);
}

static void *yajl_reallocate(void *context, void *block, size_t size)
{
    (void)context;
    return reallocate(block, size);
}

static void yajl_release(void *context, void *block)
{
    (void)context;
    free(block);
}

static bool accept_status(struct json *json, yajl_handle parser, yajl_status status)
{
    if (status != yajl_status_error)
        return status == yajl_status_ok;
    char *error = (char *)yajl_get_error(parser, 0, NULL, 0);
    refuse(json->forms->refusal, json->line, "JSON %.*s", (int)strcspn(error, "\n"), error);
    yajl_free_error(parser, (unsigned char *)error);
    return false;
}

/*
 * From an opening quote to just after the closing one. YAJL turns half a surrogate pair into '?',
 * or joins it to any escape that follows, so those are decoded here, and blanks fill the gap.
 */
static char *decode_lone_surrogates(char *at)
{
    char *to = ++at;
    while (*at && *at != '"' && *at != '\n') {
        uint32_t code = 0;
        size_t length = *at == '\\' ? read_unicode_escape(at, &code) : 0;
        if (length && is_surrogate(code)) {
            to = put_code_point(to, code);
            at += length;
            continue;
        }
        if (!length)
            length = *at == '\\' && at[1] && at[1] != '\n' ? 2 : 1;
        while (length--)
            *to++ = *at++;
    }
    if (*at == '"')
        *to++ = *at++;
    memset(to, ' ', (size_t)(at - to));
    return at;
}

/*
 * YAJL scans an unfinished comment again for each line, so a long one would take quadratic time.
 * Blanking comments here also admits the kinds that it does not know.
 */
static bool prepare_for_yajl(struct text *text, struct refusal *refusal)
{
    for (char *at = text->bytes; *at;) {
        const char *comment_end = at;
        if (*at == '#' || text_starts_comment(at)) {
            comment_end = at + strcspn(at, "\n");
        } else if (at[0] == '/' && at[1] == '*') {
            comment_end = strstr(at + 2, "*/");
            if (!comment_end)
                return refuse(refusal, text_line_at(text, (size_t)(at - text->bytes)),
                              "the comment that starts here does not end");
            comment_end += 2;
        } else {
            at = *at == '"' ? decode_lone_surrogates(at) : at + 1;
        }
        for (; at < comment_end; at++)
            *at = *at == '\n' ? '\n' : ' ';
    }
    return true;
}

/* A whole file may be one line, so a refusal on this line gets the column that was read last. */
static bool feed_line(struct json *json, yajl_handle parser, const char *line, size_t length)
{
    struct refusal *refusal = json->forms->refusal;
    json->line++;
    if (accept_status(json, parser, yajl_parse(parser, (const unsigned char *)line, length)))
        return true;
    size_t consumed = yajl_get_bytes_consumed(parser);
    if (refusal->line == json->line)
        refusal->column = count_characters(line, consumed && consumed <= length ? consumed : 1);
    return false;
}

static bool feed_lines(struct json *json, yajl_handle parser, const char *at)
{
    while (*at) {
        size_t length = strcspn(at, "\n");
        length += at[length] == '\n';
        if (!feed_line(json, parser, at, length))
            return false;
        at += length;
    }
    /* YAJL overlooks an unfinished string after a finished value; a line end makes it an error. */
    return forms_end(json->forms) &&
           accept_status(json, parser, yajl_parse(parser, (const unsigned char *)"\n", 1)) &&
           accept_status(json, parser, yajl_complete_parse(parser));
}

bool json_parse(struct text *text, struct forms *forms)
{
    static const yajl_callbacks callbacks = {.yajl_null = on_null,
                                             .yajl_boolean = on_boolean,
                                             .yajl_number = on_number,
                                             .yajl_string = on_string,
                                             .yajl_start_map = on_map,
                                             .yajl_map_key = on_string,
                                             .yajl_end_map = on_close,
                                             .yajl_start_array = on_array,
                                             .yajl_end_array = on_close};
    if (!prepare_for_yajl(text, forms->refusal))
        return false;
    yajl_alloc_funcs memory = {yajl_allocate, yajl_reallocate, yajl_release, NULL};
    struct json json = {.forms = forms};
    yajl_handle parser = yajl_alloc(&callbacks, &memory, &json);
    yajl_config(parser, yajl_allow_multiple_values, 1);
    /* Strings are only compared, so a legacy code page does no harm. */
    yajl_config(parser, yajl_dont_validate_strings, 1);
    bool parsed = feed_lines(&json, parser, text->bytes);
    yajl_free(parser);
    return parsed;
}
