/* Judges how each transaction ends, and takes the execution to its next state. */
#include <inttypes.h>

#include "check/state.h"

static bool changed_since_snapshot(const struct transaction *transaction, const struct var *var)
{
    return !key_unwritten_between(&var->versions, transaction->snapshot, UINT64_MAX);
}

static const struct access *find_broken_ensure(const struct transaction *transaction)
{
    for (size_t i = 0; transaction->ensures > 0 && i < transaction->accesses.count; i++) {
        const struct access *access = &accesses_of(transaction)[i];
        if (access->effect.ensured && changed_since_snapshot(transaction, access->var))
            return access;
    }
    return NULL;
}

/* A commit that writes nothing takes no place on the clock. It may take effect at any instant of
 * the call, so only a change from before the call is sure to conflict with it. */
void note_commit_called(struct connection *connection)
{
    struct transaction *transaction = &connection->transaction;

    if (transaction->writes == 0)
        transaction->broken_ensure = find_broken_ensure(transaction);
}

/* Whether NoConf covers the access. An add is exempt until the transaction has seen the var. */
static bool is_exclusive_write(const struct transaction *transaction, const struct access *access)
{
    return reads_one_snapshot(transaction) &&
           (access->effect.kind == EFFECT_WRITE ||
            (access->effect.kind == EFFECT_ADD && access->read_externally));
}

static void report_missed_conflict(struct checker *checker, const struct connection *connection,
                                   const struct event *event, const struct access *access,
                                   enum predicate predicate)
{
    struct event step = {.key = access->var->key, .word = access->effect.value};
    struct report report;

    if (predicate == PREDICATE_NO_CONF) {
        step.kind = access->effect.kind == EFFECT_ADD ? EVENT_ADD : EVENT_WRITE;
        step.site = access->effect.site;
    } else if (predicate == PREDICATE_ENSURED) {
        step.kind = EVENT_ENSURE;
        step.site = access->effect.ensure_site;
    } else {
        step.kind = EVENT_READ;
        step.word = access->read_value;
        step.site = access->read_site;
    }
    if (!accuse(&report, checker, predicate, step.site))
        return;
    report_headline(&report, "a transaction committed although %s had been written since it began",
                    name_of(checker, step.key).text);
    explain_transaction(&report, connection);
    explain_event(&report, &step);
    explain_event(&report, event);
    if (explain_version(&report, access->var, var_newest(access->var)))
        report_edge(&report, report.parties, 1, "committed first, unseen");
    report_note(&report, "Expected MVSTM_CONFLICT, saw MVSTM_OK.");
    report_send(&report);
}

/* What is left of the level's commit test, now that j is known. The reads passed as they came. */
static void test_commit(struct checker *checker, const struct connection *connection,
                        const struct event *event)
{
    const struct transaction *transaction = &connection->transaction;
    const uint64_t j = checker->clock + 1;

    for (size_t i = 0; i < transaction->accesses.count; i++) {
        const struct access *access = &accesses_of(transaction)[i];
        const struct external_read read = {&access->var->versions, access->read_value, false};

        if (is_exclusive_write(transaction, access) &&
            !key_unwritten_between(read.key, transaction->snapshot, j))
            report_missed_conflict(checker, connection, event, access, PREDICATE_NO_CONF);
        else if (transaction->level == ISOLATION_SERIALIZABLE && access->read_externally &&
                 !value_in_doubt(var_newest(access->var)) && !read_matches(&read, j - 1))
            report_missed_conflict(checker, connection, event, access, PREDICATE_SERIALIZABLE);
    }
}

static bool may_conflict(const struct transaction *transaction, const struct access *access)
{
    const bool was_read = access->read_externally || access->read_own_write;

    if (access->effect.ensured || is_exclusive_write(transaction, access))
        return true;
    if (transaction->level == ISOLATION_SERIALIZABLE && transaction->writes > 0)
        return was_read;
    return reads_one_snapshot(transaction) && access->effect.kind == EFFECT_ADD && was_read;
}

/* No commit fails without a conflict. */
static void justified_abort(struct checker *checker, const struct connection *connection,
                            const struct event *event)
{
    enum {
        MOST_SHOWN = 8
    };
    const struct transaction *transaction = &connection->transaction;
    const struct access *accesses = accesses_of(transaction);
    struct report report;

    for (size_t i = 0; i < transaction->accesses.count; i++) {
        if (may_conflict(transaction, &accesses[i]) &&
            changed_since_snapshot(transaction, accesses[i].var))
            return;
    }
    if (!accuse(&report, checker, PREDICATE_JUSTIFIED_ABORT, event->site))
        return;
    report_headline(&report, "a commit failed, but nothing that it depends on had been written");
    explain_transaction(&report, connection);
    for (size_t i = 0, shown = 0; i < transaction->accesses.count && shown < MOST_SHOWN; i++) {
        const struct access *access = &accesses[i];
        if (!may_conflict(transaction, access))
            continue;
        report_step(&report,
                    access->effect.kind != EFFECT_NONE ? access->effect.site
                    : access->effect.ensured           ? access->effect.ensure_site
                                                       : access->read_site,
                    "depends on %s, unchanged since state %" PRIu64,
                    name_of(checker, access->var->key).text, var_newest(access->var)->state);
        shown++;
    }
    explain_event(&report, event);
    report_note(&report, "Expected MVSTM_OK, saw MVSTM_CONFLICT.");
    report_send(&report);
}

static void failure_remembered(struct checker *checker, const struct connection *connection,
                               const struct event *event)
{
    const struct transaction *transaction = &connection->transaction;
    struct report report;

    if (!transaction->failure ||
        !accuse(&report, checker, PREDICATE_FAILURE_REMEMBERED, event->site))
        return;
    report_headline(&report, "a transaction committed although one of its calls had failed");
    explain_transaction(&report, connection);
    report_step(&report, transaction->failure_site, "failed with code %d", transaction->failure);
    explain_event(&report, event);
    report_send(&report);
}

/* Each commit leads from one state to the next, by its last write to each var. */
static void coherence_exec(struct checker *checker, const struct connection *connection,
                           const struct event *event)
{
    const struct transaction *transaction = &connection->transaction;
    const uint64_t unread = first_unread_state(checker, connection);

    if (event->clock <= checker->clock)
        accuse_event(checker, PREDICATE_COHERENCE_EXEC, event,
                     "a commit claims a place in the execution that is already taken");
    else
        checker->clock++;

    for (size_t i = 0; i < transaction->accesses.count; i++) {
        const struct access *access = &accesses_of(transaction)[i];
        if (access->effect.kind == EFFECT_NONE)
            continue;

        struct key_version *newest = var_newest(access->var);
        struct key_version version = {checker->clock, access->effect.value, access->effect.site,
                                      (uint16_t)connection->handle, false};
        if (access->effect.kind == EFFECT_ADD) {
            version.value += newest->value;
            version.none = value_in_doubt(newest);
        }
        access->var->written_values |= value_bit(version.value);
        if (newest->state >= unread)
            *newest = version;
        else if (!store_append(&checker->store, access->var, version))
            checker->out_of_memory = true;
    }
}

static void check_success(struct checker *checker, const struct connection *connection,
                          const struct event *event)
{
    const struct transaction *transaction = &connection->transaction;
    const struct access *broken_ensure =
        transaction->writes > 0 ? find_broken_ensure(transaction) : transaction->broken_ensure;

    failure_remembered(checker, connection, event);
    if (broken_ensure)
        report_missed_conflict(checker, connection, event, broken_ensure, PREDICATE_ENSURED);
    if (transaction->writes > 0) {
        test_commit(checker, connection, event);
        coherence_exec(checker, connection, event);
    }
    look_for_write_skew(checker, connection);
}

void check_end(struct checker *checker, struct connection *connection, const struct event *event)
{
    struct transaction *transaction = &connection->transaction;

    if (event->kind == EVENT_COMMIT && event->result == MVSTM_OK) {
        checker->counts.commits++;
        check_success(checker, connection, event);
    } else if (event->kind == EVENT_COMMIT && event->result == MVSTM_CONFLICT) {
        checker->counts.conflicts++;
        justified_abort(checker, connection, event);
    } else {
        checker->counts.aborts++;
    }
    if (transaction->blocks.count > 0)
        settle_blocks(checker, transaction, 0, event);
    close_transaction(checker, connection);
    if (store_wants_pruning(&checker->store))
        prune_versions(checker);
}
