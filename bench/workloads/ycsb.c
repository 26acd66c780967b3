/*
 * ycsb-a, ycsb-b and ycsb-c: reads and blind updates of a hash map, with keys from a Zipf law.
 *
 * The requests are drawn before the run. Each worker walks round them from a start of its own, so
 * what it wrote can be worked out afterwards, at no cost while it runs.
 */
#include <math.h>

#include "../tables/hash_table.h"
#include "workload.h"

enum {
    RECORDS = 65536,
    REQUESTS = 1 << 18,
    IS_UPDATE = RECORDS, /* the bit of a request above its record's number */
    /* A value is: record, writer (0 for the loader), and the writer's position. */
    RECORD_SHIFT = 48,
    WRITER_SHIFT = 36,
};

static const double ZIPF_EXPONENT = 0.99;

struct key {
    char prefix[8];
    uint64_t id;
};

static struct hash_table table;
static uint32_t *requests;

static ALWAYS_INLINE struct key key_of(uint64_t record)
{
    return (struct key){"user_id", record * GOLDEN_RATIO};
}

static ALWAYS_INLINE tm_word value_of(uint64_t record, uint64_t writer, uint64_t position)
{
    return record << RECORD_SHIFT | writer << WRITER_SHIFT |
           position % (UINT64_C(1) << WRITER_SHIFT);
}

static uint64_t writer_of(tm_word value)
{
    return value % (UINT64_C(1) << RECORD_SHIFT) >> WRITER_SHIFT;
}

static ALWAYS_INLINE void serve(struct client *client)
{
    const uint64_t position = client->random++;
    const uint32_t request = requests[position % REQUESTS];
    const uint64_t record = request % RECORDS;
    const struct key key = key_of(record);

    if (request & IS_UPDATE) {
        hash_table_update(&client->thread, &table, &key, sizeof key,
                          value_of(record, client->worker->index + 1, position));
    } else {
        const tm_word value = hash_table_get(&client->thread, &table, &key, sizeof key);

        expect(client, value != HASH_ABSENT && value >> RECORD_SHIFT == record,
               "a read did not find its key's value");
    }
}

static void work(struct worker *worker)
{
    drive(worker, serve);
}

/* The first rank whose cumulative weight exceeds `weight`. */
static uint32_t rank_at(const double *cumulative, double weight)
{
    uint32_t rank = 0;

    for (uint32_t step = RECORDS / 2; step > 0; step /= 2)
        rank += cumulative[rank + step - 1] <= weight ? step : 0;
    return rank;
}

static void draw_requests(unsigned update_percent)
{
    double *cumulative = allocate(RECORDS, sizeof *cumulative);
    double total = 0;
    uint64_t random = 0;

    for (size_t rank = 0; rank < RECORDS; rank++) {
        total += pow((double)rank + 1, -ZIPF_EXPONENT);
        cumulative[rank] = total;
    }
    requests = allocate(REQUESTS, sizeof *requests);
    for (size_t i = 0; i < REQUESTS; i++) {
        uint64_t bits = random_next(&random);
        const bool is_update = draw(&bits, 100) < update_percent;
        const uint32_t rank = rank_at(cumulative, total * (double)bits * 0x1p-64);

        /* An odd factor permutes the records, so that the popular ones are not neighbours. */
        requests[i] = (uint32_t)(rank * GOLDEN_RATIO % RECORDS) | (is_update ? IS_UPDATE : 0);
    }
    free(cumulative);
}

static void set_up(unsigned update_percent)
{
    draw_requests(update_percent);
    table = hash_table_open(RECORDS);
    for (uint64_t record = 0; record < RECORDS; record++) {
        const struct key key = key_of(record);

        hash_table_load(&table, &key, sizeof key, value_of(record, 0, 0));
    }
}

static void set_up_a(UNUSED const struct shape *shape)
{
    set_up(50);
}

static void set_up_b(UNUSED const struct shape *shape)
{
    set_up(5);
}

static void set_up_c(UNUSED const struct shape *shape)
{
    set_up(0);
}

struct outcome {
    tm_word value;
    bool explained;
};

/* A value is explained if it is its writer's last to that record, or if nobody wrote one. */
static void replay(const struct worker *worker, struct outcome *outcomes)
{
    const uint64_t end = worker->seed + worker->completed;
    const uint64_t last_lap = worker->completed < REQUESTS ? worker->completed : REQUESTS;

    for (uint64_t position = end - last_lap; position != end; position++) {
        const uint32_t request = requests[position % REQUESTS];
        struct outcome *outcome = &outcomes[request % RECORDS];
        const uint64_t writer = writer_of(outcome->value);

        if ((request & IS_UPDATE) && (writer == 0 || writer == worker->index + 1))
            outcome->explained =
                outcome->value == value_of(request % RECORDS, worker->index + 1, position);
    }
}

static const char *verify(const struct worker *workers, unsigned count)
{
    struct outcome *outcomes = allocate(RECORDS, sizeof *outcomes);
    tm_thread thread = tm_attach();
    bool explained = true;

    for (uint64_t record = 0; record < RECORDS; record++) {
        const struct key key = key_of(record);

        outcomes[record].value = hash_table_get(&thread, &table, &key, sizeof key);
        outcomes[record].explained = outcomes[record].value == value_of(record, 0, 0);
    }
    tm_detach(&thread);
    for (unsigned i = 0; i < count; i++)
        replay(&workers[i], outcomes);
    for (size_t record = 0; record < RECORDS; record++)
        explained &= outcomes[record].explained;
    free(outcomes);
    return explained ? NULL : "a record does not hold any thread's last update";
}

static void tear_down(void)
{
    hash_table_close(&table);
    free(requests);
}

static const struct workload workloads[] = {
    {"ycsb-a", "hash map of 65,536 Zipf keys: 50% reads, 50% updates", &tm_backend, CREW_ALIKE,
     set_up_a, work, verify, tear_down, NULL},
    {"ycsb-b", "the same with 95% reads", &tm_backend, CREW_ALIKE, set_up_b, work, verify,
     tear_down, NULL},
    {"ycsb-c", "the same with reads only", &tm_backend, CREW_ALIKE, set_up_c, work, verify,
     tear_down, NULL},
};

REGISTER_WORKLOADS(workloads)
