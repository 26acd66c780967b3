/* When the address space runs out, wherever that is, the program says so and is undecided. */
#include "../../tools/mvstm-check/decide/choices.h"
#include "../../tools/mvstm-check/program.h"
#include "check/trace.h"
#include "run.h"
#include "simulate.h"
#include "support/scale.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    LEAST_ROOM = 16 << 10,
    SOLVER_ROOM = 4 << 20,
    MOST_ROOM = 256 << 20,
    TRACED_WRITES = 20000,
    /* Their clauses need many times SOLVER_ROOM. */
    CHOICES = 2000,
    HUGE_HISTORY = 300000,
    SMALL_HISTORY_ROOM = 4 << 20,
    NOT_LIMITED = 99
};

typedef enum status job(const char *path);

static const char *output_path;

static bool limit_growth(size_t room)
{
    FILE *sizes = fopen("/proc/self/statm", "r");
    size_t pages = 0;
    if (!sizes || fscanf(sizes, "%zu", &pages) != 1 || fclose(sizes) != 0)
        return false;
    const rlim_t bytes = pages * (size_t)getpagesize() + room;
    return setrlimit(RLIMIT_AS, &(struct rlimit){bytes, bytes}) == 0;
}

/* The wait status of a child that may grow by `room` bytes. */
static int status_within(size_t room, job *work, const char *path)
{
    /* A sanitizer's allocator has reserved its addresses already. */
    if (IS_SANITIZED)
        skip();
    fflush(NULL);
    const pid_t child = fork();
    assert_true(child >= 0);
    if (child == 0) {
        if (!freopen(output_path, "w", stdout) || dup2(fileno(stdout), STDERR_FILENO) < 0 ||
            !limit_growth(room))
            _exit(NOT_LIMITED);
        _exit((int)work(path));
    }
    int status = 0;
    assert_int_equal(waitpid(child, &status, 0), child);
    return status;
}

/* Anything but success has to blame the memory. */
static bool succeeds_within(size_t room, job *work, const char *path)
{
    const int status = status_within(room, work, path);
    if (status == 0)
        return true;

    char *output = file_contents(output_path, NULL);
    const int code = WIFEXITED(status) ? WEXITSTATUS(status) : -1;
    /* Opening the file can fail too, which makes it unreadable. */
    if (!(code == STATUS_UNDECIDED && strstr(output, "out of memory")) &&
        !(code == STATUS_REFUSED && strstr(output, "Cannot allocate memory")))
        fail_msg("with %zu bytes: wait status %#x and\n%s", room, (unsigned)status, output);
    free(output);
    return false;
}

static enum status check_file(const char *path)
{
    char *argv[] = {(char *)"mvstm-check", (char *)path, NULL};
    return program_run(2, argv, (struct streams){stdin, stdout, stderr});
}

static void expect_undecided_until_valid(const char *path)
{
    size_t room = LEAST_ROOM;
    for (; !succeeds_within(room, check_file, path); room += room / 4)
        assert_true(room < MOST_ROOM);
    assert_true(room > LEAST_ROOM);
}

static void search_is_undecided_until_it_has_enough_memory(void **state)
{
    (void)state;
    const char *path = scratch_path("history");
    FILE *file = fopen(path, "w");
    assert_non_null(file);
    simulate(&(struct workload){LEVEL_SI, LAYOUT_SHUFFLED, .transactions = 2000, .sessions = 6,
                                .keys = 100, .operations = 6, .seed = 1},
             file);
    assert_int_equal(fclose(file), 0);
    expect_undecided_until_valid(path);
}

/* One transaction that writes many vars and aborts. */
static void write_long_trace(const char *path)
{
    struct trace_writer *writer = trace_writer_open(path, TRACE_ENGINE);
    assert_non_null(writer);
    struct event event = {.ticket = 1, .kind = EVENT_OPEN, .handle = 1};
    trace_write(writer, &event);
    for (event.tag = 1; event.tag <= TRACED_WRITES + 2; event.tag++) {
        const bool is_write = event.tag > 1 && event.tag <= TRACED_WRITES + 1;
        event.kind = is_write ? EVENT_WRITE : event.tag == 1 ? EVENT_BEGIN : EVENT_ABORT;
        event.key = is_write ? event.tag * UINT64_C(16) : 0;
        if (!is_write) {
            event.ticket++;
            event.phase = EVENT_PRE;
            trace_write(writer, &event);
        }
        event.ticket++;
        event.phase = EVENT_POINT;
        trace_write(writer, &event);
    }
    assert_int_equal(trace_writer_close(writer), 0);
}

static void replay_is_undecided_until_it_has_enough_memory(void **state)
{
    (void)state;
    const char *path = scratch_path("trace");
    write_long_trace(path);
    expect_undecided_until_valid(path);
}

/* After the first few clauses, only the solver allocates. */
static enum status fill_the_solver(const char *unused)
{
    (void)unused;
    struct choices choices;
    choices_init(&choices, (struct budget){.deadline = INFINITY});
    literal all[CHOICES];
    for (size_t i = 0; i < CHOICES; i++) {
        all[i] = choices_add(&choices, true);
        for (size_t j = 0; j < i; j++)
            choices_require_any(&choices, (const literal[]){all[i], all[j]}, 2);
    }
    choices_free(&choices);
    return STATUS_VALID;
}

static enum status check_after_a_violation(const char *path)
{
    char *argv[] = {(char *)"mvstm-check", (char *)"tests/mvstm-check/samples/lost-update.edn",
                    (char *)path, NULL};
    return program_run(3, argv, (struct streams){stdin, stdout, stderr});
}

static void lack_of_memory_does_not_hide_an_earlier_violation(void **state)
{
    (void)state;
    const char *path = scratch_path("huge");
    FILE *file = fopen(path, "w");
    assert_non_null(file);
    for (int i = 0; i < HUGE_HISTORY; i++)
        fprintf(file, "w(%d,1,0,%d)\n", i, i);
    assert_int_equal(fclose(file), 0);

    const int status = status_within(SMALL_HISTORY_ROOM, check_after_a_violation, path);
    char *output = file_contents(output_path, NULL);
    assert_non_null(strstr(output, "out of memory"));
    free(output);
    assert_true(WIFEXITED(status) && WEXITSTATUS(status) == STATUS_VIOLATION);
}

static void solver_that_runs_out_of_memory_does_not_abort(void **state)
{
    (void)state;
    assert_false(succeeds_within(SOLVER_ROOM, fill_the_solver, NULL));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(solver_that_runs_out_of_memory_does_not_abort),
        cmocka_unit_test(lack_of_memory_does_not_hide_an_earlier_violation),
        cmocka_unit_test(replay_is_undecided_until_it_has_enough_memory),
        cmocka_unit_test(search_is_undecided_until_it_has_enough_memory),
    };
    output_path = scratch_path("output");
    return cmocka_run_group_tests(tests, NULL, NULL);
}
