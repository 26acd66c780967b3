/* `compare`: a table of median rates, with the back ends taking turns in each round. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "../harness/system.h"
#include "commands.h"
#include "plan.h"

enum {
    LABEL_WIDTH = 24,
    NARROWEST_COLUMN = 8,
    /* Cores that share a cache hand a line over in less than this, and others take longer. */
    NEAR_NS = 125,
};

/* Those in which the threads also compute come first, since programs do. */
static const char *const DEFAULT_ROWS[] = {
    "inside500/2/0", "transfer/2/500", "transfer/2/200", "transfer/8/500", "hot/2/200",
    "audit/2/200",   "tree90/2/0",     "wide64/1/0",     "transfer/1/0",   "transfer/2/0",
};

static const struct plan_defaults DEFAULTS = {
    .rows = DEFAULT_ROWS,
    .row_count = COUNT_OF(DEFAULT_ROWS),
    .backends = "mvstm,mvstm-plain,mvstm-ser,mutex,rwlock,libitm,tinystm",
    .seconds = 0.04,
    .rounds = 3,
};

/* A row's rounds. A back end that the row is not written for has NAN. */
struct samples {
    double rates[MAX_PLANNED_BACKENDS][MAX_ROUNDS];
    double scan_rates[MAX_PLANNED_BACKENDS][MAX_ROUNDS];
    double stalled_shares[MAX_ROUNDS]; /* of the first back end */
    double worst_ns[MAX_ROUNDS];       /* likewise */
    double hand_over_ns[MAX_ROUNDS];
};

static int column_width(const struct backend *backend)
{
    const int length = (int)strlen(backend->name);

    return 2 + (length > NARROWEST_COLUMN ? length : NARROWEST_COLUMN);
}

static void print_heading(const struct plan *plan, bool with_ratios)
{
    printf("Millions of operations a second on %u processors: the median of %u verified run%s.\n"
           "Each thread computes for the pause, in nanoseconds, after each operation.\n",
           cpu_count(), plan->rounds, plan->rounds == 1 ? "" : "s");
    if (with_ratios)
        printf("After the bar: %s over each of the others, and its own stalls.\n",
               plan->backends[0]->name);
    printf("\n%-*s", LABEL_WIDTH, "workload/threads/pause");
    for (size_t i = 0; i < plan->backend_count; i++)
        printf("%*s", column_width(plan->backends[i]), plan->backends[i]->name);
    if (with_ratios) {
        fputs("  |", stdout);
        for (size_t i = 1; i < plan->backend_count; i++)
            printf("%*s", column_width(plan->backends[i]), plan->backends[i]->name);
        fputs("  stalled %  worst us  cores (hand-over)", stdout);
    }
    putchar('\n');
}

static void print_number(int width, int decimals, double number)
{
    if (isfinite(number))
        printf("%*.*f", width, decimals, number);
    else
        printf("%*s", width, "-");
}

/* Two decimals, or more where a slow row would otherwise show less than two digits. */
static int decimals_for(double millions)
{
    return millions > 0 && millions < 0.1 ? (int)fmin(1 - floor(log10(millions)), 6) : 2;
}

static void print_rates(const struct plan *plan, const char *label, double rates[][MAX_ROUNDS],
                        double unit, bool with_ratios)
{
    printf("%-*s", LABEL_WIDTH, label);
    for (size_t i = 0; i < plan->backend_count; i++) {
        const double rate = median(rates[i], plan->rounds) / unit;

        print_number(column_width(plan->backends[i]), unit == 1 ? 0 : decimals_for(rate), rate);
    }
    if (!with_ratios)
        return;
    fputs("  |", stdout);
    for (size_t i = 1; i < plan->backend_count; i++)
        print_number(column_width(plan->backends[i]), 2,
                     median(rates[0], plan->rounds) / median(rates[i], plan->rounds));
}

static void print_conditions(struct samples *samples, unsigned rounds)
{
    const double hand_over = median(samples->hand_over_ns, rounds);
    const bool ever_near = samples->hand_over_ns[0] < NEAR_NS; /* median() has sorted them */
    const bool ever_far = samples->hand_over_ns[rounds - 1] >= NEAR_NS;

    print_number((int)strlen("  stalled %"), 1, median(samples->stalled_shares, rounds) / PERCENT);
    print_number((int)strlen("  worst us"), 0, median(samples->worst_ns, rounds) / MICROSECOND);
    if (isnan(hand_over))
        fputs("  -", stdout);
    else
        printf("  %s (%.0f ns)", !ever_far ? "near" : ever_near ? "mixed" : "far", hand_over);
}

static void measure_round(const struct plan *plan, size_t row, unsigned round,
                          struct samples *samples)
{
    for (size_t backend = 0; backend < plan->backend_count; backend++) {
        struct trial trial = plan_trial(plan, row, backend, round);

        trial.result =
            (struct result){.rate = NAN, .scan_rate = NAN, .worst_ns = NAN, .stalled_share = NAN};
        if (trial.workload)
            trial_run_isolated(&trial);
        samples->rates[backend][round] = trial.result.rate;
        samples->scan_rates[backend][round] = trial.result.scan_rate;
        if (backend == 0) {
            samples->stalled_shares[round] = trial.result.stalled_share;
            samples->worst_ns[round] = trial.result.worst_ns;
        }
    }
}

static void compare_row(const struct plan *plan, size_t row, bool with_ratios)
{
    struct samples samples = {0};

    for (unsigned round = 0; round < plan->rounds; round++) {
        if (with_ratios)
            samples.hand_over_ns[round] = sample_hand_over();
        measure_round(plan, row, round, &samples);
    }
    print_rates(plan, plan->rows[row].label, samples.rates, MILLION, with_ratios);
    if (with_ratios)
        print_conditions(&samples, plan->rounds);
    putchar('\n');
    if (plan->rows[row].workload->crew == CREW_SCANNER) {
        print_rates(plan, "  scans a second", samples.scan_rates, 1, with_ratios);
        putchar('\n');
    }
}

void command_compare(const struct options *options)
{
    const bool with_ratios = options->given & OPTION_RATIOS;
    struct plan plan;

    plan_make(&plan, options, &DEFAULTS);
    print_heading(&plan, with_ratios);
    for (size_t row = 0; row < plan.row_count; row++)
        compare_row(&plan, row, with_ratios);
}
