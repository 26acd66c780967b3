/* What the readers of text are asked for, and what they give back. */
#ifndef CHECK_TOOL_READING_H
#define CHECK_TOOL_READING_H

#include "../base/budget.h"
#include "../history.h"
#include "refusal.h"

/* Things that a file may do, but that its verdict rests on. Each has words in reading.c. */
enum doubt {
    DOUBT_CONTRADICTION,
    DOUBT_NO_OPERATIONS,
    DOUBT_SKIPPED_VALUE,
    DOUBT_EXTRA_ITEMS,
    DOUBT_TIMES,
    DOUBT_COUNT
};

struct remarks {
    uint32_t skipped; /* events that belong to no transaction */
    struct {
        uint32_t count;
        uint32_t first_line;
    } doubts[DOUBT_COUNT];
};

struct reading {
    struct history *history;
    enum order order; /* a file that does not tell this order is refused */
    struct budget budget;
    struct refusal *refusal;
    struct remarks remarks;
};

void remark_on(struct remarks *remarks, enum doubt doubt, uint32_t line);

/* Words the doubt as a warning, if the file gave cause for it. */
bool warning_of(const struct remarks *remarks, enum doubt doubt, struct refusal *warning);

#endif
