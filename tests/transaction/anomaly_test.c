/*
 * The anomaly table of docs/guide/levels.md, cell by cell: where it says prevented, no interleaving
 * shows the anomaly, and where it says possible, one does. Each row runs on an array of vars and on
 * the ordered map. The names are Adya's.
 */
#include "transaction/interleave.h"

#define X KEY('x')
#define Y KEY('y')
/* More keys than a leaf of the ordered map holds. */
#define SPACERS 64

enum weakest_cure {
    ANY_LEVEL,
    SNAPSHOT,
    SERIALIZABLE
};

struct anomaly {
    const char *name;
    enum weakest_cure cure;
    outcome_test *has_happened;
    struct scenario scenario;
};

static bool writes_were_mixed(const struct outcome *outcome)
{
    return outcome->final[X] != outcome->final[Y];
}

static bool second_read_a_9(const struct outcome *outcome)
{
    return outcome->reads[1][0] == 9 || outcome->reads[1][1] == 9;
}

static bool each_read_the_other(const struct outcome *outcome)
{
    return outcome->reads[0][0] == 1 && outcome->reads[1][0] == 1;
}

static bool third_saw_only_the_first_write(const struct outcome *outcome)
{
    return outcome->reads[2][0] != 0 && outcome->reads[2][1] == 0;
}

static bool an_update_was_lost(const struct outcome *outcome)
{
    return outcome->final[X] != 1 + outcome->commits[0] + outcome->commits[1];
}

static bool seconds_reads_differ(const struct outcome *outcome)
{
    return outcome->reads[1][0] != outcome->reads[1][1];
}

static bool both_committed_unaware(const struct outcome *outcome)
{
    return outcome->conflicts == 0 && outcome->reads[0][0] == outcome->reads[1][0];
}

/* The reader stands between two writers that can only be ordered the other way round. */
static bool reader_saw_no_serial_state(const struct outcome *outcome)
{
    return outcome->conflicts == 0 && outcome->reads[0][0] == 0 && outcome->reads[2][0] == 0 &&
           outcome->reads[2][1] == 1;
}

static const struct anomaly anomalies[] = {
    {"g0_dirty_write",
     ANY_LEVEL,
     writes_were_mixed,
     {"", {"begin x=1 y=1 commit", "begin x=2 y=2 commit"}}},
    {"g1a_aborted_read", ANY_LEVEL, second_read_a_9, {"", {"begin x=9 abort", "begin x x commit"}}},
    {"g1b_intermediate_read",
     ANY_LEVEL,
     second_read_a_9,
     {"", {"begin x=9 x=1 commit", "begin x x commit"}}},
    {"g1c_circular_information_flow",
     ANY_LEVEL,
     each_read_the_other,
     {"", {"begin x=1 y commit", "begin y=1 x commit"}}},
    {"otv_observed_transaction_vanishes",
     ANY_LEVEL,
     third_saw_only_the_first_write,
     {"", {"begin,x=1,y=1 commit", "begin,x=2,y=2 commit", "begin x y commit"}}},
    {"p4_lost_update",
     SNAPSHOT,
     an_update_was_lost,
     {"x=1", {"begin x x+=1 commit", "begin x x+=1 commit"}}},
    {"g_single_read_skew",
     SNAPSHOT,
     seconds_reads_differ,
     {"", {"begin x=1 y=1 commit", "begin x y commit"}}},
    {"pmp_predicate_many_preceders",
     SNAPSHOT,
     seconds_reads_differ,
     {"a=1", {"begin x=1 commit", "begin count count commit"}}},
    {"g2_item_write_skew",
     SERIALIZABLE,
     both_committed_unaware,
     {"x=1 y=1", {"begin y x=2 commit", "begin x y=2 commit"}}},
    {"g2_write_skew_on_a_range",
     SERIALIZABLE,
     both_committed_unaware,
     {"m=1", {"begin count a=1 commit", "begin count z=1 commit"}}},
    {"g2_read_only_anomaly",
     SERIALIZABLE,
     reader_saw_no_serial_state,
     {"", {"begin y,x=1 commit", "begin,y=1 commit", "begin x y commit"}}},
};

static bool is_prevented(const struct anomaly *anomaly, unsigned level)
{
    return anomaly->cure == ANY_LEVEL || level == MVSTM_SERIALIZABLE ||
           (anomaly->cure == SNAPSHOT && level == MVSTM_SNAPSHOT);
}

static void check_row(const struct anomaly *anomaly, const struct key_store *store)
{
    for (size_t i = 0; i < LEVEL_COUNT; i++) {
        const unsigned level = every_level[i];
        const struct tally tally = interleave(
            store, &anomaly->scenario, (unsigned[]){level, level, level}, anomaly->has_happened);

        if ((tally.matches == 0) != is_prevented(anomaly, level))
            fail_msg("at level %u it shows in %zu of %zu interleavings", level, tally.matches,
                     tally.schedules);
    }
}

static mvstm_omap *map;

static int64_t get_key(mvstm_tx *tx, unsigned key)
{
    mvstm_word value = 0;
    const int result = mvstm_omap_get(tx, map, &(unsigned char){key}, 1, &value);

    assert_true(result == MVSTM_OK || result == MVSTM_NOTFOUND);
    return (int64_t)value;
}

static void put_key(mvstm_tx *tx, unsigned key, int64_t value)
{
    if (value != 0)
        assert_ok(mvstm_omap_put(tx, map, &(unsigned char){key}, 1, value));
    else
        assert_ok(mvstm_omap_remove(tx, map, &(unsigned char){key}, 1));
}

static int count_key(mvstm_tx *tx, const void *key, size_t len, mvstm_word value, void *count)
{
    (void)tx;
    (void)key;
    (void)len;
    *(int64_t *)count += value != 0;
    return MVSTM_OK;
}

static int64_t count_keys(mvstm_tx *tx)
{
    int64_t count = 0;

    assert_ok(mvstm_omap_range(tx, map, NULL, 0, NULL, 0, count_key, &count));
    return count;
}

/* Here a key that is 0 is really absent, so the predicate rows meet real phantoms. */
static const struct key_store map_store = {get_key, put_key, count_keys};

/* Insertions that are near each other may conflict, which would hide anomalies. */
static int space_keys_out(mvstm_tx *tx, void *unused)
{
    static const unsigned char keys[] = {KEY('a'), KEY('m'), X, Y};

    (void)unused;
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        for (unsigned char spacer = 0; spacer < SPACERS; spacer++)
            mvstm_omap_put(tx, map, (unsigned char[]){keys[i], spacer}, 2, 0);
    }
    return MVSTM_OK;
}

static void row_holds(void **state)
{
    check_row(*state, &var_store);
    map = mvstm_omap_new();
    assert_ok(mvstm_atomic(MVSTM_SNAPSHOT, space_keys_out, NULL));
    check_row(*state, &map_store);
    mvstm_omap_free(map);
}

static size_t occurrences(const char *first, unsigned first_level, const char *second,
                          unsigned second_level, outcome_test *test)
{
    const struct scenario scenario = {"x=1 y=1", {first, second}};
    return interleave(&var_store, &scenario, (unsigned[]){first_level, second_level, 0}, test)
        .matches;
}

static void ensure_on_both_sides_prevents_write_skew_at_every_level(void **state)
{
    (void)state;
    for (size_t i = 0; i < LEVEL_COUNT; i++)
        assert_int_equal(occurrences("begin y ensure:y x=2 commit", every_level[i],
                                     "begin ensure:x x y=2 commit", every_level[i],
                                     both_committed_unaware),
                         0);
}

static void ensure_on_one_side_and_serializable_on_the_other_prevent_write_skew(void **state)
{
    (void)state;
    assert_int_equal(occurrences("begin y ensure:y x=2 commit", MVSTM_SNAPSHOT,
                                 "begin x y=2 commit", MVSTM_SERIALIZABLE, both_committed_unaware),
                     0);
}

static void a_remedy_on_one_side_alone_leaves_write_skew_possible(void **state)
{
    (void)state;
    assert_true(occurrences("begin y x=2 commit", MVSTM_SNAPSHOT, "begin x y=2 commit",
                            MVSTM_SERIALIZABLE, both_committed_unaware) > 0);
    assert_true(occurrences("begin y x=2 commit", MVSTM_SNAPSHOT, "begin x ensure:x y=2 commit",
                            MVSTM_SNAPSHOT, both_committed_unaware) > 0);
}

static void writing_back_what_was_read_on_one_side_prevents_write_skew(void **state)
{
    (void)state;
    assert_int_equal(occurrences("begin y y+=0 x=2 commit", MVSTM_SNAPSHOT, "begin x y=2 commit",
                                 MVSTM_SNAPSHOT, both_committed_unaware),
                     0);
}

static void snapshot_is_whole_beside_a_writer_of_any_level(void **state)
{
    (void)state;
    for (size_t i = 0; i < LEVEL_COUNT; i++)
        assert_int_equal(occurrences("begin x=2 y=2 commit", every_level[i], "begin x y commit",
                                     MVSTM_SNAPSHOT | MVSTM_READ_ONLY, seconds_reads_differ),
                         0);
}

static void read_committed_can_lose_the_update_of_a_stronger_level_unless_it_ensures(void **state)
{
    (void)state;
    assert_true(occurrences("begin x x+=1 commit", MVSTM_SERIALIZABLE, "begin x x+=1 commit",
                            MVSTM_READ_COMMITTED, an_update_was_lost) > 0);
    assert_int_equal(occurrences("begin x x+=1 commit", MVSTM_SERIALIZABLE,
                                 "begin x ensure:x x+=1 commit", MVSTM_READ_COMMITTED,
                                 an_update_was_lost),
                     0);
}

int main(void)
{
    const struct CMUnitTest mixtures[] = {
        cmocka_unit_test(ensure_on_both_sides_prevents_write_skew_at_every_level),
        cmocka_unit_test(ensure_on_one_side_and_serializable_on_the_other_prevent_write_skew),
        cmocka_unit_test(a_remedy_on_one_side_alone_leaves_write_skew_possible),
        cmocka_unit_test(writing_back_what_was_read_on_one_side_prevents_write_skew),
        cmocka_unit_test(snapshot_is_whole_beside_a_writer_of_any_level),
        cmocka_unit_test(read_committed_can_lose_the_update_of_a_stronger_level_unless_it_ensures),
    };
    struct CMUnitTest tests[COUNT_OF(anomalies) + COUNT_OF(mixtures)];

    for (size_t i = 0; i < COUNT_OF(anomalies); i++)
        tests[i] = (struct CMUnitTest){.name = anomalies[i].name,
                                       .test_func = row_holds,
                                       .initial_state = (void *)&anomalies[i]};
    for (size_t i = 0; i < COUNT_OF(mixtures); i++)
        tests[COUNT_OF(anomalies) + i] = mixtures[i];
    tolerate_warnings();
    return RUN_TESTS(tests);
}
