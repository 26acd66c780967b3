/* Copies of the text of events, kept while those are in the shared channel. Both calls need the
 * shared lock. */
#ifndef MVSTM_RECORD_TEXTS_H
#define MVSTM_RECORD_TEXTS_H

#include "record/channel.h"

/* Points the event, which is the channel's next, at a copy of its text, which is terminated if it
 * has no length. Frees the copies whose events have been consumed. False for lack of memory. */
bool texts_copy(struct channel *channel, struct event *event);
/* The channel's events must never be read again. */
void texts_forget(void);

#endif
