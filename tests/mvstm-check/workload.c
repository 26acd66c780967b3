/* Runs the engine in checking mode, to leave a trace: workload NAME, with a name from main(). */
#include <mvstm.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

enum {
    THREADS = 3,
    ROUNDS = 1500,
    ACCOUNTS = 8,
    UNDONE = 1,
    BEYOND_THE_WINDOW = 140000 /* increments */
};

static mvstm_var accounts[ACCOUNTS] = {MVSTM_VAR_INIT(5), MVSTM_VAR_INIT(7)};
static mvstm_var slot;

struct worker {
    unsigned seed;
    unsigned flags;
};

static int write_and_fail(mvstm_tx *tx, void *var)
{
    mvstm_write(tx, var, mvstm_read(tx, var) + ROUNDS);
    (void)mvstm_read(tx, var);
    return UNDONE;
}

/* The blocks come and go at the same addresses. */
static int replace_block(mvstm_tx *tx)
{
    mvstm_var *old = (mvstm_var *)(uintptr_t)mvstm_read(tx, &slot);
    mvstm_var *block = mvstm_alloc(tx, sizeof *block);
    if (!block)
        return MVSTM_ENOMEM;
    mvstm_write(tx, block, mvstm_read(tx, block) + (old ? mvstm_read(tx, old) + 1 : 1));
    mvstm_write(tx, &slot, (uintptr_t)block);
    return old ? mvstm_free(tx, old) : MVSTM_OK;
}

static int transfer(mvstm_tx *tx, void *arg)
{
    struct worker *worker = arg;
    mvstm_var *from = &accounts[rand_r(&worker->seed) % ACCOUNTS];
    mvstm_var *to = &accounts[rand_r(&worker->seed) % ACCOUNTS];
    if (rand_r(&worker->seed) % ACCOUNTS == 0)
        mvstm_atomic(worker->flags, write_and_fail, from);
    mvstm_write(tx, from, mvstm_read(tx, from) - 1);
    mvstm_write(tx, to, mvstm_read(tx, to) + 1);
    return from == to && worker->flags != MVSTM_READ_COMMITTED ? replace_block(tx) : MVSTM_OK;
}

static int increment(mvstm_tx *tx, void *var)
{
    return mvstm_write(tx, var, mvstm_read(tx, var) + 1);
}

static void use_a_var_on_the_stack(void)
{
    mvstm_var local = MVSTM_VAR_INIT(3);
    mvstm_atomic(MVSTM_SNAPSHOT, increment, &local);
    mvstm_quiesce();
}

static void *work(void *worker)
{
    for (int round = 0; round < ROUNDS; round++)
        if (mvstm_atomic(((struct worker *)worker)->flags, transfer, worker) != MVSTM_OK)
            abort();
    return NULL;
}

static void run_threads(const unsigned flags[THREADS])
{
    struct worker workers[THREADS];
    pthread_t threads[THREADS];
    for (unsigned i = 0; i < THREADS; i++) {
        workers[i] = (struct worker){i, flags[i]};
        if (pthread_create(&threads[i], NULL, work, &workers[i]) != 0)
            abort();
    }
    for (unsigned i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);
    use_a_var_on_the_stack();
    use_a_var_on_the_stack();
}

static void skew(void)
{
    mvstm_tx *handles[2] = {mvstm_tx_new(), mvstm_tx_new()};
    for (int i = 0; i < 2; i++) {
        mvstm_begin(handles[i], MVSTM_SNAPSHOT);
        mvstm_write(handles[i], &accounts[i], mvstm_read(handles[i], &accounts[1 - i]) + 1);
    }
    for (int i = 0; i < 2; i++) {
        mvstm_commit(handles[i]);
        mvstm_tx_free(handles[i]);
    }
}

/* The first half of the skew is long past when the second commits. */
static void late_skew(void)
{
    mvstm_tx *late = mvstm_tx_new();
    mvstm_tx *early = mvstm_tx_new();
    mvstm_begin(late, MVSTM_SNAPSHOT);
    mvstm_begin(early, MVSTM_SNAPSHOT);
    mvstm_write(early, &accounts[0], mvstm_read(early, &accounts[1]));
    mvstm_commit(early);
    for (int i = 0; i < BEYOND_THE_WINDOW; i++)
        mvstm_atomic(MVSTM_SNAPSHOT, increment, &slot);
    mvstm_write(late, &accounts[1], mvstm_read(late, &accounts[0]));
    mvstm_commit(late);
    mvstm_tx_free(early);
    mvstm_tx_free(late);
}

static int add(mvstm_tx *tx, void *var)
{
    return mvstm_add(tx, var, 1);
}

static int visit(mvstm_tx *tx, const void *key, size_t length, mvstm_word value, void *arg)
{
    (void)tx, (void)key, (void)length, (void)value, (void)arg;
    return MVSTM_OK;
}

static int insert(mvstm_tx *tx, void *map)
{
    return mvstm_map_put(tx, map, "key", strlen("key"), 1);
}

static int walk(mvstm_tx *tx, void *map)
{
    int result = mvstm_map_each(tx, map, visit, NULL);
    return result == MVSTM_OK ? increment(tx, &slot) : result;
}

static int walk_a_map(unsigned level)
{
    mvstm_map *map = mvstm_map_new();
    int failed = !map || mvstm_atomic(0, insert, map) || mvstm_atomic(level, walk, map);
    mvstm_map_free(map);
    return failed;
}

int main(int argc, char **argv)
{
    const char *name = argc == 2 ? argv[1] : "";
    mvstm_check_name_array(accounts, ACCOUNTS, "account");
    if (strcmp(name, "bank") == 0)
        run_threads((const unsigned[THREADS]){MVSTM_SNAPSHOT, MVSTM_SNAPSHOT, MVSTM_SNAPSHOT});
    else if (strcmp(name, "levels") == 0)
        run_threads(
            (const unsigned[THREADS]){MVSTM_SNAPSHOT, MVSTM_SERIALIZABLE, MVSTM_READ_COMMITTED});
    else if (strcmp(name, "skew") == 0)
        skew();
    else if (strcmp(name, "late-skew") == 0)
        late_skew();
    else if (strcmp(name, "adds") == 0)
        return mvstm_atomic(0, add, &slot) || mvstm_atomic(0, increment, &slot);
    else if (strcmp(name, "walks") == 0)
        return walk_a_map(MVSTM_SNAPSHOT);
    else if (strcmp(name, "ser-walks") == 0)
        return walk_a_map(MVSTM_SERIALIZABLE);
    else
        return EXIT_FAILURE;
    return EXIT_SUCCESS;
}
