/*
 * Puts Jepsen events in order, and joins each completion to its invocation.
 *
 * As in Jepsen, the order is that of :index, or else of the file. :time is not used, since in real
 * runs it strays a little from that order. Where a file leaves session order or real time in doubt,
 * it is refused if that order was asked for.
 */
#include "jepsen.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

struct pairing {
    struct jepsen *jepsen;
    struct jepsen_event *events;
    struct pair_table pending; /* (process, 0) to its invocation in flight */
    id_vector anonymous;       /* the invocations in flight that have no process */
};

static bool indices_descend(const struct jepsen *jepsen)
{
    for (uint32_t i = 0; i < jepsen->events.count; i++)
        if (!jepsen->events.at[i].has_index)
            return false;
    for (uint32_t i = 1; i < jepsen->events.count; i++)
        if (jepsen->events.at[i].index < jepsen->events.at[i - 1].index)
            return true;
    return false;
}

/* Indices that repeat give no order, so then the events stay as they are. */
static void sort_by_index(struct jepsen *jepsen)
{
    uint32_t count = jepsen->events.count;
    struct ranked *ranks = allocate(count, sizeof *ranks);
    for (uint32_t i = 0; i < count; i++)
        ranks[i] = (struct ranked){(uint64_t)jepsen->events.at[i].index - (uint64_t)INT64_MIN, i};
    sort_ranked(ranks, count);
    struct jepsen_event *sorted = allocate(count, sizeof *sorted);
    bool are_distinct = true;
    for (uint32_t i = 0; i < count; i++) {
        sorted[i] = jepsen->events.at[ranks[i].id];
        are_distinct &= i == 0 || ranks[i].rank != ranks[i - 1].rank;
    }
    if (are_distinct)
        memcpy(jepsen->events.at, sorted, count * sizeof *sorted);
    free(sorted);
    free(ranks);
}

static bool give_up_real_time(struct reading *reading, uint32_t line, const char *cause)
{
    reading->history->has_real_time = false;
    return reading->order != ORDER_REALTIME ||
           refuse(reading->refusal, line, "--order realtime cannot be checked: %s", cause);
}

static void join(struct pairing *pairing, uint32_t invocation, uint32_t completion)
{
    struct jepsen_event *first = &pairing->events[invocation];
    struct jepsen_event *second = &pairing->events[completion];
    first->partner = completion;
    second->partner = invocation;
    first->is_txn = second->is_txn = first->is_txn || second->is_txn;
}

/* Such as a line that a client logs while its transaction runs. */
static bool is_aside(const struct jepsen_event *event, const struct jepsen_event *invocation)
{
    return invocation->is_txn && !event->is_txn && event->function != NONE &&
           event->function != invocation->function;
}

static bool pair_by_process(struct pairing *pairing, uint32_t id)
{
    const struct reading *reading = pairing->jepsen->reading;
    struct jepsen_event *event = &pairing->events[id];
    uint32_t *pending = pair_table_at(&pairing->pending, event->process, 0);
    const struct jepsen_event *invocation = *pending == NONE ? NULL : &pairing->events[*pending];
    if (invocation && is_aside(event, invocation))
        return true;
    if (event->type == TYPE_INVOKE && invocation && invocation->is_txn)
        return refuse(reading->refusal, event->line,
                      "process %.40s invokes again before its invocation on line %u has completed",
                      symbol_text(reading->history->symbols, event->process), invocation->line);
    if (event->type != TYPE_INVOKE && invocation)
        join(pairing, *pending, id);
    *pending = event->type == TYPE_INVOKE ? id : NONE;
    return true;
}

static bool could_complete(const struct jepsen *jepsen, const struct jepsen_event *completion,
                           const struct jepsen_event *invocation)
{
    return completion->function == invocation->function &&
           (!completion->op_count || !invocation->op_count ||
            (completion->op_count == invocation->op_count &&
             jepsen_ops_within(jepsen, invocation, completion, true)));
}

/* With no process to go by, a completion belongs to the invocation that has its operations. Among
 * equal invocations the choice changes only real time. */
static bool pair_by_content(struct pairing *pairing, uint32_t id)
{
    struct reading *reading = pairing->jepsen->reading;
    const struct jepsen_event *event = &pairing->events[id];
    id_vector *open = &pairing->anonymous;
    uint32_t chosen = NONE;
    bool is_timed = true;
    bool is_certain = true;
    for (uint32_t i = 0; i < open->count; i++) {
        const struct jepsen_event *invocation = &pairing->events[open->at[i]];
        if (!could_complete(pairing->jepsen, event, invocation))
            continue;
        if (chosen == NONE) {
            chosen = i;
            continue;
        }
        const struct jepsen_event *first = &pairing->events[open->at[chosen]];
        is_timed &= !event->is_txn && !invocation->is_txn;
        is_certain &= jepsen_ops_within(pairing->jepsen, first, invocation, false) &&
                      jepsen_ops_within(pairing->jepsen, invocation, first, false);
    }
    if (open->count == 1 && !is_aside(event, &pairing->events[open->at[0]]))
        chosen = 0;
    if (chosen == NONE)
        return true;
    join(pairing, open->at[chosen], id);
    open->at[chosen] = open->at[open->count - 1];
    open->count--;
    static const char cause[] =
        "this completion has no 'process', and fits more than one invocation";
    if (!is_certain)
        return refuse(reading->refusal, event->line, "%s", cause);
    return is_timed || give_up_real_time(reading, event->line, cause);
}

static bool pair_all(struct jepsen *jepsen)
{
    struct reading *reading = jepsen->reading;
    struct pairing pairing = {.jepsen = jepsen, .events = jepsen->events.at};
    bool paired = true;
    for (uint32_t id = 0; id < jepsen->events.count && paired; id++) {
        const struct jepsen_event *event = &pairing.events[id];
        if (budget_spent_by_step(reading->budget, id + 1))
            paired = refuse(reading->refusal, event->line, TIME_IS_UP);
        else if (event->process != NONE)
            paired = pair_by_process(&pairing, id);
        else if (event->type != TYPE_INVOKE)
            paired = pair_by_content(&pairing, id);
        else
            PUSH(pairing.anonymous, id);
    }
    pair_table_free(&pairing.pending);
    free(pairing.anonymous.at);
    return paired;
}

/* A history may be all completions, as Elle's are when written by hand, but not partly so. Among
 * invocations, a lone :info of a named process is a note, as those of the nemesis are. */
static bool check_lone_completions(struct jepsen *jepsen)
{
    bool has_invocations = false;
    for (uint32_t i = 0; i < jepsen->events.count; i++)
        has_invocations |= jepsen->events.at[i].is_txn && jepsen->events.at[i].type == TYPE_INVOKE;
    jepsen->reading->history->has_real_time &= has_invocations;
    for (uint32_t i = 0; i < jepsen->events.count && has_invocations; i++) {
        struct jepsen_event *event = &jepsen->events.at[i];
        if (!event->is_txn || event->type == TYPE_INVOKE || event->partner != NONE)
            continue;
        if (event->type != TYPE_INFO || event->is_client)
            return refuse(jepsen->reading->refusal, event->line,
                          "this completion has no invocation by the same process before it");
        event->is_txn = false;
    }
    return true;
}

/* Some writers number the transactions, and not the events. */
static bool tells_its_place(const struct jepsen *jepsen, const struct jepsen_event *event)
{
    return event->is_txn && event->has_index &&
           (event->type == TYPE_INVOKE || event->partner == NONE ||
            event->index != jepsen->events.at[event->partner].index);
}

/* An index that still descends could not be sorted by, because others repeat or are missing. */
static bool check_indices(struct jepsen *jepsen)
{
    static const char cause[] = "by its 'index' this event is out of order, but the events cannot "
                                "be sorted, since some indices repeat or are missing";
    struct reading *reading = jepsen->reading;
    struct pair_table latest = {0}; /* (process, 0) to its latest event */
    int64_t highest = INT64_MIN;
    bool is_known = true;
    for (uint32_t i = 0; i < jepsen->events.count && is_known; i++) {
        const struct jepsen_event *event = &jepsen->events.at[i];
        if (!tells_its_place(jepsen, event))
            continue;
        is_known = event->index >= highest || give_up_real_time(reading, event->line, cause);
        highest = event->index;
        if (reading->order != ORDER_SESSION || event->process == NONE)
            continue;
        uint32_t *earlier = pair_table_at(&latest, event->process, 0);
        if (*earlier != NONE && event->index < jepsen->events.at[*earlier].index)
            is_known = refuse(reading->refusal, event->line,
                              "--order session cannot be checked: %s", cause);
        *earlier = i;
    }
    pair_table_free(&latest);
    return is_known;
}

static bool check_processes(const struct jepsen *jepsen)
{
    for (uint32_t i = 0; i < jepsen->events.count; i++)
        if (jepsen->events.at[i].is_txn && jepsen->events.at[i].process == NONE)
            return refuse(jepsen->reading->refusal, jepsen->events.at[i].line,
                          "--order session cannot be checked: this event has no 'process'");
    return true;
}

/* Only the order between an invocation and a completion bears on real time. */
static void remark_on_times(struct jepsen *jepsen)
{
    double latest[2] = {0}; /* of the completions, and of the invocations */
    for (uint32_t i = 0; i < jepsen->events.count; i++) {
        const struct jepsen_event *event = &jepsen->events.at[i];
        bool is_invocation = event->type == TYPE_INVOKE;
        if (!event->is_txn || isnan(event->time))
            continue;
        if (event->time < latest[!is_invocation])
            remark_on(&jepsen->reading->remarks, DOUBT_TIMES, event->line);
        latest[is_invocation] = fmax(latest[is_invocation], event->time);
    }
}

bool jepsen_pair_events(struct jepsen *jepsen)
{
    struct reading *reading = jepsen->reading;
    reading->history->has_real_time = true;
    if (indices_descend(jepsen))
        sort_by_index(jepsen);
    if (!pair_all(jepsen) || !check_lone_completions(jepsen) || !check_indices(jepsen))
        return false;
    if (reading->order == ORDER_REALTIME && reading->history->has_real_time)
        remark_on_times(jepsen);
    return reading->order != ORDER_SESSION || check_processes(jepsen);
}
