/* The only use of CaDiCaL. */
#include "choices.h"

#include <ccadical.h>
#include <stdlib.h>

enum {
    SATISFIABLE = 10,
    UNSATISFIABLE = 20
};

/* std::set_new_handler(), by its name in the C++ ABI. */
typedef void new_handler(void);
new_handler *set_new_handler(new_handler *handler) __asm__("_ZSt15set_new_handlerPFvvE");

void choices_init(struct choices *choices, struct budget budget)
{
    *choices = (struct choices){.budget = budget};
    PUSH(choices->all, (struct choice){.value = true, .is_forced = true});
}

void choices_free(struct choices *choices)
{
    if (choices->solver)
        ccadical_release(choices->solver);
    free(choices->all.at);
    free(choices->contested.at);
}

literal choices_add(struct choices *choices, bool value)
{
    PUSH(choices->all, (struct choice){.value = value});
    return (choices->all.count - 1) * 2;
}

bool choices_prefer(struct choices *choices, literal lit)
{
    struct choice *choice = choice_of(choices, lit);
    if (!holds(choices, lit) && !choice->in_solver && !choice->is_forced) {
        choice->value = !choice->value;
        choice->changed_at = ++choices->clock;
    }
    return holds(choices, lit);
}

static int should_stop(void *choices)
{
    return budget_spent(((struct choices *)choices)->budget);
}

/* Each value that changes undoes work, so the solver is to keep to its saved phases. It is called
 * often and on growing clauses, which makes simplifying them, and timing itself, a loss. */
static void start_solver(struct choices *choices)
{
    static const char *const switched_off[] = {"lucky",     "rephase",      "walk",
                                               "stabilize", "inprocessing", "profile"};
    /* Otherwise its lack of memory is an exception that nothing catches. */
    set_new_handler(out_of_memory);
    choices->solver = ccadical_init();
    ccadical_set_option(choices->solver, "quiet", 1);
    for (size_t i = 0; i < sizeof switched_off / sizeof *switched_off; i++)
        ccadical_set_option(choices->solver, switched_off[i], 0);
    ccadical_set_terminate(choices->solver, choices, should_stop);
}

/* The solver tries a new variable as true first, so true is made to mean the current value. */
static int solver_literal(struct choices *choices, literal lit)
{
    struct choice *choice = choice_of(choices, lit);
    if (!choice->in_solver) {
        PUSH(choices->contested, lit);
        int variable = (int)choices->contested.count;
        choice->in_solver = choice->value ? variable : -variable;
    }
    return lit % 2 ? -choice->in_solver : choice->in_solver;
}

void choices_require_any(struct choices *choices, const literal *lits, uint32_t count)
{
    if (!choices->solver)
        start_solver(choices);
    bool is_met = false;
    uint32_t open_count = 0;
    literal open = NEVER;
    for (uint32_t i = 0; i < count; i++)
        if (choice_of(choices, lits[i])->is_forced && holds(choices, lits[i]))
            return;
    for (uint32_t i = 0; i < count; i++) {
        if (choice_of(choices, lits[i])->is_forced)
            continue;
        is_met |= holds(choices, lits[i]);
        open = lits[i];
        open_count++;
        ccadical_add(choices->solver, solver_literal(choices, lits[i]));
    }
    ccadical_add(choices->solver, 0);
    choices->needs_solving |= !is_met;
    if (is_met && open_count == 1)
        choice_of(choices, open)->is_forced = true;
}

static void adopt_model(struct choices *choices)
{
    choices->clock++;
    for (uint32_t i = 0; i < choices->contested.count; i++) {
        struct choice *choice = choice_of(choices, choices->contested.at[i]);
        if (choice->is_forced)
            continue;
        int variable = abs(choice->in_solver);
        bool value = (ccadical_val(choices->solver, variable) > 0) == (choice->in_solver > 0);
        if (value != choice->value)
            choice->changed_at = choices->clock;
        choice->value = value;
        choice->is_forced = ccadical_fixed(choices->solver, variable) != 0;
    }
    choices->needs_solving = false;
}

enum status choices_solve(struct choices *choices, const id_vector *assumptions)
{
    for (uint32_t i = 0; i < assumptions->count; i++)
        ccadical_assume(choices->solver, solver_literal(choices, assumptions->at[i]));
    int result = ccadical_solve(choices->solver);
    if (result != SATISFIABLE)
        return result == UNSATISFIABLE ? STATUS_VIOLATION : STATUS_UNDECIDED;
    adopt_model(choices);
    return STATUS_VALID;
}

bool choices_blame(const struct choices *choices, literal assumption)
{
    int in_solver = choice_of(choices, assumption)->in_solver;
    return ccadical_failed(choices->solver, assumption % 2 ? -in_solver : in_solver);
}
