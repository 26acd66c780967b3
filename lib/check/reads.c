/*
 * Judges each external read as it happens. So the tests bind open and aborted transactions as well
 * as committed ones, and a transaction that rereads a var costs no more memory.
 */
#include <inttypes.h>

#include "check/state.h"

/* ValidSeq's clause on values. The filter can err only towards true, and then the read still fails
 * the test of its level. */
static bool value_was_written(const struct var *var, uint64_t value)
{
    return var->written_values & value_bit(value);
}

static enum predicate predicate_broken_by(const struct checker *checker,
                                          const struct transaction *transaction,
                                          const struct var *var, const struct external_read *read)
{
    const struct tested_transaction tested = {read, 1, NULL, 0, checker->clock + 1};

    if (!var->plain && !value_was_written(var, read->value))
        return PREDICATE_VALID_SEQ;
    if (reads_one_snapshot(transaction))
        return PREDICATE_COMPLETE;
    /* The level may allow what mvstm does not: both of these promise the newest commit. */
    return commit_test(transaction->level, &tested) ? PREDICATE_FRESH_SNAPSHOT : PREDICATE_PREREAD;
}

/* Shows who else wrote the value that was seen, if the checker still knows. */
static void explain_source(struct report *report, struct checker *checker, const struct var *var,
                           const struct connection *reader, uint64_t value)
{
    for (size_t i = var->versions.count; i-- > 0;) {
        if (var->versions.at[i].value != value)
            continue;
        if (explain_version(report, var, &var->versions.at[i], ALL_BYTES))
            report_edge(report, report->parties, 1, "the value seen");
        return;
    }
    for (uint32_t handle = 1; handle < checker->handle_limit; handle++) {
        struct connection *other = checker->connections[handle];
        const struct access *access = other ? find_access(&other->transaction, var) : NULL;
        if (other == reader || !access || access->effect.kind != EFFECT_WRITE ||
            access->effect.value != value)
            continue;
        explain_transaction(report, other);
        report_step(report, access->effect.site, "wrote %s = %s, and has not committed",
                    name_of(checker, var->key).text, label_value(value).text);
        report_edge(report, report->parties, 1, "the value seen");
        return;
    }
}

static void report_wrong_read(struct checker *checker, const struct connection *connection,
                              const struct event *event, const struct var *var,
                              const struct external_read *read, uint64_t state)
{
    const enum predicate predicate =
        predicate_broken_by(checker, &connection->transaction, var, read);
    const struct key_version *expected = key_version_at(&var->versions, state);
    const uint8_t bytes = event_bytes(event);
    struct report report;

    if (!accuse(&report, checker, predicate, event->site))
        return;
    report_headline(
        &report,
        predicate == PREDICATE_VALID_SEQ
            ? "a read of %s gave a value that nobody wrote, and not that of state %" PRIu64
            : "a read of %s does not match state %" PRIu64,
        name_of(checker, first_of(var->key, bytes)).text, state);
    explain_transaction(&report, connection);
    explain_event(&report, event);
    if (explain_version(&report, var, expected, bytes))
        report_edge(&report, report.parties, 1, "the value expected");
    explain_source(&report, checker, var, connection, read->value);
    report_note(&report, "Expected %s, saw %s.",
                label_part(expected->value + event->word - read->value, bytes).text,
                label_part(event->word, bytes).text);
    if (var->plain)
        report_note(
            &report,
            "This also follows if ordinary code wrote these bytes while their word was shared.");
    report_send(&report);
}

static uint64_t state_to_read(struct checker *checker, const struct connection *connection,
                              const struct event *event)
{
    const struct transaction *transaction = &connection->transaction;

    if (reads_one_snapshot(transaction))
        return transaction->snapshot;
    if (transaction->holding)
        return transaction->held_snapshot;
    fresh_snapshot(checker, connection, event);
    return event->clock;
}

static bool read_fits(const struct checker *checker, const struct connection *connection,
                      const struct access *access, const struct key_version *version,
                      uint64_t value, uint8_t bytes)
{
    const struct effect *effect = &access->effect;

    if (!access->var->plain)
        return value == version->value;
    /* A sum carries from byte to byte, so a part of it says nothing certain. */
    return effect->blurred || (effect->kind == EFFECT_ADD && bytes != ALL_BYTES) ||
           word_load_fits(checker, connection, access->var, version, value, bytes);
}

void check_external_read(struct checker *checker, const struct connection *connection,
                         const struct event *event, struct access *access, uint64_t value,
                         uint8_t bytes)
{
    const struct var *var = access->var;
    const uint64_t state = state_to_read(checker, connection, event);
    const struct key_version *version = key_version_at(&var->versions, state);
    const bool by_user = !(event->flags & EVENT_STRUCTURAL);

    if (!value_in_doubt(version) &&
        !read_fits(checker, connection, access, version, value, bytes) &&
        !((value == 0 || var->plain) && var_is_younger_than(var, state)) &&
        !var_is_dead_in(var, connection->transaction.snapshot))
        report_wrong_read(checker, connection, event, var,
                          &(struct external_read){&var->versions, value, false}, state);
    if (access->read_by_user && !by_user)
        return;
    if (var->plain)
        access->read_value = (access->read_value & ~bits_of(bytes)) | (value & bits_of(bytes));
    else
        access->read_value = value_in_doubt(version) ? value : version->value;
    access->read_bytes |= bytes;
    if (access->read_externally && access->read_by_user == by_user &&
        reads_one_snapshot(&connection->transaction))
        return;
    access->read_externally = true;
    access->read_by_user = by_user;
    access->read_state = version ? version->state : 0;
    access->read_site = event->site;
}
