/* The checker beside the real engine: awkward but correct programs raise no alarm, and bugs do. */
#include <errno.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "platform/compiler.h"
#include "support/support.h"

enum {
    VARS = 12,
    THREADS = 8
};

static mvstm_var vars[VARS];
static mvstm_var links[VARS];
static mvstm_check_counts before;
static char last_report[8192];

static void keep_report(const mvstm_check_report *report, void *unused)
{
    (void)unused;
    snprintf(last_report, sizeof last_report, "%s", report->text);
    if (report->is_violation && strncmp(report->predicate, "use after", 9) != 0)
        fputs(report->text, stderr);
}

static int start_counting(void **state)
{
    (void)state;
    mvstm_check_set_handler(keep_report, NULL);
    mvstm_check_verdict(&before);
    return 0;
}

static mvstm_check_counts counted(void)
{
    mvstm_check_counts now;

    mvstm_check_verdict(&now);
    assert_int_equal(now.dropped, 0);
    now.commits -= before.commits;
    now.conflicts -= before.conflicts;
    now.aborts -= before.aborts;
    now.violations -= before.violations;
    now.write_skews -= before.write_skews;
    return now;
}

static int increment(mvstm_tx *tx, void *var)
{
    return mvstm_write(tx, var, mvstm_read(tx, var) + 1);
}

static int look(mvstm_tx *tx, void *var)
{
    mvstm_read(tx, var);
    return MVSTM_OK;
}

static NOINLINE void use_stack_var(mvstm_word first, mvstm_body *body)
{
    mvstm_var var = MVSTM_VAR_INIT(first);

    REQUIRE(mvstm_atomic(MVSTM_SNAPSHOT, body, &var) == MVSTM_OK);
    mvstm_quiesce();
}

static void reuse_addresses(size_t index, void *unused)
{
    struct rng rng = rng_new(index);

    (void)unused;
    for (size_t i = 0; i < scaled(2000); i++) {
        mvstm_var *var = calloc(1, sizeof *var);
        REQUIRE(var);
        if (rng_one_in(&rng, 2))
            mvstm_var_init(var, rng_below(&rng, 3));
        REQUIRE(mvstm_atomic(MVSTM_SNAPSHOT, increment, var) == MVSTM_OK);
        use_stack_var(rng_below(&rng, 3), rng_one_in(&rng, 2) ? increment : look);
        free(var);
    }
}

static void vars_at_reused_addresses_raise_no_alarm(void **state)
{
    (void)state;
    reuse_addresses(0, NULL);
    team_run(3, reuse_addresses, NULL);
    assert_int_equal(counted().violations, 0);
}

static unsigned any_level(struct rng *rng)
{
    static const unsigned levels[] = {MVSTM_SNAPSHOT, MVSTM_SERIALIZABLE, MVSTM_READ_COMMITTED,
                                      MVSTM_READ_UNCOMMITTED};
    return levels[rng_below(rng, COUNT_OF(levels))];
}

/* The ensure makes sure that, at any level, just one transaction frees the block. */
static void replace_block(mvstm_tx *tx, mvstm_var *link, mvstm_word value)
{
    mvstm_var *block = mvstm_alloc(tx, sizeof *block * (1 + value % 8));

    REQUIRE(block);
    mvstm_var_init(block, value);
    mvstm_ensure(tx, link);
    mvstm_free(tx, mvstm_read_ptr(tx, link));
    mvstm_write_ptr(tx, link, block);
}

static int do_anything(mvstm_tx *tx, void *arg)
{
    struct rng *rng = arg;

    for (uint64_t steps = rng_below(rng, 6); steps > 0; steps--) {
        const uint64_t choice = rng_below(rng, 16);
        mvstm_var *link = &links[rng_below(rng, VARS)];
        mvstm_var *var = rng_one_in(rng, 3) ? mvstm_read_ptr(tx, link) : NULL;

        var = var ? var : &vars[rng_below(rng, VARS)];
        if (choice < 6)
            mvstm_read(tx, var);
        else if (choice < 9)
            mvstm_write(tx, var, rng_below(rng, 4));
        else if (choice < 11)
            mvstm_add(tx, var, 1);
        else if (choice < 12)
            mvstm_ensure(tx, var);
        else if (choice < 14)
            replace_block(tx, link, rng_next(rng));
        else
            mvstm_atomic(any_level(rng), do_anything, rng);
    }
    return rng_one_in(rng, 6);
}

static void run_anything(size_t index, void *unused)
{
    struct rng rng = rng_new(index);

    (void)unused;
    for (size_t i = 0; i < scaled(80000); i++)
        mvstm_atomic(any_level(&rng), do_anything, &rng);
}

static void every_feature_at_every_level_raises_no_alarm(void **state)
{
    (void)state;
    team_run(THREADS, run_anything, NULL);

    const mvstm_check_counts counts = counted();
    assert_int_equal(counts.violations, 0);
    assert_int_equal(counts.commits + counts.aborts, THREADS * scaled(80000));
}

struct relay {
    pthread_mutex_t lock;
    mvstm_tx *tx;
    unsigned turn;
};

static void take_turns(size_t index, void *arg)
{
    struct relay *relay = arg;

    for (size_t i = 0; i < scaled(24000); i++) {
        pthread_mutex_lock(&relay->lock);
        if (relay->turn % 3 == 0)
            mvstm_begin(relay->tx, MVSTM_SNAPSHOT);
        else if (relay->turn % 3 == 1)
            increment(relay->tx, &vars[index]);
        else
            mvstm_commit(relay->tx);
        relay->turn++;
        pthread_mutex_unlock(&relay->lock);
    }
}

static void handle_may_pass_from_thread_to_thread(void **state)
{
    struct relay relay = {PTHREAD_MUTEX_INITIALIZER, mvstm_tx_new(), 0};

    (void)state;
    team_run(3, take_turns, &relay);
    mvstm_tx_free(relay.tx);
    assert_int_equal(counted().commits, scaled(24000));
    assert_int_equal(counted().violations, 0);
}

static void open_snapshot_holds_up_neither_verdict_nor_memory(void **state)
{
    mvstm_tx *reader = mvstm_tx_new();

    (void)state;
    assert_ok(mvstm_begin(reader, MVSTM_READ_ONLY));
    for (size_t i = 0; i < scaled(800000); i++)
        assert_ok(mvstm_atomic(MVSTM_SNAPSHOT, increment, &vars[i % VARS]));
    look(reader, &vars[0]);
    assert_int_equal(mvstm_check_verdict(NULL), MVSTM_CHECK_VALID);
    assert_int_equal(counted().commits, scaled(800000));
    assert_true(counted().old_versions <= before.old_versions + VARS);
    mvstm_tx_free(reader);
}

/* Runs a transaction that reads the other's var and writes its own, on two handles at once. */
static int cross(unsigned flags, bool ensures)
{
    mvstm_tx *handles[] = {mvstm_tx_new(), mvstm_tx_new()};
    int result = MVSTM_OK;

    for (int i = 0; i < 2; i++) {
        mvstm_begin(handles[i], flags);
        mvstm_write(handles[i], &vars[i], mvstm_read(handles[i], &vars[1 - i]));
        if (ensures)
            mvstm_ensure(handles[i], &vars[1 - i]);
    }
    for (int i = 0; i < 2; i++) {
        result = mvstm_commit(handles[i]);
        mvstm_tx_free(handles[i]);
    }
    return result;
}

static void each_remedy_silences_write_skew(void **state)
{
    (void)state;
    assert_int_equal(cross(MVSTM_SNAPSHOT, true), MVSTM_CONFLICT);
    assert_int_equal(cross(MVSTM_SERIALIZABLE, false), MVSTM_CONFLICT);
    assert_int_equal(counted().conflicts, 2);
    assert_int_equal(counted().write_skews, 0);
    mvstm_check_name_array(vars, VARS, "doctor");
    assert_ok(cross(MVSTM_SNAPSHOT, false));
    assert_int_equal(counted().write_skews, 1);
    assert_non_null(strstr(last_report, "read doctor[1]"));
}

static void recording_keeps_errno(void **state)
{
    (void)state;
    assert_non_null(mvstm_self());
    errno = EDOM;
    for (int i = 0; i < 10000; i++)
        mvstm_atomic(MVSTM_READ_ONLY, look, &vars[0]);
    mvstm_check_flush();
    assert_int_equal(errno, EDOM);
}

/* An open snapshot keeps the block's memory, so the bug harms nothing. This test is the last, as
 * the verdict does not recover. */
static void use_of_a_freed_var_is_a_violation(void **state)
{
    mvstm_tx *tx = mvstm_self();
    mvstm_tx *keeper = mvstm_tx_new();

    (void)state;
    mvstm_begin(tx, MVSTM_SNAPSHOT);
    replace_block(tx, &links[0], 0);
    assert_ok(mvstm_commit(tx));
    mvstm_begin(keeper, MVSTM_READ_ONLY);

    mvstm_var *dangling = mvstm_read_ptr(keeper, &links[0]);
    mvstm_begin(tx, MVSTM_SNAPSHOT);
    replace_block(tx, &links[0], 0);
    assert_ok(mvstm_commit(tx));
    assert_ok(mvstm_atomic(MVSTM_SNAPSHOT, look, dangling));
    mvstm_tx_free(keeper);
    assert_int_equal(counted().violations, 1);
    assert_non_null(strstr(last_report, "use after free"));
    assert_int_equal(mvstm_check_verdict(NULL), MVSTM_CHECK_VIOLATED);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(vars_at_reused_addresses_raise_no_alarm, start_counting),
        cmocka_unit_test_setup(every_feature_at_every_level_raises_no_alarm, start_counting),
        cmocka_unit_test_setup(handle_may_pass_from_thread_to_thread, start_counting),
        cmocka_unit_test_setup(open_snapshot_holds_up_neither_verdict_nor_memory, start_counting),
        cmocka_unit_test_setup(each_remedy_silences_write_skew, start_counting),
        cmocka_unit_test_setup(recording_keeps_errno, start_counting),
        cmocka_unit_test_setup(use_of_a_freed_var_is_a_violation, start_counting),
    };

    guard_against_hangs();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
