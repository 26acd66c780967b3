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
#undef IS_INSTRUMENTED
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

#define RESTARTABLE_MODEL "explore/models/restartable.h"

#include "platform/os.h"
#define os_thread model_thread

#endif
