/* What is kept follows what can be reached, whatever the handles and their rhythms. */
#include "clock/registry.h"
#include "survival/footprint.h"
#include "survival/scenario.h"

enum {
    HANDLES = 6,
    WRITERS = 2,
    LINKS = 6,
    VARS = 512,
    ROUNDS = 40,
    STEPS = 150,
    SMALLEST_BLOCK = 64,
    BLOCK_SIZES = 12,
    OLD_VALUE_BYTES = 64, /* in the smallest batch there is */
    FACTOR = 2
};

struct link_state {
    size_t size;
    uint64_t serial;
};

struct reader {
    mvstm_tx *tx;
    uint64_t lifetime; /* the odds against its end at each step */
    uint64_t rest;     /* and against a new beginning */
    bool is_open;
    struct link_state seen[LINKS];
    size_t next_size; /* a block dates from its writer's snapshot, so the next one is pinned too */
};

static test_cell links[LINKS];
static test_cell vars[VARS];
static struct link_state newest[LINKS];
static size_t last_size;
static struct rng rng;

static int replace_block(mvstm_tx *tx, void *unused)
{
    static uint64_t serial;
    const size_t link = rng_below(&rng, LINKS);
    const size_t size = (size_t)SMALLEST_BLOCK << rng_below(&rng, BLOCK_SIZES);
    uint64_t *block = mvstm_alloc(tx, size);

    (void)unused;
    REQUIRE(block != NULL);
    *block = ++serial;
    last_size = size;
    newest[link] = (struct link_state){size, serial};
    for (size_t i = rng_one_in(&rng, 4) ? rng_below(&rng, VARS) : VARS; i < VARS; i++)
        cell_write(tx, &vars[i], serial);
    mvstm_free(tx, cell_read_ptr(tx, &links[link]));
    return cell_write_ptr(tx, &links[link], block);
}

static void end(struct reader *reader)
{
    for (size_t link = 0; link < LINKS; link++) {
        const uint64_t *block = cell_read_ptr(reader->tx, &links[link]);
        REQUIRE((block ? *block : 0) == reader->seen[link].serial);
    }
    REQUIRE(mvstm_commit(reader->tx) == MVSTM_OK);
    reader->is_open = false;
}

/* Gives the bytes that it can reach, and that the newest snapshot cannot. */
static uint64_t keep_rhythm(struct reader *reader)
{
    uint64_t bytes = (uint64_t)(VARS + LINKS) * OLD_VALUE_BYTES;

    if (reader->next_size == 0)
        reader->next_size = last_size;
    if (reader->is_open && rng_one_in(&rng, reader->lifetime))
        end(reader);
    if (!reader->is_open && rng_one_in(&rng, reader->rest)) {
        REQUIRE(mvstm_begin(reader->tx, rng_below(&rng, 2) ? MVSTM_READ_ONLY : 0) == MVSTM_OK);
        reader->is_open = true;
        reader->next_size = 0;
        for (size_t link = 0; link < LINKS; link++)
            reader->seen[link] = newest[link];
    }
    for (size_t link = 0; link < LINKS; link++)
        bytes += reader->seen[link].serial != newest[link].serial ? reader->seen[link].size : 0;
    return reader->is_open ? bytes + reader->next_size : 0;
}

static void run_round(mvstm_tx **handles)
{
    struct reader readers[HANDLES - WRITERS];

    for (size_t i = 1; i < HANDLES; i++) {
        const size_t other = rng_below(&rng, i + 1);
        mvstm_tx *swapped = handles[other];
        handles[other] = handles[i];
        handles[i] = swapped;
    }
    for (size_t i = 0; i < COUNT_OF(readers); i++)
        readers[i] = (struct reader){.tx = handles[WRITERS + i],
                                     .lifetime = UINT64_C(1) << rng_below(&rng, 7),
                                     .rest = rng_one_in(&rng, 3) ? 1 + rng_below(&rng, 100) : 1};
    for (size_t step = 1; step <= STEPS; step++) {
        uint64_t reachable = 0;
        REQUIRE(mvstm_atomic_on(handles[rng_below(&rng, WRITERS)], MVSTM_SNAPSHOT, replace_block,
                                NULL) == MVSTM_OK);
        for (size_t i = 0; i < COUNT_OF(readers); i++)
            reachable += keep_rhythm(&readers[i]);
        if (step % (STEPS / 3) == 0)
            await_retained_at_most(FACTOR * reachable);
    }
    for (size_t i = 0; i < COUNT_OF(readers); i++) {
        if (readers[i].is_open)
            end(&readers[i]);
    }
}

static void retained_memory_stays_within_a_factor_of_what_snapshots_reach(void)
{
    mvstm_tx *handles[HANDLES];

    rng = rng_new(0);
    for (size_t i = 0; i < HANDLES; i++)
        handles[i] = new_handle();
    for (size_t round = scaled(ROUNDS); round > 0; round--)
        run_round(handles);
}

static int rewrite(mvstm_tx *tx, void *result)
{
    for (size_t i = 0; i < LINKS; i++) {
        cell_write(tx, &vars[i % 3], i);
        cell_add(tx, &vars[3], 1);
    }
    return (int)(intptr_t)result;
}

static int rewrite_often(mvstm_tx *tx, void *unused)
{
    const uint64_t before = stats_now().memory_bytes;

    for (size_t i = 0; i < scaled(100000); i++) {
        rewrite(tx, unused);
        mvstm_atomic_on(tx, MVSTM_SNAPSHOT, rewrite, (void *)(i % 2 ? (intptr_t)REFUSED : 0));
    }
    REQUIRE_AT_MOST(stats_now().memory_bytes, before + SPAN_BYTES);
    return REFUSED;
}

static void nested_undo_takes_memory_for_each_var_and_not_each_write(void)
{
    mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);

    for (size_t i = 0; i < 4; i++)
        cell_write(tx, &vars[i], 100);
    REQUIRE(mvstm_atomic_on(tx, MVSTM_SNAPSHOT, rewrite_often, NULL) == REFUSED);
    REQUIRE(commit_and_free(tx) == MVSTM_OK);
    for (size_t i = 0; i < 4; i++)
        REQUIRE(peek(&vars[i]) == 100);
}

static int ensure_and_refuse(mvstm_tx *tx, void *var)
{
    cell_ensure(tx, var);
    cell_read(tx, var);
    return REFUSED;
}

static void repeated_ensures_take_memory_for_each_var(void)
{
    /* The log of reads looks for repeats once it has a mebibyte, which these would far exceed. */
    enum {
        REPEATS = 400000
    };
    mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);

    ensure_and_refuse(tx, &vars[VARS - 1]);
    for (size_t i = 0; i < REPEATS; i++)
        mvstm_atomic_on(tx, every_level[i % 2], ensure_and_refuse, &vars[i % LINKS]);
    REQUIRE_AT_MOST(stats_now().memory_bytes, 3 * MIB);
    poke(&vars[VARS - 1], 1);
    REQUIRE(commit_and_free(tx) == MVSTM_CONFLICT);
}

static size_t listed_handles(void)
{
    size_t count = 0;

    FOR_EACH_LISTED(slot)
        count += slot != JANITOR_SLOT;
    return count;
}

static int write_count(mvstm_tx *tx, void *count)
{
    const size_t next = (*(size_t *)count)++;
    return cell_write(tx, &vars[next % VARS], next + 1);
}

static void require_counted_to(mvstm_tx *tx, size_t count, size_t stride)
{
    for (size_t back = 1; back <= VARS; back += stride)
        REQUIRE(cell_read(tx, &vars[(count + VARS - back) % VARS]) ==
                (back <= count ? count + 1 - back : 0));
}

static void idle_handles_leave_the_list_and_come_back_under_old_snapshots(void)
{
    enum {
        IDLERS = INSTRUMENTED ? 200 : 2000,
        TURNS = 2
    };
    static mvstm_tx *idlers[IDLERS];
    mvstm_tx *old = open_transaction(MVSTM_READ_ONLY);
    size_t count = 0;

    for (size_t i = 0; i < IDLERS; i++)
        idlers[i] = new_handle();
    for (size_t turn = 0; turn < TURNS; turn++) {
        for (size_t i = 0; i < IDLERS; i++)
            REQUIRE(mvstm_atomic_on(idlers[i], MVSTM_SNAPSHOT, write_count, &count) == MVSTM_OK);
        AWAIT(listed_handles() == 1);
        require_counted_to(old, 0, 1);

        const size_t seen = count;
        for (size_t i = turn; i < IDLERS; i += IDLERS / 20)
            REQUIRE(mvstm_begin(idlers[i], MVSTM_READ_ONLY) == MVSTM_OK);
        while (count < seen + (size_t)8 * VARS)
            REQUIRE(mvstm_atomic(MVSTM_SNAPSHOT, write_count, &count) == MVSTM_OK);
        for (size_t i = turn; i < IDLERS; i += IDLERS / 20) {
            require_counted_to(idlers[i], seen, 7);
            REQUIRE(mvstm_commit(idlers[i]) == MVSTM_OK);
        }
    }
    REQUIRE(commit_and_free(old) == MVSTM_OK);
    await_nothing_retained();
}

int main(int argc, char **argv)
{
    const struct scenario scenarios[] = {
        SCENARIO(retained_memory_stays_within_a_factor_of_what_snapshots_reach),
        SCENARIO(nested_undo_takes_memory_for_each_var_and_not_each_write),
        SCENARIO(repeated_ensures_take_memory_for_each_var),
        SCENARIO(idle_handles_leave_the_list_and_come_back_under_old_snapshots),
    };

    (void)argc;
    return scenarios_run(scenarios, COUNT_OF(scenarios), argv);
}
