/* The open transactions: their snapshots, and the versions that those keep alive. */
#include <inttypes.h>
#include <stdlib.h>

#include "check/state.h"

static enum isolation level_of(uint64_t flags)
{
    if (flags & MVSTM_SERIALIZABLE)
        return ISOLATION_SERIALIZABLE;
    if (flags & MVSTM_READ_COMMITTED)
        return ISOLATION_READ_COMMITTED;
    return flags & MVSTM_READ_UNCOMMITTED ? ISOLATION_READ_UNCOMMITTED : ISOLATION_SNAPSHOT;
}

/* Snapshots come nearly in order, so the walk is short. */
static void enqueue_snapshot(struct checker *checker, struct connection *connection)
{
    struct connection *older = TAILQ_LAST(&checker->snapshots, connection_queue);

    while (older && older->transaction.snapshot > connection->transaction.snapshot)
        older = TAILQ_PREV(older, connection_queue, by_snapshot);
    if (older)
        TAILQ_INSERT_AFTER(&checker->snapshots, older, connection, by_snapshot);
    else
        TAILQ_INSERT_HEAD(&checker->snapshots, connection, by_snapshot);
    checker->steady++;
}

void close_transaction(struct checker *checker, struct connection *connection)
{
    if (reads_one_snapshot(&connection->transaction)) {
        TAILQ_REMOVE(&checker->snapshots, connection, by_snapshot);
        checker->steady--;
    }
    transaction_clear(&connection->transaction, &checker->store);
    connection->in_transaction = false;
    if (--checker->active == 0)
        cycles_clear(&checker->cycles);
}

void connection_reset(struct checker *checker, struct connection *connection)
{
    end_wait_for_point(checker, connection);
    connection->awaits_post = false;
    if (connection->in_transaction)
        close_transaction(checker, connection);
}

uint64_t first_unread_state(const struct checker *checker, const struct connection *self)
{
    const struct connection *newest = TAILQ_LAST(&checker->snapshots, connection_queue);

    if (checker->active - checker->steady > !reads_one_snapshot(&self->transaction))
        return UINT64_MAX;
    if (newest == self)
        newest = TAILQ_PREV(newest, connection_queue, by_snapshot);
    return newest ? newest->transaction.snapshot + 1 : 0;
}

/* A snapshot holds every commit that had returned, or been seen, before it was asked for. */
void fresh_snapshot(struct checker *checker, const struct connection *connection,
                    const struct event *event)
{
    struct report report;

    if (event->clock >= connection->floor ||
        !accuse(&report, checker, PREDICATE_FRESH_SNAPSHOT, event->site))
        return;
    report_headline(&report, "a snapshot lacks a commit that came before it");
    explain_transaction(&report, connection);
    if (event->kind != EVENT_BEGIN)
        explain_event(&report, event);
    report_note(&report, "Expected snapshot %" PRIu64 " or later, saw %" PRIu64 ".",
                connection->floor, event->clock);
    report_send(&report);
}

void check_begin(struct checker *checker, struct connection *connection, const struct event *event)
{
    struct transaction *transaction = &connection->transaction;

    if (checker->clock_unknown) {
        checker->clock_unknown = false;
        checker->clock = event->clock;
        checker->base = event->clock;
    }
    if (event->clock < checker->base && connection->floor < checker->base) {
        connection_reset(checker, connection);
        connection->adrift = true;
        return;
    }
    transaction->level = level_of(event->word);
    transaction->snapshot = event->clock;
    transaction->begin_site = event->site;
    transaction->begin_tag = event->tag;
    transaction->era = ++checker->era;
    connection->in_transaction = true;
    checker->active++;
    if (reads_one_snapshot(transaction))
        enqueue_snapshot(checker, connection);
    fresh_snapshot(checker, connection, event);
}

static int compare_states(const void *left, const void *right)
{
    const uint64_t a = *(const uint64_t *)left;
    const uint64_t b = *(const uint64_t *)right;

    return (a > b) - (a < b);
}

/* A call that has not reached its point may turn out to read any state since its pre event. */
void prune_versions(struct checker *checker)
{
    uint64_t states[MVSTM_MAX_HANDLES];
    struct pins pins = {states, 0, UINT64_MAX};

    for (uint32_t handle = 1; handle < checker->handle_limit; handle++) {
        const struct connection *connection = checker->connections[handle];
        if (!connection)
            continue;

        const struct transaction *transaction = &connection->transaction;
        if (connection->awaits_point && !transaction->ending && connection->floor < pins.floor)
            pins.floor = connection->floor;
        if (connection->in_transaction && reads_one_snapshot(transaction))
            states[pins.count++] = transaction->snapshot;
        else if (transaction->holding)
            states[pins.count++] = transaction->held_snapshot;
    }
    qsort(states, pins.count, sizeof *states, compare_states);
    store_prune(&checker->store, &pins);
}
