/* The wording that the text, the JSON and the picture share. All of it is printable UTF-8. */
#ifndef CHECK_TOOL_WORDS_H
#define CHECK_TOOL_WORDS_H

#include "../decide/decide.h"
#include "check/labels.h"

/* A person is shown no more of a counterexample than this. */
enum {
    MAX_SHOWN_TXNS = 24
};

struct phrase {
    char text[4 * LABEL_SIZE];
};

extern const char *const status_names[];
extern const char *const outcome_names[OUTCOME_COUNT];
extern const char *const op_names[];
extern const char *const dependency_names[];

struct label name_of_symbol(const struct history *history, uint32_t symbol);
struct label name_of_key(const struct history *history, uint32_t key);
struct label name_of_value(const struct history *history, uint32_t value);

/* "G-single", or as Elle extends such names, "G-single-realtime". Needs a phenomenon. */
struct phrase name_by_adya(const struct counterexample *example);
/* "T7 (session 2, committed)" */
struct phrase describe_txn(const struct history *history, uint32_t id);
/* "line 12: read key x = 3", as the input has it: a part leaves elements out of lists. */
struct phrase describe_op(const struct history *part, uint32_t index);
/* "T7 read key x from before T8 wrote it" */
struct phrase describe_dependency(const struct counterexample *example, const struct edge *edge);

#endif
