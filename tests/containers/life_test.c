/* Making and ending containers of each kind, inside transactions and around them. */
#include <stdlib.h>

#include "containers/scenario.h"

enum kind {
    HASHED,
    ORDERED,
    QUEUE,
    KINDS
};

enum {
    ITEMS = 300,
    THREADS = 4,
    TOPICS = 8
};

/* The container under test is of this kind, and is linked from here. */
static enum kind kind;
static mvstm_var root;
static _Atomic mvstm_word released;

static void *create(mvstm_tx *tx)
{
    return kind == HASHED    ? (void *)mvstm_map_create(tx)
           : kind == ORDERED ? (void *)mvstm_omap_create(tx)
                             : (void *)mvstm_queue_create(tx, MVSTM_UNBOUNDED);
}

static int add(mvstm_tx *tx, void *container, uint64_t item)
{
    return kind == HASHED    ? mvstm_map_put(tx, container, MVSTM_UINT_KEY(item), item)
           : kind == ORDERED ? mvstm_omap_put(tx, container, MVSTM_UINT_KEY(item), item)
                             : mvstm_queue_push(tx, container, item);
}

/* The item must be the oldest. */
static int take(mvstm_tx *tx, void *container, uint64_t item)
{
    return kind == HASHED    ? mvstm_map_remove(tx, container, MVSTM_UINT_KEY(item))
           : kind == ORDERED ? mvstm_omap_remove(tx, container, MVSTM_UINT_KEY(item))
                             : mvstm_queue_pop(tx, container, NULL);
}

static size_t count(mvstm_tx *tx, void *container)
{
    size_t size = SIZE_MAX;

    REQUIRE((kind == HASHED    ? mvstm_map_size(tx, container, &size)
             : kind == ORDERED ? mvstm_omap_size(tx, container, &size)
                               : mvstm_queue_length(tx, container, &size)) == MVSTM_OK);
    return size;
}

/* Each counts one more than its value, so that 0 counts too. */
static void release(mvstm_word value, void *total)
{
    atomic_fetch_add((_Atomic mvstm_word *)total, value + 1);
}

static mvstm_word worth(uint64_t first, uint64_t end)
{
    return (end * (end + 1) - first * (first + 1)) / 2;
}

static int destroy(mvstm_tx *tx, void *container)
{
    return kind == HASHED    ? mvstm_map_destroy_with(tx, container, release, &released)
           : kind == ORDERED ? mvstm_omap_destroy_with(tx, container, release, &released)
                             : mvstm_queue_destroy_with(tx, container, release, &released);
}

static void free_container(void *container)
{
    if (kind == HASHED)
        mvstm_map_free_with(container, release, &released);
    else if (kind == ORDERED)
        mvstm_omap_free_with(container, release, &released);
    else
        mvstm_queue_free_with(container, release, &released);
}

static int create_and_fill(mvstm_tx *tx, void *items)
{
    void *container = create(tx);

    for (uint64_t item = 0; item < *(const uint64_t *)items; item++)
        REQUIRE(add(tx, container, item) == MVSTM_OK);
    return mvstm_write_ptr(tx, &root, container);
}

static void *link_new(uint64_t items)
{
    released = 0;
    assert_ok(mvstm_atomic(MVSTM_SNAPSHOT, create_and_fill, &items));
    return (void *)(uintptr_t)peek(&root);
}

static int unlink_and_destroy(mvstm_tx *tx, void *unused)
{
    void *container = mvstm_read_ptr(tx, &root);

    (void)unused;
    mvstm_write(tx, &root, 0);
    return destroy(tx, container);
}

static int unlink_and_free(mvstm_tx *tx, void *unused)
{
    void *container = mvstm_read_ptr(tx, &root);

    (void)unused;
    mvstm_write(tx, &root, 0);
    return mvstm_on_commit(tx, free_container, container);
}

static void older_snapshot_keeps_the_container_and_its_values(void **state)
{
    (void)state;
    for (unsigned i = 0; i < 2 * KINDS; i++) {
        kind = i / 2;
        link_new(ITEMS);
        mvstm_tx *older = open_transaction(MVSTM_SNAPSHOT);
        assert_ok(mvstm_atomic(MVSTM_SNAPSHOT, i % 2 ? unlink_and_free : unlink_and_destroy, NULL));
        sleep_us(50000);

        void *container = mvstm_read_ptr(older, &root);
        for (uint64_t item = 0; item < ITEMS; item++) {
            assert_ok(take(older, container, item));
            assert_ok(add(older, container, ITEMS + item));
        }
        assert_int_equal(released, 0);
        mvstm_tx_free(older);
        AWAIT(released == worth(0, ITEMS));
    }
}

static void snapshot_from_before_a_new_container_keeps_it_too(void **state)
{
    (void)state;
    for (kind = 0; kind < KINDS; kind++) {
        mvstm_tx *older = open_transaction(MVSTM_SNAPSHOT);
        poke(&root, 0);
        void *container = kind == HASHED    ? (void *)mvstm_map_new()
                          : kind == ORDERED ? (void *)mvstm_omap_new()
                                            : (void *)mvstm_queue_new(MVSTM_UNBOUNDED);
        assert_int_equal(count(older, container), 0);

        mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);
        released = 0;
        assert_ok(add(tx, container, 0));
        assert_ok(destroy(tx, container));
        assert_ok(commit_and_free(tx));
        mvstm_queue_free(mvstm_queue_new(1)); /* this runs the hooks that are due */
        assert_int_equal(released, 0);
        assert_ok(add(older, container, 1));
        assert_int_equal(commit_and_free(older), MVSTM_CONFLICT);
        AWAIT(released == 1);
    }
}

static void only_the_values_that_are_left_are_released(void **state)
{
    (void)state;
    for (kind = 0; kind < KINDS; kind++) {
        void *container = link_new(ITEMS);
        mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);

        for (uint64_t item = 0; item < ITEMS / 2; item++)
            assert_ok(take(tx, container, item));
        assert_ok(add(tx, container, ITEMS));
        assert_ok(unlink_and_destroy(tx, NULL));
        assert_ok(commit_and_free(tx));
        AWAIT(released == worth(ITEMS / 2, ITEMS + 1));
    }
}

static int destroy_and_fail(mvstm_tx *tx, void *unused)
{
    assert_ok(unlink_and_destroy(tx, unused));
    return REFUSED;
}

static int create_and_fail(mvstm_tx *tx, void *unused)
{
    void *container = create(tx);

    (void)unused;
    for (uint64_t item = 0; item < ITEMS; item++)
        assert_ok(add(tx, container, item));
    assert_ok(take(tx, container, 0));
    assert_int_equal(count(tx, container), ITEMS - 1);
    return REFUSED;
}

static void undone_destruction_leaves_it_whole(void **state)
{
    (void)state;
    for (kind = 0; kind < KINDS; kind++) {
        void *container = link_new(ITEMS);
        assert_int_equal(mvstm_atomic(MVSTM_SNAPSHOT, destroy_and_fail, NULL), REFUSED);

        mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);
        assert_int_equal(mvstm_atomic_on(tx, MVSTM_SNAPSHOT, destroy_and_fail, NULL), REFUSED);
        assert_ok(add(tx, container, ITEMS));
        assert_ok(commit_and_free(tx));
        mvstm_quiesce();
        assert_int_equal(released, 0);
        free_container(container);
        AWAIT(released == worth(0, ITEMS + 1));
    }
}

static void undone_creation_leaves_no_memory_behind(void **state)
{
    const uint64_t before = stats_now().memory_bytes;

    (void)state;
    for (size_t i = 0; i < scaled(900); i++) {
        kind = i % KINDS;
        assert_int_equal(mvstm_atomic(MVSTM_SNAPSHOT, create_and_fail, NULL), REFUSED);

        mvstm_tx *tx = open_transaction(MVSTM_SERIALIZABLE);
        assert_int_equal(mvstm_atomic_on(tx, MVSTM_SERIALIZABLE, create_and_fail, NULL), REFUSED);
        poke(&root, 0);
        /* This validates the reads of the undone body, which are of the container. */
        assert_ok(finish_as_writer(tx));
    }
    AWAIT(stats_now().memory_bytes < before + ((uint64_t)2 << 20));
}

static void destruction_and_change_conflict_either_way_at_every_level(void **state)
{
    (void)state;
    for (unsigned i = 0; i < 4 * KINDS * LEVELS; i++) {
        kind = i / 4 % KINDS;
        void *container = link_new(1);
        mvstm_tx *pair[] = {open_transaction(level_at(i / 4 / KINDS)),
                            open_transaction(level_at(i / 4 / KINDS))};

        assert_ok(unlink_and_destroy(pair[0], NULL));
        assert_ok(i & 2 ? add(pair[1], container, 1) : take(pair[1], container, 0));
        assert_ok(commit_and_free(pair[i % 2]));
        assert_int_equal(commit_and_free(pair[1 - i % 2]), MVSTM_CONFLICT);
        assert_ok(mvstm_atomic(MVSTM_SNAPSHOT, unlink_and_destroy, NULL));
        AWAIT(released == (i % 2 == 0 ? 1 : i & 2 ? 3 : 0) && stats_now().retired_hooks == 0);
    }
}

static void two_destructions_conflict_and_one_twice_is_refused(void **state)
{
    (void)state;
    for (kind = 0; kind < KINDS; kind++) {
        void *container = link_new(1);
        mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);

        assert_ok(destroy(tx, container));
        assert_int_equal(destroy(tx, container), MVSTM_EINVAL);
        assert_int_equal(commit_and_free(tx), MVSTM_EINVAL);

        tx = open_transaction(MVSTM_READ_COMMITTED);
        assert_ok(mvstm_atomic(MVSTM_READ_COMMITTED, unlink_and_destroy, NULL));
        assert_ok(destroy(tx, container));
        assert_int_equal(commit_and_free(tx), MVSTM_CONFLICT);
        AWAIT(released == 1 && stats_now().retired_hooks == 0);
    }
}

static void creation_needs_a_transaction_that_can_write(void **state)
{
    mvstm_tx *tx = new_handle();

    (void)state;
    for (kind = 0; kind < KINDS; kind++) {
        assert_null(create(NULL));
        assert_null(create(tx));
        assert_ok(mvstm_begin(tx, MVSTM_READ_ONLY));
        assert_null(create(tx));
        assert_int_equal(mvstm_commit(tx), MVSTM_EINVAL);
    }
    assert_ok(mvstm_begin(tx, MVSTM_SNAPSHOT));
    assert_null(mvstm_queue_create(tx, 0));
    assert_int_equal(commit_and_free(tx), MVSTM_EINVAL);
}

/* It learns that the container is gone without having read the link. */
static _Atomic(void *) published;

static int await_item(mvstm_tx *tx, void *unused)
{
    void *container = atomic_load(&published);

    (void)unused;
    return container && take(tx, container, 0) != MVSTM_OK ? MVSTM_RETRY : MVSTM_OK;
}

static void sleep_on_container(size_t index, void *unused)
{
    REQUIRE(mvstm_atomic(level_at(index), await_item, unused) == MVSTM_OK);
}

static void destruction_wakes_every_sleeper(void **state)
{
    (void)state;
    for (kind = 0; kind < KINDS; kind++) {
        published = link_new(0);
        struct team *team = team_start(THREADS, sleep_on_container, NULL);

        AWAIT(sleeping_handles() == THREADS);
        published = NULL;
        assert_ok(mvstm_atomic(MVSTM_SNAPSHOT, unlink_and_destroy, NULL));
        team_join(team);
    }
}

/* A queue for each topic, made with its first job and destroyed with its last. */
struct job {
    mvstm_map *topics;
    uint64_t topic;
    mvstm_word *payload;
};

static int post(mvstm_tx *tx, void *arg)
{
    const struct job *job = arg;
    void *queue;

    if (mvstm_map_get_ptr(tx, job->topics, MVSTM_UINT_KEY(job->topic), &queue) != MVSTM_OK) {
        queue = mvstm_queue_create(tx, MVSTM_UNBOUNDED);
        mvstm_map_put_ptr(tx, job->topics, MVSTM_UINT_KEY(job->topic), queue);
    }
    return mvstm_queue_push_ptr(tx, queue, job->payload);
}

static int fetch(mvstm_tx *tx, void *arg)
{
    struct job *job = arg;
    void *queue;
    void *payload = NULL;

    if (mvstm_map_get_ptr(tx, job->topics, MVSTM_UINT_KEY(job->topic), &queue) == MVSTM_OK) {
        REQUIRE(mvstm_queue_pop_ptr(tx, queue, &payload) == MVSTM_OK);
        if (mvstm_queue_peek(tx, queue, NULL) == MVSTM_RETRY) {
            mvstm_map_remove(tx, job->topics, MVSTM_UINT_KEY(job->topic));
            mvstm_queue_destroy(tx, queue);
        }
    }
    job->payload = payload;
    return MVSTM_OK;
}

static void finish_job(mvstm_word payload, void *total)
{
    atomic_fetch_add((_Atomic mvstm_word *)total, *(mvstm_word *)(uintptr_t)payload);
    free((void *)(uintptr_t)payload);
}

static void free_topic(mvstm_word queue, void *total)
{
    mvstm_queue_free_with((mvstm_queue *)(uintptr_t)queue, finish_job, total);
}

static void post_and_fetch(size_t index, void *topics)
{
    struct rng rng = rng_new(index);

    for (size_t round = scaled(10000); round > 0; round--) {
        struct job job = {topics, rng_below(&rng, TOPICS), malloc(sizeof(mvstm_word))};

        *job.payload = 1;
        REQUIRE(mvstm_atomic(level_at(round % 2), post, &job) == MVSTM_OK);
        /* The last few stay, for the map to release. */
        for (int i = 0; i < 2 && round > TOPICS; i++) {
            job.topic = rng_below(&rng, TOPICS);
            REQUIRE(mvstm_atomic(level_at(round % 2), fetch, &job) == MVSTM_OK);
            if (job.payload)
                finish_job((uintptr_t)job.payload, &released);
        }
    }
}

static void queue_for_each_key_loses_no_job(void **state)
{
    mvstm_map *topics = mvstm_map_new();

    (void)state;
    released = 0;
    team_run(THREADS, post_and_fetch, topics);
    mvstm_map_free_with(topics, free_topic, &released);
    AWAIT(released == THREADS * scaled(10000));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(older_snapshot_keeps_the_container_and_its_values),
        cmocka_unit_test(snapshot_from_before_a_new_container_keeps_it_too),
        cmocka_unit_test(only_the_values_that_are_left_are_released),
        cmocka_unit_test(undone_destruction_leaves_it_whole),
        cmocka_unit_test(undone_creation_leaves_no_memory_behind),
        cmocka_unit_test(destruction_and_change_conflict_either_way_at_every_level),
        cmocka_unit_test(two_destructions_conflict_and_one_twice_is_refused),
        cmocka_unit_test(creation_needs_a_transaction_that_can_write),
        cmocka_unit_test(destruction_wakes_every_sleeper),
        cmocka_unit_test(queue_for_each_key_loses_no_job),
    };
    tolerate_warnings();
    return RUN_TESTS(tests);
}
