/* The hooks of record.h: each puts an event in a channel. */
#include "record/record.h"

#include <errno.h>
#include <string.h>

#include "check/labels.h"
#include "record/monitor.h"
#include "record/texts.h"

#define LONGEST_KEY_SHOWN 48U

/* The place for an event, or NULL if it is dropped. */
static ALWAYS_INLINE struct event *reserve(struct channel *channel, bool may_drop)
{
    struct event *place = channel_reserve(channel);

    return likely(place) ? place : monitor_make_room(channel, may_drop);
}

static ALWAYS_INLINE void publish(struct channel *channel, struct event *event)
{
    if (event->phase == EVENT_POINT)
        capture_observe(event);
    event->ticket = channel_take_ticket();
    capture_confirm(event);
    channel_publish(channel);
    monitor_notify(channel);
}

static void emit(struct channel *channel, struct event event, bool may_drop)
{
    struct event *place = reserve(channel, may_drop);

    if (!place)
        return;
    *place = event;
    publish(channel, place);
}

/* Needs the shared lock. An event that there is no memory for counts as dropped. */
static void emit_shared(struct event event)
{
    const int saved = errno;
    struct channel *channel = channel_obtain(SHARED_CHANNEL, monitor_options()->ring);
    const bool has_text = event_has_text(&event);

    if (atomic_load(&monitor_state) == MONITOR_CLOSED)
        return;
    if (channel && (!has_text || texts_copy(channel, &event)))
        emit(channel, event, !has_text);
    else
        atomic_fetch_add(&channels.dropped, 1);
    errno = saved;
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

static NOINLINE void learn_site_locking(struct cached_site *entry, const struct mvstm__site *site)
{
    pthread_mutex_lock(&monitor_shared_lock);
    learn_site(entry, site);
    pthread_mutex_unlock(&monitor_shared_lock);
}

static ALWAYS_INLINE uint32_t current_site(struct channel *channel, bool has_lock)
{
    const struct mvstm__site *site = mvstm__current_site;

    if (!site || !channel)
        return 0;

    struct cached_site *entry = site_cache_entry(&channel->sites, site);
    if (unlikely(entry->file != site->file || entry->line != site->line))
        (has_lock ? learn_site : learn_site_locking)(entry, site);
    return entry->number;
}

static ALWAYS_INLINE void emit_call(struct channel *channel, enum event_phase phase,
                                    enum record_call call, const void *address, uint64_t word,
                                    uint64_t clock, int result)
{
    const uint32_t site = current_site(channel, false);
    struct event *event = reserve(channel, true);

    if (unlikely(!event))
        return;
    capture_event(event, &channel->capture, phase, call, address, word, clock, result);
    event->site = site;
    publish(channel, event);
}

static void note_on_handle(unsigned slot, enum event_kind kind)
{
    emit(channel_at(slot), (struct event){.kind = (uint8_t)kind, .handle = slot}, false);
}

/* From any thread. */
static void note(struct event event)
{
    const unsigned capacity = monitor_options()->ring;

    pthread_mutex_lock(&monitor_shared_lock);
    event.site = current_site(channel_obtain(SHARED_CHANNEL, capacity), true);
    emit_shared(event);
    pthread_mutex_unlock(&monitor_shared_lock);
}

bool record_open(unsigned slot)
{
    const struct options *options = monitor_options();
    struct channel *channel = channel_obtain(slot, options->ring);

    if (channel)
        emit(channel, capture_open(&channel->capture, slot, options->calls), false);
    return channel;
}

void record_close(unsigned slot)
{
    note_on_handle(slot, EVENT_CLOSE);
}

void record_left_open(unsigned slot)
{
    note_on_handle(slot, EVENT_LEFT_OPEN);
}

void record_pre(unsigned slot, enum record_call call, const void *address, uint64_t word)
{
    struct channel *channel = channel_at(slot);

    if (capture_call(&channel->capture, call, word))
        emit_call(channel, EVENT_PRE, call, address, word, 0, MVSTM_OK);
}

static NOINLINE void record_post(struct channel *channel, enum record_call call,
                                 const void *address, uint64_t word, int result)
{
    emit_call(channel, EVENT_POST, call, address, word, 0, result);
}

void record_point(unsigned slot, enum record_call call, const void *address, uint64_t word,
                  uint64_t clock, int result)
{
    struct channel *channel = channel_at(slot);

    emit_call(channel, EVENT_POINT, call, address, word, clock, result);
    if (unlikely(channel->capture.bracketed))
        record_post(channel, call, address, word, result);
}

void record_structural(unsigned slot, bool on)
{
    channel_at(slot)->capture.structural = on;
}

void record_var_init(const mvstm_var *var, mvstm_word value)
{
    note((struct event){.kind = EVENT_VAR_INIT, .key = (uintptr_t)var, .word = value});
}

void record_memory_fresh(const void *memory, size_t size)
{
    note((struct event){.kind = EVENT_MEMORY_FRESH, .key = (uintptr_t)memory, .word = size});
}

void record_memory_released(const void *memory, size_t size)
{
    note((struct event){.kind = EVENT_MEMORY_RELEASED, .key = (uintptr_t)memory, .word = size});
}

void record_key(const mvstm_var *var, const void *key, size_t len)
{
    char name[sizeof KEY_LABEL_PREFIX + LONGEST_KEY_SHOWN + sizeof "\"..."];
    char *end = stpcpy(name, KEY_LABEL_PREFIX);

    if (len != 0)
        end = mempcpy(end, key, len < LONGEST_KEY_SHOWN ? len : LONGEST_KEY_SHOWN);
    end = stpcpy(end, len > LONGEST_KEY_SHOWN ? "\"..." : "\"");
    note((struct event){.kind = EVENT_NAME,
                        .key = (uintptr_t)var,
                        .word = 1,
                        .text = name,
                        .text_length = (size_t)(end - name)});
}

void record_quiesced(unsigned slot)
{
    note((struct event){.kind = EVENT_QUIESCED, .handle = slot});
}

void record_misuse(unsigned slot, const char *what)
{
    note((struct event){.kind = EVENT_MISUSE, .handle = slot, .text = what});
}

void mvstm_check_name_array(const mvstm_var *vars, size_t count, const char *name)
{
    note((struct event){.kind = EVENT_NAME,
                        .key = (uintptr_t)vars,
                        .word = name ? count : 0,
                        .text = name ? name : ""});
}

void mvstm_check_name(const mvstm_var *var, const char *name)
{
    mvstm_check_name_array(var, 1, name);
}
