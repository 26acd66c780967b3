/* When memory that holds vars may go: blocks from mvstm_alloc(), and the user's own. */
#include "blocks/reclaim.h"
#include "explore/machine/memory.h"
#include "explore/models/sizes.h"
#include "explore/scenarios/steps.h"

/* A commit that frees a large node sweeps at once. A small one is left for the janitor. */
#define SMALL_NODE sizeof(struct node)
#define LARGE_NODE SWEEP_BYTES

#define CHURN_COMMITS 24
/* A snapshot and a helper's pin hold a few nodes and batches. All the nodes are over 3 KiB. */
#define MOST_RETAINED_BYTES 1024

struct node {
    mvstm_var value; /* never 0 */
    mvstm_var next;
};

static mvstm_var head;

static struct node *read_node(mvstm_tx *tx, const mvstm_var *link)
{
    return (struct node *)mvstm_read(tx, link);
}

static struct node *link_node(mvstm_tx *tx, mvstm_var *link, size_t size)
{
    struct node *node = mvstm_alloc(tx, size);

    REQUIRE(node);
    mvstm_var_init(&node->value, 1);
    mvstm_write(tx, link, (mvstm_word)node);
    return node;
}

static int replace(mvstm_tx *tx, void *size)
{
    mvstm_free(tx, read_node(tx, &head));
    link_node(tx, &head, *(const size_t *)size);
    return MVSTM_OK;
}

static void replace_node(void)
{
    atomically(MVSTM_SNAPSHOT, replace, &(size_t){LARGE_NODE});
}

static void replace_small_node(void)
{
    atomically(MVSTM_SNAPSHOT, replace, &(size_t){SMALL_NODE});
}

static void replace_node_twice(void)
{
    replace_node();
    replace_node();
}

static void walk_at(unsigned level)
{
    mvstm_tx *tx = begin(level | MVSTM_READ_ONLY);
    for (const struct node *node = read_node(tx, &head); node; node = read_node(tx, &node->next))
        REQUIRE(mvstm_read(tx, &node->value) != 0);
    commit(tx);
}

static void walk(void)
{
    walk_at(MVSTM_SNAPSHOT);
}

static void walk_twice(void)
{
    walk();
    walk();
}

static void put_reader_on_standby(void)
{
    replace_node();
    scheduler_call_as(FIRST_WORKER + 1, walk_twice);
}

static int increment_value(mvstm_tx *tx, void *unused)
{
    struct node *node = read_node(tx, &head);

    (void)unused;
    return node ? mvstm_write(tx, &node->value, mvstm_read(tx, &node->value) + 1) : MVSTM_OK;
}

static void write_to_node(void)
{
    atomically(MVSTM_SNAPSHOT, increment_value, NULL);
}

/* The late helper. Its snapshot is older than the node, so it is not that which keeps the node. */

static void begin_writing_x(void)
{
    mvstm_write(begin(MVSTM_SNAPSHOT), &x, 1);
}

static void commit_what_is_open(void)
{
    commit(mvstm_self());
}

static void begin_before_the_node(void)
{
    scheduler_call_as(FIRST_WORKER + 1, begin_writing_x);
    advance_clock(1);
    replace_node();
}

static void write_to_node_then_replace_it(void)
{
    write_to_node();
    replace_node();
}

/* A node that is dead, and that only the first thread's open transaction keeps. */

static mvstm_tx *retiring_handle;

static void begin_writing_to_node(void)
{
    increment_value(begin(MVSTM_SNAPSHOT), NULL);
}

static void free_node_under_its_writer(void)
{
    replace_small_node();
    scheduler_call_as(FIRST_WORKER, begin_writing_to_node);
    replace_small_node();
    retiring_handle = mvstm_self();
    scheduler_call_as(FIRST_WORKER + 1, begin_writing_x);
}

/* Just this part of a janitor's round, which keeps the search small. */
static void sweep(void)
{
    block_sweep(retiring_handle);
}

/* Memory that is freed goes straight back into use. */
static void replace_node_reusing_memory(void)
{
    for (unsigned i = 0; i < 3; i++) {
        write_to_node_then_replace_it();
        pool_cache_flush(&mvstm_self()->cache);
    }
}

/* At read committed a walk may go on from a node that is dead to one that is younger than it. */

static void walk_at_read_committed(void)
{
    walk_at(MVSTM_READ_COMMITTED);
}

static void pop_node(void)
{
    mvstm_tx *tx = begin(MVSTM_SNAPSHOT);
    struct node *first = read_node(tx, &head);

    mvstm_write(tx, &head, mvstm_read(tx, &first->next));
    mvstm_free(tx, first);
    commit(tx);
}

static void append_then_pop_both(void)
{
    advance_clock(1);

    mvstm_tx *tx = begin(MVSTM_SNAPSHOT);
    link_node(tx, &read_node(tx, &head)->next, LARGE_NODE);
    commit(tx);
    pop_node();
    pop_node();
}

static void churn_in_bounded_memory(void)
{
    mvstm_stats stats;

    for (unsigned i = 0; i < CHURN_COMMITS; i++)
        replace_node();
    mvstm_get_stats(&stats);
    REQUIRE(stats.retained_bytes <= MOST_RETAINED_BYTES);
}

static void write_to_node_and_walk(void)
{
    write_to_node();
    walk();
}

/* The user's own memory. */

static struct node own_node = {MVSTM_VAR_INIT(1), MVSTM_VAR_INIT(0)};
static bool is_quiescing;

static void link_own_node(void)
{
    set(&head, (mvstm_word)&own_node);
}

static void link_own_node_with_reader_on_standby(void)
{
    link_own_node();
    scheduler_call_as(FIRST_WORKER + 1, walk_twice);
}

static void release_own_node(void)
{
    set(&head, 0);
    is_quiescing = true;
    mvstm_quiesce();
    is_quiescing = false;
    memory_set_freed(&own_node, sizeof own_node, true);
}

static void write_to_own_node_then_release_it(void)
{
    write_to_node();
    release_own_node();
}

static bool quiesces(void)
{
    return is_quiescing;
}

const struct scenario block_scenarios[] = {
    {
        .name = "block_outlives_its_readers",
        .prepare = replace_node,
        .threads = {replace_node_twice, walk_twice},
        .verify = walk,
        .reaches = "give_to_holder gather_unheld block_release",
        .quick_bound = 2,
        .long_bound = 3,
    },
    {
        .name = "block_outlives_a_reader_on_standby",
        .prepare = put_reader_on_standby,
        .threads = {replace_node, walk},
        .verify = walk,
        .reaches = "revoke hidden-store block_release",
        .quick_bound = 3,
        .long_bound = 4,
    },
    {
        .name = "block_outlives_a_late_helper",
        .prepare = begin_before_the_node,
        .threads = {write_to_node_then_replace_it, commit_what_is_open},
        .verify = walk,
        .reaches = "apply_from_log block_release",
        .quick_bound = 2,
        .long_bound = 3,
    },
    {
        .name = "helper_takes_over_the_owners_pin",
        .prepare = free_node_under_its_writer,
        .threads = {commit_what_is_open, commit_what_is_open, sweep},
        .verify = walk,
        .reaches = "apply_from_log block_release",
        .quick_bound = 2,
        .long_bound = 3,
    },
    {
        .name = "block_is_freed_by_one_of_two",
        .prepare = replace_node,
        .threads = {replace_node, replace_node},
        .verify = walk,
        .reaches = "block_unclaim block_release",
        .quick_bound = 2,
        .long_bound = 3,
    },
    {
        .name = "reused_block_shows_no_old_history",
        .prepare = replace_node,
        .threads = {replace_node_reusing_memory, walk_twice},
        .verify = walk,
        .reaches = "refill read_old kept_add",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "janitor_spares_the_blocks_in_use",
        .prepare = replace_small_node,
        .threads = {replace_small_node, walk},
        .janitor_rounds = 2,
        .verify = walk,
        .reaches = "block_sweep gather_unheld block_release",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "read_committed_walks_past_a_dead_block",
        .prepare = replace_node,
        .threads = {append_then_pop_both, walk_at_read_committed},
        .reaches = "transaction_refresh block_release",
        .quick_bound = 2,
        .long_bound = 3,
    },
    {
        .name = "stopped_thread_retains_little",
        .prepare = replace_node,
        .threads = {write_to_node_and_walk, churn_in_bounded_memory},
        .verify = walk,
        .reaches = "apply_from_log decide kept_add",
        .quick_bound = 1,
        .long_bound = 1,
    },
    {
        .name = "quiesce_awaits_a_reader_on_standby",
        .prepare = link_own_node_with_reader_on_standby,
        .threads = {release_own_node, walk},
        .may_wait = quiesces,
        .reaches = "pause_longer hidden-store",
        .quick_bound = 3,
        .long_bound = 4,
    },
    {
        .name = "quiesce_awaits_a_late_helper",
        .prepare = link_own_node,
        .threads = {write_to_own_node_then_release_it, set_x},
        .janitor_rounds = 2,
        .may_wait = quiesces,
        .reaches = "pause_longer apply_from_log",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {0},
};
