/* The model's levels 1 to 3: ties each point to its call, and cuts them into transactions. */
#include <stdlib.h>

#include "check/state.h"

/* Always false, for the predicates below to return. */
static bool refute(struct checker *checker, enum predicate predicate, const struct event *event,
                   const char *why)
{
    accuse_event(checker, predicate, event, why);
    return false;
}

/* The calls that can take effect well before their point is recorded. The pre event marks the
 * earliest instant at which they can have. */
static bool needs_pre_event(const struct connection *connection, const struct event *event)
{
    if (event->kind == EVENT_READ && connection->in_transaction &&
        !reads_one_snapshot(&connection->transaction))
        return true;
    return connection->bracketed || event->kind == EVENT_BEGIN || event->kind == EVENT_COMMIT ||
           event->kind == EVENT_ABORT || event->kind == EVENT_HOLD;
}

static bool same_arguments(const struct event *pre, const struct event *point)
{
    /* A read's word and an alloc's address are results. */
    return pre->kind == point->kind && pre->tag == point->tag &&
           (pre->kind == EVENT_ALLOC || pre->key == point->key) &&
           (pre->kind == EVENT_READ || pre->word == point->word);
}

/* Each call has one point, between its pre and post events and agreeing with them. Events come in
 * real-time order, so the points of calls that do not overlap are then in order too. */
static bool coherence_trace(struct checker *checker, const struct connection *connection,
                            const struct event *event)
{
    const struct event *call = &connection->call;
    const char *why = NULL;

    if (event->phase == EVENT_POST) {
        if (!connection->awaits_post)
            why = "a call returned without a linearization point";
        else if (!same_arguments(call, event) || call->key != event->key ||
                 call->word != event->word || call->result != event->result)
            why = "a call returned something other than its linearization point says";
    } else if (connection->awaits_post) {
        why = "a handle went on before its previous call had returned";
    } else if (event->phase == EVENT_PRE) {
        if (connection->awaits_point)
            why = "a call ended without a linearization point";
    } else if (connection->awaits_point) {
        if (!same_arguments(call, event))
            why = "a linearization point does not agree with its call";
    } else if (needs_pre_event(connection, event)) {
        why = "a linearization point has no call";
    }
    return !why || refute(checker, PREDICATE_COHERENCE_TRACE, event, why);
}

/* The transactions get exactly the handle's calls, in program order, and none twice. */
static bool coherence_trans(struct checker *checker, const struct connection *connection,
                            const struct event *event)
{
    if (event->tag == connection->tag + 1)
        return true;
    if (event->tag == connection->tag)
        return refute(checker, PREDICATE_VALID_TRANS, event, "one operation occurs twice");
    return refute(checker, PREDICATE_COHERENCE_TRANS, event,
                  "an operation is missing, or out of program order");
}

/* The order of a connection's events. The clause on values is value_was_written(). */
static bool valid_seq(struct checker *checker, const struct connection *connection,
                      const struct event *event)
{
    const char *why = NULL;

    if (!connection->open)
        why = "a handle was used before it was opened, or after it was closed";
    else if (event->kind == EVENT_BEGIN && connection->in_transaction)
        why = "a handle has two transactions open";
    else if (event->kind != EVENT_BEGIN && !connection->in_transaction)
        why = "an operation succeeded with no transaction open";
    return !why || refute(checker, PREDICATE_VALID_SEQ, event, why);
}

static NOINLINE struct connection *first_meeting(struct checker *checker, const struct event *event)
{
    if (event->handle == 0 || event->handle > MVSTM_MAX_HANDLES) {
        refute(checker, PREDICATE_VALID_SEQ, event, "an event names a handle that cannot exist");
        return NULL;
    }

    struct connection **connection = &checker->connections[event->handle];
    *connection = calloc(1, sizeof **connection);
    if (!*connection) {
        checker->out_of_memory = true;
        return NULL;
    }
    (*connection)->handle = event->handle;
    (*connection)->adrift = checker->partial;
    if (event->handle >= checker->handle_limit)
        checker->handle_limit = event->handle + 1;
    return *connection;
}

static inline struct connection *connection_of(struct checker *checker, const struct event *event)
{
    if (event->handle <= MVSTM_MAX_HANDLES && checker->connections[event->handle])
        return checker->connections[event->handle];
    return first_meeting(checker, event);
}

static void note_call(struct checker *checker, struct connection *connection,
                      const struct event *event)
{
    connection->call = *event;
    connection->awaits_point = true;
    connection->floor = checker->clock;
    if (event->kind == EVENT_BEGIN) {
        connection->beginning = true;
        checker->active++;
    } else if (event->kind == EVENT_COMMIT) {
        checker->committing++;
        note_commit_called(checker, connection);
    }
    connection->transaction.ending = event->kind == EVENT_COMMIT || event->kind == EVENT_ABORT;
}

static void dispatch_success(struct checker *checker, struct connection *connection,
                             const struct event *event)
{
    switch (event->kind) {
    case EVENT_BEGIN:
        check_begin(checker, connection, event);
        break;
    case EVENT_COMMIT:
    case EVENT_ABORT:
        check_end(checker, connection, event);
        break;
    case EVENT_ALLOC:
    case EVENT_FREE:
        check_block_call(checker, connection, event);
        break;
    case EVENT_NEST:
    case EVENT_KEEP:
    case EVENT_UNDO:
        check_nesting(checker, connection, event);
        break;
    case EVENT_HOLD:
        fresh_snapshot(checker, connection, event);
        connection->transaction.held_snapshot = event->clock;
        connection->transaction.holding = true;
        break;
    case EVENT_UNHOLD:
        connection->transaction.holding = false;
        break;
    case EVENT_RETIRE:
        break;
    default:
        check_access(checker, connection, event);
    }
}

static void dispatch_failure(struct checker *checker, struct connection *connection,
                             const struct event *event)
{
    struct transaction *transaction = &connection->transaction;

    if (!connection->in_transaction)
        return;
    if (event_withdraws_commit(event)) {
        transaction->ending = false;
    } else if (event->kind == EVENT_COMMIT) {
        check_end(checker, connection, event);
    } else if (!transaction->failure &&
               ((event->kind >= EVENT_WRITE && event->kind <= EVENT_FREE) ||
                event->kind == EVENT_RETIRE)) {
        transaction->failure = event->result;
        transaction->failure_site = event->site;
    }
}

static void check_point(struct checker *checker, struct connection *connection,
                        const struct event *event)
{
    if (connection->awaits_point)
        end_wait_for_point(checker, connection);
    if (connection->bracketed) {
        connection->call = *event;
        connection->awaits_post = true;
    }
    if (event->result != MVSTM_OK)
        dispatch_failure(checker, connection, event);
    else if (valid_seq(checker, connection, event))
        dispatch_success(checker, connection, event);
    connection->applied = checker->applied;
}

/* False while the connection is still to be passed over. */
static bool rejoin(struct checker *checker, struct connection *connection,
                   const struct event *event)
{
    if (event->kind == EVENT_ALLOC && event->phase == EVENT_POINT && event->result == MVSTM_OK) {
        struct event fresh = *event;
        fresh.kind = EVENT_MEMORY_FRESH;
        check_memory_note(checker, &fresh);
    }
    if (event->kind != EVENT_BEGIN || event->phase != EVENT_PRE)
        return false;
    connection->adrift = false;
    checker->open_handles += !connection->open;
    connection->open = true;
    connection->tag = event->tag - 1;
    return true;
}

void check_call(struct checker *checker, const struct event *event)
{
    struct connection *connection = connection_of(checker, event);

    if (!connection || (connection->adrift && !rejoin(checker, connection, event)))
        return;
    /* The opening that announced post events may be among those that were lost. */
    if (checker->partial && event->phase == EVENT_POST && !connection->bracketed)
        return;

    const bool starts_call = event->phase != EVENT_POST && !connection->awaits_point;
    if (!coherence_trace(checker, connection, event) ||
        (starts_call && !coherence_trans(checker, connection, event))) {
        /* What follows of this transaction could only repeat the finding. */
        connection_reset(checker, connection);
        connection->adrift = true;
        return;
    }
    connection->tag = event->tag;
    if (event->phase == EVENT_PRE)
        note_call(checker, connection, event);
    else if (event->phase == EVENT_POINT)
        check_point(checker, connection, event);
    else
        connection->awaits_post = false;
}

static void warn_left_open(struct checker *checker, const struct connection *connection)
{
    struct report report;

    if (!accuse(&report, checker, PREDICATE_LEFT_OPEN, connection->transaction.begin_site))
        return;
    report_headline(&report, "a thread exited inside a transaction, which never committed");
    if (connection->in_transaction)
        explain_transaction(&report, connection);
    report_send(&report);
}

static void check_opening(struct checker *checker, struct connection *connection,
                          const struct event *event)
{
    const bool opens = event->kind == EVENT_OPEN;
    if (!connection->adrift && connection->open == opens)
        refute(checker, PREDICATE_VALID_SEQ, event,
               opens ? "a handle was opened twice" : "a handle was closed that was not open");
    else if (connection->in_transaction)
        refute(checker, PREDICATE_VALID_SEQ, event, "a handle was closed inside a transaction");
    connection_reset(checker, connection);
    checker->open_handles += (size_t)opens - connection->open;
    if (!opens && checker->open_handles <= 1)
        checker->solitary_era = ++checker->era;
    connection->open = opens;
    connection->adrift = false;
    connection->bracketed = event->flags & EVENT_BRACKETED;
    connection->tag = 0;
}

void check_handle_note(struct checker *checker, const struct event *event)
{
    struct connection *connection = connection_of(checker, event);

    if (!connection)
        return;
    if (event->kind == EVENT_OPEN || event->kind == EVENT_CLOSE)
        check_opening(checker, connection, event);
    else if (event->kind == EVENT_LEFT_OPEN)
        warn_left_open(checker, connection);
    else if (!connection->in_transaction)
        return;
    else if (event->kind == EVENT_FRAMES_GONE)
        note_frames_gone(&connection->transaction, event);
    else if (event_is_about_container(event))
        note_container_use(checker, connection, event);
    else
        warn_of_stray_atomic(checker, connection, event);
}
