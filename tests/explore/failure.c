/* Reports. The process ends without exit(), since the engine's destructors would find it busy. */
#include "explore/failure.h"

#include <errno.h>
#include <inttypes.h>
#include <signal.h>
#include <stdarg.h>
#include <string.h>
#include <unistd.h>

#include "explore/machine/scheduler.h"
#include "explore/machine/symbols.h"

#define CALLS_IN_FAILURE 12
#define CALLS_IN_TRACE 3
#define TRACE_COLUMN 56

struct run_label run_label;
bool is_tracing;

static void print_replay(void)
{
    printf("replay: %s %s --setting %s --schedule ", program_invocation_name, run_label.scenario,
           run_label.setting);
    schedule_print(stdout);
    if (run_label.seed != 0)
        printf("\n    or: %s %s --setting %s --seed %" PRIu64, program_invocation_name,
               run_label.scenario, run_label.setting, run_label.seed);
    putchar('\n');
}

void fail(const char *format, ...)
{
    va_list arguments;

    printf("FAILED %s: ", run_label.scenario);
    va_start(arguments, format);
    vprintf(format, arguments);
    va_end(arguments);
    putchar('\n');
    for (unsigned thread = FIRST_WORKER; thread < THREADS; thread++) {
        if (scheduler_state(thread) == THREAD_ABSENT)
            continue;
        printf("thread %u%s: ", thread, thread == running_thread ? " (running)" : "");
        calls_print(stdout, thread, CALLS_IN_FAILURE);
        putchar('\n');
    }
    print_replay();
    fflush(stdout);
    _exit(EXIT_RUN_FAILED);
}

void give_up(const char *format, ...)
{
    va_list arguments;

    fflush(stdout);
    fprintf(stderr, "%s: ", run_label.scenario ? run_label.scenario : "explore");
    va_start(arguments, format);
    vfprintf(stderr, format, arguments);
    va_end(arguments);
    fputc('\n', stderr);
    _exit(EXIT_TROUBLE);
}

void trace_line(const char *format, ...)
{
    va_list arguments;

    printf("%6" PRIu32 "  thread %u  ", schedule_cursor.step - 1, running_thread);
    va_start(arguments, format);
    const int length = vprintf(format, arguments);
    va_end(arguments);
    printf("%*s", length < TRACE_COLUMN ? TRACE_COLUMN - length : 1, "");
    calls_print(stdout, running_thread, CALLS_IN_TRACE);
    putchar('\n');
}

/* The signal is synchronous and comes from the code under test, which is never inside stdio. */
static void on_crash(int signal_number)
{
    fail("%s", strsignal(signal_number));
}

void failure_init(void)
{
    const struct sigaction action = {.sa_handler = on_crash, .sa_flags = SA_RESETHAND};

    sigaction(SIGSEGV, &action, NULL);
    sigaction(SIGBUS, &action, NULL);
    sigaction(SIGFPE, &action, NULL);
}
