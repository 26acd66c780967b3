/* What the writer and the reader of a trace must agree on. */
#ifndef MVSTM_CHECK_TRACE_LAYOUT_H
#define MVSTM_CHECK_TRACE_LAYOUT_H

#include "check/trace.h"

enum {
    TRACE_VERSION_OFFSET = TRACE_MAGIC_SIZE,
    TRACE_ORIGIN_OFFSET = TRACE_VERSION_OFFSET + 4,
    TRACE_HEADER_SIZE = TRACE_ORIGIN_OFFSET + 4,
    TRACE_LENGTH_SIZE = 4,
    TRACE_CHECKSUM_SIZE = 8,
    TRACE_MAX_BLOCK = 2 * TRACE_MAX_TEXT
};

#define TRACE_CHECKSUM_SEED UINT64_C(0xcbf29ce484222325)

/* FNV-1a. It runs on through the file, so a block that is lost or moved shows too. */
static inline uint64_t trace_checksum(uint64_t sum, const uint8_t *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++)
        sum = (sum ^ bytes[i]) * UINT64_C(0x100000001b3);
    return sum;
}

#endif
