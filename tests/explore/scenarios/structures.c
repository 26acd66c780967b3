/* The queue and the ordered map, at the points where they allocate and free. */
#include "containers/omap_node.h"
#include "explore/scenarios/steps.h"

/* Two segments, less one cell: the next push adds a segment, and the next pop frees one. */
#define CELLS_PASSED 97

static mvstm_queue *queue;
static mvstm_word popped[THREADS];

static int push_word(mvstm_tx *tx, void *word)
{
    return mvstm_queue_push(tx, queue, *(const mvstm_word *)word);
}

static int pop_word(mvstm_tx *tx, void *word)
{
    return mvstm_queue_pop(tx, queue, word);
}

static void push(mvstm_word word)
{
    atomically(MVSTM_SNAPSHOT, push_word, &word);
}

static mvstm_word pop(unsigned level)
{
    mvstm_word word;
    atomically(level, pop_word, &word);
    return word;
}

static void make_worn_queue(size_t capacity)
{
    queue = mvstm_queue_new(capacity);
    REQUIRE(queue);
    for (unsigned i = 0; i < CELLS_PASSED; i++) {
        push(0);
        pop(MVSTM_SNAPSHOT);
    }
}

static void make_queue_of_one(void)
{
    make_worn_queue(1);
}

static void push_two(void)
{
    push(1);
    push(2);
}

static void pop_two(void)
{
    REQUIRE(pop(MVSTM_SNAPSHOT) == 1);
    REQUIRE(pop(MVSTM_SNAPSHOT) == 2);
}

/* The producer is the first worker. */
static bool queue_is_full_or_empty(void)
{
    mvstm_tx *tx = begin(MVSTM_READ_ONLY);
    size_t length;

    REQUIRE(mvstm_queue_length(tx, queue, &length) == MVSTM_OK);
    commit(tx);
    return length == (scheduler_state(FIRST_WORKER) == THREAD_BLOCKED ? 1 : 0);
}

static void make_queue_with_two(void)
{
    make_worn_queue(MVSTM_UNBOUNDED);
    push_two();
}

static void pop_at_snapshot(void)
{
    popped[running_thread] = pop(MVSTM_SNAPSHOT);
}

static void pop_at_read_committed(void)
{
    popped[running_thread] = pop(MVSTM_READ_COMMITTED);
}

static void require_each_popped_once(void)
{
    REQUIRE(popped[FIRST_WORKER] * popped[FIRST_WORKER + 1] == 2);
}

/* In these, z links the queue, and w is set with a push. */

static void make_linked_queue(void)
{
    make_worn_queue(MVSTM_UNBOUNDED);
    set(&z, 1);
}

static int destroy_if_empty(mvstm_tx *tx, void *unused)
{
    (void)unused;
    if (mvstm_queue_peek(tx, queue, NULL) == MVSTM_OK)
        return MVSTM_OK;
    mvstm_write(tx, &z, 0);
    return mvstm_queue_destroy(tx, queue);
}

static int push_if_linked(mvstm_tx *tx, void *unused)
{
    (void)unused;
    if (mvstm_read(tx, &z) == 0)
        return MVSTM_OK;
    mvstm_write(tx, &w, 1);
    return mvstm_queue_push(tx, queue, 1);
}

static void drop_empty_queue(void)
{
    atomically(MVSTM_SNAPSHOT, destroy_if_empty, NULL);
    /* As the janitor would, so that it happens beside the other threads. */
    block_sweep(mvstm_self()->slot);
    retire_run_due();
}

static void push_to_linked_queue(void)
{
    atomically(MVSTM_READ_COMMITTED, push_if_linked, NULL);
}

static void require_no_word_was_dropped(void)
{
    REQUIRE(get(&w) == get(&z));
}

/* In the ordered map a key is one byte, and each value is 1. */

static mvstm_omap *tree;

static int put_key(mvstm_tx *tx, void *key)
{
    return mvstm_omap_put(tx, tree, key, 1, 1);
}

static void insert(unsigned level, unsigned char key)
{
    atomically(level, put_key, &key);
}

/* It has the even keys. */
static void make_full_leaf(void)
{
    tree = mvstm_omap_new();
    REQUIRE(tree);
    for (unsigned i = 0; i < MAX_KEYS; i++)
        insert(MVSTM_SNAPSHOT, 2 * i);
}

static void insert_low(void)
{
    insert(MVSTM_SNAPSHOT, 1);
}

static void insert_high(void)
{
    insert(MVSTM_READ_COMMITTED, 2 * MAX_KEYS - 1);
}

static int add_up(mvstm_tx *tx, const void *key, size_t len, mvstm_word value, void *sum)
{
    (void)tx;
    (void)key;
    REQUIRE(len == 1);
    *(mvstm_word *)sum += value;
    return MVSTM_OK;
}

static mvstm_word sum_below(unsigned char end)
{
    mvstm_tx *tx = begin(MVSTM_READ_ONLY);
    mvstm_word sum = 0;

    REQUIRE(mvstm_omap_range(tx, tree, NULL, 0, &end, 1, add_up, &sum) == MVSTM_OK);
    commit(tx);
    return sum;
}

static void require_two_more_keys(void)
{
    REQUIRE(sum_below(UINT8_MAX) == MAX_KEYS + 2);
}

static int move_key(mvstm_tx *tx, void *unused)
{
    (void)unused;
    REQUIRE(mvstm_omap_put(tx, tree, "\1", 1, 1) == MVSTM_OK);
    return mvstm_omap_remove(tx, tree, "\2", 1);
}

static void split_and_remove(void)
{
    atomically(MVSTM_SNAPSHOT, move_key, NULL);
}

static void count_lowest_keys(void)
{
    REQUIRE(sum_below(3) == 2);
}

/* Each of two transactions adds a key, in a leaf of its own, if the other has not. */
static int append_unless_gap_is_filled(mvstm_tx *tx, void *key)
{
    mvstm_cursor first;

    REQUIRE(mvstm_omap_ceiling(tx, tree, "\1", 1, &first) == MVSTM_OK);
    if (*(const unsigned char *)first.key == 2)
        return put_key(tx, key);
    return MVSTM_OK;
}

static void insert_if_no_gap_is_filled(void)
{
    atomically(MVSTM_SERIALIZABLE, append_unless_gap_is_filled, &(unsigned char){2 * MAX_KEYS - 1});
}

static int fill_gap_unless_last(mvstm_tx *tx, void *unused)
{
    mvstm_cursor last;

    (void)unused;
    REQUIRE(mvstm_omap_last(tx, tree, &last) == MVSTM_OK);
    return *(const unsigned char *)last.key % 2 == 0 ? put_key(tx, &(unsigned char){1}) : MVSTM_OK;
}

static void fill_gap_if_no_key_is_appended(void)
{
    atomically(MVSTM_SERIALIZABLE, fill_gap_unless_last, NULL);
}

static void make_two_leaves(void)
{
    make_full_leaf();
    insert(MVSTM_SNAPSHOT, MAX_KEYS);
}

const struct scenario structure_scenarios[] = {
    {
        .name = "queue_hands_over_in_order",
        .prepare = make_queue_of_one,
        .threads = {push_two, pop_two},
        .may_wait = queue_is_full_or_empty,
        .reaches = "futex-sleep add_segment drop_segment mvstm_free",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "queue_gives_each_word_once",
        .prepare = make_queue_with_two,
        .threads = {pop_at_snapshot, pop_at_read_committed},
        .verify = require_each_popped_once,
        .reaches = "drop_segment mvstm_free block_claim",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "omap_split_loses_no_key",
        .prepare = make_full_leaf,
        .threads = {insert_low, insert_high},
        .verify = require_two_more_keys,
        .reaches = "block_claim block_release",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "omap_range_sees_one_snapshot",
        .prepare = make_full_leaf,
        .threads = {split_and_remove, count_lowest_keys},
        .verify = count_lowest_keys,
        .reaches = "lookup_old block_release",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "queue_is_destroyed_only_if_empty",
        .prepare = make_linked_queue,
        .threads = {drop_empty_queue, push_to_linked_queue},
        .verify = require_no_word_was_dropped,
        .reaches = "take_apart conflict_on",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "omap_cursors_see_no_phantom",
        .prepare = make_two_leaves,
        .threads = {insert_if_no_gap_is_filled, fill_gap_if_no_key_is_appended},
        .verify = require_two_more_keys,
        .reaches = "conflict_on",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {0},
};
