/*
 * Puts what programs compile into their own code where abidw can record it: the layouts that the
 * inlines use, the public structs, and the values of the constants.
 */
#include <mvstm.h>

#include "transaction/released_inlines.h"

enum constants {
    SNAPSHOT = MVSTM_SNAPSHOT,
    SERIALIZABLE = MVSTM_SERIALIZABLE,
    READ_COMMITTED = MVSTM_READ_COMMITTED,
    READ_UNCOMMITTED = MVSTM_READ_UNCOMMITTED,
    READ_ONLY = MVSTM_READ_ONLY,
    OK = MVSTM_OK,
    CONFLICT = MVSTM_CONFLICT,
    RETRY = MVSTM_RETRY,
    NOTFOUND = MVSTM_NOTFOUND,
    TIMEOUT = MVSTM_TIMEOUT,
    NO_MEMORY = MVSTM_ENOMEM,
    INVALID = MVSTM_EINVAL,
    HANDLES = MVSTM_EHANDLES,
    CLOCK_OVERFLOW = MVSTM_EOVERFLOW,
    IO = MVSTM_EIO,
    CHECK_OFF = MVSTM_CHECK_OFF,
    CHECK_VALID = MVSTM_CHECK_VALID,
    CHECK_VIOLATED = MVSTM_CHECK_VIOLATED,
    CHECK_INCOMPLETE = MVSTM_CHECK_INCOMPLETE,
    VAR_ALIGNMENT = _Alignof(mvstm_var)
};

struct layouts {
    enum constants constants;
    mvstm_var var;
    struct mvstm__head head;
    struct mvstm__write_entry write_entry;
    struct mvstm__front front;
    mvstm_stats stats;
    mvstm_check_counts counts;
    mvstm_check_report report;
#ifdef MVSTM_CHECK
    struct mvstm__site site;
#endif
};

struct layouts layouts;
