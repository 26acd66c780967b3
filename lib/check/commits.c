/* Judges how each transaction ends, and takes the execution to its next state. */
#include "check/state.h"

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
void note_commit_called(struct checker *checker, struct connection *connection)
{
    struct transaction *transaction = &connection->transaction;

    if (transaction->writes == 0)
        transaction->broken_ensure = find_broken_ensure(transaction);
    if (transaction->has_dead_frames)
        warn_of_dead_frames(checker, connection);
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
    if (explain_version(&report, access->var, var_newest(access->var), ALL_BYTES))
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
                 (access->var->plain
                      ? changed_since_snapshot(transaction, access->var)
                      : !value_in_doubt(var_newest(access->var)) && !read_matches(&read, j - 1)))
            report_missed_conflict(checker, connection, event, access, PREDICATE_SERIALIZABLE);
    }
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

/* For an add, or a write to a part of a word. */
static void build_on(struct key_version *version, const struct key_version *before,
                     const struct effect *effect)
{
    if (effect->kind == EFFECT_ADD) {
        version->value += before->value;
        version->none = value_in_doubt(before);
        version->unknown = before->unknown ? ALL_BYTES : 0;
        return;
    }
    version->value =
        (before->value & ~bits_of(effect->bytes)) | (effect->value & bits_of(effect->bytes));
    version->unknown = (uint8_t)((effect->blurred ? ALL_BYTES : before->unknown) & ~effect->bytes);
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
        struct key_version version = {checker->clock,
                                      access->effect.value,
                                      access->effect.site,
                                      (uint16_t)connection->handle,
                                      false,
                                      0};
        if (access->effect.bytes != ALL_BYTES)
            build_on(&version, newest, &access->effect);
        access->var->seen = LOW_BITS(checker->era, ERA_BITS);
        access->var->previous = LOW_BITS(newest->state, PREVIOUS_BITS);
        access->var->written_values |= value_bit(version.value);
        if (newest->state >= unread)
            *newest = version;
        else if (!store_append(&checker->store, access->var, version))
            checker->out_of_memory = true;
    }
}

static void check_success(struct checker *checker, struct connection *connection,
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
        if (!reads_one_snapshot(transaction))
            look_for_lost_update(checker, connection);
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
        check_conflict(checker, connection, event);
    } else {
        checker->counts.aborts++;
    }
    if (transaction->blocks.count > 0)
        settle_blocks(checker, connection, 0, event);
    close_transaction(checker, connection);
    if (store_wants_pruning(&checker->store))
        prune_versions(checker);
}
