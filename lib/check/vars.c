/*
 * Which var an address holds.
 *
 * A program may put a new var at an old address without telling anyone: on the stack, by calloc()
 * or by assignment. That shows in the var's own two words, which each access brings along: its
 * stamp is 0 again. They decide only whether the var is the same one, and what a new one starts
 * with. Every later value comes from the writes.
 */
#include "check/state.h"

/* An open transaction that has accessed the var, and that the engine has not let go of. */
static struct connection *find_user(const struct checker *checker, const struct var *var)
{
    for (uint32_t handle = 1; var->users > 0 && handle < checker->handle_limit; handle++) {
        struct connection *connection = checker->connections[handle];
        if (connection && !connection->transaction.ending &&
            find_access(&connection->transaction, var))
            return connection;
    }
    return NULL;
}

static void report_outside_store(struct checker *checker, const struct event *event,
                                 const struct var *var, const struct key_version *expected)
{
    const bool by_init = event->kind == EVENT_VAR_INIT;
    struct connection *user = find_user(checker, var);
    const struct label name = name_of(checker, var->key);
    struct report report;

    if (!accuse(&report, checker, PREDICATE_OUTSIDE_STORE, event->site))
        return;
    report_headline(&report, "%s holds a value that no commit put there", name.text);
    if (by_init)
        report_party(&report, "outside any transaction");
    else
        explain_transaction(&report, checker->connections[event->handle]);
    explain_event(&report, event);
    if (user && user->handle != event->handle) {
        const struct access *access = find_access(&user->transaction, var);
        explain_transaction(&report, user);
        report_step(&report, access->read_externally ? access->read_site : access->effect.site,
                    "accessed %s, and is still open", name.text);
    }
    explain_version(&report, var, expected);
    report_note(&report, "Expected %s, saw %s.", label_value(expected->value).text,
                label_value(by_init ? event->word : event->held_value).text);
    report_note(&report, "Remedy: once a var is shared, change it only with mvstm_write().");
    report_send(&report);
}

/* A new var has taken the old one's address. Gives its entry if that could be kept. */
static struct var *renew(struct checker *checker, const struct event *event, struct var *var,
                         uint64_t value)
{
    const bool in_use = find_user(checker, var);
    const struct block *block = var->block;
    const bool is_private = block && block->birth == NO_STATE;
    const bool cannot_be_new = block && !block->announced && event->kind != EVENT_VAR_INIT;

    if (!is_private && (in_use || cannot_be_new))
        report_outside_store(checker, event, var, var_newest(var));
    if (in_use) {
        store_reset(&checker->store, var, (struct key_version){.value = value});
        return var;
    }
    store_detach(&checker->store, var);
    return NULL;
}

/* NULL if the entry was of an earlier var. */
static struct var *compare_with_observation(struct checker *checker,
                                            const struct connection *connection,
                                            const struct event *event, struct var *var)
{
    struct key_version *newest = var_newest(var);
    /* The newest commit that had surely returned when the event looked at the var. */
    const uint64_t applied = event->flags & EVENT_STEADY ? checker->applied : connection->applied;

    if ((event->held_clock == newest->state && event->held_value == newest->value) ||
        (newest->state > applied && newest->handle != 0))
        return var;
    if (event->held_clock == 0)
        return renew(checker, event, var, event->held_value);
    if (event->held_clock == newest->state && !value_in_doubt(newest)) {
        report_outside_store(checker, event, var, newest);
        newest->value = event->held_value;
        var->written_values |= value_bit(newest->value);
    }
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
    }

    struct var *var = store_add(&checker->store, event->key, first);
    if (!var)
        return NULL;
    var->block = find_block(checker, event->key, event->key + 1);
    if (var->block)
        LIST_INSERT_HEAD(&var->block->vars, var, in_block);
    return var;
}

struct var *resolve_var(struct checker *checker, struct connection *connection,
                        const struct event *event)
{
    const uint64_t snapshot = connection->transaction.snapshot;
    struct var *var = table_get(&checker->store.vars, event->key);

    if (var && (event->flags & EVENT_OBSERVED) && !(var->block && var->block->death <= snapshot))
        var = compare_with_observation(checker, connection, event, var);
    if (!var)
        var = meet_var(checker, event, snapshot);
    /* The library ensures what a nested body read, which may be in a block that was undone. */
    if (var && var->block && var->block->death <= snapshot &&
        !(event->kind == EVENT_ENSURE && find_access(&connection->transaction, var)))
        report_use_after_free(checker, connection, event, var->block);
    return var;
}

void check_var_init(struct checker *checker, const struct event *event)
{
    struct var *var = table_get(&checker->store.vars, event->key);

    if (var)
        renew(checker, event, var, event->word);
}
