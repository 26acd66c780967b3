/* Sleepers on a queue stand in line: an item wakes the longest, and no wake-up is lost. */
#include "compose/waiters.h"
#include "runtime/janitor.h"

#define NS_PER_SECOND UINT64_C(1000000000)

struct sleeper {
    mvstm_body *body;
    uint64_t patience_ns; /* or 0 for no deadline */
    pthread_t thread;
    atomic_uint runs;
    atomic_bool is_done;
    int result;
};

static mvstm_queue *queue;
static mvstm_queue *other_queue;
static atomic_uint done;
static atomic_bool may_go_on;

static int set_up(void **state)
{
    queue = mvstm_queue_new(MVSTM_UNBOUNDED);
    other_queue = mvstm_queue_new(MVSTM_UNBOUNDED);
    atomic_store(&done, 0);
    atomic_store(&may_go_on, false);
    /* Until then every sleeper is woken. */
    AWAIT(janitor_is_running());
    return reset_vars(state);
}

static int tear_down(void **state)
{
    (void)state;
    mvstm_queue_free(queue);
    mvstm_queue_free(other_queue);
    return 0;
}

static int count_and_run(mvstm_tx *tx, void *arg)
{
    struct sleeper *sleeper = arg;

    atomic_fetch_add(&sleeper->runs, 1);
    return sleeper->body(tx, sleeper);
}

static struct timespec time_in(uint64_t ns)
{
    const uint64_t then = monotonic_ns() + ns;
    return (struct timespec){(time_t)(then / NS_PER_SECOND), (long)(then % NS_PER_SECOND)};
}

static void *run_sleeper(void *arg)
{
    struct sleeper *sleeper = arg;
    const struct timespec deadline = time_in(sleeper->patience_ns);

    sleeper->result = mvstm_atomic_until(MVSTM_SNAPSHOT, count_and_run, sleeper,
                                         sleeper->patience_ns ? &deadline : NULL);
    atomic_store(&sleeper->is_done, true);
    atomic_fetch_add(&done, 1);
    return NULL;
}

static void join_line(struct sleeper *sleeper, mvstm_body *body)
{
    const unsigned before = atomic_load(&watch_counts.watches);

    *sleeper = (struct sleeper){.body = body};
    REQUIRE(pthread_create(&sleeper->thread, NULL, run_sleeper, sleeper) == 0);
    await_sleepers(before + 1);
}

static int finish(struct sleeper *sleeper)
{
    AWAIT(atomic_load(&sleeper->is_done));
    pthread_join(sleeper->thread, NULL);
    return sleeper->result;
}

static int take_one(mvstm_tx *tx, void *unused)
{
    (void)unused;
    return mvstm_queue_pop(tx, queue, NULL);
}

static int take_other(mvstm_tx *tx, void *unused)
{
    (void)unused;
    return mvstm_queue_pop(tx, other_queue, NULL);
}

static int push_one(mvstm_tx *tx, void *unused)
{
    (void)unused;
    return mvstm_queue_push(tx, queue, 1);
}

/* In one commit. */
static void push(size_t count, size_t other_count)
{
    mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);

    for (size_t i = 0; i < count + other_count; i++)
        REQUIRE(mvstm_queue_push(tx, i < count ? queue : other_queue, i) == MVSTM_OK);
    REQUIRE(commit_and_free(tx) == MVSTM_OK);
}

/* If the longest is slow, the next may be woken too and get there first. */
static void serve_line(mvstm_body *sleep_in, mvstm_body *wake_with)
{
    enum {
        SLEEPERS = 48,
        BODIES_A_JOB = 3
    };
    static struct sleeper line[SLEEPERS];
    unsigned runs = 0;

    for (size_t i = 0; i < SLEEPERS; i++)
        join_line(&line[i], sleep_in);
    for (size_t jobs = 1, longest = 0; jobs <= SLEEPERS; jobs++) {
        while (atomic_load(&line[longest].is_done))
            longest++;
        const unsigned before = atomic_load(&line[longest].runs);
        assert_ok(mvstm_atomic(MVSTM_SNAPSHOT, wake_with, NULL));
        AWAIT(atomic_load(&line[longest].runs) > before && atomic_load(&done) == jobs);
        await_sleepers(SLEEPERS - jobs);
    }
    for (size_t i = 0; i < SLEEPERS; i++) {
        assert_ok(finish(&line[i]));
        runs += atomic_load(&line[i].runs) - 1;
    }
    assert_in_range(runs, SLEEPERS, BODIES_A_JOB * SLEEPERS);
}

static void each_item_wakes_the_longest_sleeper_and_about_one_body_runs(void **state)
{
    (void)state;
    serve_line(take_one, push_one);
}

static void each_free_place_wakes_the_longest_producer(void **state)
{
    (void)state;
    mvstm_queue_free(queue);
    queue = mvstm_queue_new(2);
    push(2, 0);
    serve_line(push_one, take_one);
}

static void several_items_in_one_commit_wake_as_many(void **state)
{
    static const size_t batches[] = {3, 1, 5, 2, 6};
    struct sleeper line[16];
    size_t pushed = 0;

    (void)state;
    for (size_t i = 0; i < COUNT_OF(line); i++)
        join_line(&line[i], take_one);
    for (size_t i = 0; i < COUNT_OF(batches); i++) {
        push(batches[i], 0);
        pushed += batches[i];
        AWAIT(atomic_load(&done) == (pushed < COUNT_OF(line) ? pushed : COUNT_OF(line)));
    }
    for (size_t i = 0; i < COUNT_OF(line); i++)
        assert_ok(finish(&line[i]));
}

/* Bodies that are woken for an item, and leave it. */

static int take_and_refuse(mvstm_tx *tx, void *unused)
{
    return take_one(tx, unused) == MVSTM_OK ? REFUSED : MVSTM_RETRY;
}

static int take_and_undo(mvstm_tx *tx, void *unused)
{
    const int result = mvstm_atomic_on(tx, MVSTM_SNAPSHOT, take_and_refuse, unused);
    return result == REFUSED ? MVSTM_OK : result;
}

static int only_peek(mvstm_tx *tx, void *unused)
{
    (void)unused;
    return mvstm_queue_peek(tx, queue, NULL);
}

static int take_two(mvstm_tx *tx, void *unused)
{
    if (cell_read(tx, &x))
        return REFUSED;
    return take_one(tx, unused) == MVSTM_OK ? take_one(tx, unused) : MVSTM_RETRY;
}

static int take_two_or_other(mvstm_tx *tx, void *unused)
{
    return mvstm_or_else(tx, take_two, take_other, unused);
}

static int take_and_await_x(mvstm_tx *tx, void *unused)
{
    return cell_read(tx, &x) ? REFUSED : (take_one(tx, unused), MVSTM_RETRY);
}

static int stop_when_woken(mvstm_tx *tx, void *sleeper)
{
    if (take_one(tx, sleeper) != MVSTM_OK)
        return MVSTM_RETRY;
    AWAIT(atomic_load(&may_go_on));
    return REFUSED;
}

static int exit_when_woken(mvstm_tx *tx, void *sleeper)
{
    if (take_one(tx, sleeper) != MVSTM_OK)
        return MVSTM_RETRY;
    atomic_store(&((struct sleeper *)sleeper)->is_done, true);
    pthread_exit(NULL);
}

/* Two of them stand ahead of a sleeper that wants the item. */
static void require_item_gets_past(mvstm_body *body)
{
    struct sleeper ahead[2];
    struct sleeper taker;

    for (size_t i = 0; i < COUNT_OF(ahead); i++)
        join_line(&ahead[i], body);
    join_line(&taker, take_one);
    push(1, 0);
    assert_ok(finish(&taker));
    atomic_store(&may_go_on, true);
    poke(&x, 1);
    /* For any that found the item gone. */
    push(1, 0);
    for (size_t i = 0; i < COUNT_OF(ahead); i++)
        finish(&ahead[i]);
    assert_ok(mvstm_atomic(MVSTM_SNAPSHOT, take_one, NULL));
    poke(&x, 0);
}

static void item_gets_past_sleepers_that_take_nothing(void **state)
{
    (void)state;
    require_item_gets_past(take_and_refuse);
    require_item_gets_past(take_and_undo);
    require_item_gets_past(only_peek);
    require_item_gets_past(take_and_await_x);
}

static void item_gets_past_sleepers_that_need_two(void **state)
{
    (void)state;
    require_item_gets_past(take_two);
    require_item_gets_past(take_two_or_other);
}

static void item_gets_past_threads_that_stop_or_exit_when_woken(void **state)
{
    (void)state;
    require_item_gets_past(stop_when_woken);
    require_item_gets_past(exit_when_woken);
}

static void body_that_needs_two_items_gets_them_as_they_come(void **state)
{
    struct sleeper sleeper;

    (void)state;
    join_line(&sleeper, take_two);
    push(1, 0);
    AWAIT(atomic_load(&sleeper.runs) > 1);
    await_sleepers(1);
    push(1, 0);
    assert_ok(finish(&sleeper));
}

static int take_either(mvstm_tx *tx, void *unused)
{
    return mvstm_or_else(tx, take_one, take_other, unused);
}

static void sleeper_on_two_queues_passes_on_the_item_that_it_leaves(void **state)
{
    struct sleeper either;
    struct sleeper takers[2];

    (void)state;
    join_line(&either, take_either);
    join_line(&takers[0], take_other);
    join_line(&takers[1], take_other);
    push(1, 1);
    assert_ok(finish(&either));
    AWAIT(atomic_load(&done) == 2);
    push(0, 1);
    for (size_t i = 0; i < COUNT_OF(takers); i++)
        assert_ok(finish(&takers[i]));
}

/* The one ahead leaves at about the time of the push, by its deadline or by cancellation. */
static void item_gets_past_a_sleeper_that_times_out_or_is_cancelled(void **state)
{
    enum {
        PATIENCE_US = 600
    };
    struct rng rng = rng_new(0);

    (void)state;
    for (size_t round = scaled(200); round > 0; round--) {
        const bool cancels = round % 2;
        struct sleeper leaver = {.body = take_and_refuse,
                                 .patience_ns = cancels ? 0 : PATIENCE_US * UINT64_C(1000)};
        struct sleeper taker = {.body = take_one};

        REQUIRE(pthread_create(&leaver.thread, NULL, run_sleeper, &leaver) == 0);
        AWAIT(atomic_load(&leaver.runs) != 0);
        REQUIRE(pthread_create(&taker.thread, NULL, run_sleeper, &taker) == 0);
        sleep_us(rng_below(&rng, PATIENCE_US));
        if (cancels)
            pthread_cancel(leaver.thread);
        push(1, 0);
        assert_ok(finish(&taker));
        pthread_join(leaver.thread, NULL);
    }
}

static atomic_uint taken;

static int take_unless_closed(mvstm_tx *tx, void *index)
{
    mvstm_body *const bodies[] = {take_one, take_other, take_either, take_and_undo};

    return cell_read(tx, &x) ? REFUSED : bodies[(uintptr_t)index % COUNT_OF(bodies)](tx, NULL);
}

static void consume(size_t index, void *unused)
{
    (void)unused;
    while (mvstm_atomic(every_level[index % 3], take_unless_closed, (void *)index) == MVSTM_OK) {
        if (index % 4 == 3)
            sleep_us(100);
        else
            atomic_fetch_add(&taken, 1);
    }
}

static void pool_of_mixed_sleepers_leaves_no_item_behind(void **state)
{
    struct team *pool = team_start(12, consume, NULL);
    struct rng rng = rng_new(1);
    unsigned pushed = 0;

    (void)state;
    for (size_t round = scaled(2000); round > 0; round--) {
        for (size_t commits = 1 + rng_below(&rng, 3); commits > 0; commits--) {
            const size_t counts[] = {rng_below(&rng, 3), rng_below(&rng, 3)};
            push(counts[0], counts[1]);
            pushed += counts[0] + counts[1];
        }
        AWAIT(atomic_load(&taken) == pushed);
    }
    poke(&x, 1);
    team_join(pool);
}

#define LINE_TEST(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        LINE_TEST(each_item_wakes_the_longest_sleeper_and_about_one_body_runs),
        LINE_TEST(each_free_place_wakes_the_longest_producer),
        LINE_TEST(several_items_in_one_commit_wake_as_many),
        LINE_TEST(item_gets_past_sleepers_that_take_nothing),
        LINE_TEST(item_gets_past_sleepers_that_need_two),
        LINE_TEST(item_gets_past_threads_that_stop_or_exit_when_woken),
        LINE_TEST(body_that_needs_two_items_gets_them_as_they_come),
        LINE_TEST(sleeper_on_two_queues_passes_on_the_item_that_it_leaves),
        LINE_TEST(item_gets_past_a_sleeper_that_times_out_or_is_cancelled),
        LINE_TEST(pool_of_mixed_sleepers_leaves_no_item_behind),
    };

    /* A thread exits inside its body. */
    tolerate_warnings();
    return RUN_TESTS(tests);
}
