/* What the hooks of calls have to tell the heap of memory.h. */
#ifndef MVSTM_RECORD_HEAP_H
#define MVSTM_RECORD_HEAP_H

#include <stdbool.h>

#include "platform/compiler.h"

/* Whether this thread is in mvstm_alloc(), whose blocks are the program's to free. */
extern HIDDEN __thread bool heap_serves_program;
/* What ThreadSanitizer is told that transactions synchronise on. */
extern HIDDEN const char heap_token;

#endif
