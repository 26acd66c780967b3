/*
 * Lock-freedom. Writers are frozen by a signal at random points, and meanwhile the main thread must
 * commit to the same vars and read the right values.
 */
#include <stdatomic.h>

#include "stress/freezer.h"
#include "support/engine.h"

#define VICTIMS FREEZER_PLACES
#define MOST_CELLS 700
#define LEAST_HELPS 5
/* Enough commits to go round a log. */
#define LONG_FREEZE_COMMITS 600

/* Every commit adds 1 to each cell and to the count in the block, so all of them are equal. */
static test_cell cells[MOST_CELLS];
static test_cell current_block;
static size_t cell_count;

static atomic_bool is_over;
static _Atomic uint64_t victim_commits[VICTIMS];

static mvstm_word audit(mvstm_tx *tx)
{
    const test_cell *block = cell_read_ptr(tx, &current_block);
    const mvstm_word count = block ? cell_read(tx, block) : 0;

    for (size_t i = 0; i < cell_count; i++)
        REQUIRE(cell_read(tx, &cells[i]) == count);
    return count;
}

static int advance(mvstm_tx *tx, void *unused)
{
    const mvstm_word count = audit(tx);
    test_cell *block = mvstm_alloc(tx, 500);

    (void)unused;
    REQUIRE(block != NULL);
    mvstm_free(tx, cell_read_ptr(tx, &current_block));
    cell_write(tx, block, count + 1);
    for (size_t i = 0; i < cell_count; i++)
        cell_write(tx, &cells[i], count + 1);
    return cell_write_ptr(tx, &current_block, block);
}

static void run_victim(size_t index, void *unused)
{
    freezer_place = index;
    for (size_t i = 0; !atomic_load(&is_over); i++) {
        REQUIRE(mvstm_atomic(i % 2 ? MVSTM_SERIALIZABLE : MVSTM_SNAPSHOT, advance, unused) ==
                MVSTM_OK);
        atomic_fetch_add(&victim_commits[index], 1);
    }
}

/* With every rival frozen, not one of these may conflict. */
static void work_alone(mvstm_tx *reader, size_t commits)
{
    mvstm_tx *tx = mvstm_self();

    REQUIRE(mvstm_begin(reader, MVSTM_READ_ONLY) == MVSTM_OK);
    const mvstm_word count = audit(reader);
    for (size_t i = 0; i < commits; i++) {
        REQUIRE(mvstm_begin(tx, MVSTM_SNAPSHOT) == MVSTM_OK);
        REQUIRE(audit(tx) == count + i);
        REQUIRE(advance(tx, NULL) == MVSTM_OK && mvstm_commit(tx) == MVSTM_OK);
    }
    REQUIRE(audit(reader) == count && mvstm_commit(reader) == MVSTM_OK);
}

static uint64_t all_victim_commits(void)
{
    uint64_t commits = 0;

    for (size_t i = 0; i < VICTIMS; i++)
        commits += atomic_load(&victim_commits[i]);
    return commits;
}

/* One after the other, so that the second may be caught helping the first. Returns its commits. */
static size_t freeze_once(const struct team *team, mvstm_tx *reader, struct rng *rng)
{
    const size_t commits = cell_count < 100 && rng_one_in(rng, 20) ? LONG_FREEZE_COMMITS : 2;
    const size_t first = rng_below(rng, VICTIMS);

    for (size_t i = 0; i < VICTIMS; i++) {
        sleep_us(rng_below(rng, i == 0 ? 200 : 20));
        freeze(team_thread(team, (first + i) % VICTIMS));
    }
    work_alone(reader, commits);
    for (size_t i = 0; i < VICTIMS; i++)
        thaw(i);
    return commits;
}

static int clear(mvstm_tx *tx, void *count)
{
    *(mvstm_word *)count = audit(tx);
    for (size_t i = 0; i < cell_count; i++)
        cell_write(tx, &cells[i], 0);
    mvstm_free(tx, cell_read_ptr(tx, &current_block));
    return cell_write_ptr(tx, &current_block, NULL);
}

static void run_freezes(size_t count, size_t freezes)
{
    /* Checking mode is not lock-free. */
    if (IS_CHECKED || !cells_are_lock_free())
        skip();

    const uint64_t helps = stats_now().helps;
    const uint64_t start = monotonic_ns();
    struct rng rng = rng_new(count);
    mvstm_tx *reader = new_handle();
    uint64_t own_commits = 0;
    mvstm_word total = 0;

    cell_count = count;
    atomic_store(&is_over, false);
    REQUIRE(mvstm_self() != NULL);
    struct team *team = team_start(VICTIMS, run_victim, NULL);
    /* A thread's first call may take a lock. */
    for (size_t i = 0; i < VICTIMS; i++)
        AWAIT(atomic_load(&victim_commits[i]) != 0);
    for (size_t i = 0; i < freezes || stats_now().helps < helps + LEAST_HELPS; i++) {
        own_commits += freeze_once(team, reader, &rng);
        if (i >= freezes)
            await_pause(start, __FILE__, __LINE__, "no freeze led to help");
    }
    atomic_store(&is_over, true);
    team_join(team);

    mvstm_tx_free(reader);
    assert_ok(mvstm_atomic(MVSTM_SNAPSHOT, clear, &total));
    assert_int_equal(total, own_commits + all_victim_commits());
    for (size_t i = 0; i < VICTIMS; i++)
        atomic_store(&victim_commits[i], 0);
}

static void others_progress_and_help_while_small_writers_are_frozen(void **state)
{
    (void)state;
    run_freezes(16, scaled(100));
}

static void others_progress_and_help_while_writers_larger_than_a_log_are_frozen(void **state)
{
    (void)state;
    run_freezes(MOST_CELLS, scaled(20));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(others_progress_and_help_while_small_writers_are_frozen),
        cmocka_unit_test(others_progress_and_help_while_writers_larger_than_a_log_are_frozen),
    };

    freezer_init();
    return RUN_TESTS(tests);
}
