/* Shorthand for tests of the engine. Any thread may call these; a failure aborts the process. */
#ifndef TESTS_ENGINE_H
#define TESTS_ENGINE_H

#include <stdlib.h>

#include "support/cell.h"
#include "support/support.h"

/* A result of a body's own. */
#define REFUSED 7

#define LEVEL_COUNT 4
extern const unsigned every_level[LEVEL_COUNT];

/* Does each read at these flags see the newest commit? */
bool reads_newest(unsigned flags);

mvstm_tx *new_handle(void);

/* A new handle with a transaction open. commit_and_free() ends both, and gives the result. */
mvstm_tx *open_transaction(unsigned flags);
int commit_and_free(mvstm_tx *tx);

/* One read, or one write, as a transaction of its own on a handle of its own. */
static inline mvstm_word peek(const test_cell *var)
{
    mvstm_tx *tx = open_transaction(MVSTM_READ_ONLY);
    const mvstm_word value = cell_read(tx, var);

    REQUIRE(commit_and_free(tx) == MVSTM_OK);
    return value;
}

static inline void poke(test_cell *var, mvstm_word value)
{
    mvstm_tx *tx = open_transaction(MVSTM_READ_COMMITTED);

    cell_write(tx, var, value);
    REQUIRE(commit_and_free(tx) == MVSTM_OK);
}

/* Vars that hold 0. delete_vars() waits for the open transactions. */
static inline test_cell *new_vars(size_t count)
{
    test_cell *vars = calloc(count, sizeof *vars);

    REQUIRE(vars != NULL);
    return vars;
}

static inline void delete_vars(test_cell *vars)
{
    mvstm_quiesce();
    free(vars);
}

mvstm_stats stats_now(void);

/* For a program that provokes write skew or misuse: checking mode then heeds only violations. */
void tolerate_warnings(void);

/* The exit status: 0 unless a test failed or checking mode raised an alarm. */
int exit_status(int failed_tests);

/* The last line of main(). */
#define RUN_TESTS(tests)                                                                           \
    (guard_against_hangs(), exit_status(cmocka_run_group_tests(tests, NULL, NULL)))

#endif
