/*
 * The commit tests as a problem of ordering, in terms of versions and the reads that demand them.
 *
 * Each transaction takes its snapshot at one point and commits at another. An order of all those
 * points is an execution that passes if
 *
 *   Complete  at a transaction's start, the newest version of each key is one that it demands;
 *   NoConf    no other version of a key that it writes is committed between its two points.
 *
 * At the other levels the two points coincide. A weak demand, which is Preread, accepts any
 * version that was committed earlier.
 *
 * A list is a register in disguise. Every read is a prefix of the longest one, so a demand is for a
 * length. A writer whose appends fit at some place offers the length after them, provided that it
 * in turn finds the length before them.
 *
 * A transaction of unknown outcome has no reads and precedes nothing, so it can always commit last.
 * It therefore counts as committed if someone may have read from it, and is otherwise left out.
 */
#ifndef CHECK_TOOL_PROBLEM_H
#define CHECK_TOOL_PROBLEM_H

#include "../history.h"

/* Version k is the initial one of key k. The others follow in the order of their transactions. */
struct version {
    uint32_t txn; /* or NONE */
    uint32_t key;
    uint32_t value; /* NONE for a list */
    /* A run is a chain of versions, each of whose writers is known to have read the one before.
     * Nothing can come between them, so runs are ordered as wholes. Set by graph_add_runs(): */
    uint32_t next; /* in its run, or NONE */
    uint32_t head;
    uint32_t tail;
    uint32_t exit; /* a node that follows the starts of its other known readers, or NONE */
};

struct offer {
    uint32_t version;
    uint32_t condition; /* a demand that taking this offer brings with it, or NONE */
};

struct demand {
    uint32_t txn;
    uint32_t key;
    uint32_t wanted; /* a value, or from values.count on a length of some list */
    uint32_t source; /* the version, if the demand is binding and only one is on offer */
    bool is_weak;
    bool is_binding; /* otherwise it holds only as the condition of an offer */
};

struct problem {
    const struct history *history;
    bool *included; /* by transaction */
    VECTOR(struct version) versions;
    VECTOR(struct offer) offers;
    VECTOR(struct demand) demands;
    uint32_t *first_version; /* by transaction, with one more at the end */
    struct groups versions_by_key;
    struct groups offers_by_wanted;
    struct groups demands_by_txn;
    uint32_t unmet; /* a binding demand with nothing on offer, or NONE */
};

/* The history has no fault. */
void problem_init(struct problem *problem, const struct history *history);
void problem_free(struct problem *problem);

/* The version of that key by that transaction, or NONE. */
uint32_t problem_version_of(const struct problem *problem, uint32_t txn, uint32_t key);

#endif
