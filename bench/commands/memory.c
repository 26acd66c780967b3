/* `memory`: what open snapshots pin, and what comes back afterwards. */
#include <stdatomic.h>

#include "../harness/require.h"
#include "commands.h"
#include "ledger.h"
#include "report.h"

enum {
    DEFAULT_COMMITS = 20000000,
    AGES = 4,
    CROWD = 64,
    LARGEST_BURST = 1 << 18, /* 64 MiB of blocks */
    IDLE_NS = 1000000000,
};

struct experiment {
    void *(*scenario)(void *experiment);
    uint64_t commits;
    uint64_t seed;
    bool stays_idle;

    /* Results. */
    uint64_t clock_ticks;
    double seconds;
    uint64_t first_bytes;
    uint64_t peak_bytes;
    uint64_t final_bytes;
    uint64_t library_bytes;
};

struct snapshot {
    mvstm_tx *tx;
    uint64_t digest;
};

static uint64_t current_digest(void)
{
    mvstm_tx *tx = require_handle(mvstm_self());

    require_ok(mvstm_begin(tx, MVSTM_READ_ONLY));
    const uint64_t digest = ledger_digest(tx);
    require_ok(mvstm_commit(tx));
    return digest;
}

/* Call it while nobody writes. The snapshot itself reads nothing, so it can have cached nothing. */
static struct snapshot snapshot_open(void)
{
    const struct snapshot snapshot = {require_handle(mvstm_tx_new()), current_digest()};

    require_ok(mvstm_begin(snapshot.tx, MVSTM_READ_ONLY));
    return snapshot;
}

static void snapshot_close(struct snapshot snapshot)
{
    if (ledger_digest(snapshot.tx) != snapshot.digest)
        die(EXIT_WRONG_RESULT, "wrong result: a snapshot changed while it was open");
    require_ok(mvstm_commit(snapshot.tx));
    mvstm_tx_free(snapshot.tx);
}

static void hold_snapshots(const struct experiment *experiment, unsigned count)
{
    struct snapshot snapshots[AGES];

    for (unsigned i = 0; i < count; i++) {
        snapshots[i] = snapshot_open();
        ledger_churn(experiment->commits / count, experiment->seed + i, false);
    }
    for (unsigned i = 0; i < count; i++)
        snapshot_close(snapshots[i]);
}

static void *scenario_held(void *experiment)
{
    hold_snapshots(experiment, 1);
    return NULL;
}

static void *scenario_ages(void *experiment)
{
    hold_snapshots(experiment, AGES);
    return NULL;
}

struct rereader {
    struct snapshot snapshot;
    atomic_bool stop;
};

static void *reread(void *arg)
{
    struct rereader *reader = arg;

    /* Relaxed: the flag publishes nothing. */
    do {
        if (ledger_read_hot(reader->snapshot.tx) != 0)
            die(EXIT_WRONG_RESULT, "wrong result: a reread gave a later value");
    } while (!atomic_load_explicit(&reader->stop, memory_order_relaxed));
    return NULL;
}

static void *scenario_reread(void *arg)
{
    const struct experiment *experiment = arg;
    struct rereader reader = {.snapshot = snapshot_open()};
    const pthread_t thread = start_pinned(1, reread, &reader);

    ledger_churn(experiment->commits, experiment->seed, true);
    atomic_store_explicit(&reader.stop, true, memory_order_relaxed);
    pthread_join(thread, NULL);
    snapshot_close(reader.snapshot);
    return NULL;
}

static void *burst(void *arg)
{
    const struct experiment *experiment = arg;
    const uint64_t size = experiment->commits < LARGEST_BURST ? experiment->commits : LARGEST_BURST;
    const struct snapshot snapshot = snapshot_open();

    ledger_churn(size, experiment->seed, false);
    ledger_burst(size);
    snapshot_close(snapshot);
    return NULL;
}

static void *scenario_burst(void *arg)
{
    const struct experiment *experiment = arg;

    burst(arg);
    ledger_churn(experiment->commits, experiment->seed, false);
    return NULL;
}

static void *scenario_exit(void *experiment)
{
    pthread_join(start_pinned(1, burst, experiment), NULL);
    return NULL;
}

static void *crowd_member(void *arg)
{
    const struct experiment *share = arg;

    ledger_churn(share->commits, share->seed, false);
    return NULL;
}

static void *scenario_crowd(void *arg)
{
    const struct experiment *experiment = arg;
    struct experiment shares[CROWD];
    pthread_t threads[CROWD];

    for (unsigned i = 0; i < CROWD; i++) {
        shares[i].commits = experiment->commits / CROWD;
        shares[i].seed = experiment->seed + i;
        threads[i] = start_pinned(i, crowd_member, &shares[i]);
    }
    for (unsigned i = 0; i < CROWD; i++)
        pthread_join(threads[i], NULL);
    return NULL;
}

static const struct scenario {
    const char *name;
    void *(*run)(void *experiment);
    bool stays_idle;
} SCENARIOS[] = {
    {"held", scenario_held, false},     {"ages", scenario_ages, false},
    {"reread", scenario_reread, false}, {"burst", scenario_burst, false},
    {"exit", scenario_exit, true},      {"idle", burst, true},
    {"crowd", scenario_crowd, false},
};

static mvstm_stats read_stats(void)
{
    mvstm_stats stats;

    require_ok(mvstm_get_stats(&stats));
    return stats;
}

/* The final figures are taken while this thread and its handle still live. */
static void *conduct(void *arg)
{
    struct experiment *experiment = arg;

    ledger_open();
    const uint64_t first_clock = read_stats().clock;
    const uint64_t began = now_ns();
    experiment->first_bytes = resident_bytes();
    experiment->scenario(experiment);
    experiment->seconds = (double)(now_ns() - began) / NS_PER_SECOND;
    if (experiment->stays_idle)
        sleep_ns(IDLE_NS);
    experiment->final_bytes = resident_bytes();
    experiment->peak_bytes = peak_resident_bytes();
    experiment->library_bytes = read_stats().memory_bytes;
    experiment->clock_ticks = read_stats().clock - first_clock;
    current_digest(); /* for its checks */
    return NULL;
}

static void conduct_pinned(void *experiment)
{
    pthread_join(start_pinned(0, conduct, experiment), NULL);
}

static void measure(const struct scenario *scenario, const struct options *options)
{
    struct experiment run = {
        .scenario = scenario->run,
        .commits = options->given & OPTION_OPS ? options->ops : DEFAULT_COMMITS,
        .seed = options->seed,
        .stays_idle = scenario->stays_idle,
    };

    run_isolated(conduct_pinned, &run, sizeof run);
    const struct field fields[] = {
        text_field("scenario", "scenario", 8, scenario->name),
        number_field("commits", "M commits", (double)run.clock_ticks, MILLION, 2),
        number_field("seconds", "seconds", run.seconds, 1, 2),
        number_field("first_bytes", "first MiB", (double)run.first_bytes, MIB, 1),
        number_field("peak_bytes", "peak MiB", (double)run.peak_bytes, MIB, 1),
        number_field("final_bytes", "final MiB", (double)run.final_bytes, MIB, 1),
        number_field("library_bytes", "library MiB", (double)run.library_bytes, MIB, 1),
    };
    report(options->json, fields, COUNT_OF(fields));
}

static const struct scenario *find_scenario(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(SCENARIOS); i++) {
        if (strcmp(SCENARIOS[i].name, name) == 0)
            return &SCENARIOS[i];
    }
    die(EXIT_USAGE, "unknown scenario '%s'", name);
}

void command_memory(const struct options *options)
{
    for (size_t i = 0; i < options->operand_count; i++)
        find_scenario(options->operands[i]); /* refuse a bad name before anything runs */
    for (size_t i = 0; i < options->operand_count; i++)
        measure(find_scenario(options->operands[i]), options);
    for (size_t i = 0; options->operand_count == 0 && i < COUNT_OF(SCENARIOS); i++)
        measure(&SCENARIOS[i], options);
}
