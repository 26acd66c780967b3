/* Keeps what a transaction has done to each var, and undoes it for a nested body that fails. */
#include <stdlib.h>

#include "check/state.h"

enum {
    SCAN_LIMIT = 16 /* a transaction of more accesses is searched through a table */
};

struct journal_entry {
    size_t place;
    struct effect before;
};

struct nested_body {
    size_t journal_count;
    size_t block_count;
    int8_t failure;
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

static struct access *obtain_access(struct transaction *transaction, struct var *var)
{
    struct access *access = find_access(transaction, var);

    if (access)
        return access;
    access = array_push(&transaction->accesses, sizeof *access);
    if (!access)
        return NULL;
    *access = (struct access){.var = var};
    var->users++;
    var->hint = (uint32_t)(transaction->accesses.count - 1);
    return access;
}

/* Call it before the access's effect changes. False for lack of memory. */
static bool journal(struct transaction *transaction, const struct access *access)
{
    if (transaction->nesting.count == 0)
        return true;

    struct journal_entry *entry = array_push(&transaction->journal, sizeof *entry);
    if (entry)
        *entry =
            (struct journal_entry){(size_t)(access - accesses_of(transaction)), access->effect};
    return entry;
}

/* A read after the transaction's own write gives the latest such write. */
static void valid_trans(struct checker *checker, const struct connection *connection,
                        const struct event *event, const struct access *access)
{
    struct report report;

    if (event->word == access->effect.value ||
        !accuse(&report, checker, PREDICATE_VALID_TRANS, event->site))
        return;

    const struct label var = name_of(checker, event->key);
    const struct label expected = label_value(access->effect.value);
    report_headline(&report, "a read of %s missed the transaction's own write", var.text);
    explain_transaction(&report, connection);
    report_step(&report, access->effect.site, "wrote %s = %s", var.text, expected.text);
    explain_event(&report, event);
    report_note(&report, "Expected %s, saw %s.", expected.text, label_value(event->word).text);
    report_send(&report);
}

static bool check_read(struct checker *checker, struct connection *connection,
                       const struct event *event, struct access *access)
{
    struct effect *effect = &access->effect;

    if (effect->kind == EFFECT_WRITE) {
        valid_trans(checker, connection, event, access);
        access->read_own_write = true;
        return true;
    }
    check_external_read(checker, connection, event, access, event->word - effect->value);
    if (effect->kind == EFFECT_NONE)
        return true;

    /* The sum has been seen, so the add can no longer commute. */
    if (!journal(&connection->transaction, access))
        return false;
    effect->kind = EFFECT_WRITE;
    effect->value = event->word;
    return true;
}

static bool note_effect(struct transaction *transaction, const struct event *event,
                        struct access *access)
{
    struct effect *effect = &access->effect;
    const bool structural = event->flags & EVENT_STRUCTURAL;

    if (!journal(transaction, access))
        return false;
    if (event->kind == EVENT_ENSURE) {
        transaction->ensures += !effect->ensured;
        effect->ensured = true;
        effect->ensure_site = event->site;
        return true;
    }
    transaction->writes += effect->kind == EFFECT_NONE;
    effect->structural = structural && (effect->kind == EFFECT_NONE || effect->structural);
    effect->site = event->site;
    if (event->kind == EVENT_WRITE) {
        effect->kind = EFFECT_WRITE;
        effect->value = event->word;
    } else {
        effect->kind = effect->kind == EFFECT_NONE ? EFFECT_ADD : effect->kind;
        effect->value += event->word;
    }
    access->var->written_values |= value_bit(effect->value);
    return true;
}

void check_access(struct checker *checker, struct connection *connection, const struct event *event)
{
    struct transaction *transaction = &connection->transaction;
    struct var *var = resolve_var(checker, connection, event);
    struct access *access = var ? obtain_access(transaction, var) : NULL;

    if (!access || !(event->kind == EVENT_READ ? check_read(checker, connection, event, access)
                                               : note_effect(transaction, event, access)))
        checker->out_of_memory = true;
}

static void undo_effects(struct transaction *transaction, size_t journal_count)
{
    const struct journal_entry *entries = transaction->journal.items;

    while (transaction->journal.count > journal_count) {
        const struct journal_entry *entry = &entries[--transaction->journal.count];
        struct effect *effect = &accesses_of(transaction)[entry->place].effect;

        transaction->writes -= effect->kind != EFFECT_NONE && entry->before.kind == EFFECT_NONE;
        transaction->ensures -= effect->ensured && !entry->before.ensured;
        *effect = entry->before;
    }
}

void check_nesting(struct checker *checker, struct connection *connection,
                   const struct event *event)
{
    struct transaction *transaction = &connection->transaction;
    struct nested_body *body;

    if (event->kind == EVENT_NEST) {
        body = array_push(&transaction->nesting, sizeof *body);
        if (body)
            *body = (struct nested_body){transaction->journal.count, transaction->blocks.count,
                                         transaction->failure};
        checker->out_of_memory |= !body;
        return;
    }
    if (transaction->nesting.count == 0) {
        accuse_event(checker, PREDICATE_VALID_SEQ, event, "a nested body ended that never began");
        return;
    }
    body = (struct nested_body *)transaction->nesting.items + --transaction->nesting.count;
    if (event->kind == EVENT_UNDO) {
        undo_effects(transaction, body->journal_count);
        settle_blocks(checker, transaction, body->block_count, event);
        transaction->failure = body->failure;
    }
    if (transaction->nesting.count == 0)
        transaction->journal.count = 0;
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
    if (transaction->places.slots)
        table_free(&transaction->places, NULL);
    array_clear(&transaction->accesses);
    array_clear(&transaction->journal);
    array_clear(&transaction->nesting);
    array_clear(&transaction->blocks);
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
}
