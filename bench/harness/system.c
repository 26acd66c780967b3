/* Clocks, pinned threads, memory figures and child processes. */
#include "system.h"

#include <errno.h>
#include <sched.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

static const uint64_t SECOND = 1000000000;

void die(enum exit_status status, const char *format, ...)
{
    va_list arguments;

    fflush(stdout);
    flockfile(stderr); /* never released: of several failing threads, one speaks */
    fputs("mvstm-bench: ", stderr);
    va_start(arguments, format);
    vfprintf(stderr, format, arguments);
    va_end(arguments);
    fputs(status == EXIT_USAGE ? "\nTry 'mvstm-bench --help'.\n" : "\n", stderr);
    _exit((int)status);
}

void *allocate(size_t count, size_t size)
{
    void *block = NULL;
    size_t bytes;

    if (__builtin_mul_overflow(count, size, &bytes) || posix_memalign(&block, LINE_PAIR, bytes))
        die(EXIT_CANNOT_RUN, "no memory for %zu items of %zu bytes", count, size);
    return memset(block, 0, bytes);
}

uint64_t now_ns(void)
{
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * SECOND + (uint64_t)now.tv_nsec;
}

void sleep_ns(uint64_t duration)
{
    struct timespec left = {(time_t)(duration / SECOND), (long)(duration % SECOND)};

    while (nanosleep(&left, &left) != 0 && errno == EINTR)
        continue;
}

static cpu_set_t allowed_cpus(void)
{
    cpu_set_t allowed;

    if (sched_getaffinity(getpid(), sizeof allowed, &allowed) != 0)
        die(EXIT_CANNOT_RUN, "cannot list the processors: %s", strerror(errno));
    return allowed;
}

unsigned cpu_count(void)
{
    const cpu_set_t allowed = allowed_cpus();

    return (unsigned)CPU_COUNT(&allowed);
}

static cpu_set_t nth_cpu(unsigned index)
{
    const cpu_set_t allowed = allowed_cpus();
    unsigned to_skip = index % (unsigned)CPU_COUNT(&allowed);
    cpu_set_t chosen;
    size_t cpu = 0;

    while (!CPU_ISSET(cpu, &allowed) || to_skip-- > 0)
        cpu++;
    CPU_ZERO(&chosen);
    CPU_SET(cpu, &chosen);
    return chosen;
}

pthread_t start_pinned(unsigned index, void *(*function)(void *), void *arg)
{
    const cpu_set_t cpu = nth_cpu(index);
    pthread_attr_t attributes;
    pthread_t thread;
    int error = pthread_attr_init(&attributes);

    if (!error)
        error = pthread_attr_setaffinity_np(&attributes, sizeof cpu, &cpu);
    if (!error)
        error = pthread_create(&thread, &attributes, function, arg);
    if (error)
        die(EXIT_CANNOT_RUN, "cannot start thread %u: %s", index + 1, strerror(error));
    pthread_attr_destroy(&attributes);
    return thread;
}

/* Not getrusage(), whose peak includes that of the program which started this one. */
static uint64_t status_bytes(const char *field)
{
    FILE *file = fopen("/proc/self/status", "re");
    char line[256];

    while (file && fgets(line, sizeof line, file)) {
        if (strncmp(line, field, strlen(field)) == 0) {
            fclose(file);
            return strtoull(line + strlen(field), NULL, 10) * 1024;
        }
    }
    die(EXIT_CANNOT_RUN, "cannot read %s from /proc/self/status", field);
}

uint64_t resident_bytes(void)
{
    return status_bytes("VmRSS:");
}

uint64_t peak_resident_bytes(void)
{
    return status_bytes("VmHWM:");
}

static void await_child(pid_t child)
{
    int status;

    while (waitpid(child, &status, 0) < 0) {
        if (errno != EINTR)
            die(EXIT_CANNOT_RUN, "cannot wait for a run: %s", strerror(errno));
    }
    if (WIFSIGNALED(status))
        die(EXIT_CANNOT_RUN, "a run was ended by a signal: %s", strsignal(WTERMSIG(status)));
    if (WEXITSTATUS(status) != 0)
        _exit(WEXITSTATUS(status)); /* the child has said why */
}

void run_isolated(void (*job)(void *data), void *data, size_t size)
{
    void *shared = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);

    fflush(stdout);
    const pid_t child = shared == MAP_FAILED ? -1 : fork();
    if (child < 0)
        die(EXIT_CANNOT_RUN, "cannot start a process: %s", strerror(errno));
    if (child == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        job(data);
        memcpy(shared, data, size);
        exit(EXIT_VERIFIED); /* not _exit(): checking mode gives its verdict at exit */
    }
    await_child(child);
    memcpy(data, shared, size);
    munmap(shared, size);
}

static int compare_doubles(const void *left, const void *right)
{
    const double a = *(const double *)left;
    const double b = *(const double *)right;

    return (a > b) - (a < b);
}

double median(double *values, size_t count)
{
    qsort(values, count, sizeof *values, compare_doubles);
    return (values[(count - 1) / 2] + values[count / 2]) / 2;
}
