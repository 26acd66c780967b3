/* Puts events in channels. */
#ifndef MVSTM_RECORD_EMIT_H
#define MVSTM_RECORD_EMIT_H

#include "record/monitor.h"

/* The place for an event, or NULL if it is dropped. */
static ALWAYS_INLINE struct event *emit_reserve(struct channel *channel, bool may_drop)
{
    struct event *place = channel_reserve(channel);

    return likely(place) ? place : monitor_make_room(channel, may_drop);
}

static ALWAYS_INLINE void emit_publish(struct channel *channel)
{
    channel_publish(channel);
    monitor_notify(channel);
}

void emit_learn_site(struct cached_site *entry, const struct mvstm__site *site);

/* The number of the caller's position, for a handle's channel. */
static ALWAYS_INLINE uint32_t emit_site(struct channel *channel)
{
    const struct mvstm__site *site = mvstm__current_site;

    if (!site)
        return 0;

    struct cached_site *entry = site_cache_entry(&channel->sites, site);
    if (unlikely(entry->file != site->file || entry->line != site->line))
        emit_learn_site(entry, site);
    return entry->number;
}

void emit(struct channel *channel, struct event event, bool may_drop);
/* A note on the handle's transaction, from its own thread. It gets the handle and the site. */
void emit_on_handle(unsigned slot, struct event event);
/* From any thread. It gets the site. */
void emit_note(struct event event);

#endif
