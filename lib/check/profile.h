/*
 * The contention profile: how often each pair of lines has fought over each var or key.
 *
 * Its memory is bounded. When it is full, the rows with the lower half of the counts are dropped,
 * so a row that comes back later is counted from there on. The totals are exact.
 */
#ifndef MVSTM_CHECK_PROFILE_H
#define MVSTM_CHECK_PROFILE_H

#include <stdio.h>

#include "check/array.h"
#include "check/table.h"

struct profile_row {
    uint64_t identity;
    uint64_t conflicts;
    uint64_t calls;    /* of the attempts that were thrown away */
    const char *loser; /* the line of its access */
    const char *winner;
    char place[];
};

/* All-zero is empty. */
struct profile {
    struct table by_identity;
    struct array rows; /* of struct profile_row * */
    uint64_t conflicts;
    uint64_t calls;
};

/* False for lack of memory. */
bool profile_count(struct profile *profile, const char *place, const char *loser,
                   const char *winner, uint64_t calls);
/* The rows with the most conflicts, in order. Lowers `count` to the number that there are. */
const struct profile_row *const *profile_top(struct profile *profile, size_t *count);
void profile_print(struct profile *profile, size_t most, FILE *out);
void profile_free(struct profile *profile);

#endif
