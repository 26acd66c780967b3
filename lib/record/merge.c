/* The merge: a heap of channels, drained in runs of consecutive tickets. */
#include "record/merge.h"

#include "record/wait.h"

enum {
    LONGEST_RUN = 512,    /* events at a time, so that they stay in the nearest cache */
    LONGEST_LEAD = 32768, /* tickets that may pass a call in progress */
    LONGEST_PAUSE_MS = 1000
};

static uint64_t first_ticket(const struct channel *channel)
{
    unsigned count;

    return channel_front(channel, &count)->ticket;
}

static void sift_down(struct merge *merge, size_t place)
{
    struct channel **heap = merge->heap;
    struct channel *moved = heap[place];

    for (size_t child; (child = 2 * place + 1) < merge->heap_size; place = child) {
        if (child + 1 < merge->heap_size &&
            first_ticket(heap[child + 1]) < first_ticket(heap[child]))
            child++;
        if (first_ticket(moved) < first_ticket(heap[child]))
            break;
        heap[place] = heap[child];
    }
    heap[place] = moved;
}

static bool lags(const struct merge *merge, const struct channel *channel)
{
    return channel->in_call && merge->next_ticket - channel->call_ticket > LONGEST_LEAD;
}

/* Fills the heap. Gives a channel whose call has been in progress for too long, or NULL. A commit
 * counts only while the checker waits for one and none has come: it may be giving way to another
 * transaction, which a pause would stop. */
static struct channel *poll_channels(struct merge *merge, enum merge_pace pace)
{
    struct channel *committer = NULL;
    bool wants_commit = pace == MERGE_AWAITING_COMMIT;
    const unsigned limit = atomic_load(&channels.limit);
    struct channel *laggard = NULL;

    merge->heap_size = 0;
    for (unsigned slot = 0; slot < limit; slot++) {
        struct channel *channel = channel_at(slot);
        if (!channel)
            continue;
        channel_poll(channel);
        if (channel->available > 0)
            merge->heap[merge->heap_size++] = channel;
        if (!lags(merge, channel))
            continue;
        if (channel->available == 0)
            *(channel->in_commit ? &committer : &laggard) = channel;
        else if (channel->in_commit)
            wants_commit = false;
    }
    for (size_t place = merge->heap_size / 2; place-- > 0;)
        sift_down(merge, place);
    return !laggard && wants_commit ? committer : laggard;
}

/* A thread that was preempted soon runs again, once the others wait on their full rings. One that
 * stays away is given up on. */
static bool pauses_for(struct merge *merge, struct channel *laggard)
{
    if (laggard && merge->paused_since == 0)
        merge->paused_since = wait_clock_ms();
    if (laggard && wait_clock_ms() - merge->paused_since < LONGEST_PAUSE_MS)
        return true;
    if (laggard)
        laggard->in_call = false;
    merge->paused_since = 0;
    return false;
}

/* Read after the poll: no event that the poll saw can depend on a drop that this does not see. */
static void notice_drops(struct merge *merge)
{
    const uint64_t dropped = atomic_load(&channels.dropped);

    if (dropped == merge->dropped)
        return;
    merge->lost += dropped - merge->dropped;
    merge->dropped = dropped;
    merge->discard_until = atomic_load(&channels.tickets);
}

static void announce_gap(struct merge *merge, merge_sink *sink)
{
    if (merge->lost == 0)
        return;
    sink(&(struct event){.ticket = merge->next_ticket, .kind = EVENT_GAP, .word = merge->lost}, 1);
    merge->lost = 0;
}

/* Takes one run from the channel, whose first ticket is the next. An event with text depends on no
 * other, so it is never discarded. */
static void take_run(struct merge *merge, struct channel *channel, merge_sink *sink)
{
    unsigned together;
    const struct event *events = channel_front(channel, &together);
    const bool discarding = merge->next_ticket < merge->discard_until;
    unsigned count = 1;

    if (!discarding)
        announce_gap(merge, sink);
    while (!discarding && count < together && count < LONGEST_RUN &&
           events[count].ticket == merge->next_ticket + count)
        count++;
    if (discarding && !event_has_text(events))
        merge->lost++;
    else
        sink(events, count);
    channel->in_call = !discarding && events[count - 1].phase == EVENT_PRE;
    channel->in_commit = channel->in_call && events[count - 1].kind == EVENT_COMMIT;
    channel->call_ticket = events[count - 1].ticket;
    merge->next_ticket += count;
    channel_consume(channel, count);
}

size_t merge_round(struct merge *merge, merge_sink *sink, enum merge_pace pace)
{
    const uint64_t start = merge->next_ticket;
    struct channel *laggard = poll_channels(merge, pace);

    notice_drops(merge);
    if (pace != MERGE_HURRIED && pauses_for(merge, laggard))
        return 0;
    while (merge->heap_size > 0 && first_ticket(merge->heap[0]) == merge->next_ticket) {
        struct channel *channel = merge->heap[0];
        const unsigned half = channel->ring.size / 2;
        const bool was_crowded = channel->available > half;
        take_run(merge, channel, sink);
        /* Waking takes a while, in which the other half keeps the checker at work. */
        if (was_crowded && channel->available <= half)
            channel_wake_producer(channel);
        if (channel->available == 0) {
            channel_wake_producer(channel);
            merge->heap[0] = merge->heap[--merge->heap_size];
        }
        if (merge->heap_size > 0)
            sift_down(merge, 0);
    }
    /* What is left waits for a ticket that is not published yet. */
    for (size_t place = 0; place < merge->heap_size; place++) {
        if (merge->heap[place]->available < merge->heap[place]->ring.mask)
            channel_wake_producer(merge->heap[place]);
    }
    announce_gap(merge, sink);
    return (size_t)(merge->next_ticket - start);
}
