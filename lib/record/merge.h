/* Merges the channels into one stream, in ticket order. One thread at a time. */
#ifndef MVSTM_RECORD_MERGE_H
#define MVSTM_RECORD_MERGE_H

#include "record/channel.h"

typedef void merge_sink(const struct event *events, size_t count);

/* All-zero is the start of a run. */
struct merge {
    uint64_t next_ticket;
    uint64_t dropped;       /* of channels.dropped, what has been accounted for */
    uint64_t discard_until; /* events before this ticket lie around one that was dropped */
    uint64_t lost;          /* dropped and discarded since the last EVENT_GAP */
    uint64_t paused_since;  /* in milliseconds; 0 while the merge runs */
    size_t heap_size;
    struct channel *heap[SLOTS]; /* the channels with events available, by their first ticket */
};

/* The checker holds memory for every event that passes a call in progress, so unless it is hurried
 * the merge does not run far ahead of one. */
enum merge_pace {
    MERGE_HURRIED,
    MERGE_PATIENT,
    MERGE_AWAITING_COMMIT /* patient, and the checker cannot go on without a commit's point */
};

/* Passes on the events that are ready, and gives their number. */
size_t merge_round(struct merge *merge, merge_sink *sink, enum merge_pace pace);

#endif
