/* `machine`: the costs that bound any design with one clock. mvstm itself takes no part. */
#include <math.h>
#include <stdatomic.h>

#include "../harness/system.h"
#include "commands.h"
#include "report.h"

enum {
    DEFAULT_ROUNDS = 5,
    BATCH = 1024, /* operations between two looks at the time */
    MOST_THREADS = 2,
};

static const double DEFAULT_SECONDS = 0.05;
static const double SAMPLE_SECONDS = 0.002;
static const uint64_t GAME_OVER = UINT64_MAX;

/* Every access is relaxed: the counter publishes nothing, and the joins order the results. */
static struct {
    _Alignas(LINE_PAIR) _Atomic uint64_t word;
    _Alignas(LINE_PAIR) __uint128_t pair;
    _Alignas(LINE_PAIR) pthread_barrier_t start;
    uint64_t turns; /* what the word held when it became GAME_OVER */
} shared;

struct runner {
    _Alignas(LINE_PAIR) void (*batch)(struct runner *runner);
    unsigned index;
    uint64_t duration;
    uint64_t began;
    uint64_t ended;
    uint64_t count;
};

static uint64_t load_word(void)
{
    return atomic_load_explicit(&shared.word, memory_order_relaxed);
}

static bool swap_word(uint64_t from, uint64_t to)
{
    return atomic_compare_exchange_strong_explicit(&shared.word, &from, to, memory_order_relaxed,
                                                   memory_order_relaxed);
}

static void cas_8(struct runner *runner)
{
    for (uint64_t value = runner->count; value < runner->count + BATCH; value++)
        swap_word(value, value + 1);
    runner->count += BATCH;
}

/* The __sync form, because GCC sends the others to libatomic at this size. */
#ifdef __x86_64__
__attribute__((target("cx16")))
#endif
static void
cas_16(struct runner *runner)
{
    for (uint64_t value = runner->count; value < runner->count + BATCH; value++)
        __sync_bool_compare_and_swap(&shared.pair, (__uint128_t)value, (__uint128_t)value + 1);
    runner->count += BATCH;
}

static void cas_loop(struct runner *runner)
{
    for (unsigned done = 0; done < BATCH;) {
        const uint64_t seen = load_word();

        done += swap_word(seen, seen + 1);
    }
    runner->count += BATCH;
}

/* Two threads take turns, so that every step moves the line to the other processor. */
static void take_turns(struct runner *runner)
{
    for (unsigned done = 0; done < BATCH;) {
        const uint64_t seen = load_word();

        if (seen == GAME_OVER)
            return;
        if (seen % 2 == runner->index && swap_word(seen, seen + 1)) {
            runner->count++;
            done++;
        }
    }
}

static void read_time(struct runner *runner)
{
    for (unsigned i = 0; i < BATCH; i++)
        now_ns();
    runner->count += BATCH;
}

static const struct probe {
    const char *name;
    const char *summary;
    void (*batch)(struct runner *runner);
    unsigned threads;
} PROBES[] = {
    {"cas8", "8-byte CAS, uncontended", cas_8, 1},
    {"cas16", "16-byte CAS, uncontended", cas_16, 1},
    {"cas-loop/1", "load and CAS loop on one thread", cas_loop, 1},
    {"cas-loop/2", "the same on two, with no back-off", cas_loop, 2},
    {"hand-over", "load and CAS of a line just written elsewhere", take_turns, 2},
    {"time", "reading the time, as a latency sample does", read_time, 1},
};

static void *run(void *arg)
{
    struct runner *runner = arg;

    pthread_barrier_wait(&shared.start);
    runner->began = now_ns();
    do {
        runner->batch(runner);
        runner->ended = now_ns();
    } while (runner->ended - runner->began < runner->duration);
    if (runner->batch == take_turns) {
        const uint64_t last =
            atomic_exchange_explicit(&shared.word, GAME_OVER, memory_order_relaxed);

        if (last != GAME_OVER)
            shared.turns = last;
    }
    return NULL;
}

static uint64_t increments(void)
{
    return load_word() == GAME_OVER ? shared.turns : load_word() + (uint64_t)shared.pair;
}

/* Returns the nanoseconds for each operation, over all threads. */
static double time_probe(const struct probe *probe, double seconds)
{
    struct runner runners[MOST_THREADS];
    pthread_t threads[MOST_THREADS];
    uint64_t began = UINT64_MAX;
    uint64_t ended = 0;
    uint64_t count = 0;

    atomic_store_explicit(&shared.word, 0, memory_order_relaxed);
    shared.pair = 0;
    pthread_barrier_init(&shared.start, NULL, probe->threads);
    for (unsigned i = 0; i < probe->threads; i++) {
        runners[i] =
            (struct runner){probe->batch, i, .duration = (uint64_t)(seconds * NS_PER_SECOND)};
        threads[i] = start_pinned(i, run, &runners[i]);
    }
    for (unsigned i = 0; i < probe->threads; i++) {
        pthread_join(threads[i], NULL);
        began = runners[i].began < began ? runners[i].began : began;
        ended = runners[i].ended > ended ? runners[i].ended : ended;
        count += runners[i].count;
    }
    pthread_barrier_destroy(&shared.start);
    if (probe->batch != read_time && increments() != count)
        die(EXIT_WRONG_RESULT, "wrong result: %s lost an increment", probe->name);
    return (double)(ended - began) / (double)count;
}

double sample_hand_over(void)
{
    const struct probe probe = {.name = "hand-over", .batch = take_turns, .threads = 2};

    return probe.threads <= cpu_count() ? time_probe(&probe, SAMPLE_SECONDS) : NAN;
}

static void measure(const struct probe *probe, const struct options *options)
{
    const unsigned rounds = options->given & OPTION_ROUNDS ? options->rounds : DEFAULT_ROUNDS;
    const double seconds = options->given & OPTION_SECONDS ? options->seconds : DEFAULT_SECONDS;
    double costs[MAX_ROUNDS];
    double cost = NAN;

    if (probe->threads <= cpu_count()) {
        for (unsigned round = 0; round < rounds; round++)
            costs[round] = time_probe(probe, seconds);
        cost = median(costs, rounds);
    }
    const struct field fields[] = {
        text_field("probe", "probe", 12, probe->name),
        text_field("summary", "what", 48, probe->summary),
        number_field("ns", "ns", cost, 1, 1),
        number_field("rate", "M ops/s", NS_PER_SECOND / cost, MILLION, 1),
    };
    report(options->json, fields, COUNT_OF(fields));
}

void command_machine(const struct options *options)
{
    for (size_t i = 0; i < COUNT_OF(PROBES); i++)
        measure(&PROBES[i], options);
}
