/*
 * Programs that the search makes up, for what no other scenario thought of. Amounts move between
 * vars, plain words and a block, and their sum stays 0.
 */
#include "explore/models/sizes.h"
#include "explore/scenarios/steps.h"
#include "platform/os.h"

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define STEPS 4
#define ACCOUNTS 5

/* The first two accounts are vars in every setting. The last is in the block that `w` links. */
static mvstm_var *account(mvstm_tx *tx, unsigned number)
{
    static mvstm_var accounts[ACCOUNTS - 1];

    return number < COUNT(accounts) ? &accounts[number] : (mvstm_var *)read_at(tx, &w);
}

static mvstm_word balance(mvstm_tx *tx, unsigned number)
{
    return (number < 2 ? mvstm_read : read_at)(tx, account(tx, number));
}

/* The block may be replaced at the same time, which an ensure turns into a conflict. */
static void pay(mvstm_tx *tx, unsigned number, int64_t amount)
{
    if (number == ACCOUNTS - 1)
        ensure_at(tx, &w);
    (number < 2 ? mvstm_write : write_at)(tx, account(tx, number), balance(tx, number) + amount);
}

static int pay_next(mvstm_tx *tx, void *number)
{
    pay(tx, *(const unsigned *)number, -1);
    pay(tx, (*(const unsigned *)number + 1) % ACCOUNTS, 1);
    return MVSTM_OK;
}

static void transfer(void)
{
    atomically(MVSTM_SNAPSHOT, pay_next, &(unsigned){pick(ACCOUNTS)});
}

static int pay_all(mvstm_tx *tx, void *unused)
{
    (void)unused;
    for (unsigned number = 0; number < ACCOUNTS; number++)
        pay(tx, number, number != 0 ? 1 : 1 - ACCOUNTS);
    return MVSTM_OK;
}

static void transfer_widely(void)
{
    atomically(MVSTM_SERIALIZABLE, pay_all, NULL);
}

static void transfer_by_adding(void)
{
    mvstm_tx *tx = begin(MVSTM_READ_COMMITTED);
    mvstm_add(tx, account(tx, 1), 2);
    add_at(tx, account(tx, 2), -1);
    add_at(tx, account(tx, 3), -1);
    commit(tx);
}

static int move_block(mvstm_tx *tx, void *unused)
{
    mvstm_var *old = account(tx, ACCOUNTS - 1);
    mvstm_var *block = mvstm_alloc(tx, SWEEP_BYTES / 2);

    (void)unused;
    REQUIRE(block);
    write_at(tx, block, old ? read_at(tx, old) : 0);
    write_at(tx, &w, (mvstm_word)block);
    return mvstm_free(tx, old);
}

static void replace_block(void)
{
    atomically(MVSTM_SERIALIZABLE, move_block, NULL);
}

static int add_up(mvstm_tx *tx, void *result)
{
    mvstm_word sum = 0;

    for (unsigned number = 0; number < ACCOUNTS; number++)
        sum += balance(tx, number);
    REQUIRE(sum == 0);
    return *(const int *)result;
}

static void audit(void)
{
    atomically(MVSTM_READ_ONLY, add_up, &(int){MVSTM_OK});
}

static void leave_watching(void)
{
    REQUIRE(mvstm_try(mvstm_self(), MVSTM_SNAPSHOT, add_up, &(int){MVSTM_RETRY}) == MVSTM_RETRY);
}

static void sleep_for_a_second(void)
{
    const struct timespec deadline = timespec_of(os_now_ns() + NS_PER_S);

    REQUIRE(mvstm_atomic_until(MVSTM_SNAPSHOT, add_up, &(int){MVSTM_RETRY}, &deadline) ==
            MVSTM_TIMEOUT);
}

static void wake_janitor(void)
{
    posix_allow_janitor(2);
}

static void take_steps(void)
{
    static thread_body *const steps[] = {
        transfer, transfer,       transfer_widely,    transfer_by_adding, replace_block,
        audit,    leave_watching, sleep_for_a_second, wake_janitor,
    };

    for (unsigned i = 0; i < STEPS; i++)
        steps[pick(COUNT(steps))]();
}

const struct scenario medley_scenarios[] = {
    {
        .name = "any_medley_keeps_the_sum",
        .locations = ON_BOTH,
        .prepare = replace_block,
        .threads = {take_steps, take_steps, take_steps},
        .janitor_rounds = 1,
        .verify = audit,
        .reaches = "store_words kept_add post_fire shelve ring_evacuate watch_claim",
        .quick_bound = 0,
        .long_bound = 0,
    },
    {0},
};
