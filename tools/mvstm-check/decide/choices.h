/*
 * The open choices, each with a current value, and the clauses learnt about them.
 *
 * A choice is made by guesswork and stays out of the SAT solver until a clause mentions it. From
 * then on only the solver changes it. So the solver sees just the contested part of a history.
 */
#ifndef CHECK_TOOL_CHOICES_H
#define CHECK_TOOL_CHOICES_H

#include "../base/budget.h"
#include "../base/status.h"
#include "../base/vector.h"

/* Twice a choice's index, plus 1 for its negation. */
typedef uint32_t literal;

/* Choice 0 is always true. */
enum {
    ALWAYS = 0,
    NEVER = 1
};

struct choice {
    bool value;
    bool is_forced;      /* the clauses leave it no other value */
    int in_solver;       /* the solver's literal for "true", or 0 */
    uint64_t changed_at; /* by choices.clock */
};

struct choices {
    VECTOR(struct choice) all;
    id_vector contested;
    uint64_t clock;     /* ticks when values change */
    bool needs_solving; /* the current values break a clause */
    struct CCaDiCaL *solver;
    struct budget budget;
};

static inline literal negation(literal lit)
{
    return lit ^ 1U;
}

static inline struct choice *choice_of(const struct choices *choices, literal lit)
{
    return &choices->all.at[lit / 2];
}

static inline bool holds(const struct choices *choices, literal lit)
{
    return choice_of(choices, lit)->value != lit % 2;
}

void choices_init(struct choices *choices, struct budget budget);
void choices_free(struct choices *choices);

literal choices_add(struct choices *choices, bool value);
/* Makes the literal hold, unless its choice is the solver's. Returns whether it now holds. */
bool choices_prefer(struct choices *choices, literal lit);
void choices_require_any(struct choices *choices, const literal *lits, uint32_t count);

/* Finds values that meet all clauses and assumptions: valid if there are some. */
enum status choices_solve(struct choices *choices, const id_vector *assumptions);
/* After a violation, and before any other call: whether it rested on this assumption. */
bool choices_blame(const struct choices *choices, literal assumption);

#endif
