/* Plain memory on the real engine: all that the contract allows is quiet, and mistakes are not. */
#include <stdlib.h>

#include "record/reports.h"

enum {
    THREADS = 4,
    SLOTS = 4
};

struct node {
    int32_t count;
    int16_t small;
    _Atomic uint8_t ordinary; /* shares the word, and no transaction touches it */
    uint8_t tiny;
    long total;
    char text[11];
};

static struct node *slots[SLOTS];

struct turn {
    struct rng rng;
    struct node *unlinked;
};

static void free_by_hook(void *node)
{
    free(node);
}

static struct node *fresh_node(struct rng *rng)
{
    struct node *node = malloc(sizeof *node);

    REQUIRE(node);
    memset(node, (int)rng_next(rng), sizeof *node);
    return node;
}

static void change(mvstm_tx *tx, struct node *node, struct rng *rng)
{
    char text[sizeof node->text];
    long on_stack = (long)rng_next(rng);

    node->ordinary++;
    switch (rng_below(rng, 5)) {
    case 0:
        mvstm_store(tx, &node->count, mvstm_load(tx, &node->count) ^ 1);
        break;
    case 1:
        mvstm_store(tx, &node->small, (int16_t)mvstm_load(tx, &on_stack));
        break;
    case 2:
        mvstm_store(tx, &node->tiny, (uint8_t)mvstm_load(tx, &node->total));
        break;
    case 3:
        mvstm_add_at(tx, &node->total, 1);
        break;
    default:
        mvstm_load_bytes(tx, node->text, text, sizeof text);
        mvstm_store_bytes(tx, node->text + 3, text + 1, 7);
    }
}

/* A node leaves by a retire with free(), by one with another hook, or for the caller to reuse. */
static int take_turn(mvstm_tx *tx, void *arg)
{
    struct turn *turn = arg;
    struct node **slot = &slots[rng_below(&turn->rng, SLOTS)];
    struct node *node = mvstm_load(tx, slot);
    const uint64_t choice = rng_below(&turn->rng, 40);

    turn->unlinked = NULL;
    for (int i = 0; node && i < 3; i++)
        change(tx, node, &turn->rng);
    if (node && choice > 2)
        return MVSTM_OK;

    struct node *fresh = fresh_node(&turn->rng);
    mvstm_on_abort(tx, free, fresh);
    if (choice == 0)
        turn->unlinked = node;
    else if (node)
        mvstm_retire(tx, choice == 1 ? free : free_by_hook, node);
    return mvstm_store(tx, slot, fresh);
}

static void take_turns(size_t index, void *unused)
{
    struct turn turn = {.rng = rng_new(index)};

    (void)unused;
    for (size_t i = 0; i < scaled(40000); i++) {
        REQUIRE(mvstm_atomic(MVSTM_SERIALIZABLE, take_turn, &turn) == MVSTM_OK);
        if (turn.unlinked) {
            mvstm_quiesce();
            memset(turn.unlinked, 0, sizeof *turn.unlinked);
            free(turn.unlinked);
        }
    }
}

static void shared_words_and_reused_memory_raise_no_alarm(void **state)
{
    (void)state;
    team_run(THREADS, take_turns, NULL);
    assert_nothing_reported();
}

static void store_from_outside_is_named(void **state)
{
    static struct {
        int first;
        int second;
    } pair;
    mvstm_tx *tx = open_transaction(0);
    int lines[2];

    (void)state;
    mvstm_check_name_memory(&pair, sizeof pair, "pair");
    assert_ok(AT(lines[0], mvstm_store(tx, &pair.second, -5)));
    assert_ok(mvstm_commit(tx));
    pair.second = 7;
    assert_ok(mvstm_begin(tx, 0));
    AT(lines[1], (void)mvstm_load(tx, &pair.second));
    assert_ok(commit_and_free(tx));
    assert_reported("pair+4 holds a value that no commit put there");
    assert_reported("%s:%d: wrote pair+4 = -5", __FILE__, lines[0]);
    assert_reported("%s:%d: read pair+4 = 7", __FILE__, lines[1]);
}

static void write_skew_is_located(void **state)
{
    static long on_call[2] = {1, 1};
    mvstm_tx *doctors[] = {open_transaction(0), open_transaction(0)};
    int line = 0;

    (void)state;
    mvstm_check_name_memory(on_call, sizeof on_call, "on_call");
    for (int i = 0; i < 2; i++) {
        if (AT(line, mvstm_load(doctors[i], &on_call[!i])))
            assert_ok(mvstm_store(doctors[i], &on_call[i], 0));
    }
    assert_ok(commit_and_free(doctors[0]));
    assert_ok(commit_and_free(doctors[1]));
    assert_reported("the read of on_call+8 at %s:%d", __FILE__, line);
}

static void misaligned_access_is_a_misuse(void **state)
{
    static long words[2];
    long *volatile misaligned = (long *)(void *)((char *)words + 1);
    mvstm_tx *tx = open_transaction(0);
    int lines[2];

    (void)state;
    AT(lines[0], (void)mvstm_load(tx, misaligned));
    assert_int_equal(AT(lines[1], mvstm_store(tx, misaligned, 1)), MVSTM_EINVAL);
    assert_int_equal(commit_and_free(tx), MVSTM_EINVAL);
    assert_reported("misaligned");
    assert_reported("at %s:%d", __FILE__, lines[0]);
    assert_reported("at %s:%d", __FILE__, lines[1]);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(shared_words_and_reused_memory_raise_no_alarm, keep_reports),
        cmocka_unit_test_setup(store_from_outside_is_named, keep_reports),
        cmocka_unit_test_setup(write_skew_is_located, keep_reports),
        cmocka_unit_test_setup(misaligned_access_is_a_misuse, keep_reports),
    };

    guard_against_hangs();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
