/*
 * mvstm: a lock-free, multi-version software transactional memory.
 *
 * Shared state is ordinary C data, reached by mvstm_load() and mvstm_store(), or lives in vars. A
 * transaction reads it as it was at one instant, its snapshot, and its writes take effect together
 * at commit, or not at all. What is said of a var holds for an aligned word of plain memory too.
 *
 * Caveats:
 *
 * - The default level is snapshot isolation, which permits write skew: two transactions that each
 *   read what the other writes may both commit. Use mvstm_ensure() or MVSTM_SERIALIZABLE where an
 *   invariant spans several vars. Checking mode finds such places.
 * - A body may run more than once. Put its side effects in mvstm_on_commit().
 * - Once a var is shared, touch it only through a transaction, and do not copy or move it.
 * - Shared memory must outlive every transaction that can reach it, and another thread may still
 *   be finishing a commit that has returned. Use mvstm_alloc() and mvstm_free(). Release memory of
 *   your own by mvstm_retire(), or after mvstm_quiesce(); that includes a stack frame.
 * - No call is async-signal-safe or async-cancel-safe. Vars cannot be shared between processes.
 *
 * This is the only header to include. There is no start-up call. A var of all-zero bytes holds 0,
 * and MVSTM_VAR_INIT(value) initialises a static one. MVSTM_VERSION_MAJOR, MVSTM_VERSION_MINOR and
 * MVSTM_VERSION_PATCH are the parts of MVSTM_VERSION.
 *
 * A program built with mvstm-checked has every transaction checked as it runs. The MVSTM_CHECK
 * environment variable takes options as name=value,... such as trace=PATH and skew=error; the
 * manual's page on checking mode lists them.
 */
#ifndef MVSTM_H
#define MVSTM_H

#include "mvstm/core.h"

#include "mvstm/check.h"
#include "mvstm/compose.h"
#include "mvstm/history.h"
#include "mvstm/map.h"
#include "mvstm/omap.h"
#include "mvstm/plain.h"
#include "mvstm/queue.h"
#include "mvstm/stats.h"
#include "mvstm/typed.h"

#endif
