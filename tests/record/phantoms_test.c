/* Write skew through the keys, ranges and sizes of containers, and none where keys are only near.
 */
#include "record/reports.h"

enum {
    FILLERS = 600, /* keys that spread the others over the leaves of the ordered map */
    KEYS = 12,
    PLAYERS = 4,
    STEPS = 40,
    KEY_SIZE = 40 /* a common start makes them too long for one event */
};

static mvstm_tx *handles[PLAYERS];
static mvstm_map *map;
static mvstm_map *counters;
static mvstm_omap *omap;

struct name {
    char text[KEY_SIZE];
};

static struct name name_at(unsigned place)
{
    struct name name;

    snprintf(name.text, sizeof name.text, "a start that all keys share %04u", place);
    return name;
}

/* They come in pairs of neighbours. */
static struct name name_of(unsigned key)
{
    return name_at(key / 2 * (4 * FILLERS / (KEYS / 2)) + 1 + key % 2);
}

#define KEY(name) (name).text, strlen((name).text)

static int open_containers(void **state)
{
    (void)state;
    for (unsigned i = 0; i < PLAYERS; i++)
        handles[i] = new_handle();
    map = mvstm_map_new();
    omap = mvstm_omap_new();
    mvstm_check_name_container(map, "hashed");
    mvstm_check_name_container(omap, "ordered");
    assert_ok(mvstm_begin(handles[0], 0));
    for (unsigned i = 0; i < FILLERS; i++)
        assert_ok(mvstm_omap_put(handles[0], omap, KEY(name_at(4 * i)), KEYS));
    return mvstm_commit(handles[0]);
}

static int close_containers(void **state)
{
    (void)state;
    mvstm_map_free(map);
    mvstm_omap_free(omap);
    for (unsigned i = 0; i < PLAYERS; i++)
        mvstm_tx_free(handles[i]);
    return 0;
}

/* A value is its key's number, or KEYS for a filler. Stops at the key in `arg`, if there is one. */
static int visit(mvstm_tx *tx, const void *key, size_t len, mvstm_word value, void *arg)
{
    (void)tx, (void)key, (void)len;
    return arg && value == *(unsigned *)arg ? REFUSED : MVSTM_OK;
}

static void begin_both(void)
{
    assert_ok(mvstm_begin(handles[0], MVSTM_SNAPSHOT));
    assert_ok(mvstm_begin(handles[1], MVSTM_SNAPSHOT));
}

static void commit_both(void)
{
    assert_ok(mvstm_commit(handles[0]));
    assert_ok(mvstm_commit(handles[1]));
}

static void empty_range_is_named_with_its_line(void **state)
{
    int line = 0;

    (void)state;
    begin_both();
    for (unsigned i = 0; i < 2; i++) {
        const struct name from = name_of(4 * i);
        const struct name to = name_of(4 * i + 1);
        AT(line, mvstm_omap_range(handles[i], omap, KEY(from), KEY(to), visit, NULL));
        assert_ok(mvstm_omap_put(handles[i], omap, KEY(name_of(4 - 4 * i)), 4 - 4 * i));
    }
    commit_both();
    assert_reported("phantoms_test.c:%d: read all keys >= \"%s\" and < \"%s\" of ordered", line,
                    name_of(0).text, name_of(1).text);
    assert_reported("inserted key \"%s\" of ordered", name_of(4).text);
    assert_reported("use MVSTM_SERIALIZABLE");
}

enum way {
    BY_FIRST,
    BY_FLOOR,
    BY_STEP,
    BY_REVERSE_WALK,
    BY_SIZE,
    WAYS
};

/* The map has 10, 20 and 30. Gives a key that the look shows absent, or else one that it does not.
 */
static uint64_t look(mvstm_tx *tx, mvstm_omap *numbers, enum way way, bool is_covered)
{
    mvstm_cursor at;
    size_t size;

    if (way == BY_FIRST) {
        assert_ok(mvstm_omap_first(tx, numbers, &at));
        return is_covered ? 9 : 11;
    }
    if (way == BY_FLOOR) {
        assert_ok(mvstm_omap_floor(tx, numbers, MVSTM_UINT_KEY(25), &at));
        return is_covered ? 25 : 26;
    }
    if (way == BY_STEP) {
        assert_ok(mvstm_omap_ceiling(tx, numbers, MVSTM_UINT_KEY(10), &at));
        assert_ok(mvstm_omap_next(tx, &at));
        return is_covered ? 19 : 21;
    }
    if (way == BY_REVERSE_WALK) {
        mvstm_omap_range_reverse(tx, numbers, NULL, 0, NULL, 0, visit, &(unsigned){20});
        return is_covered ? 21 : 19;
    }
    assert_ok(mvstm_omap_size(tx, numbers, &size));
    return is_covered ? 15 : 20;
}

static void cursors_and_sizes_cover_just_what_they_show(void **state)
{
    (void)state;
    for (unsigned i = 0; i < 2 * WAYS; i++) {
        mvstm_omap *numbers[] = {mvstm_omap_new(), mvstm_omap_new()};
        mvstm_check_counts counts[2];

        assert_ok(mvstm_begin(handles[0], MVSTM_SNAPSHOT));
        for (uint64_t n = 0; n < 6; n++)
            mvstm_omap_put(handles[0], numbers[n % 2], MVSTM_UINT_KEY(10 + n / 2 * 10),
                           10 + n / 2 * 10);
        assert_ok(mvstm_commit(handles[0]));
        mvstm_check_verdict(&counts[0]);
        begin_both();
        for (unsigned own = 0; own < 2; own++) {
            const uint64_t key = look(handles[own], numbers[!own], i / 2, i % 2);
            assert_ok(mvstm_omap_put(handles[own], numbers[own], MVSTM_UINT_KEY(key), key));
        }
        commit_both();
        mvstm_check_verdict(&counts[1]);
        assert_int_equal(counts[1].write_skews - counts[0].write_skews, i % 2);
        mvstm_omap_free(numbers[0]);
        mvstm_omap_free(numbers[1]);
    }
}

static void walk_of_a_hash_map_misses_an_insertion(void **state)
{
    (void)state;
    begin_both();
    for (unsigned i = 0; i < 2; i++) {
        assert_ok(mvstm_map_each(handles[i], map, visit, NULL));
        assert_ok(mvstm_map_put(handles[i], map, KEY(name_of(i)), i));
    }
    commit_both();
    assert_reported("read all keys of hashed");
}

static void empty_queue_misses_a_push(void **state)
{
    mvstm_queue *queues[] = {mvstm_queue_new(2), mvstm_queue_new(2)};

    (void)state;
    mvstm_check_name_container(queues[0], "jobs");
    /* The second time round each finds an item, which no push changes. */
    for (int round = 0; round < 2; round++) {
        mvstm_check_counts counts[2];
        mvstm_check_verdict(&counts[0]);
        begin_both();
        for (unsigned i = 0; i < 2; i++) {
            assert_int_equal(mvstm_queue_peek(handles[i], queues[!i], NULL),
                             round == 0 ? MVSTM_RETRY : MVSTM_OK);
            assert_ok(mvstm_queue_push(handles[i], queues[i], 1));
        }
        commit_both();
        mvstm_check_verdict(&counts[1]);
        assert_int_equal(counts[1].write_skews - counts[0].write_skews, round == 0);
    }
    assert_reported("read the size of jobs");
    mvstm_queue_free(queues[0]);
    mvstm_queue_free(queues[1]);
}

static uint64_t hazards_of_insertion(bool looks_first, const char *key, const char *other_key)
{
    mvstm_check_counts before;
    mvstm_check_counts after;

    mvstm_check_verdict(&before);
    assert_ok(mvstm_begin(handles[0], MVSTM_READ_COMMITTED));
    if (looks_first)
        assert_int_equal(mvstm_map_get(handles[0], counters, key, strlen(key), NULL),
                         MVSTM_NOTFOUND);
    assert_ok(mvstm_begin(handles[1], MVSTM_SNAPSHOT));
    assert_ok(mvstm_map_put(handles[1], counters, other_key, strlen(other_key), 1));
    assert_ok(mvstm_map_put(handles[0], counters, key, strlen(key), 1));
    assert_ok(mvstm_commit(handles[1]));
    assert_ok(mvstm_commit(handles[0]));
    mvstm_check_verdict(&after);
    return after.hazards - before.hazards;
}

static void update_of_a_key_that_was_absent_can_be_lost(void **state)
{
    (void)state;
    counters = mvstm_map_new();
    assert_int_equal(hazards_of_insertion(false, "blind", "blind"), 0);
    assert_int_equal(hazards_of_insertion(true, "one", "another"), 0);
    assert_int_equal(hazards_of_insertion(true, "hits", "hits"), 1);
    assert_reported("did not find key \"hits\"");
    mvstm_map_free(counters);
}

static void integer_keys_are_shown_as_numbers(void **state)
{
    mvstm_omap *prices = mvstm_omap_new();

    (void)state;
    mvstm_check_name_container(prices, "prices");
    begin_both();
    assert_int_equal(mvstm_omap_get(handles[0], prices, MVSTM_INT_KEY(-7), NULL), MVSTM_NOTFOUND);
    assert_ok(mvstm_map_put(handles[0], map, MVSTM_UINT_KEY(300), KEYS));
    assert_int_equal(mvstm_map_get(handles[1], map, MVSTM_UINT_KEY(300), NULL), MVSTM_NOTFOUND);
    assert_ok(mvstm_omap_put(handles[1], prices, MVSTM_INT_KEY(-7), 1));
    commit_both();
    assert_reported("did not find key -7 of prices");
    assert_reported("key 300 of hashed");
    mvstm_omap_free(prices);
}

/* Sets of keys: bit k for the ordered map, and bit KEYS + k for the hash map. Two more bits stand
 * for their sizes. */
#define ORDERED_KEYS ((UINT32_C(1) << KEYS) - 1)
#define HASHED_KEYS (ORDERED_KEYS << KEYS)
#define ORDERED_SIZE (UINT32_C(1) << 2 * KEYS)
#define HASHED_SIZE (ORDERED_SIZE << 1)

struct player {
    bool is_open;
    unsigned snapshot; /* these two count the commits before */
    unsigned commit;
    uint32_t reads;
    uint32_t writes;
    uint32_t resizes; /* which commute with each other */
    uint32_t present_at_first;
    uint32_t present;
};

/* In the newest commit. */
static uint32_t present;

static uint32_t keys_between(unsigned from, unsigned to)
{
    return (UINT32_C(1) << to) - (UINT32_C(1) << from);
}

static void note_put(struct player *player, uint32_t key, int result)
{
    assert_ok(result);
    player->writes |= key;
    player->present |= key;
}

static void note_remove(struct player *player, uint32_t key, int result)
{
    assert_int_equal(result, player->present & key ? MVSTM_OK : MVSTM_NOTFOUND);
    *(result == MVSTM_OK ? &player->writes : &player->reads) |= key;
    player->present &= ~key;
}

static void search_ordered(mvstm_tx *tx, struct player *player, unsigned key, struct rng *rng)
{
    const unsigned end = key + (unsigned)rng_below(rng, KEYS - key);
    const struct name from = name_of(key);
    const struct name to = name_of(end);
    /* Beyond an absent key lies its neighbour on one side, and a filler on the other. */
    const uint32_t neighbour = player->present >> key & 1 ? 0 : 1U << (key ^ 1);
    unsigned stop = (unsigned)rng_below(rng, KEYS);
    mvstm_cursor cursor;

    switch (rng_below(rng, 4)) {
    case 0:
        assert_ok(mvstm_omap_ceiling(tx, omap, KEY(from), &cursor));
        player->reads |= 1U << key | (key % 2 == 0 ? neighbour : 0);
        break;
    case 1:
        assert_ok(mvstm_omap_floor(tx, omap, KEY(from), &cursor));
        player->reads |= 1U << key | (key % 2 == 1 ? neighbour : 0);
        break;
    case 2:
        player->reads |= mvstm_omap_range(tx, omap, KEY(from), KEY(to), visit, &stop) == REFUSED
                             ? keys_between(key, stop + 1)
                             : keys_between(key, end);
        break;
    default:
        player->reads |=
            mvstm_omap_range_reverse(tx, omap, KEY(from), KEY(to), visit, &stop) == REFUSED
                ? keys_between(stop, end)
                : keys_between(key, end);
    }
}

static void play_ordered(mvstm_tx *tx, struct player *player, struct rng *rng)
{
    const unsigned key = (unsigned)rng_below(rng, KEYS);
    const uint64_t choice = rng_below(rng, 16);
    size_t size;

    if (choice == 0) {
        assert_ok(mvstm_omap_size(tx, omap, &size));
        player->reads |= ORDERED_SIZE;
    } else if (choice < 3) {
        mvstm_omap_get(tx, omap, KEY(name_of(key)), NULL);
        player->reads |= 1U << key;
    } else if (choice < 7) {
        note_put(player, 1U << key, mvstm_omap_put(tx, omap, KEY(name_of(key)), key));
    } else if (choice < 11) {
        note_remove(player, 1U << key, mvstm_omap_remove(tx, omap, KEY(name_of(key))));
    } else {
        search_ordered(tx, player, key, rng);
    }
}

static void play_hashed(mvstm_tx *tx, struct player *player, struct rng *rng)
{
    const unsigned key = (unsigned)rng_below(rng, KEYS);
    const uint64_t choice = rng_below(rng, 12);
    size_t size;

    if (choice == 0) {
        assert_ok(mvstm_map_size(tx, map, &size));
        player->reads |= HASHED_SIZE;
    } else if (choice == 1) {
        assert_ok(mvstm_map_each(tx, map, visit, NULL));
        player->reads |= HASHED_KEYS;
    } else if (choice < 7) {
        note_put(player, 1U << (KEYS + key), mvstm_map_put(tx, map, KEY(name_of(key)), key));
    } else {
        note_remove(player, 1U << (KEYS + key), mvstm_map_remove(tx, map, KEY(name_of(key))));
    }
}

static bool has_resized(const struct player *player, uint32_t keys)
{
    return __builtin_popcount(player->present & keys) !=
           __builtin_popcount(player->present_at_first & keys);
}

static struct player note_commit(struct player player)
{
    player.resizes = (has_resized(&player, ORDERED_KEYS) ? ORDERED_SIZE : 0) |
                     (has_resized(&player, HASHED_KEYS) ? HASHED_SIZE : 0);
    present = (present & ~player.writes) | (player.present & player.writes);
    return player;
}

/* Gives the number of transactions that committed. */
static unsigned play(struct player *committed, struct rng *rng)
{
    struct player players[PLAYERS] = {0};
    unsigned count = 0;

    for (unsigned step = 0; step < STEPS + PLAYERS; step++) {
        const unsigned who = step < STEPS ? (unsigned)rng_below(rng, PLAYERS) : step - STEPS;
        struct player *player = &players[who];
        if (!player->is_open && step < STEPS) {
            assert_ok(mvstm_begin(handles[who], MVSTM_SNAPSHOT));
            *player = (struct player){.is_open = true,
                                      .snapshot = count,
                                      .present_at_first = present,
                                      .present = present};
        }
        if (step < STEPS && !rng_one_in(rng, 4)) {
            (rng_one_in(rng, 3) ? play_hashed : play_ordered)(handles[who], player, rng);
        } else if (player->is_open) {
            player->is_open = false;
            player->commit = count;
            if (mvstm_commit(handles[who]) == MVSTM_OK)
                committed[count++] = note_commit(*player);
        }
    }
    return count;
}

static bool must_precede(const struct player *a, const struct player *b)
{
    return ((a->writes & b->writes) && a->commit < b->commit) ||
           (((a->writes | a->resizes) & b->reads) && a->commit < b->snapshot) ||
           ((a->reads & (b->writes | b->resizes)) && a->snapshot <= b->commit);
}

/* Takes away, again and again, a transaction that no other has to precede. */
static bool has_serial_order(struct player *committed, unsigned count)
{
    for (unsigned first = 0; first < count;) {
        unsigned other = 0;
        while (other < count &&
               (other == first || !must_precede(&committed[other], &committed[first])))
            other++;
        if (other < count) {
            first++;
        } else {
            committed[first] = committed[--count];
            first = 0;
        }
    }
    return count == 0;
}

static void write_skew_is_reported_exactly_when_brute_force_finds_it(void **state)
{
    struct player committed[STEPS];
    mvstm_check_counts before;
    mvstm_check_counts after;
    size_t outcomes[2] = {0};

    (void)state;
    assert_ok(mvstm_begin(handles[0], 0));
    for (unsigned key = 0; key < KEYS; key++) {
        mvstm_omap_remove(handles[0], omap, KEY(name_of(key)));
        mvstm_map_remove(handles[0], map, KEY(name_of(key)));
    }
    assert_ok(mvstm_commit(handles[0]));
    for (uint64_t round = 0; outcomes[0] < scaled(800) || outcomes[1] < scaled(800); round++) {
        struct rng rng = rng_new(round);
        mvstm_check_verdict(&before);
        const bool is_serializable = has_serial_order(committed, play(committed, &rng));
        assert_int_equal(mvstm_check_verdict(&after), MVSTM_CHECK_VALID);
        assert_int_equal(after.write_skews == before.write_skews, is_serializable);
        assert_int_equal(after.unsearched, 0);
        assert_int_equal(after.hazards, before.hazards);
        outcomes[is_serializable]++;
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(empty_range_is_named_with_its_line, keep_reports),
        cmocka_unit_test_setup(cursors_and_sizes_cover_just_what_they_show, keep_reports),
        cmocka_unit_test_setup(walk_of_a_hash_map_misses_an_insertion, keep_reports),
        cmocka_unit_test_setup(empty_queue_misses_a_push, keep_reports),
        cmocka_unit_test_setup(update_of_a_key_that_was_absent_can_be_lost, keep_reports),
        cmocka_unit_test_setup(integer_keys_are_shown_as_numbers, keep_reports),
        cmocka_unit_test_setup(write_skew_is_reported_exactly_when_brute_force_finds_it,
                               keep_reports),
    };

    guard_against_hangs();
    return cmocka_run_group_tests(tests, open_containers, close_containers);
}
