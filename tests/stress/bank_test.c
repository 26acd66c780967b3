/* Invariants over plain vars, under more threads than cores and at every level side by side. */
#include <stdatomic.h>

#include "support/engine.h"

#define WRITERS 6
#define AUDITORS 3
#define MOST_ACCOUNTS 2048
#define OPENING_BALANCE 20
#define LARGEST_SWEEP 1500

struct bank {
    size_t size;
    size_t transfers; /* by each writer */
    atomic_size_t writers_left;
    atomic_size_t audits;
    test_cell *accounts;
};

struct order {
    struct bank *bank;
    unsigned level;
    size_t from;
    size_t count; /* of accounts after `from` that each get 1 */
    size_t distance;
    bool by_add;
};

/* Read committed alone would lose updates. */
static int64_t read_for_update(mvstm_tx *tx, unsigned level, const test_cell *var)
{
    if (reads_newest(level))
        cell_ensure(tx, var);
    return cell_read_int(tx, var);
}

static int transfer(mvstm_tx *tx, void *arg)
{
    const struct order *order = arg;
    test_cell *accounts = order->bank->accounts;
    const int64_t funds = read_for_update(tx, order->level, &accounts[order->from]);

    if (funds < (int64_t)order->count)
        return REFUSED;
    cell_write_int(tx, &accounts[order->from], funds - (int64_t)order->count);
    for (size_t i = 0; i < order->count; i++) {
        test_cell *to = &accounts[(order->from + order->distance + i) % order->bank->size];
        if (order->by_add)
            cell_add(tx, to, 1);
        else
            cell_write_int(tx, to, read_for_update(tx, order->level, to) + 1);
    }
    return MVSTM_OK;
}

/* Moves each balance of a range to the next account: a commit that can outgrow a log. */
static int rotate(mvstm_tx *tx, void *arg)
{
    const struct order *order = arg;
    test_cell *accounts = order->bank->accounts;
    int64_t carried = read_for_update(tx, order->level, &accounts[order->from]);

    for (size_t i = 1; i <= order->count; i++) {
        test_cell *account = &accounts[(order->from + i) % order->bank->size];
        const int64_t balance = read_for_update(tx, order->level, account);
        cell_write_int(tx, account, carried);
        carried = balance;
    }
    return cell_write_int(tx, &accounts[order->from], carried);
}

static void make_transfers(struct bank *bank, size_t index)
{
    struct rng rng = rng_new(index);

    for (size_t i = 0; i < bank->transfers; i++) {
        const bool is_sweep = bank->size > LARGEST_SWEEP && rng_one_in(&rng, 2000);
        struct order order = {.bank = bank};

        order.level = every_level[rng_below(&rng, LEVEL_COUNT)];
        order.from = rng_below(&rng, bank->size);
        order.count = 1 + rng_below(&rng, is_sweep ? LARGEST_SWEEP : 3);
        order.distance = rng_below(&rng, bank->size);
        order.by_add = rng_one_in(&rng, 3);
        const int result = mvstm_atomic(order.level, is_sweep ? rotate : transfer, &order);
        REQUIRE(result == MVSTM_OK || result == REFUSED);
    }
    atomic_fetch_sub(&bank->writers_left, 1);
}

/* Now and then it dozes half way, so that the writers' logs move on without it. */
static void audit(const struct bank *bank, unsigned flags, bool dozes)
{
    mvstm_tx *tx = mvstm_self();
    int64_t balances[MOST_ACCOUNTS] = {0};
    int64_t total = 0;

    REQUIRE(mvstm_begin(tx, flags) == MVSTM_OK);
    if (reads_newest(flags))
        cell_read_bytes(tx, bank->accounts, balances, bank->size * sizeof balances[0]);
    for (size_t i = 0; i < bank->size; i++) {
        if (dozes && i == bank->size / 2)
            sleep_us(500);
        const int64_t balance =
            reads_newest(flags) ? balances[i] : cell_read_int(tx, &bank->accounts[i]);
        REQUIRE(balance >= 0);
        total += balance;
    }
    REQUIRE(mvstm_commit(tx) == MVSTM_OK);
    REQUIRE(total == (int64_t)bank->size * OPENING_BALANCE);
}

static void work_at_bank(size_t index, void *arg)
{
    struct bank *bank = arg;
    struct rng rng = rng_new(index);

    if (index < WRITERS) {
        make_transfers(bank, index);
        return;
    }
    do {
        const unsigned level = every_level[rng_below(&rng, LEVEL_COUNT)];
        const unsigned flags = level | (rng_one_in(&rng, 2) ? MVSTM_READ_ONLY : 0);
        audit(bank, flags, rng_one_in(&rng, 4));
        atomic_fetch_add(&bank->audits, 1);
    } while (atomic_load(&bank->writers_left) != 0);
}

static void run_bank(size_t size)
{
    struct bank bank = {size, scaled(60000), WRITERS, 0, new_vars(size)};

    for (size_t i = 0; i < size; i++)
        cell_init(&bank.accounts[i], OPENING_BALANCE);
    team_run(WRITERS + AUDITORS, work_at_bank, &bank);
    audit(&bank, MVSTM_READ_ONLY, false);
    assert_true(atomic_load(&bank.audits) >= AUDITORS);
    delete_vars(bank.accounts);
}

static void small_bank_keeps_its_total_and_no_balance_goes_below_zero(void **state)
{
    (void)state;
    run_bank(8);
}

static void large_bank_keeps_its_total_beside_large_commits(void **state)
{
    (void)state;
    run_bank(MOST_ACCOUNTS);
}

static test_cell on_call[2] = {CELL_INIT(1), CELL_INIT(1)};

struct shift {
    size_t doctor;
    bool ensures;
};

static int change_shift(mvstm_tx *tx, void *arg)
{
    const struct shift *shift = arg;
    const mvstm_word own = cell_read(tx, &on_call[shift->doctor]);
    const mvstm_word other = cell_read(tx, &on_call[!shift->doctor]);

    REQUIRE(own || other);
    if (shift->ensures)
        cell_ensure(tx, &on_call[!shift->doctor]);
    return cell_write(tx, &on_call[shift->doctor], !(own && other));
}

static void work_shifts(size_t index, void *unused)
{
    struct shift shift = {index % 2, index / 2 % 2};

    (void)unused;
    for (size_t i = scaled(60000); i > 0; i--)
        REQUIRE(mvstm_atomic(shift.ensures ? MVSTM_SNAPSHOT : MVSTM_SERIALIZABLE, change_shift,
                             &shift) == MVSTM_OK);
}

static void serializable_and_ensure_keep_one_doctor_on_call(void **state)
{
    (void)state;
    team_run(4, work_shifts, NULL);
    assert_true(peek(&on_call[0]) || peek(&on_call[1]));
}

static test_cell counter;
static _Atomic uint64_t returned_commits;

static void count_up(size_t index, void *unused)
{
    mvstm_tx *tx = mvstm_self();

    (void)unused;
    for (size_t i = scaled(40000); i > 0; i--) {
        REQUIRE(mvstm_begin(tx, every_level[index % LEVEL_COUNT]) == MVSTM_OK);
        cell_add(tx, &counter, 1);
        REQUIRE(mvstm_commit(tx) == MVSTM_OK);

        const uint64_t returned = atomic_fetch_add(&returned_commits, 1) + 1;
        REQUIRE(mvstm_begin(tx, every_level[i % LEVEL_COUNT] | MVSTM_READ_ONLY) == MVSTM_OK);
        REQUIRE(cell_read(tx, &counter) >= returned);
        REQUIRE(mvstm_commit(tx) == MVSTM_OK);
    }
}

static void adds_never_conflict_and_a_snapshot_holds_every_returned_commit(void **state)
{
    (void)state;
    team_run(WRITERS, count_up, NULL);
    assert_int_equal(peek(&counter), WRITERS * scaled(40000));
}

/* Each thread's var shares a cache line with others. A lost race for the clock is no conflict. */
static void write_own_var(size_t index, void *arg)
{
    test_cell *own = (test_cell *)arg + index;
    mvstm_tx *tx = mvstm_self();

    for (size_t i = 0; i < scaled(60000); i++) {
        REQUIRE(mvstm_begin(tx, index % 2 ? MVSTM_SERIALIZABLE : MVSTM_SNAPSHOT) == MVSTM_OK);
        REQUIRE(cell_read(tx, own) == i);
        cell_write(tx, own, i + 1);
        REQUIRE(mvstm_commit(tx) == MVSTM_OK);
    }
}

static void disjoint_writers_never_conflict(void **state)
{
    test_cell *vars = new_vars(WRITERS);
    const uint64_t clock = stats_now().clock;

    (void)state;
    team_run(WRITERS, write_own_var, vars);
    assert_int_equal(stats_now().clock - clock, WRITERS * scaled(60000));
    delete_vars(vars);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(small_bank_keeps_its_total_and_no_balance_goes_below_zero),
        cmocka_unit_test(large_bank_keeps_its_total_beside_large_commits),
        cmocka_unit_test(serializable_and_ensure_keep_one_doctor_on_call),
        cmocka_unit_test(adds_never_conflict_and_a_snapshot_holds_every_returned_commit),
        cmocka_unit_test(disjoint_writers_never_conflict),
    };

    return RUN_TESTS(tests);
}
