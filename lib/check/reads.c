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

    if (!value_was_written(var, read->value))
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
        if (explain_version(report, var, &var->versions.at[i]))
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
    struct report report;

    if (!accuse(&report, checker, predicate, event->site))
        return;
    report_headline(
        &report,
        predicate == PREDICATE_VALID_SEQ
            ? "a read of %s gave a value that nobody wrote, and not that of state %" PRIu64
            : "a read of %s does not match state %" PRIu64,
        name_of(checker, var->key).text, state);
    explain_transaction(&report, connection);
    explain_event(&report, event);
    if (explain_version(&report, var, expected))
        report_edge(&report, report.parties, 1, "the value expected");
    explain_source(&report, checker, var, connection, read->value);
    report_note(&report, "Expected %s, saw %s.",
                label_value(expected->value + event->word - read->value).text,
                label_value(event->word).text);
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

void check_external_read(struct checker *checker, const struct connection *connection,
                         const struct event *event, struct access *access, uint64_t value)
{
    const struct var *var = access->var;
    const struct external_read read = {&var->versions, value, false};
    const uint64_t state = state_to_read(checker, connection, event);
    const struct key_version *version = key_version_at(&var->versions, state);
    const bool by_user = !(event->flags & EVENT_STRUCTURAL);

    if (!value_in_doubt(version) && !read_matches(&read, state) &&
        !(value == 0 && var_is_younger_than(var, state)))
        report_wrong_read(checker, connection, event, var, &read, state);
    if (access->read_externally && (access->read_by_user || !by_user))
        return;
    access->read_externally = true;
    access->read_by_user = by_user;
    access->read_state = version ? version->state : 0;
    access->read_value = value_in_doubt(version) ? value : version->value;
    access->read_site = event->site;
}
