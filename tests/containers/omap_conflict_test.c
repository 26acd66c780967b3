/* Transactions that overlap on an ordered map: what conflicts, what does not, and what they see. */
#include "containers/omap_support.h"
#include "containers/scenario.h"

#define FILLED 1000
#define STRIDE 100

static void commit_put(mvstm_omap *map, uint64_t number)
{
    mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);
    assert_ok(mvstm_omap_put(tx, map, NUMBER_KEY(number), number));
    assert_ok(commit_and_free(tx));
}

static void commit_remove(mvstm_omap *map, uint64_t number, unsigned level)
{
    mvstm_tx *tx = open_transaction(level);
    assert_ok(mvstm_omap_remove(tx, map, NUMBER_KEY(number)));
    assert_ok(commit_and_free(tx));
}

static void updates_of_neighbouring_keys_do_not_conflict(void **state)
{
    fill(*state, 2, 1);
    for (unsigned pair = 0; pair < LEVELS * LEVELS; pair++) {
        mvstm_tx *both[] = {open_transaction(level_at(pair)),
                            open_transaction(level_at(pair / LEVELS))};
        for (uint64_t i = 0; i < 2; i++) {
            assert_ok(mvstm_omap_get(both[i], *state, NUMBER_KEY(i), NULL));
            assert_ok(mvstm_omap_put(both[i], *state, NUMBER_KEY(i), pair));
        }
        assert_ok(commit_and_free(both[0]));
        assert_ok(commit_and_free(both[1]));
    }
}

static void update_survives_splits_of_its_leaf(void **state)
{
    mvstm_word value;

    fill(*state, 2, STRIDE);
    mvstm_tx *tx = open_transaction(MVSTM_SERIALIZABLE);
    assert_ok(mvstm_omap_get(tx, *state, NUMBER_KEY(0), &value));
    assert_ok(mvstm_omap_put(tx, *state, NUMBER_KEY(0), value + 7));
    for (uint64_t number = 1; number < STRIDE; number++)
        commit_put(*state, number);
    assert_ok(commit_and_free(tx));

    tx = open_transaction(MVSTM_READ_ONLY);
    assert_ok(mvstm_omap_get(tx, *state, NUMBER_KEY(0), &value));
    assert_int_equal(value, 7);
    assert_ok(commit_and_free(tx));
}

static void insertions_in_different_leaves_do_not_conflict(void **state)
{
    fill(*state, FILLED, STRIDE);
    for (unsigned level = 0; level < LEVELS; level++) {
        mvstm_tx *tx = open_transaction(level_at(level));
        assert_ok(mvstm_omap_put(tx, *state, NUMBER_KEY(1 + level), 0));
        commit_put(*state, MAX_KEYS * STRIDE + 1 + level);
        assert_ok(commit_and_free(tx));
    }
}

static void update_conflicts_with_removal_at_every_level(void **state)
{
    for (unsigned pair = 0; pair < LEVELS * LEVELS; pair++) {
        fill(*state, 2, 1);
        mvstm_tx *tx = open_transaction(level_at(pair));
        assert_ok(mvstm_omap_put(tx, *state, NUMBER_KEY(0), 1));
        commit_remove(*state, 0, level_at(pair / LEVELS));
        assert_ok(mvstm_omap_get(tx, *state, NUMBER_KEY(0), NULL));
        assert_int_equal(commit_and_free(tx), MVSTM_CONFLICT);
    }
}

static void updates_of_one_key_conflict_except_at_read_committed(void **state)
{
    fill(*state, 1, 1);
    for (unsigned level = 0; level < LEVELS; level++) {
        mvstm_tx *tx = open_transaction(level_at(level));
        assert_ok(mvstm_omap_put(tx, *state, NUMBER_KEY(0), 1));
        commit_put(*state, 0);
        assert_int_equal(commit_and_free(tx),
                         level_at(level) == MVSTM_READ_COMMITTED ? MVSTM_OK : MVSTM_CONFLICT);
    }
}

enum key_change {
    ADD,
    UPDATE,
    REMOVE,
    CHANGES
};

/* The result of a transaction that ensures key 1, while another makes the change to `number`. */
static int ensure_beside(mvstm_omap *map, unsigned level, enum key_change change, uint64_t number,
                         bool ensures_first)
{
    if (change != ADD)
        commit_put(map, number);

    mvstm_tx *tx = open_transaction(level);
    if (ensures_first)
        assert_ok(mvstm_omap_ensure(tx, map, NUMBER_KEY(1)));
    if (change == REMOVE)
        commit_remove(map, number, MVSTM_SNAPSHOT);
    else
        commit_put(map, number);
    if (!ensures_first)
        assert_ok(mvstm_omap_ensure(tx, map, NUMBER_KEY(1)));

    const int result = commit_and_free(tx);
    if (change != REMOVE)
        commit_remove(map, number, MVSTM_SNAPSHOT);
    return result;
}

static void ensured_key_conflicts_with_its_own_changes_and_not_with_distant_ones(void **state)
{
    const uint64_t distant = FILLED * STRIDE / 2 + 1;

    fill(*state, FILLED, STRIDE);
    for (unsigned i = 0; i < LEVELS * CHANGES * 2; i++) {
        const enum key_change change = i / LEVELS % CHANGES;
        const bool first = i / LEVELS / CHANGES;

        assert_int_equal(ensure_beside(*state, level_at(i), change, 1, first), MVSTM_CONFLICT);
        assert_ok(ensure_beside(*state, level_at(i), change, distant, first));
        assert_ok(ensure_beside(*state, MVSTM_READ_ONLY, change, 1, first));
    }
}

static void ensure_after_own_removal_still_conflicts_with_an_update(void **state)
{
    fill(*state, 2, 1);
    for (unsigned i = 0; i < 2 * LEVELS; i++) {
        mvstm_tx *tx = open_transaction(level_at(i));

        assert_ok(mvstm_omap_remove(tx, *state, NUMBER_KEY(1)));
        if (i >= LEVELS)
            assert_ok(mvstm_omap_put(tx, *state, NUMBER_KEY(1), 0));
        assert_ok(mvstm_omap_ensure(tx, *state, NUMBER_KEY(1)));
        commit_put(*state, 1);
        assert_int_equal(commit_and_free(tx), MVSTM_CONFLICT);
    }
}

/* Scans [from, to) and writes, while another transaction adds `number`. Gives the commit's result.
 */
static int scan_beside_insertion(mvstm_omap *map, unsigned level, uint64_t from, uint64_t to,
                                 uint64_t number)
{
    mvstm_tx *tx = open_transaction(level);
    size_t count = 0;

    assert_ok(mvstm_omap_range(tx, map, NUMBER_KEY(from), NUMBER_KEY(to), count_key, &count));
    commit_put(map, number);
    const int result = finish_as_writer(tx);
    commit_remove(map, number, MVSTM_SNAPSHOT);
    return result;
}

static void serializable_scan_has_no_phantoms(void **state)
{
    const uint64_t from = 10001;
    const uint64_t to = 60002;

    assert_int_equal(scan_beside_insertion(*state, MVSTM_SERIALIZABLE, 0, 9, 5), MVSTM_CONFLICT);
    fill(*state, FILLED, STRIDE);
    for (uint64_t number = from; number < to; number += 5 * (uint64_t)STRIDE) {
        assert_int_equal(scan_beside_insertion(*state, MVSTM_SERIALIZABLE, from, to, number),
                         MVSTM_CONFLICT);
    }
    assert_ok(scan_beside_insertion(*state, MVSTM_SERIALIZABLE, from, to, 1));
    assert_ok(scan_beside_insertion(*state, MVSTM_SERIALIZABLE, from, to, 70001));
    assert_ok(scan_beside_insertion(*state, MVSTM_SNAPSHOT, from, to, from));
}

struct intruder {
    mvstm_omap *map;
    size_t count;
};

static int intrude(mvstm_tx *tx, const void *key, size_t len, mvstm_word value, void *arg)
{
    struct intruder *intruder = arg;

    if (value % STRIDE == 0)
        commit_put(intruder->map, value + STRIDE * (uint64_t)MAX_KEYS + 1);
    return count_key(tx, key, len, value, &intruder->count);
}

static void read_committed_walk_sees_one_snapshot_and_the_next_call_a_newer(void **state)
{
    struct intruder intruder = {*state, 0};

    fill(*state, 100, STRIDE);
    mvstm_tx *tx = open_transaction(MVSTM_READ_COMMITTED);
    assert_ok(mvstm_omap_range(tx, *state, NULL, 0, NULL, 0, intrude, &intruder));
    assert_int_equal(intruder.count, 100);
    assert_ok(mvstm_omap_range(tx, *state, NULL, 0, NULL, 0, count_key, &intruder.count));
    assert_int_equal(intruder.count, 100 + 200);
    assert_ok(commit_and_free(tx));
}

/* Random schedules of several transactions at mixed levels, against a model of each level. */
#define KEYS 900
#define CLIENTS 3

struct model {
    mvstm_word values[KEYS]; /* 0 for an absent key */
    uint64_t versions[KEYS];
};

struct client {
    mvstm_tx *tx;
    bool is_open;
    bool must_conflict;
    unsigned level;
    struct model view; /* its snapshot, with its own writes */
    bool read[KEYS];
    bool written[KEYS];
};

static struct model newest;

static void observe(struct client *client, uint64_t number, mvstm_word value)
{
    client->read[number] = true;
    if (client->level != MVSTM_READ_COMMITTED || client->written[number])
        assert_int_equal(value, client->view.values[number]);
    else if (value != newest.values[number])
        client->must_conflict = true;
}

struct scan {
    struct client *client;
    uint64_t next;
};

static int observe_key(mvstm_tx *tx, const void *key, size_t len, mvstm_word value, void *arg)
{
    struct scan *scan = arg;

    (void)tx, (void)len;
    assert_in_range(number_of_key(key), scan->next, KEYS - 1);
    while (scan->next < number_of_key(key))
        observe(scan->client, scan->next++, 0);
    observe(scan->client, scan->next++, value);
    return MVSTM_OK;
}

static void scan_keys(mvstm_omap *map, struct client *client, uint64_t from, uint64_t to)
{
    struct scan scan = {client, from};

    assert_ok(
        mvstm_omap_range(client->tx, map, NUMBER_KEY(from), NUMBER_KEY(to), observe_key, &scan));
    assert_true(scan.next <= to);
    while (scan.next < to)
        observe(client, scan.next++, 0);
}

static void get_key(mvstm_omap *map, struct client *client, uint64_t number)
{
    mvstm_word value = 0;
    mvstm_omap_get(client->tx, map, NUMBER_KEY(number), &value);
    observe(client, number, value);
}

static void set_key(mvstm_omap *map, struct client *client, uint64_t number, mvstm_word value)
{
    const int result = value != 0 ? mvstm_omap_put(client->tx, map, NUMBER_KEY(number), value)
                                  : mvstm_omap_remove(client->tx, map, NUMBER_KEY(number));
    if (result == MVSTM_NOTFOUND) {
        observe(client, number, 0);
        return;
    }
    assert_ok(result);
    client->written[number] = true;
    client->view.values[number] = value;
}

static bool commit_client(struct client *client)
{
    const int result = mvstm_commit(client->tx);
    const bool wrote = memchr(client->written, true, KEYS) != NULL;

    client->is_open = false;
    if (result == MVSTM_CONFLICT && wrote)
        return false;
    assert_ok(result);
    assert_false(client->must_conflict);
    for (size_t i = 0; wrote && i < KEYS; i++) {
        if ((client->written[i] && client->level != MVSTM_READ_COMMITTED) ||
            (client->read[i] && client->level == MVSTM_SERIALIZABLE))
            assert_int_equal(newest.versions[i], client->view.versions[i]);
        if (client->written[i]) {
            newest.values[i] = client->view.values[i];
            newest.versions[i]++;
        }
    }
    return wrote;
}

static void act(mvstm_omap *map, struct client *client, struct rng *rng, bool grows)
{
    const uint64_t from = rng_below(rng, KEYS);
    const uint64_t length = 1 + rng_below(rng, rng_one_in(rng, 2) ? 2 : 40);
    const uint64_t to = from + length < KEYS ? from + length : KEYS;
    const uint64_t choice = rng_below(rng, 10);

    if (choice == 0)
        scan_keys(map, client, from, to);
    if (choice == 1 && client->level == MVSTM_READ_COMMITTED)
        scan_keys(map, client, 0, KEYS);
    for (uint64_t number = from; choice > 1 && number < to; number++) {
        if (choice == 2)
            get_key(map, client, number);
        else
            set_key(map, client, number, (choice == 3) != grows ? rng_next(rng) | 1 : 0);
    }
}

static void any_schedule_of_mixed_levels_keeps_the_map_exact(void **state)
{
    static struct client clients[CLIENTS];
    struct rng rng = rng_new(3);
    size_t commits = 0;

    for (size_t i = 0; i < CLIENTS; i++)
        clients[i].tx = mvstm_tx_new();
    for (size_t step = 0; step < scaled(80000); step++) {
        struct client *client = &clients[rng_below(&rng, CLIENTS)];
        if (!client->is_open) {
            *client = (struct client){client->tx, .is_open = true, .view = newest,
                                      .level = level_at(rng_next(&rng))};
            assert_ok(mvstm_begin(client->tx, client->level));
        } else if (!rng_one_in(&rng, 3)) {
            act(*state, client, &rng, step / 2000 % 2 == 0);
        } else if (commit_client(client) && commits++ % 4 == 0) {
            audit(*state);
        }
    }
    for (size_t i = 0; i < CLIENTS; i++)
        mvstm_tx_free(clients[i].tx);
    assert_true(commits > scaled(80000) / 50);
    clients[0] = (struct client){open_transaction(MVSTM_READ_ONLY), .view = newest};
    scan_keys(*state, &clients[0], 0, KEYS);
    assert_ok(commit_and_free(clients[0].tx));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        MAP_TEST(updates_of_neighbouring_keys_do_not_conflict),
        MAP_TEST(update_survives_splits_of_its_leaf),
        MAP_TEST(insertions_in_different_leaves_do_not_conflict),
        MAP_TEST(update_conflicts_with_removal_at_every_level),
        MAP_TEST(updates_of_one_key_conflict_except_at_read_committed),
        MAP_TEST(ensured_key_conflicts_with_its_own_changes_and_not_with_distant_ones),
        MAP_TEST(ensure_after_own_removal_still_conflicts_with_an_update),
        MAP_TEST(serializable_scan_has_no_phantoms),
        MAP_TEST(read_committed_walk_sees_one_snapshot_and_the_next_call_a_newer),
        MAP_TEST(any_schedule_of_mixed_levels_keeps_the_map_exact),
    };
    guard_against_hangs();
    /* Random clients do skew their values. */
    mvstm_check_set_handler(fail_on_violation, NULL);
    const int failures = cmocka_run_group_tests(tests, NULL, NULL);
    mvstm_check_flush();
    return failures;
}
