/* Staging transactions against each other on one thread, for the queue and the ordered map. */
#ifndef TESTS_SCENARIO_H
#define TESTS_SCENARIO_H

#include "support/support.h"

#define LEVELS 3U

static inline unsigned level_at(uint64_t index)
{
    static const unsigned levels[LEVELS] = {MVSTM_SNAPSHOT, MVSTM_SERIALIZABLE,
                                            MVSTM_READ_COMMITTED};
    return levels[index % LEVELS];
}

/* A transaction on a handle of its own. */
static inline mvstm_tx *start(unsigned flags)
{
    mvstm_tx *tx = mvstm_tx_new();
    REQUIRE(mvstm_begin(tx, flags) == MVSTM_OK);
    return tx;
}

/* Commits it and releases the handle. */
static inline int finish(mvstm_tx *tx)
{
    const int result = mvstm_commit(tx);
    mvstm_tx_free(tx);
    return result;
}

/* Makes the transaction a writer, so that at MVSTM_SERIALIZABLE its reads are validated. */
static inline int finish_as_writer(mvstm_tx *tx)
{
    static mvstm_var unrelated;
    mvstm_add(tx, &unrelated, 1);
    return finish(tx);
}

static inline void ignore_report(const mvstm_check_report *report, void *arg)
{
    (void)report, (void)arg;
}

static inline void fail_on_violation(const mvstm_check_report *report, void *arg)
{
    (void)arg;
    if (report->is_violation)
        require_failed(__FILE__, __LINE__, report->text);
}

#endif
