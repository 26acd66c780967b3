/* transfer, hot, private, insideN and audit: money moves between accounts, and none is made or
 * lost. */
#include "workload.h"

enum {
    ACCOUNTS = 65536,
    HOT_ACCOUNTS = 16,
    OWN_ACCOUNTS = 1024,
};

static const tm_word OPENING_BALANCE = 1000;

static const struct parameter WORK_INSIDE = {"the nanoseconds of work", .usual = 500,
                                             .most = LONGEST_COMPUTING_NS, .is_duration = true};

static tm_cell *accounts;
static size_t account_count;
static uint64_t steps_inside;

struct transfer {
    tm_cell *from;
    tm_cell *to;
};

struct slow_transfer {
    struct transfer between;
    uint64_t steps;
};

struct audit {
    tm_cell *accounts;
    tm_word total;
};

static ALWAYS_INLINE int move_one(tm_tx *tx, struct transfer op, uint64_t steps)
{
    tm_claim_both(tx, op.from, op.to);
    const tm_word from_balance = tm_load(tx, op.from);
    const tm_word to_balance = tm_load(tx, op.to);
    if (steps > 0)
        tm_compute(from_balance ^ to_balance, steps);
    tm_store(tx, op.from, from_balance - 1);
    tm_store(tx, op.to, to_balance + 1);
    return 0;
}

static ALWAYS_INLINE int transfer_body(tm_tx *tx, void *arg)
{
    return move_one(tx, *(struct transfer *)arg, 0);
}

static ALWAYS_INLINE int slow_transfer_body(tm_tx *tx, void *arg)
{
    const struct slow_transfer *op = arg;

    return move_one(tx, op->between, op->steps);
}

static TM_RUNNER void run_transfer(tm_thread *thread, struct transfer op)
{
    TM_RUN(thread, TM_READ_WRITE, transfer_body, &op);
}

static TM_RUNNER void run_slow_transfer(tm_thread *thread, struct slow_transfer op)
{
    TM_RUN(thread, TM_READ_WRITE, slow_transfer_body, &op);
}

/* The tally follows the sum of balance times account number, which a lost transfer would upset. */
static ALWAYS_INLINE struct transfer choose(struct client *client, tm_cell *among, uint64_t count)
{
    uint64_t bits = random_next(&client->random);
    const uint64_t from = draw(&bits, count);
    const uint64_t to = draw_other(&bits, count, from);

    client->tally += to - from;
    return (struct transfer){&among[from], &among[to]};
}

static ALWAYS_INLINE void transfer_among_all(struct client *client)
{
    run_transfer(&client->thread, choose(client, accounts, ACCOUNTS));
}

static ALWAYS_INLINE void transfer_among_few(struct client *client)
{
    run_transfer(&client->thread, choose(client, accounts, HOT_ACCOUNTS));
}

static ALWAYS_INLINE void transfer_among_own(struct client *client)
{
    tm_cell *own = &accounts[(size_t)client->worker->index * OWN_ACCOUNTS];

    run_transfer(&client->thread, choose(client, own, OWN_ACCOUNTS));
}

static ALWAYS_INLINE void transfer_slowly(struct client *client)
{
    const struct slow_transfer op = {choose(client, accounts, ACCOUNTS), steps_inside};

    run_slow_transfer(&client->thread, op);
}

static ALWAYS_INLINE int audit_body(tm_tx *tx, void *arg)
{
    struct audit *op = arg;
    tm_cell *const first = op->accounts;
    tm_word total = 0;

    for (size_t i = 0; i < ACCOUNTS; i++) {
        tm_claim(tx, &first[i]);
        total += tm_load(tx, &first[i]);
    }
    op->total = total;
    return 0;
}

static TM_RUNNER tm_word run_audit(tm_thread *thread, struct audit op)
{
    TM_RUN(thread, TM_READ_ONLY, audit_body, &op);
    return op.total;
}

static ALWAYS_INLINE void audit(struct client *client)
{
    const tm_word total = run_audit(&client->thread, (struct audit){.accounts = accounts});

    expect(client, total == ACCOUNTS * OPENING_BALANCE, "a scan saw the wrong total");
}

static void work_transfer(struct worker *worker)
{
    drive(worker, transfer_among_all);
}

static void work_hot(struct worker *worker)
{
    drive(worker, transfer_among_few);
}

static void work_private(struct worker *worker)
{
    drive(worker, transfer_among_own);
}

static void work_inside(struct worker *worker)
{
    drive(worker, transfer_slowly);
}

static void work_audit(struct worker *worker)
{
    if (worker->role == ROLE_SCANNER)
        drive(worker, audit);
    else
        work_transfer(worker);
}

static void open_accounts(size_t count)
{
    account_count = count;
    accounts = allocate(count, sizeof *accounts);
    for (size_t i = 0; i < count; i++)
        tm_init(&accounts[i], OPENING_BALANCE);
}

static void set_up(const struct shape *shape)
{
    steps_inside = shape->parameter;
    open_accounts(ACCOUNTS);
}

static void set_up_private(const struct shape *shape)
{
    open_accounts((size_t)shape->threads * OWN_ACCOUNTS);
}

static const char *verify(const struct worker *workers, unsigned count)
{
    tm_word gain = 0;
    tm_word weighted_gain = 0;

    for (size_t i = 0; i < account_count; i++) {
        const tm_word change = tm_peek(&accounts[i]) - OPENING_BALANCE;

        gain += change;
        weighted_gain += change * i;
    }
    if (gain != 0)
        return "the total has changed";
    if (weighted_gain != total_tally(workers, count))
        return "the balances do not match the transfers made";
    return NULL;
}

static void tear_down(void)
{
    tm_quiesce();
    free(accounts);
}

static const struct workload workloads[] = {
    {"transfer", "move 1 between two random accounts of 65,536", &tm_backend, CREW_ALIKE, set_up,
     work_transfer, verify, tear_down, NULL},
    {"hot", "the same among 16 accounts", &tm_backend, CREW_ALIKE, set_up, work_hot, verify,
     tear_down, NULL},
    {"private", "the same among 1,024 accounts of the thread's own", &tm_backend, CREW_ALIKE,
     set_up_private, work_private, verify, tear_down, NULL},
    {"inside", "as insideN, a transfer that computes for N ns before it writes; 500 if left out",
     &tm_backend, CREW_ALIKE, set_up, work_inside, verify, tear_down, &WORK_INSIDE},
    {"audit", "one thread sums all accounts while the others transfer", &tm_backend, CREW_SCANNER,
     set_up, work_audit, verify, tear_down, NULL},
};

REGISTER_WORKLOADS(workloads)
