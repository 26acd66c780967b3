/* The verdict agrees with trying every order, on small random histories. */
#include "../../tools/mvstm-check/decide/arrange.h"
#include "../../tools/mvstm-check/decide/decide.h"
#include "../../tools/mvstm-check/decide/fault.h"
#include "../../tools/mvstm-check/decide/flow.h"
#include "../../tools/mvstm-check/decide/search.h"
#include "../../tools/mvstm-check/read/formats.h"
#include "oracle.h"
#include "run.h"
#include "support/random.h"
#include "support/scale.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
    HISTORIES = 300,
    PATIENCE_SECONDS = 120,
    MAX_SESSIONS = 4,
    MIXED_LEVELS = LEVEL_COUNT
};

struct access {
    bool writes;
    unsigned key;
    unsigned value;
};

/* Transactions take effect in the order of their indices, but read from anywhere near it. */
struct sketch {
    struct rng rng;
    bool lists;
    unsigned count;
    unsigned sizes[ORACLE_MAX_TXNS];
    const char *outcomes[ORACLE_MAX_TXNS];
    bool takes_effect[ORACLE_MAX_TXNS];
    struct access accesses[ORACLE_MAX_TXNS][ORACLE_MAX_OPS];
};

struct kind {
    bool lists;
    unsigned values; /* 0 for no repeats */
};

/* So that a search that never ends fails with its history printed. */
static struct budget patience(void)
{
    return (struct budget){.deadline = seconds_now() + PATIENCE_SECONDS};
}

static void draw_sketch(struct sketch *sketch, struct kind kind)
{
    struct rng *rng = &sketch->rng;
    unsigned keys = 1 + rng_below(rng, ORACLE_MAX_KEYS);
    unsigned next_value = 0;
    sketch->lists = kind.lists;
    sketch->count = 2 + rng_below(rng, ORACLE_MAX_TXNS - 1);
    for (unsigned t = 0; t < sketch->count; t++) {
        unsigned fate = rng_below(rng, 16);
        sketch->outcomes[t] = fate == 0 ? "fail" : fate <= 2 ? "info" : "ok";
        sketch->takes_effect[t] = fate >= 2 || rng_one_in(rng, 8);
        sketch->sizes[t] = 1 + rng_below(rng, ORACLE_MAX_OPS);
        for (unsigned i = 0; i < sketch->sizes[t]; i++) {
            struct access *access = &sketch->accesses[t][i];
            access->writes = rng_below(rng, ORACLE_MAX_OPS + 1) <= i + t % 2;
            access->key = rng_below(rng, keys);
            access->value = kind.values ? rng_below(rng, kind.values) + kind.lists : ++next_value;
        }
    }
}

/* 0 is printed as nil, so a register can be set back to its initial value. */
static void print_value(FILE *out, unsigned value)
{
    if (value)
        fprintf(out, " %u", value);
    else
        fputs(" nil", out);
}

static void print_read(const struct sketch *sketch, unsigned reader, unsigned index, unsigned seen,
                       FILE *out)
{
    unsigned value = 0;
    fputs(sketch->lists ? " [" : "", out);
    for (unsigned n = 0; n <= seen; n++) {
        unsigned t = n < seen ? n : reader;
        if (n < seen && (t == reader || !sketch->takes_effect[t]))
            continue;
        for (unsigned i = 0; i < (n < seen ? sketch->sizes[t] : index); i++) {
            const struct access *access = &sketch->accesses[t][i];
            if (!access->writes || access->key != sketch->accesses[reader][index].key)
                continue;
            value = access->value;
            if (sketch->lists)
                print_value(out, value);
        }
    }
    if (sketch->lists)
        fputc(']', out);
    else
        print_value(out, value);
}

static void print_event(struct sketch *sketch, unsigned t, unsigned session, const char *type,
                        FILE *out)
{
    unsigned seen[ORACLE_MAX_KEYS];
    unsigned snapshot = rng_one_in(&sketch->rng, 2) ? t : rng_below(&sketch->rng, t + 1);
    for (unsigned k = 0; k < ORACLE_MAX_KEYS; k++)
        seen[k] =
            rng_one_in(&sketch->rng, 5) ? rng_below(&sketch->rng, sketch->count + 1) : snapshot;
    fprintf(out, "{:type :%s :process %u :value [", type, session);
    for (unsigned i = 0; i < sketch->sizes[t]; i++) {
        const struct access *access = &sketch->accesses[t][i];
        fprintf(out, "[:%s %u",
                !access->writes ? "r"
                : sketch->lists ? "append"
                                : "w",
                access->key);
        if (access->writes)
            print_value(out, access->value);
        else
            print_read(sketch, t, i,
                       seen[access->key] - (seen[access->key] && rng_one_in(&sketch->rng, 20)),
                       out);
        fputc(']', out);
    }
    fputs("]}\n", out);
}

static char *random_history(struct sketch *sketch)
{
    char *text = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);
    unsigned running[MAX_SESSIONS] = {NONE, NONE, NONE, NONE};
    unsigned invoked = 0;
    for (unsigned completed = 0; completed < sketch->count;) {
        unsigned session = rng_below(&sketch->rng, MAX_SESSIONS);
        unsigned t = running[session];
        if (t != NONE) {
            print_event(sketch, t, session, sketch->outcomes[t], out);
            running[session] = NONE;
            completed++;
        } else if (invoked < sketch->count) {
            running[session] = invoked;
            print_event(sketch, invoked++, session, "invoke", out);
        }
    }
    fclose(out);
    return text;
}

/* Pruning leaves little of a small history, so the search is also tried with none. */
static enum status search_unpruned(const struct history *history, enum order order)
{
    if (find_fault(history).anomaly || !values_can_flow(history, order, FLOW_DIRTY, NULL))
        return STATUS_VIOLATION;
    struct problem problem;
    struct graph graph;
    problem_init(&problem, history);
    graph_init(&graph, &problem, order);
    uint32_t *sorted = problem.unmet == NONE ? arrange(&graph, NULL) : NULL;
    if (sorted) {
        free(sorted);
        graph_add_runs(&graph);
        sorted = arrange(&graph, NULL);
    }
    id_vector culprits = {0};
    enum status status = sorted ? search(&graph, sorted, &culprits, patience()) : STATUS_VIOLATION;
    free(culprits.at);
    free(sorted);
    graph_free(&graph);
    problem_free(&problem);
    return status;
}

static enum status compare(const struct history *history, enum order order, const char *text)
{
    enum status expected = oracle_accepts(history, order) ? STATUS_VALID : STATUS_VIOLATION;
    struct verdict verdict = decide(history, order, patience());
    enum status unpruned = search_unpruned(history, order);
    bool is_proof =
        verdict.status != STATUS_VIOLATION || !oracle_accepts(&verdict.counterexample.part, order);
    if (verdict.status != expected || unpruned != expected || !is_proof) {
        for (unsigned t = 0; t < history->txns.count; t++)
            print_error("%s ", level_names[history->txns.at[t].level]);
        fail_msg("order %s: expected %d, decided %d, unpruned %d, proof %d\n%s", order_names[order],
                 expected, verdict.status, unpruned, is_proof, text);
    }
    verdict_free(&verdict);
    return expected;
}

static bool has_enough_of_each(const size_t counts[2])
{
    return counts[STATUS_VALID] > scaled(HISTORIES) / 8 &&
           counts[STATUS_VIOLATION] > scaled(HISTORIES) / 8;
}

/* A small sample can be short of one verdict by chance, and then grows. */
static void compare_many(struct kind kind)
{
    size_t counts[2] = {0};
    for (size_t round = 0; round < scaled(HISTORIES) || !has_enough_of_each(counts); round++) {
        assert_true(round < 8 * scaled(HISTORIES));
        struct sketch sketch = {.rng = rng_new(round)};
        draw_sketch(&sketch, kind);
        char *text = random_history(&sketch);
        struct symbols symbols = {0};
        struct history history = {.symbols = &symbols};
        struct refusal refusal;
        FILE *file = fmemopen(text, strlen(text), "r");
        struct reading reading = {
            .history = &history, .refusal = &refusal, .budget = {.deadline = INFINITY}};
        bool is_read = read_text_history(file, &reading);
        fclose(file);
        assert_true(is_read || strstr(refusal.cause, "empty"));
        for (unsigned level = LEVEL_RU; level <= MIXED_LEVELS && is_read; level++) {
            for (unsigned t = 0; t < history.txns.count; t++)
                history.txns.at[t].level =
                    level == MIXED_LEVELS ? rng_below(&sketch.rng, LEVEL_COUNT) : level;
            counts[compare(&history, rng_below(&sketch.rng, ORDER_COUNT), text)]++;
        }
        history_free(&history);
        symbols_free(&symbols);
        free(text);
    }
}

static void agrees_on_registers_with_unique_values(void **state)
{
    (void)state;
    compare_many((struct kind){false, 0});
}

static void agrees_on_registers_with_repeated_values(void **state)
{
    (void)state;
    compare_many((struct kind){false, 2});
    compare_many((struct kind){false, 3});
}

static void agrees_on_lists_with_unique_elements(void **state)
{
    (void)state;
    compare_many((struct kind){true, 0});
}

static void agrees_on_lists_with_repeated_elements(void **state)
{
    (void)state;
    compare_many((struct kind){true, 1});
    compare_many((struct kind){true, 2});
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(agrees_on_registers_with_unique_values),
        cmocka_unit_test(agrees_on_registers_with_repeated_values),
        cmocka_unit_test(agrees_on_lists_with_unique_elements),
        cmocka_unit_test(agrees_on_lists_with_repeated_elements),
    };
    return cmocka_run_group_tests_name("mvstm-check against brute force", tests, NULL, NULL);
}
