/* A plug-in that uses the library. It is linked against each of the four libraries in turn. */
#include "survival/plugin.h"

static mvstm_var counter;
static mvstm_map *counts_seen;

static int take_count(mvstm_tx *tx, void *count)
{
    mvstm_word *block = mvstm_read_ptr(tx, &counter);

    *(mvstm_word *)count = block ? *block : 0;
    mvstm_write_ptr(tx, &counter, NULL);
    return mvstm_free(tx, block);
}

static int replace_count(mvstm_tx *tx, void *unused)
{
    mvstm_word *block = mvstm_alloc(tx, sizeof *block);

    (void)unused;
    if (!block)
        return MVSTM_ENOMEM;
    take_count(tx, block);
    mvstm_map_put(tx, counts_seen, block, sizeof *block, 1);
    ++*block;
    return mvstm_write_ptr(tx, &counter, block);
}

static int start(void)
{
    counts_seen = mvstm_map_new();
    return counts_seen ? MVSTM_OK : MVSTM_ENOMEM;
}

static int bump(void)
{
    return mvstm_atomic(MVSTM_SNAPSHOT, replace_count, NULL);
}

static int finish(mvstm_word *count)
{
    const int result = mvstm_atomic(MVSTM_SNAPSHOT, take_count, count);

    mvstm_map_free(counts_seen);
    mvstm_quiesce();
    return result;
}

const struct plugin plugin = {start, bump, finish, mvstm_check_verdict};
