/* `run`: every figure of every trial. */
#include "../harness/system.h"
#include "commands.h"
#include "plan.h"
#include "report.h"

static const struct plan_defaults DEFAULTS = {.backends = "mvstm", .seconds = 1, .rounds = 1};

static void report_trial(const struct trial *trial, bool json)
{
    const struct result *result = &trial->result;
    const struct field fields[] = {
        text_field("row", "row", 18, trial->label),
        text_field("backend", "back end", 12, trial->workload->backend->name),
        number_field("threads", NULL, trial->shape.threads, 1, 0),
        number_field("pause_ns", NULL, (double)trial->shape.pause_ns, 1, 0),
        number_field("operations", NULL, (double)result->operations, 1, 0),
        number_field("seconds", NULL, result->seconds, 1, 0),
        number_field("rate", "M ops/s", result->rate, MILLION, 3),
        number_field("scan_rate", "scans/s", result->scan_rate, 1, 0),
        number_field("p50_ns", "p50 ns", result->p50_ns, 1, 0),
        number_field("p99_ns", NULL, result->p99_ns, 1, 0),
        number_field("p999_ns", "p99.9 ns", result->p999_ns, 1, 0),
        number_field("worst_ns", "worst us", result->worst_ns, MICROSECOND, 0),
        number_field("stalled_share", "stalled %", result->stalled_share, PERCENT, 1),
        number_field("abort_rate", "aborts %", result->abort_rate, PERCENT, 2),
        number_field("slowest_share", "slowest %", result->slowest_share, PERCENT, 1),
        number_field("peak_bytes", "peak MiB", (double)result->peak_bytes, MIB, 1),
    };

    report(json, fields, COUNT_OF(fields));
}

static void run_round(const struct plan *plan, size_t row, unsigned round, bool json)
{
    const bool only_trial = plan->row_count * plan->backend_count * plan->rounds == 1;

    for (size_t backend = 0; backend < plan->backend_count; backend++) {
        struct trial trial = plan_trial(plan, row, backend, round);

        if (!trial.workload)
            continue;
        /* A lone trial stays in this process, where a debugger or profiler expects it. */
        if (only_trial)
            trial_run(&trial);
        else
            trial_run_isolated(&trial);
        report_trial(&trial, json);
    }
}

void command_run(const struct options *options)
{
    struct plan plan;

    plan_make(&plan, options, &DEFAULTS);
    for (size_t row = 0; row < plan.row_count; row++) {
        for (unsigned round = 0; round < plan.rounds; round++)
            run_round(&plan, row, round, options->json);
    }
}
