/* Checks rows and back ends against the registry. */
#include "plan.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "../harness/compute.h"
#include "../harness/system.h"

enum {
    DEFAULT_THREADS = 2,
    LONGEST_NAME = 64,
};

/* Takes NAME, or NAME and a number where the workload has a parameter. Starts the row's label. */
static void parse_workload(struct row *row, const char *text)
{
    const int letters = (int)strcspn(text, "0123456789");
    char stem[LONGEST_NAME];

    snprintf(stem, sizeof stem, "%.*s", letters, text);
    row->workload = registry_workload_named(stem);
    if (!row->workload || !row->workload->parameter) {
        row->workload = registry_workload_named(text);
        if (!row->workload)
            die(EXIT_USAGE, "unknown workload '%s'; 'mvstm-bench list' names them", text);
        snprintf(row->label, sizeof row->label, "%s", row->workload->name);
        return;
    }
    const struct parameter *rule = row->workload->parameter;
    const uint64_t value = text[letters]
                               ? parse_count(rule->meaning, &text[letters], rule->least, rule->most)
                               : rule->usual;

    row->shape.parameter = rule->is_duration ? compute_steps(value) : value;
    snprintf(row->label, sizeof row->label, "%s%" PRIu64, row->workload->name, value);
}

static void extend_label(struct row *row, uint64_t number)
{
    const size_t used = strlen(row->label);

    snprintf(row->label + used, sizeof row->label - used, "/%" PRIu64, number);
}

/* WORKLOAD[/THREADS[/PAUSE]]. The label has a pause only if the text has. */
static struct row parse_row(const char *text)
{
    struct row row = {.shape.threads = DEFAULT_THREADS};
    char copy[LONGEST_NAME];
    char *pause = copy;

    if (snprintf(copy, sizeof copy, "%s", text) >= LONGEST_NAME)
        die(EXIT_USAGE, "the row '%s' is too long", text);
    parse_workload(&row, strsep(&pause, "/"));
    if (pause)
        row.shape.threads = (unsigned)parse_count("THREADS", strsep(&pause, "/"), 1, MAX_THREADS);
    extend_label(&row, row.shape.threads);
    if (pause) {
        row.shape.pause_ns = parse_count("PAUSE", pause, 0, LONGEST_COMPUTING_NS);
        row.shape.pause_steps = compute_steps(row.shape.pause_ns);
        extend_label(&row, row.shape.pause_ns);
    }
    if (row.workload->crew == CREW_SCANNER && row.shape.threads < 2)
        die(EXIT_USAGE, "%s needs at least 2 threads", row.workload->name);
    if (row.workload->crew == CREW_PAIRS && row.shape.threads % 2 != 0)
        die(EXIT_USAGE, "%s needs an even number of threads", row.workload->name);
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
    trial.label = plan->rows[row].label;
    trial.shape = plan->rows[row].shape;
    trial.seed += round;
    return trial;
}
