/* Loading and decoding of text. */
#include "text.h"

#include "../base/vector.h"
#include "foreign.h"

#include <ctype.h>
#include <errno.h>
#include <iconv.h>
#include <stdlib.h>
#include <string.h>

#define UTF8_MARK "\xef\xbb\xbf"
#define NO_BREAK_SPACE "\xc2\xa0"
#define DOS_END_OF_FILE '\x1a'

enum {
    FIRST_BLOCK_BYTES = 1 << 16,
    SIGNATURE_BYTES = 4
};

/* By the byte-order mark, or else by where the zero bytes of an ASCII character fall. */
static const char *wide_encoding(const struct text *text)
{
    const unsigned char *b = (const unsigned char *)text->bytes;
    if (text->length >= SIGNATURE_BYTES && b[0] && (!b[1] || b[1] == 0xfe) && !b[2] && !b[3])
        return "UTF-32LE";
    if (text->length >= SIGNATURE_BYTES && !b[0] && !b[1] && (!b[2] || b[2] == 0xfe) && b[3])
        return "UTF-32BE";
    if (text->length >= 2 && ((b[0] == 0xff && b[1] == 0xfe) || (b[0] && !b[1])))
        return "UTF-16LE";
    if (text->length >= 2 && ((b[0] == 0xfe && b[1] == 0xff) || (!b[0] && b[1])))
        return "UTF-16BE";
    return NULL;
}

static bool refuse_size(struct refusal *refusal)
{
    return refuse(refusal, 0, "the file is larger than the limit of %d MiB", MAX_TEXT_BYTES >> 20);
}

static bool has_no_nul(const struct text *text, struct refusal *refusal)
{
    const char *nul = memchr(text->bytes, 0, text->length);
    if (!nul)
        return true;
    return refuse(refusal, text_line_at(text, (size_t)(nul - text->bytes)),
                  "a NUL byte: the file is damaged, or is neither text nor an mvstm trace");
}

static bool is_known_too_large(FILE *file)
{
    off_t start = ftello(file);
    if (start < 0 || fseeko(file, 0, SEEK_END) != 0)
        return false;
    off_t end = ftello(file);
    return fseeko(file, start, SEEK_SET) == 0 && end - start > MAX_TEXT_BYTES;
}

/* Stops at the first block that cannot be text, so that an endless or binary input ends soon. */
static bool load_bytes(FILE *file, struct text *text, struct refusal *refusal)
{
    for (size_t capacity = FIRST_BLOCK_BYTES;; capacity *= 2) {
        if (capacity >= MAX_TEXT_BYTES)
            capacity = (size_t)MAX_TEXT_BYTES + 1;
        text->bytes = reallocate(text->bytes, capacity + 1);
        text->length += fread(text->bytes + text->length, 1, capacity - text->length, file);
        text->bytes[text->length] = '\0';
        if (ferror(file))
            return refuse(refusal, 0, "%s", strerror(errno));
        const char *foreign = foreign_binary(text->bytes, text->length);
        if (foreign)
            return refuse(refusal, 0, "%s", foreign);
        if (text->length > MAX_TEXT_BYTES ||
            (text->length == FIRST_BLOCK_BYTES && is_known_too_large(file)))
            return refuse_size(refusal);
        if (!wide_encoding(text) && !has_no_nul(text, refusal))
            return false;
        if (text->length < capacity)
            return true;
    }
}

static bool convert_to_utf8(struct text *text, const char *encoding, struct refusal *refusal)
{
    iconv_t converter = iconv_open("UTF-8", encoding);
    if (converter == (iconv_t)-1)
        return refuse(refusal, 0, "this system cannot decode %s", encoding);
    struct text wide = *text;
    char *from = wide.bytes;
    size_t room = wide.length / 2 * 3 + SIGNATURE_BYTES;
    text->bytes = allocate(room + 1, 1);
    char *to = text->bytes;
    size_t result = iconv(converter, &from, &wide.length, &to, &room);
    text->length = (size_t)(to - text->bytes);
    iconv_close(converter);
    free(wide.bytes);
    if (result == (size_t)-1)
        return refuse(refusal, text_line_at(text, text->length), "invalid or truncated %s",
                      encoding);
    return has_no_nul(text, refusal);
}

/* Marks also turn up in the middle, where files were joined, and no-break spaces where pasted.
 * In a string both are data. A quote in a comment misleads this only to the end of its line. */
static void normalise(struct text *text)
{
    char *to = text->bytes;
    bool in_string = false;
    for (const char *from = text->bytes; *from;) {
        in_string = *from != '\n' && *from != '\r' && in_string != (*from == '"');
        if (*from == '\\' && (from[1] == '"' || from[1] == '\\')) {
            *to++ = *from++;
            *to++ = *from++;
        } else if (*from == '\r') {
            size_t returns = strspn(from, "\r");
            from += returns;
            if (*from != '\n')
                to = (char *)memset(to, '\n', returns) + returns;
        } else if (!in_string && *from == UTF8_MARK[0] &&
                   strncmp(from, UTF8_MARK, strlen(UTF8_MARK)) == 0) {
            from += strlen(UTF8_MARK);
        } else if (!in_string && *from == NO_BREAK_SPACE[0] && from[1] == NO_BREAK_SPACE[1]) {
            from += strlen(NO_BREAK_SPACE);
            *to++ = ' ';
        } else if (*from == DOS_END_OF_FILE && !from[1]) {
            from++;
        } else {
            *to++ = *from++;
        }
    }
    *to = '\0';
    text->length = (size_t)(to - text->bytes);
}

bool text_load(FILE *file, struct text *text, struct refusal *refusal)
{
    *text = (struct text){0};
    if (!load_bytes(file, text, refusal))
        return false;
    const char *encoding = wide_encoding(text);
    if (encoding && !convert_to_utf8(text, encoding, refusal))
        return false;
    normalise(text);
    return true;
}

bool text_starts_comment(const char *at)
{
    return at[0] == ';' || (at[0] == '/' && at[1] == '/') ||
           (at[0] == '#' && (strchr(" \t\n!-=", at[1]) ||
                             (at[1] == '#' && !isalpha((unsigned char)at[2]) && at[2] != '-')));
}

uint32_t text_line_at(const struct text *text, size_t offset)
{
    uint32_t line = 1;
    for (size_t i = 0; i < offset; i++)
        line += text->bytes[i] == '\n';
    return line;
}
