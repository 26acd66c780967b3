/* `large`: one transaction of very many writes. Linear time shows as a flat cost for each. */
#include <stdlib.h>

#include "../harness/require.h"
#include "commands.h"
#include "report.h"

enum {
    DEFAULT_ROUNDS = 3,
    MOST_WRITES = 1000000000,
};

enum phase {
    WRITE,
    READ_BACK,
    COMMIT,
    PHASES
};

static const char *const DEFAULT_SIZES[] = {"100k", "1M", "4M"};

struct attempt {
    uint64_t writes;
    uint64_t marks[PHASES + 1]; /* when each phase began, and when the last ended */
    uint64_t peak_bytes;
};

static void expect_written(mvstm_tx *tx, const mvstm_var *vars, uint64_t count)
{
    for (uint64_t i = 0; i < count; i++) {
        if (mvstm_read(tx, &vars[i]) != ~i)
            die(EXIT_WRONG_RESULT, "wrong result: a large transaction lost a write");
    }
}

static void *transact(void *arg)
{
    struct attempt *attempt = arg;
    mvstm_var *vars = allocate(attempt->writes, sizeof *vars);
    mvstm_tx *tx = require_handle(mvstm_self());

    attempt->marks[WRITE] = now_ns();
    require_ok(mvstm_begin(tx, MVSTM_SNAPSHOT));
    for (uint64_t i = 0; i < attempt->writes; i++)
        require_ok(mvstm_write(tx, &vars[i], ~i));
    attempt->marks[READ_BACK] = now_ns();
    expect_written(tx, vars, attempt->writes);
    attempt->marks[COMMIT] = now_ns();
    require_ok(mvstm_commit(tx));
    attempt->marks[PHASES] = now_ns();
    attempt->peak_bytes = peak_resident_bytes();

    require_ok(mvstm_begin(tx, MVSTM_READ_ONLY));
    expect_written(tx, vars, attempt->writes);
    require_ok(mvstm_commit(tx));
    mvstm_quiesce();
    free(vars);
    return NULL;
}

static void transact_pinned(void *attempt)
{
    pthread_join(start_pinned(0, transact, attempt), NULL);
}

static void measure(uint64_t writes, unsigned rounds, bool json)
{
    struct attempt attempt = {.writes = writes};
    double costs[PHASES][MAX_ROUNDS];
    double totals[MAX_ROUNDS];

    for (unsigned round = 0; round < rounds; round++) {
        run_isolated(transact_pinned, &attempt, sizeof attempt);
        for (int phase = 0; phase < PHASES; phase++)
            costs[phase][round] =
                (double)(attempt.marks[phase + 1] - attempt.marks[phase]) / (double)writes;
        totals[round] = (double)(attempt.marks[PHASES] - attempt.marks[WRITE]) / NS_PER_SECOND;
    }
    const struct field fields[] = {
        number_field("writes", "writes", (double)writes, 1, 0),
        number_field("seconds", "seconds", median(totals, rounds), 1, 3),
        number_field("write_ns", "write ns", median(costs[WRITE], rounds), 1, 1),
        number_field("read_ns", "read back ns", median(costs[READ_BACK], rounds), 1, 1),
        number_field("commit_ns", "commit ns", median(costs[COMMIT], rounds), 1, 1),
        number_field("peak_bytes", "peak MiB", (double)attempt.peak_bytes, MIB, 1),
    };
    report(json, fields, COUNT_OF(fields));
}

void command_large(const struct options *options)
{
    const char *const *sizes = options->operand_count ? options->operands : DEFAULT_SIZES;
    const size_t count = options->operand_count ? options->operand_count : COUNT_OF(DEFAULT_SIZES);
    const unsigned rounds = options->given & OPTION_ROUNDS ? options->rounds : DEFAULT_ROUNDS;
    uint64_t *writes = allocate(count, sizeof *writes);

    for (size_t i = 0; i < count; i++)
        writes[i] = parse_count("WRITES", sizes[i], 1, MOST_WRITES);
    for (size_t i = 0; i < count; i++)
        measure(writes[i], rounds, options->json);
    free(writes);
}
