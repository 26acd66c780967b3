/* What one open transaction has done to each var, with the journal that undoes a nested body. */
#include <stdlib.h>

#include "check/state.h"

enum {
    SCAN_LIMIT = 16 /* a transaction of more accesses is searched through a table */
};

struct journal_entry {
    size_t place;
    struct effect before;
};

/* False for lack of memory. */
static bool index_accesses(struct transaction *transaction)
{
    const struct access *accesses = accesses_of(transaction);

    for (size_t i = transaction->places.count; i < transaction->accesses.count; i++) {
        if (!table_put(&transaction->places, (uintptr_t)accesses[i].var, (void *)(i + 1)))
            return false;
    }
    return true;
}

struct access *find_access(struct transaction *transaction, const struct var *var)
{
    struct access *accesses = accesses_of(transaction);
    const size_t count = transaction->accesses.count;

    if (var->users == 0)
        return NULL;
    if (var->hint < count && accesses[var->hint].var == var)
        return &accesses[var->hint];
    if (count > SCAN_LIMIT && index_accesses(transaction)) {
        const size_t place = (uintptr_t)table_get(&transaction->places, (uintptr_t)var);
        return place > 0 ? &accesses[place - 1] : NULL;
    }
    for (size_t i = 0; i < count; i++) {
        if (accesses[i].var == var)
            return &accesses[i];
    }
    return NULL;
}

struct connection *find_user(const struct checker *checker, const struct var *var,
                             const struct connection *except)
{
    for (uint32_t handle = 1; var->users > 0 && handle < checker->handle_limit; handle++) {
        struct connection *connection = checker->connections[handle];
        if (connection != except && is_running(connection) &&
            find_access(&connection->transaction, var))
            return connection;
    }
    return NULL;
}

bool journal_effect(struct transaction *transaction, const struct access *access)
{
    struct journal_entry *entry = array_push(&transaction->journal, sizeof *entry);
    if (entry)
        *entry =
            (struct journal_entry){(size_t)(access - accesses_of(transaction)), access->effect};
    return entry;
}

void undo_effects(struct transaction *transaction, size_t journal_count, bool keeps_ensures)
{
    const struct journal_entry *entries = transaction->journal.items;

    while (transaction->journal.count > journal_count) {
        const struct journal_entry *entry = &entries[--transaction->journal.count];
        struct effect *effect = &accesses_of(transaction)[entry->place].effect;
        struct effect restored = entry->before;

        if (keeps_ensures) {
            restored.ensured = effect->ensured;
            restored.ensure_site = effect->ensure_site;
        }
        transaction->writes -= effect->kind != EFFECT_NONE && restored.kind == EFFECT_NONE;
        transaction->ensures -= effect->ensured && !restored.ensured;
        *effect = restored;
    }
}

void transaction_clear(struct transaction *transaction, struct store *store)
{
    const struct access *accesses = accesses_of(transaction);

    for (size_t i = 0; i < transaction->accesses.count; i++) {
        struct var *var = accesses[i].var;
        var->users--;
        if (var->detached)
            store_collect(store, var);
    }
    for (size_t i = 0; i < transaction->uses.count; i++)
        free(uses_of(transaction)[i]);
    if (transaction->places.slots)
        table_free(&transaction->places, NULL);
    array_clear(&transaction->accesses);
    array_clear(&transaction->journal);
    array_clear(&transaction->nesting);
    array_clear(&transaction->blocks);
    array_clear(&transaction->uses);
    transaction->has_dead_frames = false;
    transaction->writes = 0;
    transaction->ensures = 0;
    transaction->failure = MVSTM_OK;
    transaction->holding = false;
    transaction->broken_ensure = NULL;
}

void transaction_free(struct transaction *transaction, struct store *store)
{
    transaction_clear(transaction, store);
    array_free(&transaction->accesses);
    array_free(&transaction->journal);
    array_free(&transaction->nesting);
    array_free(&transaction->blocks);
    array_free(&transaction->uses);
}
