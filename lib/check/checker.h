/*
 * The checker: takes the events of a run in ticket order, and says whether each transaction met
 * its level. It is an ordinary object, with no thread and no global, and it sees events only.
 *
 * The engine's clock values are a claimed witness: commit N leads to state N, and a transaction
 * reads the state that its snapshot names. The checker builds every state itself from the writes,
 * and holds each claim against those states and against the order of the tickets.
 */
#ifndef MVSTM_CHECK_CHECKER_H
#define MVSTM_CHECK_CHECKER_H

#include "check/event.h"
#include "check/profile.h"

enum predicate {
    /* The model's. */
    PREDICATE_COHERENCE_TRACE,
    PREDICATE_VALID_SEQ,
    PREDICATE_COHERENCE_TRANS,
    PREDICATE_VALID_TRANS,
    PREDICATE_COHERENCE_EXEC,
    PREDICATE_PREREAD,
    PREDICATE_COMPLETE,
    PREDICATE_NO_CONF,
    PREDICATE_SERIALIZABLE,
    /* What mvstm promises beyond it. */
    PREDICATE_FRESH_SNAPSHOT,
    PREDICATE_JUSTIFIED_ABORT,
    PREDICATE_ENSURED,
    PREDICATE_FAILURE_REMEMBERED,
    PREDICATE_SAFE_RECLAMATION,
    /* Bugs in the program. */
    PREDICATE_OUTSIDE_STORE,
    PREDICATE_USE_AFTER_FREE,
    /* From here on a finding is a warning. */
    PREDICATE_WRITE_SKEW,
    PREDICATE_MISUSE,
    PREDICATE_LEFT_OPEN,
    /* And from here on a hazard. */
    PREDICATE_LOST_UPDATE,
    PREDICATE_COPIED_VAR,
    PREDICATE_RESET_VAR,
    PREDICATE_PLAIN_STORE,
    PREDICATE_DEAD_FRAME,
    PREDICATE_DOUBLE_FREE,
    PREDICATE_STALE_POINTER,
    PREDICATE_OTHER_FIBER,
    PREDICATE_WRONG_HANDLE,
    PREDICATE_COUNT
};

/* The strings last until the handler returns. */
struct finding {
    enum predicate predicate;
    const char *text;  /* the whole report: several lines, the last one ended */
    const char *graph; /* the same, in Graphviz's language */
};

typedef void finding_handler(const struct finding *finding, void *arg);

struct checker_options {
    finding_handler *handler; /* called once for each predicate and set of sites; may be NULL */
    void *arg;
    size_t window; /* how many accesses the search for cycles looks back over; 0 for the default */
    /* For a trace of version 1. That engine dropped the ensures of an undone body, and made an add
     * a write when it was read, at every level. */
    bool first_version;
};

struct checker_counts {
    uint64_t events;
    uint64_t commits;
    uint64_t conflicts;
    uint64_t aborts;
    uint64_t violations; /* these four count repeats too */
    uint64_t write_skews;
    uint64_t misuses;
    uint64_t hazards;
    uint64_t dropped;    /* events that were lost, or could not be judged */
    uint64_t unsearched; /* commits whose search for a cycle outran the window */
    uint64_t vars;       /* what the checker holds now */
    uint64_t old_versions;
};

enum checker_verdict {
    CHECKER_VALID,
    CHECKER_VIOLATED,
    CHECKER_INCOMPLETE /* no violation, but events were lost or wait for one, or memory ran out */
};

struct checker;

/* NULL for lack of memory. */
struct checker *checker_new(const struct checker_options *options);
void checker_feed(struct checker *checker, const struct event *events, size_t count);
/* The ticket of the first event that waits for a commit in progress; UINT64_MAX if none does. */
uint64_t checker_judged_until(const struct checker *checker);
/* No event follows. Transactions may be open, and calls unfinished. */
void checker_finish(struct checker *checker);
/* Of the events so far. `counts` may be NULL. */
enum checker_verdict checker_verdict(const struct checker *checker, struct checker_counts *counts);
/* The conflicts so far. It lasts as long as the checker. */
struct profile *checker_profile(struct checker *checker);
/* It has then stopped checking. */
bool checker_ran_out_of_memory(const struct checker *checker);
void checker_free(struct checker *checker);

/* "NoConf", "write skew", and so on. */
const char *predicate_name(enum predicate predicate);

static inline bool predicate_is_warning(enum predicate predicate)
{
    return predicate >= PREDICATE_WRITE_SKEW;
}

static inline bool predicate_is_hazard(enum predicate predicate)
{
    return predicate >= PREDICATE_LOST_UPDATE;
}

#endif
