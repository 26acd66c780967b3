/* The signatures of other tools' files. */
#include "foreign.h"

#include "../base/vector.h"

#include <dirent.h>
#include <fnmatch.h>
#include <regex.h>
#include <stdbool.h>
#include <string.h>

#define COUNT_OF(array) (sizeof(array) / sizeof *(array))

#define TO_PLUME "convert it to Plume text, for example with AWDIT: awdit convert -t plume -f "
#define DBCOP "this is a history of dbcop; " TO_PLUME "dbcop FOLDER FILE"
#define COBRA "this is a log of Cobra; " TO_PLUME "cobra FOLDER FILE"
#define DBCOP_TEXT                                                                                 \
    "this is a history of dbcop; write each of its operations as a line of Plume text, "           \
    "r(key,value,session,txn) or w(...)"
#define USE_HISTORY_EDN "; check the history.edn of the same run"
#define COMPRESSED "the file is compressed; pipe it through "

enum {
    WORD_BYTES = 8,
    DBCOP_HEADER_WORDS = 6 /* five counts, and the length of a string */
};

struct signature {
    const char *pattern;
    const char *message;
};

const char *foreign_folder(const char *path)
{
    static const struct signature entries[] = {
        {"history.edn", "this is the folder of a Jepsen run; check the history.edn in it"},
        {"history.bincode", DBCOP},
        {"T[0-9]*.log", COBRA}};
    DIR *folder = opendir(path);
    if (!folder)
        return NULL;
    const char *message = "Is a directory; name the histories in it";
    for (const struct dirent *entry; (entry = readdir(folder));)
        for (size_t i = 0; i < COUNT_OF(entries); i++)
            if (fnmatch(entries[i].pattern, entry->d_name, 0) == 0)
                message = entries[i].message;
    closedir(folder);
    return message;
}

/* It starts with small numbers, in little-endian words. */
static bool is_dbcop(const char *bytes, size_t length)
{
    static const char zeros[WORD_BYTES / 2] = {0};
    if (length / WORD_BYTES < DBCOP_HEADER_WORDS)
        return false;
    for (size_t word = 0; word < DBCOP_HEADER_WORDS; word++)
        if (memcmp(bytes + word * WORD_BYTES + sizeof zeros, zeros, sizeof zeros) != 0)
            return false;
    return bytes[WORD_BYTES] != 0; /* how many sessions */
}

/* 'S' and a big-endian word start a transaction, which goes on to write, read or commit. */
static bool is_cobra(const char *bytes, size_t length)
{
    return length > 1 + WORD_BYTES && bytes[0] == 'S' && memchr(bytes + 1, 0, WORD_BYTES) &&
           bytes[1 + WORD_BYTES] && strchr("WRC", bytes[1 + WORD_BYTES]);
}

const char *foreign_binary(const char *bytes, size_t length)
{
    static const struct signature magic_numbers[] = {
        {"\x1f\x8b", COMPRESSED "zcat"},
        {"\x28\xb5\x2f\xfd", COMPRESSED "zstdcat"},
        {"\3757zXZ", COMPRESSED "xzcat"},
        {"BZh", COMPRESSED "bzcat"},
        {"PK\3\4", "the file is a zip archive; unpack it, and check the history in it"},
        {"JEPSEN", "this is Jepsen's binary store" USE_HISTORY_EDN}};
    for (size_t i = 0; i < COUNT_OF(magic_numbers); i++) {
        size_t size = strlen(magic_numbers[i].pattern);
        if (length >= size && memcmp(bytes, magic_numbers[i].pattern, size) == 0)
            return magic_numbers[i].message;
    }
    return is_dbcop(bytes, length) ? DBCOP : is_cobra(bytes, length) ? COBRA : NULL;
}

static bool matches(const char *pattern, const char *text)
{
    regex_t expression;
    if (regcomp(&expression, pattern, REG_EXTENDED | REG_NOSUB) != 0)
        out_of_memory();
    bool is_match = regexec(&expression, text, 0, NULL, 0) == 0;
    regfree(&expression);
    return is_match;
}

const char *foreign_text(const char *start)
{
    static const struct signature beginnings[] = {
        {"^:?[[:alnum:]-]+[ \t]+:(invoke|ok|fail|info)[ \t]",
         "this is Jepsen's history.txt, which is made for people to read" USE_HISTORY_EDN},
        {"^[[:alnum:]][^\n]* jepsen[. ]", "this is Jepsen's log" USE_HISTORY_EDN},
        {"^[{].*:valid[?] ", "these are the results of a Jepsen run" USE_HISTORY_EDN},
        {"^[{][[:space:]]*\"params\"[^}]*\"n_node\"", DBCOP_TEXT},
        {"^[[][[:space:]]*[[][[:space:]]*[{][[:space:]]*\"(events|committed)\"", DBCOP_TEXT},
        {"^[[] *[[:alnum:]_]+(:=|==)", DBCOP_TEXT}};
    for (size_t i = 0; i < COUNT_OF(beginnings); i++)
        if (matches(beginnings[i].pattern, start))
            return beginnings[i].message;
    return NULL;
}
