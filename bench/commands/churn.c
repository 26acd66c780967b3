/* `churn`: the memory of a map whose keys come and go. Each commit puts one key and removes one. */
#include <stdatomic.h>
#include <stdlib.h>

#include "../harness/require.h"
#include "commands.h"
#include "report.h"

enum {
    KEYS_PER_THREAD = 1000,
    DEFAULT_THREADS = 64,
    MOST_THREADS = 1000,
    DEFAULT_SECONDS = 10,
    THREAD_SHIFT = 48,
};

struct run {
    bool is_ordered;
    unsigned threads;
    double seconds;
    uint64_t commits; /* this and the next are results */
    uint64_t peak_bytes;
};

struct step {
    uint64_t key;
    bool removes;
};

static mvstm_map *map;
static mvstm_omap *omap;
static _Atomic bool is_over;

static int put_and_remove(mvstm_tx *tx, void *arg)
{
    const struct step *step = arg;
    const int result = map ? mvstm_map_put(tx, map, MVSTM_UINT_KEY(step->key), 1)
                           : mvstm_omap_put(tx, omap, MVSTM_UINT_KEY(step->key), 1);

    if (result != MVSTM_OK || !step->removes)
        return result;
    return map ? mvstm_map_remove(tx, map, MVSTM_UINT_KEY(step->key - KEYS_PER_THREAD))
               : mvstm_omap_remove(tx, omap, MVSTM_UINT_KEY(step->key - KEYS_PER_THREAD));
}

static void *churn(void *number)
{
    const uint64_t first = (uint64_t)(uintptr_t)number << THREAD_SHIFT;

    /* Relaxed: it orders nothing. */
    for (uint64_t i = 0;
         i < KEYS_PER_THREAD || !atomic_load_explicit(&is_over, memory_order_relaxed); i++)
        require_ok(mvstm_atomic(MVSTM_SNAPSHOT, put_and_remove,
                                &(struct step){first + i, i >= KEYS_PER_THREAD}));
    return NULL;
}

static int read_size(mvstm_tx *tx, void *size)
{
    return map ? mvstm_map_size(tx, map, size) : mvstm_omap_size(tx, omap, size);
}

static void run_crowd(void *arg)
{
    struct run *run = arg;
    pthread_t *threads = allocate(run->threads, sizeof *threads);
    mvstm_stats stats;
    size_t size = 0;

    if (run->is_ordered)
        omap = require_block(mvstm_omap_new());
    else
        map = require_block(mvstm_map_new());
    for (unsigned i = 0; i < run->threads; i++)
        threads[i] = start_pinned(i, churn, (void *)(uintptr_t)i);
    sleep_ns((uint64_t)(run->seconds * NS_PER_SECOND));
    atomic_store(&is_over, true);
    for (unsigned i = 0; i < run->threads; i++)
        pthread_join(threads[i], NULL);
    require_ok(mvstm_atomic(MVSTM_READ_ONLY, read_size, &size));
    if (size != (size_t)run->threads * KEYS_PER_THREAD)
        die(EXIT_WRONG_RESULT, "wrong result: a map ends with %zu keys", size);
    require_ok(mvstm_get_stats(&stats));
    run->commits = stats.clock;
    run->peak_bytes = peak_resident_bytes();
    mvstm_map_free(map);
    mvstm_omap_free(omap);
    free(threads);
}

static void measure(struct run run, bool json)
{
    run_isolated(run_crowd, &run, sizeof run);

    const struct field fields[] = {
        text_field("map", "map", 8, run.is_ordered ? "ordered" : "hash"),
        number_field("threads", "threads", run.threads, 1, 0),
        number_field("keys", "keys", (double)run.threads * KEYS_PER_THREAD, 1, 0),
        number_field("commits", "million commits", (double)run.commits, MILLION, 1),
        number_field("peak_bytes", "peak MiB", (double)run.peak_bytes, MIB, 1),
    };
    report(json, fields, COUNT_OF(fields));
}

void command_churn(const struct options *options)
{
    struct run run = {.threads = DEFAULT_THREADS,
                      .seconds =
                          options->given & OPTION_SECONDS ? options->seconds : DEFAULT_SECONDS};

    if (options->operand_count > 1)
        die(EXIT_USAGE, "'churn' takes one number of threads");
    if (options->operand_count == 1)
        run.threads = (unsigned)parse_count("THREADS", options->operands[0], 1, MOST_THREADS);
    measure(run, options->json);
    run.is_ordered = true;
    measure(run, options->json);
}
