/* Allocations that fail on demand. The linker's --wrap sends the library's calls through here. */
#ifndef TESTS_FAULTS_H
#define TESTS_FAULTS_H

#include <stdbool.h>
#include <stdint.h>

enum fault_source {
    FAULT_POOL,   /* the engine's allocator */
    FAULT_SYSTEM, /* mappings, threads and thread-specific data */
    FAULT_HEAP    /* malloc and its kin, which only checking mode uses */
};

#define FOR_GOOD UINT32_MAX

/* From now on, and on any thread: lets `first` requests to `source` pass, then fails `count`. */
void faults_arm(enum fault_source source, uint64_t first, uint64_t count);

/* Lets everything pass again. Returns whether anything was failed. */
bool faults_disarm(void);

/* Has anything been failed since faults_arm()? False while disarmed. */
bool faults_have_struck(void);

/* Objects that the pool has handed out and not got back. */
int64_t faults_live_objects(void);

#endif
