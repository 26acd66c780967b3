/*
 * Which var an address holds.
 *
 * A program may put another var at an old address without telling anyone: on the stack, by calloc()
 * or by assignment. That shows in the var's own two words, which each access brings along. A new
 * var has a stamp of 0, and a copy has that of a commit which did not write this address. They
 * decide only whether the var is the same one, and what another one starts with. Every later value
 * comes from the writes.
 */
#include <inttypes.h>

#include "check/state.h"

/* Whether a grace period has passed since the var was last used. */
static bool is_at_rest(const struct checker *checker, const struct var *var)
{
    return var->seen < checker->grace_era;
}

static void explain_discovery(struct report *report, const struct checker *checker,
                              const struct event *event)
{
    if (event->kind == EVENT_VAR_INIT)
        report_party(report, "outside any transaction");
    else
        explain_transaction(report, checker->connections[event->handle]);
    explain_event(report, event);
}

static void report_outside_store(struct checker *checker, const struct event *event,
                                 const struct var *var, const struct key_version *expected)
{
    struct connection *user = find_user(checker, var, NULL);
    struct report report;

    if (!accuse(&report, checker, PREDICATE_OUTSIDE_STORE, event->site))
        return;
    report_headline(&report, "%s holds a value that no commit put there",
                    name_of(checker, var->key).text);
    explain_discovery(&report, checker, event);
    if (user && user->handle != event->handle)
        explain_user(&report, user, find_access(&user->transaction, var));
    explain_version(&report, var, expected, ALL_BYTES);
    report_note(&report, "Expected %s, saw %s.", label_value(expected->value).text,
                label_value(event->kind == EVENT_VAR_INIT ? event->word : event->held_value).text);
    report_note(&report, "Remedy: once a var is shared, change it only with mvstm_write().");
    report_note(&report,
                "To reset it, or to copy or move another over it, call mvstm_quiesce() first.");
    report_send(&report);
}

/* Another handle's transaction that is known to have been open when the var was reset. */
static const struct connection *find_witness(const struct checker *checker,
                                             const struct event *event, const struct var *var)
{
    const uint32_t writer = var_newest(var)->handle;

    for (uint32_t handle = 1; writer != 0 && handle < checker->handle_limit; handle++) {
        const struct connection *connection = checker->connections[handle];
        if (handle != writer && is_running(connection) &&
            (event->kind == EVENT_VAR_INIT || connection->transaction.era <= var->seen))
            return connection;
    }
    return NULL;
}

static void warn_of_reset(struct checker *checker, const struct event *event, const struct var *var)
{
    const struct connection *witness = find_witness(checker, event, var);
    struct report report;

    if (!witness || !accuse(&report, checker, PREDICATE_RESET_VAR, event->site))
        return;
    report_headline(
        &report, "%s was reset, or its memory reused, with no mvstm_quiesce() since its last use",
        name_of(checker, var->key).text);
    explain_discovery(&report, checker, event);
    explain_version(&report, var, var_newest(var), ALL_BYTES);
    if (witness->handle != event->handle)
        explain_transaction(&report, witness);
    report_note(&report,
                "Handle %" PRIu32
                " had a transaction open meanwhile, which could still reach the old var.",
                witness->handle);
    report_note(&report,
                "Remedy: make the var unreachable, and call mvstm_quiesce() before you reuse it.");
    report_send(&report);
}

/* A new var has taken the old one's address. Gives its entry if that could be kept. */
static struct var *renew(struct checker *checker, const struct event *event, struct var *var,
                         uint64_t value)
{
    const bool in_use = find_user(checker, var, NULL);
    const bool is_owners = var_is_private(var) || (!in_use && is_at_rest(checker, var));
    const bool cannot_be_new =
        var->has_block && !var->block->announced && event->kind != EVENT_VAR_INIT;

    if (!is_owners && (in_use || cannot_be_new))
        report_outside_store(checker, event, var, var_newest(var));
    else if (!is_owners)
        warn_of_reset(checker, event, var);
    if (in_use) {
        store_reset(&checker->store, var, (struct key_version){.value = value});
        return var;
    }
    store_detach(&checker->store, var);
    return NULL;
}

/* A party for the commit whose stamp and value the event saw, if their var is still known. */
static void explain_original(struct report *report, const struct checker *checker,
                             const struct event *event)
{
    const struct table *vars = &checker->store.vars;

    for (size_t i = 0; i < vars->capacity; i++) {
        const struct var *var = vars->slots[i].value;
        const struct key_version *version =
            var ? key_version_at(&var->versions, event->held_clock) : NULL;
        if (!version || version->handle == 0 || version->state != event->held_clock ||
            version->value != event->held_value)
            continue;
        explain_version(report, var, version, ALL_BYTES);
        report_edge(report, report->parties, 1, "the original");
        return;
    }
    report_note(report, "Its bytes are those that commit %" PRIu64 " left in another var.",
                event->held_clock);
}

static void warn_of_copy(struct checker *checker, const struct event *event)
{
    struct report report;

    if (!accuse(&report, checker, PREDICATE_COPIED_VAR, event->site))
        return;
    report_headline(
        &report, "%s is a raw copy of a shared var, as made by assignment, memcpy() or realloc()",
        name_of(checker, event->key).text);
    explain_discovery(&report, checker, event);
    explain_original(&report, checker, event);
    report_note(&report,
                "A copy lacks the writes of open transactions, and the values of older snapshots.");
    report_note(
        &report,
        "Remedy: copy with mvstm_read() and mvstm_write(), or call mvstm_quiesce() before a move.");
    report_send(&report);
}

/* The var bears the stamp of a commit that did not leave this in it. */
static void note_other_stamp(struct checker *checker, const struct event *event, struct var *var)
{
    const bool is_allowed = is_at_rest(checker, var) && event->held_clock <= checker->grace_clock;
    struct key_version *newest = var_newest(var);

    if (!is_allowed && event->held_clock == newest->state) {
        report_outside_store(checker, event, var, newest);
        newest->value = event->held_value;
        var->written_values |= value_bit(newest->value);
        return;
    }
    /* That would be a commit which the engine failed to apply, and its reads will show it. */
    if (!is_allowed && LOW_BITS(event->held_clock, PREVIOUS_BITS) == var->previous)
        return;
    if (!is_allowed && event->held_clock > checker->base)
        warn_of_copy(checker, event);
    store_reset(&checker->store, var,
                (struct key_version){.state = event->held_clock, .value = event->held_value});
}

/* NULL if the entry was of an earlier var. */
static struct var *compare_with_observation(struct checker *checker,
                                            const struct connection *connection,
                                            const struct event *event, struct var *var)
{
    const struct key_version *newest = var_newest(var);
    /* The newest commit that had surely returned when the event looked at the var. */
    const uint64_t applied = event->flags & EVENT_STEADY ? checker->applied : connection->applied;

    if ((event->held_clock == newest->state && event->held_value == newest->value) ||
        (newest->state > applied && newest->handle != 0) || event->held_clock > checker->clock)
        return var;
    if (event->held_clock == 0)
        return renew(checker, event, var, event->held_value);
    if (!value_in_doubt(newest))
        note_other_stamp(checker, event, var);
    return var;
}

static struct var *meet_var(struct checker *checker, const struct event *event, uint64_t snapshot)
{
    /* The last commit that the checker missed may not have reached the var yet. */
    struct key_version first = {.none = checker->partial && snapshot == checker->base};

    if (event->flags & EVENT_OBSERVED) {
        first.state = event->held_clock;
        first.value = event->held_value;
    }
    /* The write that a true stamp stands for would have made the var known. */
    if (first.state > checker->clock) {
        accuse_event(checker, PREDICATE_OUTSIDE_STORE, event,
                     "a var was never initialised, or its bytes were overwritten");
        first.state = checker->clock;
    } else if (first.state > checker->grace_clock && first.state > checker->base) {
        warn_of_copy(checker, event);
    }
    return add_var(checker, event->key, first);
}

struct var *resolve_var(struct checker *checker, struct connection *connection,
                        const struct event *event)
{
    const uint64_t snapshot = connection->transaction.snapshot;
    struct var *var = table_get(&checker->store.vars, event->key);

    if (var && var->plain) {
        store_detach(&checker->store, var);
        var = NULL;
    }
    if (var && (event->flags & EVENT_OBSERVED) && !var_is_dead_in(var, snapshot))
        var = compare_with_observation(checker, connection, event, var);
    return var ? var : meet_var(checker, event, snapshot);
}

void check_var_init(struct checker *checker, const struct event *event)
{
    struct var *var = table_get(&checker->store.vars, event->key);

    if (var && !var->plain)
        renew(checker, event, var, event->word);
}

static void forget_var(uint64_t key, void *store)
{
    store_detach(store, table_get(&((struct store *)store)->vars, key));
}

/* A hook that is free() says exactly which memory the program gets back. */
void note_grace_period(struct checker *checker, const struct event *event)
{
    if (event->kind == EVENT_RETIRE_DUE && event->word > 0) {
        table_remove_range(&checker->store.vars, event->key, event->word, sizeof(uint64_t),
                           forget_var, &checker->store);
        labels_unname(&checker->reporter.labels, event->key, event->word);
        return;
    }
    checker->solitary_era = checker->grace_era = ++checker->era;
    checker->grace_clock = checker->clock;
}
