/* Cells that are plain 8-byte words, for the back ends that keep their bookkeeping elsewhere. */
#ifndef BENCH_PLAIN_H
#define BENCH_PLAIN_H

#include <stdlib.h>

typedef tm_word tm_cell;

#define tm_init(cell, value) ((void)(*(cell) = (value)))
#define tm_peek(cell) (*(cell))
#define tm_quiesce() ((void)0)

#endif
