/* mvstm_try(), and the descriptor that tells when to try again. */
#include <fcntl.h>
#include <poll.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "compose/waiters.h"

#define HANG_MS (HANG_SECONDS * 1000)

static bool polls_readable(int fd, int timeout_ms)
{
    struct pollfd ready = {.fd = fd, .events = POLLIN};

    REQUIRE(fd >= 0 && poll(&ready, 1, timeout_ms) >= 0 && !(ready.revents & POLLNVAL));
    return ready.revents & POLLIN;
}

static bool is_readable(mvstm_tx *tx)
{
    return polls_readable(mvstm_tx_fd(tx), 0);
}

static int await_nonzero(mvstm_tx *tx, void *var)
{
    return cell_read(tx, var) ? MVSTM_OK : MVSTM_RETRY;
}

static mvstm_tx *watching(mvstm_body *body, void *arg)
{
    mvstm_tx *tx = new_handle();

    assert_int_equal(mvstm_try(tx, MVSTM_SNAPSHOT, body, arg), MVSTM_RETRY);
    return tx;
}

static int scribble_and_await(mvstm_tx *tx, void *var)
{
    cell_write(tx, &scratch, 1);
    return await_nonzero(tx, var);
}

static void descriptor_becomes_readable_when_what_was_read_changes(void **state)
{
    for (size_t i = 0; i < (size_t)2 * LEVEL_COUNT; i++) {
        const unsigned flags = every_level[i / 2] | (i % 2 ? MVSTM_READ_ONLY : 0);
        mvstm_body *body = i % 2 ? await_nonzero : scribble_and_await;
        mvstm_tx *tx = new_handle();
        const int fd = mvstm_tx_fd(tx);

        assert_false(is_readable(tx));
        assert_int_equal(mvstm_try(tx, flags, body, &x), MVSTM_RETRY);
        assert_int_equal(peek(&scratch), 0);
        poke(&y, 1);
        poke(&scratch, 0);
        assert_false(is_readable(tx));
        poke(&x, 1);
        assert_true(is_readable(tx));
        assert_true(is_readable(tx));
        assert_ok(mvstm_try(tx, flags, body, &x));
        assert_false(is_readable(tx));
        assert_int_equal(mvstm_tx_fd(tx), fd);
        assert_true(fcntl(fd, F_GETFD) & FD_CLOEXEC);
        mvstm_tx_free(tx);
        assert_int_equal(fcntl(fd, F_GETFD), -1);
        reset_vars(state);
    }
}

static void descriptor_may_be_made_after_the_try_and_after_the_change(void **state)
{
    mvstm_tx *early = watching(await_nonzero, &x);
    mvstm_tx *late = watching(await_nonzero, &x);

    (void)state;
    assert_false(is_readable(early));
    poke(&x, 0);
    assert_true(is_readable(early) && is_readable(late));
    mvstm_tx_free(early);
    mvstm_tx_free(late);
}

static void next_transaction_ends_the_watch_and_clears_the_descriptor(void **state)
{
    (void)state;
    for (unsigned has_fired = 0; has_fired < 2; has_fired++) {
        mvstm_tx *tx = watching(await_nonzero, &x);

        if (has_fired)
            poke(&x, 0);
        assert_int_equal(is_readable(tx), has_fired);
        assert_ok(mvstm_begin(tx, MVSTM_READ_ONLY));
        assert_false(is_readable(tx));
        assert_ok(mvstm_commit(tx));
        poke(&x, 0);
        assert_false(is_readable(tx));

        assert_int_equal(mvstm_try(tx, MVSTM_SNAPSHOT, await_nonzero, &x), MVSTM_RETRY);
        assert_int_equal(mvstm_try(tx, MVSTM_SNAPSHOT, await_nonzero, &y), MVSTM_RETRY);
        poke(&x, 0);
        assert_false(is_readable(tx));
        poke(&y, 0);
        assert_true(is_readable(tx));
        mvstm_tx_free(tx);
    }
}

static int await_in_block(mvstm_tx *tx, void *unused)
{
    (void)unused;
    return await_nonzero(tx, cell_read_ptr(tx, &x));
}

static int replace_block(mvstm_tx *tx, void *size)
{
    mvstm_free(tx, cell_read_ptr(tx, &x));
    return cell_write_ptr(tx, &x, size ? mvstm_alloc(tx, (uintptr_t)size) : NULL);
}

static void watch_pins_no_snapshot_and_no_block(void **state)
{
    (void)state;
    assert_ok(mvstm_atomic(MVSTM_SNAPSHOT, replace_block, (void *)(1 << 20)));
    mvstm_tx *tx = watching(await_in_block, NULL);
    assert_int_equal(stats_now().open_transactions, 0);
    mvstm_quiesce();
    assert_ok(mvstm_atomic(MVSTM_SNAPSHOT, replace_block, NULL));
    AWAIT(stats_now().retained_bytes == 0);
    assert_true(is_readable(tx));
    mvstm_tx_free(tx);
}

static void require_watch_on_absent_key(mvstm_body *await, mvstm_body *put, void *map)
{
    mvstm_tx *tx = watching(await, map);

    assert_false(is_readable(tx));
    /* Time for the library's thread to tidy the map, which must not lose the watch. */
    sleep_us(UINT64_C(20) * SETTLE_US);
    assert_ok(mvstm_atomic(MVSTM_SNAPSHOT, put, map));
    assert_true(is_readable(tx));
    assert_ok(mvstm_try(tx, MVSTM_SNAPSHOT, await, map));
    mvstm_tx_free(tx);
}

static int await_in_map(mvstm_tx *tx, void *map)
{
    mvstm_word value;
    return mvstm_map_get(tx, map, "key", 3, &value) == MVSTM_OK ? MVSTM_OK : MVSTM_RETRY;
}

static int put_in_map(mvstm_tx *tx, void *map)
{
    return mvstm_map_put(tx, map, "key", 3, 1);
}

static int await_in_omap(mvstm_tx *tx, void *map)
{
    mvstm_word value;
    return mvstm_omap_get(tx, map, "key", 3, &value) == MVSTM_OK ? MVSTM_OK : MVSTM_RETRY;
}

static int put_in_omap(mvstm_tx *tx, void *map)
{
    return mvstm_omap_put(tx, map, "key", 3, 1);
}

static void absent_key_of_a_map_is_watched(void **state)
{
    mvstm_map *map = mvstm_map_new();
    mvstm_omap *omap = mvstm_omap_new();

    (void)state;
    require_watch_on_absent_key(await_in_map, put_in_map, map);
    require_watch_on_absent_key(await_in_omap, put_in_omap, omap);
    mvstm_map_free(map);
    mvstm_omap_free(omap);
}

static int pop(mvstm_tx *tx, void *queue)
{
    return mvstm_queue_pop(tx, queue, NULL);
}

static int push(mvstm_tx *tx, void *queue)
{
    return mvstm_queue_push(tx, queue, 1);
}

static void pop_once(size_t index, void *queue)
{
    (void)index;
    REQUIRE(mvstm_atomic(MVSTM_SNAPSHOT, pop, queue) == MVSTM_OK);
}

static void handle_that_never_tries_again_keeps_no_item_from_a_sleeper(void **state)
{
    mvstm_queue *queue = mvstm_queue_new(MVSTM_UNBOUNDED);
    mvstm_tx *tx = watching(pop, queue);
    struct team *sleeper = team_start(1, pop_once, queue);

    (void)state;
    await_sleepers(2);
    assert_ok(mvstm_atomic(MVSTM_SNAPSHOT, push, queue));
    team_join(sleeper);
    assert_true(is_readable(tx));
    mvstm_tx_free(tx);
    mvstm_queue_free(queue);
}

static void freed_handle_leaves_nothing_to_the_next(void **state)
{
    mvstm_tx *tx = watching(await_nonzero, &x);

    (void)state;
    assert_false(is_readable(tx));
    mvstm_tx_free(tx);
    await_sleepers(0);
    tx = new_handle();
    assert_false(is_readable(tx));
    poke(&x, 0);
    assert_false(is_readable(tx));
    assert_int_equal(mvstm_try(tx, MVSTM_SNAPSHOT, await_nonzero, &x), MVSTM_RETRY);
    poke(&x, 0);
    mvstm_tx_free(tx);
    tx = new_handle();
    assert_false(is_readable(tx));
    mvstm_tx_free(tx);
}

static int try_inside(mvstm_tx *tx, void *var)
{
    assert_int_equal(mvstm_try(tx, MVSTM_SNAPSHOT, scribble_and_await, var), MVSTM_RETRY);
    return cell_write(tx, &y, 1);
}

static int retry_at_once(mvstm_tx *tx, void *unused)
{
    (void)tx;
    (void)unused;
    return MVSTM_RETRY;
}

static void nested_or_misused_try_watches_nothing(void **state)
{
    mvstm_tx *tx = new_handle();

    (void)state;
    assert_ok(mvstm_try(tx, MVSTM_SNAPSHOT, try_inside, &x));
    assert_true(peek(&y) == 1 && peek(&scratch) == 0);
    assert_int_equal(mvstm_try(tx, MVSTM_SNAPSHOT, retry_at_once, NULL), MVSTM_EINVAL);
    assert_int_equal(mvstm_try(tx, MVSTM_SNAPSHOT, NULL, NULL), MVSTM_EINVAL);
    assert_int_equal(mvstm_try(NULL, MVSTM_SNAPSHOT, await_nonzero, &x), MVSTM_EINVAL);
    assert_int_equal(mvstm_atomic_on(NULL, MVSTM_SNAPSHOT, await_nonzero, &x), MVSTM_EINVAL);
    assert_int_equal(mvstm_tx_fd(NULL), MVSTM_EINVAL);
    poke(&x, 1);
    assert_false(is_readable(tx));
    mvstm_tx_free(tx);
}

static void lack_of_descriptors_is_an_error_that_loses_no_watch(void **state)
{
    mvstm_tx *tx = watching(await_nonzero, &x);
    struct rlimit usual;

    (void)state;
    REQUIRE(getrlimit(RLIMIT_NOFILE, &usual) == 0);
    REQUIRE(setrlimit(RLIMIT_NOFILE, &(struct rlimit){0, usual.rlim_max}) == 0);
    const int result = mvstm_tx_fd(tx);
    REQUIRE(setrlimit(RLIMIT_NOFILE, &usual) == 0);
    assert_int_equal(result, MVSTM_ENOMEM);
    poke(&x, 1);
    assert_true(is_readable(tx));
    mvstm_tx_free(tx);
}

static void child_of_a_fork_has_a_descriptor_of_its_own(void **state)
{
    mvstm_tx *tx = watching(await_nonzero, &x);
    const int fd = mvstm_tx_fd(tx);
    int status = -1;

    (void)state;
    /* Only in checking mode does the child make a thread, which not every host allows. */
    const pid_t child = IS_CHECKED && (IS_SANITIZED || is_emulated()) ? -1 : fork();
    if (child == 0) {
        REQUIRE(mvstm_tx_fd(tx) == fd && is_readable(tx));
        REQUIRE(mvstm_try(tx, MVSTM_SNAPSHOT, await_nonzero, &x) == MVSTM_RETRY);
        _exit(is_readable(tx));
    }
    REQUIRE(child < 0 || (waitpid(child, &status, 0) == child && status == 0));
    assert_false(is_readable(tx));
    poke(&x, 1);
    assert_true(is_readable(tx));
    mvstm_tx_free(tx);
}

static int take_turn(mvstm_tx *tx, void *side)
{
    const mvstm_word count = cell_read(tx, &x);
    return count % 2 == (uintptr_t)side ? cell_write(tx, &x, count + 1) : MVSTM_RETRY;
}

static void play(size_t side, void *unused)
{
    (void)unused;
    for (size_t turns = scaled(5000); turns > 0; turns--) {
        while (mvstm_try(mvstm_self(), MVSTM_SNAPSHOT, take_turn, (void *)side) == MVSTM_RETRY)
            REQUIRE(polls_readable(mvstm_tx_fd(mvstm_self()), HANG_MS));
    }
}

static void no_change_is_missed_by_threads_that_take_turns(void **state)
{
    (void)state;
    team_run(2, play, NULL);
    assert_int_equal(peek(&x), 2 * scaled(5000));
}

#define TRY_TEST(test) cmocka_unit_test_setup(test, reset_vars)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TRY_TEST(descriptor_becomes_readable_when_what_was_read_changes),
        TRY_TEST(descriptor_may_be_made_after_the_try_and_after_the_change),
        TRY_TEST(next_transaction_ends_the_watch_and_clears_the_descriptor),
        TRY_TEST(watch_pins_no_snapshot_and_no_block),
        TRY_TEST(absent_key_of_a_map_is_watched),
        TRY_TEST(handle_that_never_tries_again_keeps_no_item_from_a_sleeper),
        TRY_TEST(freed_handle_leaves_nothing_to_the_next),
        TRY_TEST(nested_or_misused_try_watches_nothing),
        TRY_TEST(lack_of_descriptors_is_an_error_that_loses_no_watch),
        TRY_TEST(child_of_a_fork_has_a_descriptor_of_its_own),
        TRY_TEST(no_change_is_missed_by_threads_that_take_turns),
    };

    tolerate_warnings();
    return RUN_TESTS(tests);
}
