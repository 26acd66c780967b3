/*
 * The plain words of a trace, as keys of a history.
 *
 * While the trace is read, each life of a word is one key, and an access keeps its bytes. A life
 * ends when memory shows a value that no commit put there. At the end each word is cut wherever an
 * access began or ended, and the pieces become the keys.
 */
#ifndef CHECK_TOOL_TRACE_WORDS_H
#define CHECK_TOOL_TRACE_WORDS_H

#include "../history.h"
#include "check/event.h"

struct word_part {
    uint64_t value;
    uint8_t bytes;
};

struct word_life {
    struct word_part initial;
    struct word_part newest; /* as far as that is certain */
    uint64_t last_commit;    /* its ticket */
    uint32_t committing;     /* writes whose commit has been called and has not returned */
    bool has_rival_commits;  /* among those, so which is the newest is not known */
    bool has_adds;
    uint8_t cuts;         /* bit i: a piece starts at byte i */
    uint32_t first_piece; /* a key, once it is cut */
};

/* All-zero is empty. */
struct trace_words {
    struct number_table life_of_key;
    VECTOR(struct word_life) lives;
    VECTOR(struct word_part) parts; /* of the accesses, which have an index here as their value */
};

bool trace_words_has(struct trace_words *words, uint32_t key);
/* For an access that was called after the ticket `since`. */
bool trace_words_was_changed(struct trace_words *words, uint32_t key, const struct event *event,
                             uint64_t since);
/* Gives the value for the access's operation. */
uint32_t trace_words_add(struct trace_words *words, uint32_t key, const struct event *event);
/* For all the operations of a transaction. The second call follows each first, whatever the
 * outcome. */
void trace_words_commit_called(struct trace_words *words, const struct op *ops, uint32_t count);
void trace_words_commit_ended(struct trace_words *words, const struct op *ops, uint32_t count,
                              bool committed, uint64_t ticket);
/* Replaces each operation on a word by those on its pieces, and frees all else. */
void trace_words_finish(struct trace_words *words, struct history *history);

#endif
