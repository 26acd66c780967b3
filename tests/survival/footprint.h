/* Watching the library's memory through its statistics. */
#ifndef TESTS_FOOTPRINT_H
#define TESTS_FOOTPRINT_H

#include "support/engine.h"

#define KIB ((uint64_t)1 << 10)
#define MIB ((uint64_t)1 << 20)

/* The unit in which the library takes memory; a handle's log is one. */
#define SPAN_BYTES (64 * KIB)
/* What a handle of these tests may keep while idle: its log, and a span of each size it used. */
#define HANDLE_BYTES (12 * SPAN_BYTES)

/* Waits until memory_bytes is at most `bytes`. Aborts, with the figures, if that does not come. */
void await_memory_at_most(uint64_t bytes);

/* Likewise, for what is kept for snapshots. */
void await_retained_at_most(uint64_t bytes);
void await_nothing_retained(void);

uint64_t resident_bytes(void);

/* As `ulimit -v`, leaving so many bytes to map. */
void limit_address_space(uint64_t room);

void require_at_most(const char *file, int line, const char *what, uint64_t value, uint64_t most);

/* As REQUIRE(value <= most), but shows both. */
#define REQUIRE_AT_MOST(value, most) require_at_most(__FILE__, __LINE__, #value, value, most)

#endif
