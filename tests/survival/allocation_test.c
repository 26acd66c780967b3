/* Each allocation fails in turn: a clear code, no partial commit, no leak, and true reads. */
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "blocks/reclaim.h"
#include "clock/registry.h"
#include "survival/footprint.h"
#include "survival/tour.h"

enum {
    NO_FAULT_STATUS = 10,
    SAMPLE_STRIDE = 12,
    HEAP_STRIDE = 160,
    TWICE = 2
};

/* The library tries once more after a sweep, so it takes two in a row to fail most calls. */
static const uint64_t failure_counts[] = {1, TWICE, FOR_GOOD};

struct trial {
    const struct tour *tour;
    enum fault_source source;
    uint64_t first;
    uint64_t count;
    bool has_struck;
};

static int do_nothing(mvstm_tx *tx, void *unused)
{
    (void)tx;
    (void)unused;
    return MVSTM_OK;
}

/* On a thread of its own, so that its handle is made and released each time. */
static void take_tour(size_t index, void *arg)
{
    struct trial *trial = arg;

    (void)index;
    faults_arm(trial->source, trial->first, trial->count);
    if (went_as(mvstm_atomic(MVSTM_SNAPSHOT, do_nothing, NULL), MVSTM_OK)) {
        mvstm_tx *reader = mvstm_tx_new();
        REQUIRE(reader || (errno == ENOMEM && faults_have_struck()));
        if (reader)
            trial->tour->run(reader);
        mvstm_tx_free(reader);
    }
    mvstm_check_flush();
    trial->has_struck = faults_disarm();
    trial->tour->clear();
}

/* The handles themselves stay, all in one span. */
static bool everything_is_returned(void)
{
    reclaim_everything();
    return faults_live_objects() == registry_size() && stats_now().memory_bytes <= SPAN_BYTES;
}

/* False if the tour ended before the fault was due. */
static bool try_here(struct trial trial)
{
    fprintf(stderr, "failing %" PRIu64 " from request %" PRIu64 "\n", trial.count, trial.first);
    team_run(1, take_tour, &trial);
    AWAIT(everything_is_returned());
    REQUIRE(stats_now().handles == 0 && stats_now().retained_bytes == 0);
    return trial.has_struck;
}

/* The library asks the system for most things only once in the life of a process. */
static bool try_in_new_process(struct trial trial)
{
    const pid_t child = child_fork();

    if (child == 0) {
        const bool has_struck = try_here(trial);
        /* A checker that ran out of memory must own up to that, and accuse nobody. */
        REQUIRE(mvstm_check_verdict(NULL) != MVSTM_CHECK_VIOLATED);
        if (!has_struck)
            require_valid_verdict();
        exit(has_struck ? EXIT_SUCCESS : NO_FAULT_STATUS);
    }

    const int status = child_wait(child);
    REQUIRE(status == EXIT_SUCCESS || status == NO_FAULT_STATUS);
    return status == EXIT_SUCCESS;
}

/* A soak fails every request in every way. The quick form of a plain build fails every one twice in
 * a row. Those to the system are few, and all are tried. The rest is a sample, which the seed
 * shifts. */
static uint64_t stride_for(enum fault_source source, uint64_t count)
{
    const bool is_plain = !INSTRUMENTED && !is_emulated();

    if (soaking() || source == FAULT_SYSTEM || (is_plain && count == TWICE))
        return 1;
    if (source == FAULT_HEAP)
        return HEAP_STRIDE;
    return !is_plain ? 2 * SAMPLE_STRIDE : SAMPLE_STRIDE;
}

static void fail_each_in_turn(const struct tour *tour, enum fault_source source)
{
    bool (*const try)(struct trial) = source == FAULT_POOL ? try_here : try_in_new_process;
    struct rng rng = rng_new(source);

    skip_if(CELLS_ARE_PLAIN && tour == &container_tour, "it has no cells");
    for (size_t i = 0; i < COUNT_OF(failure_counts); i++) {
        const uint64_t stride = stride_for(source, failure_counts[i]);
        struct trial trial = {tour, source, rng_below(&rng, stride), failure_counts[i], false};
        while (try(trial))
            trial.first += stride;
        REQUIRE(trial.first >= stride);
    }
}

static void engine_survives_each_failure_of_the_pool(void)
{
    fail_each_in_turn(&engine_tour, FAULT_POOL);
}

static void engine_survives_each_failure_of_the_system(void)
{
    fail_each_in_turn(&engine_tour, FAULT_SYSTEM);
}

/* The release library must not use the heap at all: a thread can stop inside malloc. */
static void only_the_checker_uses_the_heap_and_it_survives_each_failure(void)
{
    if (CHECKING)
        fail_each_in_turn(&engine_tour, FAULT_HEAP);
    else
        REQUIRE(!try_here((struct trial){&engine_tour, FAULT_HEAP, 0, FOR_GOOD, false}));
}

static void containers_survive_each_failure_of_the_pool(void)
{
    fail_each_in_turn(&container_tour, FAULT_POOL);
}

static void containers_survive_each_failure_of_the_system(void)
{
    fail_each_in_turn(&container_tour, FAULT_SYSTEM);
}

int main(int argc, char **argv)
{
    const struct scenario scenarios[] = {
        SCENARIO(engine_survives_each_failure_of_the_pool),
        SCENARIO(engine_survives_each_failure_of_the_system),
        SCENARIO(only_the_checker_uses_the_heap_and_it_survives_each_failure),
        SCENARIO(containers_survive_each_failure_of_the_pool),
        SCENARIO(containers_survive_each_failure_of_the_system),
    };

    (void)argc;
    return scenarios_run(scenarios, COUNT_OF(scenarios), argv);
}
