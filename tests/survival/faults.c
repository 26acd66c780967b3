/* Allocations that fail on demand. build.mk lists the same functions. */
#include "survival/faults.h"

#include <errno.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "memory/pool.h"

enum {
    DISARMED = -1
};

static _Atomic int armed_source = DISARMED;
static _Atomic uint64_t requests;
static _Atomic uint64_t first_failure;
static _Atomic uint64_t failure_count;
static _Atomic int64_t live_objects;
/* A sanitizer that is linked statically comes through here too, with a key from before main(). */
static _Atomic int64_t library_key = -1;

void faults_arm(enum fault_source source, uint64_t first, uint64_t count)
{
    atomic_store(&requests, 0);
    atomic_store(&first_failure, first);
    atomic_store(&failure_count, count);
    atomic_store(&armed_source, (int)source);
}

bool faults_have_struck(void)
{
    return atomic_load(&armed_source) != DISARMED &&
           atomic_load(&requests) > atomic_load(&first_failure);
}

bool faults_disarm(void)
{
    const bool have_struck = faults_have_struck();

    atomic_store(&armed_source, DISARMED);
    return have_struck;
}

int64_t faults_live_objects(void)
{
    return atomic_load(&live_objects);
}

static bool fails(enum fault_source source)
{
    return atomic_load(&armed_source) == (int)source &&
           atomic_fetch_add(&requests, 1) - atomic_load(&first_failure) <
               atomic_load(&failure_count);
}

static bool fails_with_errno(enum fault_source source)
{
    const bool does_fail = fails(source);

    if (does_fail)
        errno = ENOMEM;
    return does_fail;
}

static void *counted(void *object)
{
    atomic_fetch_add(&live_objects, object != NULL);
    return object;
}

#define WRAPPED(function) __typeof__(function) __real_##function, __wrap_##function

WRAPPED(pool_alloc);
WRAPPED(pool_alloc_zeroed);
WRAPPED(pool_free);
WRAPPED(mmap);
WRAPPED(pthread_create);
WRAPPED(pthread_key_create);
WRAPPED(pthread_setspecific);
WRAPPED(malloc);
WRAPPED(calloc);
WRAPPED(realloc);
WRAPPED(strndup);

void *__wrap_pool_alloc(struct pool_cache *cache, size_t size, enum demand demand)
{
    return fails(FAULT_POOL) ? NULL : counted(__real_pool_alloc(cache, size, demand));
}

void *__wrap_pool_alloc_zeroed(struct pool_cache *cache, size_t size, enum demand demand)
{
    return fails(FAULT_POOL) ? NULL : counted(__real_pool_alloc_zeroed(cache, size, demand));
}

void __wrap_pool_free(void *object)
{
    __real_pool_free(object);
    atomic_fetch_sub(&live_objects, object != NULL);
}

void *__wrap_mmap(void *address, size_t size, int protection, int flags, int file, off_t offset)
{
    return fails_with_errno(FAULT_SYSTEM)
               ? MAP_FAILED
               : __real_mmap(address, size, protection, flags, file, offset);
}

int __wrap_pthread_create(pthread_t *thread, const pthread_attr_t *attributes,
                          void *(*start)(void *), void *arg)
{
    return fails(FAULT_SYSTEM) ? EAGAIN : __real_pthread_create(thread, attributes, start, arg);
}

int __wrap_pthread_key_create(pthread_key_t *key, void (*destructor)(void *))
{
    const int error = fails(FAULT_SYSTEM) ? EAGAIN : __real_pthread_key_create(key, destructor);

    if (error == 0 && atomic_load(&armed_source) != DISARMED)
        atomic_store(&library_key, *key);
    return error;
}

/* Clearing a value takes no memory. */
int __wrap_pthread_setspecific(pthread_key_t key, const void *value)
{
    const bool may_fail = value && key == atomic_load(&library_key);

    return may_fail && fails(FAULT_SYSTEM) ? ENOMEM : __real_pthread_setspecific(key, value);
}

void *__wrap_malloc(size_t size)
{
    return fails_with_errno(FAULT_HEAP) ? NULL : __real_malloc(size);
}

void *__wrap_calloc(size_t count, size_t size)
{
    return fails_with_errno(FAULT_HEAP) ? NULL : __real_calloc(count, size);
}

void *__wrap_realloc(void *memory, size_t size)
{
    return fails_with_errno(FAULT_HEAP) ? NULL : __real_realloc(memory, size);
}

char *__wrap_strndup(const char *text, size_t most)
{
    return fails_with_errno(FAULT_HEAP) ? NULL : __real_strndup(text, most);
}
