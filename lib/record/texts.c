/* A queue of copies, in the order of their events. */
#include "record/texts.h"

#include <stdlib.h>
#include <string.h>
#include <sys/queue.h>

#include "check/trace.h"
#include "record/tools.h"

struct text {
    STAILQ_ENTRY(text) next;
    unsigned position; /* how many events the channel had published before this one */
    char bytes[];
};

static STAILQ_HEAD(, text) texts = STAILQ_HEAD_INITIALIZER(texts);

static void free_oldest(void)
{
    struct text *oldest = STAILQ_FIRST(&texts);

    STAILQ_REMOVE_HEAD(&texts, next);
    free(oldest);
}

bool texts_copy(struct channel *channel, struct event *event)
{
    const unsigned unconsumed = ck_ring_size(&channel->ring);
    const size_t length =
        event->text_length != 0 ? event->text_length : strnlen(event->text, TRACE_MAX_TEXT);

    /* The consumer has done with what it gave back. Pairs with channel_consume(). */
    ck_pr_fence_acquire();
    MARK_ACQUIRE(&channel->ring.c_head);
    tools_acquire(&channel->ring.c_head);
    while (!STAILQ_EMPTY(&texts) &&
           channel->published - STAILQ_FIRST(&texts)->position > unconsumed)
        free_oldest();

    struct text *copy = malloc(sizeof *copy + length);
    if (!copy)
        return false;
    copy->position = channel->published;
    event->text = memcpy(copy->bytes, event->text, length);
    event->text_length = length;
    STAILQ_INSERT_TAIL(&texts, copy, next);
    tools_release(&channel->ring.p_tail);
    return true;
}

void texts_forget(void)
{
    while (!STAILQ_EMPTY(&texts))
        free_oldest();
}
