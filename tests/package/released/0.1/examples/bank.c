/*
 * A bank with a live auditor. Tellers move money between accounts while the auditor adds up every
 * balance, over and over. Each audit reads one snapshot, so it is always right, never has to start
 * again, and holds up no teller.
 *
 *     cc bank.c $(pkg-config --cflags --libs mvstm) -pthread
 */
#include <inttypes.h>
#include <mvstm.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum {
    ACCOUNTS = 1000,
    OPENING_BALANCE = 100,
    TOTAL = ACCOUNTS * OPENING_BALANCE,
    TELLERS = 2,
    REPORTS = 4,
    NS_BETWEEN_REPORTS = 150000000,
    INSUFFICIENT_FUNDS = 1 /* a body's own results are positive */
};

static mvstm_var balances[ACCOUNTS];
static atomic_bool closed;
static atomic_long transfers, audits;
static _Atomic int64_t last_total;

struct transfer {
    mvstm_var *from;
    mvstm_var *to;
    int64_t amount;
};

static int transfer(mvstm_tx *tx, void *arg)
{
    const struct transfer *order = arg;
    const int64_t funds = mvstm_read_int(tx, order->from);

    if (funds < order->amount)
        return INSUFFICIENT_FUNDS;
    mvstm_write_int(tx, order->from, funds - order->amount);
    mvstm_write_int(tx, order->to, mvstm_read_int(tx, order->to) + order->amount);
    return MVSTM_OK;
}

static int add_up(mvstm_tx *tx, void *arg)
{
    int64_t total = 0;

    for (int i = 0; i < ACCOUNTS; i++)
        total += mvstm_read_int(tx, &balances[i]);
    *(int64_t *)arg = total;
    return MVSTM_OK;
}

static void require(int holds, const char *problem)
{
    if (!holds) {
        fprintf(stderr, "bank: %s\n", problem);
        exit(EXIT_FAILURE);
    }
}

static void *teller(void *seed)
{
    while (!closed) {
        struct transfer order = {&balances[rand_r(seed) % ACCOUNTS],
                                 &balances[rand_r(seed) % ACCOUNTS], 1 + rand_r(seed) % 50};
        const int result = mvstm_atomic(MVSTM_SNAPSHOT, transfer, &order);
        require(result >= MVSTM_OK, mvstm_strerror(result));
        transfers += result == MVSTM_OK;
    }
    return NULL;
}

static void audit(void)
{
    int64_t total;
    const int result = mvstm_atomic(MVSTM_READ_ONLY, add_up, &total);

    require(result == MVSTM_OK, mvstm_strerror(result));
    require(total == TOTAL, "the books do not balance");
    last_total = total;
    audits++;
}

static void *auditor(void *unused)
{
    while (!closed)
        audit();
    return unused;
}

int main(void)
{
    pthread_t staff[TELLERS + 1];
    unsigned seeds[TELLERS + 1];

    for (int i = 0; i < ACCOUNTS; i++)
        mvstm_var_init(&balances[i], OPENING_BALANCE);
    audit();
    printf("The bank opens: %d accounts hold $%d. %d tellers and an auditor start work.\n",
           ACCOUNTS, TOTAL, TELLERS);
    for (unsigned i = 0; i <= TELLERS; i++) {
        seeds[i] = i;
        require(pthread_create(&staff[i], NULL, i < TELLERS ? teller : auditor, &seeds[i]) == 0,
                "cannot start a thread");
    }
    for (int i = 0; i < REPORTS; i++) {
        nanosleep(&(struct timespec){.tv_nsec = NS_BETWEEN_REPORTS}, NULL);
        printf("%10ld transfers %8ld audits   total $%" PRId64 "\n", transfers, audits, last_total);
    }
    closed = 1;
    for (int i = 0; i <= TELLERS; i++)
        pthread_join(staff[i], NULL);
    audit();
    printf("The bank closes. All %ld audits balanced, and nobody took a lock.\n", audits);
    return EXIT_SUCCESS;
}
