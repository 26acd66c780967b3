/*
 * `containers`: what each call costs at each level, at one size and at ten times that. A cost that
 * grows with the size shows as a growth near 10; caches alone give up to about 5. An older writer
 * stays open throughout, so all that is removed is held back.
 */
#include <math.h>
#include <string.h>
#include <time.h>

#include "../harness/require.h"
#include "commands.h"
#include "container_calls.h"
#include "report.h"

enum {
    DEFAULT_SIZE = 4000,
    DEFAULT_ROUNDS = 3,
    SCALE = 10,
    /* A prime above every size, so that multiplying by it shuffles the numbers. */
    SHUFFLE = 1000000007,
    LARGEST_SIZE = SHUFFLE / SCALE,
};

static const struct level {
    const char *name;
    unsigned flags;
} LEVELS[] = {
    {"snapshot", MVSTM_SNAPSHOT},
    {"serializable", MVSTM_SERIALIZABLE},
    {"read committed", MVSTM_READ_COMMITTED},
    {"read-only", MVSTM_READ_ONLY},
};

struct trial {
    const struct container_call *call;
    unsigned flags;
    uint64_t size;
    bool is_together; /* all the calls are in one transaction */
};

static double thread_ns(void)
{
    struct timespec time;

    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return (double)time.tv_sec * NS_PER_SECOND + (double)time.tv_nsec;
}

static void fill(mvstm_tx *tx, const struct subject *subject, enum container_kind kind)
{
    for (uint64_t i = 0; i < subject->size; i++) {
        const uint64_t n = i * SHUFFLE % subject->size;

        require_ok(mvstm_begin(tx, MVSTM_SNAPSHOT));
        if (kind == HASH_MAP)
            mvstm_map_put(tx, subject->map, MVSTM_UINT_KEY(2 * n), n);
        else if (kind == ORDERED_MAP)
            mvstm_omap_put(tx, subject->omap, MVSTM_UINT_KEY(2 * n), n);
        else
            mvstm_queue_push(tx, subject->queue, i);
        require_ok(mvstm_commit(tx));
    }
}

/* Leaves the last transaction open. */
static void make_calls(mvstm_tx *tx, const struct subject *subject, struct trial trial)
{
    const uint64_t count = trial.call->traits & DOES_ALL ? 1 : trial.size;

    for (uint64_t i = 0; i < count; i++) {
        if (i != 0 && !trial.is_together) {
            require_ok(mvstm_commit(tx));
            require_ok(mvstm_begin(tx, trial.flags));
        }
        if (!trial.call->make(tx, subject, i * SHUFFLE % trial.size))
            die(EXIT_WRONG_RESULT, "wrong result from %s", trial.call->name);
    }
}

/* Nanoseconds for each call, or each key. */
static double time_once(struct trial trial)
{
    mvstm_tx *tx = require_handle(mvstm_self());
    mvstm_tx *other = require_handle(mvstm_tx_new());
    mvstm_tx *older = require_handle(mvstm_tx_new());
    const struct subject subject = {require_block(mvstm_map_new()), require_block(mvstm_omap_new()),
                                    require_block(mvstm_queue_new(MVSTM_UNBOUNDED)), trial.size};
    /* It then reads what has changed since it began, and so may conflict. */
    const bool begins_first = trial.is_together && trial.flags == MVSTM_READ_COMMITTED;

    require_ok(mvstm_begin(older, MVSTM_SNAPSHOT));
    if (begins_first)
        require_ok(mvstm_begin(tx, trial.flags));
    fill(other, &subject, trial.call->kind);
    const double start = thread_ns();
    if (!begins_first)
        require_ok(mvstm_begin(tx, trial.flags));
    make_calls(tx, &subject, trial);
    const int result = mvstm_commit(tx);
    const double cost = (thread_ns() - start) / (double)trial.size;

    require_ok(begins_first && result == MVSTM_CONFLICT ? MVSTM_OK : result);
    mvstm_tx_free(older);
    mvstm_tx_free(other);
    mvstm_map_free(subject.map);
    mvstm_omap_free(subject.omap);
    mvstm_queue_free(subject.queue);
    return cost;
}

static double time_median(struct trial trial, unsigned rounds)
{
    double costs[MAX_ROUNDS];

    for (unsigned round = 0; round < rounds; round++)
        costs[round] = time_once(trial);
    return median(costs, rounds);
}

static void measure(const struct container_call *call, struct level level, uint64_t size,
                    unsigned rounds, bool json)
{
    double costs[2][2];

    for (int together = 0; together <= 1; together++) {
        for (int large = 0; large <= 1; large++)
            costs[together][large] = time_median(
                (struct trial){call, level.flags, large ? SCALE * size : size, together}, rounds);
    }
    const double growth = fmax(costs[0][1] / costs[0][0], costs[1][1] / costs[1][0]);
    const struct field fields[] = {
        text_field("call", "call", 22, call->name),
        text_field("level", "level", 14, level.name),
        number_field("size", "size", (double)size, 1, 0),
        number_field("apart_ns", "apart ns", costs[0][0], 1, 0),
        number_field("apart_tenfold_ns", "at tenfold", costs[0][1], 1, 0),
        number_field("together_ns", "together ns", costs[1][0], 1, 0),
        number_field("together_tenfold_ns", "at tenfold", costs[1][1], 1, 0),
        number_field("growth", "growth", growth, 1, 1),
    };
    report(json, fields, COUNT_OF(fields));
}

static bool is_named(const struct container_call *call, const char *start)
{
    return strncmp(call->name, start, strlen(start)) == 0;
}

static bool is_chosen(const struct container_call *call, const struct options *options)
{
    for (size_t i = 0; i < options->operand_count; i++) {
        if (is_named(call, options->operands[i]))
            return true;
    }
    return options->operand_count == 0;
}

static void check_operands(const struct options *options)
{
    for (size_t i = 0; i < options->operand_count; i++) {
        size_t call = 0;
        while (call < CONTAINER_CALL_COUNT &&
               !is_named(&CONTAINER_CALLS[call], options->operands[i]))
            call++;
        if (call == CONTAINER_CALL_COUNT)
            die(EXIT_USAGE, "no call starts with '%s'", options->operands[i]);
    }
}

void command_containers(const struct options *options)
{
    const uint64_t size = options->given & OPTION_OPS ? options->ops : DEFAULT_SIZE;
    const unsigned rounds = options->given & OPTION_ROUNDS ? options->rounds : DEFAULT_ROUNDS;

    check_operands(options);
    if (size == 0 || size > LARGEST_SIZE)
        die(EXIT_USAGE, "the size must be from 1 to %d", LARGEST_SIZE);
    for (size_t i = 0; i < CONTAINER_CALL_COUNT; i++) {
        const struct container_call *call = &CONTAINER_CALLS[i];
        for (size_t level = 0; is_chosen(call, options) && level < COUNT_OF(LEVELS); level++) {
            if (!(call->traits & WRITES) || LEVELS[level].flags != MVSTM_READ_ONLY)
                measure(call, LEVELS[level], size, rounds, options->json);
        }
    }
}
