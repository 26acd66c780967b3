/* Values other than words, through the macros and through the real functions behind them. */
#include <float.h>
#include <math.h>
#include <string.h>

#include "support/engine.h"

#define LARGEST_STRUCT 41

static mvstm_var x;

static void vars_start_with_the_value_they_were_given(void **state)
{
    static mvstm_var zeroed;
    static mvstm_var negative = MVSTM_VAR_INIT(-1);
    mvstm_var *reused = new_vars(1);

    (void)state;
    assert_int_equal(sizeof(mvstm_var), 16);
    assert_int_equal(_Alignof(mvstm_var), 16);
    assert_int_equal(peek(&zeroed), 0);
    assert_int_equal(peek(&negative), UINT64_MAX);
    poke(reused, 1);
    mvstm_quiesce();
    mvstm_var_init(reused, 2);
    assert_int_equal(peek(reused), 2);
    delete_vars(reused);
}

static void double_may_be_a_first_value(void **state)
{
    static mvstm_var by_macro, by_function, zeroed;

    (void)state;
    mvstm_var_init_double(&by_macro, 1.5);
    (mvstm_var_init_double)(&by_function, -0.25);
    mvstm_tx *tx = open_transaction(MVSTM_READ_ONLY);
    assert_true(mvstm_read_double(tx, &by_macro) == 1.5);
    assert_true(mvstm_read_double(tx, &by_function) == -0.25);
    assert_true(mvstm_read_double(tx, &zeroed) == 0.0);
    assert_ok(commit_and_free(tx));
}

static void real_read_and_write_behave_as_the_inline_ones(void **state)
{
    (void)state;
    for (size_t i = 0; i < LEVEL_COUNT; i++) {
        poke(&x, 1);
        mvstm_tx *tx = open_transaction(every_level[i]);

        assert_int_equal((mvstm_read)(tx, &x), 1);
        poke(&x, 2);
        assert_int_equal((mvstm_read)(tx, &x), reads_newest(every_level[i]) ? 2 : 1);
        assert_ok((mvstm_write)(tx, &x, 3));
        assert_int_equal(mvstm_read(tx, &x), 3);
        assert_ok(mvstm_write(tx, &x, 4));
        assert_int_equal((mvstm_read)(tx, &x), 4);
        assert_int_equal(commit_and_free(tx),
                         reads_newest(every_level[i]) ? MVSTM_OK : MVSTM_CONFLICT);
    }
}

static void macros_evaluate_each_argument_once(void **state)
{
    mvstm_tx *const handles[] = {open_transaction(MVSTM_SNAPSHOT), NULL, NULL};
    size_t uses[3] = {0};

    (void)state;
    assert_ok(mvstm_write_int(handles[uses[0]++], &x + uses[1]++, (int64_t)uses[2]++));
    assert_true(uses[0] == 1 && uses[1] == 1 && uses[2] == 1);
    assert_int_equal(mvstm_read_int(handles[--uses[0]], &x + --uses[1]), 0);
    assert_true(uses[0] == 0 && uses[1] == 0);
    mvstm_tx_free(handles[0]);
}

static void pointers_keep_their_bits(void **state)
{
    const void *const values[] = {NULL, &x, "text", (void *)UINTPTR_MAX};
    mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);

    (void)state;
    for (size_t i = 0; i < COUNT_OF(values); i++) {
        assert_ok(mvstm_write_ptr(tx, &x, values[i]));
        assert_ptr_equal((mvstm_read_ptr)(tx, &x), values[i]);
        assert_ok(mvstm_write(tx, &x, 1));
        assert_ok((mvstm_write_ptr)(tx, &x, values[i]));
        assert_ptr_equal(mvstm_read_ptr(tx, &x), values[i]);
    }
    assert_ok(commit_and_free(tx));
}

static void signed_integers_keep_their_sign(void **state)
{
    static const int64_t values[] = {0, -1, INT64_MIN, INT64_MAX, INT32_MIN};
    mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);

    (void)state;
    for (size_t i = 0; i < COUNT_OF(values); i++) {
        assert_ok(mvstm_write_int(tx, &x, values[i]));
        assert_true((mvstm_read_int)(tx, &x) == values[i]);
        assert_ok(mvstm_write(tx, &x, 1));
        assert_ok((mvstm_write_int)(tx, &x, values[i]));
        assert_true(mvstm_read_int(tx, &x) == values[i]);
    }
    assert_true(mvstm_read_int(tx, &x) < 0);
    assert_ok(commit_and_free(tx));
}

static uint64_t bits_of(double value)
{
    uint64_t bits;

    memcpy(&bits, &value, sizeof bits);
    return bits;
}

static void doubles_keep_their_bits(void **state)
{
    static const double values[] = {0.0, -0.0, 0.1, DBL_MAX, DBL_TRUE_MIN, -INFINITY, NAN};
    mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);

    (void)state;
    for (size_t i = 0; i < COUNT_OF(values); i++) {
        assert_ok(mvstm_write_double(tx, &x, values[i]));
        assert_int_equal(mvstm_read(tx, &x), bits_of(values[i]));
        assert_int_equal(bits_of((mvstm_read_double)(tx, &x)), bits_of(values[i]));
        assert_ok(mvstm_write(tx, &x, 1));
        assert_ok((mvstm_write_double)(tx, &x, values[i]));
        assert_int_equal(bits_of(mvstm_read_double(tx, &x)), bits_of(values[i]));
    }
    assert_ok(commit_and_free(tx));
}

static void struct_of_any_size_is_copied_exactly(void **state)
{
    static const char in[LARGEST_STRUCT + 1] = "pack my box with five dozen liquor jugs..";
    static mvstm_var vars[MVSTM_VARS_FOR(LARGEST_STRUCT) + 1];
    mvstm_tx *tx = new_handle();

    (void)state;
    for (size_t size = 0; size <= LARGEST_STRUCT; size++) {
        char out[LARGEST_STRUCT + 1];

        memset(out, '#', sizeof out);
        assert_ok(mvstm_begin(tx, MVSTM_SNAPSHOT));
        assert_ok(mvstm_write_bytes(tx, vars, in + LARGEST_STRUCT - size, size));
        assert_ok(mvstm_commit(tx));
        assert_ok(mvstm_begin(tx, MVSTM_READ_ONLY));
        mvstm_read_bytes(tx, vars, out, size);
        assert_int_equal(mvstm_read(tx, &vars[MVSTM_VARS_FOR(size)]), 0);
        assert_ok(mvstm_commit(tx));
        assert_memory_equal(out, in + LARGEST_STRUCT - size, size);
        assert_int_equal(out[size], '#');
    }
    mvstm_tx_free(tx);
}

static void struct_conflicts_as_a_whole(void **state)
{
    static mvstm_var vars[3];
    mvstm_tx *first = open_transaction(MVSTM_SNAPSHOT);
    mvstm_tx *second = open_transaction(MVSTM_SNAPSHOT);

    (void)state;
    assert_ok(mvstm_write_bytes(first, vars, (uint64_t[3]){1, 0, 0}, sizeof(uint64_t[3])));
    assert_ok(mvstm_write_bytes(second, vars, (uint64_t[3]){0, 0, 1}, sizeof(uint64_t[3])));
    assert_ok(commit_and_free(first));
    assert_int_equal(commit_and_free(second), MVSTM_CONFLICT);
}

static void read_committed_moves_on_after_reading_a_struct(void **state)
{
    mvstm_tx *tx = open_transaction(MVSTM_READ_COMMITTED);
    mvstm_word word = 0;

    (void)state;
    poke(&x, 1);
    mvstm_read_bytes(tx, &x, &word, sizeof word);
    assert_int_equal(word, 1);
    poke(&x, 2);
    assert_int_equal(mvstm_read(tx, &x), 2);
    assert_ok(commit_and_free(tx));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(vars_start_with_the_value_they_were_given),
        cmocka_unit_test(double_may_be_a_first_value),
        cmocka_unit_test(real_read_and_write_behave_as_the_inline_ones),
        cmocka_unit_test(macros_evaluate_each_argument_once),
        cmocka_unit_test(pointers_keep_their_bits),
        cmocka_unit_test(signed_integers_keep_their_sign),
        cmocka_unit_test(doubles_keep_their_bits),
        cmocka_unit_test(struct_of_any_size_is_copied_exactly),
        cmocka_unit_test(struct_conflicts_as_a_whole),
        cmocka_unit_test(read_committed_moves_on_after_reading_a_struct),
    };

    return RUN_TESTS(tests);
}
