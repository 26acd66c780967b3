/* Checks rows and back ends against the registry. */
#include "plan.h"

#include <stdio.h>
#include <string.h>

#include "../harness/system.h"

enum {
    DEFAULT_THREADS = 2,
    LONGEST_NAME = 64,
};

static struct row parse_row(const char *text)
{
    const int length = (int)strcspn(text, "/");
    struct row row = {.threads = DEFAULT_THREADS};
    char name[LONGEST_NAME];

    snprintf(name, sizeof name, "%.*s", length, text);
    row.workload = registry_workload_named(name);
    if (!row.workload)
        die(EXIT_USAGE, "unknown workload '%s'; 'mvstm-bench list' names them", name);
    if (text[length] == '/')
        row.threads = (unsigned)parse_count("THREADS", &text[length + 1], 1, MAX_THREADS);
    if (row.workload->crew == CREW_SCANNER && row.threads < 2)
        die(EXIT_USAGE, "%s needs at least 2 threads", name);
    if (row.workload->crew == CREW_PAIRS && row.threads % 2 != 0)
        die(EXIT_USAGE, "%s needs an even number of threads", name);
    snprintf(row.label, sizeof row.label, "%s/%u", row.workload->name, row.threads);
    return row;
}

static void add_backend(struct plan *plan, const struct backend *backend)
{
    if (plan->backend_count == MAX_PLANNED_BACKENDS)
        die(EXIT_USAGE, "more than %d back ends", MAX_PLANNED_BACKENDS);
    plan->backends[plan->backend_count++] = backend;
}

static void add_all_backends(struct plan *plan)
{
    for (size_t i = 0; registry_backend(i); i++) {
        if (!backend_obstacle(registry_backend(i)))
            add_backend(plan, registry_backend(i));
    }
}

static void add_named_backend(struct plan *plan, const char *name, bool required)
{
    const struct backend *backend = registry_backend_named(name);
    const char *obstacle = backend ? backend_obstacle(backend) : NULL;

    if (backend && !obstacle)
        add_backend(plan, backend);
    else if (required && obstacle)
        die(EXIT_CANNOT_RUN, "cannot run %s: %s", name, obstacle);
    else if (required)
        die(EXIT_USAGE, "no back end '%s' in this build; 'mvstm-bench list' names them", name);
}

static void add_listed_backends(struct plan *plan, const char *list, bool required)
{
    do {
        const int length = (int)strcspn(list, ",");
        char name[LONGEST_NAME];

        snprintf(name, sizeof name, "%.*s", length, list);
        if (strcmp(name, "all") == 0)
            add_all_backends(plan);
        else
            add_named_backend(plan, name, required);
        list += length;
    } while (*list++ == ',');
}

static bool row_has_a_backend(const struct plan *plan, size_t row)
{
    for (size_t backend = 0; backend < plan->backend_count; backend++) {
        if (plan_trial(plan, row, backend, 0).workload)
            return true;
    }
    return false;
}

void plan_make(struct plan *plan, const struct options *options,
               const struct plan_defaults *defaults)
{
    const bool rows_given = options->operand_count > 0;
    const char *const *rows = rows_given ? options->operands : defaults->rows;

    *plan = (struct plan){
        .row_count = rows_given ? options->operand_count : defaults->row_count,
        .rounds = options->given & OPTION_ROUNDS ? options->rounds : defaults->rounds,
        .pattern.fixed_work = options->given & OPTION_OPS,
        .pattern.operations = options->ops,
        .pattern.seconds = options->given & OPTION_SECONDS ? options->seconds : defaults->seconds,
        .pattern.seed = options->seed,
    };
    if (plan->row_count == 0 || plan->row_count > MAX_PLANNED_ROWS)
        die(EXIT_USAGE, "'%s' needs from 1 to %d rows, such as transfer/2", options->command,
            MAX_PLANNED_ROWS);
    add_listed_backends(plan, options->backends ? options->backends : defaults->backends,
                        options->backends != NULL);
    for (size_t i = 0; i < plan->row_count; i++) {
        plan->rows[i] = parse_row(rows[i]);
        if (rows_given && !row_has_a_backend(plan, i))
            die(EXIT_USAGE, "%s is not written for any of those back ends", rows[i]);
    }
}

struct trial plan_trial(const struct plan *plan, size_t row, size_t backend, unsigned round)
{
    struct trial trial = plan->pattern;

    trial.workload = registry_find(plan->rows[row].workload->name, plan->backends[backend]->name);
    trial.threads = plan->rows[row].threads;
    trial.seed += round;
    return trial;
}
