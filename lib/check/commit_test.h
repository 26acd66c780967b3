/*
 * The commit tests of the state-based model of isolation, as pure functions.
 *
 * An execution is a sequence of states. State 0 is the initial one, and each committed transaction
 * leads to the next. It is given here key by key, as the versions that each key went through.
 */
#ifndef MVSTM_CHECK_COMMIT_TEST_H
#define MVSTM_CHECK_COMMIT_TEST_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Weakest first. */
enum isolation {
    ISOLATION_READ_UNCOMMITTED,
    ISOLATION_READ_COMMITTED,
    ISOLATION_SNAPSHOT,
    ISOLATION_SERIALIZABLE
};

/* What a key holds from `state` until its next version. Values need not be unique. */
struct key_version {
    uint64_t state;
    uint64_t value;
    uint32_t site; /* `site` and `handle` name the writer in reports; the tests ignore them */
    uint16_t handle;
    bool none;       /* the key is absent, and `value` means nothing */
    uint8_t unknown; /* the bytes of a plain word that the checker has yet to learn */
};

/* Sorted by state. Before its first version, or with no version, a key is absent. */
struct key_versions {
    struct key_version *at;
    size_t count;
};

/* A read with no earlier write to that key in its transaction. */
struct external_read {
    const struct key_versions *key;
    uint64_t value;
    bool none;
};

/* A committed transaction, which leads to `state`. That is the model's j, so at least 1. */
struct tested_transaction {
    const struct external_read *reads;
    size_t read_count;
    const struct key_versions *const *written;
    size_t written_count;
    uint64_t state;
};

/* The key's version in `state`, or NULL if that is before its first. */
static inline const struct key_version *key_version_at(const struct key_versions *key,
                                                       uint64_t state)
{
    size_t low = 0;
    size_t high = key->count;

    while (low < high) {
        const size_t middle = low + (high - low) / 2;
        if (key->at[middle].state <= state)
            low = middle + 1;
        else
            high = middle;
    }
    return low > 0 ? &key->at[low - 1] : NULL;
}

/* The clause of Preread and Complete for one read. */
static inline bool read_matches(const struct external_read *read, uint64_t state)
{
    const struct key_version *version = key_version_at(read->key, state);

    if (!version || version->none)
        return read->none;
    return !read->none && read->value == version->value;
}

/* The clause of NoConf for one key: no transaction strictly between i and j writes it. */
static inline bool key_unwritten_between(const struct key_versions *key, uint64_t i, uint64_t j)
{
    const struct key_version *version = key_version_at(key, j - 1);

    return !version || version->state <= i;
}

/* Each external read matches some earlier state, and each may pick its own. */
bool preread(const struct tested_transaction *transaction);
/* Every external read matches state i. */
bool complete(const struct tested_transaction *transaction, uint64_t i);
/* No transaction strictly between state i and this one writes a key that it writes. */
bool no_conf(const struct tested_transaction *transaction, uint64_t i);
/* One earlier state has both complete() and no_conf(). */
bool snapshot_isolated(const struct tested_transaction *transaction);
/* complete() holds for the state just before. */
bool serializable(const struct tested_transaction *transaction);

bool commit_test(enum isolation level, const struct tested_transaction *transaction);

/* "snapshot isolation", and so on. */
const char *isolation_name(enum isolation level);

#endif
