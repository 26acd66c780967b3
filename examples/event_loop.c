/*
 * One thread serves many tasks that wait. Each task has a handle of its own, and tries its body
 * with mvstm_try(). When that cannot go on, the handle's descriptor tells epoll when to try again.
 * Here a task is a customer who waits until another thread has put enough of one product in stock.
 *
 *     cc event_loop.c $(pkg-config --cflags --libs mvstm) -pthread
 */
#include <errno.h>
#include <mvstm.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <unistd.h>

enum {
    TASKS = 200,
    PRODUCTS = 50,
    ORDER_SIZE = 3,
    EVENTS_AT_ONCE = 16
};

struct task {
    mvstm_tx *tx;
    long *stock;
};

static long stock[PRODUCTS];

static void need(bool condition, const char *what)
{
    if (!condition) {
        fprintf(stderr, "event_loop: cannot %s\n", what);
        exit(EXIT_FAILURE);
    }
}

static int buy(mvstm_tx *tx, void *product)
{
    const long in_stock = mvstm_load(tx, (long *)product);
    if (in_stock < ORDER_SIZE)
        return MVSTM_RETRY;
    return mvstm_store(tx, (long *)product, in_stock - ORDER_SIZE);
}

static int deliver_one(mvstm_tx *tx, void *product)
{
    return mvstm_add_at(tx, (long *)product, 1);
}

static void *supply(void *unused)
{
    (void)unused;
    for (int i = 0; i < TASKS * ORDER_SIZE; i++)
        need(mvstm_atomic(MVSTM_SNAPSHOT, deliver_one, &stock[i % PRODUCTS]) == MVSTM_OK, "supply");
    return NULL;
}

static void start_task(int loop, struct task *task)
{
    struct epoll_event event = {.events = EPOLLIN, .data.ptr = task};

    task->tx = mvstm_tx_new();
    need(task->tx && epoll_ctl(loop, EPOLL_CTL_ADD, mvstm_tx_fd(task->tx), &event) == 0, "start");
}

/* True once the task is done. The next try clears the descriptor, so nobody reads from it. */
static bool advance(int loop, struct task *task)
{
    const int result = mvstm_try(task->tx, MVSTM_SNAPSHOT, buy, task->stock);

    if (result == MVSTM_RETRY)
        return false;
    need(result == MVSTM_OK, "buy");
    epoll_ctl(loop, EPOLL_CTL_DEL, mvstm_tx_fd(task->tx), NULL);
    mvstm_tx_free(task->tx); /* which closes the descriptor */
    return true;
}

static void serve(int loop, int waiting)
{
    while (waiting > 0) {
        struct epoll_event events[EVENTS_AT_ONCE];
        const int ready = epoll_wait(loop, events, EVENTS_AT_ONCE, -1);

        need(ready >= 0 || errno == EINTR, "wait");
        for (int i = 0; i < ready; i++)
            waiting -= advance(loop, events[i].data.ptr);
    }
}

int main(void)
{
    static struct task tasks[TASKS];
    const int loop = epoll_create1(EPOLL_CLOEXEC);
    pthread_t supplier;
    int waiting = 0;
    long left = 0;

    need(loop >= 0, "make the loop");
    for (int i = 0; i < TASKS; i++) {
        tasks[i].stock = &stock[i % PRODUCTS];
        start_task(loop, &tasks[i]);
        waiting += !advance(loop, &tasks[i]);
    }
    need(pthread_create(&supplier, NULL, supply, NULL) == 0, "start the supplier");
    serve(loop, waiting);
    pthread_join(supplier, NULL);
    close(loop);

    mvstm_quiesce();
    for (int i = 0; i < PRODUCTS; i++)
        left += labs(stock[i]);
    printf("One thread served %d waiting tasks, and %ld items are left.\n", waiting, left);
    return left == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
