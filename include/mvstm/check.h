/*
 * Checking mode: its verdict, its reports, names for them, and a profile of conflicts. Include
 * <mvstm.h>.
 *
 * Without MVSTM_CHECK these calls compile to nothing, so the same source builds both ways.
 */
#ifndef MVSTM_CHECK_H
#define MVSTM_CHECK_H

#include "base.h"

/* Verdicts. */
enum {
    MVSTM_CHECK_OFF = 0,       /* this is not a checked build */
    MVSTM_CHECK_VALID = 1,     /* every event was checked, with no violation */
    MVSTM_CHECK_VIOLATED = 2,  /* there was a violation */
    MVSTM_CHECK_INCOMPLETE = 3 /* no violation was found, but some events were not checked */
};

/* Totals for the process. */
typedef struct mvstm_check_counts {
    uint64_t events;       /* events that reached the checker */
    uint64_t commits;      /* transactions that committed, read-only ones included */
    uint64_t conflicts;    /* commits that returned MVSTM_CONFLICT */
    uint64_t aborts;       /* transactions that ended in any other way */
    uint64_t violations;   /* repeats included, though each is reported once */
    uint64_t write_skews;  /* commits that closed a dependency cycle */
    uint64_t misuses;      /* misused calls, and transactions left open at thread exit */
    uint64_t dropped;      /* events that were lost, or could not be judged */
    uint64_t unsearched;   /* commits too long to be searched in full for write skew */
    uint64_t vars;         /* vars that the checker follows now */
    uint64_t old_versions; /* old values that it keeps for open transactions */
    uint64_t hazards;      /* warnings other than of write skew and misuse, repeats included */
    uint64_t mvstm__reserved[12];
} mvstm_check_counts;

/* One report. It and its strings last until the handler returns. Fields may be added at the end. */
typedef struct mvstm_check_report {
    int is_violation;      /* 0 for a warning */
    const char *predicate; /* "NoConf", "write skew", and so on */
    const char *text;      /* what would have been printed */
    const char *graph;     /* the same, in Graphviz's language */
} mvstm_check_report;

/* Takes a report in place of stderr. */
typedef void mvstm_check_handler(const mvstm_check_report *report, void *arg);

#ifdef MVSTM_CHECK

/**
 * mvstm_check_flush - wait for the checker
 *
 * Afterwards every call that had returned before this one has been checked, reported and written
 * to the trace. Idle threads and open transactions do not hold it up. A thread that is stopped
 * inside a call can; after two seconds without progress it is waited for no longer.
 *
 * Progress: blocks.
 */
MVSTM_API void mvstm_check_flush(void);

/**
 * mvstm_check_verdict - get the verdict so far
 *
 * Flushes, then fills `counts` unless that is NULL. Warnings leave the verdict valid.
 *
 * Return: MVSTM_CHECK_VALID, MVSTM_CHECK_VIOLATED or MVSTM_CHECK_INCOMPLETE; in a release build,
 * MVSTM_CHECK_OFF with every count 0.
 *
 * Progress: blocks.
 */
MVSTM_API int mvstm_check_verdict(mvstm_check_counts *counts);

/**
 * mvstm_check_set_handler - take over the reports
 *
 * Flushes, then sends later reports to `handler`, or to stderr again if that is NULL. A report that
 * goes to a handler is not printed and leaves the exit status alone. The handler runs on the
 * checker's thread or on one that flushes, one report at a time. It may call exit(), abort() and
 * mvstm_check_verdict(), and no other function of mvstm.
 *
 * Progress: blocks.
 */
MVSTM_API void mvstm_check_set_handler(mvstm_check_handler *handler, void *arg);

/**
 * mvstm_check_name - name a var in reports and traces
 *
 * The name is copied. It stays with the address until that is named again, or the block from
 * mvstm_alloc() that holds it is reused. NULL removes it.
 *
 * Progress: may block.
 */
MVSTM_API void mvstm_check_name(const mvstm_var *var, const char *name);

/**
 * mvstm_check_name_array - name an array of vars
 *
 * As mvstm_check_name(), for `count` vars that are shown as name[0], name[1] and so on.
 *
 * Progress: may block.
 */
MVSTM_API void mvstm_check_name_array(const mvstm_var *vars, size_t count, const char *name);

/**
 * mvstm_check_name_memory - name plain memory
 *
 * As mvstm_check_name(), for `size` bytes that are shown as name, name+8 and so on. It
 * replaces any name that it overlaps.
 *
 * Progress: may block.
 */
MVSTM_API void mvstm_check_name_memory(const void *memory, size_t size, const char *name);

/**
 * mvstm_check_name_container - name a hash map, an ordered map or a queue
 *
 * Reports then say which container a key or a range belongs to. The name is copied, and lasts as
 * long as the container. NULL removes it.
 *
 * Progress: may block.
 */
MVSTM_API void mvstm_check_name_container(const void *container, const char *name);

/**
 * mvstm_check_profile - print the commonest conflicts
 *
 * Flushes, then writes up to `most` of them to the file descriptor. Each has the var or key, the
 * lines of the loser and of the winner, a count, and the calls that were thrown away.
 *
 * Progress: blocks.
 */
MVSTM_API void mvstm_check_profile(int fd, size_t most);

/* For the helpers that make integer keys: these 8 bytes are one, big-endian, and if `is_signed`
 * with the top bit inverted. */
MVSTM_API void mvstm__check_integer_key(const void *key, int is_signed);

#else

static inline void mvstm_check_flush(void)
{
}

static inline int mvstm_check_verdict(mvstm_check_counts *counts)
{
    if (counts)
        __builtin_memset(counts, 0, sizeof *counts);
    return MVSTM_CHECK_OFF;
}

static inline void mvstm_check_set_handler(mvstm_check_handler *handler, void *arg)
{
    (void)handler;
    (void)arg;
}

static inline void mvstm_check_name(const mvstm_var *var, const char *name)
{
    (void)var;
    (void)name;
}

static inline void mvstm_check_name_array(const mvstm_var *vars, size_t count, const char *name)
{
    (void)vars;
    (void)count;
    (void)name;
}

static inline void mvstm_check_name_memory(const void *memory, size_t size, const char *name)
{
    (void)memory;
    (void)size;
    (void)name;
}

static inline void mvstm_check_name_container(const void *container, const char *name)
{
    (void)container;
    (void)name;
}

static inline void mvstm_check_profile(int fd, size_t most)
{
    (void)fd;
    (void)most;
}

static inline void mvstm__check_integer_key(const void *key, int is_signed)
{
    (void)key;
    (void)is_signed;
}

#endif

#endif
