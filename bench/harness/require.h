/* Ends the run when a call into mvstm fails. */
#ifndef BENCH_REQUIRE_H
#define BENCH_REQUIRE_H

#include <errno.h>
#include <mvstm.h>
#include <string.h>

#include "system.h"

static inline void require_ok(int status)
{
    if (__builtin_expect(status != MVSTM_OK, 0))
        die(EXIT_CANNOT_RUN, "mvstm: %s", mvstm_strerror(status));
}

static inline mvstm_tx *require_handle(mvstm_tx *tx)
{
    if (!tx)
        die(EXIT_CANNOT_RUN, "mvstm: no handle: %s", strerror(errno));
    return tx;
}

static inline void *require_block(void *block)
{
    require_ok(block ? MVSTM_OK : MVSTM_ENOMEM);
    return block;
}

#endif
