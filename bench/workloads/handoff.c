/* handoff: producers pass numbered items to as many consumers through one bounded queue. */
#include "../tables/fifo.h"
#include "workload.h"

/* An item holds its producer's index above its number. */
enum {
    PRODUCER_SHIFT = 48
};

/* Each producer sends it last, and it stops one consumer. */
static const tm_word END_MARK = UINT64_MAX;

static struct fifo fifo;

/* The producers add each item's hash to the tally, and the consumers take it away. */
static ALWAYS_INLINE void send_item(struct client *client)
{
    const tm_word item = ++client->random;

    fifo_push(&client->thread, &fifo, item);
    client->tally += scramble(item);
}

static void produce(struct client *client)
{
    client->random = (tm_word)client->worker->index << PRODUCER_SHIFT;
    repeat(client, send_item);
    fifo_push(&client->thread, &fifo, END_MARK);
}

static void consume(struct client *client)
{
    const unsigned threads = client->worker->threads;
    tm_word *latest = allocate(threads, sizeof *latest);
    uint64_t received = 0;

    for (tm_word item; (item = fifo_pop(&client->thread, &fifo)) != END_MARK; received++) {
        const tm_word producer = item >> PRODUCER_SHIFT;
        const bool in_order = producer < threads && item > latest[producer];

        expect(client, in_order, "an item came twice, or out of order");
        if (in_order)
            latest[producer] = item;
        client->tally -= scramble(item);
    }
    client->worker->completed = received;
    free(latest);
}

static void work(struct worker *worker)
{
    struct client client = client_open(worker);

    if (worker->role == ROLE_CONSUMER)
        consume(&client);
    else
        produce(&client);
    client_close(&client);
}

static void set_up(UNUSED const struct shape *shape)
{
    fifo_open(&fifo);
}

static const char *verify(const struct worker *workers, unsigned count)
{
    return total_tally(workers, count) == 0 ? NULL : "the items received are not those sent";
}

static void tear_down(void)
{
    fifo_close(&fifo);
}

static const struct workload workloads[] = {
    {"handoff", "producers and consumers on a queue of 1,024", &tm_backend, CREW_PAIRS, set_up,
     work, verify, tear_down, NULL},
};

REGISTER_WORKLOADS(workloads)
