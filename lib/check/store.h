/*
 * The checker's own copy of the states: for each var, its newest version and those older ones that
 * an open transaction may still read.
 *
 * An address can hold one var after another. Each gets an entry of its own, and one that has lost
 * its address lives on, detached, while a transaction refers to it.
 */
#ifndef MVSTM_CHECK_STORE_H
#define MVSTM_CHECK_STORE_H

#include "check/array.h"
#include "check/block.h"
#include "check/commit_test.h"
#include "check/table.h"
#include "platform/compiler.h"

enum {
    ERA_BITS = 40,
    PREVIOUS_BITS = 24
};

#define LOW_BITS(value, count) ((value) & ((UINT64_C(1) << (count)) - 1))

/* A word of plain memory has one of these too. A transaction that runs alone touches only the first
 * cache line. */
struct var {
    _Alignas(CACHE_LINE) struct key_versions versions; /* never empty */
    struct key_version only;  /* the storage of `versions` while `capacity` is 0 */
    uint64_t written_values;  /* has value_bit() of all that was ever written, committed or not */
    uint64_t seen : ERA_BITS; /* the era of its last access or commit */
    uint64_t previous
        : PREVIOUS_BITS; /* the low bits of the state of the version before the newest */
    uint32_t hint;       /* where the last transaction to access it keeps that access */
    uint16_t users;      /* open transactions that have accessed it */
    bool detached : 1;
    bool has_block : 1;
    bool plain : 1;
    bool on_stack : 1; /* these two are for a plain word */
    bool shared : 1;

    struct block *block; /* the one that it lies in, if `has_block` */
    uint32_t owner;      /* the handle that has accessed a plain word that is not `shared` */
    uint32_t capacity;
    uint64_t key;
    uint64_t identity; /* never used again, unlike the key */
    LIST_ENTRY(var) in_block;
    struct var *next_spare;
};

/* All-zero is empty. */
struct store {
    struct table vars;
    struct array slabs; /* of struct var *: where the entries lie */
    struct var *spares;
    struct array aged; /* of struct var *: those whose `capacity` is not 0 */
    size_t old_versions;
    size_t survivors; /* of the last pruning */
    uint64_t identities;
};

/* The states that may still be read: each of `states`, which is sorted, and all from `floor` on. */
struct pins {
    const uint64_t *states;
    size_t count;
    uint64_t floor;
};

static inline struct key_version *var_newest(const struct var *var)
{
    return &var->versions.at[var->versions.count - 1];
}

/* A var is never absent, so here `none` marks a value that the checker cannot vouch for. */
static inline bool value_in_doubt(const struct key_version *version)
{
    return !version || version->none;
}

static inline uint64_t value_bit(uint64_t value)
{
    return UINT64_C(1) << (value * UINT64_C(0x9e3779b97f4a7c15) >> 58);
}

/* The key must be free. NULL for lack of memory. */
struct var *store_add(struct store *store, uint64_t key, struct key_version first);
/* Gives the var a new past. */
void store_reset(struct store *store, struct var *var, struct key_version first);
void store_detach(struct store *store, struct var *var);
/* Recycles the entry if it is detached and nothing refers to it. */
void store_collect(struct store *store, struct var *var);

/* Appends a version, and keeps the one before it. False for lack of memory. */
bool store_append(struct store *store, struct var *var, struct key_version version);
/* Pruning when the old versions have doubled costs a constant for each. */
bool store_wants_pruning(const struct store *store);
void store_prune(struct store *store, const struct pins *pins);

/* No var may have users. */
void store_free(struct store *store);

#endif
