/* Making channels, and the consumer's side of one. */
#include "record/channel.h"

#include <sys/mman.h>

#include "record/tools.h"
#include "record/wait.h"

enum {
    ROOM_WAIT_MS = 20
};

struct channels channels;

struct channel *channel_obtain(unsigned slot, unsigned capacity)
{
    struct channel *channel = channel_at(slot);

    if (channel)
        return channel;
    channel = mmap(NULL, sizeof *channel + capacity * sizeof(struct event), PROT_READ | PROT_WRITE,
                   MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (channel == MAP_FAILED)
        return NULL;
    tools_ignore_races(channel->events, capacity * sizeof(struct event));
    ck_ring_init(&channel->ring, capacity);

    /* Release: pairs with channel_at(). The limit is only a bound for loops, and is read afresh. */
    atomic_store_explicit(&channels.at[slot], channel, memory_order_release);
    unsigned limit = atomic_load(&channels.limit);
    while (limit <= slot && !atomic_compare_exchange_weak(&channels.limit, &limit, slot + 1))
        continue;
    return channel;
}

void channel_wait_for_room(struct channel *channel)
{
    /* Sequentially consistent: either the look at the ring sees the room, or the consumer sees the
     * wish. Pairs with channel_wake_producer(). */
    atomic_exchange(&channel->wants_room, 1);
    if (!channel_reserve(channel))
        wait_while(&channel->wants_room, 1, ROOM_WAIT_MS);
}

void channel_wake_producer(struct channel *channel)
{
    if (atomic_exchange(&channel->wants_room, 0))
        wait_wake(&channel->wants_room);
}

void channel_poll(struct channel *channel)
{
    channel->available = ck_ring_size(&channel->ring);
    /* Pairs with channel_publish(). */
    ck_pr_fence_acquire();
    MARK_ACQUIRE(&channel->ring.p_tail);
    tools_acquire(&channel->ring.p_tail);
}

const struct event *channel_front(const struct channel *channel, unsigned *count)
{
    const unsigned front = channel->ring.c_head & channel->ring.mask;
    const unsigned until_wrap = channel->ring.size - front;

    *count = channel->available < until_wrap ? channel->available : until_wrap;
    return &channel->events[front];
}

void channel_consume(struct channel *channel, unsigned count)
{
    channel->available -= count;
    /* The events have been read before their places are given back. Pairs with channel_reserve().
     */
    MARK_RELEASE(&channel->ring.c_head);
    tools_release(&channel->ring.c_head);
    ck_pr_fence_release();
    ck_pr_store_uint(&channel->ring.c_head, channel->ring.c_head + count);
}

void channels_reset(void)
{
    for (unsigned slot = 0; slot < SLOTS; slot++) {
        struct channel *channel = channel_at(slot);
        if (!channel)
            continue;
        ck_ring_init(&channel->ring, channel->ring.size);
        channel->sites = (struct site_cache){0};
        channel->in_call = false;
        atomic_store(&channels.limit, slot + 1);
    }
    atomic_store(&channels.tickets, 0);
    atomic_store(&channels.dropped, 0);
}
