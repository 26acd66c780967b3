/* Histories of a simulated store, large enough for hints, pruning in blocks and the SAT solver. */
#include "run.h"
#include "simulate.h"
#include "support/random.h"
#include "support/scale.h"

#include <stdlib.h>
#include <string.h>

enum {
    TRANSACTIONS = 600,
    SESSIONS = 6,
    KEYS = 40,
    OPERATIONS = 6
};

static struct workload usual(enum level level, enum layout layout, uint64_t round)
{
    return (struct workload){
        level, layout, TRANSACTIONS, SESSIONS, KEYS, OPERATIONS, .seed = test_seed() + round};
}

static struct run run_on_workload(const char *arguments, struct workload workload)
{
    char *text = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);
    simulate(&workload, out);
    fclose(out);
    char line[BUFSIZ];
    snprintf(line, sizeof line, "--timeout 300 --level %s %s", level_names[workload.level],
             arguments);
    struct run run = run_on(line, text);
    free(text);
    return run;
}

static void a_store_meets_its_level_in_every_layout(void **state)
{
    static const char *const strongest[LAYOUT_COUNT] = {"--order realtime", "--order session",
                                                        "--order session", ""};
    (void)state;
    for (size_t round = 0; round < scaled(1); round++) {
        for (enum level level = LEVEL_RC; level < LEVEL_COUNT; level++) {
            for (enum layout layout = LAYOUT_JEPSEN; layout < LAYOUT_COUNT; layout++) {
                struct workload workload = usual(level, layout, round);
                expect(run_on_workload(strongest[layout], workload), STATUS_VALID, "valid");
                workload.keys = TRANSACTIONS;
                workload.skewed = layout % 2;
                expect(run_on_workload("", workload), STATUS_VALID, "valid");
            }
        }
    }
}

static void repeated_values_and_lists_meet_their_level(void **state)
{
    (void)state;
    for (size_t round = 0; round < scaled(1); round++) {
        for (enum level level = LEVEL_RC; level < LEVEL_COUNT; level++) {
            struct workload workload = usual(level, LAYOUT_JEPSEN, round);
            workload.lists = true;
            expect(run_on_workload("", workload), STATUS_VALID, "valid");
            workload.values = TRANSACTIONS;
            expect(run_on_workload("", workload), STATUS_VALID, "valid");
            workload.lists = false;
            workload.values = KEYS;
            expect(run_on_workload("", workload), STATUS_VALID, "valid");
        }
    }
}

static size_t count_transactions_shown(const char *text)
{
    size_t count = 0;
    for (; (text = strstr(text, "committed)\n")); text++)
        count++;
    return count;
}

static void a_planted_long_fork_is_all_that_is_shown(void **state)
{
    (void)state;
    for (enum layout layout = LAYOUT_COMMITS; layout < LAYOUT_COUNT; layout++) {
        struct workload workload = usual(LEVEL_SI, layout, 0);
        workload.long_forks = 1;
        struct run run = run_on_workload("", workload);
        expect(run, STATUS_VIOLATION, "long fork:");
        assert_int_equal(count_transactions_shown(run.out), 4);
    }
}

static void a_store_does_not_meet_a_stronger_level(void **state)
{
    (void)state;
    struct workload workload = usual(LEVEL_RC, LAYOUT_JEPSEN, 0);
    expect(run_on_workload("--level si", workload), STATUS_VIOLATION, "Complete and NoConf");
    workload.level = LEVEL_SI;
    workload.transactions *= 4;
    workload.lists = true;
    expect(run_on_workload("--level ser", workload), STATUS_VIOLATION, "(fails Complete)");
}

/* Three values and no order leave far too many choices. */
static void running_out_of_time_is_undecided(void **state)
{
    (void)state;
    struct workload workload = usual(LEVEL_SI, LAYOUT_SHUFFLED, 0);
    workload.values = 3;
    expect(run_on_workload("--timeout 0.05", workload), STATUS_UNDECIDED,
           "undecided: the time limit");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_store_meets_its_level_in_every_layout),
        cmocka_unit_test(repeated_values_and_lists_meet_their_level),
        cmocka_unit_test(a_planted_long_fork_is_all_that_is_shown),
        cmocka_unit_test(a_store_does_not_meet_a_stronger_level),
        cmocka_unit_test(running_out_of_time_is_undecided),
    };
    return cmocka_run_group_tests_name("mvstm-check on simulated stores", tests, NULL, NULL);
}
