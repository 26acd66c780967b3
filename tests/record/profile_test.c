/* The profile of conflicts, on the real engine: each row is named as its user would name it. */
#include <sys/mman.h>
#include <unistd.h>

#include "record/reports.h"

enum {
    ALL_ROWS = 100
};

static mvstm_tx *loser;
static mvstm_tx *winner;

static void begin_both(void)
{
    loser = open_transaction(0);
    winner = open_transaction(0);
}

static void commit_both(void)
{
    assert_ok(commit_and_free(winner));
    assert_int_equal(commit_and_free(loser), MVSTM_CONFLICT);
}

/* The lines are the loser's and the winner's. */
static void assert_row(const char *start, const int lines[2])
{
    const int descriptor = memfd_create("profile", 0);

    mvstm_check_profile(descriptor, ALL_ROWS);
    const ssize_t length = pread(descriptor, reports, sizeof reports - 1, 0);
    assert_true(length > 0);
    reports[length] = '\0';
    close(descriptor);
    assert_reported(" %s: %s:%d lost to %s:%d\n", start, __FILE__, lines[0], __FILE__, lines[1]);
}

static void blocks_of_one_line_are_joined(void **state)
{
    int lines[3];
    char start[128];

    (void)state;
    for (int i = 0; i < 3; i++) {
        mvstm_tx *tx = open_transaction(0);
        mvstm_var *var = AT(lines[2], mvstm_alloc(tx, sizeof *var));
        assert_ok(commit_and_free(tx));
        begin_both();
        assert_ok(AT(lines[0], mvstm_write(loser, var, 1)));
        assert_ok(AT(lines[1], mvstm_write(winner, var, 2)));
        commit_both();
    }
    snprintf(start, sizeof start, "3          3  offset 0 of a block from %s:%d", __FILE__,
             lines[2]);
    assert_row(start, lines);
}

static void keys_are_named_with_their_map(void **state)
{
    mvstm_map *hashed = mvstm_map_new();
    mvstm_omap *ordered = mvstm_omap_new();
    int lines[2];

    (void)state;
    mvstm_check_name_container(hashed, "hashed");
    mvstm_check_name_container(ordered, "ordered");
    begin_both();
    assert_ok(AT(lines[0], mvstm_map_put(loser, hashed, "oak", 3, 1)));
    assert_ok(AT(lines[1], mvstm_map_put(winner, hashed, "oak", 3, 2)));
    commit_both();
    assert_row("key \"oak\" of hashed", lines);

    begin_both();
    assert_ok(AT(lines[0], mvstm_omap_put(loser, ordered, "oak", 3, 1)));
    assert_ok(AT(lines[1], mvstm_omap_put(winner, ordered, "elm", 3, 2)));
    commit_both();
    assert_row("the keys near key \"oak\" of ordered", lines);
    mvstm_map_free(hashed);
    mvstm_omap_free(ordered);
}

static void insertion_loses_to_destruction(void **state)
{
    mvstm_map *map = mvstm_map_new();
    int lines[2];

    (void)state;
    mvstm_check_name_container(map, "doomed");
    begin_both();
    assert_ok(AT(lines[0], mvstm_map_put(loser, map, "oak", 3, 1)));
    assert_ok(AT(lines[1], mvstm_map_destroy(winner, map)));
    commit_both();
    assert_row("the destruction of doomed", lines);
}

static void destruction_loses_to_insertion(void **state)
{
    mvstm_omap *map = mvstm_omap_new();
    int lines[2];

    (void)state;
    mvstm_check_name_container(map, "spared");
    begin_both();
    assert_ok(AT(lines[0], mvstm_omap_destroy(loser, map)));
    assert_ok(AT(lines[1], mvstm_omap_put(winner, map, "oak", 3, 1)));
    commit_both();
    assert_row("the size of spared", lines);
    mvstm_omap_free(map);
}

static void destruction_loses_to_a_push(void **state)
{
    mvstm_queue *queue = mvstm_queue_new(1);
    int lines[2];

    (void)state;
    mvstm_check_name_container(queue, "jobs");
    begin_both();
    assert_ok(AT(lines[0], mvstm_queue_destroy(loser, queue)));
    assert_ok(AT(lines[1], mvstm_queue_push(winner, queue, 1)));
    commit_both();
    assert_row("the size of jobs", lines);
    mvstm_queue_free(queue);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(blocks_of_one_line_are_joined, keep_reports),
        cmocka_unit_test_setup(keys_are_named_with_their_map, keep_reports),
        cmocka_unit_test_setup(insertion_loses_to_destruction, keep_reports),
        cmocka_unit_test_setup(destruction_loses_to_insertion, keep_reports),
        cmocka_unit_test_setup(destruction_loses_to_a_push, keep_reports),
    };

    guard_against_hangs();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
