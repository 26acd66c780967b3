/* Judges the accesses of a transaction, and the start and end of its nested bodies. */
#include "check/state.h"

struct nested_body {
    size_t journal_count;
    size_t block_count;
    size_t use_count;
    int8_t failure;
};

/* NULL for lack of memory. */
static struct access *obtain_access(struct transaction *transaction, struct var *var)
{
    struct access *access = var->users > 0 ? find_access(transaction, var) : NULL;

    if (access)
        return access;
    access = array_push(&transaction->accesses, sizeof *access);
    if (!access)
        return NULL;
    *access = (struct access){.var = var, .next_use = (uint32_t)transaction->uses.count};
    var->users++;
    var->hint = (uint32_t)(transaction->accesses.count - 1);
    return access;
}

static bool journal(struct transaction *transaction, const struct access *access)
{
    return transaction->nesting.count == 0 || journal_effect(transaction, access);
}

/* A read after the transaction's own write gives the latest such write. */
static void valid_trans(struct checker *checker, const struct connection *connection,
                        const struct event *event, const struct access *access, uint8_t bytes)
{
    struct report report;

    if (!((event->word ^ access->effect.value) & bits_of(bytes)) ||
        !accuse(&report, checker, PREDICATE_VALID_TRANS, event->site))
        return;
    report_headline(&report, "a read of %s missed the transaction's own write",
                    name_of(checker, first_of(event->key, bytes)).text);
    explain_transaction(&report, connection);
    explain_effect(&report, access);
    explain_event(&report, event);
    report_note(&report, "Expected %s, saw %s.", label_part(access->effect.value, bytes).text,
                label_part(event->word, bytes).text);
    report_send(&report);
}

static bool check_read(struct checker *checker, struct connection *connection,
                       const struct event *event, struct access *access)
{
    struct effect *effect = &access->effect;
    const uint8_t own = event_bytes(event) & effect->bytes;
    const uint8_t external = event_bytes(event) & (uint8_t)~own;
    const bool adds = effect->kind == EFFECT_ADD;

    if (own) {
        valid_trans(checker, connection, event, access, own);
        access->read_own_write = true;
    }
    if (external)
        check_external_read(checker, connection, event, access,
                            event->word - (adds ? effect->value : 0), external);
    if (!adds || access->var->plain ||
        (!reads_one_snapshot(&connection->transaction) && !checker->first_version))
        return true;

    /* The sum has been seen, so the add can no longer commute. Below snapshot isolation it still
     * does. */
    if (!journal(&connection->transaction, access))
        return false;
    effect->kind = EFFECT_WRITE;
    effect->value = event->word;
    effect->bytes = ALL_BYTES;
    return true;
}

static void note_write(struct effect *effect, uint64_t value, uint8_t bytes)
{
    if (bytes == ALL_BYTES) {
        effect->value = value;
    } else {
        effect->value = (effect->value & ~bits_of(bytes)) | (value & bits_of(bytes));
        effect->blurred |= effect->kind == EFFECT_ADD;
    }
    effect->kind = EFFECT_WRITE;
    effect->bytes |= bytes;
}

static void note_add(struct effect *effect, uint64_t delta)
{
    if (effect->kind == EFFECT_NONE)
        effect->kind = EFFECT_ADD;
    if (effect->kind == EFFECT_WRITE && effect->bytes != ALL_BYTES) {
        effect->blurred = true;
        effect->bytes = 0;
    }
    effect->value += delta;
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
    if (event->kind == EVENT_WRITE)
        note_write(effect, event->word, event_bytes(event));
    else
        note_add(effect, event->word);
    access->var->written_values |= value_bit(effect->value);
    return true;
}

void check_access(struct checker *checker, struct connection *connection, const struct event *event)
{
    struct transaction *transaction = &connection->transaction;
    struct var *var = event->flags & EVENT_PLAIN ? resolve_word(checker, connection, event)
                                                 : resolve_var(checker, connection, event);

    if (!var) {
        checker->out_of_memory = true;
        return;
    }
    var->seen = LOW_BITS(checker->era, ERA_BITS);
    /* The library ensures what a nested body read, which may be in a block that was undone. */
    if (var_is_dead_in(var, transaction->snapshot) &&
        !(event->kind == EVENT_ENSURE && find_access(transaction, var)))
        report_use_after_free(checker, connection, event, var->block);

    struct access *access = obtain_access(transaction, var);
    if (!access || !(event->kind == EVENT_READ ? check_read(checker, connection, event, access)
                                               : note_effect(transaction, event, access)))
        checker->out_of_memory = true;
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
                                         transaction->uses.count, transaction->failure};
        checker->out_of_memory |= !body;
        return;
    }
    if (transaction->nesting.count == 0) {
        accuse_event(checker, PREDICATE_VALID_SEQ, event, "a nested body ended that never began");
        return;
    }
    body = (struct nested_body *)transaction->nesting.items + --transaction->nesting.count;
    if (event->kind == EVENT_UNDO) {
        undo_effects(transaction, body->journal_count, !checker->first_version);
        settle_blocks(checker, connection, body->block_count, event);
        undo_uses(transaction, body->use_count);
        transaction->failure = body->failure;
    }
    if (transaction->nesting.count == 0)
        transaction->journal.count = 0;
}
