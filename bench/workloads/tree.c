/* tree90: look-ups in an unbalanced search tree, one in ten of which adds 1 to the value found. */
#include "../tables/search_tree.h"
#include "workload.h"

enum {
    KEYS = 65536,
    UPDATE_ONE_IN = 10,
    /* A value holds its record's number above the count of its updates. */
    COUNT_BITS = 40,
};

struct record {
    struct tree_node node;
    tm_cell value;
};

static struct record *records;
static tm_cell root;

struct lookup {
    tm_word key;
    tm_word value;
};

static const tm_word NOT_FOUND = UINT64_MAX;

static ALWAYS_INLINE int read_body(tm_tx *tx, void *arg)
{
    struct lookup *op = arg;
    const struct record *record = tree_find(tx, &root, op->key);

    op->value = record ? tm_load(tx, &record->value) : NOT_FOUND;
    return 0;
}

static ALWAYS_INLINE int update_body(tm_tx *tx, void *arg)
{
    struct lookup *op = arg;
    struct record *record = tree_find(tx, &root, op->key);
    const tm_word value = record ? tm_load(tx, &record->value) : NOT_FOUND;

    if (record)
        tm_store(tx, &record->value, value + 1);
    op->value = value;
    return 0;
}

static TM_RUNNER tm_word run_read(tm_thread *thread, struct lookup op)
{
    TM_RUN(thread, TM_READ_ONLY, read_body, &op);
    return op.value;
}

static TM_RUNNER tm_word run_update(tm_thread *thread, struct lookup op)
{
    TM_RUN(thread, TM_READ_WRITE, update_body, &op);
    return op.value;
}

static inline tm_word key_of(uint64_t number)
{
    return scramble(number + 1);
}

static ALWAYS_INLINE void look_up(struct client *client)
{
    uint64_t bits = random_next(&client->random);
    const uint64_t number = draw(&bits, KEYS);
    const struct lookup op = {.key = key_of(number)};
    tm_word value;

    if (draw(&bits, UPDATE_ONE_IN) == 0) {
        value = run_update(&client->thread, op);
        client->tally += op.key;
    } else {
        value = run_read(&client->thread, op);
    }
    expect(client, value >> COUNT_BITS == number, "a look-up did not find its key's value");
}

static void work(struct worker *worker)
{
    drive(worker, look_up);
}

static void set_up(UNUSED const struct shape *shape)
{
    records = allocate(KEYS, sizeof *records);
    for (uint64_t i = 0; i < KEYS; i++) {
        records[i].node.key = key_of(i);
        tm_init(&records[i].value, i << COUNT_BITS);
    }
    tree_build(&root, records, KEYS, sizeof *records);
}

static const char *verify(const struct worker *workers, unsigned count)
{
    tm_word keys_updated = 0;

    for (uint64_t i = 0; i < KEYS; i++)
        keys_updated += key_of(i) * (tm_peek(&records[i].value) - (i << COUNT_BITS));
    return keys_updated == total_tally(workers, count) ? NULL
                                                       : "the values do not match the updates made";
}

static void tear_down(void)
{
    tm_quiesce();
    free(records);
}

static const struct workload workloads[] = {
    {"tree90", "find a key in a search tree of 65,536; update it one time in ten", &tm_backend,
     CREW_ALIKE, set_up, work, verify, tear_down, NULL},
};

REGISTER_WORKLOADS(workloads)
