/* The queue: order, capacity, conflicts, blocking and misuse. */
#include <errno.h>
#include <stdatomic.h>

#include "containers/scenario.h"
#include "support/engine.h"

/* Enough to cross from one segment to the next more than once. */
#define MANY 200

static size_t length_of(mvstm_tx *tx, mvstm_queue *queue)
{
    size_t length;
    REQUIRE(mvstm_queue_length(tx, queue, &length) == MVSTM_OK);
    return length;
}

static mvstm_word popped(mvstm_tx *tx, mvstm_queue *queue)
{
    mvstm_word word;
    REQUIRE(mvstm_queue_pop(tx, queue, &word) == MVSTM_OK);
    return word;
}

static void capacity_zero_is_refused(void **state)
{
    (void)state;
    errno = 0;
    assert_null(mvstm_queue_new(0));
    assert_int_equal(errno, EINVAL);
}

static void capacity_one_holds_one_word(void **state)
{
    mvstm_queue *queue = mvstm_queue_new(1);
    mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);
    mvstm_word word = 7;

    (void)state;
    for (mvstm_word i = 0; i < MANY; i++) {
        assert_int_equal(mvstm_queue_pop(tx, queue, &word), MVSTM_RETRY);
        assert_int_equal(mvstm_queue_peek(tx, queue, NULL), MVSTM_RETRY);
        assert_ok(mvstm_queue_push(tx, queue, i));
        assert_int_equal(mvstm_queue_push(tx, queue, i), MVSTM_RETRY);
        assert_ok(mvstm_queue_peek(tx, queue, &word));
        assert_int_equal(word, i);
        assert_int_equal(length_of(tx, queue), 1);
        assert_ok(mvstm_queue_pop(tx, queue, NULL));
    }
    assert_ok(commit_and_free(tx));
    mvstm_queue_free(queue);
}

static void push_and_pop_do_not_conflict_even_when_nearly_empty_and_full(void **state)
{
    mvstm_queue *queue = mvstm_queue_new(2);
    mvstm_tx *pusher = open_transaction(MVSTM_SNAPSHOT);

    (void)state;
    assert_ok(mvstm_queue_push(pusher, queue, 0));
    assert_ok(commit_and_free(pusher));
    /* Each pair of levels, in both orders, meets the end of a segment. */
    for (mvstm_word i = 0; i < 1000; i++) {
        mvstm_tx *popper = open_transaction(level_at(i));
        pusher = open_transaction(level_at(i / LEVELS));
        assert_ok(mvstm_queue_push(pusher, queue, i + 1));
        assert_int_equal(popped(popper, queue), i);
        const bool pusher_first = i / LEVELS / LEVELS % 2 != 0;
        assert_ok(commit_and_free(pusher_first ? pusher : popper));
        assert_ok(commit_and_free(pusher_first ? popper : pusher));
    }
    mvstm_queue_free(queue);
}

static void serializable_depends_on_finding_it_empty_or_full(void **state)
{
    mvstm_queue *queue = mvstm_queue_new(1);
    mvstm_tx *tx = open_transaction(MVSTM_SERIALIZABLE);
    mvstm_tx *other = open_transaction(MVSTM_SNAPSHOT);

    (void)state;
    assert_int_equal(mvstm_queue_pop(tx, queue, NULL), MVSTM_RETRY);
    assert_ok(mvstm_queue_push(other, queue, 1));
    assert_ok(commit_and_free(other));
    assert_int_equal(finish_as_writer(tx), MVSTM_CONFLICT);

    tx = open_transaction(MVSTM_SERIALIZABLE);
    other = open_transaction(MVSTM_SNAPSHOT);
    assert_int_equal(mvstm_queue_push(tx, queue, 2), MVSTM_RETRY);
    assert_int_equal(popped(other, queue), 1);
    assert_ok(commit_and_free(other));
    assert_int_equal(finish_as_writer(tx), MVSTM_CONFLICT);
    mvstm_queue_free(queue);
}

/*
 * Random schedules at mixed levels. The queue should hold consecutive numbers, so a client pushes
 * the one after the last that it knows of, and any lost or repeated word shows at a commit.
 */
#define CLIENTS 3

struct ends {
    mvstm_word front;
    mvstm_word back;
};

struct client {
    mvstm_tx *tx;
    bool is_moving;
    bool saw_disorder;
    struct ends first;
    struct ends now;
};

static void act(struct client *client, mvstm_queue *queue, size_t capacity, bool pushes)
{
    const size_t length = client->now.back - client->now.front;
    mvstm_word word = 0;

    if (!client->is_moving)
        assert_int_equal(length_of(client->tx, queue), length);
    const int result = pushes ? mvstm_queue_push(client->tx, queue, client->now.back)
                              : mvstm_queue_pop(client->tx, queue, &word);
    if (!client->is_moving)
        assert_int_equal(result == MVSTM_RETRY, length == (pushes ? capacity : 0));
    if (result == MVSTM_RETRY)
        return;
    assert_ok(result);
    if (pushes) {
        client->now.back++;
        return;
    }
    /* Even a client that is going to conflict gets no word from a cell that nobody filled. */
    assert_int_not_equal(word, 0);
    client->saw_disorder |= word != client->now.front++;
}

static void commit_client(struct client *client, struct ends *ends, size_t capacity)
{
    const bool pushed = client->now.back != client->first.back;
    const bool took = client->now.front != client->first.front;
    const bool raced = (pushed && ends->back != client->first.back) ||
                       (took && ends->front != client->first.front);
    const int result = commit_and_free(client->tx);

    client->tx = NULL;
    if (result == MVSTM_CONFLICT)
        return;
    assert_ok(result);
    assert_false(raced || client->saw_disorder);
    *ends = (struct ends){took ? client->now.front : ends->front,
                          pushed ? client->now.back : ends->back};
    assert_true(ends->front <= ends->back && ends->back - ends->front <= capacity);
}

static void run_schedule(size_t capacity)
{
    mvstm_queue *queue = mvstm_queue_new(capacity);
    struct client clients[CLIENTS] = {{0}};
    struct ends ends = {1, 1};
    struct rng rng = rng_new(capacity);

    for (size_t step = 0; step < scaled(20000); step++) {
        struct client *client = &clients[rng_below(&rng, CLIENTS)];
        if (!client->tx) {
            const unsigned level = level_at(rng_next(&rng));
            *client = (struct client){open_transaction(level), level == MVSTM_READ_COMMITTED, false,
                                      ends, ends};
        } else if (rng_one_in(&rng, 2)) {
            commit_client(client, &ends, capacity);
        } else {
            const bool pushes = rng_one_in(&rng, 2);
            /* An end that a read-committed client has yet to touch moves on. */
            if (client->is_moving && client->now.back == client->first.back)
                client->first.back = client->now.back = ends.back;
            if (client->is_moving && client->now.front == client->first.front)
                client->first.front = client->now.front = ends.front;
            for (uint64_t i = 1 + rng_below(&rng, 40); i > 0; i--)
                act(client, queue, capacity, pushes);
        }
    }
    for (size_t i = 0; i < CLIENTS; i++)
        mvstm_tx_free(clients[i].tx);
    assert_true(ends.front > 50);
    mvstm_queue_free(queue);
}

static void any_schedule_of_mixed_levels_keeps_order_and_capacity(void **state)
{
    (void)state;
    run_schedule(3);
    run_schedule(70);
    run_schedule(MVSTM_UNBOUNDED);
}

static int churn_then_retry(mvstm_tx *tx, void *queue)
{
    for (mvstm_word i = 0; i < MANY; i++) {
        popped(tx, queue);
        REQUIRE(mvstm_queue_push(tx, queue, UINT64_MAX) == MVSTM_OK);
    }
    return MVSTM_RETRY;
}

static int push_many(mvstm_tx *tx, void *queue)
{
    const size_t first = length_of(tx, queue);
    for (mvstm_word i = 0; i < MANY; i++)
        mvstm_queue_push(tx, queue, first + i);
    return MVSTM_OK;
}

static void undone_body_leaves_no_trace(void **state)
{
    mvstm_queue *queue = mvstm_queue_new(MVSTM_UNBOUNDED);

    (void)state;
    assert_ok(mvstm_atomic(MVSTM_SNAPSHOT, push_many, queue));
    mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);
    assert_ok(mvstm_or_else(tx, churn_then_retry, push_many, queue));
    assert_ok(mvstm_or_else(tx, churn_then_retry, push_many, queue));
    for (mvstm_word i = 0; i < 3 * (mvstm_word)MANY; i++)
        assert_int_equal(popped(tx, queue), i);
    assert_int_equal(length_of(tx, queue), 0);
    assert_ok(commit_and_free(tx));
    mvstm_queue_free(queue);
}

#define PAIRS 3U

struct transfer {
    mvstm_queue *queue;
    mvstm_word word;
};

static int push_body(mvstm_tx *tx, void *arg)
{
    const struct transfer *transfer = arg;
    return mvstm_queue_push(tx, transfer->queue, transfer->word);
}

static int pop_body(mvstm_tx *tx, void *arg)
{
    struct transfer *transfer = arg;
    return mvstm_queue_pop(tx, transfer->queue, &transfer->word);
}

static _Atomic uint64_t sum_of_squares;

/* A word is its producer's index plus a multiple of PAIRS that grows. */
static void produce_or_consume(size_t index, void *queue)
{
    mvstm_word least_next[PAIRS] = {0};

    for (mvstm_word i = 0; i < scaled(4000); i++) {
        struct transfer transfer = {queue, i * PAIRS + index};
        REQUIRE(mvstm_atomic(level_at(i + index), index < PAIRS ? push_body : pop_body,
                             &transfer) == MVSTM_OK);
        if (index < PAIRS)
            continue;
        REQUIRE(transfer.word >= least_next[transfer.word % PAIRS]);
        least_next[transfer.word % PAIRS] = transfer.word + 1;
        sum_of_squares += transfer.word * transfer.word;
    }
}

static void blocking_threads_pass_each_word_once_and_in_order(void **state)
{
    const size_t capacities[] = {1, 16, MVSTM_UNBOUNDED};

    (void)state;
    for (size_t i = 0; i < COUNT_OF(capacities); i++) {
        mvstm_queue *queue = mvstm_queue_new(capacities[i]);
        team_run(2 * (size_t)PAIRS, produce_or_consume, queue);
        for (mvstm_word word = 0; word < PAIRS * scaled(4000); word++)
            sum_of_squares -= word * word;
        assert_int_equal(sum_of_squares, 0);
        mvstm_queue_free(queue);
    }
}

static void misuse_is_refused(void **state)
{
    mvstm_queue *queue = mvstm_queue_new(1);
    size_t length;

    (void)state;
    mvstm_check_set_handler(ignore_report, NULL);
    assert_int_equal(mvstm_queue_push(mvstm_self(), queue, 1), MVSTM_EINVAL);
    assert_int_equal(mvstm_queue_pop(NULL, queue, NULL), MVSTM_EINVAL);
    assert_int_equal(mvstm_queue_peek(mvstm_self(), queue, NULL), MVSTM_EINVAL);
    assert_int_equal(mvstm_queue_length(mvstm_self(), queue, &length), MVSTM_EINVAL);

    mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);
    assert_int_equal(mvstm_queue_length(tx, queue, NULL), MVSTM_EINVAL);
    assert_ok(mvstm_queue_push(tx, queue, 1));
    assert_int_equal(mvstm_queue_push(tx, NULL, 1), MVSTM_EINVAL);
    assert_int_equal(commit_and_free(tx), MVSTM_EINVAL);

    tx = open_transaction(MVSTM_READ_ONLY);
    assert_int_equal(length_of(tx, queue), 0);
    assert_int_equal(mvstm_queue_pop(tx, queue, NULL), MVSTM_EINVAL);
    assert_int_equal(commit_and_free(tx), MVSTM_EINVAL);
    mvstm_check_set_handler(NULL, NULL);
    mvstm_queue_free(queue);
    mvstm_queue_free(NULL);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(capacity_zero_is_refused),
        cmocka_unit_test(capacity_one_holds_one_word),
        cmocka_unit_test(push_and_pop_do_not_conflict_even_when_nearly_empty_and_full),
        cmocka_unit_test(serializable_depends_on_finding_it_empty_or_full),
        cmocka_unit_test(any_schedule_of_mixed_levels_keeps_order_and_capacity),
        cmocka_unit_test(undone_body_leaves_no_trace),
        cmocka_unit_test(blocking_threads_pass_each_word_once_and_in_order),
        cmocka_unit_test(misuse_is_refused),
    };
    /* Two that each read the length, and then push and pop, make write skew. */
    tolerate_warnings();
    guard_against_hangs();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
