/* Keeps the reports of checking mode for a test to look at. */
#ifndef TESTS_RECORD_REPORTS_H
#define TESTS_RECORD_REPORTS_H

#include <stdio.h>
#include <string.h>

#include "support/engine.h"

static char reports[1 << 16];

static inline void keep_report(const mvstm_check_report *report, void *unused)
{
    const size_t used = strlen(reports);

    (void)unused;
    snprintf(reports + used, sizeof reports - used, "%s", report->text);
}

/* A cmocka setup. */
static inline int keep_reports(void **state)
{
    (void)state;
    mvstm_check_set_handler(keep_report, NULL);
    reports[0] = '\0';
    return 0;
}

static inline const char *reports_so_far(void)
{
    assert_int_equal(mvstm_check_verdict(NULL), MVSTM_CHECK_VALID);
    return reports;
}

/* The arguments are printf's. */
#define assert_reported(...)                                                                       \
    do {                                                                                           \
        char part[256];                                                                            \
        snprintf(part, sizeof part, __VA_ARGS__);                                                  \
        mvstm_check_flush();                                                                       \
        if (!strstr(reports, part))                                                                \
            fail_msg("\"%s\" is not in:\n%s", part, reports);                                      \
        reports_so_far();                                                                          \
    } while (0)

#define assert_nothing_reported() assert_string_equal(reports_so_far(), "")

/* Makes a call, and notes its line. */
#define AT(line, call) ((line) = __LINE__, (call))

#endif
