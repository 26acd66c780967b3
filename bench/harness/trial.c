/* Starts the workers together, verifies what they did, and works out the figures. */
#include "trial.h"

#include <math.h>
#include <stdlib.h>

#include "random.h"
#include "worker.h"

/* A timed run first warms up for this part of its length. */
static const double WARM_UP = 0.125;

struct team {
    const struct trial *trial;
    struct worker *workers;
    struct schedule schedule;
};

struct member {
    struct team *team;
    struct worker *worker;
    pthread_t thread;
};

static enum role role_of(const struct trial *trial, unsigned index)
{
    if (trial->workload->crew == CREW_SCANNER && index == trial->shape.threads - 1)
        return ROLE_SCANNER;
    if (trial->workload->crew == CREW_PAIRS && index % 2 == 1)
        return ROLE_CONSUMER;
    return ROLE_MAIN;
}

static void prepare_workers(struct team *team)
{
    const struct trial *trial = team->trial;
    uint64_t unassigned = trial->operations;
    unsigned main_workers = 0;

    for (unsigned i = 0; i < trial->shape.threads; i++) {
        struct worker *worker = &team->workers[i];

        worker->index = i;
        worker->threads = trial->shape.threads;
        worker->role = role_of(trial, i);
        worker->seed = scramble(scramble(trial->seed) + i);
        worker->schedule = &team->schedule;
        worker->quota = UINT64_MAX;
        if (worker->role == ROLE_MAIN) {
            worker->pause_ns = trial->shape.pause_ns;
            worker->pause_steps = trial->shape.pause_steps;
            worker->computed = worker->seed;
            main_workers++;
        }
    }
    atomic_init(&team->schedule.main_workers, main_workers);
    for (struct worker *worker = team->workers; trial->fixed_work && main_workers > 0; worker++) {
        if (worker->role == ROLE_MAIN) {
            worker->quota = unassigned / main_workers--;
            unassigned -= worker->quota;
        }
    }
}

static void *member_main(void *arg)
{
    const struct member *member = arg;

    member->team->trial->workload->work(member->worker);
    return NULL;
}

static void set_schedule(struct schedule *schedule, const struct trial *trial)
{
    const double length = trial->seconds * NS_PER_SECOND;

    schedule->count_from = now_ns();
    schedule->deadline = UINT64_MAX;
    if (!trial->fixed_work) {
        schedule->count_from += (uint64_t)(length * WARM_UP);
        schedule->deadline = schedule->count_from + (uint64_t)length;
    }
}

static void run_workers(struct team *team)
{
    const unsigned threads = team->trial->shape.threads;
    struct member *members = allocate(threads, sizeof *members);

    pthread_barrier_init(&team->schedule.start, NULL, threads + 1);
    for (unsigned i = 0; i < threads; i++) {
        members[i].team = team;
        members[i].worker = &team->workers[i];
        members[i].thread = start_pinned(i, member_main, &members[i]);
    }
    pthread_barrier_wait(&team->schedule.start);
    set_schedule(&team->schedule, team->trial);
    pthread_barrier_wait(&team->schedule.start);
    for (unsigned i = 0; i < threads; i++)
        pthread_join(members[i].thread, NULL);
    pthread_barrier_destroy(&team->schedule.start);
    free(members);
}

static double abort_rate(const struct team *team)
{
    const struct backend *backend = team->trial->workload->backend;
    uint64_t aborts = backend->aborts ? backend->aborts() : 0;
    uint64_t completed = 0;

    for (unsigned i = 0; i < team->trial->shape.threads; i++) {
        aborts += team->workers[i].aborts;
        completed += team->workers[i].completed;
    }
    if (backend->hides_aborts || completed == 0)
        return NAN;
    return (double)aborts / (double)(aborts + completed);
}

static double latency_at(const struct histogram *latency, double fraction)
{
    return latency->total ? (double)histogram_quantile(latency, fraction) : NAN;
}

static void summarise_latency(const struct team *team, struct result *result)
{
    struct histogram latency = {0};
    uint64_t worst = 0;
    uint64_t stalled = 0;
    unsigned main_workers = 0;

    for (unsigned i = 0; i < team->trial->shape.threads; i++) {
        const struct worker *worker = &team->workers[i];

        if (worker->role != ROLE_MAIN)
            continue;
        histogram_merge(&latency, &worker->latency);
        worst = worker->worst_ns > worst ? worker->worst_ns : worst;
        stalled += worker->stalled_ns;
        main_workers++;
    }
    result->p50_ns = latency_at(&latency, 0.5);
    result->p99_ns = latency_at(&latency, 0.99);
    result->p999_ns = latency_at(&latency, 0.999);
    result->worst_ns = worst ? (double)worst : NAN;
    result->stalled_share = (double)stalled / (main_workers * result->seconds * NS_PER_SECOND);
}

static struct result summarise(const struct team *team)
{
    const struct trial *trial = team->trial;
    struct result result = {.abort_rate = abort_rate(team), .peak_bytes = peak_resident_bytes()};
    uint64_t fewest = UINT64_MAX;
    uint64_t last_finish = 0;
    double scans = NAN;

    for (unsigned i = 0; i < trial->shape.threads; i++) {
        const struct worker *worker = &team->workers[i];

        if (worker->role == ROLE_SCANNER)
            scans = (double)worker->counted;
        if (worker->role != ROLE_MAIN)
            continue;
        result.operations += worker->counted;
        fewest = worker->counted < fewest ? worker->counted : fewest;
        last_finish = worker->finished_at > last_finish ? worker->finished_at : last_finish;
    }
    result.seconds = trial->seconds;
    result.slowest_share = NAN;
    if (trial->fixed_work)
        result.seconds = (double)(last_finish - team->schedule.count_from) / NS_PER_SECOND;
    else if (result.operations > 0)
        result.slowest_share = (double)fewest / (double)result.operations;
    result.rate = (double)result.operations / result.seconds;
    result.scan_rate = scans / result.seconds;
    summarise_latency(team, &result);
    return result;
}

static void verify(const struct team *team)
{
    const struct trial *trial = team->trial;
    const char *violation = NULL;

    for (unsigned i = 0; i < trial->shape.threads && !violation; i++)
        violation = team->workers[i].violation;
    if (!violation)
        violation = trial->workload->verify(team->workers, trial->shape.threads);
    if (violation)
        die(EXIT_WRONG_RESULT, "wrong result from %s on %s: %s", trial->label,
            trial->workload->backend->name, violation);
}

void trial_run(struct trial *trial)
{
    const struct workload *workload = trial->workload;
    struct team team = {.trial = trial,
                        .workers = allocate(trial->shape.threads, sizeof(struct worker))};

    if (workload->backend->start)
        workload->backend->start();
    workload->set_up(&trial->shape);
    prepare_workers(&team);
    run_workers(&team);
    trial->result = summarise(&team);
    verify(&team);
    workload->tear_down();
    if (workload->backend->stop)
        workload->backend->stop();
    free(team.workers);
}

static void trial_job(void *trial)
{
    trial_run(trial);
}

void trial_run_isolated(struct trial *trial)
{
    run_isolated(trial_job, trial, sizeof *trial);
}
