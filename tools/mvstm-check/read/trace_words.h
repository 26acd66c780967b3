/*
 * The plain words of a trace, as keys of a history.
 *
 * While the trace is read a word is one key, and an access keeps its bytes. Bytes start a new life
 * when memory shows a value that no commit put there. At the end each word is cut wherever an
 * access or a life began or ended, and each life of each piece becomes a key.
 */
#ifndef CHECK_TOOL_TRACE_WORDS_H
#define CHECK_TOOL_TRACE_WORDS_H

#include "../history.h"
#include "check/labels.h"

#include <string.h>

enum {
    WORD_BYTES = 8
};

struct byte_state {
    uint64_t last_commit; /* the ticket of its return */
    uint32_t committing;  /* writes whose commit has been called and has not returned */
    uint32_t life;        /* NONE until it is accessed */
    /* What it may hold. Commits that overlap may have taken effect in either order. */
    uint8_t candidates[2];
    uint8_t candidate_count; /* 0 if there are too many */
};

struct word_state {
    struct byte_state bytes[WORD_BYTES];
    uint8_t cuts; /* bit i: a piece starts at byte i */
};

struct word_access {
    uint64_t value;
    uint32_t lives[WORD_BYTES];
    uint8_t bytes;
};

/* All-zero is empty. */
struct trace_words {
    struct number_table state_of_key;
    VECTOR(struct word_state) states;
    VECTOR(uint64_t) first_values;       /* by life: the word as it was then */
    VECTOR(struct word_access) accesses; /* an operation has an index here as its value */
};

/* When a commit was called and when it returned, in tickets. */
struct commit_span {
    uint64_t called;
    uint64_t returned;
    bool succeeded;
};

static inline uint32_t symbol_of_label(struct history *history, struct label label)
{
    return symbol_of(history->symbols, label.text, strlen(label.text));
}

bool trace_words_has(struct trace_words *words, uint32_t key);
/* For an access that was called after the ticket `since`. Gives the value for its operation. */
uint32_t trace_words_add(struct trace_words *words, uint32_t key, const struct event *event,
                         uint64_t since);
/* Each takes all the operations of a transaction. */
void trace_words_commit_called(struct trace_words *words, const struct op *ops, uint32_t count);
void trace_words_commit_ended(struct trace_words *words, const struct op *ops, uint32_t count,
                              struct commit_span span);
/* Replaces each operation on a word by those on its pieces, and frees all else. */
void trace_words_finish(struct trace_words *words, struct history *history);

#endif
