/* The calls that `containers` times. Each is made once for every number below the size. */
#ifndef BENCH_CONTAINER_CALLS_H
#define BENCH_CONTAINER_CALLS_H

#include <mvstm.h>
#include <stdbool.h>

enum container_kind {
    HASH_MAP,
    ORDERED_MAP,
    QUEUE
};

/* A map starts with the even keys below twice its size, and a queue with as many words. */
struct subject {
    mvstm_map *map;
    mvstm_omap *omap;
    mvstm_queue *queue;
    uint64_t size;
};

struct container_call {
    const char *name;
    enum container_kind kind;
    enum {
        READS = 0,
        WRITES = 1 << 0,
        DOES_ALL = 1 << 1 /* it is made once, and its time is shared among the keys */
    } traits;
    /* False if the result is wrong. */
    bool (*make)(mvstm_tx *tx, const struct subject *subject, uint64_t number);
};

extern const struct container_call CONTAINER_CALLS[];
extern const size_t CONTAINER_CALL_COUNT;

#endif
