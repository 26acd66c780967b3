/* Running out of memory, by the library's limit or the kernel's, and finding who is to blame. */
#include <stdlib.h>

#include "survival/bank.h"

enum {
    VARS = 1 << 21,
    RUN = 16, /* vars to a commit */
    LARGE_RUN = 4096,
    AGE_MS = 30,
    NS_PER_MS = 1000000
};

#define ROOM_BYTES (4 * SPAN_BYTES)

/* Those before `filled` hold their index plus 1, and the others 0. */
static test_cell vars[VARS];
static size_t filled;

static int fill_run(mvstm_tx *tx, void *length)
{
    for (size_t i = filled; i < filled + *(size_t *)length; i++)
        cell_write(tx, &vars[i], i + 1);
    return MVSTM_OK;
}

static int fill(size_t length)
{
    REQUIRE(filled + length <= VARS);
    const int result = mvstm_atomic(MVSTM_SNAPSHOT, fill_run, &length);

    REQUIRE(result == MVSTM_OK || result == MVSTM_ENOMEM);
    filled += result == MVSTM_OK ? length : 0;
    return result;
}

/* Looks at a sample, as a read with no memory to spare is a search. */
static void require_filled_up_to(mvstm_tx *tx, size_t end)
{
    enum {
        SAMPLES = 200
    };

    for (size_t i = 0; i < filled; i += filled / SAMPLES + 1)
        REQUIRE(cell_read(tx, &vars[i]) == (i < end ? i + 1 : 0));
    for (size_t i = filled; i < filled + LARGE_RUN; i++)
        REQUIRE(cell_read(tx, &vars[i]) == 0);
}

static void require_recovery_once_reader_ends(mvstm_tx *reader, size_t readers_end)
{
    const size_t refused_at = filled;

    REQUIRE(mvstm_begin(mvstm_self(), MVSTM_READ_ONLY) == MVSTM_OK);
    require_filled_up_to(mvstm_self(), filled);
    REQUIRE(mvstm_commit(mvstm_self()) == MVSTM_OK);
    require_filled_up_to(reader, readers_end);
    REQUIRE(mvstm_commit(reader) == MVSTM_OK);

    AWAIT(fill(RUN) == MVSTM_OK);
    /* Fresh plain words need room for their stamps, which those of the others soon give up. */
    while (filled < 2 * refused_at) {
        if (fill(RUN) == MVSTM_OK)
            continue;
        REQUIRE(CELLS_ARE_PLAIN);
        AWAIT(fill(RUN) == MVSTM_OK);
    }
}

static void limit_refuses_writers_until_the_snapshot_ends(void)
{
    REQUIRE(fill(RUN) == MVSTM_OK);
    mvstm_tx *reader = open_transaction(MVSTM_READ_ONLY);
    const uint64_t limit = stats_now().memory_bytes + ROOM_BYTES;

    mvstm_set_memory_limit(limit);
    while (fill(RUN) == MVSTM_OK)
        REQUIRE_AT_MOST(stats_now().memory_bytes, limit);
    REQUIRE(stats_now().retained_bytes >= ROOM_BYTES / 2);
    REQUIRE(stats_now().oldest_handle == mvstm_tx_id(reader));
    require_recovery_once_reader_ends(reader, RUN);
}

static void limit_refuses_large_commits_too(void)
{
    enum {
        LARGE_ROOM = 8 * ROOM_BYTES
    };
    mvstm_tx *reader = open_transaction(MVSTM_READ_ONLY);
    const uint64_t limit = stats_now().memory_bytes + LARGE_ROOM;

    mvstm_set_memory_limit(limit);
    /* The old values of a commit that has succeeded are kept whatever the limit. */
    while (fill(LARGE_RUN) == MVSTM_OK)
        REQUIRE_AT_MOST(stats_now().memory_bytes, limit + 2 * ROOM_BYTES);
    REQUIRE(filled != 0);
    require_recovery_once_reader_ends(reader, 0);
}

static void refused_commits_do_not_use_up_what_is_freed(void)
{
    enum {
        ATTEMPTS = 200
    };
    mvstm_tx *readers[] = {open_transaction(MVSTM_READ_ONLY), open_transaction(MVSTM_READ_ONLY),
                           open_transaction(MVSTM_READ_ONLY)};

    mvstm_set_memory_limit(stats_now().memory_bytes + ROOM_BYTES);
    while (fill(RUN) == MVSTM_OK)
        continue;
    for (size_t attempt = 0; attempt < ATTEMPTS; attempt++)
        fill(RUN);
    /* One value for each var and reader, at 16 bytes and a little. */
    REQUIRE_AT_MOST(stats_now().retained_bytes, COUNT_OF(readers) * filled * 17);
    for (size_t i = 0; i < COUNT_OF(readers); i++)
        require_filled_up_to(readers[i], 0);
}

static int allocate_megabyte(mvstm_tx *tx, void *place)
{
    cell_write_ptr(tx, place, mvstm_alloc(tx, MIB));
    return MVSTM_OK;
}

static void lifting_the_limit_lets_an_allocation_through(void)
{
    mvstm_set_memory_limit(MIB);
    REQUIRE(mvstm_atomic(MVSTM_SNAPSHOT, allocate_megabyte, &vars[0]) == MVSTM_ENOMEM);
    REQUIRE(stats_now().clock == 0);
    mvstm_set_memory_limit(0);
    REQUIRE(mvstm_atomic(MVSTM_SNAPSHOT, allocate_megabyte, &vars[0]) == MVSTM_OK);
    REQUIRE(peek(&vars[0]) != 0);
}

static void new_handle_can_free_memory_at_the_limit(void)
{
    REQUIRE(mvstm_atomic(MVSTM_SNAPSHOT, allocate_megabyte, &vars[0]) == MVSTM_OK);
    mvstm_set_memory_limit(MIB);
    mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);

    mvstm_free(tx, cell_read_ptr(tx, &vars[0]));
    cell_write(tx, &vars[0], 0);
    REQUIRE(mvstm_commit(tx) == MVSTM_OK);
    await_memory_at_most(MIB - 1);
}

static void limit_spares_readers_and_new_handles(void)
{
    bank_open();
    const struct view old = view_open(MVSTM_SERIALIZABLE);
    bank_run(bank_step, ACCOUNTS);

    mvstm_set_memory_limit(1);
    view_close(old);
    view_close(view_open(MVSTM_SERIALIZABLE));
}

static void statistics_name_the_oldest_snapshot(void)
{
    REQUIRE(fill(RUN) == MVSTM_OK);
    mvstm_tx *younger = mvstm_tx_new();
    const uint64_t start = monotonic_ns();
    mvstm_tx *older = open_transaction(MVSTM_READ_ONLY);
    REQUIRE(fill(RUN) == MVSTM_OK && fill(RUN) == MVSTM_OK);
    REQUIRE(mvstm_begin(younger, MVSTM_READ_COMMITTED) == MVSTM_OK);
    REQUIRE(fill(RUN) == MVSTM_OK);
    REQUIRE(cell_read(younger, &vars[0]) == 1);

    AWAIT(stats_now().oldest_age_ms >= AGE_MS);
    mvstm_stats stats = stats_now();
    REQUIRE_AT_MOST(stats.oldest_age_ms, (monotonic_ns() - start) / NS_PER_MS);
    REQUIRE(stats.open_transactions == 2 && stats.oldest_handle == mvstm_tx_id(older));
    REQUIRE(stats.oldest_snapshot == 1 && stats.oldest_age == 3);

    mvstm_abort(older);
    stats = stats_now();
    REQUIRE(stats.open_transactions == 1 && stats.oldest_handle == mvstm_tx_id(younger));
    REQUIRE(stats.oldest_snapshot == 3 && stats.oldest_age == 1);

    mvstm_abort(younger);
    stats = stats_now();
    REQUIRE(stats.open_transactions == 0 && stats.oldest_handle == 0);
    REQUIRE(stats.oldest_age == 0 && stats.oldest_age_ms == 0);
}

static void full_address_space_refuses_writers_until_the_snapshot_ends(void)
{
    skip_if(SANITIZED, "a sanitizer dies when it cannot map memory of its own");
    skip_if(is_emulated(), "qemu-user ignores RLIMIT_AS");
    REQUIRE(fill(RUN) == MVSTM_OK);
    mvstm_tx *reader = open_transaction(MVSTM_READ_ONLY);

    limit_address_space(MIB);
    while (fill(RUN) == MVSTM_OK)
        continue;
    require_recovery_once_reader_ends(reader, RUN);
    /* The checker may have run out too, and then has to say so. */
    REQUIRE(mvstm_check_verdict(NULL) != MVSTM_CHECK_VIOLATED);
    exit(EXIT_SUCCESS);
}

static void log_that_outlasted_its_commit_goes_with_the_next(void)
{
    enum {
        READERS = 16,
        WRITES = 120000 /* their log fits in the room, but not their old values for each reader */
    };
    mvstm_tx *readers[READERS];
    size_t length = WRITES;

    skip_if(SANITIZED, "a sanitizer dies when it cannot map memory of its own");
    skip_if(is_emulated(), "qemu-user ignores RLIMIT_AS");
    for (size_t i = 0; i < READERS; i++)
        readers[i] = open_transaction(MVSTM_READ_ONLY);
    REQUIRE(mvstm_begin(mvstm_self(), MVSTM_SNAPSHOT) == MVSTM_OK);
    fill_run(mvstm_self(), &length);
    limit_address_space(8 * MIB);
    REQUIRE(mvstm_commit(mvstm_self()) == MVSTM_OK);
    for (size_t i = 0; i < READERS; i++)
        REQUIRE(mvstm_commit(readers[i]) == MVSTM_OK);

    REQUIRE(mvstm_begin(mvstm_self(), MVSTM_SNAPSHOT) == MVSTM_OK);
    cell_write(mvstm_self(), &vars[0], 0);
    REQUIRE(mvstm_commit(mvstm_self()) == MVSTM_OK);
    await_memory_at_most(4 * MIB); /* less than that log */
    REQUIRE(mvstm_check_verdict(NULL) != MVSTM_CHECK_VIOLATED);
    exit(EXIT_SUCCESS);
}

int main(int argc, char **argv)
{
    const struct scenario scenarios[] = {
        SCENARIO(limit_refuses_writers_until_the_snapshot_ends),
        SCENARIO(limit_refuses_large_commits_too),
        SCENARIO(refused_commits_do_not_use_up_what_is_freed),
        SCENARIO(lifting_the_limit_lets_an_allocation_through),
        SCENARIO(new_handle_can_free_memory_at_the_limit),
        SCENARIO(limit_spares_readers_and_new_handles),
        SCENARIO(statistics_name_the_oldest_snapshot),
        SCENARIO(full_address_space_refuses_writers_until_the_snapshot_ends),
        SCENARIO(log_that_outlasted_its_commit_goes_with_the_next),
    };

    (void)argc;
    return scenarios_run(scenarios, COUNT_OF(scenarios), argv);
}
