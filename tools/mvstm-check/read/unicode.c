/* From escapes of UTF-16 to UTF-8. */
#include "unicode.h"

#include <ctype.h>
#include <stdlib.h>

enum {
    ESCAPE_DIGITS = 4,
    ESCAPE_LENGTH = 2 + ESCAPE_DIGITS,
    PAIR_LENGTH = 2 * ESCAPE_LENGTH,
    HIGH_SURROGATES = 0xd800,
    LOW_SURROGATES = 0xdc00,
    SURROGATES_OF_A_KIND = 0x400,
    FIRST_PAIRED = 0x10000
};

static bool read_code_unit(const char *at, uint32_t *unit)
{
    char digits[ESCAPE_DIGITS + 1] = {0};
    if (at[0] != '\\' || at[1] != 'u')
        return false;
    for (size_t i = 0; i < ESCAPE_DIGITS; i++) {
        digits[i] = at[2 + i];
        if (!isxdigit((unsigned char)digits[i]))
            return false;
    }
    *unit = (uint32_t)strtoul(digits, NULL, 16);
    return true;
}

size_t read_unicode_escape(const char *at, uint32_t *code)
{
    uint32_t low = 0;
    if (!read_code_unit(at, code))
        return 0;
    if (*code - HIGH_SURROGATES >= SURROGATES_OF_A_KIND ||
        !read_code_unit(at + ESCAPE_LENGTH, &low) || low - LOW_SURROGATES >= SURROGATES_OF_A_KIND)
        return ESCAPE_LENGTH;
    *code = FIRST_PAIRED + (*code - HIGH_SURROGATES) * SURROGATES_OF_A_KIND + low - LOW_SURROGATES;
    return PAIR_LENGTH;
}

bool is_surrogate(uint32_t code)
{
    return code - HIGH_SURROGATES < 2 * SURROGATES_OF_A_KIND;
}

char *put_code_point(char *to, uint32_t code)
{
    static const uint8_t first_bytes[] = {0, 0xc0, 0xe0, 0xf0};
    int more = (code >= 0x80) + (code >= 0x800) + (code >= FIRST_PAIRED);
    *to++ = (char)(first_bytes[more] | code >> 6 * more);
    while (more--)
        *to++ = (char)(0x80 | (code >> 6 * more & 0x3f));
    return to;
}

uint32_t count_characters(const char *utf8, size_t length)
{
    uint32_t count = 0;
    for (size_t i = 0; i < length; i++)
        count += (utf8[i] & 0xc0) != 0x80;
    return count;
}
