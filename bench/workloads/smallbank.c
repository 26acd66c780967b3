/* smallbank: the six transactions of SmallBank, with a quarter of the picks in a hot spot. */
#include "workload.h"

enum {
    CUSTOMERS = 65536,
    HOT_CUSTOMERS = 100,
    HOT_ONE_IN = 4,
    OPENING_BALANCE = 10000,
    LARGEST_AMOUNT = 100,
    OVERDRAFT_PENALTY = 1,
};

/* The mix, as cumulative percentages. */
enum {
    UP_TO_BALANCE = 15,
    UP_TO_DEPOSIT_CHECKING = 30,
    UP_TO_TRANSACT_SAVINGS = 45,
    UP_TO_WRITE_CHECK = 60,
    UP_TO_AMALGAMATE = 75,
    UP_TO_SEND_PAYMENT = 100,
};

/* The lock of `checking` guards both. */
struct customer {
    tm_cell checking;
    tm_cell savings;
};

static struct customer *customers;

struct request {
    struct customer *customer;
    struct customer *payee;
    int64_t amount;
    int64_t result; /* a balance, or the money that entered the bank */
};

#define LOAD_MONEY(tx, cell) ((int64_t)tm_load(tx, cell))
#define STORE_MONEY(tx, cell, money) tm_store(tx, cell, (tm_word)(money))

static ALWAYS_INLINE int balance_body(tm_tx *tx, void *arg)
{
    struct request *op = arg;

    tm_claim(tx, &op->customer->checking);
    const int64_t savings = LOAD_MONEY(tx, &op->customer->savings);
    op->result = savings < 0 ? INT64_MIN : savings + LOAD_MONEY(tx, &op->customer->checking);
    return 0;
}

static ALWAYS_INLINE int deposit_checking_body(tm_tx *tx, void *arg)
{
    struct request *op = arg;
    tm_cell *checking = &op->customer->checking;

    tm_claim(tx, checking);
    STORE_MONEY(tx, checking, LOAD_MONEY(tx, checking) + op->amount);
    op->result = op->amount;
    return 0;
}

/* Deposits an even amount and withdraws an odd one, unless that would overdraw. */
static ALWAYS_INLINE int transact_savings_body(tm_tx *tx, void *arg)
{
    struct request *op = arg;
    const int64_t change = op->amount % 2 == 0 ? op->amount : -op->amount;

    tm_claim(tx, &op->customer->checking);
    const int64_t savings = LOAD_MONEY(tx, &op->customer->savings) + change;
    if (savings >= 0)
        STORE_MONEY(tx, &op->customer->savings, savings);
    op->result = savings >= 0 ? change : 0;
    return 0;
}

/* It reads savings without writing them: the write skew that SmallBank was made to show. */
static ALWAYS_INLINE int write_check_body(tm_tx *tx, void *arg)
{
    struct request *op = arg;

    tm_claim(tx, &op->customer->checking);
    const int64_t checking = LOAD_MONEY(tx, &op->customer->checking);
    const bool overdrawn = checking + LOAD_MONEY(tx, &op->customer->savings) < op->amount;
    const int64_t debit = op->amount + (overdrawn ? OVERDRAFT_PENALTY : 0);
    STORE_MONEY(tx, &op->customer->checking, checking - debit);
    op->result = -debit;
    return 0;
}

static ALWAYS_INLINE int amalgamate_body(tm_tx *tx, void *arg)
{
    const struct request op = *(struct request *)arg;

    tm_claim_both(tx, &op.customer->checking, &op.payee->checking);
    const int64_t funds = LOAD_MONEY(tx, &op.customer->checking) +
                          LOAD_MONEY(tx, &op.customer->savings) +
                          LOAD_MONEY(tx, &op.payee->checking);
    STORE_MONEY(tx, &op.customer->checking, 0);
    STORE_MONEY(tx, &op.customer->savings, 0);
    STORE_MONEY(tx, &op.payee->checking, funds);
    return 0;
}

static ALWAYS_INLINE int send_payment_body(tm_tx *tx, void *arg)
{
    const struct request op = *(struct request *)arg;

    tm_claim_both(tx, &op.customer->checking, &op.payee->checking);
    const int64_t funds = LOAD_MONEY(tx, &op.customer->checking);
    if (funds >= op.amount) {
        const int64_t payee_funds = LOAD_MONEY(tx, &op.payee->checking);

        STORE_MONEY(tx, &op.customer->checking, funds - op.amount);
        STORE_MONEY(tx, &op.payee->checking, payee_funds + op.amount);
    }
    return 0;
}

static TM_RUNNER int64_t run_balance(tm_thread *thread, struct request op)
{
    TM_RUN(thread, TM_READ_ONLY, balance_body, &op);
    return op.result;
}

static TM_RUNNER int64_t run_update(tm_thread *thread, uint64_t kind, struct request op)
{
    if (kind < UP_TO_DEPOSIT_CHECKING)
        TM_RUN(thread, TM_READ_WRITE, deposit_checking_body, &op);
    else if (kind < UP_TO_TRANSACT_SAVINGS)
        TM_RUN(thread, TM_READ_WRITE, transact_savings_body, &op);
    else if (kind < UP_TO_WRITE_CHECK)
        TM_RUN(thread, TM_READ_WRITE, write_check_body, &op);
    else if (kind < UP_TO_AMALGAMATE)
        TM_RUN(thread, TM_READ_WRITE, amalgamate_body, &op);
    else
        TM_RUN(thread, TM_READ_WRITE, send_payment_body, &op);
    return op.result;
}

static ALWAYS_INLINE uint64_t draw_customer(uint64_t *bits)
{
    return draw(bits, draw(bits, HOT_ONE_IN) == 0 ? HOT_CUSTOMERS : CUSTOMERS);
}

static ALWAYS_INLINE void transact(struct client *client)
{
    uint64_t bits = random_next(&client->random);
    const uint64_t kind = draw(&bits, UP_TO_SEND_PAYMENT);
    const uint64_t customer = draw_customer(&bits);
    const uint64_t payee = draw_customer(&bits);
    const struct request op = {
        .customer = &customers[customer],
        .payee = &customers[payee == customer ? payee ^ 1 : payee],
        .amount = 1 + (int64_t)draw(&bits, LARGEST_AMOUNT),
    };

    if (kind < UP_TO_BALANCE)
        expect(client, run_balance(&client->thread, op) != INT64_MIN, "savings were overdrawn");
    else
        client->tally += (uint64_t)run_update(&client->thread, kind, op);
}

static void work(struct worker *worker)
{
    drive(worker, transact);
}

static void set_up(UNUSED const struct shape *shape)
{
    customers = allocate(CUSTOMERS, sizeof *customers);
    for (size_t i = 0; i < CUSTOMERS; i++) {
        tm_init(&customers[i].checking, OPENING_BALANCE);
        tm_init(&customers[i].savings, OPENING_BALANCE);
    }
}

static const char *verify(const struct worker *workers, unsigned count)
{
    tm_word gain = 0;

    for (size_t i = 0; i < CUSTOMERS; i++) {
        gain += tm_peek(&customers[i].checking) - OPENING_BALANCE;
        gain += tm_peek(&customers[i].savings) - OPENING_BALANCE;
    }
    return gain == total_tally(workers, count) ? NULL : "the total does not match the ledger";
}

static void tear_down(void)
{
    tm_quiesce();
    free(customers);
}

static const struct workload workloads[] = {
    {"smallbank", "SmallBank's six transactions over 65,536 customers", &tm_backend, CREW_ALIKE,
     set_up, work, verify, tear_down, NULL},
};

REGISTER_WORKLOADS(workloads)
