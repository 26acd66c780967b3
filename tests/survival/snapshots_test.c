/* An open snapshot pins only what it can read, however many commits pass it by. */
#include "survival/bank.h"

enum {
    COMMITS = 100000,
    WIDE_COMMITS = 160,
    LEDGER_COMMITS = 4000,
    GROWTH = 10,
    AGES = 5,
    CROWD = 150
};

/* Keeping 8 bytes for each commit would exceed it, even in the smallest form of these tests. */
#define SLACK_BYTES (8 * SPAN_BYTES)
/* Freed blocks that wait for the writer's next sweep. */
#define UNSWEPT_BYTES SPAN_BYTES

static void require_flat_memory(mvstm_body *step, size_t commits, uint64_t snapshots)
{
    const uint64_t peak = bank_run(step, scaled(commits));
    const uint64_t later_peak = bank_run(step, scaled(commits) * (GROWTH - 1));

    REQUIRE_AT_MOST(later_peak, peak + SLACK_BYTES);
    REQUIRE_AT_MOST(stats_now().retained_bytes, snapshots * SNAPSHOT_BYTES + UNSWEPT_BYTES);
}

static void hold_one_snapshot(unsigned flags, mvstm_body *step, size_t commits)
{
    bank_open();
    const struct view view = view_open(flags);

    require_flat_memory(step, commits, 1);
    REQUIRE(stats_now().retained_bytes >= ACCOUNTS * sizeof(mvstm_word));
    REQUIRE(bank_audit() != view.digest);
    view_close(view);
    await_nothing_retained();
}

static void memory_is_flat_with_no_snapshot(void)
{
    bank_open();
    require_flat_memory(bank_step, COMMITS, 0);
}

static void memory_is_flat_under_a_read_only_snapshot(void)
{
    hold_one_snapshot(MVSTM_READ_ONLY, bank_step, COMMITS);
}

static void memory_is_flat_under_a_serializable_snapshot(void)
{
    hold_one_snapshot(MVSTM_SERIALIZABLE, bank_step, COMMITS);
}

static void memory_is_flat_when_commits_overflow_the_log(void)
{
    hold_one_snapshot(MVSTM_READ_ONLY, bank_wide_step, WIDE_COMMITS);
}

static void memory_is_flat_under_snapshots_of_several_ages(void)
{
    static const size_t closing_order[AGES] = {2, 0, 4, 1, 3};
    struct view views[AGES];

    bank_open();
    for (size_t age = 0; age < AGES; age++) {
        views[age] = view_open(MVSTM_READ_ONLY);
        /* Some share most of their versions and blocks, and some none. */
        bank_run(bank_step, (size_t)1 << 3 * age);
    }
    require_flat_memory(bank_step, COMMITS, AGES);
    for (size_t i = 0; i < AGES; i++) {
        view_close(views[closing_order[i]]);
        bank_run(bank_step, ACCOUNTS);
    }
    await_nothing_retained();
}

/* As those of threads that wait for a core. They are more than share one batch. */
static void snapshots_of_like_age_share_their_old_values(void)
{
    struct view views[CROWD];

    bank_open();
    for (size_t age = 0; age < CROWD; age++) {
        views[age] = view_open(MVSTM_READ_ONLY);
        bank_run(bank_step, 2);
    }
    bank_run(bank_step, (size_t)GROWTH * ACCOUNTS);
    REQUIRE_AT_MOST(stats_now().retained_bytes,
                    (uint64_t)CROWD * ACCOUNTS * sizeof(mvstm_word) / 2);
    for (size_t i = 0; i < CROWD; i++) {
        view_close(views[i * 7 % CROWD]);
        bank_run(bank_step, 20);
    }
    await_nothing_retained();
}

static void memory_is_flat_under_snapshots_that_always_overlap(void)
{
    bank_open();
    struct view older = view_open(MVSTM_READ_ONLY);
    for (size_t round = scaled(COMMITS) * GROWTH / ACCOUNTS / 2; round > 0; round--) {
        const struct view newer = view_open(MVSTM_READ_ONLY);
        bank_run(bank_step, ACCOUNTS);
        view_close(older);
        older = newer;
        REQUIRE_AT_MOST(stats_now().retained_bytes, 3 * SNAPSHOT_BYTES);
    }
    view_close(older);
}

/* Returns the most memory that it saw. */
static uint64_t reread_beside_writer(mvstm_tx *reader, mvstm_word expected, size_t rounds)
{
    enum {
        READS_PER_ROUND = 1000,
        COMMITS_PER_ROUND = 50
    };
    uint64_t peak = 0;

    for (size_t round = 0; round < rounds; round++) {
        const uint64_t bytes = bank_run(bank_hot_step, COMMITS_PER_ROUND);
        for (size_t i = 0; i < READS_PER_ROUND; i++)
            REQUIRE(cell_read(reader, &accounts[0]) == expected);
        peak = bytes > peak ? bytes : peak;
    }
    return peak;
}

static void reread_hot_var(unsigned flags)
{
    /* Enough for the read log to reach its full size, and then to fill several times over. */
    enum {
        FIRST_ROUNDS = 150,
        LATER_ROUNDS = 3000
    };

    bank_open();
    bank_run(bank_hot_step, ACCOUNTS);
    const struct view view = view_open(flags);
    const mvstm_word value = cell_read(view.tx, &accounts[0]);
    const uint64_t peak = reread_beside_writer(view.tx, value, FIRST_ROUNDS);
    const uint64_t later_peak = reread_beside_writer(view.tx, value, scaled(LATER_ROUNDS));

    REQUIRE_AT_MOST(later_peak, peak + SLACK_BYTES);
    view_close(view);
}

static void memory_is_flat_under_a_read_only_rereader(void)
{
    reread_hot_var(MVSTM_READ_ONLY);
}

static void memory_is_flat_under_a_rereader_that_may_write(void)
{
    reread_hot_var(MVSTM_SNAPSHOT);
}

static int bump_accounts(mvstm_tx *tx, void *rng)
{
    cell_add(tx, &accounts[0], 1);
    return cell_add(tx, &accounts[1 + rng_below(rng, ACCOUNTS - 1)], -1);
}

static void idle_read_committed_transaction_keeps_one_value_for_each_var(void)
{
    mvstm_tx *reader = mvstm_tx_new();

    REQUIRE(mvstm_begin(reader, MVSTM_READ_COMMITTED) == MVSTM_OK);
    require_flat_memory(bump_accounts, COMMITS, 1);
    REQUIRE(cell_read(reader, &accounts[0]) == scaled(COMMITS) * GROWTH);
    mvstm_tx_free(reader);
    await_nothing_retained();
}

static void follow_the_commits(unsigned flags, size_t commits)
{
    mvstm_tx *reader = mvstm_tx_new();
    const uint64_t peak = bank_run(bump_accounts, ACCOUNTS);

    REQUIRE(mvstm_begin(reader, MVSTM_READ_COMMITTED | flags) == MVSTM_OK);
    for (size_t round = 2; round < commits * GROWTH / ACCOUNTS; round++) {
        REQUIRE_AT_MOST(bank_run(bump_accounts, ACCOUNTS), peak + SLACK_BYTES);
        REQUIRE(cell_read(reader, &accounts[0]) == round * ACCOUNTS);
    }
    mvstm_tx_free(reader);
}

static void read_committed_reader_keeps_no_values_behind_it(void)
{
    follow_the_commits(MVSTM_READ_ONLY, scaled(COMMITS));
}

/* A soak does not lengthen it: the log of its reads grows, up to a mebibyte. */
static void read_committed_reader_that_may_write_keeps_no_values_either(void)
{
    follow_the_commits(0, soaking() ? COMMITS : scaled(COMMITS));
}

/* It may hold a pointer from any of its reads, and follow that to blocks of any age. */
static void read_committed_reader_keeps_freed_blocks_until_it_ends(void)
{
    enum {
        ROUNDS = 20
    };

    bank_open();
    const struct view view = view_open(MVSTM_READ_COMMITTED | MVSTM_READ_ONLY);
    for (size_t round = 0; round < ROUNDS; round++) {
        bank_run(bank_step, ACCOUNTS);
        bank_digest(view.tx);
    }
    REQUIRE(stats_now().retained_bytes >= (uint64_t)ROUNDS * VAULTS * VAULT_BYTES / 2);
    REQUIRE(mvstm_commit(view.tx) == MVSTM_OK);
    await_nothing_retained();
}

static void sleep_in_retry(size_t index, void *var)
{
    (void)index;
    REQUIRE(mvstm_atomic(MVSTM_SNAPSHOT, flag_await, var) == MVSTM_OK);
}

static void sleeping_body_pins_nothing(void)
{
    static test_cell alarm_bell;

    bank_open();
    struct team *sleeper = team_start(1, sleep_in_retry, &alarm_bell);
    AWAIT(stats_now().aborts != 0 && stats_now().open_transactions == 0);
    require_flat_memory(bank_step, COMMITS, 0);
    await_nothing_retained();
    REQUIRE(mvstm_atomic(MVSTM_SNAPSHOT, flag_raise, &alarm_bell) == MVSTM_OK);
    team_join(sleeper);
}

static void read_only_snapshot_pins_no_key_that_came_and_went_after_it(void)
{
    bank_open();
    ledger_open(LEDGER_KEYS);
    const struct view view = view_open(MVSTM_READ_ONLY);

    bank_run(ledger_step, 2 * LEDGER_KEYS);
    require_flat_memory(ledger_step, LEDGER_COMMITS, 1);
    view_close(view);
    await_nothing_retained();
}

/* A write to any of those keys would have to conflict. */
static void snapshot_that_may_write_pins_removed_hash_keys_until_it_ends(void)
{
    bank_open();
    ledger_open(LEDGER_KEYS);
    const uint64_t peak = bank_run(ledger_step, 2 * LEDGER_KEYS);
    const struct view view = view_open(MVSTM_SNAPSHOT);

    while (bank_run(ledger_step, LEDGER_KEYS) < peak + 2 * SLACK_BYTES)
        REQUIRE_AT_MOST(stats_now().clock, COMMITS);
    view_close(view);
    await_memory_at_most(peak + SLACK_BYTES);
}

int main(int argc, char **argv)
{
    const struct scenario scenarios[] = {
        SCENARIO(memory_is_flat_with_no_snapshot),
        SCENARIO(memory_is_flat_under_a_read_only_snapshot),
        SCENARIO(memory_is_flat_under_a_serializable_snapshot),
        SCENARIO(memory_is_flat_when_commits_overflow_the_log),
        SCENARIO(memory_is_flat_under_snapshots_of_several_ages),
        SCENARIO(snapshots_of_like_age_share_their_old_values),
        SCENARIO(memory_is_flat_under_snapshots_that_always_overlap),
        SCENARIO(memory_is_flat_under_a_read_only_rereader),
        SCENARIO(memory_is_flat_under_a_rereader_that_may_write),
        SCENARIO(idle_read_committed_transaction_keeps_one_value_for_each_var),
        SCENARIO(read_committed_reader_keeps_no_values_behind_it),
        SCENARIO(read_committed_reader_that_may_write_keeps_no_values_either),
        SCENARIO(read_committed_reader_keeps_freed_blocks_until_it_ends),
        SCENARIO(sleeping_body_pins_nothing),
        SCENARIO(read_only_snapshot_pins_no_key_that_came_and_went_after_it),
        SCENARIO(snapshot_that_may_write_pins_removed_hash_keys_until_it_ends),
    };

    (void)argc;
    return scenarios_run(scenarios, COUNT_OF(scenarios), argv);
}
