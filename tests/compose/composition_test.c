/*
 * A function that is correct alone stays correct in any caller. Such functions are called from
 * random nestings of every level and of or_else, while other transactions cut in. As each takes
 * effect, what it saw must be what a sequential run in the order of the commits has there.
 */
#include "support/engine.h"

enum {
    HANDLES = 3,
    DEEPEST_NESTING = 4
};

static test_cell counter;
static test_cell flags[2]; /* never both raised */

static struct {
    mvstm_word counter;
    bool flags[2];
    size_t effects;
} sequential;

static mvstm_tx *handles[HANDLES];
static size_t open_handles;
static struct rng rng;

static void run_transaction(void);

static void let_others_cut_in(void)
{
    if (open_handles < HANDLES && rng_one_in(&rng, 6 * open_handles))
        run_transaction();
}

static void replay_add(void *unused)
{
    (void)unused;
    sequential.counter++;
    sequential.effects++;
}

static void replay_increment(void *seen)
{
    REQUIRE(sequential.counter == (uintptr_t)seen);
    replay_add(NULL);
}

static void replay_raise(void *side)
{
    REQUIRE(!sequential.flags[!side]);
    sequential.flags[side != NULL] = true;
    sequential.effects++;
}

static void replay_lower(void *side)
{
    sequential.flags[side != NULL] = false;
}

/* The functions. `side` is NULL or not. */

static int add_one(mvstm_tx *tx, void *side)
{
    if (side)
        cell_read(tx, &counter);
    cell_add(tx, &counter, 1);
    let_others_cut_in();
    cell_read(tx, &counter);
    return mvstm_on_commit(tx, replay_add, NULL);
}

static int increment(mvstm_tx *tx, void *side)
{
    const mvstm_word seen = cell_read(tx, &counter);

    (void)side;
    let_others_cut_in();
    cell_write(tx, &counter, seen + 1);
    return mvstm_on_commit(tx, replay_increment, (void *)(uintptr_t)seen);
}

static int ensure_and_increment(mvstm_tx *tx, void *side)
{
    cell_ensure(tx, &counter);
    return increment(tx, side);
}

static int lower_flag(mvstm_tx *tx, void *side)
{
    cell_write(tx, &flags[side != NULL], 0);
    return mvstm_on_commit(tx, replay_lower, side);
}

static int raise_flag(mvstm_tx *tx, void *side)
{
    let_others_cut_in();
    cell_write(tx, &flags[side != NULL], 1);
    return mvstm_on_commit(tx, replay_raise, side);
}

static int await_rival(mvstm_tx *tx, void *side)
{
    return cell_read(tx, &flags[!side]) ? MVSTM_OK : MVSTM_RETRY;
}

static int ensure_and_await_rival(mvstm_tx *tx, void *side)
{
    cell_ensure(tx, &flags[!side]);
    return await_rival(tx, side);
}

static int await_rival_serializably(mvstm_tx *tx, void *side)
{
    return mvstm_atomic_on(tx, MVSTM_SERIALIZABLE, await_rival, side);
}

static int raise_if_alone(mvstm_tx *tx, void *side)
{
    return await_rival(tx, side) == MVSTM_OK ? MVSTM_OK : raise_flag(tx, side);
}

static int yield_or_raise(mvstm_tx *tx, void *side)
{
    return mvstm_or_else(tx, await_rival, raise_flag, side);
}

static int ensure_and_yield_or_raise(mvstm_tx *tx, void *side)
{
    return mvstm_or_else(tx, ensure_and_await_rival, raise_flag, side);
}

static int yield_serializably_or_raise(mvstm_tx *tx, void *side)
{
    return mvstm_or_else(tx, await_rival_serializably, raise_flag, side);
}

/* Each with the weakest level at which it is correct. */
static const struct {
    unsigned level;
    mvstm_body *body;
} functions[] = {
    {MVSTM_READ_COMMITTED, add_one},
    {MVSTM_SNAPSHOT, increment},
    {MVSTM_READ_COMMITTED, ensure_and_increment},
    {MVSTM_READ_COMMITTED, lower_flag},
    {MVSTM_READ_UNCOMMITTED, lower_flag},
    {MVSTM_SERIALIZABLE, raise_if_alone},
    {MVSTM_SERIALIZABLE, yield_or_raise},
    {MVSTM_READ_COMMITTED, ensure_and_yield_or_raise},
    {MVSTM_READ_COMMITTED, yield_serializably_or_raise},
};

static unsigned random_level(void)
{
    return every_level[rng_below(&rng, LEVEL_COUNT)];
}

static int call_at_random(mvstm_tx *tx, void *depth)
{
    static const int results[] = {MVSTM_OK, MVSTM_OK, MVSTM_RETRY, REFUSED};
    void *deeper = (void *)((uintptr_t)depth + 1);

    for (size_t calls = 1 + rng_below(&rng, 2); calls > 0; calls--) {
        const size_t choice = (uintptr_t)depth < DEEPEST_NESTING ? rng_below(&rng, 5) : 2;
        const size_t which = rng_below(&rng, COUNT_OF(functions));
        if (choice == 0)
            mvstm_atomic_on(tx, random_level(), call_at_random, deeper);
        else if (choice == 1)
            mvstm_or_else(tx, call_at_random, call_at_random, deeper);
        else
            REQUIRE(mvstm_atomic_on(tx, functions[which].level, functions[which].body,
                                    rng_one_in(&rng, 2) ? tx : NULL) == MVSTM_OK);
        let_others_cut_in();
    }
    return results[rng_below(&rng, COUNT_OF(results))];
}

static void run_transaction(void)
{
    mvstm_tx *tx = handles[open_handles++];

    REQUIRE(mvstm_begin(tx, random_level()) == MVSTM_OK);
    call_at_random(tx, NULL);
    const int result = mvstm_commit(tx);
    REQUIRE(result == MVSTM_OK || result == MVSTM_CONFLICT);
    open_handles--;
}

static int compare(mvstm_tx *tx, void *unused)
{
    (void)unused;
    REQUIRE(cell_read(tx, &counter) == sequential.counter);
    for (size_t side = 0; side < 2; side++)
        REQUIRE(cell_read(tx, &flags[side]) == sequential.flags[side]);
    return MVSTM_OK;
}

static void function_that_is_correct_alone_is_correct_in_any_caller(void **state)
{
    const size_t rounds = scaled(100000);

    (void)state;
    rng = rng_new(0);
    for (size_t i = 0; i < HANDLES; i++)
        handles[i] = new_handle();
    for (size_t round = 0; round < rounds; round++) {
        run_transaction();
        assert_ok(mvstm_atomic(MVSTM_READ_ONLY, compare, NULL));
    }
    assert_true(sequential.effects > rounds / 2 && stats_now().conflicts > rounds / 20);
    for (size_t i = 0; i < HANDLES; i++)
        mvstm_tx_free(handles[i]);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(function_that_is_correct_alone_is_correct_in_any_caller),
    };

    /* Blind writes at read committed, beside reads, can close a cycle that does no harm. */
    tolerate_warnings();
    return RUN_TESTS(tests);
}
