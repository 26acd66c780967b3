/*
 * The inside of the checker. Each file calls only those below it:
 *
 *   checker.c      puts the events in an order in which they can be judged
 *   calls.c        calls and connections: CoherenceTrace, ValidSeq, CoherenceTrans
 *   commits.c      ends: CoherenceExec, NoConf, Serializable
 *   dependencies.c what a commit gives to the search for write skew
 *   accesses.c     accesses and nesting: ValidTrans
 *   reads.c        external reads: Preread, Complete
 *   vars.c         which var an address holds, and stores from outside
 *   blocks.c       the life of blocks: use after free, early reuse
 *   snapshots.c    beginnings, and which old versions are kept
 *   transaction.c  what an open transaction has done to each var
 *   explain.c      the words that their reports share
 */
#ifndef MVSTM_CHECK_STATE_H
#define MVSTM_CHECK_STATE_H

#include <mvstm/base.h>

#include "check/cycles.h"
#include "check/store.h"

#define NO_STATE UINT64_MAX

struct block {
    uint64_t start;
    uint64_t end;
    uint64_t identity;
    uint64_t birth;        /* the first state that can reach it; NO_STATE while it is private */
    uint64_t needed_until; /* once it is freed: a snapshot before this state may reach it */
    uint64_t death;        /* and one of this state or later must not; NO_STATE while it lives */
    uint32_t free_site;
    uint32_t free_handle;
    bool announced; /* the library's own memory, which no transaction allocated */
    LIST_HEAD(, var) vars;
};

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
    uint32_t tag;             /* of its latest call */
    uint64_t floor;           /* the clock at that call's pre event */
    uint64_t applied;         /* the checker's `applied` at its previous point */
    uint64_t found_in_search; /* the last search of the backlog that met its commit's point */
    struct event call;
    struct transaction transaction;
    TAILQ_ENTRY(connection) by_snapshot;
};

struct checker {
    uint64_t clock;   /* the newest state */
    uint64_t applied; /* the newest commit whose point has passed in ticket order */
    uint64_t next_ticket;
    size_t active;     /* connections that are beginning, or in a transaction */
    size_t committing; /* connections between the pre event and the point of a commit */
    size_t steady;     /* of the active ones, those that read one snapshot; oldest first in: */
    TAILQ_HEAD(connection_queue, connection) snapshots;
    bool partial; /* the start of the run, or some part of it, was not seen */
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
    uint64_t searches; /* of the backlog, not counting the one in progress */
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

/* accesses.c */
void check_access(struct checker *checker, struct connection *connection,
                  const struct event *event);
void check_nesting(struct checker *checker, struct connection *connection,
                   const struct event *event);

/* transaction.c */
/* NULL if the transaction has not touched the var. */
struct access *find_access(struct transaction *transaction, const struct var *var);
/* NULL for lack of memory. */
struct access *obtain_access(struct transaction *transaction, struct var *var);
/* Call it before the access's effect changes. False for lack of memory. */
bool journal_effect(struct transaction *transaction, const struct access *access);
void undo_effects(struct transaction *transaction, size_t journal_count);
void transaction_clear(struct transaction *transaction, struct store *store);
void transaction_free(struct transaction *transaction, struct store *store);

/* reads.c. `value` is what the read gave, less the transaction's own adds. */
void check_external_read(struct checker *checker, const struct connection *connection,
                         const struct event *event, struct access *access, uint64_t value);

/* snapshots.c */
void fresh_snapshot(struct checker *checker, const struct connection *connection,
                    const struct event *event);
void end_wait_for_point(struct checker *checker, struct connection *connection);
/* Drops the connection's call and transaction unjudged. */
void connection_reset(struct checker *checker, struct connection *connection);
void check_begin(struct checker *checker, struct connection *connection, const struct event *event);
/* Lets go of the open transaction. */
void close_transaction(struct checker *checker, struct connection *connection);
/* No transaction but `self` can read a version that was made in this state or later. */
uint64_t first_unread_state(const struct checker *checker, const struct connection *self);
void prune_versions(struct checker *checker);

/* dependencies.c */
void look_for_write_skew(struct checker *checker, const struct connection *connection);

/* commits.c */
void note_commit_called(struct connection *connection);
void check_end(struct checker *checker, struct connection *connection, const struct event *event);

/* vars.c */
/* The var that an access names. NULL for lack of memory. */
struct var *resolve_var(struct checker *checker, struct connection *connection,
                        const struct event *event);
void check_var_init(struct checker *checker, const struct event *event);

/* blocks.c */
/* A block that overlaps the range, or NULL. */
struct block *find_block(const struct checker *checker, uint64_t start, uint64_t end);
void report_use_after_free(struct checker *checker, const struct connection *connection,
                           const struct event *event, const struct block *block);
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
