/* A sorted list of blocks that threads insert, remove and walk, and own memory that they release.
 */
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#include "support/engine.h"

#define WRITERS 5
#define WALKERS 3
#define KEYS 48
#define LARGEST_PAYLOAD 600

/* Its plain fields give it away if it is reused while a snapshot can still reach it. */
struct node {
    test_cell next;
    uint64_t key;
    size_t size;
    unsigned char payload[];
};

static test_cell head;
static test_cell length;
static atomic_size_t writers_left;
static _Atomic int64_t insertions[KEYS]; /* less removals */

struct change {
    uint64_t key;
    size_t size;
    int result; /* with which the body ends, having done its work */
    int64_t growth;
};

static void check_node(const struct node *node)
{
    REQUIRE(node->key < KEYS && node->size > 0 && node->size <= LARGEST_PAYLOAD);
    REQUIRE(node->payload[0] == node->key && node->payload[node->size - 1] == node->key);
}

static int toggle(mvstm_tx *tx, void *arg)
{
    struct change *change = arg;
    test_cell *link = &head;
    struct node *node;

    while ((node = cell_read_ptr(tx, link)) && node->key < change->key) {
        check_node(node);
        link = &node->next;
    }
    change->growth = node && node->key == change->key ? -1 : 1;
    cell_add(tx, &length, change->growth);
    cell_ensure(tx, link);
    if (change->growth < 0) {
        /* The write to the dead node makes a change just behind it conflict. */
        cell_ensure(tx, &node->next);
        cell_write(tx, link, cell_read(tx, &node->next));
        cell_write(tx, &node->next, cell_read(tx, &node->next));
        mvstm_free(tx, node);
        return change->result;
    }
    struct node *fresh = mvstm_alloc(tx, sizeof *fresh + change->size);
    REQUIRE(fresh != NULL);
    fresh->key = change->key;
    fresh->size = change->size;
    memset(fresh->payload, (int)change->key, change->size);
    cell_write_ptr(tx, &fresh->next, node);
    cell_write_ptr(tx, link, fresh);
    return change->result;
}

/* First the same change in a nested body that fails. */
static int toggle_at_second_try(mvstm_tx *tx, void *arg)
{
    struct change doomed = *(struct change *)arg;

    doomed.result = REFUSED;
    REQUIRE(mvstm_atomic(MVSTM_READ_COMMITTED, toggle, &doomed) == REFUSED);
    return toggle(tx, arg);
}

static void make_changes(struct rng *rng)
{
    for (size_t i = scaled(30000); i > 0; i--) {
        struct change change = {.key = rng_below(rng, KEYS)};
        change.size = 1 + rng_below(rng, LARGEST_PAYLOAD);
        change.result = rng_one_in(rng, 10) ? REFUSED : MVSTM_OK;

        const unsigned level = every_level[rng_below(rng, LEVEL_COUNT)];
        mvstm_body *body = rng_one_in(rng, 10) ? toggle_at_second_try : toggle;
        REQUIRE(mvstm_atomic(level, body, &change) == change.result);
        if (change.result == MVSTM_OK)
            atomic_fetch_add(&insertions[change.key], change.growth);
    }
}

/* Returns the keys, as bits. */
static uint64_t walk(unsigned flags, uint64_t doze_at)
{
    mvstm_tx *tx = mvstm_self();
    uint64_t keys = 0;

    REQUIRE(mvstm_begin(tx, flags) == MVSTM_OK);
    for (const struct node *node = cell_read_ptr(tx, &head); node;
         node = cell_read_ptr(tx, &node->next)) {
        if (node->key == doze_at)
            sleep_us(300);
        check_node(node);
        REQUIRE(keys >> node->key == 0);
        keys |= UINT64_C(1) << node->key;
    }
    REQUIRE(reads_newest(flags) || cell_read_int(tx, &length) == __builtin_popcountll(keys));
    REQUIRE(mvstm_commit(tx) == MVSTM_OK);
    return keys;
}

static void use_list(size_t index, void *unused)
{
    struct rng rng = rng_new(index);

    (void)unused;
    if (index < WRITERS) {
        make_changes(&rng);
        atomic_fetch_sub(&writers_left, 1);
        return;
    }
    while (atomic_load(&writers_left) != 0) {
        const unsigned level = every_level[rng_below(&rng, LEVEL_COUNT)];
        walk(level | (index % 2 ? MVSTM_READ_ONLY : 0), rng_below(&rng, 2 * (uint64_t)KEYS));
    }
}

static void list_stays_sorted_and_no_node_is_reused_under_a_reader(void **state)
{
    (void)state;
    atomic_store(&writers_left, WRITERS);
    team_run(WRITERS + WALKERS, use_list, NULL);

    const uint64_t keys = walk(MVSTM_SNAPSHOT, KEYS);
    for (size_t key = 0; key < KEYS; key++)
        assert_int_equal(keys >> key & 1, atomic_load(&insertions[key]));
    AWAIT(stats_now().retained_bytes == 0);
}

#define LENT_VARS 64
#define SCRIBBLE 0x5a

static test_cell lent;
static atomic_bool lending_is_over;

static int use_lent_vars(mvstm_tx *tx, void *unused)
{
    test_cell *vars = cell_read_ptr(tx, &lent);

    (void)unused;
    if (!vars)
        return REFUSED;
    const mvstm_word first = cell_read(tx, &vars[0]);
    for (size_t i = 0; i < LENT_VARS; i++) {
        REQUIRE(cell_read(tx, &vars[i]) == first);
        cell_write(tx, &vars[i], first + 1);
    }
    return MVSTM_OK;
}

static void borrow(size_t index, void *unused)
{
    (void)index;
    while (!atomic_load(&lending_is_over)) {
        if (mvstm_atomic(MVSTM_SNAPSHOT, use_lent_vars, unused) == REFUSED)
            sleep_us(1);
    }
}

static void own_memory_is_left_alone_after_quiesce(void **state)
{
    struct team *team = team_start(3, borrow, NULL);
    unsigned char scribbled[LENT_VARS * sizeof(test_cell)];

    (void)state;
    memset(scribbled, SCRIBBLE, sizeof scribbled);
    for (size_t round = scaled(40); round > 0; round--) {
        test_cell *vars = new_vars(LENT_VARS);

        poke(&lent, (uintptr_t)vars);
        AWAIT(peek(&vars[0]) != 0);
        poke(&lent, 0);
        mvstm_quiesce();
        memcpy(vars, scribbled, sizeof scribbled);
        sleep_us(100);
        assert_memory_equal(vars, scribbled, sizeof scribbled);
        free(vars);
    }
    atomic_store(&lending_is_over, true);
    team_join(team);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(list_stays_sorted_and_no_node_is_reused_under_a_reader),
        cmocka_unit_test(own_memory_is_left_alone_after_quiesce),
    };

    /* A walk at snapshot isolation reads links that it does not ensure. */
    tolerate_warnings();
    return RUN_TESTS(tests);
}
