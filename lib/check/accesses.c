/* Judges the accesses of a transaction, and the start and end of its nested bodies. */
#include "check/state.h"

struct nested_body {
    size_t journal_count;
    size_t block_count;
    int8_t failure;
};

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
    if (!journal_effect(&connection->transaction, access))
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

    if (!journal_effect(transaction, access))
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
