/*
 * A read-only transaction writes nothing that is shared. A child process, which has no other
 * thread, makes the vars and all static data read-only, and a store to them would kill it.
 */
#include <signal.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "support/engine.h"
#include "transaction/tx.h"

#define VARS 2000
#define VAR_BYTES (VARS * sizeof(mvstm_var))

/* From the linker: the bounds of the program's writable data, the library's included. */
extern char __data_start[];
extern char _end[];

static bool scan(mvstm_tx *tx, const mvstm_var *vars, size_t count, mvstm_word expected)
{
    bool is_right = true;

    for (size_t i = 0; i < count; i++)
        is_right &= mvstm_read(tx, &vars[i]) == expected;
    return mvstm_commit(tx) == MVSTM_OK && is_right;
}

static bool scan_at_every_level(mvstm_tx *tx, const mvstm_var *vars)
{
    bool is_right = true;

    for (size_t i = 0; i < LEVEL_COUNT; i++) {
        is_right &= mvstm_begin(tx, every_level[i] | MVSTM_READ_ONLY) == MVSTM_OK;
        is_right &= scan(tx, vars, VARS, 1);
    }
    return is_right;
}

static void protect(void *start, void *end)
{
    void *page = (void *)((uintptr_t)start & -(uintptr_t)sysconf(_SC_PAGESIZE));
    REQUIRE(mprotect(page, (size_t)((char *)end - (char *)page), PROT_READ) == 0);
}

static pid_t start_child(bool also_writes)
{
    mvstm_var *vars =
        mmap(NULL, VAR_BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    mvstm_tx *old = open_transaction(MVSTM_READ_ONLY);
    mvstm_tx *reader = new_handle();
    mvstm_tx *writer = open_transaction(MVSTM_SNAPSHOT);
    unsigned char writer_before[sizeof *writer];

    REQUIRE(vars != MAP_FAILED);
    for (size_t i = 0; i < VARS; i++)
        mvstm_write(writer, &vars[i], 1);
    REQUIRE(mvstm_commit(writer) == MVSTM_OK);

    /* Only here, so that the child is left with no janitor. */
    const pid_t child = fork();
    if (child != 0) {
        mvstm_tx_free(old);
        mvstm_tx_free(reader);
        mvstm_tx_free(writer);
        return child;
    }
    signal(SIGSEGV, _exit);
    /* Only a handle that has been idle for long has to make itself known again. */
    REQUIRE(mvstm_begin(reader, MVSTM_READ_ONLY) == MVSTM_OK && mvstm_commit(reader) == MVSTM_OK);
    memcpy(writer_before, writer, sizeof writer_before);
    protect(vars, vars + VARS);
    protect(__data_start, _end);
    bool is_right = scan(old, vars, 3, 0) && scan_at_every_level(reader, vars);
    if (also_writes && mvstm_begin(reader, MVSTM_SNAPSHOT) == MVSTM_OK)
        is_right &= mvstm_write(reader, vars, 2) == MVSTM_OK && mvstm_commit(reader) == MVSTM_OK;
    _exit(is_right && memcmp(writer_before, (void *)writer, sizeof writer_before) == 0 ? 0 : 1);
}

/* 0, 1 for a wrong result, or SIGSEGV. */
static int outcome_of_child(bool also_writes)
{
    /* Instrumented code writes to data of its own. */
    if (IS_CHECKED || IS_SANITIZED)
        skip();

    int status = 0;
    const pid_t child = start_child(also_writes);
    assert_int_equal(waitpid(child, &status, 0), child);
    assert_true(WIFEXITED(status));
    return WEXITSTATUS(status);
}

static void read_only_transactions_store_to_no_var_no_static_data_and_no_other_handle(void **state)
{
    (void)state;
    assert_int_equal(outcome_of_child(false), 0);
}

static void writer_is_caught_by_the_same_trap(void **state)
{
    (void)state;
    assert_int_equal(outcome_of_child(true), SIGSEGV);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(read_only_transactions_store_to_no_var_no_static_data_and_no_other_handle),
        cmocka_unit_test(writer_is_caught_by_the_same_trap),
    };

    return RUN_TESTS(tests);
}
