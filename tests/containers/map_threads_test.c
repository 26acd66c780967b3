/* The hash map under threads, and with keys that collide. */
#include <string.h>

#include "containers/map_support.h"

#include "containers/map_hash.h"

enum {
    THREADS = 6,
    PLACES = 48,
    TOKENS = 16
};

/* XXH3 multiplies the second word by the first XOR the secret's, so one who knew the secret could
 * make the second word vanish from the hash. */
struct twin_key {
    unsigned char from_secret[8];
    uint64_t number;
    uint64_t padding[2];
};

static struct twin_key twin_key(const mvstm_map *map, uint64_t number)
{
    struct twin_key key = {.number = number};
    memcpy(key.from_secret, map->secret, sizeof key.from_secret);
    return key;
}

static void keys_that_collide_in_one_map_do_not_in_another(void **state)
{
    mvstm_map *other = mvstm_map_new();
    const struct twin_key first = twin_key(*state, 0);

    for (uint64_t number = 1; number < 100; number++) {
        const struct twin_key key = twin_key(*state, number);
        assert_int_equal(map_hash(*state, &key, sizeof key),
                         map_hash(*state, &first, sizeof first));
        assert_int_not_equal(map_hash(other, &key, sizeof key),
                             map_hash(other, &first, sizeof first));
    }
    mvstm_map_free(other);
}

/* Tokens 0, 1, 2... move between keys, so every snapshot has each of them once. */
struct game {
    mvstm_map *map;
    bool keys_collide;
    size_t rounds;
    _Atomic bool is_over;
};

struct move {
    mvstm_map *map;
    struct twin_key from;
    struct twin_key to;
};

static struct twin_key place(const struct game *game, uint64_t number)
{
    return game->keys_collide ? twin_key(game->map, number) : (struct twin_key){.number = number};
}

static int move_token(mvstm_tx *tx, void *arg)
{
    const struct move *move = arg;
    mvstm_word token;

    if (mvstm_map_get(tx, move->map, &move->to, sizeof move->to, NULL) == MVSTM_OK ||
        mvstm_map_get(tx, move->map, &move->from, sizeof move->from, &token) != MVSTM_OK)
        return MVSTM_OK;
    REQUIRE(mvstm_map_remove(tx, move->map, &move->from, sizeof move->from) == MVSTM_OK);
    return mvstm_map_put(tx, move->map, &move->to, sizeof move->to, token);
}

static int count_tokens(mvstm_tx *tx, void *map)
{
    const struct census census = take_census(tx, map);
    REQUIRE(census.count == TOKENS && census.sum == TOKENS * (TOKENS - 1) / 2);
    REQUIRE(size_of(tx, map) == TOKENS);
    return MVSTM_OK;
}

static void play_once(const struct game *game, struct rng *rng)
{
    const unsigned walk_flags[] = {MVSTM_READ_ONLY, MVSTM_SNAPSHOT, MVSTM_READ_COMMITTED,
                                   MVSTM_READ_COMMITTED | MVSTM_READ_ONLY};
    struct move move = {game->map, place(game, rng_below(rng, PLACES)),
                        place(game, rng_below(rng, PLACES))};

    if (rng_one_in(rng, 16))
        REQUIRE(mvstm_atomic(walk_flags[rng_below(rng, COUNT_OF(walk_flags))], count_tokens,
                             game->map) == MVSTM_OK);
    else
        REQUIRE(mvstm_atomic(rng_one_in(rng, 2) ? MVSTM_SNAPSHOT : MVSTM_SERIALIZABLE, move_token,
                             &move) == MVSTM_OK);
    /* So that entries die as often as they can. */
    if (rng_one_in(rng, 8)) {
        rebuild_all(begin_own(MVSTM_READ_ONLY), game->map);
        REQUIRE(mvstm_commit(mvstm_self()) == MVSTM_OK);
    }
}

static void play_rounds(size_t index, void *arg)
{
    const struct game *game = arg;
    struct rng rng = rng_new(index);

    for (size_t round = 0; round < game->rounds; round++)
        play_once(game, &rng);
}

static void deal(const struct game *game)
{
    mvstm_tx *tx = begin_own(MVSTM_SNAPSHOT);
    for (uint64_t token = 0; token < TOKENS; token++) {
        const struct twin_key key = place(game, token);
        assert_ok(mvstm_map_put(tx, game->map, &key, sizeof key, token));
    }
    assert_ok(mvstm_commit(tx));
}

static void play(struct game game)
{
    deal(&game);
    team_run(THREADS, play_rounds, &game);
    assert_ok(mvstm_atomic(MVSTM_READ_ONLY, count_tokens, game.map));
    reap(game.map);
    assert_int_equal(occupancy(&game.map->main).entries, TOKENS);
}

static void tokens_are_conserved_as_keys_come_and_go(void **state)
{
    play((struct game){.map = *state, .rounds = scaled(40000)});
}

static void tokens_are_conserved_when_all_keys_collide(void **state)
{
    play((struct game){.map = *state, .keys_collide = true, .rounds = scaled(10000)});
}

static void play_until_over(size_t index, void *arg)
{
    struct game *game = arg;
    struct rng rng = rng_new(index);

    while (!atomic_load(&game->is_over))
        play_once(game, &rng);
}

static void tokens_are_conserved_while_the_index_grows_and_shrinks(void **state)
{
    struct game game = {.map = *state};

    deal(&game);
    struct team *team = team_start(2, play_until_over, &game);
    for (size_t round = soaking() ? 100 : 2; round > 0; round--) {
        /* Misses, whose entries last as long as the transaction. */
        mvstm_tx *tx = begin_own(MVSTM_SERIALIZABLE);
        for (uint64_t key = 0; key < 5000; key++)
            assert_int_equal(get(tx, game.map, key), ABSENT);
        assert_ok(mvstm_commit(tx));
        AWAIT(occupancy(&game.map->main).slots < 1000);
    }
    sleep_us(100000);
    atomic_store(&game.is_over, true);
    team_join(team);
}

static void use_own_keys(size_t index, void *map)
{
    const size_t count = scaled(20000);

    for (uint64_t i = 0; i < count; i++) {
        const uint64_t key = i * THREADS + index;
        mvstm_tx *tx = begin_own(i % 2 ? MVSTM_SNAPSHOT : MVSTM_SERIALIZABLE);
        REQUIRE(get(tx, map, key) == ABSENT);
        REQUIRE(put(tx, map, key, i) == MVSTM_OK);
        if (i % 2)
            REQUIRE(drop(tx, map, key - THREADS) == MVSTM_OK);
        REQUIRE(mvstm_commit(tx) == MVSTM_OK);
    }
    for (uint64_t i = 0; i < count; i++)
        REQUIRE(committed(map, i * THREADS + index) == (i % 2 ? i : ABSENT));
}

static void threads_with_keys_of_their_own_never_conflict(void **state)
{
    team_run(THREADS, use_own_keys, *state);
}

static void put_and_remove_blindly(size_t index, void *map)
{
    struct rng rng = rng_new(index);

    for (size_t round = scaled(30000); round > 0; round--) {
        mvstm_tx *tx = begin_own(MVSTM_READ_COMMITTED);
        const mvstm_word value = rng_below(&rng, 2);
        drop(tx, map, 0);
        if (rng_one_in(&rng, 2))
            REQUIRE(put(tx, map, 0, value) == MVSTM_OK && get(tx, map, 0) == value);
        REQUIRE(take_census(tx, map).count <= 1);
        if (rng_one_in(&rng, 4))
            rebuild_all(tx, map);
        REQUIRE(mvstm_commit(tx) == MVSTM_OK);
        REQUIRE(size_of(begin_own(MVSTM_READ_ONLY), map) == take_census(tx, map).count);
        REQUIRE(mvstm_commit(tx) == MVSTM_OK);
    }
}

static void read_committed_writers_never_duplicate_a_key(void **state)
{
    team_run(THREADS, put_and_remove_blindly, *state);
    commit_put(*state, 0, 1);
    commit_drop(*state, 0);
    AWAIT(entries_of(*state) == 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        MAP_TEST(keys_that_collide_in_one_map_do_not_in_another),
        MAP_TEST(tokens_are_conserved_as_keys_come_and_go),
        MAP_TEST(tokens_are_conserved_when_all_keys_collide),
        MAP_TEST(tokens_are_conserved_while_the_index_grows_and_shrinks),
        MAP_TEST(threads_with_keys_of_their_own_never_conflict),
        MAP_TEST(read_committed_writers_never_duplicate_a_key),
    };
    guard_against_hangs();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
