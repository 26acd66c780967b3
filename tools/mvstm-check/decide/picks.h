/*
 * Which offer a demand takes, where values repeat.
 *
 * Thousands may be on offer, so a demand gets choices for the nearest few, and one more that stands
 * for all the rest. The solver is told to assume that the rest is not needed. A refutation that
 * rests on that assumption proves nothing, and widens the demand's range instead.
 */
#ifndef CHECK_TOOL_PICKS_H
#define CHECK_TOOL_PICKS_H

#include "states.h"

struct pick {
    uint32_t version;
    literal taken;
    uint32_t next; /* of the same demand */
};

struct shortlist {
    uint32_t first_pick; /* or NONE */
    uint32_t size;
    literal binds; /* the demand has to be met */
    literal rest;  /* NEVER once every offer is listed */
};

struct picks {
    const struct states *states;
    struct choices *choices;
    struct shortlist *shortlists; /* by demand */
    VECTOR(struct pick) all;
    struct pair_table listed; /* (demand, offer) */
    id_vector narrowed;       /* demands that have had a rest */
};

void picks_init(struct picks *picks, const struct states *states, struct choices *choices);
void picks_free(struct picks *picks);

bool picks_binds(const struct picks *picks, uint32_t demand);
/* The offer that the demand takes now, or NULL. */
const struct pick *picks_current(const struct picks *picks, uint32_t demand);
/* The same, but makes the shortlist if there is none. After NULL, the choices need solving. */
const struct pick *picks_choose(struct picks *picks, uint32_t demand);

/* As choices_solve(), widening shortlists for as long as they are to blame. */
enum status picks_solve(struct picks *picks);

#endif
