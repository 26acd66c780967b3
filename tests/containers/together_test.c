/* A hash map, an ordered map and a queue in one transaction. */
#include <stdatomic.h>

#include "containers/omap_support.h"
#include "containers/scenario.h"

#define TICKETS 300
#define WORKERS 4
#define GIVE_UP 1

/* Every ticket is in exactly one of the three, and goes round them. */
struct office {
    mvstm_queue *waiting;
    mvstm_omap *scheduled;
    mvstm_map *done;
    _Atomic size_t workers_left;
};

struct shift {
    struct office *office;
    uint64_t ticket;
    bool gives_up;
};

static int schedule(mvstm_tx *tx, void *arg)
{
    const struct office *office = ((struct shift *)arg)->office;
    mvstm_word ticket;
    const int result = mvstm_queue_pop(tx, office->waiting, &ticket);

    return result == MVSTM_OK ? mvstm_omap_put(tx, office->scheduled, NUMBER_KEY(ticket), ticket)
                              : result;
}

static int complete(mvstm_tx *tx, const void *key, size_t len, mvstm_word ticket, void *arg)
{
    const struct office *office = arg;

    mvstm_omap_remove(tx, office->scheduled, key, len);
    return mvstm_map_put(tx, office->done, key, len, ticket);
}

/* Takes the ticket out of the map before it knows that the queue has room. */
static int reopen(mvstm_tx *tx, void *arg)
{
    const struct shift *shift = arg;

    if (mvstm_map_remove(tx, shift->office->done, NUMBER_KEY(shift->ticket)) != MVSTM_OK)
        return MVSTM_RETRY;
    return mvstm_queue_push(tx, shift->office->waiting, shift->ticket);
}

static int work(mvstm_tx *tx, void *arg)
{
    struct shift *shift = arg;
    const uint64_t from = (shift->ticket + TICKETS / 2) % TICKETS;

    mvstm_or_else(tx, reopen, schedule, shift);
    mvstm_omap_range(tx, shift->office->scheduled, NUMBER_KEY(from), NUMBER_KEY(from + 2), complete,
                     shift->office);
    return shift->gives_up ? GIVE_UP : MVSTM_OK;
}

/* Read committed is left out: two removals of one key from the hash map would both commit. */
static void worker(size_t index, void *office)
{
    struct rng rng = rng_new(index);

    for (size_t round = 0; round < scaled(20000); round++) {
        struct shift shift = {office, rng_below(&rng, TICKETS), rng_one_in(&rng, 8)};
        REQUIRE(mvstm_atomic(level_at(round % 2), work, &shift) ==
                (shift.gives_up ? GIVE_UP : MVSTM_OK));
    }
    ((struct office *)office)->workers_left--;
}

static int mark(mvstm_tx *tx, const void *key, size_t len, mvstm_word ticket, void *seen)
{
    (void)tx, (void)key, (void)len;
    REQUIRE(ticket < TICKETS);
    ((unsigned *)seen)[ticket]++;
    return MVSTM_OK;
}

/* Empties the queue to look into it, and then aborts. */
static void assert_each_ticket_is_in_one_place(const struct office *office)
{
    unsigned seen[TICKETS] = {0};
    mvstm_tx *tx = mvstm_self();
    mvstm_word ticket;

    assert_ok(mvstm_begin(tx, MVSTM_SNAPSHOT));
    while (mvstm_queue_pop(tx, office->waiting, &ticket) == MVSTM_OK)
        mark(tx, NULL, 0, ticket, seen);
    assert_ok(mvstm_omap_range(tx, office->scheduled, NULL, 0, NULL, 0, mark, seen));
    assert_ok(mvstm_map_each(tx, office->done, mark, seen));
    mvstm_abort(tx);
    for (size_t i = 0; i < TICKETS; i++)
        assert_int_equal(seen[i], 1);
}

static void tickets_move_between_all_three_containers_atomically(void **state)
{
    struct office office = {mvstm_queue_new(2), *state, mvstm_map_new(), WORKERS};
    mvstm_stats before;
    mvstm_stats after;

    fill(office.scheduled, TICKETS, 1);
    assert_ok(mvstm_get_stats(&before));
    struct team *team = team_start(WORKERS, worker, &office);
    while (office.workers_left > 0) {
        assert_each_ticket_is_in_one_place(&office);
        sleep_us(200);
    }
    team_join(team);
    assert_each_ticket_is_in_one_place(&office);
    assert_ok(mvstm_get_stats(&after));
    assert_true(after.clock - before.clock > scaled(20000));
    audit(office.scheduled);
    mvstm_queue_free(office.waiting);
    mvstm_map_free(office.done);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        MAP_TEST(tickets_move_between_all_three_containers_atomically),
    };
    guard_against_hangs();
    /* A worker's miss in a map may be skewed; no ticket's move depends on one. */
    mvstm_check_set_handler(fail_on_violation, NULL);
    const int failures = cmocka_run_group_tests(tests, NULL, NULL);
    mvstm_check_flush();
    return failures;
}
