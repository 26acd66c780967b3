/* Giving out turns, and passing them on; line.h has the rules. */
#include "watch/line.h"

#include "watch/post.h"
#include "watch/signal.h"

struct sleeper {
    unsigned slot; /* SLOTS if there is none */
    uint32_t state;
};

static struct sleeper first_in(location line)
{
    struct sleeper first = {SLOTS, 0};
    uint64_t longest = NEVER;

    FOR_EACH_WATCHING(slot) {
        const uint32_t state = atomic_load(&posts[slot].state);
        const uint64_t since = atomic_load(&posts[slot].since);
        if (!(state & POST_FIRED) && since < longest && post_watches(slot, line)) {
            first = (struct sleeper){slot, state};
            longest = since;
        }
    }
    return first;
}

/* False if the line is empty. A turn that reaches a handle too late stays there, and is passed on
 * for nothing: to take it back could take another's. */
static bool give_turn(struct watcher *waker, location line)
{
    for (struct sleeper first; (first = first_in(line)).slot != SLOTS;) {
        location none = 0;
        const bool is_given = atomic_compare_exchange_strong(&posts[first.slot].turn, &none, line);
        if (post_fire(waker, first.slot, first.state) && is_given)
            return true;
    }
    return false;
}

void line_notify(struct watcher *watcher, location var, uint64_t items)
{
    const uint64_t waiting = watch_count(watcher, line_of(var));

    if (waiting != 0 && items >= waiting)
        watch_notify(watcher, line_of(var));
    while (items < waiting && items != 0 && give_turn(watcher, line_of(var)))
        items--;
}

location line_turn(const struct watcher *watcher)
{
    return atomic_load(&posts[watcher->slot].turn);
}

void line_end_turn(const struct watcher *watcher)
{
    atomic_store(&posts[watcher->slot].turn, 0);
}

/* The turn is given before it is taken away, so that a thread which stops here loses none. */
void line_pass_turn(struct watcher *watcher)
{
    const location line = line_turn(watcher);

    if (!line)
        return;
    give_turn(watcher, line);
    signal_deliver(watcher);
    line_end_turn(watcher);
}

/* The janitor cannot take a turn away, as it may be a new one by then. It remembers instead. */
void line_pass_stale_turns(struct watcher *janitor)
{
    static struct sighting {
        uint32_t watch;
        uint32_t rounds;
    } sightings[SLOTS];

    for (unsigned slot = 0; slot < registry_size(); slot++) {
        const location line = atomic_load(&posts[slot].turn);
        const uint32_t watch = atomic_load(&posts[slot].state) / POST_NEXT_WATCH;
        struct sighting *sighting = &sightings[slot];

        if (!line && sighting->rounds == 0)
            continue;
        if (!line || sighting->watch != watch)
            *sighting = (struct sighting){watch, 0};
        if (line && sighting->rounds < 2 && ++sighting->rounds == 2)
            give_turn(janitor, line);
    }
    signal_deliver(janitor);
}
