/* Captures the program's streams in memory. */
#include "run.h"

#include "../../tools/mvstm-check/program.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    MAX_ARGUMENTS = 16,
    MAX_SCRATCH_FILES = 64,
    PATH_SIZE = 512
};

static char *captured[2];
static char scratch_folder[PATH_SIZE / 2];
static char scratch_paths[MAX_SCRATCH_FILES][PATH_SIZE];
static size_t scratch_count;

struct run run_on_bytes(const char *arguments, const void *input, size_t size)
{
    char line[4 * PATH_SIZE];
    snprintf(line, sizeof line, "mvstm-check %s", arguments);
    char *argv[MAX_ARGUMENTS + 1] = {0};
    int argc = 0;
    for (char *word = strtok(line, " "); word && argc < MAX_ARGUMENTS; word = strtok(NULL, " "))
        argv[argc++] = word;

    size_t sizes[2];
    free(captured[0]);
    free(captured[1]);
    struct streams streams = {fmemopen((void *)input, size, "r"),
                              open_memstream(&captured[0], &sizes[0]),
                              open_memstream(&captured[1], &sizes[1])};
    assert_true(streams.in && streams.out && streams.err);
    enum status status = program_run(argc, argv, streams);
    fclose(streams.in);
    fclose(streams.out);
    fclose(streams.err);
    return (struct run){status, captured[0], captured[1]};
}

struct run run_on(const char *arguments, const char *input)
{
    return run_on_bytes(arguments, input, strlen(input));
}

struct run run_on_file(const char *arguments, const char *path)
{
    char line[2 * PATH_SIZE];
    snprintf(line, sizeof line, "%s %s", arguments, path);
    return run_on(line, "");
}

void expect_at(struct run run, enum status status, const char *words, const char *file, int line)
{
    if (run.status == status && strstr(status == STATUS_REFUSED ? run.err : run.out, words))
        return;
    print_error("expected status %d and \"%s\", but got status %d and\n%s%s", status, words,
                run.status, run.out, run.err);
    _fail(file, line);
}

static void remove_scratch(void)
{
    for (size_t i = 0; i < scratch_count; i++)
        unlink(scratch_paths[i]);
    rmdir(scratch_folder);
}

const char *scratch_path(const char *name)
{
    if (!scratch_folder[0]) {
        const char *parent = getenv("TMPDIR");
        snprintf(scratch_folder, sizeof scratch_folder, "%s/mvstm-XXXXXX",
                 parent ? parent : P_tmpdir);
        assert_non_null(mkdtemp(scratch_folder));
        atexit(remove_scratch);
    }
    assert_true(scratch_count < MAX_SCRATCH_FILES);
    snprintf(scratch_paths[scratch_count], PATH_SIZE, "%s/%s", scratch_folder, name);
    return scratch_paths[scratch_count++];
}

char *file_contents(const char *path, size_t *size)
{
    char *bytes = NULL;
    size_t length = 0;
    FILE *copy = open_memstream(&bytes, &length);
    FILE *file = fopen(path, "rb");
    assert_true(copy && file);
    for (int c; (c = getc(file)) != EOF;)
        putc(c, copy);
    fclose(file);
    fclose(copy);
    if (size)
        *size = length;
    return bytes;
}
