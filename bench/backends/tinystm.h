/* TinySTM, through the calls that take the descriptor and so skip a thread-local look-up. */
#ifndef BENCH_TINYSTM_H
#define BENCH_TINYSTM_H

#include <mod_mem.h>
#include <stdio.h>
#include <stm.h>
#include <string.h>

#include "plain.h"

#define TM_RUNNER __attribute__((noinline))

typedef struct stm_tx tm_tx;
typedef struct {
    tm_tx *tx;
    uint64_t aborts;
} tm_thread;

static void tm_start(void)
{
    stm_init();
    mod_mem_init(0);
}

/* Its speed depends greatly on how it was configured. */
static const char *tm_describe(void)
{
    static char summary[128];
    const char *design = "";
    const char *manager = "";
    const char *flags = "";

    stm_get_parameter("design", &design);
    stm_get_parameter("contention_manager", &manager);
    stm_get_parameter("compile_flags", &flags);
    snprintf(summary, sizeof summary, "TinySTM %s, %s, contention manager %s%s", STM_VERSION,
             design, manager, strstr(flags, "-DWAIT_YIELD") ? ", yielding" : "");
    return summary;
}

static const struct backend tm_backend = {"tinystm", .describe = tm_describe, .start = tm_start,
                                          .stop = stm_exit};

static inline tm_thread tm_attach(void)
{
    return (tm_thread){.tx = stm_init_thread()};
}

static inline uint64_t tm_detach(tm_thread *thread)
{
    stm_exit_thread_tx(thread->tx);
    return thread->aborts;
}

#define TM_RUN(thread, access, body, op)                                                           \
    do {                                                                                           \
        const stm_tx_attr_t hints = {.read_only = (access) == TM_READ_ONLY};                       \
        if (sigsetjmp(*stm_start_tx((thread)->tx, hints), 0))                                      \
            (thread)->aborts++;                                                                    \
        body((thread)->tx, op);                                                                    \
        stm_commit_tx((thread)->tx);                                                               \
    } while (0)

#define tm_load(tx, cell) stm_load_tx(tx, (tm_cell *)(cell))
#define tm_store(tx, cell, value) stm_store_tx(tx, cell, value)
#define tm_alloc(tx, size) stm_malloc_tx(tx, size)
#define tm_free(tx, block, size) stm_free_tx(tx, block, size)

#endif
