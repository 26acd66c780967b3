/* Choice: which alternative runs, and what a sleep after all of them covers. */
#include "compose/waiters.h"
#include "transaction/tx.h"

/* These add 1 and 10 to the scratch var, and then need x and y. */
static int take_x(mvstm_tx *tx, void *result)
{
    cell_add(tx, &scratch, 1);
    return cell_read(tx, &x) ? *(int *)result : MVSTM_RETRY;
}

static int take_y(mvstm_tx *tx, void *result)
{
    cell_add(tx, &scratch, 10);
    return cell_read(tx, &y) ? *(int *)result : MVSTM_RETRY;
}

static void check_choice(bool has_x, bool has_y, int result, int expected, mvstm_word effect)
{
    poke(&x, has_x);
    poke(&y, has_y);

    mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);
    assert_int_equal(mvstm_or_else(tx, take_x, take_y, &result), expected);
    assert_int_equal(cell_read(tx, &scratch), effect);
    mvstm_tx_free(tx);
}

static void or_else_runs_the_second_body_only_if_the_first_retries(void **state)
{
    (void)state;
    check_choice(true, true, MVSTM_OK, MVSTM_OK, 1);
    check_choice(false, true, MVSTM_OK, MVSTM_OK, 10);
    check_choice(false, false, MVSTM_OK, MVSTM_RETRY, 0);
    check_choice(true, false, REFUSED, REFUSED, 0);
    check_choice(false, true, REFUSED, REFUSED, 0);
}

static int take_either(mvstm_tx *tx, void *unused)
{
    (void)unused;
    return mvstm_or_else(tx, take_x, take_y, &(int){MVSTM_OK});
}

static int take_either_nested(mvstm_tx *tx, void *unused)
{
    (void)tx;
    return mvstm_atomic(MVSTM_SERIALIZABLE, take_either, unused);
}

static void sleep_covers_the_reads_of_both_alternatives_and_of_nested_bodies(void **state)
{
    (void)state;
    for (size_t i = 0; i < 4; i++) {
        struct waiter waiter = {.body = i / 2 ? take_either_nested : take_either};
        struct team *team = put_to_sleep(&waiter, 1);

        poke(i % 2 ? &y : &x, 1);
        team_join(team);
        assert_int_equal(peek(&scratch), i % 2 ? 10 : 1);
        reset_vars(state);
    }
}

struct choice {
    test_cell *vars;
    size_t count;
    size_t next;
    size_t tries;
};

static int try_one(mvstm_tx *tx, void *arg)
{
    struct choice *choice = arg;
    test_cell *var = &choice->vars[choice->next++];

    choice->tries++;
    cell_write(tx, &scratch, choice->next);
    return cell_read(tx, var) ? MVSTM_OK : MVSTM_RETRY;
}

static int try_the_rest(mvstm_tx *tx, void *arg)
{
    const struct choice *choice = arg;
    return choice->next == choice->count ? MVSTM_RETRY
                                         : mvstm_or_else(tx, try_one, try_the_rest, arg);
}

static int try_all_by_recursion(mvstm_tx *tx, void *choice)
{
    ((struct choice *)choice)->next = 0;
    return try_the_rest(tx, choice);
}

static int try_all_in_a_loop(mvstm_tx *tx, void *arg)
{
    struct choice *choice = arg;
    int result = MVSTM_RETRY;

    for (choice->next = 0; result == MVSTM_RETRY && choice->next < choice->count;)
        result = mvstm_or_else(tx, try_one, try_one, choice);
    return result;
}

static void check_chain(mvstm_body *body, size_t count)
{
    struct choice choice = {.vars = new_vars(count), .count = count};
    struct team *team = team_start(1, wake_the_sleeper, &choice.vars[count - 1]);

    assert_ok(mvstm_atomic(MVSTM_SNAPSHOT, body, &choice));
    team_join(team);
    assert_int_equal(choice.tries, 2 * count);
    assert_int_equal(peek(&scratch), count);
    delete_vars(choice.vars);
}

/* In a soak, a quadratic cost would run into the guard against hangs. */
static void long_chain_tries_each_alternative_once_and_wakes_for_the_last(void **state)
{
    (void)state;
    check_chain(try_all_by_recursion, 2000);
    check_chain(try_all_in_a_loop, 2 * scaled(50000));
}

struct litter {
    size_t left;
    size_t undone;
};

static void count_undo(void *litter)
{
    ((struct litter *)litter)->undone++;
}

static int litter_and_retry(mvstm_tx *tx, void *litter)
{
    REQUIRE(mvstm_alloc(tx, 1) && mvstm_on_abort(tx, count_undo, litter) == MVSTM_OK);
    return MVSTM_RETRY;
}

/* The API does not show the work done, so this asks the engine. */
static int litter_in_a_chain(mvstm_tx *tx, void *arg)
{
    struct litter *litter = arg;
    const size_t first = tx->actions.count;

    litter_and_retry(tx, litter);
    if (--litter->left != 0) {
        REQUIRE(mvstm_or_else(tx, litter_and_retry, litter_in_a_chain, litter) == MVSTM_RETRY);
        /* Its own two actions and the first alternative's block are all that is left to undo. */
        REQUIRE(tx->actions.count - tx->actions.items[tx->actions.count - 1].remains == first + 3);
    }
    return MVSTM_RETRY;
}

static void chain_does_not_go_over_what_its_alternatives_left_again(void **state)
{
    const size_t length = 500;
    struct litter litter = {length, 0};

    (void)state;
    assert_ok(mvstm_begin(mvstm_self(), MVSTM_SNAPSHOT));
    assert_int_equal(mvstm_atomic(MVSTM_SNAPSHOT, litter_in_a_chain, &litter), MVSTM_RETRY);
    assert_int_equal(litter.undone, 2 * length - 1);
    mvstm_abort(mvstm_self());
    assert_int_equal(litter.undone, 2 * length - 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(or_else_runs_the_second_body_only_if_the_first_retries, reset_vars),
        cmocka_unit_test_setup(sleep_covers_the_reads_of_both_alternatives_and_of_nested_bodies,
                               reset_vars),
        cmocka_unit_test_setup(long_chain_tries_each_alternative_once_and_wakes_for_the_last,
                               reset_vars),
        cmocka_unit_test(chain_does_not_go_over_what_its_alternatives_left_again),
    };

    tolerate_warnings();
    return RUN_TESTS(tests);
}
