/* Memory comes back after a burst, whether its thread goes on, goes idle or exits. */
#include <stdlib.h>
#include <sys/mman.h>

#include "survival/bank.h"

enum {
    LINK_BYTES = 1024,
    BURST_LINKS = 8192,
    BURST_VARS = 16384,
    CROWD = 64,
    CROWD_COMMITS = 8000
};

#define BURST_BYTES ((uint64_t)BURST_LINKS * LINK_BYTES)
#define LOCKED_BYTES (8 * BURST_BYTES)

static test_cell list;
static test_cell many_vars[BURST_VARS];

static int push_link(mvstm_tx *tx, void *unused)
{
    void **link = mvstm_alloc(tx, LINK_BYTES);

    (void)unused;
    REQUIRE(link != NULL);
    *link = cell_read_ptr(tx, &list);
    return cell_write_ptr(tx, &list, link);
}

static int pop_link(mvstm_tx *tx, void *unused)
{
    void **link = cell_read_ptr(tx, &list);

    (void)unused;
    cell_write_ptr(tx, &list, *link);
    return mvstm_free(tx, link);
}

static int bump_many_vars(mvstm_tx *tx, void *unused)
{
    (void)unused;
    for (size_t i = 0; i < BURST_VARS; i++)
        cell_write(tx, &many_vars[i], cell_read(tx, &many_vars[i]) + 1);
    return MVSTM_OK;
}

/* Swells each kind of memory: blocks, freed blocks, a write set, old values, and a reader's table.
 * The reader's handle is left idle. */
static void burst(mvstm_tx *reader)
{
    bank_run(push_link, BURST_LINKS);
    REQUIRE(mvstm_begin(reader, MVSTM_READ_ONLY) == MVSTM_OK);
    bank_run(bump_many_vars, 1);
    bank_run(pop_link, BURST_LINKS);
    for (size_t i = 0; i < BURST_VARS; i++)
        REQUIRE(cell_read(reader, &many_vars[i]) == 0);
    REQUIRE(stats_now().retained_bytes >= BURST_BYTES);
    REQUIRE(mvstm_commit(reader) == MVSTM_OK);
}

static void memory_returns_while_the_thread_is_idle(void)
{
    burst(mvstm_tx_new());
    await_memory_at_most(2 * HANDLE_BYTES);
    await_nothing_retained();
}

static void memory_returns_while_the_thread_goes_on(void)
{
    bank_open();
    burst(mvstm_tx_new());
    AWAIT(bank_run(bank_step, ACCOUNTS) <= 3 * HANDLE_BYTES);
}

static void burst_and_exit(size_t index, void *unused)
{
    mvstm_tx *reader = mvstm_tx_new();

    (void)index;
    (void)unused;
    burst(reader);
    mvstm_tx_free(reader);
}

/* No thread is left that could do it by a call. One span holds the handles themselves. */
static void memory_returns_after_the_thread_exits(void)
{
    team_run(1, burst_and_exit, NULL);
    await_memory_at_most(SPAN_BYTES);
    REQUIRE(stats_now().handles == 0);
}

static void returned_memory_reaches_the_kernel(void)
{
    skip_if(INSTRUMENTED, "the tool's own memory would be measured");
    /* An emulator takes memory for the code that it meets. */
    bank_run(push_link, BURST_LINKS / 64);
    bank_run(pop_link, BURST_LINKS / 64);
    await_nothing_retained();
    const uint64_t before = resident_bytes();

    bank_run(push_link, BURST_LINKS);
    REQUIRE(resident_bytes() >= before + BURST_BYTES);
    bank_run(pop_link, BURST_LINKS);
    AWAIT(resident_bytes() <= before + BURST_BYTES / 4);
}

static bool may_lock(size_t bytes)
{
    void *memory = mmap(NULL, bytes, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

    return memory != MAP_FAILED && munmap(memory, bytes) == 0;
}

static void returned_memory_reaches_the_kernel_under_mlockall(void)
{
    skip_if(INSTRUMENTED || is_emulated(), "the tool's own memory would be locked");
    skip_if(mlockall(MCL_CURRENT | MCL_FUTURE | MCL_ONFAULT) != 0 || !may_lock(LOCKED_BYTES),
            "this process may not lock so much");
    returned_memory_reaches_the_kernel();
}

/* Without MCL_ONFAULT, the kernel fills each new mapping. */
static void address_space_in_reserve_has_no_pages_under_mlockall(void)
{
    skip_if(INSTRUMENTED || is_emulated(), "the tool's own memory would be locked");
    mvstm_tx *tx = mvstm_self();
    skip_if(mlockall(MCL_FUTURE) != 0 || !may_lock(LOCKED_BYTES),
            "this process may not lock so much");
    const uint64_t before = resident_bytes();

    REQUIRE(mvstm_begin(tx, MVSTM_SNAPSHOT) == MVSTM_OK && mvstm_alloc(tx, BURST_BYTES));
    for (size_t size = 16; size <= LINK_BYTES; size *= 2)
        REQUIRE(mvstm_alloc(tx, size));
    mvstm_abort(tx);
    AWAIT(resident_bytes() <= before + BURST_BYTES / 4);
}

static void work_in_crowd(size_t index, void *unused)
{
    /* Each thread can be preempted inside a transaction, and so hold a snapshot. */
    const uint64_t most = CROWD * (SNAPSHOT_BYTES + HANDLE_BYTES / 2);

    (void)index;
    (void)unused;
    REQUIRE_AT_MOST(bank_run(bank_step, scaled(CROWD_COMMITS)), most);
    bank_audit();
}

static void memory_is_bounded_with_64_threads(void)
{
    bank_open();
    const struct view view = view_open(MVSTM_READ_ONLY);

    team_run(CROWD, work_in_crowd, NULL);
    view_close(view);
    await_nothing_retained();
    /* At worst, each vault's block is alone in its span. */
    await_memory_at_most(2 * HANDLE_BYTES + VAULTS * SPAN_BYTES);
}

static void fill_and_empty_containers(size_t index, void *unused)
{
    enum {
        KEYS = 16000
    };

    (void)index;
    (void)unused;
    ledger_open(KEYS);
    REQUIRE(stats_now().memory_bytes > 5 * HANDLE_BYTES);
    bank_run(ledger_shrink, KEYS);
}

/* The thread exits, so that only the containers are measured: growing them uses some twenty sizes,
 * and a live handle would keep a span of each. */
static void memory_returns_as_containers_empty(void)
{
    team_run(1, fill_and_empty_containers, NULL);
    await_memory_at_most(2 * HANDLE_BYTES);
}

static void fill_and_free_containers(size_t index, void *unused)
{
    (void)index;
    (void)unused;
    ledger_open(LEDGER_KEYS);
    bank_run(ledger_step, LEDGER_KEYS);
    ledger_close();
}

static void freed_containers_leave_nothing(void)
{
    team_run(1, fill_and_free_containers, NULL);
    await_memory_at_most(SPAN_BYTES);
}

int main(int argc, char **argv)
{
    const struct scenario scenarios[] = {
        SCENARIO(memory_returns_while_the_thread_is_idle),
        SCENARIO(memory_returns_while_the_thread_goes_on),
        SCENARIO(memory_returns_after_the_thread_exits),
        SCENARIO(returned_memory_reaches_the_kernel),
        SCENARIO(returned_memory_reaches_the_kernel_under_mlockall),
        SCENARIO(address_space_in_reserve_has_no_pages_under_mlockall),
        SCENARIO(memory_is_bounded_with_64_threads),
        SCENARIO(memory_returns_as_containers_empty),
        SCENARIO(freed_containers_leave_nothing),
    };

    (void)argc;
    return scenarios_run(scenarios, COUNT_OF(scenarios), argv);
}
