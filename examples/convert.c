/*
 * From a mutex to transactions, in three steps. The structure is a sorted list that keeps its size.
 * Its declaration never changes, and each step passes the same test on four threads.
 *
 *     cc convert.c $(pkg-config --cflags --libs mvstm) -pthread
 *     cc convert.c $(pkg-config --cflags --libs mvstm-checked) -pthread
 */
#include <mvstm.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

struct node {
    int key;
    struct node *next;
};

struct set {
    struct node *first;
    long size;
};

/* What an operation is asked. It returns 0 if it did that, or else one of these. */
struct request {
    struct set *set;
    int key;
};

enum {
    ABSENT = 1,
    PRESENT
};

/* Step 1. The program as it was. */

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

static struct node **find_locked(struct set *set, int key)
{
    struct node **link = &set->first;
    while (*link && (*link)->key < key)
        link = &(*link)->next;
    return link;
}

static int insert_1(struct request *request)
{
    int result = PRESENT;

    pthread_mutex_lock(&lock);
    struct node **link = find_locked(request->set, request->key);
    if (!*link || (*link)->key != request->key) {
        struct node *node = malloc(sizeof *node);
        if (node) {
            *node = (struct node){request->key, *link};
            *link = node;
            request->set->size++;
        }
        result = node ? 0 : MVSTM_ENOMEM;
    }
    pthread_mutex_unlock(&lock);
    return result;
}

static int remove_1(struct request *request)
{
    int result = ABSENT;

    pthread_mutex_lock(&lock);
    struct node **link = find_locked(request->set, request->key);
    struct node *node = *link;
    if (node && node->key == request->key) {
        *link = node->next;
        request->set->size--;
        free(node);
        result = 0;
    }
    pthread_mutex_unlock(&lock);
    return result;
}

static int contains_1(struct request *request)
{
    pthread_mutex_lock(&lock);
    const struct node *node = *find_locked(request->set, request->key);
    const int result = node && node->key == request->key ? 0 : ABSENT;
    pthread_mutex_unlock(&lock);
    return result;
}

/*
 * Step 2. Each critical section becomes a body, and runs at MVSTM_SERIALIZABLE, which is as safe as
 * the mutex. A field that changes is loaded and stored through the transaction. A key never changes
 * once its node is shared, so it is read as before. A body may run twice, so malloc() is undone by
 * a hook. Another transaction may still be reading a removed node, so free() is put off.
 */

static struct node **find(mvstm_tx *tx, struct set *set, int key, struct node **node)
{
    struct node **link = &set->first;
    while ((*node = mvstm_load(tx, link)) && (*node)->key < key)
        link = &(*node)->next;
    return link;
}

static int link_node(mvstm_tx *tx, void *arg)
{
    const struct request *request = arg;
    struct node *next;
    struct node **link = find(tx, request->set, request->key, &next);

    if (next && next->key == request->key)
        return PRESENT;
    struct node *node = malloc(sizeof *node);
    if (!node || mvstm_on_abort(tx, free, node) != MVSTM_OK) {
        free(node);
        return MVSTM_ENOMEM;
    }
    *node = (struct node){request->key, next}; /* it is not shared yet */
    return mvstm_store(tx, link, node);
}

static int unlink_node(mvstm_tx *tx, void *arg)
{
    const struct request *request = arg;
    struct node *node;
    struct node **link = find(tx, request->set, request->key, &node);

    if (!node || node->key != request->key)
        return ABSENT;
    mvstm_store(tx, link, mvstm_load(tx, &node->next));
    return mvstm_retire(tx, free, node);
}

static int look_up(mvstm_tx *tx, void *arg)
{
    const struct request *request = arg;
    struct node *node;

    find(tx, request->set, request->key, &node);
    return node && node->key == request->key ? MVSTM_OK : ABSENT;
}

/* A body that returns anything but MVSTM_OK is undone, so the size may come first. */
static int insert_body_2(mvstm_tx *tx, void *arg)
{
    struct set *set = ((struct request *)arg)->set;
    mvstm_store(tx, &set->size, mvstm_load(tx, &set->size) + 1);
    return link_node(tx, arg);
}

static int remove_body_2(mvstm_tx *tx, void *arg)
{
    struct set *set = ((struct request *)arg)->set;
    mvstm_store(tx, &set->size, mvstm_load(tx, &set->size) - 1);
    return unlink_node(tx, arg);
}

static int insert_2(struct request *request)
{
    return mvstm_atomic(MVSTM_SERIALIZABLE, insert_body_2, request);
}

static int remove_2(struct request *request)
{
    return mvstm_atomic(MVSTM_SERIALIZABLE, remove_body_2, request);
}

static int contains_2(struct request *request)
{
    return mvstm_atomic(MVSTM_SERIALIZABLE, look_up, request);
}

/*
 * Step 3. Take away the conflicts that are not needed. Any two writers conflicted on the size, but
 * adds commute. A look-up that says it is read-only keeps no log of its reads.
 */

static int insert_body_3(mvstm_tx *tx, void *arg)
{
    mvstm_add_at(tx, &((struct request *)arg)->set->size, 1);
    return link_node(tx, arg);
}

static int remove_body_3(mvstm_tx *tx, void *arg)
{
    mvstm_add_at(tx, &((struct request *)arg)->set->size, -1);
    return unlink_node(tx, arg);
}

static int insert_3(struct request *request)
{
    return mvstm_atomic(MVSTM_SERIALIZABLE, insert_body_3, request);
}

static int remove_3(struct request *request)
{
    return mvstm_atomic(MVSTM_SERIALIZABLE, remove_body_3, request);
}

static int contains_3(struct request *request)
{
    return mvstm_atomic(MVSTM_READ_ONLY, look_up, request);
}

/* The test. Each thread has keys of its own, which lie between those of the others. */

enum {
    THREADS = 4,
    KEYS = 64,
    ROUNDS = 100
};

struct step {
    int (*insert)(struct request *request);
    int (*remove)(struct request *request);
    int (*contains)(struct request *request);
    struct set set;
};

struct worker {
    pthread_t thread;
    struct step *step;
    int first_key;
};

static void expect(int result, int expected)
{
    if (result != expected) {
        fprintf(stderr, "convert: got %d in place of %d\n", result, expected);
        mvstm_check_flush(); /* another thread may be about to exit too */
        exit(EXIT_FAILURE);
    }
}

/* Leaves all its keys in the set. */
static void *work(void *arg)
{
    const struct worker *worker = arg;
    struct step *step = worker->step;

    for (int round = 0; round < ROUNDS; round++) {
        for (int key = worker->first_key; key < KEYS; key += THREADS) {
            struct request request = {&step->set, key};
            expect(step->remove(&request), round == 0 ? ABSENT : 0);
            expect(step->contains(&request), ABSENT);
            expect(step->insert(&request), 0);
            expect(step->contains(&request), 0);
        }
    }
    return NULL;
}

static void try_out(struct step *step)
{
    struct worker workers[THREADS];
    int count = 0;

    for (int i = 0; i < THREADS; i++) {
        workers[i] = (struct worker){.step = step, .first_key = i};
        expect(pthread_create(&workers[i].thread, NULL, work, &workers[i]), 0);
    }
    for (int i = 0; i < THREADS; i++)
        pthread_join(workers[i].thread, NULL);

    mvstm_quiesce(); /* from here on the set is ordinary memory again */
    for (struct node *node; (node = step->set.first); free(node)) {
        expect(node->key, count++);
        step->set.first = node->next;
    }
    expect(count, KEYS);
    expect((int)step->set.size, KEYS);
}

int main(void)
{
    static struct step steps[] = {{insert_1, remove_1, contains_1, {NULL, 0}},
                                  {insert_2, remove_2, contains_2, {NULL, 0}},
                                  {insert_3, remove_3, contains_3, {NULL, 0}}};

    for (size_t i = 0; i < sizeof steps / sizeof steps[0]; i++) {
        try_out(&steps[i]);
        printf("Step %zu leaves all %d keys in order.\n", i + 1, KEYS);
    }
    return EXIT_SUCCESS;
}
