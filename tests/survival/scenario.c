/* Running each scenario in a child process, as a cmocka test. */
#include "survival/scenario.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

/* cmocka's own memory is lost in a child whose main thread exits. */
#if UNDER_ASAN
#include <sanitizer/lsan_interface.h>
#define IGNORE_LEAKS() __lsan_disable()
#define HEED_LEAKS() __lsan_enable()
#else
#define IGNORE_LEAKS() ((void)0)
#define HEED_LEAKS() ((void)0)
#endif

enum {
    MOST_SCENARIOS = 32,
    SKIPPED_STATUS = 77,
    USAGE_STATUS = 2,
    SIGNALLED_STATUS = 128,
    POLL_US = 200,
    US_PER_SECOND = 1000000,
    SOAK_PATIENCE = 20,
};

/* cmocka catches these by longjmp, which a child must not inherit. */
static const int crash_signals[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGSYS};
static struct sigaction crash_actions[COUNT_OF(crash_signals)];

void skip_if(bool condition, const char *reason)
{
    if (!condition)
        return;
    fprintf(stderr, "skipped: %s\n", reason);
    _exit(SKIPPED_STATUS);
}

void require_valid_verdict(void)
{
    mvstm_check_counts counts;

    REQUIRE(mvstm_check_verdict(&counts) == (CHECKING ? MVSTM_CHECK_VALID : MVSTM_CHECK_OFF));
    REQUIRE(counts.write_skews == 0);
}

pid_t child_fork(void)
{
    fflush(NULL);
    const pid_t child = fork();

    REQUIRE(child >= 0);
    if (child == 0)
        prctl(PR_SET_PDEATHSIG, SIGKILL);
    return child;
}

int child_wait(pid_t child)
{
    /* Longer than AWAIT(), which can say what it was waiting for. */
    const uint64_t patience_us = (uint64_t)(HANG_SECONDS + HANG_SECONDS / 4) * US_PER_SECOND *
                                 (soaking() ? SOAK_PATIENCE : 1);
    int status = 0;
    pid_t ended;

    for (uint64_t waited_us = 0; (ended = waitpid(child, &status, WNOHANG)) == 0;) {
        sleep_us(POLL_US);
        waited_us += POLL_US;
        if (waited_us == patience_us) {
            fprintf(stderr, "process %d hangs\n", (int)child);
            kill(child, SIGKILL);
        }
    }
    REQUIRE(ended == child);
    return WIFEXITED(status) ? WEXITSTATUS(status) : SIGNALLED_STATUS + WTERMSIG(status);
}

static _Noreturn void run_as_child(const struct scenario *scenario, int output)
{
    for (size_t i = 0; i < COUNT_OF(crash_signals); i++)
        sigaction(crash_signals[i], &crash_actions[i], NULL);
    REQUIRE(dup2(output, STDERR_FILENO) == STDERR_FILENO);
    HEED_LEAKS();
    scenario->run();
    require_valid_verdict();
    exit(EXIT_SUCCESS);
}

static void show(int output)
{
    char text[BUFSIZ];
    ssize_t length;

    for (off_t offset = 0; (length = pread(output, text, sizeof text, offset)) > 0;
         offset += length)
        fwrite(text, 1, (size_t)length, stderr);
}

static void run_scenario(void **state)
{
    const int output = memfd_create("stderr", MFD_CLOEXEC);
    REQUIRE(output >= 0);
    const pid_t child = child_fork();
    if (child == 0)
        run_as_child(*state, output);

    const int status = child_wait(child);
    if (status != EXIT_SUCCESS)
        show(output);
    close(output);
    if (status == SKIPPED_STATUS)
        skip();
    assert_int_equal(status, EXIT_SUCCESS);
}

static bool is_chosen(const char *name, char *const *names)
{
    for (size_t i = 0; names[i]; i++) {
        if (strcmp(names[i], name) == 0)
            return true;
    }
    return !names[0];
}

int scenarios_run(const struct scenario *scenarios, size_t count, char *const *argv)
{
    struct CMUnitTest tests[MOST_SCENARIOS];
    size_t chosen = 0;

    REQUIRE(count <= MOST_SCENARIOS);
    for (size_t i = 0; i < count; i++) {
        if (is_chosen(scenarios[i].name, argv + 1))
            tests[chosen++] = (struct CMUnitTest){.name = scenarios[i].name,
                                                  .test_func = run_scenario,
                                                  .initial_state = (void *)&scenarios[i]};
    }
    if (argv[1] && (chosen == 0 || argv[chosen + 1])) {
        fprintf(stderr, "usage: %s [SCENARIO...]\n", argv[0]);
        return USAGE_STATUS;
    }
    for (size_t i = 0; i < COUNT_OF(crash_signals); i++)
        sigaction(crash_signals[i], NULL, &crash_actions[i]);
    test_seed();
    IGNORE_LEAKS();
    const int failures = _cmocka_run_group_tests(argv[0], tests, chosen, NULL, NULL);
    HEED_LEAKS();
    return failures;
}
