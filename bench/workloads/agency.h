/*
 * A travel agency in the manner of STAMP's vacation. Cars, flights, rooms and customers are each in
 * a table, and a customer has a list of bookings that are allocated and freed.
 *
 * Whatever changes an item's stock writes `vacant`, so snapshot isolation keeps the invariant.
 *
 * A workload defines `row_head`, which has a `key`, before it includes this, and the tables after.
 */
#ifndef BENCH_AGENCY_H
#define BENCH_AGENCY_H

#include "workload.h"

enum {
    KINDS = 3, /* the first tables */
    CUSTOMER_TABLE = KINDS,
    TABLES,
    ROW_BITS = 14,
    ROWS = (1 << ROW_BITS) - 1, /* a perfect tree, with keys from 1 */
    QUERIED_ROWS = ROWS * 6 / 10,
    QUERIES_PER_KIND = 2,
    FIRST_STOCK = 20,
    PRICES = 500,
};

/* The mix, as cumulative percentages. */
enum {
    UP_TO_BOOK = 90,
    UP_TO_CHECK_OUT = 95,
    UP_TO_RESTOCK = 100,
};

struct item {
    row_head head;
    tm_cell stock;
    tm_cell vacant;
    tm_cell price;
};

struct booking {
    tm_cell next;
    tm_cell item;
};

struct customer {
    row_head head;
    tm_cell bookings;
};

static struct item *items;
static struct customer *customers;

/* Takes ROWS records of `size` bytes, whose keys are set. */
static void table_open(size_t table, void *records, size_t size);
static void table_close(size_t table);
/* The record with that key, or NULL. */
static ALWAYS_INLINE void *table_find(tm_tx *tx, size_t table, tm_word key);

struct request {
    uint64_t seed;
    tm_word change; /* result: of the number of bookings */
};

static ALWAYS_INLINE void *find_random(tm_tx *tx, size_t table, uint64_t *random)
{
    uint64_t bits = random_next(random);
    void *row = table_find(tx, table, 1 + draw(&bits, QUERIED_ROWS));

    if (!row)
        tm_die(EXIT_WRONG_RESULT, "wrong result from vacation: a look-up did not find its row");
    return row;
}

static ALWAYS_INLINE struct item *dearest_vacant(tm_tx *tx, size_t kind, uint64_t *random)
{
    struct item *dearest = NULL;
    tm_word highest_price = 0;

    for (int query = 0; query < QUERIES_PER_KIND; query++) {
        struct item *item = find_random(tx, kind, random);
        const tm_word price = tm_load(tx, &item->price);

        if (price >= highest_price && tm_load(tx, &item->vacant) > 0) {
            dearest = item;
            highest_price = price;
        }
    }
    return dearest;
}

static ALWAYS_INLINE int book_body(tm_tx *tx, void *arg)
{
    struct request *op = arg;
    uint64_t random = op->seed;
    struct customer *customer = find_random(tx, CUSTOMER_TABLE, &random);
    struct booking *list = tm_load_ptr(tx, &customer->bookings);
    tm_word booked = 0;

    for (size_t kind = 0; kind < KINDS; kind++) {
        struct item *item = dearest_vacant(tx, kind, &random);

        if (item) {
            struct booking *booking = tm_alloc(tx, sizeof *booking);

            tm_init(&booking->next, (uintptr_t)list);
            tm_init(&booking->item, (uintptr_t)item);
            tm_store(tx, &item->vacant, tm_load(tx, &item->vacant) - 1);
            list = booking;
            booked++;
        }
    }
    if (booked > 0)
        tm_store_ptr(tx, &customer->bookings, list);
    op->change = booked;
    return 0;
}

/* Returns how many bookings there were. */
static ALWAYS_INLINE tm_word cancel_bookings(tm_tx *tx, struct customer *customer)
{
    struct booking *booking = tm_load_ptr(tx, &customer->bookings);
    tm_word cancelled = 0;

    if (booking)
        tm_store_ptr(tx, &customer->bookings, NULL);
    for (; booking; cancelled++) {
        struct booking *next = tm_load_ptr(tx, &booking->next);
        struct item *item = tm_load_ptr(tx, &booking->item);

        tm_store(tx, &item->vacant, tm_load(tx, &item->vacant) + 1);
        tm_free(tx, booking, sizeof *booking);
        booking = next;
    }
    return cancelled;
}

static ALWAYS_INLINE int check_out_body(tm_tx *tx, void *arg)
{
    struct request *op = arg;
    uint64_t random = op->seed;

    op->change = 0 - cancel_bookings(tx, find_random(tx, CUSTOMER_TABLE, &random));
    return 0;
}

/* Reprices an item of each kind, and adds a unit to its stock or takes a vacant one away. */
static ALWAYS_INLINE int restock_body(tm_tx *tx, void *arg)
{
    uint64_t random = ((struct request *)arg)->seed;

    for (size_t kind = 0; kind < KINDS; kind++) {
        struct item *item = find_random(tx, kind, &random);
        uint64_t bits = random_next(&random);
        const tm_word vacant = tm_load(tx, &item->vacant);
        const tm_word step = draw(&bits, 2) == 0 && vacant > 0 ? UINT64_MAX : 1;

        tm_store(tx, &item->stock, tm_load(tx, &item->stock) + step);
        tm_store(tx, &item->vacant, vacant + step);
        tm_store(tx, &item->price, draw(&bits, PRICES));
    }
    return 0;
}

static TM_RUNNER tm_word run_request(tm_thread *thread, uint64_t kind, struct request op)
{
    if (kind < UP_TO_BOOK)
        TM_RUN(thread, TM_READ_WRITE, book_body, &op);
    else if (kind < UP_TO_CHECK_OUT)
        TM_RUN(thread, TM_READ_WRITE, check_out_body, &op);
    else
        TM_RUN(thread, TM_READ_WRITE, restock_body, &op);
    return op.change;
}

static ALWAYS_INLINE void serve(struct client *client)
{
    uint64_t bits = random_next(&client->random);
    const uint64_t kind = draw(&bits, UP_TO_RESTOCK);

    client->tally += run_request(&client->thread, kind, (struct request){.seed = bits});
}

static void work(struct worker *worker)
{
    drive(worker, serve);
}

/* The key at this place of a perfect tree, counting level by level from the root. */
static tm_word key_in_level_order(size_t row)
{
    const int level = 63 - __builtin_clzll(row + 1);
    const tm_word place_in_level = row + 1 - (UINT64_C(1) << level);

    return (2 * place_in_level + 1) << (ROW_BITS - 1 - level);
}

static void set_up(UNUSED const struct shape *shape)
{
    items = allocate((size_t)KINDS * ROWS, sizeof *items);
    customers = allocate(ROWS, sizeof *customers);
    for (size_t i = 0; i < (size_t)KINDS * ROWS; i++) {
        items[i].head.key = key_in_level_order(i % ROWS);
        tm_init(&items[i].stock, FIRST_STOCK);
        tm_init(&items[i].vacant, FIRST_STOCK);
        tm_init(&items[i].price, scramble(i) % PRICES);
    }
    for (size_t row = 0; row < ROWS; row++)
        customers[row].head.key = key_in_level_order(row);
    for (size_t kind = 0; kind < KINDS; kind++)
        table_open(kind, &items[kind * ROWS], sizeof *items);
    table_open(CUSTOMER_TABLE, customers, sizeof *customers);
}

static const char *verify(const struct worker *workers, unsigned count)
{
    tm_word *booked = allocate((size_t)KINDS * ROWS, sizeof *booked);
    tm_word bookings = 0;
    bool balanced = true;

    for (size_t row = 0; row < ROWS; row++) {
        const struct booking *booking = tm_peek_ptr(&customers[row].bookings);

        for (; booking; booking = tm_peek_ptr(&booking->next), bookings++)
            booked[(const struct item *)tm_peek_ptr(&booking->item) - items]++;
    }
    for (size_t i = 0; i < (size_t)KINDS * ROWS; i++) {
        const tm_word stock = tm_peek(&items[i].stock);

        balanced &= booked[i] <= stock && stock - booked[i] == tm_peek(&items[i].vacant);
    }
    free(booked);
    if (!balanced)
        return "an item's bookings and vacancies do not add up to its stock";
    return bookings == total_tally(workers, count) ? NULL : "a booking was lost or made twice";
}

static ALWAYS_INLINE int close_account_body(tm_tx *tx, void *customer)
{
    cancel_bookings(tx, customer);
    return 0;
}

static TM_RUNNER void close_account(tm_thread *thread, struct customer *customer)
{
    TM_RUN(thread, TM_READ_WRITE, close_account_body, customer);
}

static void tear_down(void)
{
    tm_thread thread = tm_attach();

    for (size_t row = 0; row < ROWS; row++)
        close_account(&thread, &customers[row]);
    tm_detach(&thread);
    tm_quiesce();
    for (size_t table = 0; table < TABLES; table++)
        table_close(table);
    free(items);
    free(customers);
}

#endif
