/*
 * Drives the engine until the checker complains. Given a patch, it succeeds only if the first
 * violation is the one that the patch expects; given none, only if there is none at any level.
 *
 * One thread interleaves several handles from a fixed seed, and flushes after each step, so a run
 * repeats exactly and a fault is judged before it can do further harm.
 */
#include <mvstm.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    HANDLES = 3,
    VARS = 6,
    STEPS = 20000,
    BLOCK_SIZE = 2048,
    REPLACEMENTS = 2000,
    LINE_SIZE = 200
};

static const struct {
    const char *name;
    unsigned flags;
} levels[] = {{"snapshot", MVSTM_SNAPSHOT},
              {"serializable", MVSTM_SERIALIZABLE},
              {"committed", MVSTM_READ_COMMITTED},
              {"uncommitted", MVSTM_READ_UNCOMMITTED}};

static mvstm_var vars[VARS];
static mvstm_var block_link;
static mvstm_word next_value = 1000;
static const char *patch = "the sound engine";
static char expected[LINE_SIZE] = "no violation";

static unsigned pick(unsigned bound)
{
    static uint64_t state;

    state = state * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
    return (unsigned)(state >> 33) % bound;
}

static void judge(const mvstm_check_report *report, void *unused)
{
    (void)unused;
    if (!report->is_violation)
        return;

    const bool as_expected = strcmp(report->predicate, expected) == 0;
    if (as_expected)
        printf("%s: caught by %s\n", patch, expected);
    else
        printf("%s: expected %s, but got\n%s", patch, expected, report->text);
    fflush(stdout);
    _exit(as_expected ? EXIT_SUCCESS : EXIT_FAILURE);
}

static int write_and_retry(mvstm_tx *tx, void *var)
{
    mvstm_write(tx, var, next_value++);
    return MVSTM_RETRY;
}

static int read_back(mvstm_tx *tx, void *var)
{
    mvstm_read(tx, var);
    return MVSTM_OK;
}

/* False if the transaction has ended. */
static bool step(mvstm_tx *tx)
{
    mvstm_var *var = &vars[pick(VARS)];
    const unsigned choice = pick(100);

    if (choice < 40)
        mvstm_read(tx, var);
    else if (choice < 55)
        mvstm_write(tx, var, next_value++);
    else if (choice < 63)
        mvstm_write(tx, var, mvstm_read(tx, var));
    else if (choice < 69)
        mvstm_add(tx, var, 1000000);
    else if (choice < 72)
        mvstm_ensure(tx, var);
    else if (choice < 76)
        mvstm_or_else(tx, write_and_retry, read_back, var);
    else if (choice < 77)
        mvstm_write(tx, NULL, 0);
    else if (choice < 80)
        mvstm_abort(tx);
    else
        mvstm_commit(tx);
    return choice < 77;
}

static void replace_block(mvstm_tx *tx)
{
    mvstm_begin(tx, MVSTM_SNAPSHOT);
    mvstm_free(tx, mvstm_read_ptr(tx, &block_link));
    mvstm_write_ptr(tx, &block_link, mvstm_alloc(tx, BLOCK_SIZE));
    mvstm_commit(tx);
}

static void interleave(mvstm_tx *const *handles, unsigned flags)
{
    bool open[HANDLES] = {false};

    for (int i = 0; i < STEPS; i++) {
        const unsigned which = pick(HANDLES);
        open[which] =
            open[which] ? step(handles[which]) : mvstm_begin(handles[which], flags) == MVSTM_OK;
        mvstm_check_flush();
    }
    for (int i = 0; i < HANDLES; i++)
        mvstm_abort(handles[i]);
}

static void run(unsigned flags)
{
    mvstm_tx *handles[HANDLES];

    for (int i = 0; i < HANDLES; i++) {
        handles[i] = mvstm_tx_new();
        if (!handles[i])
            abort();
    }
    /* A var that no commit has reached cannot be told from a new one at the same address. */
    for (int i = 0; i < VARS; i++) {
        mvstm_begin(handles[0], flags);
        mvstm_write(handles[0], &vars[i], next_value++);
        mvstm_commit(handles[0]);
        mvstm_check_flush();
    }
    interleave(handles, flags);

    replace_block(handles[0]);
    mvstm_begin(handles[1], MVSTM_READ_ONLY);
    for (int i = 0; i < REPLACEMENTS; i++)
        replace_block(handles[0]);
    mvstm_check_flush();
    for (int i = 0; i < HANDLES; i++)
        mvstm_tx_free(handles[i]);
}

static void read_patch_header(char level[LINE_SIZE])
{
    char line[LINE_SIZE];
    FILE *file = fopen(patch, "r");

    while (file && fgets(line, sizeof line, file)) {
        if (sscanf(line, "# Level: %199s", level) != 1)
            (void)sscanf(line, "# Expect: %199[^\n]", expected);
    }
    if (file)
        fclose(file);
}

int main(int argc, char **argv)
{
    char level[LINE_SIZE] = "";

    if (argc > 1) {
        patch = argv[1];
        read_patch_header(level);
    }
    mvstm_check_set_handler(judge, NULL);
    for (size_t i = 0; i < sizeof levels / sizeof *levels; i++) {
        if (argc == 1 || strcmp(level, levels[i].name) == 0)
            run(levels[i].flags);
    }

    const bool passes = argc == 1 && mvstm_check_verdict(NULL) == MVSTM_CHECK_VALID;
    printf("%s: %s\n", patch, passes ? "valid" : "FAILED: no violation was found");
    return passes ? EXIT_SUCCESS : EXIT_FAILURE;
}
