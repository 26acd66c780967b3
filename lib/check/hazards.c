/* Warnings of what the library carries out faithfully, but the program can hardly have meant. */
#include <string.h>

#include "check/state.h"

/* Whether the transaction overwrites bytes that it read, and that another has changed since. */
static bool loses_update(const struct access *access)
{
    const struct key_version *newest = var_newest(access->var);
    const uint8_t bytes = access->read_bytes & access->effect.bytes & (uint8_t)~newest->unknown;

    return access->read_by_user && !access->effect.structural && !value_in_doubt(newest) &&
           newest->state > access->read_state &&
           ((newest->value ^ access->read_value) & bits_of(bytes));
}

/* If the var is a key's, which the transaction found absent before another inserted it: that use.
 */
static const struct key_use *find_outdated_miss(const struct checker *checker,
                                                const struct transaction *transaction,
                                                const struct access *access)
{
    const uint64_t written = var_newest(access->var)->state;

    if (written <= transaction->snapshot || access->read_by_user ||
        access->effect.kind != EFFECT_WRITE || access->effect.structural)
        return NULL;

    const struct name *entry = table_get(&checker->reporter.labels.vars, access->var->key);
    for (size_t i = transaction->uses.count;
         entry && entry->length <= LONGEST_KEY_SHOWN && i-- > 0;) {
        const struct key_use *use = uses_of(transaction)[i];
        if (use && use->kind == EVENT_KEY_ABSENT && use->container == entry->map &&
            use->key.length == entry->length && memcmp(use->bytes, entry->text, entry->length) == 0)
            return use->state < written ? use : NULL;
    }
    return NULL;
}

static void warn_of_lost_update(struct checker *checker, const struct connection *connection,
                                const struct access *access, const struct key_use *miss)
{
    const uint8_t bytes = miss ? ALL_BYTES : access->read_bytes & access->effect.bytes;
    struct report report;

    if (!accuse(&report, checker, PREDICATE_LOST_UPDATE, access->effect.site))
        return;

    const struct label name = name_of(checker, first_of(access->var->key, bytes));
    report_headline(&report,
                    "a transaction overwrote a change to %s that was made after it read it",
                    name.text);
    explain_transaction(&report, connection);
    if (miss)
        report_step(&report, miss->site, "did not find %s", name.text);
    else
        report_step(&report, access->read_site, "read %s = %s", name.text,
                    label_part(access->read_value, bytes).text);
    explain_effect(&report, access);
    if (explain_version(&report, access->var, var_newest(access->var), bytes))
        report_edge(&report, 2, 1, "committed in between, and was overwritten");
    report_note(&report,
                "Remedy: use MVSTM_SNAPSHOT, ensure what you read, or add to a counter with %s().",
                access->var->plain ? "mvstm_add_at" : "mvstm_add");
    report_send(&report);
}

void look_for_lost_update(struct checker *checker, const struct connection *connection)
{
    const struct transaction *transaction = &connection->transaction;

    for (size_t i = 0; i < transaction->accesses.count; i++) {
        const struct access *access = &accesses_of(transaction)[i];
        const struct key_use *miss = find_outdated_miss(checker, transaction, access);
        if (miss || loses_update(access))
            warn_of_lost_update(checker, connection, access, miss);
    }
}

void note_frames_gone(struct transaction *transaction, const struct event *event)
{
    for (size_t i = 0; i < transaction->accesses.count; i++) {
        struct access *access = &accesses_of(transaction)[i];
        const uint64_t address = access->var->key;
        if (access->effect.kind != EFFECT_NONE && event->key <= address && address < event->word)
            access->effect.frame_gone = transaction->has_dead_frames = true;
    }
}

void warn_of_dead_frames(struct checker *checker, const struct connection *connection)
{
    const struct transaction *transaction = &connection->transaction;
    struct report report;

    for (size_t i = 0; i < transaction->accesses.count; i++) {
        const struct access *access = &accesses_of(transaction)[i];
        if (!access->effect.frame_gone ||
            !accuse(&report, checker, PREDICATE_DEAD_FRAME, access->effect.site))
            continue;
        report_headline(
            &report, "the commit will write to a local variable of a function that has returned");
        explain_transaction(&report, connection);
        explain_effect(&report, access);
        report_step(&report, connection->call.site, "commits");
        report_note(
            &report,
            "Remedy: assign to a local variable directly, or declare it outside the transaction.");
        report_send(&report);
    }
}

void warn_of_stray_atomic(struct checker *checker, const struct connection *connection,
                          const struct event *event)
{
    const bool nests = event->kind == EVENT_OTHER_FIBER;
    struct report report;

    if (!accuse(&report, checker, nests ? PREDICATE_OTHER_FIBER : PREDICATE_WRONG_HANDLE,
                event->site))
        return;
    if (nests)
        report_headline(&report,
                        "mvstm_atomic() nests in a transaction that another fiber has open");
    else
        report_headline(&report, "mvstm_atomic() commits apart from the body that called it");
    explain_transaction(&report, connection);
    report_party(&report, nests ? "another fiber of the same thread" : "the thread's own handle");
    report_step(&report, event->site, "called mvstm_atomic()");
    if (nests) {
        report_edge(&report, 2, 1, "sees its writes, and is undone if it aborts");
        report_note(
            &report,
            "Remedy: give each fiber a handle from mvstm_tx_new(), and call mvstm_atomic_on().");
    } else {
        report_edge(&report, 1, 2, "called it, but cannot undo it");
        report_note(&report, "Remedy: pass the body's handle on, and call mvstm_atomic_on().");
    }
    report_send(&report);
}
