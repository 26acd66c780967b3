/* The commit tests of the four levels. */
#include "check/commit_test.h"

static bool matches_an_earlier_state(const struct external_read *read, uint64_t j)
{
    const struct key_versions *key = read->key;

    for (size_t i = 0; i < key->count && key->at[i].state < j; i++) {
        if (read_matches(read, key->at[i].state))
            return true;
    }
    return read_matches(read, 0);
}

bool preread(const struct tested_transaction *transaction)
{
    for (size_t i = 0; i < transaction->read_count; i++) {
        if (!matches_an_earlier_state(&transaction->reads[i], transaction->state))
            return false;
    }
    return true;
}

static const struct external_read *first_mismatch(const struct tested_transaction *transaction,
                                                  uint64_t state)
{
    for (size_t i = 0; i < transaction->read_count; i++) {
        if (!read_matches(&transaction->reads[i], state))
            return &transaction->reads[i];
    }
    return NULL;
}

bool complete(const struct tested_transaction *transaction, uint64_t i)
{
    return !first_mismatch(transaction, i);
}

bool no_conf(const struct tested_transaction *transaction, uint64_t i)
{
    for (size_t k = 0; k < transaction->written_count; k++) {
        if (!key_unwritten_between(transaction->written[k], i, transaction->state))
            return false;
    }
    return true;
}

/* NoConf only gets harder as i falls, so the latest complete state decides. */
bool snapshot_isolated(const struct tested_transaction *transaction)
{
    uint64_t i = transaction->state - 1;

    for (;;) {
        const struct external_read *read = first_mismatch(transaction, i);
        if (!read)
            return no_conf(transaction, i);

        /* That read fails in every state that has this version. */
        const struct key_version *version = key_version_at(read->key, i);
        if (!version || version->state == 0)
            return false;
        i = version->state - 1;
    }
}

bool serializable(const struct tested_transaction *transaction)
{
    return complete(transaction, transaction->state - 1);
}

bool commit_test(enum isolation level, const struct tested_transaction *transaction)
{
    switch (level) {
    case ISOLATION_READ_UNCOMMITTED:
        return true;
    case ISOLATION_READ_COMMITTED:
        return preread(transaction);
    case ISOLATION_SNAPSHOT:
        return snapshot_isolated(transaction);
    case ISOLATION_SERIALIZABLE:
        return serializable(transaction);
    }
    return false;
}

const char *isolation_name(enum isolation level)
{
    static const char *const names[] = {"read uncommitted", "read committed", "snapshot isolation",
                                        "serializable"};
    return names[level];
}
