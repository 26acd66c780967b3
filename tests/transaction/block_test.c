/* Transactional allocation: what a block holds, how long it lives, and frees that are refused. */
#include <stdlib.h>
#include <string.h>

#include "support/engine.h"

/* Large enough that each free starts a sweep. */
#define NODE_PADDING 20000
#define MEGABYTE ((size_t)1 << 20)

struct node {
    test_cell next;
    int key;
    char padding[NODE_PADDING];
};

static test_cell head;
static test_cell unrelated;

static struct node *link_new_node(test_cell *link, int key)
{
    mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);
    struct node *node = mvstm_alloc(tx, sizeof *node);

    REQUIRE(node != NULL);
    node->key = key;
    cell_write_ptr(tx, link, node);
    assert_ok(commit_and_free(tx));
    return node;
}

static void free_first_node(void)
{
    mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);
    struct node *node = cell_read_ptr(tx, &head);

    cell_write(tx, &head, cell_read(tx, &node->next));
    assert_ok(mvstm_free(tx, node));
    assert_ok(commit_and_free(tx));
}

/* Zeroes whatever memory of a node's size is free. */
static void reuse_free_nodes(void)
{
    mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);

    for (size_t i = 0; i < 16; i++)
        assert_non_null(mvstm_alloc(tx, sizeof(struct node)));
    mvstm_tx_free(tx);
}

static void blocks_of_every_size_are_zeroed_and_aligned_when_reused(void **state)
{
    mvstm_tx *tx = new_handle();

    (void)state;
    for (size_t size = 0; size < 8 * MEGABYTE; size += 1 + size) {
        unsigned char *zeroes = calloc(1, size + 1);

        for (size_t round = 0; round < 3; round++) {
            assert_ok(mvstm_begin(tx, MVSTM_SNAPSHOT));
            unsigned char *block = mvstm_alloc(tx, size);
            REQUIRE(block != NULL && zeroes != NULL);
            assert_int_equal((uintptr_t)block % _Alignof(test_cell), 0);
            assert_true(memcmp(block, zeroes, size) == 0);
            memset(block, 0xff, size);
            mvstm_abort(tx);
        }
        free(zeroes);
    }
    mvstm_tx_free(tx);
}

static void empty_blocks_are_distinct_and_can_be_freed(void **state)
{
    mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);
    void *first = mvstm_alloc(tx, 0);
    void *second = mvstm_alloc(tx, 0);

    (void)state;
    assert_true(first && second && first != second);
    assert_ok(mvstm_free(tx, first));
    assert_ok(mvstm_free(tx, second));
    assert_ok(mvstm_free(tx, NULL));
    assert_ok(commit_and_free(tx));
}

static void absurd_size_fails_and_is_remembered(void **state)
{
    static const size_t sizes[] = {SIZE_MAX, SIZE_MAX - 32, SIZE_MAX - 65536, SIZE_MAX / 2};

    (void)state;
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);

        assert_null(mvstm_alloc(tx, sizes[i]));
        assert_int_equal(commit_and_free(tx), MVSTM_ENOMEM);
    }
}

static void abort_and_conflict_release_a_block(void **state)
{
    const size_t size = 64 * MEGABYTE;
    mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);

    (void)state;
    assert_non_null(mvstm_alloc(tx, size));
    assert_true(stats_now().memory_bytes >= size);
    mvstm_abort(tx);
    assert_true(stats_now().memory_bytes < size);

    assert_ok(mvstm_begin(tx, MVSTM_SNAPSHOT));
    cell_write_ptr(tx, &unrelated, mvstm_alloc(tx, size));
    poke(&unrelated, 0);
    assert_int_equal(commit_and_free(tx), MVSTM_CONFLICT);
    assert_true(stats_now().memory_bytes < size);
}

static void aborted_free_leaves_the_block_alive_and_free_to_be_freed(void **state)
{
    struct node *node = link_new_node(&head, 1);
    mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);

    (void)state;
    assert_ok(mvstm_free(tx, node));
    mvstm_tx_free(tx);
    reuse_free_nodes();
    assert_int_equal(node->key, 1);
    free_first_node();
}

static void freed_block_lives_until_the_last_snapshot_that_holds_it_has_ended(void **state)
{
    (void)state;
    for (size_t i = 0; i < LEVEL_COUNT; i++) {
        link_new_node(&head, 1);
        mvstm_tx *reader = open_transaction(every_level[i] | MVSTM_READ_ONLY);
        const struct node *node = cell_read_ptr(reader, &head);

        free_first_node();
        cell_read(reader, &head);
        reuse_free_nodes();
        assert_int_equal(node->key, 1);
        assert_true(stats_now().retained_bytes >= sizeof *node);
        assert_ok(commit_and_free(reader));
        AWAIT(stats_now().retained_bytes == 0);
    }
}

static void read_committed_can_follow_a_link_out_of_a_freed_block(void **state)
{
    struct node *first = link_new_node(&head, 1);
    mvstm_tx *reader = open_transaction(MVSTM_READ_COMMITTED);

    (void)state;
    assert_ptr_equal(cell_read_ptr(reader, &head), first);
    poke(&unrelated, 0);
    link_new_node(&first->next, 2);
    free_first_node();
    free_first_node();
    reuse_free_nodes();

    const struct node *second = cell_read_ptr(reader, &first->next);
    const int key = second->key;
    assert_ok(commit_and_free(reader));
    assert_int_equal(key, 2);
}

static void of_two_that_unlink_and_free_one_block_the_second_conflicts(void **state)
{
    struct node *node = link_new_node(&head, 1);
    mvstm_tx *late = open_transaction(MVSTM_SNAPSHOT);

    (void)state;
    free_first_node();
    cell_write_ptr(late, &head, NULL);
    assert_ok(mvstm_free(late, node));
    assert_int_equal(commit_and_free(late), MVSTM_CONFLICT);
    AWAIT(stats_now().retained_bytes == 0);
}

static void assert_free_is_refused(unsigned flags, void *block)
{
    mvstm_tx *tx = open_transaction(flags);
    const int freed = mvstm_free(tx, block);

    assert_int_equal(commit_and_free(tx), MVSTM_EINVAL);
    assert_int_equal(freed, MVSTM_EINVAL);
}

static void free_refuses_what_is_not_a_block(void **state)
{
    struct node *node = link_new_node(&head, 1);
    test_cell *foreign = new_vars(8);
    test_cell on_stack[4] = {CELL_INIT(0)};

    (void)state;
    assert_free_is_refused(MVSTM_SNAPSHOT, &foreign[4]);
    assert_free_is_refused(MVSTM_SNAPSHOT, &on_stack[2]);
    assert_free_is_refused(MVSTM_SNAPSHOT, &head);
    assert_free_is_refused(MVSTM_SNAPSHOT, &node->key);
    assert_free_is_refused(MVSTM_SNAPSHOT, mvstm_self());
    assert_free_is_refused(MVSTM_READ_ONLY, node);
    free_first_node();
    delete_vars(foreign);
}

static void second_free_is_refused_in_the_same_transaction_and_in_a_later_one(void **state)
{
    struct node *node = link_new_node(&head, 1);
    mvstm_tx *pin = open_transaction(MVSTM_READ_ONLY);
    mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);

    (void)state;
    assert_ok(mvstm_free(tx, node));
    assert_int_equal(mvstm_free(tx, node), MVSTM_EINVAL);
    assert_int_equal(commit_and_free(tx), MVSTM_EINVAL);
    free_first_node();
    assert_free_is_refused(MVSTM_SNAPSHOT, node);
    assert_ok(commit_and_free(pin));
    AWAIT(stats_now().retained_bytes == 0);
    assert_free_is_refused(MVSTM_SNAPSHOT, node);
}

static int allocate_and_fail(mvstm_tx *tx, void *block)
{
    *(void **)block = mvstm_alloc(tx, sizeof(struct node));
    return REFUSED;
}

static void free_refuses_a_block_of_a_nested_body_that_was_undone(void **state)
{
    mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);
    void *block = NULL;

    (void)state;
    assert_int_equal(mvstm_or_else(tx, allocate_and_fail, allocate_and_fail, &block), REFUSED);
    const int freed = mvstm_free(tx, block);
    mvstm_tx_free(tx);
    assert_int_equal(freed, MVSTM_EINVAL);
}

struct late_free {
    void *block;
    int result;
};

static void try_to_free(void *arg)
{
    struct late_free *late = arg;
    mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);

    late->result = mvstm_free(tx, late->block);
    mvstm_tx_free(tx);
}

static void free_in_an_abort_hook_refuses_a_block_of_the_aborted_transaction(void **state)
{
    mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);
    struct late_free late = {mvstm_alloc(tx, 1), MVSTM_OK};

    (void)state;
    assert_ok(mvstm_on_abort(tx, try_to_free, &late));
    mvstm_tx_free(tx);
    assert_int_equal(late.result, MVSTM_EINVAL);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(blocks_of_every_size_are_zeroed_and_aligned_when_reused),
        cmocka_unit_test(empty_blocks_are_distinct_and_can_be_freed),
        cmocka_unit_test(absurd_size_fails_and_is_remembered),
        cmocka_unit_test(abort_and_conflict_release_a_block),
        cmocka_unit_test(aborted_free_leaves_the_block_alive_and_free_to_be_freed),
        cmocka_unit_test(freed_block_lives_until_the_last_snapshot_that_holds_it_has_ended),
        cmocka_unit_test(read_committed_can_follow_a_link_out_of_a_freed_block),
        cmocka_unit_test(of_two_that_unlink_and_free_one_block_the_second_conflicts),
        cmocka_unit_test(free_refuses_what_is_not_a_block),
        cmocka_unit_test(second_free_is_refused_in_the_same_transaction_and_in_a_later_one),
        cmocka_unit_test(free_refuses_a_block_of_a_nested_body_that_was_undone),
        cmocka_unit_test(free_in_an_abort_hook_refuses_a_block_of_the_aborted_transaction),
    };

    tolerate_warnings();
    return RUN_TESTS(tests);
}
