/* The tour of vars, blocks and composition. Its bodies ignore failures, as users may. */
#include <poll.h>
#include <stdatomic.h>
#include <string.h>

#include "survival/tour.h"

enum {
    VARS = 600,           /* too many for a handle's log, write set and read log */
    FEW = 20,             /* more than its action log holds */
    RUN = 100,            /* so many runs of so many vars */
    RUNS = 12,            /* fill the log */
    HUGE_BYTES = 5 << 20, /* beyond the size classes */
    SMALL_BYTES = 24,
    TEXT_WORDS = 520,
};

struct model {
    mvstm_word values[VARS];
    mvstm_word seals[FEW]; /* the first word of each block, or 0 for no block */
    uint64_t text[TEXT_WORDS];
    unsigned retirements;
};

static test_cell vars[VARS];
static test_cell blocks[FEW];
static uint64_t text[TEXT_WORDS];
static atomic_uint retirements_run;
static struct model committed;
static struct model pending;
static mvstm_word serial;
static unsigned hooks_due[2]; /* by outcome: undone, committed */
static unsigned hooks_run[2];

static void put(mvstm_tx *tx, size_t first, size_t count)
{
    for (size_t i = first; i < first + count; i++) {
        pending.values[i] = ++serial;
        went_as(cell_write(tx, &vars[i], serial), MVSTM_OK);
    }
}

static void require_state(mvstm_tx *tx, const struct model *model)
{
    for (size_t i = 0; i < VARS; i++)
        REQUIRE(cell_read(tx, &vars[i]) == model->values[i]);
    for (size_t i = 0; i < TEXT_WORDS && CELLS_ARE_PLAIN; i++)
        REQUIRE(mvstm_load(tx, &text[i]) == model->text[i]);
    for (size_t i = 0; i < FEW; i++) {
        const mvstm_word *block = cell_read_ptr(tx, &blocks[i]);
        REQUIRE((block ? *block : 0) == model->seals[i]);
    }
}

static int check_committed(mvstm_tx *tx, void *unused)
{
    (void)unused;
    require_state(tx, &committed);
    return MVSTM_OK;
}

static int write_one(mvstm_tx *tx, void *unused)
{
    (void)unused;
    put(tx, 0, 1);
    return MVSTM_OK;
}

static int write_run(mvstm_tx *tx, void *unused)
{
    static size_t runs;

    (void)unused;
    put(tx, runs++ * RUN % VARS, RUN);
    return MVSTM_OK;
}

static int read_and_write_all(mvstm_tx *tx, void *unused)
{
    check_committed(tx, unused);
    put(tx, 0, VARS);
    return MVSTM_OK;
}

static int replace_blocks(mvstm_tx *tx, void *unused)
{
    (void)unused;
    for (size_t i = 0; i < FEW; i++) {
        mvstm_word *block = mvstm_alloc(tx, i == 0 ? HUGE_BYTES : SMALL_BYTES);
        REQUIRE(block || faults_have_struck());
        if (block)
            *block = pending.seals[i] = ++serial;
        went_as(mvstm_free(tx, cell_read_ptr(tx, &blocks[i])), MVSTM_OK);
        cell_write_ptr(tx, &blocks[i], block);
    }
    return MVSTM_OK;
}

static int add_and_ensure(mvstm_tx *tx, void *unused)
{
    (void)unused;
    for (size_t i = 0; i < RUN; i++) {
        went_as(cell_add(tx, &vars[i], 1), MVSTM_OK);
        pending.values[i]++;
        went_as(cell_ensure(tx, &vars[RUN + i]), MVSTM_OK);
    }
    return MVSTM_OK;
}

static int write_struct(mvstm_tx *tx, void *unused)
{
    (void)unused;
    for (size_t i = 0; i < RUN; i++)
        pending.values[i] = ++serial;
    went_as(cell_write_bytes(tx, vars, pending.values, RUN * sizeof serial), MVSTM_OK);
    return MVSTM_OK;
}

static void count_hook(void *count)
{
    ++*(unsigned *)count;
}

static void count_numbered_hook(void *count, uint64_t number)
{
    (void)number;
    count_hook(count);
}

static int add_hooks(mvstm_tx *tx, void *unused)
{
    for (size_t i = 0; i < FEW; i++) {
        hooks_due[true] +=
            went_as(mvstm_on_commit_numbered(tx, count_numbered_hook, &hooks_run[true]), MVSTM_OK);
        hooks_due[true] += went_as(mvstm_on_commit(tx, count_hook, &hooks_run[true]), MVSTM_OK);
        hooks_due[false] += went_as(mvstm_on_abort(tx, count_hook, &hooks_run[false]), MVSTM_OK);
    }
    return write_one(tx, unused);
}

static void count_retirement(void *unused)
{
    (void)unused;
    atomic_fetch_add(&retirements_run, 1);
}

static int retire(mvstm_tx *tx, void *unused)
{
    for (size_t i = 0; i < FEW; i++)
        went_as(mvstm_retire(tx, count_retirement, unused), MVSTM_OK);
    pending.retirements += FEW;
    return MVSTM_OK;
}

static int write_and_retire(mvstm_tx *tx, void *unused)
{
    write_one(tx, unused);
    return retire(tx, unused);
}

/* Across pages, and with an add to a word that it has stored in part. */
static int store_text(mvstm_tx *tx, void *unused)
{
    (void)unused;
    memset((char *)pending.text + 1, (int)++serial, sizeof text - 2);
    went_as(mvstm_store_bytes(tx, (char *)text + 1, (char *)pending.text + 1, sizeof text - 2),
            MVSTM_OK);
    went_as(mvstm_add_at(tx, &text[0], 1), MVSTM_OK);
    pending.text[0]++;
    went_as(mvstm_ensure_bytes(tx, text, sizeof text), MVSTM_OK);
    return MVSTM_OK;
}

static int overwrite(mvstm_tx *tx, void *result)
{
    put(tx, FEW / 2, RUN);
    went_as(mvstm_free(tx, mvstm_alloc(tx, SMALL_BYTES)), MVSTM_OK);
    return *(int *)result;
}

/* A nested body that runs out of memory is undone alone, and the outer one may still commit. */
static void nest(unsigned level, int result)
{
    const struct model before = pending;

    if (!went_as(mvstm_atomic(level, overwrite, &result), result) || result != MVSTM_OK)
        pending = before;
}

static int nest_bodies(mvstm_tx *tx, void *unused)
{
    (void)unused;
    put(tx, 0, FEW);
    nest(MVSTM_SNAPSHOT, REFUSED);
    nest(MVSTM_SERIALIZABLE, MVSTM_OK);
    return MVSTM_OK;
}

static int read_all_and_retry(mvstm_tx *tx, void *unused)
{
    check_committed(tx, unused);
    return MVSTM_RETRY;
}

static int choose(mvstm_tx *tx, void *unused)
{
    return mvstm_or_else(tx, read_all_and_retry, write_run, unused);
}

static void attempt(unsigned flags, mvstm_body *body, int expected)
{
    static const struct timespec long_ago = {0, 1};

    pending = committed;
    memset(hooks_due, 0, sizeof hooks_due);
    memset(hooks_run, 0, sizeof hooks_run);

    const int result = mvstm_atomic_until(flags, body, NULL, &long_ago);
    const bool commits = went_as(result, expected) && result == MVSTM_OK;
    if (commits)
        committed = pending;
    REQUIRE(hooks_run[commits] == hooks_due[commits] && hooks_run[!commits] == 0);
    if (result != expected)
        REQUIRE(mvstm_atomic(MVSTM_READ_ONLY, check_committed, NULL) == MVSTM_OK);
}

static int await_change(mvstm_tx *tx, void *seen)
{
    return cell_read(tx, &vars[0]) != *(mvstm_word *)seen ? MVSTM_OK : read_all_and_retry(tx, NULL);
}

static void try_and_poll(mvstm_tx *tx)
{
    mvstm_word seen = committed.values[0];
    const bool is_watching =
        went_as(mvstm_try(tx, MVSTM_SNAPSHOT, await_change, &seen), MVSTM_RETRY);
    struct pollfd ready = {.fd = mvstm_tx_fd(tx), .events = POLLIN};

    REQUIRE(ready.fd >= 0 || !went_as(ready.fd, MVSTM_OK));
    attempt(MVSTM_SNAPSHOT, write_one, MVSTM_OK);
    if (is_watching && ready.fd >= 0)
        REQUIRE(poll(&ready, 1, 0) == (committed.values[0] != seen));
}

static void run(mvstm_tx *reader)
{
    attempt(MVSTM_SNAPSHOT, write_one, MVSTM_OK);
    attempt(MVSTM_SNAPSHOT, replace_blocks, MVSTM_OK);

    const struct model snapshot = committed;
    REQUIRE(mvstm_begin(reader, MVSTM_SERIALIZABLE) == MVSTM_OK);
    for (size_t i = 0; i < RUNS; i++)
        attempt(i % 2 ? MVSTM_READ_COMMITTED : MVSTM_SNAPSHOT, write_run, MVSTM_OK);
    attempt(MVSTM_SERIALIZABLE, read_and_write_all, MVSTM_OK);
    attempt(MVSTM_SNAPSHOT, replace_blocks, MVSTM_OK);
    attempt(MVSTM_SNAPSHOT, add_and_ensure, MVSTM_OK);
    attempt(MVSTM_SNAPSHOT, write_struct, MVSTM_OK);
    attempt(MVSTM_SNAPSHOT, add_hooks, MVSTM_OK);
    attempt(MVSTM_SNAPSHOT, retire, MVSTM_OK);
    attempt(MVSTM_SNAPSHOT, write_and_retire, MVSTM_OK);
    if (CELLS_ARE_PLAIN)
        attempt(MVSTM_SNAPSHOT, store_text, MVSTM_OK);
    attempt(MVSTM_SNAPSHOT, nest_bodies, MVSTM_OK);
    attempt(MVSTM_SNAPSHOT, choose, MVSTM_OK);
    attempt(MVSTM_SNAPSHOT, read_all_and_retry, MVSTM_TIMEOUT);
    require_state(reader, &snapshot);
    REQUIRE(mvstm_commit(reader) == MVSTM_OK);
    try_and_poll(reader);
}

static int free_blocks(mvstm_tx *tx, void *unused)
{
    check_committed(tx, unused);
    for (size_t i = 0; i < FEW; i++) {
        mvstm_free(tx, cell_read_ptr(tx, &blocks[i]));
        cell_write_ptr(tx, &blocks[i], NULL);
        pending.seals[i] = 0;
    }
    return MVSTM_OK;
}

static void clear(void)
{
    attempt(MVSTM_SNAPSHOT, free_blocks, MVSTM_OK);
    mvstm_quiesce();
    AWAIT(stats_now().retired_hooks == 0);
    REQUIRE(atomic_load(&retirements_run) == committed.retirements);
}

const struct tour engine_tour = {run, clear};
