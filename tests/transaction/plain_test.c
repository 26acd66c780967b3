/* What is special to plain memory: its types, its words, and memory that changes hands. */
#define PLAIN_CELLS

#include <math.h>
#include <string.h>

#include "support/engine.h"
#include "versions/location.h"

#define FILLER 0xa5

enum colour {
    RED = -1,
    BLUE = 1 << 20
};

union word {
    uint64_t whole;
    uint32_t halves[2];
    unsigned char bytes[sizeof(uint64_t)];
};

static void fill(void *memory, size_t size)
{
    mvstm_quiesce();
    memset(memory, FILLER, size);
}

/* At each place in a word and at each level: before, inside and after the transaction. */
#define TEST_TYPE(name, type, ...)                                                                 \
    static void name##_is_stored_alone_and_loaded_whole(void **state)                              \
    {                                                                                              \
        typedef type value_type;                                                                   \
        static _Alignas(uint64_t) value_type memory[3 * sizeof(uint64_t) / sizeof(value_type)];    \
        const value_type values[] = {__VA_ARGS__};                                                 \
        value_type expected[COUNT_OF(memory)];                                                     \
                                                                                                   \
        (void)state;                                                                               \
        for (size_t i = 0; i < COUNT_OF(memory) * LEVEL_COUNT; i++) {                              \
            value_type *place = &memory[i / LEVEL_COUNT];                                          \
            fill(memory, sizeof memory);                                                           \
            *place = values[0];                                                                    \
            memcpy(expected, memory, sizeof memory);                                               \
            mvstm_tx *old = open_transaction(MVSTM_READ_ONLY);                                     \
            mvstm_tx *tx = open_transaction(every_level[i % LEVEL_COUNT]);                         \
            _Static_assert(_Generic(mvstm_load(tx, values), value_type : 1, default : 0), #type);  \
            assert_true(mvstm_load(tx, place) == values[0]);                                       \
            assert_ok(mvstm_store(tx, place, values[1]));                                          \
            assert_true(mvstm_load(tx, place) == values[1]);                                       \
            assert_memory_equal(memory, expected, sizeof memory);                                  \
            assert_ok(commit_and_free(tx));                                                        \
            assert_true(mvstm_load(old, place) == values[0]);                                      \
            assert_ok(commit_and_free(old));                                                       \
            mvstm_quiesce();                                                                       \
            expected[i / LEVEL_COUNT] = values[1];                                                 \
            assert_memory_equal(memory, expected, sizeof memory);                                  \
        }                                                                                          \
    }

typedef void (*function_pointer)(void);

TEST_TYPE(bool, bool, false, true)
TEST_TYPE(char, char, 'a', (char)0x80)
TEST_TYPE(int8, int8_t, INT8_MIN, -1)
TEST_TYPE(uint8, uint8_t, UINT8_MAX, 0)
TEST_TYPE(int16, int16_t, INT16_MIN, -2)
TEST_TYPE(uint16, uint16_t, 1, UINT16_MAX)
TEST_TYPE(int32, int32_t, INT32_MIN, -3)
TEST_TYPE(uint32, uint32_t, UINT32_MAX, 4)
TEST_TYPE(int64, long long, INT64_MIN, -5)
TEST_TYPE(uint64, uint64_t, 6, UINT64_MAX)
TEST_TYPE(enum, enum colour, BLUE, RED)
TEST_TYPE(float, float, -1.5F, INFINITY)
TEST_TYPE(double, double, 1e-310, -0.1)
TEST_TYPE(pointer, const char *, NULL, "text")
TEST_TYPE(function, function_pointer, abort, NULL)

static void value_is_converted_as_by_an_assignment(void **state)
{
    static struct {
        bool flag;
        float ratio;
        long whole;
        unsigned char small;
    } fields;
    const volatile int large = 256;
    const double fraction = -2.75;
    mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);

    (void)state;
    mvstm_store(tx, &fields.flag, large);
    mvstm_store(tx, &fields.ratio, large);
    mvstm_store(tx, &fields.whole, fraction);
    mvstm_store(tx, &fields.small, large + 3);
    assert_ok(commit_and_free(tx));
    mvstm_quiesce();
    assert_true(fields.flag && fields.ratio == 256.0F && fields.whole == -2 && fields.small == 3);
}

static unsigned evaluations;

static void *counted(void *argument)
{
    evaluations++;
    return argument;
}

static void each_argument_is_evaluated_once(void **state)
{
    static long word;
    static long *pointer = &word;
    long one = 1;
    mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);

    (void)state;
    /* Twice, as the first of each is made inline. */
    for (int round = 0; round < 2; round++) {
        evaluations = 0;
        mvstm_load(counted(tx), (long *)counted(&word));
        assert_int_equal(evaluations, 2);
        mvstm_store(counted(tx), (long *)counted(&word), *(long *)counted(&one));
        assert_int_equal(evaluations, 5);
        mvstm_add_at(counted(tx), (long *)counted(&word), *(long *)counted(&one));
        assert_int_equal(evaluations, 8);
        mvstm_ensure_at(counted(tx), (long *)counted(&word));
        assert_int_equal(evaluations, 10);
        assert_int_equal(mvstm_load(tx, mvstm_load(tx, (long **)counted(&pointer))), 2);
        assert_int_equal(evaluations, 11);
    }
    assert_ok(commit_and_free(tx));
}

static void stores_to_different_bytes_of_a_word_conflict(void **state)
{
    static union word word;
    mvstm_tx *first = open_transaction(MVSTM_SNAPSHOT);
    mvstm_tx *second = open_transaction(MVSTM_SNAPSHOT);
    mvstm_tx *merging = open_transaction(MVSTM_READ_COMMITTED);

    (void)state;
    mvstm_store(first, &word.bytes[0], 1);
    mvstm_store(second, &word.bytes[7], 2);
    mvstm_store(merging, &word.bytes[3], 3);
    assert_null(mvstm_tx_last_conflict(second));
    assert_ok(commit_and_free(first));
    assert_int_equal(mvstm_commit(second), MVSTM_CONFLICT);
    assert_ptr_equal(mvstm_tx_last_conflict(second), &word);
    mvstm_tx_free(second);
    assert_ok(commit_and_free(merging));
    assert_int_equal(peek(&word.whole), 0x03000001);
}

/* Each reads, ensures and writes its own word, after the other has begun. */
static void require_independence(uint64_t *one, uint64_t *other)
{
    for (size_t i = 0; i < LEVEL_COUNT; i++) {
        const uint64_t before = peek(other);
        mvstm_tx *tx = open_transaction(every_level[i]);

        poke(one, peek(one) + 1);
        assert_int_equal(mvstm_load(tx, other), before);
        assert_ok(mvstm_ensure_at(tx, other));
        assert_ok(mvstm_store(tx, other, before + 2));
        poke(one, peek(one) + 1);
        assert_ok(commit_and_free(tx));
        assert_int_equal(peek(other), before + 2);
    }
}

static void words_that_share_a_guard_never_conflict(void **state)
{
    const size_t apart = GUARDS * MVSTM__GUARDED_BYTES / sizeof(uint64_t);
    uint64_t *words = new_vars(apart + 2);

    (void)state;
    assert_ptr_equal(plain_guard(plain_location(words)), plain_guard(plain_location(words + 1)));
    assert_ptr_equal(plain_guard(plain_location(words)),
                     plain_guard(plain_location(words + apart)));
    require_independence(words, words + 1);
    require_independence(words + 1, words);
    require_independence(words, words + apart);
    delete_vars(words);
}

static void words_that_share_a_slot_of_the_index_stay_apart(void **state)
{
    enum {
        WORDS = 1 << 16,
        SHARERS = 20
    };
    uint64_t *words = new_vars(WORDS);
    uint64_t *sharers[SHARERS];
    mvstm_tx *tx = open_transaction(MVSTM_SERIALIZABLE);
    const struct mvstm__index *index = &mvstm__front_of(tx)->writes.index;
    size_t count = 0;

    (void)state;
    for (size_t i = 0; i < WORDS && count < SHARERS; i++) {
        if (mvstm__index_home(index, (uintptr_t)&words[i]) ==
            mvstm__index_home(index, (uintptr_t)words))
            sharers[count++] = &words[i];
    }
    REQUIRE(count == SHARERS);
    for (size_t i = 1; i < SHARERS; i += 2)
        mvstm_store(tx, sharers[i], i);
    poke(sharers[0], 1);
    for (size_t i = 1; i < SHARERS; i++)
        assert_int_equal(mvstm_load(tx, sharers[i]), i % 2 ? i : 0);
    assert_ok(commit_and_free(tx));
    for (size_t i = 1; i < SHARERS; i++)
        assert_int_equal(peek(sharers[i]), i % 2 ? i : 0);
    require_independence(sharers[0], sharers[1]);
    delete_vars(words);
}

static struct {
    mvstm_var var;
    uint64_t word;
} pair;

static void bump(mvstm_tx *tx, bool the_var)
{
    if (the_var)
        mvstm_write(tx, &pair.var, mvstm_read(tx, &pair.var) + 1);
    else
        mvstm_store(tx, &pair.word, mvstm_load(tx, &pair.word) + 1);
}

static void var_and_word_commit_together_or_not_at_all(void **state)
{
    (void)state;
    for (unsigned round = 0; round < 4; round++) {
        const bool var_first = round & 1;
        const bool var_is_spoilt = round & 2;
        mvstm_tx *old = open_transaction(MVSTM_READ_ONLY);
        mvstm_tx *loser = open_transaction(MVSTM_SNAPSHOT);
        mvstm_tx *winner = open_transaction(MVSTM_SNAPSHOT);

        bump(loser, var_is_spoilt);
        bump(winner, var_first);
        bump(winner, !var_first);
        assert_ok(commit_and_free(winner));
        assert_int_equal(mvstm_commit(loser), MVSTM_CONFLICT);
        assert_ptr_equal(mvstm_tx_last_conflict(loser),
                         var_is_spoilt ? (void *)&pair.var : &pair.word);
        mvstm_tx_free(loser);
        assert_int_equal(mvstm_read(old, &pair.var), round);
        assert_int_equal(mvstm_load(old, &pair.word), round);
        assert_ok(commit_and_free(old));
    }
}

static void misaligned_or_null_store_fails_the_commit(void **state)
{
    static uint64_t words[2];
    char *const odd = (char *)words + 1;

    (void)state;
    for (unsigned way = 0; way < 9; way++) {
        mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);

        mvstm_store(tx, &words[0], 1);
        assert_int_equal(way == 0   ? mvstm_store(tx, (uint16_t *)odd, 1)
                         : way == 1 ? mvstm_store(tx, (uint32_t *)(odd + 1), 1)
                         : way == 2 ? mvstm_store(tx, (uint64_t *)(odd + 3), 1)
                         : way == 3 ? mvstm_add_at(tx, (uint64_t *)(odd + 3), 1)
                         : way == 4 ? mvstm_store(tx, (char *)NULL, 1)
                         : way == 5 ? mvstm_add_at(tx, (long *)NULL, 1)
                         : way == 6 ? mvstm_ensure_at(tx, (long *)NULL)
                         : way == 7 ? mvstm_store_bytes(tx, NULL, words, 1)
                                    : mvstm_store_bytes(tx, words, NULL, 1),
                         MVSTM_EINVAL);
        assert_int_equal(commit_and_free(tx), MVSTM_EINVAL);
        assert_int_equal(peek(&words[0]) | peek(&words[1]), 0);
    }
}

static uint64_t misuses(void)
{
    mvstm_check_counts counts;

    mvstm_check_verdict(&counts);
    return counts.misuses;
}

static void misaligned_load_gives_the_value_and_is_reported(void **state)
{
    static uint64_t words[2] = {0x0807060504030201, 0x100f0e0d0c0b0a09};
    const uint64_t before = misuses();
    mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);

    (void)state;
    poke(&words[1], 0);
    mvstm_store(tx, (char *)words + 7, 0x77);
    assert_int_equal(mvstm_load(tx, (uint32_t *)((char *)words + 6)), 0x0a097707);
    assert_ok(commit_and_free(tx));
    assert_int_equal(misuses() - before, IS_CHECKED);
}

static void calls_that_change_memory_need_a_transaction_that_may_write(void **state)
{
    static long word;
    mvstm_tx *tx = new_handle();

    (void)state;
    for (unsigned round = 0; round < 2; round++) {
        assert_int_equal(mvstm_store(tx, &word, 1), MVSTM_EINVAL);
        assert_int_equal(mvstm_add_at(tx, &word, 1), MVSTM_EINVAL);
        assert_int_equal(mvstm_store_bytes(tx, &word, "x", 1), MVSTM_EINVAL);
        assert_int_equal(mvstm_retire(tx, free, NULL), MVSTM_EINVAL);
        assert_int_equal(mvstm_load(tx, &word), 0);
        assert_int_equal(round == 0 ? mvstm_begin(tx, MVSTM_READ_ONLY) : mvstm_commit(tx),
                         round == 0 ? MVSTM_OK : MVSTM_EINVAL);
    }
    mvstm_tx_free(tx);
}

static void block_reused_under_an_old_snapshot_shows_nothing_of_its_past(void **state)
{
    enum {
        BLOCKS = 200,
        SIZE = 1000
    };
    static void *link;
    uint64_t *past[BLOCKS];
    mvstm_tx *old = open_transaction(MVSTM_SERIALIZABLE);
    mvstm_tx *tx = new_handle();
    size_t reused = 0;

    (void)state;
    poke((uint64_t *)&link, 0);
    for (size_t i = 0; i < BLOCKS; i++) {
        assert_ok(mvstm_begin(tx, MVSTM_SNAPSHOT));
        past[i] = mvstm_alloc(tx, SIZE);
        *past[i] = 1;
        mvstm_store(tx, past[i], 2);
        mvstm_free(tx, mvstm_load(tx, &link));
        mvstm_store(tx, &link, past[i]);
        assert_ok(mvstm_commit(tx));
    }
    mvstm_tx_free(tx);
    AWAIT(stats_now().retained_bytes < SIZE);
    for (size_t i = 0; i < (size_t)4 * BLOCKS; i++) {
        uint64_t *block = mvstm_alloc(old, SIZE);
        for (size_t j = 0; j < BLOCKS; j++)
            reused += block == past[j];
        *block = 3;
        assert_int_equal(mvstm_load(old, block), 3);
        mvstm_store(old, block, 4);
        mvstm_free(old, block);
    }
    assert_ok(commit_and_free(old));
    /* Checking mode holds freed blocks back. */
    assert_true(reused != 0 || IS_CHECKED);
}

static void ordinary_code_and_transactions_take_turns(void **state)
{
    uint64_t on_stack = 0;

    (void)state;
    for (uint64_t turn = 0; turn < 100; turn++) {
        mvstm_tx *old = open_transaction(MVSTM_READ_ONLY);
        mvstm_tx *tx = open_transaction(MVSTM_SERIALIZABLE);

        assert_ok(mvstm_add_at(tx, &on_stack, 1));
        assert_ok(commit_and_free(tx));
        assert_int_equal(mvstm_load(old, &on_stack), 2 * turn);
        assert_ok(commit_and_free(old));
        mvstm_quiesce();
        assert_int_equal(on_stack++, 2 * turn + 1);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bool_is_stored_alone_and_loaded_whole),
        cmocka_unit_test(char_is_stored_alone_and_loaded_whole),
        cmocka_unit_test(int8_is_stored_alone_and_loaded_whole),
        cmocka_unit_test(uint8_is_stored_alone_and_loaded_whole),
        cmocka_unit_test(int16_is_stored_alone_and_loaded_whole),
        cmocka_unit_test(uint16_is_stored_alone_and_loaded_whole),
        cmocka_unit_test(int32_is_stored_alone_and_loaded_whole),
        cmocka_unit_test(uint32_is_stored_alone_and_loaded_whole),
        cmocka_unit_test(int64_is_stored_alone_and_loaded_whole),
        cmocka_unit_test(uint64_is_stored_alone_and_loaded_whole),
        cmocka_unit_test(enum_is_stored_alone_and_loaded_whole),
        cmocka_unit_test(float_is_stored_alone_and_loaded_whole),
        cmocka_unit_test(double_is_stored_alone_and_loaded_whole),
        cmocka_unit_test(pointer_is_stored_alone_and_loaded_whole),
        cmocka_unit_test(function_is_stored_alone_and_loaded_whole),
        cmocka_unit_test(value_is_converted_as_by_an_assignment),
        cmocka_unit_test(each_argument_is_evaluated_once),
        cmocka_unit_test(stores_to_different_bytes_of_a_word_conflict),
        cmocka_unit_test(words_that_share_a_guard_never_conflict),
        cmocka_unit_test(words_that_share_a_slot_of_the_index_stay_apart),
        cmocka_unit_test(var_and_word_commit_together_or_not_at_all),
        cmocka_unit_test(misaligned_or_null_store_fails_the_commit),
        cmocka_unit_test(misaligned_load_gives_the_value_and_is_reported),
        cmocka_unit_test(calls_that_change_memory_need_a_transaction_that_may_write),
        cmocka_unit_test(block_reused_under_an_old_snapshot_shows_nothing_of_its_past),
        cmocka_unit_test(ordinary_code_and_transactions_take_turns),
    };

    tolerate_warnings();
    return RUN_TESTS(tests);
}
