/*
 * `waiting`: the processor time that it takes to wake idle threads, beside a condition variable.
 * In a pool each job is for one of them; a broadcast is for all.
 */
#include <errno.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "../harness/require.h"
#include "commands.h"
#include "report.h"

enum {
    DEFAULT_ROUNDS = 3,
    MOST_WAITERS = 2000,
    STACK_BYTES = 256 << 10,
    POOL_JOBS = 200,
    BROADCAST_WAKE_UPS = 5000,
    /* Time for the threads to go back to sleep. */
    LULL_NS = 300000,
    LULL_NS_PER_THREAD = 10000,
};

static const char *const DEFAULT_WAITERS[] = {"16", "64", "256", "1000"};

struct trial {
    bool is_broadcast;
    bool uses_mvstm;
    uint64_t waiters;
    double cpu_ns; /* for each job or broadcast */
    double bodies;
};

static struct trial trial;
static sem_t served;
static _Atomic uint64_t bodies;
static _Atomic uint64_t listeners_left;
static atomic_bool is_over;

static mvstm_queue *jobs;
static mvstm_var news;

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static uint64_t posted; /* jobs that wait, or the number of the news */

static int take_body(mvstm_tx *tx, void *seen)
{
    atomic_fetch_add_explicit(&bodies, 1, memory_order_relaxed);
    if (!trial.is_broadcast)
        return mvstm_queue_pop(tx, jobs, NULL);
    return mvstm_read(tx, &news) == *(const uint64_t *)seen ? MVSTM_RETRY : MVSTM_OK;
}

static int post_body(mvstm_tx *tx, UNUSED void *arg)
{
    return trial.is_broadcast ? mvstm_add(tx, &news, 1) : mvstm_queue_push(tx, jobs, 1);
}

static void take(uint64_t seen)
{
    if (trial.uses_mvstm) {
        require_ok(mvstm_atomic(MVSTM_SNAPSHOT, take_body, &seen));
        return;
    }
    pthread_mutex_lock(&lock);
    while (posted == (trial.is_broadcast ? seen : 0))
        pthread_cond_wait(&changed, &lock);
    posted -= !trial.is_broadcast;
    pthread_mutex_unlock(&lock);
}

static void post(void)
{
    atomic_store(&listeners_left, trial.waiters);
    if (trial.uses_mvstm) {
        require_ok(mvstm_atomic(MVSTM_SNAPSHOT, post_body, NULL));
        return;
    }
    pthread_mutex_lock(&lock);
    posted++;
    pthread_mutex_unlock(&lock);
    (trial.is_broadcast ? pthread_cond_broadcast : pthread_cond_signal)(&changed);
}

static void *wait_and_serve(void *arg)
{
    for (uint64_t seen = 0;; seen++) {
        take(seen);
        if (atomic_load(&is_over))
            return arg;
        if (!trial.is_broadcast || atomic_fetch_sub(&listeners_left, 1) == 1)
            sem_post(&served);
    }
}

static double process_cpu_ns(void)
{
    struct timespec time;

    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &time);
    return (double)time.tv_sec * NS_PER_SECOND + (double)time.tv_nsec;
}

static void post_one_by_one(uint64_t count)
{
    for (uint64_t i = 0; i < count; i++) {
        post();
        while (sem_wait(&served) != 0 && errno == EINTR)
            continue;
        sleep_ns(LULL_NS + (trial.is_broadcast ? trial.waiters * LULL_NS_PER_THREAD : 0));
    }
}

static pthread_t *start_waiters(void)
{
    pthread_t *threads = allocate(trial.waiters, sizeof *threads);
    pthread_attr_t small_stack;

    pthread_attr_init(&small_stack);
    pthread_attr_setstacksize(&small_stack, STACK_BYTES);
    for (uint64_t i = 0; i < trial.waiters; i++) {
        const int error = pthread_create(&threads[i], &small_stack, wait_and_serve, NULL);
        if (error != 0)
            die(EXIT_CANNOT_RUN, "cannot start a thread: %s", strerror(error));
    }
    pthread_attr_destroy(&small_stack);
    return threads;
}

static void run_trial(void *data)
{
    trial = *(struct trial *)data;
    const uint64_t count =
        trial.is_broadcast ? BROADCAST_WAKE_UPS / (trial.waiters + BROADCAST_WAKE_UPS / POOL_JOBS)
                           : POOL_JOBS;

    sem_init(&served, 0, 0);
    jobs = require_block(mvstm_queue_new(MVSTM_UNBOUNDED));
    pthread_t *threads = start_waiters();
    /* Every thread has waited and been woken once before the measurement. */
    post_one_by_one(trial.is_broadcast ? 2 : trial.waiters);

    const double began = process_cpu_ns();
    atomic_store(&bodies, 0);
    post_one_by_one(count);
    trial.cpu_ns = (process_cpu_ns() - began) / (double)count;
    trial.bodies = (double)atomic_load(&bodies) / (double)count;

    atomic_store(&is_over, true);
    for (uint64_t i = 0; i < (trial.is_broadcast ? 1 : trial.waiters); i++)
        post();
    for (uint64_t i = 0; i < trial.waiters; i++)
        pthread_join(threads[i], NULL);
    free(threads);
    mvstm_queue_free(jobs);
    *(struct trial *)data = trial;
}

static void measure(bool is_broadcast, uint64_t waiters, unsigned rounds, bool json)
{
    double costs[2][MAX_ROUNDS];
    struct trial last = {0};

    for (unsigned round = 0; round < 2 * rounds; round++) {
        last = (struct trial){is_broadcast, .uses_mvstm = round % 2 == 1, .waiters = waiters};
        run_isolated(run_trial, &last, sizeof last);
        costs[last.uses_mvstm][round / 2] = last.cpu_ns;
    }
    const double own = median(costs[true], rounds);
    const double rival = median(costs[false], rounds);
    const struct field fields[] = {
        text_field("pattern", "pattern", 10, is_broadcast ? "broadcast" : "pool"),
        number_field("waiters", "waiters", (double)waiters, 1, 0),
        number_field("bodies", "bodies", last.bodies, 1, 1),
        number_field("mvstm_ns", "mvstm us", own, MICROSECOND, 1),
        number_field("condition_ns", "condition us", rival, MICROSECOND, 1),
        number_field("ratio", "ratio", own / rival, 1, 2),
    };
    report(json, fields, COUNT_OF(fields));
}

void command_waiting(const struct options *options)
{
    const char *const *sizes = options->operand_count ? options->operands : DEFAULT_WAITERS;
    const size_t count =
        options->operand_count ? options->operand_count : COUNT_OF(DEFAULT_WAITERS);
    const unsigned rounds = options->given & OPTION_ROUNDS ? options->rounds : DEFAULT_ROUNDS;
    uint64_t *waiters = allocate(count, sizeof *waiters);

    for (size_t i = 0; i < count; i++)
        waiters[i] = parse_count("WAITERS", sizes[i], 1, MOST_WAITERS);
    for (size_t i = 0; i < 2 * count; i++)
        measure(i >= count, waiters[i % count], rounds, options->json);
    free(waiters);
}
