/*
 * A job queue with blocking workers, and no lock or condition variable. A worker takes an urgent
 * job, or else a routine one, or else goes home if the shop has closed. If it can do none of those
 * it sleeps until it can. The queues are bounded, so the producer sleeps too when it gets ahead.
 *
 *     cc job_queue.c $(pkg-config --cflags --libs mvstm) -pthread
 */
#include <inttypes.h>
#include <mvstm.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    WORKERS = 3,
    JOBS = 20000,
    CAPACITY = 64,
    URGENT_EVERY = 10,
    GO_HOME = 1 /* a body's own results are positive */
};

static mvstm_queue *urgent, *routine;
static mvstm_var closed, sum_of_results;

static int submit(mvstm_tx *tx, void *arg)
{
    const mvstm_word job = *(const mvstm_word *)arg;
    return mvstm_queue_push(tx, job % URGENT_EVERY == 0 ? urgent : routine, job);
}

static int close_shop(mvstm_tx *tx, void *unused)
{
    (void)unused;
    return mvstm_write(tx, &closed, 1);
}

static int take_urgent(mvstm_tx *tx, void *job)
{
    return mvstm_queue_pop(tx, urgent, job);
}

static int take_routine(mvstm_tx *tx, void *job)
{
    return mvstm_queue_pop(tx, routine, job);
}

static int take_job(mvstm_tx *tx, void *job)
{
    const int result = mvstm_or_else(tx, take_urgent, take_routine, job);
    return result == MVSTM_RETRY && mvstm_read(tx, &closed) ? GO_HOME : result;
}

/* Adds commute, so workers never conflict here. */
static int hand_in(mvstm_tx *tx, void *result)
{
    return mvstm_add(tx, &sum_of_results, *(const int64_t *)result);
}

static int read_sum(mvstm_tx *tx, void *sum)
{
    *(int64_t *)sum = mvstm_read_int(tx, &sum_of_results);
    return MVSTM_OK;
}

static int run(mvstm_body *body, void *arg)
{
    const int result = mvstm_atomic(MVSTM_SNAPSHOT, body, arg);
    if (result < MVSTM_OK) {
        fprintf(stderr, "job_queue: %s\n", mvstm_strerror(result));
        exit(EXIT_FAILURE);
    }
    return result;
}

static void *worker(void *jobs_done)
{
    mvstm_word job;

    while (run(take_job, &job) != GO_HOME) {
        /* The work itself is outside any transaction, so it happens once. */
        int64_t square = (int64_t)(job * job);
        run(hand_in, &square);
        ++*(int *)jobs_done;
    }
    return NULL;
}

int main(void)
{
    pthread_t workers[WORKERS];
    int jobs_done[WORKERS] = {0};
    const int64_t expected = (int64_t)JOBS * (JOBS + 1) * (2 * JOBS + 1) / 6;
    int64_t sum;

    urgent = mvstm_queue_new(CAPACITY);
    routine = mvstm_queue_new(CAPACITY);
    for (int i = 0; i < WORKERS; i++) {
        if (!urgent || !routine || pthread_create(&workers[i], NULL, worker, &jobs_done[i]) != 0) {
            fputs("job_queue: cannot start\n", stderr);
            return EXIT_FAILURE;
        }
    }
    for (mvstm_word job = 1; job <= JOBS; job++)
        run(submit, &job);
    run(close_shop, NULL);
    for (int i = 0; i < WORKERS; i++) {
        pthread_join(workers[i], NULL);
        printf("Worker %d did %d jobs.\n", i + 1, jobs_done[i]);
    }
    mvstm_queue_free(urgent);
    mvstm_queue_free(routine);

    run(read_sum, &sum);
    printf("The squares of 1 to %d add up to %" PRId64 ", which is %s.\n", JOBS, sum,
           sum == expected ? "right" : "WRONG");
    return sum == expected ? EXIT_SUCCESS : EXIT_FAILURE;
}
