/*
 * The inside of the checker, and how its files divide the work:
 *
 *   checker.c      puts the events in an order in which they can be judged
 *   calls.c        calls and connections: CoherenceTrace, ValidSeq, CoherenceTrans
 *   accesses.c     what each transaction did to each var: ValidTrans, and nesting
 *   reads.c        external reads: Preread, Complete
 *   commits.c      beginnings and ends: CoherenceExec, NoConf, Serializable
 *   memory.c       which var an address holds, and the life of blocks
 *   explain.c      the words that their reports share
 */
#ifndef MVSTM_CHECK_STATE_H
#define MVSTM_CHECK_STATE_H

#include <mvstm/base.h>

#include "check/cycles.h"
#include "check/store.h"

enum effect_kind {
    EFFECT_NONE,
    EFFECT_ADD,
    EFFECT_WRITE
};

/* The part of an access that the failure of a nested body undoes. */
struct effect {
    uint64_t value; /* the latest write, or the sum of the adds */
    uint32_t site;
    uint32_t ensure_site;
    enum effect_kind kind;
    bool ensured;
    bool structural;
};

/* All that one transaction did to one var. */
struct access {
    struct var *var;
    struct effect effect;
    uint64_t read_state; /* of the version that the first external read gave */
    uint64_t read_value;
    uint32_t read_site;
    bool read_externally;
    bool read_by_user; /* externally, and not as a container's own */
    bool read_own_write;
};

struct transaction {
    enum isolation level;
    uint64_t snapshot;
    uint64_t held_snapshot; /* at read committed, while `holding` */
    bool holding;
    bool ending;    /* its commit or abort has been called, so the engine may have let go of it */
    int8_t failure; /* the first failed call that the commit must remember */
    uint32_t failure_site;
    uint32_t begin_site;
    size_t writes; /* accesses with a write or an add */
    size_t ensures;
    struct array accesses; /* of struct access */
    struct table places;   /* var -> its place in `accesses` + 1, for the first `places.count` */
    struct array journal;  /* how to undo the effects of the nested bodies */
    struct array nesting;  /* where each of them starts */
    struct array blocks;   /* of struct block_change */
    /* At the call of commit: an ensured var that had been written already. */
    const struct access *broken_ensure;
};

struct connection {
    uint32_t handle;
    bool open;
    bool bracketed;
    bool adrift; /* some of its events were lost; it is passed over until its next begin */
    bool in_transaction;
    bool beginning;
    bool awaits_point;
    bool awaits_post;
    uint32_t tag;     /* of its latest call */
    uint64_t floor;   /* the clock at that call's pre event */
    uint64_t applied; /* the checker's `applied` at its previous point */
    struct event call;
    struct transaction transaction;
};

struct checker {
    uint64_t clock;   /* the newest state */
    uint64_t applied; /* the newest commit whose point has passed in ticket order */
    uint64_t next_ticket;
    size_t active;     /* connections that are beginning, or in a transaction */
    size_t committing; /* connections between the pre event and the point of a commit */
    bool partial;      /* the start of the run, or some part of it, was not seen */
    bool clock_unknown;
    uint64_t base; /* when partial: the first state that is known */
    bool out_of_memory;
    struct store store;
    void *blocks; /* a tree of search.h, by address */
    uint64_t block_identities;
    struct cycles cycles;
    struct array backlog; /* of struct event: those that wait for the point of an earlier commit */
    size_t backlog_start;
    size_t backlog_searched;
    size_t commits_in_backlog;
    struct checker_counts counts;
    struct reporter reporter;
    uint32_t handle_limit; /* no connection is at or above it */
    struct connection *connections[MVSTM_MAX_HANDLES + 1];
};

static inline struct access *accesses_of(const struct transaction *transaction)
{
    return transaction->accesses.items;
}

static inline bool reads_one_snapshot(const struct transaction *transaction)
{
    return transaction->level >= ISOLATION_SNAPSHOT;
}

static inline bool awaits_point_of(const struct connection *connection, enum event_kind kind)
{
    return connection->awaits_point && connection->call.kind == kind;
}

/* calls.c */
void check_call(struct checker *checker, const struct event *event);
void check_handle_note(struct checker *checker, const struct event *event);
/* Drops the connection's call and transaction unjudged. */
void connection_reset(struct checker *checker, struct connection *connection);

/* accesses.c */
void check_access(struct checker *checker, struct connection *connection,
                  const struct event *event);
void check_nesting(struct checker *checker, struct connection *connection,
                   const struct event *event);
/* NULL if the transaction has not touched the var. */
struct access *find_access(struct transaction *transaction, const struct var *var);
void transaction_clear(struct transaction *transaction);
void transaction_free(struct transaction *transaction);

/* reads.c. `value` is what the read gave, less the transaction's own adds. */
void check_external_read(struct checker *checker, const struct connection *connection,
                         const struct event *event, struct access *access, uint64_t value);
void fresh_snapshot(struct checker *checker, const struct connection *connection,
                    const struct event *event);

/* commits.c */
void check_begin(struct checker *checker, struct connection *connection, const struct event *event);
void note_commit_called(struct connection *connection);
void check_end(struct checker *checker, struct connection *connection, const struct event *event);

/* memory.c */
/* The var that an access names. NULL for lack of memory. */
struct var *resolve_var(struct checker *checker, const struct connection *connection,
                        const struct event *event);
void check_memory_note(struct checker *checker, const struct event *event);
void check_block_call(struct checker *checker, struct connection *connection,
                      const struct event *event);
/* Settles the transaction's allocs and frees from the `first` on. `event` ends or undoes them. */
void settle_blocks(struct checker *checker, struct transaction *transaction, size_t first,
                   const struct event *event);
bool var_is_younger_than(const struct var *var, uint64_t state);
void forget_memory(struct checker *checker);

/* explain.c */
/* Starts a report whose repeats are those at the same site. */
bool accuse(struct report *report, struct checker *checker, enum predicate predicate,
            uint32_t site);
/* A whole report on one event. */
void accuse_event(struct checker *checker, enum predicate predicate, const struct event *event,
                  const char *headline);
struct label name_of(const struct checker *checker, uint64_t key);
void explain_transaction(struct report *report, const struct connection *connection);
void explain_event(struct report *report, const struct event *event);
/* A party for the commit that made the version. False, with a note, if no known commit did. */
bool explain_version(struct report *report, const struct var *var,
                     const struct key_version *version);

#endif
