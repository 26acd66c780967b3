/* Programs for sanitizers_test.sh, which builds them with a sanitizer against the plain libraries.
 */
#include <mvstm.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    THREADS = 4,
    ROUNDS = 300
};

struct node {
    mvstm_var var;
    char *name;
    long number;
};

static mvstm_var root;
static struct node *latest;
static short *gifts;

static int link_node(mvstm_tx *tx, void *name)
{
    latest = mvstm_alloc(tx, sizeof *latest);
    latest->name = name;
    return mvstm_write_ptr(tx, &root, latest);
}

static int unlink_node(mvstm_tx *tx, void *frees)
{
    if (frees)
        mvstm_free(tx, mvstm_read_ptr(tx, &root));
    return mvstm_write(tx, &root, 0);
}

/* A search for leaks takes what is left on the stack for pointers. */
static __attribute__((noinline)) void wipe_stack(void)
{
    char junk[1 << 15];

    explicit_bzero(junk, sizeof junk);
}

static void *run_to_end(void *scenario)
{
    ((void (*)(void))scenario)();
    wipe_stack();
    return NULL;
}

static void held(void)
{
    static mvstm_map *map;
    static mvstm_omap *omap;
    static mvstm_queue *queue;
    mvstm_tx *tx = mvstm_self();

    mvstm_atomic(0, link_node, NULL);
    mvstm_atomic(0, unlink_node, &root);
    mvstm_atomic(0, link_node, strdup("in a block"));
    latest = NULL;
    map = mvstm_map_new();
    omap = mvstm_omap_new();
    queue = mvstm_queue_new(MVSTM_UNBOUNDED);
    for (int i = 0; i < ROUNDS; i++) {
        mvstm_begin(tx, 0);
        mvstm_map_put(tx, map, &i, sizeof i, (uintptr_t)strdup("in a map"));
        mvstm_omap_put(tx, omap, &i, sizeof i, (uintptr_t)mvstm_alloc(tx, 1));
        mvstm_queue_push(tx, queue, (uintptr_t)strdup("in a queue"));
        mvstm_retire(tx, free, strdup("on its way out"));
        mvstm_commit(tx);
    }
}

static void overflow(void)
{
    mvstm_atomic(0, link_node, NULL);
    ((volatile char *)(latest + 1))[1] = 1;
}

static struct node *freed_node(void)
{
    mvstm_atomic(0, link_node, NULL);
    mvstm_atomic(0, unlink_node, &root);
    return latest;
}

static void use_after_free(void)
{
    printf("%ld\n", ((volatile struct node *)freed_node())->number);
}

static void read_after_free(void)
{
    struct node *node = freed_node();

    mvstm_begin(mvstm_self(), 0);
    mvstm_read(mvstm_self(), &node->var);
    mvstm_abort(mvstm_self());
}

/* malloc() may give the memory of a freed block to the program. */
static void reuse(void)
{
    for (int i = 0; i < ROUNDS; i++) {
        freed_node();

        mvstm_var *vars = calloc(4, sizeof *vars);
        mvstm_begin(mvstm_self(), 0);
        mvstm_read(mvstm_self(), &vars[2]);
        mvstm_commit(mvstm_self());
        mvstm_quiesce();
        free(vars);
    }
}

static void leak(void)
{
    mvstm_atomic(0, link_node, NULL);
    mvstm_atomic(0, unlink_node, NULL);
    latest = NULL;
}

/* As in any program that runs for a while. */
static void leak_known_to_checker(void)
{
    leak();
    mvstm_check_flush();
}

static int write_and_retry(mvstm_tx *tx, void *var)
{
    mvstm_write(tx, var, 1);
    return MVSTM_RETRY;
}

static void read_root(void)
{
    mvstm_begin(mvstm_self(), 0);
    mvstm_read(mvstm_self(), &root);
    mvstm_commit(mvstm_self());
}

/* Only a checker that remembers the commit can tell. */
static void violation_at_exit(void)
{
    atexit(read_root);
    mvstm_atomic(0, unlink_node, NULL);
    memset(&root, 1, sizeof(mvstm_word));
}

static int do_nothing(mvstm_tx *tx, void *arg)
{
    (void)tx;
    (void)arg;
    return MVSTM_OK;
}

static void free_before_commit(int undoes)
{
    mvstm_tx *tx = mvstm_self();
    mvstm_var *var = calloc(1, sizeof *var);

    mvstm_begin(tx, 0);
    if (undoes)
        mvstm_or_else(tx, write_and_retry, do_nothing, var);
    else
        mvstm_write(tx, var, 1);
    free(var);
    mvstm_commit(tx);
}

static void commit_into_freed(void)
{
    free_before_commit(0);
}

static void store_into_freed(void)
{
    int *number = calloc(1, sizeof *number);

    mvstm_begin(mvstm_self(), 0);
    mvstm_store(mvstm_self(), number, 1);
    free(number);
    mvstm_commit(mvstm_self());
}

static void undone_write_to_freed(void)
{
    free_before_commit(1);
}

struct shop {
    mvstm_map *map;
    mvstm_omap *omap;
    mvstm_queue *queue;
    int key;
    long *parcel;
};

/* Replaces a block, whose plain field the next thread reads, and swaps a parcel from malloc(). */
static int trade(mvstm_tx *tx, void *arg)
{
    struct shop *shop = arg;
    struct node *old = mvstm_read_ptr(tx, &root);
    struct node *fresh = mvstm_alloc(tx, sizeof *fresh);

    /* These are smaller than a word, and the second starts uninitialised. */
    short *gift = mvstm_load(tx, &gifts);
    short *next_gift = malloc(2 * sizeof *next_gift);
    next_gift[0] = 0;
    if (gift)
        next_gift[0] = (short)(gift[0] + mvstm_load(tx, &gift[1]));
    mvstm_on_abort(tx, free, next_gift);
    mvstm_store(tx, &next_gift[1], 1);
    mvstm_store(tx, &gifts, next_gift);
    mvstm_retire(tx, free, gift);

    fresh->number = old ? old->number + 1 : 1;
    mvstm_free(tx, old);
    if (mvstm_map_remove(tx, shop->map, &shop->key, sizeof shop->key) == MVSTM_NOTFOUND)
        mvstm_map_put(tx, shop->map, &shop->key, sizeof shop->key, 1);
    if (mvstm_omap_remove(tx, shop->omap, &shop->key, sizeof shop->key) == MVSTM_NOTFOUND)
        mvstm_omap_put(tx, shop->omap, &shop->key, sizeof shop->key, 1);
    mvstm_queue_push(tx, shop->queue, (uintptr_t)shop->parcel);
    return mvstm_write_ptr(tx, &root, fresh);
}

static int take_parcel(mvstm_tx *tx, void *arg)
{
    struct shop *shop = arg;
    mvstm_word word = 0;
    const int result = mvstm_queue_pop(tx, shop->queue, &word);

    shop->parcel = (long *)(uintptr_t)word;
    return result;
}

static void *keep_trading(void *arg)
{
    struct shop shop = *(struct shop *)arg;

    for (int i = 0; i < ROUNDS; i++) {
        shop.key = i % 64;
        shop.parcel = calloc(1, sizeof *shop.parcel);
        mvstm_atomic(MVSTM_SERIALIZABLE, trade, &shop);
        mvstm_atomic(MVSTM_SERIALIZABLE, take_parcel, &shop);
        ++*shop.parcel;
        free(shop.parcel);
    }
    return NULL;
}

static void in_threads(void *(*work)(void *), void *arg)
{
    pthread_t threads[THREADS];

    for (int i = 0; i < THREADS; i++)
        pthread_create(&threads[i], NULL, work, arg);
    for (int i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);
}

static void hand_over(void)
{
    struct shop shop = {mvstm_map_new(), mvstm_omap_new(), mvstm_queue_new(THREADS), 0, NULL};

    in_threads(keep_trading, &shop);
    mvstm_map_free(shop.map);
    mvstm_omap_free(shop.omap);
    mvstm_queue_free(shop.queue);
}

static void *count_in_block(void *unused)
{
    latest->number++;
    return unused;
}

static void race(void)
{
    mvstm_atomic(0, link_node, NULL);
    in_threads(count_in_block, NULL);
}

#define SCENARIO(name)                                                                             \
    {                                                                                              \
#name, name                                                                                \
    }

int main(int argc, char **argv)
{
    static const struct {
        const char *name;
        void (*run)(void);
    } scenarios[] = {SCENARIO(held),
                     SCENARIO(overflow),
                     SCENARIO(use_after_free),
                     SCENARIO(read_after_free),
                     SCENARIO(reuse),
                     SCENARIO(leak),
                     SCENARIO(leak_known_to_checker),
                     SCENARIO(violation_at_exit),
                     SCENARIO(commit_into_freed),
                     SCENARIO(undone_write_to_freed),
                     SCENARIO(hand_over),
                     SCENARIO(store_into_freed),
                     SCENARIO(race)};

    for (size_t i = 0; argc == 2 && i < sizeof scenarios / sizeof *scenarios; i++) {
        if (strcmp(argv[1], scenarios[i].name) == 0)
            return run_to_end((void *)scenarios[i].run) != NULL;
    }
    return 2;
}
