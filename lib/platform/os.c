/* The system calls that the engine makes, for Linux. */
#include "platform/os.h"

#include <ck_pr.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/futex.h>
#include <pthread.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "platform/compiler.h"
#include "record/memory.h"

/* The kernel's default timer slack: a shorter sleep would last this long anyway. */
#define SHORTEST_SLEEP_NS (50 * NS_PER_US)

/* The page faults of a dense mapping this large would cost more than its use. */
#define HUGE_PAGES_FROM ((size_t)4 << 20)

/* LeakSanitizer has to search our mappings, or what only a block points to would be a leak. Under
 * that tool a checked library keeps its blocks elsewhere, unless it was built for it. */
#if !defined(MVSTM_CHECK) || BUILT_FOR_ADDRESS_SANITIZER
#define HOLDS_BLOCKS true
#else
#define HOLDS_BLOCKS false
#endif
void lsan_add_root(const void *memory, size_t size) IF_PRESENT("__lsan_register_root_region");
void lsan_remove_root(const void *memory, size_t size) IF_PRESENT("__lsan_unregister_root_region");

static char *map_anywhere(size_t size)
{
    void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    return memory == MAP_FAILED ? NULL : memory;
}

static char *map_aligned(size_t size)
{
    /* The kernel places a mapping against the one before, so this is usually aligned. */
    char *memory = map_anywhere(size);
    if ((uintptr_t)memory % GRANULE == 0)
        return memory;
    munmap(memory, size);

    memory = map_anywhere(size + GRANULE);
    if (!memory)
        return NULL;
    const size_t before = GRANULE - (uintptr_t)memory % GRANULE;
    munmap(memory, before);
    if (before != GRANULE)
        munmap(memory + before + size, GRANULE - before);
    return memory + before;
}

void *os_map(size_t size)
{
    KEEP_ERRNO;
    char *memory = map_aligned(size);
    if (!memory)
        return NULL;
    if (HOLDS_BLOCKS && lsan_add_root)
        lsan_add_root(memory, size);
    RECORD(mapped, memory, size);
    return memory;
}

void os_advise_dense(void *memory, size_t size)
{
    KEEP_ERRNO;
    if (size >= HUGE_PAGES_FROM)
        madvise(memory, size, MADV_HUGEPAGE);
}

void os_unmap(void *memory, size_t size)
{
    KEEP_ERRNO;
    if (HOLDS_BLOCKS && lsan_remove_root)
        lsan_remove_root(memory, size);
    RECORD(unmapped, memory, size);
    /* Unmapping fails if it would split one mapping too many. */
    if (munmap(memory, size) != 0)
        os_discard(memory, size);
}

void os_discard(void *memory, size_t size)
{
    KEEP_ERRNO;
    /* Locked pages cannot be dropped, so these are let out of the lock. Later mappings are still
     * locked as the program asked, and so are these pages once they are used again. */
    if (madvise(memory, size, MADV_DONTNEED) != 0 && errno == EINVAL &&
        syscall(SYS_munlock, memory, size) == 0) {
        madvise(memory, size, MADV_DONTNEED);
        syscall(SYS_mlock2, memory, size, MLOCK_ONFAULT);
    }
}

uint64_t os_now_ns(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * NS_PER_S + (uint64_t)now.tv_nsec;
}

void os_pause_ns(uint64_t duration)
{
    KEEP_ERRNO;
    if (duration >= SHORTEST_SLEEP_NS) {
        const struct timespec time = timespec_of(duration);
        syscall(SYS_nanosleep, &time, NULL);
        return;
    }
    const uint64_t end = os_now_ns() + duration;
    while (os_now_ns() < end)
        ck_pr_stall();
}

void os_futex_wait(const _Atomic uint32_t *word, uint32_t expected, uint64_t deadline)
{
    const struct timespec until = timespec_of(deadline);
    const int saved_errno = errno;
    int cancel_type;

    MARK_MAY_UNWIND();
    /* A bare system call becomes a cancellation point in this way, as inside libc. */
    pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, &cancel_type);
    syscall(SYS_futex, word, FUTEX_WAIT_BITSET_PRIVATE, expected, deadline != NEVER ? &until : NULL,
            NULL, FUTEX_BITSET_MATCH_ANY);
    pthread_setcanceltype(cancel_type, &cancel_type);
    errno = saved_errno;
}

void os_futex_wake(const _Atomic uint32_t *word)
{
    KEEP_ERRNO;
    syscall(SYS_futex, word, FUTEX_WAKE_PRIVATE, INT_MAX, NULL, NULL, 0);
}

int os_event_open(void)
{
    KEEP_ERRNO;
    return eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
}

/* These three go by syscall(), as libc's wrappers are cancellation points. */

void os_event_signal(int fd)
{
    KEEP_ERRNO;
    const uint64_t one = 1;
    syscall(SYS_write, fd, &one, sizeof one);
}

void os_event_clear(int fd)
{
    KEEP_ERRNO;
    uint64_t count;
    syscall(SYS_read, fd, &count, sizeof count);
}

void os_event_close(int fd)
{
    KEEP_ERRNO;
    syscall(SYS_close, fd);
}

/* Closing first makes sure of a free descriptor. */
void os_event_reopen(int fd)
{
    KEEP_ERRNO;
    os_event_close(fd);
    const int own = os_event_open();
    if (own >= 0 && own != fd) {
        dup3(own, fd, O_CLOEXEC);
        os_event_close(own);
    }
}

bool os_membarrier(int command)
{
    KEEP_ERRNO;
    return syscall(SYS_membarrier, command, 0, 0) == 0;
}

/* Neither call opens a file, which would disturb a program that counts on the lowest descriptor. */
bool os_is_down_to(unsigned threads)
{
    KEEP_ERRNO;
    const unsigned other_links = 3; /* ".", "..", and the main thread, which stays as a zombie */
    struct stat tasks;
    char target;

    return readlink("/proc/self/exe", &target, 1) < 0 && stat("/proc/self/task", &tasks) == 0 &&
           tasks.st_nlink <= other_links + threads;
}
