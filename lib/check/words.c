/*
 * What a word of plain memory holds.
 *
 * It has no stamp and no initialisation, so its bytes are learnt one by one: from memory, when no
 * commit can be writing there, or else from a load. After that they come from the stores alone.
 *
 * Ordinary code may change a word that is not shared. So the checker forgets a word that a grace
 * period may have given back to the program. If another one changes, it warns only where it has
 * grounds to think the word shared, and learns it again.
 */
#include "check/state.h"

static void forget_bytes(struct var *var, uint8_t bytes)
{
    for (size_t i = 0; i < var->versions.count; i++)
        var->versions.at[i].unknown |= bytes;
}

static bool differs(const struct key_version *version, uint64_t value, uint8_t bytes)
{
    return (version->value ^ value) & bits_of(bytes & (uint8_t)~version->unknown);
}

/* The block of a transaction that has not committed is still its own to fill. */
static void learn(struct var *var, const struct key_version *version, uint64_t value, uint8_t bytes)
{
    struct key_version *learner = &var->versions.at[version - var->versions.at];

    if (var_is_private(var))
        return;
    learner->value = (learner->value & ~bits_of(bytes)) | (value & bits_of(bytes));
    learner->unknown &= (uint8_t)~bytes;
}

/* Whether memory has held the newest version ever since the connection's previous call. */
static bool is_settled(const struct checker *checker, const struct connection *connection,
                       const struct var *var)
{
    if (checker->partial || var_newest(var)->state > connection->applied)
        return false;
    for (uint32_t handle = 1;
         checker->committing > 0 && var->users > 0 && handle < checker->handle_limit; handle++) {
        struct connection *other = checker->connections[handle];
        const struct access *access = other && awaits_point_of(other, EVENT_COMMIT)
                                          ? find_access(&other->transaction, var)
                                          : NULL;
        if (access && access->effect.kind != EFFECT_NONE)
            return false;
    }
    return true;
}

/* A stack is reused all the time, and so is the heap by a thread that has it to itself. */
static void warn_if_shared(struct checker *checker, const struct connection *connection,
                           const struct event *event, const struct var *var)
{
    struct connection *user = find_user(checker, var, connection);
    const bool is_lasting = (event->flags & EVENT_STATIC) || var->has_block;
    const uint8_t bytes = event_bytes(event);
    struct report report;

    if (!user && (var->on_stack || !(var->shared || is_lasting)))
        return;
    if (!accuse(&report, checker, PREDICATE_PLAIN_STORE, event->site))
        return;
    report_headline(&report, "%s holds a value that no commit put there",
                    name_of(checker, first_of(var->key, bytes)).text);
    explain_transaction(&report, connection);
    explain_event(&report, event);
    if (user)
        explain_user(&report, user, find_access(&user->transaction, var));
    explain_version(&report, var, var_newest(var), bytes);
    report_note(&report, "Expected %s, saw %s.", label_part(var_newest(var)->value, bytes).text,
                label_part(event->held_value, bytes).text);
    report_note(
        &report,
        "Remedy: change shared memory only with mvstm_store(). To reset or free it, unlink it");
    report_note(&report, "and call mvstm_quiesce() first, or use mvstm_retire().");
    report_send(&report);
}

static void compare_with_memory(struct checker *checker, const struct connection *connection,
                                const struct event *event, struct var *var)
{
    const struct key_version *newest = var_newest(var);
    const uint8_t bytes = event_bytes(event);
    const bool has_changed = differs(newest, event->held_value, bytes);

    if ((!has_changed && !(bytes & newest->unknown)) || !is_settled(checker, connection, var))
        return;
    if (has_changed && !var_is_private(var))
        warn_if_shared(checker, connection, event, var);
    if (has_changed)
        forget_bytes(var, ALL_BYTES);
    learn(var, newest, event->held_value, bytes);
}

static void note_user(struct var *var, const struct event *event)
{
    if (var->shared || var->owner == event->handle)
        return;
    /* Its owner was free to change the other bytes until now. */
    var->shared = var->owner != 0;
    var->owner = event->handle;
    forget_bytes(var, (uint8_t)~event_bytes(event));
}

struct var *resolve_word(struct checker *checker, const struct connection *connection,
                         const struct event *event)
{
    struct var *var = table_get(&checker->store.vars, event->key);

    if (var && !var->plain) {
        store_detach(&checker->store, var);
        var = NULL;
    } else if (var && var->seen < checker->solitary_era) {
        forget_bytes(var, ALL_BYTES);
        var->shared = false;
        var->owner = 0;
    }
    if (!var)
        var = add_var(checker, event->key, (struct key_version){.unknown = ALL_BYTES});
    if (!var)
        return NULL;
    var->plain = true;
    var->on_stack = var->on_stack || (event->flags & EVENT_STACK);
    if ((event->flags & EVENT_OBSERVED) && !var_is_dead_in(var, connection->transaction.snapshot))
        compare_with_memory(checker, connection, event, var);
    note_user(var, event);
    return var;
}

static bool is_other_version(const struct var *var, uint64_t value, uint8_t bytes)
{
    for (size_t i = 0; i < var->versions.count; i++) {
        if (!(var->versions.at[i].unknown & bytes) && !differs(&var->versions.at[i], value, bytes))
            return true;
    }
    return false;
}

/* While a commit is writing the word, a change from outside cannot be told from memory. The engine
 * is then blamed only for a value of the wrong version. */
bool word_load_fits(const struct checker *checker, const struct connection *connection,
                    struct var *var, const struct key_version *version, uint64_t value,
                    uint8_t bytes)
{
    if (differs(version, value, bytes)) {
        if (is_settled(checker, connection, var) || is_other_version(var, value, bytes))
            return false;
        forget_bytes(var, ALL_BYTES);
    }
    if (version->unknown & bytes)
        learn(var, version, value, bytes);
    return true;
}
