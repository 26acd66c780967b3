/*
 * Tests that need a process of their own. The cmocka program never calls the library, so each
 * scenario meets it unused, and may fork, exit or restrict itself. Scenarios assert by REQUIRE().
 */
#ifndef TESTS_SCENARIO_H
#define TESTS_SCENARIO_H

#include <stdbool.h>
#include <sys/types.h>

#include "support/support.h"

#if defined(__has_feature)
#define HAS_FEATURE(feature) __has_feature(feature)
#else
#define HAS_FEATURE(feature) 0
#endif

#if defined(__SANITIZE_THREAD__) || HAS_FEATURE(thread_sanitizer)
#define UNDER_TSAN true
#else
#define UNDER_TSAN false
#endif

#if defined(__SANITIZE_ADDRESS__) || HAS_FEATURE(address_sanitizer)
#define UNDER_ASAN true
#else
#define UNDER_ASAN false
#endif

#if UNDER_ASAN
#define SANITIZED true
#else
#define SANITIZED UNDER_TSAN
#endif

#ifdef MVSTM_CHECK
#define INSTRUMENTED true
#define CHECKING true
#else
#define INSTRUMENTED SANITIZED
#define CHECKING false
#endif

struct scenario {
    const char *name;
    void (*run)(void);
};

#define SCENARIO(function) ((struct scenario){#function, function})

/*
 * The body of main(). Runs the scenarios that the arguments name, or all. One passes if its process
 * exits with status 0 and, in checking mode, a valid verdict. Its stderr is shown only if it fails.
 */
int scenarios_run(const struct scenario *scenarios, size_t count, char *const *argv);

/* Ends the scenario as skipped if `condition` holds. */
void skip_if(bool condition, const char *reason);

/* In checking mode: every event so far was checked, with no violation and no write skew. */
void require_valid_verdict(void);

/* fork(), for a child that dies with its parent. */
pid_t child_fork(void);

/* The child's exit status, or 128 plus its signal. A child that hangs is killed. */
int child_wait(pid_t child);

#endif
