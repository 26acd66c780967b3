/*
 * Takes events in, and puts them in an order in which they can be judged.
 *
 * A commit takes effect before its point is recorded, so another thread can see it first. An event
 * that names a state not built yet waits in the backlog, with all that follow it, until the point
 * of the missing commit arrives. That point is then judged ahead of them. All else of its
 * transaction came before the commit took effect, so has been judged already.
 */
#include <stdlib.h>
#include <string.h>

#include "check/hash.h"
#include "check/state.h"
#include "platform/compiler.h"

enum {
    DEFAULT_WINDOW = 1 << 17,
    LARGEST_WINDOW = 1 << 28,
    /* How many events ahead a var's slot, and then its entry, are fetched. */
    SLOT_LOOKAHEAD = 32,
    VAR_LOOKAHEAD = 16,
    /* The kind of a point in the backlog that was judged ahead of its turn. */
    EVENT_HOISTED = EVENT_SITE - 1
};

struct checker *checker_new(const struct checker_options *options)
{
    const size_t window = options->window > 0 ? options->window : DEFAULT_WINDOW;
    struct checker *checker = calloc(1, sizeof *checker);

    if (!checker)
        return NULL;
    TAILQ_INIT(&checker->snapshots);
    checker->reporter.handler = options->handler;
    checker->reporter.arg = options->arg;
    checker->first_version = options->first_version;
    checker->cycles.window = 2;
    while (checker->cycles.window < window && checker->cycles.window < LARGEST_WINDOW)
        checker->cycles.window *= 2;
    return checker;
}

/* Starts afresh, as if in the middle of a run: each handle is taken up at its next begin. */
static void lose_track(struct checker *checker)
{
    for (uint32_t handle = 1; handle < checker->handle_limit; handle++) {
        struct connection *connection = checker->connections[handle];
        if (!connection)
            continue;
        connection_reset(checker, connection);
        connection->adrift = true;
        connection->bracketed = false;
    }
    forget_memory(checker);
    cycles_clear(&checker->cycles);
    checker->partial = true;
    checker->clock_unknown = true;
    checker->clock = 0;
    checker->base = 0;
}

static void warn_of_misuse(struct checker *checker, const struct event *event)
{
    const uint64_t fingerprint =
        hash_bytes(HASH_SEED + event->site, event->text, event->text_length);
    struct report report;

    if (!report_start(&report, &checker->reporter, PREDICATE_MISUSE, fingerprint))
        return;
    report_headline(&report, "%s, at %s", label_text(event->text, event->text_length).text,
                    label_site(&checker->reporter.labels, event->site).text);
    report_send(&report);
}

static void take_text(struct checker *checker, const struct event *event)
{
    if (event->kind == EVENT_MISUSE)
        warn_of_misuse(checker, event);
    else if (!labels_define(&checker->reporter.labels, event))
        checker->out_of_memory = true;
}

static void judge_note(struct checker *checker, const struct event *event)
{
    switch (event->kind) {
    case EVENT_QUIESCED:
    case EVENT_RETIRE_DUE:
        note_grace_period(checker, event);
        break;
    case EVENT_STALE_STORE:
        warn_of_stale_store(checker, event);
        break;
    case EVENT_VAR_INIT:
        check_var_init(checker, event);
        break;
    case EVENT_MEMORY_FRESH:
    case EVENT_MEMORY_RELEASED:
    case EVENT_POISONED:
        check_memory_note(checker, event);
        break;
    case EVENT_GAP:
    case EVENT_JOINED:
        lose_track(checker);
        break;
    case EVENT_HOISTED:
        if (event->clock > checker->applied)
            checker->applied = event->clock;
        break;
    default:
        if (event_has_text(event))
            take_text(checker, event);
        else
            check_handle_note(checker, event);
    }
}

static inline void judge(struct checker *checker, const struct event *event)
{
    const uint64_t clock = checker->clock;

    if (!event_is_call(event)) {
        judge_note(checker, event);
        return;
    }
    check_call(checker, event);
    if (event->kind == EVENT_COMMIT && checker->clock != clock)
        checker->applied = checker->clock;
}

static const struct connection *tracked_connection(const struct checker *checker,
                                                   const struct event *event)
{
    const struct connection *connection =
        event->handle <= MVSTM_MAX_HANDLES ? checker->connections[event->handle] : NULL;

    return connection && !connection->adrift ? connection : NULL;
}

/* Whether this is the point of a commit whose pre event has been judged. */
static bool is_awaited_commit(const struct checker *checker, const struct event *event)
{
    if (event->kind != EVENT_COMMIT || event->phase != EVENT_POINT)
        return false;

    const struct connection *connection = tracked_connection(checker, event);
    return connection && awaits_point_of(connection, EVENT_COMMIT) && connection->tag == event->tag;
}

static bool makes_next_state(const struct checker *checker, const struct event *event)
{
    return event->clock == checker->clock + 1 && event->result == MVSTM_OK &&
           is_awaited_commit(checker, event) &&
           checker->connections[event->handle]->transaction.writes > 0;
}

static inline bool must_wait(const struct checker *checker, const struct event *event)
{
    /* With a part of the run unseen, even a stamp may be of a commit that the checker missed. */
    const bool stamp_is_ahead = checker->partial &&
                                (event->flags & (EVENT_OBSERVED | EVENT_PLAIN)) == EVENT_OBSERVED &&
                                event->held_clock > checker->clock;

    if (event->clock <= checker->clock && !stamp_is_ahead)
        return false;
    if (event->kind == EVENT_COMMIT)
        return is_awaited_commit(checker, event) && !makes_next_state(checker, event);
    return event_is_call(event) && event->phase == EVENT_POINT && !checker->clock_unknown &&
           tracked_connection(checker, event);
}

static void restart_search(struct checker *checker)
{
    checker->backlog_searched = checker->backlog_start;
    checker->commits_in_backlog = 0;
    checker->searches++;
}

/* No commit in progress can make the state that the event names. */
static void give_up_waiting(struct checker *checker, const struct event *event)
{
    if (checker->partial) {
        lose_track(checker);
        return;
    }
    accuse_event(checker, PREDICATE_COHERENCE_EXEC, event,
                 "the clock names a state that no committed transaction leads to");
    checker->clock = event->clock - 1;
    if (!makes_next_state(checker, event))
        checker->clock = event->clock;
}

/* Tries to build the next state. False if its commit is still to come. */
static bool unblock(struct checker *checker)
{
    struct event *events = checker->backlog.items;

    while (checker->commits_in_backlog < checker->committing) {
        if (checker->backlog_searched == checker->backlog.count)
            return false;

        struct event *event = &events[checker->backlog_searched++];
        if (event->kind == EVENT_GAP) {
            lose_track(checker);
            return true;
        }
        /* A handle's number is used again, and its tags with it: only the first match is real. */
        if (!is_awaited_commit(checker, event) ||
            checker->connections[event->handle]->found_in_search == checker->searches + 1)
            continue;
        checker->connections[event->handle]->found_in_search = checker->searches + 1;
        if (makes_next_state(checker, event)) {
            check_call(checker, event);
            event->kind = EVENT_HOISTED;
            return true;
        }
        checker->commits_in_backlog++;
    }
    give_up_waiting(checker, &events[checker->backlog_start]);
    return true;
}

/* An event's text is only borrowed, so the backlog has a copy. False for lack of memory. */
static bool defer(struct checker *checker, const struct event *event)
{
    char *text = event_has_text(event) ? malloc(event->text_length + 1) : NULL;
    struct event *waiting =
        text || !event_has_text(event) ? array_push(&checker->backlog, sizeof *waiting) : NULL;

    if (!waiting) {
        free(text);
        return false;
    }
    *waiting = *event;
    if (text)
        waiting->text =
            event->text_length > 0 ? memcpy(text, event->text, event->text_length) : text;
    return true;
}

static void release_text(const struct event *waiting)
{
    if (event_has_text(waiting))
        free((char *)waiting->text);
}

static void discard_backlog(struct checker *checker)
{
    for (size_t i = checker->backlog_start; i < checker->backlog.count; i++)
        release_text((const struct event *)checker->backlog.items + i);
    array_free(&checker->backlog);
    checker->backlog_start = 0;
}

static void drain_backlog(struct checker *checker)
{
    struct array *backlog = &checker->backlog;
    struct event *events = backlog->items;

    while (checker->backlog_start < backlog->count && !checker->out_of_memory) {
        if (!must_wait(checker, &events[checker->backlog_start])) {
            judge(checker, &events[checker->backlog_start]);
            release_text(&events[checker->backlog_start++]);
        } else if (!unblock(checker)) {
            break;
        }
        restart_search(checker);
    }
    if (2 * checker->backlog_start <= backlog->count)
        return;
    backlog->count -= checker->backlog_start;
    memmove(events, events + checker->backlog_start, backlog->count * sizeof *events);
    checker->backlog_start = 0;
    restart_search(checker);
    if (backlog->count == 0)
        array_clear(backlog);
}

static void take(struct checker *checker, const struct event *event)
{
    if (event->ticket < checker->next_ticket)
        accuse_event(checker, PREDICATE_COHERENCE_TRACE, event,
                     "an event is out of real-time order");
    /* These two stand between the events, and take no ticket of their own. */
    checker->next_ticket =
        event->ticket + (event->kind != EVENT_GAP && event->kind != EVENT_JOINED);
    if (event->kind == EVENT_GAP)
        checker->counts.dropped += event->word > 0 && event->word <= UINT32_MAX ? event->word : 1;

    /* A commit that is judged ahead of its turn may need a site, which depends on nothing. */
    if (event->kind == EVENT_SITE || (checker->backlog.count == 0 && !must_wait(checker, event)))
        judge(checker, event);
    else if (!defer(checker, event))
        checker->out_of_memory = true;
}

/* Vars are met in no order, so without these nearly every access would wait for memory twice.
 * Inlined by force: gcc drops the call of a function that only prefetches. */
static ALWAYS_INLINE void prefetch_slot(const struct table *vars, const struct event *event)
{
    if ((event->flags & EVENT_OBSERVED) && vars->count > 0)
        __builtin_prefetch(&vars->slots[hash_place(event->key, vars->capacity)]);
}

static ALWAYS_INLINE void prefetch_var(const struct checker *checker, const struct event *event)
{
    const struct var *var =
        event->flags & EVENT_OBSERVED ? table_get(&checker->store.vars, event->key) : NULL;

    if (var)
        __builtin_prefetch(var);
    if (var && (checker->active > 1 || (event->flags & EVENT_PLAIN)))
        __builtin_prefetch(&var->identity);
}

void checker_feed(struct checker *checker, const struct event *events, size_t count)
{
    size_t taken = 0;

    for (size_t i = 0; i < count && i < SLOT_LOOKAHEAD; i++)
        prefetch_slot(&checker->store.vars, &events[i]);
    for (size_t i = 1; i < count && i < VAR_LOOKAHEAD; i++)
        prefetch_var(checker, &events[i]);
    for (; taken < count && !checker->out_of_memory; taken++) {
        if (taken + SLOT_LOOKAHEAD < count)
            prefetch_slot(&checker->store.vars, &events[taken + SLOT_LOOKAHEAD]);
        if (taken + VAR_LOOKAHEAD < count)
            prefetch_var(checker, &events[taken + VAR_LOOKAHEAD]);
        take(checker, &events[taken]);
    }
    if (checker->backlog.count > 0)
        drain_backlog(checker);
    checker->counts.events += count;
    checker->counts.dropped += count - taken;
}

uint64_t checker_judged_until(const struct checker *checker)
{
    const struct event *events = checker->backlog.items;

    if (checker->backlog.count == 0 || checker->out_of_memory)
        return UINT64_MAX;
    return events[checker->backlog_start].ticket;
}

/* What still waits does so for a commit that was in progress when the recording ended. */
void checker_finish(struct checker *checker)
{
    checker->counts.dropped += checker->backlog.count - checker->backlog_start;
    discard_backlog(checker);
    restart_search(checker);
}

enum checker_verdict checker_verdict(const struct checker *checker, struct checker_counts *counts)
{
    const uint64_t *findings = checker->reporter.counts;
    struct checker_counts totals = checker->counts;

    for (int predicate = 0; !predicate_is_warning((enum predicate)predicate); predicate++)
        totals.violations += findings[predicate];
    for (int predicate = PREDICATE_COUNT - 1; predicate_is_hazard((enum predicate)predicate);
         predicate--)
        totals.hazards += findings[predicate];
    totals.write_skews = findings[PREDICATE_WRITE_SKEW];
    totals.misuses = findings[PREDICATE_MISUSE] + findings[PREDICATE_LEFT_OPEN];
    totals.dropped += checker->out_of_memory;
    totals.unsearched = checker->cycles.unsearched;
    totals.vars = checker->store.vars.count;
    totals.old_versions = checker->store.old_versions;
    if (counts)
        *counts = totals;
    if (totals.violations > 0)
        return CHECKER_VIOLATED;
    return totals.dropped > 0 || checker->backlog.count > 0 ? CHECKER_INCOMPLETE : CHECKER_VALID;
}

struct profile *checker_profile(struct checker *checker)
{
    return &checker->profile;
}

bool checker_ran_out_of_memory(const struct checker *checker)
{
    return checker->out_of_memory;
}

void checker_free(struct checker *checker)
{
    if (!checker)
        return;
    for (uint32_t handle = 1; handle < checker->handle_limit; handle++) {
        if (checker->connections[handle])
            transaction_free(&checker->connections[handle]->transaction, &checker->store);
        free(checker->connections[handle]);
    }
    forget_memory(checker);
    cycles_free(&checker->cycles);
    discard_backlog(checker);
    profile_free(&checker->profile);
    reporter_free(&checker->reporter);
    free(checker);
}
