/* What the writer and the reader of a trace must agree on. */
#ifndef MVSTM_CHECK_TRACE_LAYOUT_H
#define MVSTM_CHECK_TRACE_LAYOUT_H

#include "check/hash.h"
#include "check/trace.h"

enum {
    TRACE_VERSION_OFFSET = TRACE_MAGIC_SIZE,
    TRACE_ORIGIN_OFFSET = TRACE_VERSION_OFFSET + 4,
    TRACE_HEADER_SIZE = TRACE_ORIGIN_OFFSET + 4,
    TRACE_LENGTH_SIZE = 4,
    TRACE_CHECKSUM_SIZE = 8, /* it runs on through the file, so a lost or moved block shows too */
    TRACE_MAX_BLOCK = 2 * TRACE_MAX_TEXT
};

#endif
