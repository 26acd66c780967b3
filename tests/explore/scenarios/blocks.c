/* When memory that holds vars may go: blocks from mvstm_alloc(), and the user's own. */
#include "blocks/reclaim.h"
#include "blocks/retire.h"
#include "explore/machine/memory.h"
#include "explore/models/sizes.h"
#include "explore/scenarios/steps.h"
#include "transaction/tx.h"

/* A commit that frees a large node sweeps at once. A small one is left for the janitor. */
#define SMALL_NODE sizeof(struct node)
#define LARGE_NODE SWEEP_BYTES

#define REUSED 100

#define CHURN_COMMITS 12
/* A snapshot and a helper's pin hold a few nodes and batches. All the nodes are over 1.5 KiB. */
#define MOST_RETAINED_BYTES 1024

struct node {
    mvstm_var value; /* never 0 */
    mvstm_var next;
};

static mvstm_var head;

static struct node *read_node(mvstm_tx *tx, const mvstm_var *link)
{
    return (struct node *)read_at(tx, link);
}

static struct node *link_node(mvstm_tx *tx, mvstm_var *link, size_t size)
{
    struct node *node = mvstm_alloc(tx, size);

    REQUIRE(node);
    init_at(&node->value, 1);
    write_at(tx, link, (mvstm_word)node);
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
        REQUIRE(read_at(tx, &node->value) != 0);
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

static int increment_value(mvstm_tx *tx, void *unused)
{
    struct node *node = read_node(tx, &head);

    (void)unused;
    return node ? write_at(tx, &node->value, read_at(tx, &node->value) + 1) : MVSTM_OK;
}

static void write_to_node(void)
{
    atomically(MVSTM_SNAPSHOT, increment_value, NULL);
}

/* The late helper. Its snapshot is older than the node, so it is not that which keeps the node. */

static void begin_before_the_node(void)
{
    scheduler_call_as(FIRST_WORKER + 1, begin_writing_z);
    advance_clock(1);
    replace_node();
}

static void write_to_node_then_replace_it(void)
{
    write_to_node();
    replace_node();
}

/* A node that is dead, and that only the first thread's open transaction keeps. */

static unsigned retiring_slot;

static void begin_writing_to_node(void)
{
    increment_value(begin(MVSTM_SNAPSHOT), NULL);
}

static void free_node_under_its_writer(void)
{
    replace_small_node();
    scheduler_call_as(FIRST_WORKER, begin_writing_to_node);
    replace_small_node();
    retiring_slot = mvstm_tx_id(mvstm_self());
    scheduler_call_as(FIRST_WORKER + 1, begin_writing_z);
}

/* Just this part of a janitor's round, which keeps the search small. */
static void sweep(void)
{
    block_sweep(retiring_slot);
}

/* A dead node waits on the shelf of the first thread, which moves on and pins the next. */

static void begin_walk(void)
{
    retiring_slot = mvstm_tx_id(mvstm_self());
    begin(MVSTM_READ_ONLY);
}

static void shelve_node(void)
{
    replace_node();
    scheduler_call_as(FIRST_WORKER, begin_walk);
    replace_small_node();
}

static void replace_small_node_and_sweep(void)
{
    replace_small_node();
    block_sweep(mvstm_tx_id(mvstm_self()));
}

static void end_walk_and_walk_again(void)
{
    mvstm_tx *tx = mvstm_self();

    REQUIRE(read_at(tx, &read_node(tx, &head)->value) != 0);
    commit(tx);
    walk();
}

/* The sweep clears the node's stamps outside any transaction. */
static void stamp_node(void)
{
    replace_node();
    write_to_node();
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

    write_at(tx, &head, read_at(tx, &first->next));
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
static bool is_released;
static _Atomic bool is_handed_on;

static void link_own_node(void)
{
    set(&head, (mvstm_word)&own_node);
}

static void quiesce(void)
{
    is_quiescing = true;
    mvstm_quiesce();
    is_quiescing = false;
}

static void release_own_node(void)
{
    set(&head, 0);
    quiesce();
    memory_set_freed(&own_node, sizeof own_node, true);
}

static void write_to_own_node_then_release_it(void)
{
    write_to_node();
    release_own_node();
}

static void release_in_hook(void *node)
{
    REQUIRE(!is_released);
    is_released = true;
    memory_set_freed(node, sizeof own_node, true);
}

static int unlink_and_retire(mvstm_tx *tx, void *node)
{
    write_at(tx, &head, 0);
    return mvstm_retire(tx, release_in_hook, node);
}

static void retire_own_node(void)
{
    atomically(MVSTM_SNAPSHOT, unlink_and_retire, &own_node);
}

static void commit_then_retire_own_node(void)
{
    advance_clock(1);
    retire_own_node();
}

static void write_to_own_node_then_retire_it(void)
{
    write_to_node();
    retire_own_node();
    reclaim_everything();
    retire_run_due();
}

static void require_released(void)
{
    for (unsigned round = 0; round < 2 && !is_released; round++)
        posix_await_janitor();
    REQUIRE(is_released);
}

/* Ordinary code unlinks it, so the retirement is all that its transaction does. */
static struct node *_Atomic published_node = &own_node;

static void retire_without_writing(void)
{
    mvstm_tx *tx = begin(MVSTM_SNAPSHOT);
    mvstm_retire(tx, release_in_hook, atomic_exchange(&published_node, NULL));
    commit(tx);
}

static void read_published_node(void)
{
    mvstm_tx *tx = begin(MVSTM_READ_ONLY);
    const struct node *node = atomic_load(&published_node);

    REQUIRE(!node || read_at(tx, &node->value) != 0);
    commit(tx);
}

/* The second thread may store to the node after it is unlinked. Its next owner must not be misled
 * by the stamp that this leaves. */

static void begin_writing_to_own_node(void)
{
    link_own_node();
    scheduler_call_as(FIRST_WORKER + 1, begin_writing_to_node);
    set(&head, 0);
}

static void quiesce_and_hand_node_on(void)
{
    quiesce();
    init_at(&own_node.value, REUSED);
    atomic_store(&is_handed_on, true);
}

static void read_reused_node(void)
{
    mvstm_tx *tx = begin(MVSTM_READ_ONLY);

    if (atomic_load(&is_handed_on)) {
        witness("reused");
        REQUIRE(read_at(tx, &own_node.value) == REUSED);
    }
    commit(tx);
}

/* As one does that backs off after conflicts, which the scheduler must not take for a poll. */
static void pause_around_a_transaction(void)
{
    mvstm_tx *tx = begin(MVSTM_SNAPSHOT);

    os_pause_ns(NS_PER_MS);
    os_pause_ns(NS_PER_MS);
    commit(tx);
    os_pause_ns(NS_PER_MS);
}

static bool quiesces(void)
{
    return is_quiescing;
}

const struct scenario block_scenarios[] = {
    {
        .name = "block_outlives_its_readers",
        .locations = ON_BOTH,
        .prepare = replace_node,
        .threads = {replace_node_twice, walk_twice},
        .verify = walk,
        .reaches = "shelve gather_unless_held block_release",
        .quick_bound = 2,
        .long_bound = 3,
    },
    {
        .name = "block_outlives_a_late_helper",
        .locations = ON_BOTH,
        .prepare = begin_before_the_node,
        .threads = {write_to_node_then_replace_it, commit_what_is_open},
        .verify = walk,
        .reaches = "apply_from_log block_release",
        .quick_bound = 2,
        .long_bound = 3,
    },
    {
        .name = "helper_takes_over_the_owners_pin",
        .locations = ON_BOTH,
        .prepare = free_node_under_its_writer,
        .threads = {commit_what_is_open, commit_what_is_open, sweep},
        .verify = walk,
        .reaches = "apply_from_log block_release",
        .quick_bound = 2,
        .long_bound = 3,
    },
    {
        .name = "block_is_freed_by_one_of_two",
        .locations = ON_BOTH,
        .prepare = replace_node,
        .threads = {replace_node, replace_node},
        .verify = walk,
        .reaches = "block_claim block_release",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "reused_block_shows_no_old_history",
        .locations = ON_BOTH,
        .prepare = replace_node,
        .threads = {replace_node_reusing_memory, walk_twice},
        .verify = walk,
        .reaches = "refill lookup_old kept_add",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "janitor_spares_the_blocks_in_use",
        .locations = ON_BOTH,
        .prepare = replace_small_node,
        .threads = {replace_small_node, walk},
        .janitor_rounds = 2,
        .verify = walk,
        .reaches = "block_sweep gather_unless_held block_release",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "read_committed_walks_past_a_dead_block",
        .locations = ON_BOTH,
        .prepare = replace_node,
        .threads = {append_then_pop_both, walk_at_read_committed},
        .reaches = "transaction_refresh block_release",
        .quick_bound = 2,
        .long_bound = 3,
    },
    {
        .name = "stopped_thread_retains_little",
        .locations = ON_BOTH,
        .prepare = replace_node,
        .threads = {write_to_node_and_walk, churn_in_bounded_memory},
        .verify = walk,
        .reaches = "apply_from_log decide kept_add",
        .quick_bound = 1,
        .long_bound = 1,
    },
    {
        .name = "quiesce_awaits_a_reader",
        .locations = ON_BOTH,
        .prepare = link_own_node,
        .threads = {release_own_node, walk},
        .may_wait = quiesces,
        .reaches = "pause_longer",
        .quick_bound = 2,
        .long_bound = 3,
    },
    {
        .name = "quiesce_awaits_a_late_helper",
        .locations = ON_BOTH,
        .prepare = link_own_node,
        .threads = {write_to_own_node_then_release_it, set_x},
        .janitor_rounds = 2,
        .may_wait = quiesces,
        .reaches = "pause_longer apply_from_log",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "quiesce_awaits_a_thread_that_pauses",
        .locations = ON_VARS,
        .threads = {quiesce, pause_around_a_transaction},
        .may_wait = quiesces,
        .reaches = "pause_longer",
        .quick_bound = 2,
        .long_bound = 3,
    },
    {
        .name = "shelf_is_swept_once_its_holder_moves_on",
        .locations = ON_BOTH,
        .prepare = shelve_node,
        .threads = {end_walk_and_walk_again, replace_small_node_and_sweep, sweep},
        .verify = walk,
        .reaches = "shelve gather_unless_held block_release",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "sweep_keeps_the_page_that_it_clears",
        .locations = ON_PLAIN_WORDS,
        .prepare = stamp_node,
        .threads = {replace_node},
        .janitor_rounds = 3,
        .verify = walk,
        .reaches = "shadow_clear is_all_below",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "retire_awaits_a_reader",
        .locations = ON_BOTH,
        .prepare = link_own_node,
        .threads = {commit_then_retire_own_node, walk},
        .janitor_rounds = 1,
        .verify = require_released,
        .reaches = "retire_dated shelve release_in_hook",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "retire_awaits_a_late_helper",
        .locations = ON_BOTH,
        .prepare = link_own_node,
        .threads = {write_to_own_node_then_retire_it},
        .janitor_rounds = 2,
        .verify = require_released,
        .reaches = "apply_from_log shelve release_in_hook",
        .quick_bound = 2,
        .long_bound = 2,
    },
    {
        .name = "retire_without_a_write_awaits_a_reader",
        .locations = ON_BOTH,
        .threads = {retire_without_writing, read_published_node},
        .janitor_rounds = 2,
        .verify = require_released,
        .reaches = "retire_undated retire_date release_in_hook",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "quiesce_outlasts_the_stamp_of_a_late_store",
        .locations = ON_PLAIN_WORDS,
        .prepare = begin_writing_to_own_node,
        .threads = {read_reused_node, commit_what_is_open, quiesce_and_hand_node_on},
        .may_wait = quiesces,
        .reaches = "reused pause_longer",
        .quick_bound = 2,
        .long_bound = 3,
    },
    {0},
};
