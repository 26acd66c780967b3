/*
 * The memory of queues and ordered maps: every allocation may fail, and all of it comes back. The
 * linker sends the engine's calls of the pool through this file.
 */
#include <errno.h>

#include "blocks/reclaim.h"
#include "containers/omap_support.h"
#include "containers/scenario.h"

#define NEVER_FAIL (-1L)

static _Thread_local long allocations_left = NEVER_FAIL;

void *__real_pool_alloc(struct pool_cache *cache, size_t size, enum demand demand);
void *__wrap_pool_alloc(struct pool_cache *cache, size_t size, enum demand demand);
void *__real_pool_alloc_zeroed(struct pool_cache *cache, size_t size, enum demand demand);
void *__wrap_pool_alloc_zeroed(struct pool_cache *cache, size_t size, enum demand demand);

static bool may_allocate(void)
{
    if (allocations_left <= 0)
        return allocations_left == NEVER_FAIL;
    allocations_left--;
    return true;
}

void *__wrap_pool_alloc(struct pool_cache *cache, size_t size, enum demand demand)
{
    return may_allocate() ? __real_pool_alloc(cache, size, demand) : NULL;
}

void *__wrap_pool_alloc_zeroed(struct pool_cache *cache, size_t size, enum demand demand)
{
    return may_allocate() ? __real_pool_alloc_zeroed(cache, size, demand) : NULL;
}

static uint64_t memory_in_use(void)
{
    mvstm_stats stats;

    reclaim_everything();
    pool_cache_flush(&mvstm_self()->cache);
    reclaim_everything();
    assert_ok(mvstm_get_stats(&stats));
    return stats.memory_bytes;
}

struct key_change {
    mvstm_omap *map;
    mvstm_queue *queue;
    uint64_t number;
    bool adds;
    size_t size_before;
};

static void do_nothing(void *unused)
{
    (void)unused;
}

/* Brings the action log or the write set close to its end, so that a change has to grow it. */
static void pad(mvstm_tx *tx, uint64_t number)
{
    static mvstm_var padding[BUILTIN_WRITES];

    for (uint64_t i = 0; i < number % BUILTIN_ACTIONS; i++)
        mvstm_on_commit(tx, do_nothing, NULL);
    for (uint64_t i = number % 7; i < BUILTIN_WRITES; i++)
        mvstm_write(tx, &padding[i], 0);
}

/* After a failure it carries on, as a body that tests nothing would. */
static int change_map(mvstm_tx *tx, void *arg)
{
    const struct key_change *change = arg;
    size_t count = 0;

    pad(tx, change->number);
    const int result = change->adds
                           ? mvstm_omap_put(tx, change->map, NUMBER_KEY(change->number), 1)
                           : mvstm_omap_remove(tx, change->map, NUMBER_KEY(change->number));
    if (result == MVSTM_OK)
        return MVSTM_OK;
    assert_int_equal(result, MVSTM_ENOMEM);
    assert_int_equal(mvstm_omap_put(tx, change->map, "more", 4, 1), MVSTM_ENOMEM);
    assert_ok(mvstm_omap_range(tx, change->map, NUMBER_KEY(change->number),
                               NUMBER_KEY(change->number + 40), count_key, &count));
    return MVSTM_OK;
}

static int change_queue(mvstm_tx *tx, void *arg)
{
    const struct key_change *change = arg;
    mvstm_word word = change->number;

    pad(tx, change->number);
    const int result = change->adds ? mvstm_queue_push(tx, change->queue, word)
                                    : mvstm_queue_pop(tx, change->queue, &word);
    assert_true(result == MVSTM_OK || result == MVSTM_ENOMEM);
    assert_int_equal(word, change->number);
    mvstm_queue_peek(tx, change->queue, &word);
    return MVSTM_OK;
}

/*
 * Fails the body's first allocation, then its second, and so on until it succeeds. The transaction
 * around each failed attempt commits. Returns the number of failures.
 */
static long fail_each_allocation(mvstm_body *body, struct key_change *change)
{
    const unsigned level = level_at(change->number);
    mvstm_tx *tx = mvstm_self();

    for (long allowed = 0;; allowed++) {
        /* A small transaction makes the handle give back the write set that it has grown. */
        assert_ok(mvstm_begin(tx, level));
        mvstm_abort(tx);
        assert_ok(mvstm_begin(tx, level));
        allocations_left = allowed;
        const int result = mvstm_atomic(level, body, change);
        allocations_left = NEVER_FAIL;
        assert_ok(mvstm_commit(tx));
        if (result == MVSTM_OK)
            return allowed;
        assert_int_equal(result, MVSTM_ENOMEM);
        if (change->map && allowed % 3 == 2)
            assert_int_equal(audit(change->map).keys, change->size_before);
    }
}

static void ordered_map_survives_every_failed_allocation(void **state)
{
    const uint64_t count = 500;
    long most_failures = 0;

    for (uint64_t i = 0; i < 2 * count; i++) {
        const bool adds = i < count;
        struct key_change change = {*state, NULL, i % count, adds, adds ? i : 2 * count - i};
        const long failures = fail_each_allocation(change_map, &change);

        assert_true(failures > 0 || i == 2 * count - 1);
        most_failures = failures > most_failures ? failures : most_failures;
        if (i == count - 1)
            assert_int_equal(audit(*state).height, 3);
    }
    /* An entry, a separator, two leaves, two inner nodes and a root. */
    assert_true(most_failures >= 7);
    assert_int_equal(audit(*state).keys, 0);
}

static void queue_survives_every_failed_allocation(void **state)
{
    const uint64_t count = 1000;
    mvstm_queue *queue = mvstm_queue_new(count);
    long failures = 0;

    (void)state;
    for (uint64_t i = 0; i < 2 * count; i++) {
        struct key_change change = {.queue = queue, .number = i % count, .adds = i < count};
        failures += fail_each_allocation(change_queue, &change);
    }
    assert_true(failures > 100);
    mvstm_queue_free(queue);
}

static int create_and_destroy_each_kind(mvstm_tx *tx, void *arg)
{
    pad(tx, ((const struct key_change *)arg)->number);
    mvstm_map *map = mvstm_map_create(tx);
    mvstm_omap *omap = mvstm_omap_create(tx);
    mvstm_queue *queue = mvstm_queue_create(tx, 1);

    if (map && omap && queue) {
        mvstm_map_put(tx, map, "k", 1, 1);
        mvstm_omap_put(tx, omap, "k", 1, 1);
    }
    mvstm_map_destroy(tx, map);
    mvstm_omap_destroy(tx, omap);
    return mvstm_queue_destroy(tx, queue);
}

static void creation_survives_every_failed_allocation(void **state)
{
    (void)state;
    fail_each_allocation(create_and_destroy_each_kind, &(struct key_change){0});
    const uint64_t before = memory_in_use();

    for (uint64_t i = 0; i < BUILTIN_ACTIONS; i++)
        assert_true(fail_each_allocation(create_and_destroy_each_kind,
                                         &(struct key_change){.number = i}) >= 9);
    AWAIT(memory_in_use() <= before && stats_now().retired_hooks == 0);
}

static void new_reports_lack_of_memory(void **state)
{
    (void)state;
    assert_non_null(mvstm_self());
    allocations_left = 0;
    errno = 0;
    assert_null(mvstm_omap_new());
    assert_int_equal(errno, ENOMEM);
    errno = 0;
    assert_null(mvstm_queue_new(1));
    assert_int_equal(errno, ENOMEM);
    allocations_left = NEVER_FAIL;
}

/* Small transactions, so that only the containers take memory. */
static void use_both(mvstm_omap *map, mvstm_queue *queue, uint64_t count, bool adds)
{
    mvstm_tx *tx = mvstm_self();

    for (uint64_t i = 0; i < count; i++) {
        assert_ok(mvstm_begin(tx, MVSTM_SNAPSHOT));
        if (adds) {
            mvstm_omap_put(tx, map, NUMBER_KEY(i), i);
            mvstm_queue_push(tx, queue, i);
        } else {
            assert_ok(mvstm_omap_remove(tx, map, NUMBER_KEY(i)));
            assert_ok(mvstm_queue_pop(tx, queue, NULL));
        }
        assert_ok(mvstm_commit(tx));
    }
}

static void removal_and_free_give_all_memory_back(void **state)
{
    const uint64_t count = 3000;
    const uint64_t removals[] = {0, 1, count / 2, count};
    static mvstm_var unrelated;

    (void)state;
    /* A handle's first write gives it a log, which it keeps. */
    assert_ok(mvstm_begin(mvstm_self(), MVSTM_SNAPSHOT));
    assert_ok(mvstm_write(mvstm_self(), &unrelated, 1));
    assert_ok(mvstm_commit(mvstm_self()));

    const uint64_t before = memory_in_use();
    for (size_t i = 0; i < COUNT_OF(removals); i++) {
        mvstm_omap *map = mvstm_omap_new();
        mvstm_queue *queue = mvstm_queue_new(MVSTM_UNBOUNDED);

        use_both(map, queue, count, true);
        assert_true(memory_in_use() > before);
        use_both(map, queue, removals[i], false);
        mvstm_omap_free(map);
        mvstm_queue_free(queue);
        /* One block that was left behind would keep a whole span. */
        AWAIT(memory_in_use() <= before);
    }
}

static void free_inside_an_unrelated_transaction_leaves_it_unharmed(void **state)
{
    static mvstm_var unrelated;
    mvstm_omap *map = mvstm_omap_new();
    mvstm_queue *queue = mvstm_queue_new(MVSTM_UNBOUNDED);
    mvstm_tx *older = open_transaction(MVSTM_SERIALIZABLE);
    mvstm_tx *tx = mvstm_self();

    (void)state;
    use_both(map, queue, 500, true);
    assert_ok(mvstm_begin(tx, MVSTM_SERIALIZABLE));
    assert_ok(mvstm_write(tx, &unrelated, mvstm_read(tx, &unrelated) + 1));
    mvstm_omap_free(map);
    mvstm_queue_free(queue);
    assert_ok(mvstm_commit(tx));
    assert_int_equal(mvstm_read(older, &unrelated), 0);
    assert_ok(commit_and_free(older));
}

static void snapshot_from_before_new_sees_it_empty(void **state)
{
    mvstm_tx *older = open_transaction(MVSTM_SNAPSHOT);

    fill(*state, 1, 1);
    mvstm_omap *map = mvstm_omap_new();
    mvstm_queue *queue = mvstm_queue_new(MVSTM_UNBOUNDED);
    use_both(map, queue, 100, true);
    assert_int_equal(mvstm_omap_get(older, map, NUMBER_KEY(0), NULL), MVSTM_NOTFOUND);
    assert_int_equal(mvstm_queue_pop(older, queue, NULL), MVSTM_RETRY);
    assert_ok(mvstm_queue_push(older, queue, 1));
    assert_int_equal(commit_and_free(older), MVSTM_CONFLICT);
    mvstm_omap_free(map);
    mvstm_queue_free(queue);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(new_reports_lack_of_memory),
        cmocka_unit_test(removal_and_free_give_all_memory_back),
        MAP_TEST(ordered_map_survives_every_failed_allocation),
        cmocka_unit_test(queue_survives_every_failed_allocation),
        cmocka_unit_test(creation_survives_every_failed_allocation),
        cmocka_unit_test(free_inside_an_unrelated_transaction_leaves_it_unharmed),
        MAP_TEST(snapshot_from_before_new_sees_it_empty),
    };
    guard_against_hangs();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
