/* Decides which accesses of a commit are dependencies, and hands them to the search for cycles. */
#include <stdlib.h>

#include "check/state.h"

/* Read committed allows every cycle through its own reads, so those are left out. */
static bool describe_dependency(const struct transaction *transaction, const struct access *access,
                                struct logged_access *out)
{
    const struct key_version *newest = var_newest(access->var);

    *out = (struct logged_access){
        .identity = access->var->identity, .key = access->var->key, .plain = access->var->plain};
    if (access->effect.kind != EFFECT_NONE && !access->effect.structural) {
        const bool commutes =
            access->effect.kind == EFFECT_ADD && !is_exclusive_write(transaction, access);
        out->kind = commutes ? DEPENDENCY_ADD : DEPENDENCY_WRITE;
        out->state = newest->state;
        out->value = newest->value;
        out->site = access->effect.site;
        out->bytes = access->effect.kind == EFFECT_ADD || access->effect.blurred
                         ? ALL_BYTES
                         : access->effect.bytes;
        return true;
    }
    out->kind = DEPENDENCY_READ;
    out->state = access->read_state;
    out->value = access->read_value;
    out->site = access->read_site;
    out->bytes = access->read_bytes;
    out->stale = access->effect.kind == EFFECT_NONE && newest->state > access->read_state;
    return access->read_by_user && reads_one_snapshot(transaction);
}

static bool has_stale_read(const struct transaction *transaction)
{
    struct logged_access dependency;

    for (size_t i = 0; i < transaction->accesses.count; i++) {
        if (describe_dependency(transaction, &accesses_of(transaction)[i], &dependency) &&
            dependency.stale)
            return true;
    }
    return false;
}

static bool is_missed(const struct transaction *transaction)
{
    for (size_t i = 0; i < transaction->accesses.count; i++) {
        const struct access *access = &accesses_of(transaction)[i];
        if (access->effect.kind != EFFECT_NONE && !access->effect.structural &&
            access->var->users > 1)
            return true;
    }
    return false;
}

static uint64_t *last_change(struct checker *checker, uint64_t identity)
{
    return &checker->key_changes[hash_place(identity, KEY_CHANGE_SLOTS)];
}

/* Takes over the use. A read may be called stale when it is not, which costs only a search. */
static void log_use(struct checker *checker, struct key_use *use, enum dependency_kind kind,
                    uint64_t state)
{
    const uint64_t identity = use->kind == EVENT_SIZE_READ  ? identity_of_size(use)
                              : use->kind == EVENT_RANGE_TO ? identity_of_contents(use)
                                                            : identity_of_key(use);
    const bool reads = kind == DEPENDENCY_READ;

    cycles_log_access(
        &checker->cycles,
        &(struct logged_access){.identity = identity,
                                .state = state,
                                .use = use,
                                .site = use->site,
                                .kind = (uint8_t)kind,
                                .bytes = ALL_BYTES,
                                .stale = reads && *last_change(checker, identity) > state});
    if (!reads)
        *last_change(checker, identity) = state;
    if (kind == DEPENDENCY_WRITE)
        *last_change(checker, identity_of_contents(use)) = state;
}

/* Reads come first, so that none is stale for the transaction's own changes. Leaves only those. */
static void log_key_reads(struct checker *checker, struct transaction *transaction)
{
    struct key_use **uses = uses_of(transaction);
    size_t changes = 0;

    for (size_t i = 0; i < transaction->uses.count; i++) {
        if (uses[i] && key_use_changes(uses[i]))
            uses[changes++] = uses[i];
        else if (uses[i] && reads_one_snapshot(transaction))
            log_use(checker, uses[i], DEPENDENCY_READ, transaction->snapshot);
        else
            free(uses[i]);
    }
    transaction->uses.count = changes;
}

static int compare_containers(const void *left, const void *right)
{
    const uint64_t a = (*(struct key_use *const *)left)->serial;
    const uint64_t b = (*(struct key_use *const *)right)->serial;

    return (a > b) - (a < b);
}

/* Changes of a size commute, as adds do. */
static void log_resizing(struct checker *checker, const struct key_use *cause)
{
    static const struct key_buffer none = {.shape.form = KEY_NONE};
    const struct event resizing = {
        .kind = EVENT_SIZE_READ, .key = cause->container, .site = cause->site};
    struct key_use *size = key_use_new(&resizing, cause->serial, NULL, &none);

    if (size)
        log_use(checker, size, DEPENDENCY_ADD, checker->clock);
    checker->out_of_memory |= !size;
}

static void log_key_changes(struct checker *checker, struct transaction *transaction)
{
    struct key_use **uses = uses_of(transaction);
    const size_t count = transaction->uses.count;
    const struct key_use *resizer = NULL;
    int64_t growth = 0;

    if (count > 1)
        qsort(uses, count, sizeof(struct key_use *), compare_containers);
    for (size_t i = 0; i < count; i++) {
        log_use(checker, uses[i], DEPENDENCY_WRITE, checker->clock);
        if (uses[i]->kind != EVENT_KEY_UPDATED) {
            growth += uses[i]->kind == EVENT_KEY_INSERTED ? 1 : -1;
            resizer = uses[i];
        }
        if (growth != 0 && (i + 1 == count || uses[i + 1]->serial != uses[i]->serial)) {
            log_resizing(checker, resizer);
            growth = 0;
        }
    }
    transaction->uses.count = 0;
}

void look_for_write_skew(struct checker *checker, struct connection *connection)
{
    struct transaction *transaction = &connection->transaction;
    struct cycles *cycles = &checker->cycles;
    /* Each use may change a size as well. */
    const size_t most = transaction->accesses.count + 2 * transaction->uses.count;
    struct logged_access dependency;

    /* Alone, and with nothing committed meanwhile, it can have no edge against the clock. */
    if (checker->active == 1 && checker->clock - transaction->snapshot == (transaction->writes > 0))
        return;
    if (most >= cycles->window) {
        cycles->unsearched +=
            checker->active > 1 || transaction->uses.count > 0 || has_stale_read(transaction);
        return;
    }

    const struct logged_commit commit = {.clock = checker->clock,
                                         .snapshot = transaction->snapshot,
                                         .handle = connection->handle,
                                         .level = transaction->level,
                                         .wrote = transaction->writes > 0,
                                         .missed = is_missed(transaction)};
    const struct connection *oldest = TAILQ_FIRST(&checker->snapshots);

    if (!cycles_log_commit(cycles, &commit, most,
                           oldest ? oldest->transaction.snapshot : UINT64_MAX)) {
        checker->out_of_memory = true;
        return;
    }
    for (size_t i = 0; i < transaction->accesses.count; i++) {
        if (describe_dependency(transaction, &accesses_of(transaction)[i], &dependency))
            cycles_log_access(cycles, &dependency);
    }
    log_key_reads(checker, transaction);
    log_key_changes(checker, transaction);
    cycles_search(cycles, &checker->reporter);
}
