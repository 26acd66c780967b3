/*
 * workload vars|plain [PATCH]
 *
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

#define NO_VIOLATION "no violation"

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
static bool is_plain; /* it uses the word that holds each var's value */
static const char *patch = "the sound engine";
static char expected[LINE_SIZE] = NO_VIOLATION;

static unsigned pick(unsigned bound)
{
    static uint64_t state;

    state = state * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
    return (unsigned)(state >> 33) % bound;
}

static mvstm_word read_at(mvstm_tx *tx, const mvstm_var *var)
{
    return is_plain ? mvstm_load(tx, (const mvstm_word *)var) : mvstm_read(tx, var);
}

static int write_at(mvstm_tx *tx, mvstm_var *var, mvstm_word value)
{
    return is_plain ? mvstm_store(tx, (mvstm_word *)var, value) : mvstm_write(tx, var, value);
}

static int add_at(mvstm_tx *tx, mvstm_var *var, int64_t delta)
{
    return is_plain ? mvstm_add_at(tx, (mvstm_word *)var, delta) : mvstm_add(tx, var, delta);
}

static int ensure_at(mvstm_tx *tx, const mvstm_var *var)
{
    return is_plain ? mvstm_ensure_at(tx, (const mvstm_word *)var) : mvstm_ensure(tx, var);
}

static const char *locations(void)
{
    return is_plain ? "plain words" : "vars";
}

static void judge(const mvstm_check_report *report, void *unused)
{
    (void)unused;
    /* A wrong value in a plain word may be the doing of ordinary code, and draws a warning. */
    if (!report->is_violation &&
        strcmp(report->predicate, "plain store outside a transaction") != 0)
        return;

    const bool as_expected = strcmp(report->predicate, expected) == 0;
    if (as_expected)
        printf("%s, on %s: caught by %s\n", patch, locations(), expected);
    else
        printf("%s, on %s: expected %s, but got\n%s", patch, locations(), expected, report->text);
    fflush(stdout);
    _exit(as_expected ? EXIT_SUCCESS : EXIT_FAILURE);
}

static int write_and_retry(mvstm_tx *tx, void *var)
{
    write_at(tx, var, next_value++);
    return MVSTM_RETRY;
}

static int read_back(mvstm_tx *tx, void *var)
{
    read_at(tx, var);
    return MVSTM_OK;
}

/* False if the transaction has ended. */
static bool step(mvstm_tx *tx)
{
    mvstm_var *var = &vars[pick(VARS)];
    const unsigned choice = pick(100);

    if (choice < 40)
        read_at(tx, var);
    else if (choice < 55)
        write_at(tx, var, next_value++);
    else if (choice < 63)
        write_at(tx, var, read_at(tx, var));
    else if (choice < 69)
        add_at(tx, var, 1000000);
    else if (choice < 72)
        ensure_at(tx, var);
    else if (choice < 76)
        mvstm_or_else(tx, write_and_retry, read_back, var);
    else if (choice < 77)
        write_at(tx, NULL, 0);
    else if (choice < 80)
        mvstm_abort(tx);
    else
        mvstm_commit(tx);
    return choice < 77;
}

static void replace_block(mvstm_tx *tx)
{
    mvstm_begin(tx, MVSTM_SNAPSHOT);
    mvstm_free(tx, (void *)read_at(tx, &block_link));
    write_at(tx, &block_link, (mvstm_word)mvstm_alloc(tx, BLOCK_SIZE));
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
        write_at(handles[0], &vars[i], next_value++);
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
        (void)sscanf(line, "# Level: %199s", level);
        (void)sscanf(line, "# Expect: %199[^\n]", expected);
        if (is_plain)
            (void)sscanf(line, "# On plain words: %199[^\n]", expected);
    }
    if (file)
        fclose(file);
}

int main(int argc, char **argv)
{
    char level[LINE_SIZE] = "";

    is_plain = argc > 1 && strcmp(argv[1], "plain") == 0;
    if (argc > 2) {
        patch = argv[2];
        read_patch_header(level);
    }
    mvstm_check_set_handler(judge, NULL);
    for (size_t i = 0; i < sizeof levels / sizeof *levels; i++) {
        if (argc <= 2 || strcmp(level, levels[i].name) == 0)
            run(levels[i].flags);
    }

    const bool passes =
        strcmp(expected, NO_VIOLATION) == 0 && mvstm_check_verdict(NULL) == MVSTM_CHECK_VALID;
    printf("%s, on %s: %s\n", patch, locations(),
           passes ? "valid" : "FAILED: no violation was found");
    return passes ? EXIT_SUCCESS : EXIT_FAILURE;
}
