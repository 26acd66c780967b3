/*
 * The inside of the checker. Each file calls only those below it:
 *
 *   checker.c      puts the events in an order in which they can be judged
 *   calls.c        calls and connections: CoherenceTrace, ValidSeq, CoherenceTrans
 *   commits.c      ends: CoherenceExec, NoConf, Serializable
 *   hazards.c      lost updates, dead stack frames, and calls on the wrong handle
 *   conflicts.c    why a commit failed: JustifiedAbort, and the profile
 *   dependencies.c what a commit gives to the search for write skew
 *   accesses.c     accesses and nesting: ValidTrans
 *   containers.c   what a transaction did with keys, ranges and sizes
 *   reads.c        external reads: Preread, Complete
 *   words.c        what a word of plain memory holds, and stores to it from outside
 *   vars.c         which var an address holds; stores from outside, copies and resets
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

enum {
    KEY_CHANGE_SLOTS = 4096
};

enum effect_kind {
    EFFECT_NONE,
    EFFECT_ADD,
    EFFECT_WRITE
};

/* The part of an access that the failure of a nested body undoes, but for an ensure. */
struct effect {
    uint64_t value; /* the latest write, or the sum of the adds */
    uint32_t site;
    uint32_t ensure_site;
    enum effect_kind kind;
    bool ensured;
    bool structural;
    uint8_t bytes;   /* those that a write has given a value */
    bool blurred;    /* an add met a write to part of the word, so the other bytes are not known */
    bool frame_gone; /* the stack frame that it is to has returned */
};

/* All that one transaction did to one var. */
struct access {
    struct var *var;
    struct effect effect;
    uint64_t read_state; /* of the version that the first external read gave; below snapshot
                            isolation, the last */
    uint64_t read_value;
    uint32_t read_site;
    uint32_t next_use; /* how many uses of keys came before its first call */
    uint8_t read_bytes;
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
    uint32_t begin_tag;
    uint64_t era;
    bool has_dead_frames;
    size_t writes; /* accesses with a write or an add */
    size_t ensures;
    struct array accesses; /* of struct access */
    struct table places;   /* var -> its place in `accesses` + 1, for the first `places.count` */
    struct array journal;  /* how to undo the effects of the nested bodies */
    struct array nesting;  /* where each of them starts */
    struct array blocks;   /* of struct block_change */
    struct array uses;     /* of struct key_use *, which it owns; NULL for an undone change */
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
    struct key_buffer key; /* the one whose parts are arriving */
    struct key_buffer range_from;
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
    bool first_version; /* see struct checker_options */
    struct store store;
    /* Each begin starts an era, and so does each grace period that ends: a quiesce, or the wait of
     * a retire. The program may then do as it likes with what it had unlinked before. */
    uint64_t era;
    uint64_t grace_era;
    uint64_t grace_clock;
    uint64_t solitary_era; /* of the last grace period, or when all handles but one were closed */
    size_t open_handles;
    uint64_t block_identities;
    struct cycles cycles;
    struct array backlog; /* of struct event: those that wait for the point of an earlier commit */
    size_t backlog_start;
    size_t backlog_searched;
    size_t commits_in_backlog;
    uint64_t searches; /* of the backlog, not counting the one in progress */
    struct checker_counts counts;
    struct reporter reporter;
    struct profile profile;
    /* By a hash of its identity, the last commit that may have changed a part of a container. */
    uint64_t key_changes[KEY_CHANGE_SLOTS];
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

static inline bool changed_since_snapshot(const struct transaction *transaction,
                                          const struct var *var)
{
    return !key_unwritten_between(&var->versions, transaction->snapshot, UINT64_MAX);
}

/* Whether NoConf covers the access. An add is exempt until the transaction has seen the var. */
static inline bool is_exclusive_write(const struct transaction *transaction,
                                      const struct access *access)
{
    return reads_one_snapshot(transaction) &&
           (access->effect.kind == EFFECT_WRITE ||
            (access->effect.kind == EFFECT_ADD && access->read_externally));
}

static inline struct key_use **uses_of(const struct transaction *transaction)
{
    return transaction->uses.items;
}

/* Whether the engine still holds the connection's transaction. */
static inline bool is_running(const struct connection *connection)
{
    return connection && connection->in_transaction && !connection->transaction.ending;
}

static inline bool awaits_point_of(const struct connection *connection, enum event_kind kind)
{
    return connection->awaits_point && connection->call.kind == kind;
}

static inline void end_wait_for_point(struct checker *checker, struct connection *connection)
{
    if (awaits_point_of(connection, EVENT_COMMIT))
        checker->committing--;
    if (connection->beginning)
        checker->active--;
    connection->beginning = false;
    connection->awaits_point = false;
}

/* calls.c */
void check_call(struct checker *checker, const struct event *event);
void check_handle_note(struct checker *checker, const struct event *event);

/* commits.c */
void note_commit_called(struct checker *checker, struct connection *connection);
void check_end(struct checker *checker, struct connection *connection, const struct event *event);

/* hazards.c */
void look_for_lost_update(struct checker *checker, const struct connection *connection);
void note_frames_gone(struct transaction *transaction, const struct event *event);
void warn_of_dead_frames(struct checker *checker, const struct connection *connection);
/* For EVENT_OTHER_FIBER and EVENT_APART. */
void warn_of_stray_atomic(struct checker *checker, const struct connection *connection,
                          const struct event *event);

/* conflicts.c */
void check_conflict(struct checker *checker, const struct connection *connection,
                    const struct event *event);

/* dependencies.c. It takes over the transaction's uses of keys. */
void look_for_write_skew(struct checker *checker, struct connection *connection);

/* accesses.c */
void check_access(struct checker *checker, struct connection *connection,
                  const struct event *event);
void check_nesting(struct checker *checker, struct connection *connection,
                   const struct event *event);

/* containers.c */
void note_container_use(struct checker *checker, struct connection *connection,
                        const struct event *event);
/* Takes back the changes from the `first` use on. */
void undo_uses(struct transaction *transaction, size_t first);

/* reads.c. `value` is what the read gave in those bytes, less the transaction's own adds. */
void check_external_read(struct checker *checker, const struct connection *connection,
                         const struct event *event, struct access *access, uint64_t value,
                         uint8_t bytes);

/* words.c */
/* The word that a plain access names. NULL for lack of memory. */
struct var *resolve_word(struct checker *checker, const struct connection *connection,
                         const struct event *event);
/* Whether those bytes of a load can have come from the version, which learns any that it lacks. */
bool word_load_fits(const struct checker *checker, const struct connection *connection,
                    struct var *var, const struct key_version *version, uint64_t value,
                    uint8_t bytes);

/* vars.c */
/* The var that an access names. NULL for lack of memory. */
struct var *resolve_var(struct checker *checker, struct connection *connection,
                        const struct event *event);
void check_var_init(struct checker *checker, const struct event *event);
/* For EVENT_QUIESCED and EVENT_RETIRE_DUE. */
void note_grace_period(struct checker *checker, const struct event *event);

/* blocks.c */
/* A new entry of the store, in its block. NULL for lack of memory. */
struct var *add_var(struct checker *checker, uint64_t key, struct key_version first);
void report_use_after_free(struct checker *checker, const struct connection *connection,
                           const struct event *event, const struct block *block);
void warn_of_stale_store(struct checker *checker, const struct event *event);
void check_memory_note(struct checker *checker, const struct event *event);
void check_block_call(struct checker *checker, struct connection *connection,
                      const struct event *event);
/* Settles the transaction's allocs and frees from the `first` on. `event` ends or undoes them. */
void settle_blocks(struct checker *checker, struct connection *connection, size_t first,
                   const struct event *event);
void forget_memory(struct checker *checker);

static inline bool var_is_private(const struct var *var)
{
    return var->has_block && var->block->birth == NO_STATE;
}

static inline bool var_is_younger_than(const struct var *var, uint64_t state)
{
    return var->has_block && var->block->birth > state;
}

static inline bool var_is_dead_in(const struct var *var, uint64_t state)
{
    return var->has_block && var->block->death <= state;
}

/* snapshots.c */
void check_begin(struct checker *checker, struct connection *connection, const struct event *event);
void fresh_snapshot(struct checker *checker, const struct connection *connection,
                    const struct event *event);
/* Lets go of the open transaction. */
void close_transaction(struct checker *checker, struct connection *connection);
/* Drops the connection's call and transaction unjudged. */
void connection_reset(struct checker *checker, struct connection *connection);
/* No transaction but `self` can read a version that was made in this state or later. */
uint64_t first_unread_state(const struct checker *checker, const struct connection *self);
void prune_versions(struct checker *checker);

/* transaction.c */
/* NULL if the transaction has not touched the var. */
struct access *find_access(struct transaction *transaction, const struct var *var);
/* A running transaction, other than that of `except`, that has accessed the var; or NULL. */
struct connection *find_user(const struct checker *checker, const struct var *var,
                             const struct connection *except);
/* Inside a nested body, before the access's effect changes. False for lack of memory. */
bool journal_effect(struct transaction *transaction, const struct access *access);
void undo_effects(struct transaction *transaction, size_t journal_count, bool keeps_ensures);
void transaction_clear(struct transaction *transaction, struct store *store);
void transaction_free(struct transaction *transaction, struct store *store);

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
/* A party for a transaction that has accessed the var, and is still open. */
void explain_user(struct report *report, const struct connection *user,
                  const struct access *access);
/* A step for the access's write or add. */
void explain_effect(struct report *report, const struct access *access);
/* A party for the commit that made the version. False, with a note, if no known commit did. */
bool explain_version(struct report *report, const struct var *var,
                     const struct key_version *version, uint8_t bytes);

#endif
