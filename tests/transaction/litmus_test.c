/*
 * The litmus programs of Mathiasen, Timany and Birkedal, in every interleaving. Each runs at its
 * own level and at those above it.
 */
#include "transaction/interleave.h"

#define X KEY('x')
#define Y KEY('y')

static const unsigned ladder[] = {MVSTM_READ_UNCOMMITTED, MVSTM_READ_COMMITTED, MVSTM_SNAPSHOT,
                                  MVSTM_SERIALIZABLE};

static struct tally tally_at(unsigned level, const struct scenario *scenario, outcome_test *test)
{
    return interleave(&var_store, scenario, (unsigned[]){level, level, level}, test);
}

static void assert_always_at(unsigned level, const struct scenario *scenario, outcome_test *test)
{
    const struct tally tally = tally_at(level, scenario, test);
    assert_int_equal(tally.matches, tally.schedules);
}

static void assert_always_from(unsigned weakest, const struct scenario *scenario,
                               outcome_test *test)
{
    bool applies = false;

    for (size_t i = 0; i < COUNT_OF(ladder); i++) {
        applies |= ladder[i] == weakest;
        if (applies)
            assert_always_at(ladder[i], scenario, test);
    }
}

static bool all_commit(const struct outcome *outcome)
{
    return outcome->conflicts == 0;
}

static bool second_reads_0_or_1(const struct outcome *outcome)
{
    return outcome->reads[1][0] == 0 || outcome->reads[1][0] == 1;
}

static bool second_reads_0(const struct outcome *outcome)
{
    return outcome->reads[1][0] == 0;
}

static const struct scenario unfinished_writer = {"", {"begin x=1", "begin x commit"}};

static void uncommitted_data_is_the_initial_value_or_the_written_one(void **state)
{
    (void)state;
    assert_always_from(MVSTM_READ_UNCOMMITTED, &unfinished_writer, second_reads_0_or_1);
}

static void dirty_read_never_happens(void **state)
{
    (void)state;
    assert_always_from(MVSTM_READ_UNCOMMITTED, &unfinished_writer, second_reads_0);
}

static bool second_reads_2(const struct outcome *outcome)
{
    return outcome->reads[1][0] == 2;
}

static void own_data_is_read_back(void **state)
{
    const struct scenario scenario = {"", {"begin x=1 commit", "begin x=2 x commit"}};

    (void)state;
    assert_always_from(MVSTM_READ_UNCOMMITTED, &scenario, second_reads_2);
}

static bool third_never_reads_both(const struct outcome *outcome)
{
    return !(outcome->reads[2][0] && outcome->reads[2][1]);
}

static bool third_reads_one(const struct outcome *outcome)
{
    return outcome->reads[2][0] || outcome->reads[2][1];
}

static void commit_order_is_not_circular(void **state)
{
    const struct scenario scenario = {
        "", {"begin,x=1 y,a=1? commit", "begin,y=1 x,b=1? commit", "begin a b commit"}};

    (void)state;
    assert_always_from(MVSTM_READ_UNCOMMITTED, &scenario, third_never_reads_both);
    assert_true(tally_at(MVSTM_READ_COMMITTED, &scenario, third_reads_one).matches > 0);
}

static bool second_reads_equal_and_all_commit(const struct outcome *outcome)
{
    return outcome->reads[1][0] == outcome->reads[1][1] && all_commit(outcome);
}

static void read_skew_never_happens(void **state)
{
    const struct scenario scenario = {"", {"begin x=1 y=1 commit", "begin x y commit"}};

    (void)state;
    assert_always_from(MVSTM_SNAPSHOT, &scenario, second_reads_equal_and_all_commit);
}

static void reads_are_repeatable(void **state)
{
    const struct scenario scenario = {"", {"begin x=1 commit", "begin x x commit"}};

    (void)state;
    assert_always_from(MVSTM_SNAPSHOT, &scenario, second_reads_equal_and_all_commit);
}

static void write_skew_commits_on_both_sides(void **state)
{
    const struct scenario scenario = {"", {"begin y x=1 commit", "begin x y=1 commit"}};

    (void)state;
    assert_always_at(MVSTM_SNAPSHOT, &scenario, all_commit);
}

static void disjoint_writes_both_commit(void **state)
{
    const struct scenario scenario = {"", {"begin x=1 commit", "begin y=1 commit"}};

    (void)state;
    assert_always_from(MVSTM_READ_UNCOMMITTED, &scenario, all_commit);
}

static void transaction_that_only_reads_commits(void **state)
{
    const struct scenario scenario = {"", {"begin x=1 commit", "begin x commit"}};

    (void)state;
    assert_always_from(MVSTM_READ_UNCOMMITTED, &scenario, all_commit);
}

static bool all_commit_and_x_is_2(const struct outcome *outcome)
{
    return all_commit(outcome) && outcome->final[X] == 2;
}

static void sequential_writes_both_commit(void **state)
{
    const struct scenario scenario = {"", {"begin x=1 commit", "wait:x begin x=2 commit"}};

    (void)state;
    assert_always_from(MVSTM_SNAPSHOT, &scenario, all_commit_and_x_is_2);
}

static bool third_reads_equal(const struct outcome *outcome)
{
    return outcome->reads[2][0] == outcome->reads[2][1] && outcome->final[X] == outcome->final[Y];
}

static void classical_example_reads_equal_values(void **state)
{
    const struct scenario scenario = {
        "", {"begin x=1,y=1 commit", "begin x=2,y=2 commit", "begin x y commit"}};

    (void)state;
    assert_always_from(MVSTM_SNAPSHOT, &scenario, third_reads_equal);
}

static bool third_reads_1(const struct outcome *outcome)
{
    return outcome->reads[2][0] == 1;
}

static void causality_is_transitive(void **state)
{
    const struct scenario scenario = {
        "", {"begin x=1 commit", "wait:x begin,y=1 commit", "wait:y begin x commit"}};

    (void)state;
    assert_always_from(MVSTM_SNAPSHOT, &scenario, third_reads_1);
}

static bool sum_is_minus_2(const struct outcome *outcome)
{
    return outcome->final[X] + outcome->final[Y] == -2;
}

static void snapshot_isolation_is_not_serializable(void **state)
{
    const struct scenario scenario = {"x=1 y=1", {"begin x y=-1? commit", "begin y x=-1? commit"}};

    (void)state;
    assert_true(tally_at(MVSTM_SNAPSHOT, &scenario, sum_is_minus_2).matches > 0);
    assert_int_equal(tally_at(MVSTM_SERIALIZABLE, &scenario, sum_is_minus_2).matches, 0);
}

/* A client that commits has paid its amount if it read enough. */
static bool bank_is_sound(const struct outcome *outcome)
{
    static const int64_t amounts[MOST_CLIENTS] = {7, 6, 3};
    int64_t left = 10;

    for (size_t i = 0; i < MOST_CLIENTS; i++) {
        if (outcome->commits[i] && outcome->reads[i][0] >= amounts[i])
            left -= amounts[i];
    }
    return left >= 0 && outcome->final[X] == left;
}

static void bank_never_pays_more_than_a_balance(void **state)
{
    const struct scenario scenario = {
        "x=10", {"begin x,x+=-7? commit", "begin x,x+=-6? commit", "begin x,x+=-3? commit"}};
    const struct tally weaker = tally_at(MVSTM_READ_COMMITTED, &scenario, bank_is_sound);

    (void)state;
    assert_always_from(MVSTM_SNAPSHOT, &scenario, bank_is_sound);
    assert_true(weaker.matches < weaker.schedules);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(uncommitted_data_is_the_initial_value_or_the_written_one),
        cmocka_unit_test(own_data_is_read_back),
        cmocka_unit_test(dirty_read_never_happens),
        cmocka_unit_test(commit_order_is_not_circular),
        cmocka_unit_test(read_skew_never_happens),
        cmocka_unit_test(reads_are_repeatable),
        cmocka_unit_test(write_skew_commits_on_both_sides),
        cmocka_unit_test(disjoint_writes_both_commit),
        cmocka_unit_test(transaction_that_only_reads_commits),
        cmocka_unit_test(sequential_writes_both_commit),
        cmocka_unit_test(classical_example_reads_equal_values),
        cmocka_unit_test(causality_is_transitive),
        cmocka_unit_test(snapshot_isolation_is_not_serializable),
        cmocka_unit_test(bank_never_pays_more_than_a_balance),
    };

    tolerate_warnings();
    return RUN_TESTS(tests);
}
