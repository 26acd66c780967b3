/* Runs mvstm-check inside the test's process. Includes cmocka. */
#ifndef TESTS_RUN_H
#define TESTS_RUN_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

#include <cmocka.h>

#include "../../tools/mvstm-check/base/status.h"

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

/* Jepsen events, as EDN. */
#define EVENT(type, process, ops) "{:type :" #type " :process " #process " :value [" ops "]}\n"
#define OK(process, ops) EVENT(ok, process, ops)
#define CALL(type, process, ops) EVENT(invoke, process, ops) EVENT(type, process, ops)

/* The texts last until the next run. */
struct run {
    enum status status;
    const char *out;
    const char *err;
};

/* `arguments` is split at spaces. The input is standard input. */
struct run run_on_bytes(const char *arguments, const void *input, size_t size);
struct run run_on(const char *arguments, const char *input);
struct run run_on_file(const char *arguments, const char *path);

/* `words` have to occur in standard error after a refusal, and in standard output otherwise. */
#define expect(run, status, words) expect_at(run, status, words, __FILE__, __LINE__)
void expect_at(struct run run, enum status status, const char *words, const char *file, int line);

/* A path in a folder that is emptied at exit. It lasts until then. */
const char *scratch_path(const char *name);
/* With a NUL after it. The caller frees it. `size` may be NULL. */
char *file_contents(const char *path, size_t *size);

#endif
