/* Shorthand for tests of the engine. */
#include "support/engine.h"

#include <stdio.h>

const unsigned every_level[LEVEL_COUNT] = {MVSTM_SNAPSHOT, MVSTM_SERIALIZABLE, MVSTM_READ_COMMITTED,
                                           MVSTM_READ_UNCOMMITTED};

static bool warnings_are_expected;

bool reads_newest(unsigned flags)
{
    return flags & (MVSTM_READ_COMMITTED | MVSTM_READ_UNCOMMITTED);
}

mvstm_tx *new_handle(void)
{
    mvstm_tx *tx = mvstm_tx_new();

    REQUIRE(tx != NULL);
    return tx;
}

mvstm_tx *open_transaction(unsigned flags)
{
    mvstm_tx *tx = new_handle();

    REQUIRE(mvstm_begin(tx, flags) == MVSTM_OK);
    return tx;
}

int commit_and_free(mvstm_tx *tx)
{
    const int result = mvstm_commit(tx);

    mvstm_tx_free(tx);
    return result;
}

mvstm_stats stats_now(void)
{
    mvstm_stats stats;

    REQUIRE(mvstm_get_stats(&stats) == MVSTM_OK);
    return stats;
}

static void print_violation(const mvstm_check_report *report, void *unused)
{
    (void)unused;
    if (report->is_violation)
        fputs(report->text, stderr);
}

void tolerate_warnings(void)
{
    warnings_are_expected = true;
    mvstm_check_set_handler(print_violation, NULL);
}

int exit_status(int failed_tests)
{
    mvstm_check_counts counts;
    const int verdict = mvstm_check_verdict(&counts);

    REQUIRE(verdict == MVSTM_CHECK_OFF || verdict == MVSTM_CHECK_VALID);
    REQUIRE(warnings_are_expected || counts.write_skews + counts.misuses + counts.hazards == 0);
    return failed_tests != 0;
}
