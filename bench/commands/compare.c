/* `compare`: a table of median rates, with the back ends taking turns in each round. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "../harness/system.h"
#include "commands.h"
#include "plan.h"

enum {
    LABEL_WIDTH = 18,
    NARROWEST_COLUMN = 8,
};

static const char *const DEFAULT_ROWS[] = {"transfer/1", "transfer/2", "transfer/8", "hot/2",
                                           "tree90/1",   "tree90/2",   "audit/2"};

static const struct plan_defaults DEFAULTS = {
    .rows = DEFAULT_ROWS,
    .row_count = COUNT_OF(DEFAULT_ROWS),
    .backends = "mvstm,mvstm-ser,mutex,rwlock,libitm,tinystm",
    .seconds = 0.06,
    .rounds = 3,
};

typedef double samples[MAX_PLANNED_BACKENDS][MAX_ROUNDS];

static int column_width(const struct backend *backend)
{
    const int length = (int)strlen(backend->name);

    return 2 + (length > NARROWEST_COLUMN ? length : NARROWEST_COLUMN);
}

static void print_heading(const struct plan *plan)
{
    printf("Millions of operations a second on %u processors: the median of %u verified run%s.\n\n",
           cpu_count(), plan->rounds, plan->rounds == 1 ? "" : "s");
    printf("%-*s", LABEL_WIDTH, "workload/threads");
    for (size_t i = 0; i < plan->backend_count; i++)
        printf("%*s", column_width(plan->backends[i]), plan->backends[i]->name);
    putchar('\n');
}

static void print_line(const struct plan *plan, const char *label, samples rates, int decimals)
{
    printf("%-*s", LABEL_WIDTH, label);
    for (size_t i = 0; i < plan->backend_count; i++) {
        const int width = column_width(plan->backends[i]);

        if (isnan(rates[i][0]))
            printf("%*s", width, "-");
        else
            printf("%*.*f", width, decimals, median(rates[i], plan->rounds));
    }
    putchar('\n');
}

static void compare_row(const struct plan *plan, size_t row)
{
    samples rates = {{0}};
    samples scan_rates = {{0}};

    for (unsigned round = 0; round < plan->rounds; round++) {
        for (size_t backend = 0; backend < plan->backend_count; backend++) {
            struct trial trial = plan_trial(plan, row, backend, round);

            trial.result.rate = NAN;
            trial.result.scan_rate = NAN;
            if (trial.workload)
                trial_run_isolated(&trial);
            rates[backend][round] = trial.result.rate / MILLION;
            scan_rates[backend][round] = trial.result.scan_rate;
        }
    }
    print_line(plan, plan->rows[row].label, rates, 2);
    if (plan->rows[row].workload->crew == CREW_SCANNER)
        print_line(plan, "  scans a second", scan_rates, 0);
}

void command_compare(const struct options *options)
{
    struct plan plan;

    plan_make(&plan, options, &DEFAULTS);
    print_heading(&plan);
    for (size_t row = 0; row < plan.row_count; row++)
        compare_row(&plan, row);
}
