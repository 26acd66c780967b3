/* What the tests of every container share: levels, and handlers for the reports of checking mode.
 */
#ifndef TESTS_SCENARIO_H
#define TESTS_SCENARIO_H

#include "support/engine.h"
#include "watch/watch.h"

#define LEVELS 3U

static inline unsigned level_at(uint64_t index)
{
    static const unsigned levels[LEVELS] = {MVSTM_SNAPSHOT, MVSTM_SERIALIZABLE,
                                            MVSTM_READ_COMMITTED};
    return levels[index % LEVELS];
}

/* Makes the transaction a writer, so that at MVSTM_SERIALIZABLE its reads are validated. */
static inline int finish_as_writer(mvstm_tx *tx)
{
    static mvstm_var unrelated;
    mvstm_add(tx, &unrelated, 1);
    return commit_and_free(tx);
}

/* Those that watch, once no transaction is open. */
static inline unsigned sleeping_handles(void)
{
    return stats_now().open_transactions == 0 ? atomic_load(&watch_counts.watches) : 0;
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
