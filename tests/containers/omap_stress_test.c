/* The ordered map under threads, and at scale. */
#include <stdatomic.h>

#include "containers/omap_support.h"
#include "containers/scenario.h"

#define MOVERS 4
#define TOKENS 600
#define PLACES 4000

/* Each token is a key whose number ends in its mover's index, so all of them share the leaves. */
struct game {
    mvstm_omap *map;
    _Atomic size_t movers_left;
};

struct move {
    mvstm_omap *map;
    uint64_t from;
    uint64_t to;
};

#define OCCUPIED 1

static int move_token(mvstm_tx *tx, void *arg)
{
    const struct move *move = arg;

    if (mvstm_omap_get(tx, move->map, NUMBER_KEY(move->to), NULL) == MVSTM_OK)
        return OCCUPIED;
    REQUIRE(mvstm_omap_remove(tx, move->map, NUMBER_KEY(move->from)) == MVSTM_OK);
    REQUIRE(mvstm_omap_put(tx, move->map, NUMBER_KEY(move->to), move->to) == MVSTM_OK);
    REQUIRE(mvstm_omap_get(tx, move->map, NUMBER_KEY(move->from), NULL) == MVSTM_NOTFOUND);
    return mvstm_omap_get(tx, move->map, NUMBER_KEY(move->to), NULL);
}

/* The tokens drift along the keys, so leaves keep splitting in front and merging behind. */
static void mover(size_t index, void *arg)
{
    struct game *game = arg;
    struct rng rng = rng_new(index);
    uint64_t tokens[TOKENS / MOVERS];

    for (size_t i = 0; i < COUNT_OF(tokens); i++)
        tokens[i] = i * MOVERS + index;
    for (size_t round = 0; round < scaled(30000); round++) {
        uint64_t *token = &tokens[rng_below(&rng, COUNT_OF(tokens))];
        const uint64_t place = round / 4 + rng_below(&rng, PLACES);
        struct move move = {game->map, *token, place * MOVERS + index};
        const int result = mvstm_atomic(level_at(rng_next(&rng)), move_token, &move);

        REQUIRE(result == MVSTM_OK || result == OCCUPIED);
        if (result == MVSTM_OK)
            *token = move.to;
    }
    game->movers_left--;
}

struct tally {
    size_t count;
    uint64_t least_next;
};

static int tally_key(mvstm_tx *tx, const void *key, size_t len, mvstm_word value, void *arg)
{
    struct tally *tally = arg;

    REQUIRE(value == number_of_key(key) && value >= tally->least_next);
    tally->least_next = value + 1;
    return count_key(tx, key, len, value, &tally->count);
}

static size_t tally_all(mvstm_omap *map, unsigned flags)
{
    struct tally tally = {0, 0};
    mvstm_tx *tx = mvstm_self();

    assert_ok(mvstm_begin(tx, flags));
    assert_ok(mvstm_omap_range(tx, map, NULL, 0, NULL, 0, tally_key, &tally));
    assert_ok(mvstm_commit(tx));
    return tally.count;
}

static void scans_beside_writers_of_mixed_levels_see_every_key_once(void **state)
{
    struct game game = {*state, MOVERS};
    mvstm_check_counts counts;

    fill(*state, TOKENS, 1);
    struct team *team = team_start(MOVERS, mover, &game);
    for (size_t round = 0; game.movers_left > 0; round++) {
        assert_int_equal(tally_all(*state, level_at(round) | (round % 2 ? MVSTM_READ_ONLY : 0)),
                         TOKENS);
        assert_int_equal(audit(*state).keys, TOKENS);
        sleep_us(200);
    }
    team_join(team);
    assert_int_equal(audit(*state).keys, TOKENS);
    mvstm_check_verdict(&counts);
    assert_int_equal(counts.write_skews, 0);
}

static _Atomic unsigned waits;

static int await_key(mvstm_tx *tx, void *map)
{
    const int result = mvstm_omap_get(tx, map, NUMBER_KEY(51), NULL);
    waits++;
    return result == MVSTM_NOTFOUND ? MVSTM_RETRY : result;
}

static int await_removal(mvstm_tx *tx, void *map)
{
    return await_key(tx, map) == MVSTM_OK ? MVSTM_RETRY : MVSTM_OK;
}

static int await_range(mvstm_tx *tx, void *map)
{
    size_t count = 0;
    mvstm_omap_range(tx, map, NUMBER_KEY(51), NUMBER_KEY(52), count_key, &count);
    waits++;
    return count == 0 ? MVSTM_RETRY : MVSTM_OK;
}

struct wait {
    mvstm_omap *map;
    mvstm_body *body;
};

static void waiter(size_t index, void *arg)
{
    const struct wait *wait = arg;
    const unsigned flags = index < LEVELS ? level_at(index) : MVSTM_READ_ONLY;
    REQUIRE(mvstm_atomic(flags, wait->body, wait->map) == MVSTM_OK);
}

static void retry_wakes_when_a_key_comes_or_goes(void **state)
{
    mvstm_body *const bodies[] = {await_key, await_removal, await_range};

    fill(*state, 1000, 2);
    for (size_t i = 0; i < COUNT_OF(bodies); i++) {
        struct wait wait = {*state, bodies[i]};
        waits = 0;
        struct team *team = team_start(LEVELS + 1, waiter, &wait);
        /* The read-only one runs twice before it sleeps. */
        AWAIT(waits >= LEVELS + 2);
        sleep_us(2000);

        mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);
        if (mvstm_omap_remove(tx, *state, NUMBER_KEY(51)) == MVSTM_NOTFOUND)
            assert_ok(mvstm_omap_put(tx, *state, NUMBER_KEY(51), 51));
        assert_ok(commit_and_free(tx));
        team_join(team);
    }
}

/* Distinct for distinct indexes, since the factor is odd. */
static uint64_t scattered(uint64_t index)
{
    return index * UINT64_C(0x9e3779b97f4a7c15);
}

static void holds_many_keys(void **state)
{
    const uint64_t batch = 100;
    const uint64_t count = scaled(2000) * batch; /* ten million in a plain soak */
    mvstm_tx *tx = mvstm_self();
    mvstm_word value;

    for (uint64_t first = 0; first < count; first += batch) {
        assert_ok(mvstm_begin(tx, MVSTM_SNAPSHOT));
        for (uint64_t i = first; i < first + batch; i++)
            mvstm_omap_put(tx, *state, NUMBER_KEY(scattered(i)), scattered(i));
        assert_ok(mvstm_commit(tx));
    }
    assert_int_equal(audit(*state).keys, count);
    assert_int_equal(tally_all(*state, MVSTM_READ_ONLY), count);
    for (uint64_t first = 0; first < count; first += batch) {
        assert_ok(mvstm_begin(tx, MVSTM_SNAPSHOT));
        for (uint64_t i = first; i < first + batch; i += 2) {
            assert_ok(mvstm_omap_get(tx, *state, NUMBER_KEY(scattered(i + 1)), &value));
            assert_int_equal(value, scattered(i + 1));
            assert_ok(mvstm_omap_remove(tx, *state, NUMBER_KEY(scattered(i))));
        }
        assert_ok(mvstm_commit(tx));
    }
    assert_int_equal(audit(*state).keys, count / 2);
    print_message("%lu keys\n", (unsigned long)count);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        MAP_TEST(scans_beside_writers_of_mixed_levels_see_every_key_once),
        MAP_TEST(retry_wakes_when_a_key_comes_or_goes),
        MAP_TEST(holds_many_keys),
    };
    guard_against_hangs();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
