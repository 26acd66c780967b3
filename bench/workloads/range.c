/*
 * range: scans of an ordered map beside updates, half and half.
 *
 * The keys fall into groups of 128, of which 64 are present. An update moves 1 between two entries
 * of a group, or moves an entry to an absent key, so a group keeps its count and its sum.
 */
#include "../tables/ordered_table.h"
#include "workload.h"

enum {
    GROUPS = 1024,
    GROUP_SPAN = 128,
    GROUP_ENTRIES = 64,
};

/* Far from 0, so that no value can reach ORDERED_ABSENT. */
static const tm_word FIRST_VALUE = UINT64_C(1) << 48;

static struct ordered_table table;
static tm_word first_sum_by_key;

struct update {
    tm_word group_start;
    tm_word source; /* the first entry at or after this place in the group, going round */
    tm_word distance;
    tm_word change; /* result: of the sum of value times key */
};

struct group_scan {
    tm_word group_start;
    struct scan seen;
};

static ALWAYS_INLINE int update_body(tm_tx *tx, void *arg)
{
    struct update *op = arg;
    tm_word from = 0;
    tm_word value = ORDERED_ABSENT;

    for (tm_word i = 0; i < GROUP_SPAN && value == ORDERED_ABSENT; i++) {
        from = op->group_start + (op->source + i) % GROUP_SPAN;
        value = ordered_get(tx, &table, from);
    }
    const tm_word to = op->group_start + (from + op->distance) % GROUP_SPAN;
    const tm_word other = ordered_get(tx, &table, to);

    if (other == ORDERED_ABSENT) {
        ordered_remove(tx, &table, from);
        ordered_put(tx, &table, to, value);
    } else {
        ordered_put(tx, &table, from, value - 1);
        ordered_put(tx, &table, to, other + 1);
    }
    op->change = (to - from) * (other == ORDERED_ABSENT ? value : 1);
    return 0;
}

static ALWAYS_INLINE int scan_body(tm_tx *tx, void *arg)
{
    struct group_scan *op = arg;

    op->seen = ordered_scan(tx, &table, op->group_start, op->group_start + GROUP_SPAN);
    return 0;
}

static ALWAYS_INLINE int load_body(tm_tx *tx, void *key)
{
    ordered_put(tx, &table, *(tm_word *)key, FIRST_VALUE);
    return 0;
}

static TM_RUNNER tm_word run_update(tm_thread *thread, struct update op)
{
    TM_RUN(thread, TM_READ_WRITE, update_body, &op);
    return op.change;
}

static TM_RUNNER struct scan run_scan(tm_thread *thread, tm_word group)
{
    struct group_scan op = {.group_start = group * GROUP_SPAN};

    TM_RUN(thread, TM_READ_ONLY, scan_body, &op);
    return op.seen;
}

static TM_RUNNER void run_load(tm_thread *thread, tm_word key)
{
    TM_RUN(thread, TM_READ_WRITE, load_body, &key);
}

static ALWAYS_INLINE bool is_whole_group(struct scan scan)
{
    return scan.count == GROUP_ENTRIES && scan.sum == GROUP_ENTRIES * FIRST_VALUE &&
           scan.out_of_order == 0;
}

static ALWAYS_INLINE void scan_or_update(struct client *client)
{
    uint64_t bits = random_next(&client->random);
    const tm_word group = draw(&bits, GROUPS);

    if (draw(&bits, 2) == 0) {
        expect(client, is_whole_group(run_scan(&client->thread, group)),
               "a scan saw the wrong entries");
    } else {
        struct update op = {.group_start = group * GROUP_SPAN, .source = draw(&bits, GROUP_SPAN)};

        op.distance = draw_other(&bits, GROUP_SPAN, 0);
        client->tally += run_update(&client->thread, op);
    }
}

static void work(struct worker *worker)
{
    drive(worker, scan_or_update);
}

static void set_up(UNUSED const struct shape *shape)
{
    const tm_word entries = (tm_word)GROUPS * GROUP_ENTRIES;
    tm_thread thread = tm_attach();

    ordered_open(&table);
    for (tm_word i = 0; i < entries; i++) {
        /* An odd factor permutes them: loading in order would leave every node half empty. */
        const tm_word key = i * GOLDEN_RATIO % entries * (GROUP_SPAN / GROUP_ENTRIES);

        run_load(&thread, key);
        first_sum_by_key += key * FIRST_VALUE;
    }
    tm_detach(&thread);
}

static const char *verify(const struct worker *workers, unsigned count)
{
    tm_thread thread = tm_attach();
    tm_word sum_by_key = 0;
    bool whole = true;

    for (tm_word group = 0; group < GROUPS; group++) {
        const struct scan scan = run_scan(&thread, group);

        whole &= is_whole_group(scan);
        sum_by_key += scan.sum_by_key;
    }
    tm_detach(&thread);
    if (!whole)
        return "a group ends with the wrong entries";
    if (sum_by_key != first_sum_by_key + total_tally(workers, count))
        return "the entries do not match the updates made";
    return NULL;
}

static void tear_down(void)
{
    ordered_close(&table);
}

static const struct workload workloads[] = {
    {"range", "ordered map of 65,536: scans of 64 entries beside updates", &tm_backend, CREW_ALIKE,
     set_up, work, verify, tear_down, NULL},
};

REGISTER_WORKLOADS(workloads)
