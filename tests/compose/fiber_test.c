/* Fibers that share a thread, each with a handle of its own, and that yield inside their bodies. */
#include <ucontext.h>

#include "support/engine.h"

enum {
    FIBERS = 5,
    STACK_BYTES = 256 << 10,
    ROUNDS = 400
};

struct fiber {
    ucontext_t context;
    mvstm_tx *tx;
    bool is_done;
    test_cell own_count;
    _Alignas(16) char stack[STACK_BYTES];
};

static struct fiber fibers[FIBERS];
static struct fiber *running;
static ucontext_t scheduler;
static test_cell total;
static unsigned hooks_run;

static void yield(void)
{
    REQUIRE(swapcontext(&running->context, &scheduler) == 0);
}

static void count_and_yield(void *unused)
{
    (void)unused;
    hooks_run++;
    yield();
}

static int increment(mvstm_tx *tx, void *var)
{
    const mvstm_word count = cell_read(tx, var);

    REQUIRE(tx == running->tx);
    yield();
    return cell_write(tx, var, count + 1);
}

static int count_round(mvstm_tx *tx, void *refuses)
{
    REQUIRE(mvstm_atomic_on(tx, MVSTM_SERIALIZABLE, increment, &running->own_count) == MVSTM_OK);
    mvstm_on_commit(tx, count_and_yield, NULL);
    increment(tx, &total);
    return refuses ? REFUSED : MVSTM_OK;
}

static void run_fiber(void)
{
    mvstm_tx *tx = running->tx;

    for (size_t round = 0; round < scaled(ROUNDS); round++) {
        REQUIRE(mvstm_atomic_on(tx, MVSTM_SNAPSHOT, count_round, tx) == REFUSED);
        REQUIRE((round % 2 ? mvstm_try : mvstm_atomic_on)(tx, 0, count_round, NULL) == MVSTM_OK);
    }
    running->is_done = true;
}

static void make_fiber(struct fiber *fiber)
{
    fiber->tx = new_handle();
    REQUIRE(getcontext(&fiber->context) == 0);
    fiber->context.uc_stack = (stack_t){.ss_sp = fiber->stack, .ss_size = STACK_BYTES};
    fiber->context.uc_link = &scheduler;
    makecontext(&fiber->context, run_fiber, 0);
}

/* Gives 1 if it has ended. */
static size_t resume(struct fiber *fiber)
{
    if (fiber->is_done)
        return 0;
    running = fiber;
    REQUIRE(swapcontext(&scheduler, &fiber->context) == 0);
    return fiber->is_done;
}

static void fibers_with_a_handle_each_lose_no_write(void **state)
{
    struct rng rng = rng_new(0);

    (void)state;
    /* A sanitizer would have to be told of each switch. */
    if (IS_SANITIZED)
        skip();
    for (size_t i = 0; i < FIBERS; i++)
        make_fiber(&fibers[i]);
    for (size_t ended = 0; ended < FIBERS;)
        ended += resume(&fibers[rng_below(&rng, FIBERS)]);
    for (size_t i = 0; i < FIBERS; i++) {
        assert_int_equal(peek(&fibers[i].own_count), scaled(ROUNDS));
        mvstm_tx_free(fibers[i].tx);
    }
    assert_int_equal(peek(&total), FIBERS * scaled(ROUNDS));
    assert_int_equal(hooks_run, FIBERS * scaled(ROUNDS));
    assert_true(stats_now().conflicts > 0);
}

static int write_one(mvstm_tx *tx, void *var)
{
    return cell_write(tx, var, 1);
}

static void body_on_another_handle_does_not_nest(void **state)
{
    static test_cell own;
    static test_cell apart;
    mvstm_tx *other = new_handle();

    (void)state;
    assert_ok(mvstm_begin(mvstm_self(), MVSTM_SNAPSHOT));
    assert_ok(mvstm_atomic_on(mvstm_self(), MVSTM_SNAPSHOT, write_one, &own));
    assert_ok(mvstm_atomic_on(other, MVSTM_SNAPSHOT, write_one, &apart));
    mvstm_abort(mvstm_self());
    assert_true(peek(&own) == 0 && peek(&apart) == 1);
    mvstm_tx_free(other);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(fibers_with_a_handle_each_lose_no_write),
        cmocka_unit_test(body_on_another_handle_does_not_nest),
    };

    return RUN_TESTS(tests);
}
