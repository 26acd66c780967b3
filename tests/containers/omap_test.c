/* The ordered map as one thread sees it: keys, ranges, nesting and misuse. */
#include <stdlib.h>

#include "containers/omap_support.h"
#include "containers/scenario.h"

#define GIVE_UP 1

static void get_put_and_remove_follow_the_contract(void **state)
{
    mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);
    mvstm_word value = 7;

    assert_int_equal(mvstm_omap_get(tx, *state, "a", 1, &value), MVSTM_NOTFOUND);
    assert_int_equal(mvstm_omap_remove(tx, *state, "a", 1), MVSTM_NOTFOUND);
    assert_int_equal(value, 7);
    assert_ok(mvstm_omap_put(tx, *state, "a", 1, 1));
    assert_ok(mvstm_omap_put(tx, *state, "a", 1, UINT64_MAX));
    assert_ok(mvstm_omap_put(tx, *state, NULL, 0, 0));
    assert_ok(commit_and_free(tx));

    tx = open_transaction(MVSTM_SNAPSHOT);
    assert_ok(mvstm_omap_get(tx, *state, "a", 1, &value));
    assert_int_equal(value, UINT64_MAX);
    assert_ok(mvstm_omap_get(tx, *state, "", 0, NULL));
    assert_ok(mvstm_omap_remove(tx, *state, "a", 1));
    assert_int_equal(mvstm_omap_get(tx, *state, "a", 1, &value), MVSTM_NOTFOUND);
    mvstm_tx_free(tx);
    assert_int_equal(audit(*state).keys, 2);
}

/* Keys that are hard on digests: long shared prefixes, zero bytes, and prefixes of one another. */
#define WORDS 3000
#define LONGEST_WORD 40

static struct word {
    unsigned char bytes[LONGEST_WORD];
    size_t length;
    mvstm_word value; /* 0 while it is absent */
} words[WORDS];

static int compare_words(const void *left, const void *right)
{
    const struct word *a = left;
    const struct word *b = right;
    const int order = memcmp(a->bytes, b->bytes, a->length < b->length ? a->length : b->length);
    return order != 0 ? order : (int)a->length - (int)b->length;
}

static size_t make_words(struct rng *rng)
{
    static const unsigned char alphabet[] = {0, 1, 0x80, 0xff};
    size_t count = 1;

    memset(words, 0, sizeof words);
    for (size_t i = 1; i < WORDS; i++) {
        words[i] = words[rng_below(rng, i)];
        const size_t kept = words[i].length - rng_below(rng, words[i].length / 4 + 1);
        words[i].length = kept + rng_below(rng, (LONGEST_WORD - kept) / 4 + 1);
        for (size_t at = kept; at < words[i].length; at++)
            words[i].bytes[at] = alphabet[rng_below(rng, sizeof alphabet)];
    }
    qsort(words, WORDS, sizeof *words, compare_words);
    for (size_t i = 1; i < WORDS; i++) {
        if (compare_words(&words[count - 1], &words[i]) != 0)
            words[count++] = words[i];
    }
    return count;
}

static int expect_next_word(mvstm_tx *tx, const void *key, size_t len, mvstm_word value, void *arg)
{
    const struct word **next = arg;

    (void)tx;
    while (*next < words + WORDS - 1 && (*next)->value == 0)
        ++*next;
    REQUIRE(len == (*next)->length && memcmp(key, (*next)->bytes, len) == 0);
    REQUIRE(value == (*next)->value);
    ++*next;
    return MVSTM_OK;
}

static void check_range(mvstm_tx *tx, mvstm_omap *map, const struct word *from,
                        const struct word *to)
{
    const struct word *next = from;

    assert_ok(mvstm_omap_range(tx, map, from->bytes, from->length, to->bytes, to->length,
                               expect_next_word, &next));
    assert_true(next == from || next <= to);
    for (; next < to; next++)
        assert_int_equal(next->value, 0);
}

static void change_word(mvstm_tx *tx, mvstm_omap *map, struct word *word, mvstm_word value)
{
    const int expected = word->value != 0 ? MVSTM_OK : MVSTM_NOTFOUND;
    mvstm_word found = 0;

    assert_int_equal(mvstm_omap_get(tx, map, word->bytes, word->length, &found), expected);
    assert_int_equal(found, word->value);
    if (value != 0)
        assert_ok(mvstm_omap_put(tx, map, word->bytes, word->length, value));
    else
        assert_int_equal(mvstm_omap_remove(tx, map, word->bytes, word->length), expected);
    word->value = value;
}

static void agrees_with_a_sorted_array_as_it_grows_and_shrinks(void **state)
{
    struct rng rng = rng_new(1);
    const size_t count = make_words(&rng);
    mvstm_tx *tx = mvstm_self();

    for (size_t round = 0; round < scaled(8000); round++) {
        const bool grows = round / 400 % 2 == 0;
        assert_ok(mvstm_begin(tx, level_at(round)));
        for (uint64_t steps = rng_below(&rng, 60); steps > 0; steps--)
            change_word(tx, *state, &words[rng_below(&rng, count)],
                        rng_one_in(&rng, 50) != grows ? round + 1 : 0);
        const size_t from = rng_below(&rng, count);
        check_range(tx, *state, &words[from], &words[(from + rng_below(&rng, 200)) % count]);
        assert_ok(mvstm_commit(tx));
        if (round % 16 == 0)
            audit(*state);
    }
}

static bool has_number(mvstm_omap *map, uint64_t number)
{
    mvstm_tx *tx = open_transaction(MVSTM_READ_ONLY);
    mvstm_word value = 0;
    const int result = mvstm_omap_get(tx, map, NUMBER_KEY(number), &value);

    assert_true(result == MVSTM_NOTFOUND || (result == MVSTM_OK && value == sizeof number));
    mvstm_tx_free(tx);
    return result == MVSTM_OK;
}

/* Their digests tie with its own, and so do the separators among them. */
static void number_is_told_from_the_keys_that_pad_it_with_zeros(void **state)
{
    enum {
        FAMILIES = 200,
        LARGEST_FAMILY = 100
    };
    size_t keys = 0;

    for (uint64_t family = 0; family < FAMILIES; family++) {
        const uint64_t padded[LARGEST_FAMILY] = {htobe64(family << 8)};
        mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);
        for (size_t len = 7; len < 9 + family * 7 % LARGEST_FAMILY; len++) {
            if (len == sizeof(uint64_t) && family % 2 != 0)
                continue;
            assert_ok(mvstm_omap_put(tx, *state, padded, len, len));
            keys++;
        }
        assert_ok(commit_and_free(tx));
    }
    for (uint64_t family = 0; family < FAMILIES; family++) {
        assert_int_equal(has_number(*state, family << 8), family % 2 == 0);
        assert_false(has_number(*state, (family << 8) + 1));

        mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);
        assert_ok(mvstm_omap_put(tx, *state, NUMBER_KEY(family << 8), sizeof(uint64_t)));
        assert_ok(commit_and_free(tx));
        assert_true(has_number(*state, family << 8));
    }
    assert_false(has_number(*state, UINT64_MAX));
    assert_int_equal(audit(*state).keys, keys + FAMILIES / 2);

    /* Its digest is that of an unused place. */
    mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);
    assert_ok(mvstm_omap_put(tx, *state, NUMBER_KEY(UINT64_MAX), sizeof(uint64_t)));
    assert_ok(commit_and_free(tx));
    assert_true(has_number(*state, UINT64_MAX));
    assert_int_equal(audit(*state).keys, keys + FAMILIES / 2 + 1);
}

static void long_keys_that_differ_in_the_last_byte_are_distinct(void **state)
{
    const size_t length = 100000;
    const unsigned keys = 2 * MAX_KEYS;
    unsigned char *key = calloc(length, 1);
    mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);
    mvstm_word value;

    REQUIRE(key);
    for (key[length - 1] = 0; key[length - 1] < keys; key[length - 1]++)
        assert_ok(mvstm_omap_put(tx, *state, key, length, key[length - 1]));
    for (key[length - 1] = 0; key[length - 1] < keys; key[length - 1]++) {
        assert_ok(mvstm_omap_get(tx, *state, key, length, &value));
        assert_int_equal(value, key[length - 1]);
    }
    assert_int_equal(mvstm_omap_get(tx, *state, key, length - 1, &value), MVSTM_NOTFOUND);
    assert_ok(commit_and_free(tx));
    assert_int_equal(audit(*state).keys, keys);
    free(key);
}

static uint64_t in_order(unsigned order, uint64_t index, uint64_t count)
{
    const uint64_t from_both_ends = index % 2 != 0 ? index / 2 : count - 1 - index / 2;
    const uint64_t numbers[] = {index, count - 1 - index, from_both_ends,
                                (from_both_ends + count / 2) % count};
    return numbers[order];
}

static void no_order_of_keys_unbalances_the_tree(void **state)
{
    const uint64_t count = 3000;
    mvstm_tx *tx = mvstm_self();

    for (unsigned order = 0; order < 4; order++) {
        assert_ok(mvstm_begin(tx, MVSTM_SNAPSHOT));
        for (uint64_t i = 0; i < count; i++)
            assert_ok(mvstm_omap_put(tx, *state, NUMBER_KEY(in_order(order, i, count)), i));
        assert_ok(mvstm_commit(tx));
        assert_int_equal(audit(*state).keys, count);
        assert_int_equal(audit(*state).height, 3);
        for (uint64_t i = 0; i < count; i++) {
            assert_ok(mvstm_begin(tx, MVSTM_SNAPSHOT));
            assert_ok(mvstm_omap_remove(tx, *state, NUMBER_KEY(in_order(order, i, count))));
            assert_ok(mvstm_commit(tx));
            if (i % 250 == 0)
                assert_int_equal(audit(*state).keys, count - 1 - i);
        }
        assert_int_equal(audit(*state).height, 0);
    }
}

static size_t count_range(mvstm_omap *map, const void *from, size_t from_len, const void *to,
                          size_t to_len)
{
    mvstm_tx *tx = open_transaction(MVSTM_READ_ONLY);
    size_t count = 0;

    assert_ok(mvstm_omap_range(tx, map, from, from_len, to, to_len, count_key, &count));
    assert_ok(commit_and_free(tx));
    return count;
}

static void range_is_half_open_and_null_is_an_open_end(void **state)
{
    assert_int_equal(count_range(*state, NULL, 0, NULL, 0), 0);
    fill(*state, 1000, 10);
    assert_int_equal(count_range(*state, NULL, 5, NULL, 5), 1000);
    assert_int_equal(count_range(*state, NUMBER_KEY(100), NUMBER_KEY(900)), 80);
    assert_int_equal(count_range(*state, NUMBER_KEY(101), NUMBER_KEY(901)), 80);
    assert_int_equal(count_range(*state, NULL, 0, NUMBER_KEY(10)), 1);
    assert_int_equal(count_range(*state, NUMBER_KEY(9990), NULL, 0), 1);
    assert_int_equal(count_range(*state, NUMBER_KEY(9991), NULL, 0), 0);
    assert_int_equal(count_range(*state, NUMBER_KEY(50), NUMBER_KEY(50)), 0);
    assert_int_equal(count_range(*state, NUMBER_KEY(900), NUMBER_KEY(100)), 0);
    assert_int_equal(count_range(*state, NULL, 0, "", 0), 0);
}

static int stop_at_five(mvstm_tx *tx, const void *key, size_t len, mvstm_word value, void *count)
{
    count_key(tx, key, len, value, count);
    return value == 5 ? GIVE_UP : MVSTM_OK;
}

static void visitor_result_stops_the_walk(void **state)
{
    size_t count = 0;

    fill(*state, 100, 1);
    mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);
    assert_int_equal(mvstm_omap_range(tx, *state, NULL, 0, NULL, 0, stop_at_five, &count), GIVE_UP);
    assert_int_equal(count, 6);
    assert_ok(commit_and_free(tx));
}

#define SIEVE_END 4000

struct sieve {
    mvstm_omap *map;
    uint64_t expected;
};

/* Of 4n and 4n + 2, makes it so that 4n and 4n + 1 are visited, and only 4n + 1 is left. */
static int sift(mvstm_tx *tx, const void *key, size_t len, mvstm_word value, void *arg)
{
    struct sieve *sieve = arg;
    const uint64_t number = number_of_key(key);

    REQUIRE(number == sieve->expected && value == number);
    sieve->expected += number % 4 == 0 ? 1 : 3;
    if (number % 4 != 0)
        return mvstm_omap_remove(tx, sieve->map, NUMBER_KEY(number + 1));
    REQUIRE(mvstm_omap_remove(tx, sieve->map, key, len) == MVSTM_OK);
    return mvstm_omap_put(tx, sieve->map, NUMBER_KEY(number + 1), number + 1);
}

static int remove_visited(mvstm_tx *tx, const void *key, size_t len, mvstm_word value, void *map)
{
    (void)value;
    return mvstm_omap_remove(tx, map, key, len);
}

static void visitor_may_add_and_remove_keys(void **state)
{
    for (unsigned level = 0; level < LEVELS; level++) {
        struct sieve sieve = {*state, 0};
        fill(*state, SIEVE_END / 2, 2);
        mvstm_tx *tx = open_transaction(level_at(level));
        assert_ok(mvstm_omap_range(tx, *state, NULL, 0, NULL, 0, sift, &sieve));
        assert_ok(commit_and_free(tx));
        assert_int_equal(sieve.expected, SIEVE_END);
        assert_int_equal(audit(*state).keys, SIEVE_END / 4);

        tx = open_transaction(level_at(level));
        assert_ok(mvstm_omap_range(tx, *state, NULL, 0, NULL, 0, remove_visited, *state));
        assert_ok(commit_and_free(tx));
        assert_int_equal(audit(*state).keys, 0);
    }
}

#define NESTED_KEYS 500

struct nest {
    mvstm_omap *map;
    struct rng *rng;
    unsigned depth;
    mvstm_word values[NESTED_KEYS]; /* 0 for an absent key */
};

static void check_values(mvstm_tx *tx, const struct nest *nest)
{
    for (uint64_t number = 0; number < NESTED_KEYS; number++) {
        mvstm_word value = 0;
        mvstm_omap_get(tx, nest->map, NUMBER_KEY(number), &value);
        REQUIRE(value == nest->values[number]);
    }
}

static int change_and_nest(mvstm_tx *tx, void *arg)
{
    struct nest *nest = arg;
    const uint64_t first = rng_below(nest->rng, NESTED_KEYS);
    const bool adds = rng_one_in(nest->rng, 2);

    for (uint64_t i = rng_below(nest->rng, 40); i > 0; i--) {
        const uint64_t number = (first + i) % NESTED_KEYS;
        struct nest inner = *nest;

        inner.depth++;
        if (rng_one_in(nest->rng, 8U << nest->depth)) {
            if (mvstm_atomic(level_at(i), change_and_nest, &inner) == MVSTM_OK)
                memcpy(nest->values, inner.values, sizeof inner.values);
            continue;
        }
        nest->values[number] = adds ? rng_next(nest->rng) | 1 : 0;
        if (adds)
            mvstm_omap_put(tx, nest->map, NUMBER_KEY(number), nest->values[number]);
        else
            mvstm_omap_remove(tx, nest->map, NUMBER_KEY(number));
    }
    if (nest->depth == 0)
        check_values(tx, nest);
    return rng_one_in(nest->rng, 3) ? GIVE_UP : MVSTM_OK;
}

static void undone_bodies_leave_no_trace(void **state)
{
    struct rng rng = rng_new(2);
    struct nest committed = {.map = *state, .rng = &rng};

    for (size_t round = 0; round < scaled(1000); round++) {
        struct nest attempt = committed;
        const int result = mvstm_atomic(level_at(round), change_and_nest, &attempt);
        assert_in_range(result, MVSTM_OK, GIVE_UP);
        if (result == MVSTM_OK)
            committed = attempt;
        audit(*state);
    }
}

static int try_to_commit(mvstm_tx *tx, const void *key, size_t len, mvstm_word value, void *arg)
{
    (void)key, (void)len, (void)value, (void)arg;
    return mvstm_commit(tx);
}

static void misuse_is_refused(void **state)
{
    mvstm_tx *tx = mvstm_self();

    fill(*state, 1, 1);
    mvstm_check_set_handler(ignore_report, NULL);
    assert_int_equal(mvstm_omap_get(tx, *state, "a", 1, NULL), MVSTM_EINVAL);
    assert_int_equal(mvstm_omap_put(NULL, *state, "a", 1, 1), MVSTM_EINVAL);
    assert_int_equal(mvstm_omap_remove(tx, *state, "a", 1), MVSTM_EINVAL);
    assert_int_equal(mvstm_omap_ensure(tx, *state, "a", 1), MVSTM_EINVAL);
    assert_int_equal(mvstm_omap_range(tx, *state, NULL, 0, NULL, 0, count_key, NULL), MVSTM_EINVAL);

    tx = open_transaction(MVSTM_SNAPSHOT);
    assert_int_equal(mvstm_omap_get(tx, NULL, "a", 1, NULL), MVSTM_EINVAL);
    assert_int_equal(mvstm_omap_range(tx, *state, NULL, 0, NULL, 0, NULL, NULL), MVSTM_EINVAL);
    assert_ok(mvstm_omap_put(tx, *state, "a", 1, 1));
    assert_int_equal(mvstm_omap_put(tx, *state, NULL, 1, 1), MVSTM_EINVAL);
    assert_int_equal(mvstm_omap_ensure(tx, *state, NULL, 1), MVSTM_EINVAL);
    assert_int_equal(commit_and_free(tx), MVSTM_EINVAL);

    tx = open_transaction(MVSTM_READ_ONLY);
    assert_int_equal(mvstm_omap_remove(tx, *state, "a", 1), MVSTM_NOTFOUND);
    assert_int_equal(mvstm_omap_remove(tx, *state, NUMBER_KEY(0)), MVSTM_EINVAL);
    assert_int_equal(mvstm_omap_put(tx, *state, "a", 1, 1), MVSTM_EINVAL);
    assert_int_equal(commit_and_free(tx), MVSTM_EINVAL);

    tx = open_transaction(MVSTM_SNAPSHOT);
    assert_int_equal(mvstm_omap_range(tx, *state, NULL, 0, NULL, 0, try_to_commit, NULL),
                     MVSTM_EINVAL);
    assert_int_equal(commit_and_free(tx), MVSTM_EINVAL);
    mvstm_check_set_handler(NULL, NULL);
    mvstm_omap_free(NULL);
    assert_int_equal(audit(*state).keys, 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        MAP_TEST(get_put_and_remove_follow_the_contract),
        MAP_TEST(agrees_with_a_sorted_array_as_it_grows_and_shrinks),
        MAP_TEST(number_is_told_from_the_keys_that_pad_it_with_zeros),
        MAP_TEST(long_keys_that_differ_in_the_last_byte_are_distinct),
        MAP_TEST(no_order_of_keys_unbalances_the_tree),
        MAP_TEST(range_is_half_open_and_null_is_an_open_end),
        MAP_TEST(visitor_result_stops_the_walk),
        MAP_TEST(visitor_may_add_and_remove_keys),
        MAP_TEST(undone_bodies_leave_no_trace),
        MAP_TEST(misuse_is_refused),
    };
    guard_against_hangs();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
