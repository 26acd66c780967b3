/* Notes, and the events that go through the shared channel. */
#include "record/emit.h"

#include "platform/os.h"
#include "record/texts.h"

void emit(struct channel *channel, struct event event, bool may_drop)
{
    struct event *place = emit_reserve(channel, may_drop);

    if (!place)
        return;
    event.ticket = channel_take_ticket();
    *place = event;
    emit_publish(channel);
}

/* Needs the shared lock. An event that there is no memory for counts as dropped. */
static void emit_shared(struct event event)
{
    KEEP_ERRNO;
    struct channel *channel = channel_obtain(SHARED_CHANNEL, monitor_options()->ring);
    const bool has_text = event_has_text(&event);

    if (atomic_load(&monitor_state) == MONITOR_CLOSED)
        return;
    if (channel && (!has_text || texts_copy(channel, &event)))
        emit(channel, event, !has_text);
    else
        atomic_fetch_add(&channels.dropped, 1);
}

/* Needs the shared lock, which makes a site's definition precede its every use. */
static void learn_site(struct cached_site *entry, const struct mvstm__site *site)
{
    bool is_new = false;
    const uint32_t number =
        atomic_load(&monitor_state) == MONITOR_CLOSED ? 0 : site_number(site, &is_new);

    if (is_new)
        emit_shared((struct event){
            .kind = EVENT_SITE, .site = number, .word = (uint64_t)site->line, .text = site->file});
    *entry = (struct cached_site){site->file, site->line, number};
}

void emit_learn_site(struct cached_site *entry, const struct mvstm__site *site)
{
    pthread_mutex_lock(&monitor_shared_lock);
    learn_site(entry, site);
    pthread_mutex_unlock(&monitor_shared_lock);
}

void emit_on_handle(unsigned slot, struct event event)
{
    struct channel *channel = channel_at(slot);

    event.handle = slot;
    event.site = emit_site(channel);
    emit(channel, event, true);
}

void emit_note(struct event event)
{
    const unsigned capacity = monitor_options()->ring;
    const struct mvstm__site *site = mvstm__current_site;

    pthread_mutex_lock(&monitor_shared_lock);

    struct channel *channel = channel_obtain(SHARED_CHANNEL, capacity);
    if (channel && site) {
        struct cached_site *entry = site_cache_entry(&channel->sites, site);
        if (entry->file != site->file || entry->line != site->line)
            learn_site(entry, site);
        event.site = entry->number;
    }
    emit_shared(event);
    pthread_mutex_unlock(&monitor_shared_lock);
}
