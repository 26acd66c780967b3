/* Decides which accesses of a commit are dependencies, and hands them to the search for cycles. */
#include "check/state.h"

/* Read committed allows every cycle through its own reads, so those are left out. */
static bool describe_dependency(const struct transaction *transaction, const struct access *access,
                                struct logged_access *out)
{
    const struct key_version *newest = var_newest(access->var);

    *out = (struct logged_access){.identity = access->var->identity, .key = access->var->key};
    if (access->effect.kind != EFFECT_NONE && !access->effect.structural) {
        const bool commutes = access->effect.kind == EFFECT_ADD && !access->read_externally;
        out->kind = commutes ? DEPENDENCY_ADD : DEPENDENCY_WRITE;
        out->state = newest->state;
        out->value = newest->value;
        out->site = access->effect.site;
        return true;
    }
    out->kind = DEPENDENCY_READ;
    out->state = access->read_state;
    out->value = access->read_value;
    out->site = access->read_site;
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

void look_for_write_skew(struct checker *checker, const struct connection *connection)
{
    const struct transaction *transaction = &connection->transaction;
    struct cycles *cycles = &checker->cycles;
    struct logged_access dependency;

    /* Alone, and with nothing committed meanwhile, it can have no edge against the clock. */
    if (checker->active == 1 && checker->clock - transaction->snapshot == (transaction->writes > 0))
        return;
    if (transaction->accesses.count >= cycles->window) {
        cycles->unsearched += checker->active > 1 || has_stale_read(transaction);
        return;
    }

    const struct logged_commit commit = {.clock = checker->clock,
                                         .snapshot = transaction->snapshot,
                                         .handle = connection->handle,
                                         .level = transaction->level,
                                         .wrote = transaction->writes > 0,
                                         .missed = is_missed(transaction)};
    const struct connection *oldest = TAILQ_FIRST(&checker->snapshots);

    if (!cycles_log_commit(cycles, &commit, transaction->accesses.count,
                           oldest ? oldest->transaction.snapshot : UINT64_MAX)) {
        checker->out_of_memory = true;
        return;
    }
    for (size_t i = 0; i < transaction->accesses.count; i++) {
        if (describe_dependency(transaction, &accesses_of(transaction)[i], &dependency))
            cycles_log_access(cycles, &dependency);
    }
    cycles_search(cycles, &checker->reporter);
}
