/* Finds what a failed commit conflicted on, and counts it in the profile. */
#include <inttypes.h>

#include "check/state.h"

static bool may_conflict(const struct transaction *transaction, const struct access *access)
{
    const bool was_read = access->read_externally || access->read_own_write;

    if (access->effect.ensured || is_exclusive_write(transaction, access))
        return true;
    if (transaction->level == ISOLATION_SERIALIZABLE && transaction->writes > 0)
        return was_read;
    return reads_one_snapshot(transaction) && access->effect.kind == EFFECT_ADD && was_read;
}

/* The line that made the transaction depend on the var. */
static uint32_t site_of(const struct access *access)
{
    if (access->effect.kind != EFFECT_NONE)
        return access->effect.site;
    return access->effect.ensured ? access->effect.ensure_site : access->read_site;
}

static bool is_users(const struct access *access)
{
    return access->read_by_user ||
           (access->effect.kind != EFFECT_NONE && !access->effect.structural);
}

/* An access that accounts for the conflict: one of the user's own if there is any. */
static const struct access *find_cause(const struct transaction *transaction)
{
    const struct access *cause = NULL;

    for (size_t i = 0; i < transaction->accesses.count; i++) {
        const struct access *access = &accesses_of(transaction)[i];
        if (!may_conflict(transaction, access) || !changed_since_snapshot(transaction, access->var))
            continue;
        if (is_users(access))
            return access;
        cause = cause ? cause : access;
    }
    return cause;
}

static void report_needless_abort(struct checker *checker, const struct connection *connection,
                                  const struct event *event)
{
    enum {
        MOST_SHOWN = 8
    };
    const struct transaction *transaction = &connection->transaction;
    const struct access *accesses = accesses_of(transaction);
    struct report report;

    if (!accuse(&report, checker, PREDICATE_JUSTIFIED_ABORT, event->site))
        return;
    report_headline(&report, "a commit failed, but nothing that it depends on had been written");
    explain_transaction(&report, connection);
    for (size_t i = 0, shown = 0; i < transaction->accesses.count && shown < MOST_SHOWN; i++) {
        const struct access *access = &accesses[i];
        if (!may_conflict(transaction, access))
            continue;
        report_step(&report, site_of(access), "depends on %s, unchanged since state %" PRIu64,
                    name_of(checker, access->var->key).text, var_newest(access->var)->state);
        shown++;
    }
    explain_event(&report, event);
    report_note(&report, "Expected MVSTM_OK, saw MVSTM_CONFLICT.");
    report_send(&report);
}

/* A container's own var goes by what the call that accessed it was for. */
static struct label label_cause(const struct labels *labels, const struct transaction *transaction,
                                const struct access *cause)
{
    const uint8_t bytes = cause->effect.bytes ? cause->effect.bytes : cause->read_bytes;

    for (size_t i = cause->next_use; !is_users(cause) && i < transaction->uses.count; i++) {
        const struct key_use *use = uses_of(transaction)[i];
        if (!use || use->site != site_of(cause) || use->key.form == KEY_POSITION)
            continue;
        /* A container starts with the var that says so. */
        if (cause->var->key == use->container)
            return label_format("the destruction of %s",
                                label_container(labels, use->container).text);
        if (use->key.form < KEY_POSITION && use->kind != EVENT_RANGE_TO)
            return label_format("the keys near %s", label_key_use(labels, use).text);
        return label_key_use(labels, use);
    }
    return label_field(labels, first_of(cause->var->key, bytes));
}

/* No commit fails without a conflict. */
void check_conflict(struct checker *checker, const struct connection *connection,
                    const struct event *event)
{
    const struct transaction *transaction = &connection->transaction;
    const struct labels *labels = &checker->reporter.labels;
    const struct access *cause = find_cause(transaction);

    if (!cause)
        report_needless_abort(checker, connection, event);
    else if (!profile_count(&checker->profile, label_cause(labels, transaction, cause).text,
                            label_site(labels, site_of(cause)).text,
                            label_site(labels, var_newest(cause->var)->site).text,
                            event->tag - transaction->begin_tag - 1))
        checker->out_of_memory = true;
}
