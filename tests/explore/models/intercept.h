/*
 * Included ahead of each source that runs on the simulated machine. The compiler's own
 * instrumentation reports every access in C (machine/instrumentation.c); this redirects the rest.
 */
#ifndef EXPLORE_INTERCEPT_H
#define EXPLORE_INTERCEPT_H

#include "explore/machine/primitives.h"
#include "explore/models/sizes.h"

#define _Thread_local SWITCHED_WITH_THREAD
#define __thread SWITCHED_WITH_THREAD

#include "platform/compiler.h"
#undef ALWAYS_INLINE
#undef MARK_UNUSABLE
#undef MARK_USABLE
#undef MARK_RELEASE
#undef MARK_ACQUIRE
#define ALWAYS_INLINE inline
#define MARK_UNUSABLE model_object_freed
#define MARK_USABLE model_memory_usable
#define MARK_RELEASE(address) ((void)(address))
#define MARK_ACQUIRE(address) ((void)(address))

#include <ck_pr.h>
#define ck_pr_cas_64_2 model_pair_cas

#include "platform/heavy_fence.h"
#define restartable_apply model_restartable_apply
bool model_restartable_apply(const struct mvstm__write_entry *first,
                             const struct mvstm__write_entry *end, uint64_t stamp);

#include "platform/os.h"
#define os_thread model_thread

#endif
