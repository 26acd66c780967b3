/*
 * Finds dependency cycles among committed transactions: write skew, its longer forms, and the
 * read-only anomaly.
 *
 * Write-write and write-read edges follow the order of commits. Only a stale read, of a version
 * that was overwritten before the reader committed, makes an edge against that order. So the last
 * transaction of a cycle to commit has a stale read, and only such a commit starts a search.
 *
 * No edge is stored. The search sweeps a log of recent accesses in commit order, marking for each
 * var the earliest read, write and add that it has reached. It sweeps again from further back when
 * it reaches another stale read.
 *
 * A key of a container and its size count as vars. A range has no one mark: the ranges and the
 * changes of keys that were reached are on two lists, and each is held against the other kind.
 *
 * A full log loses its older half, but for the commits that an open transaction has missed. So a
 * long transaction is not hidden by the unrelated commits that pass while it runs.
 */
#ifndef MVSTM_CHECK_CYCLES_H
#define MVSTM_CHECK_CYCLES_H

#include "check/report.h"

enum dependency_kind {
    DEPENDENCY_READ,
    DEPENDENCY_WRITE,
    DEPENDENCY_ADD, /* commutes with other adds, so does not depend on them */
    DEPENDENCY_KINDS
};

struct logged_access {
    uint64_t identity;
    uint64_t key;
    uint64_t state; /* of the version that was read or made */
    uint64_t value;
    struct key_use
        *use; /* NULL for a var; the log owns it, and `key` and `value` are then unused */
    uint32_t site;
    uint32_t next;   /* on the list of those that were reached */
    uint32_t commit; /* its place in the log; set by cycles_log_access() */
    uint8_t kind;    /* an enum dependency_kind */
    uint8_t bytes;
    bool stale;
    bool plain;
};

struct logged_commit {
    uint64_t clock; /* once it had committed */
    uint64_t snapshot;
    uint32_t handle;
    enum isolation level;
    bool wrote;
    bool missed; /* it overwrote a var that an open transaction had accessed */
    /* The rest belongs to the log. */
    bool stale;
    uint32_t count;
    uint64_t first;
    uint64_t search; /* the last one that reached it, by the edge from `cause` to `effect` */
    uint32_t cause;
    uint32_t effect;
};

/* Two rings, with positions that only grow. All-zero but for `window` is empty. */
struct cycles {
    size_t window; /* the capacity of each ring, a power of two */
    struct logged_access *accesses;
    struct logged_commit *commits;
    struct mark *marks;
    uint64_t access_end;
    uint64_t commit_start;
    uint64_t commit_end;
    uint64_t evicted_clock; /* of the last commit that the window lost */
    uint64_t stale_clock;   /* of the last commit that wrote, and had a stale read */
    uint64_t searches;
    uint64_t steps; /* of the search in progress */
    uint32_t reached_ranges;
    uint32_t reached_changes;
    uint64_t unsearched;
};

/* Starts the entry of a commit of up to `accesses`, which is less than the window. `oldest` is the
 * oldest snapshot that is open. False for lack of memory. */
bool cycles_log_commit(struct cycles *cycles, const struct logged_commit *commit, size_t accesses,
                       uint64_t oldest);
void cycles_log_access(struct cycles *cycles, const struct logged_access *access);
/* Reports a cycle through the commit that was logged last, if there is one. */
void cycles_search(struct cycles *cycles, struct reporter *reporter);
/* With no transaction open, nothing can get an edge into what is logged. */
void cycles_clear(struct cycles *cycles);
void cycles_free(struct cycles *cycles);

/* For cycles_search(): the edges are in `cause` and `effect`, from `last` back round to it. */
void report_cycle(const struct cycles *cycles, const struct logged_commit *last,
                  struct reporter *reporter);

#endif
