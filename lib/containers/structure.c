/* Making and releasing a container, which happens outside any transaction. */
#include "containers/structure.h"

#include <errno.h>

#include "blocks/reclaim.h"

void *structure_new(size_t size)
{
    mvstm_tx *tx = mvstm_self();
    if (!tx)
        return NULL;

    void *block = block_new(&tx->cache, size, stamp_sequence(clock_newest()), BLOCK_OF_DATA);
    if (!block) {
        errno = ENOMEM;
        return NULL;
    }
    RECORD(memory_fresh, block, size);
    return block;
}

struct teardown teardown_begin(void)
{
    const struct teardown teardown = {mvstm_self()};
    if (!teardown.tx)
        mvstm_quiesce();
    return teardown;
}

/* A commit is applied by the time it returns, so the newest value is in place. */
void *teardown_read(const mvstm_var *var)
{
    return (void *)(uintptr_t)var_load(var).value;
}

void teardown_release(struct teardown teardown, void *block, size_t size)
{
    struct chain retired = {NULL, NULL};

    (void)size;
    RECORD(memory_released, block, size);
    if (!teardown.tx) {
        block_release(block);
        return;
    }
    block_retire(&teardown.tx->graveyard, block, &retired);
    if (retired.first)
        block_hand_in(&teardown.tx->graveyard, retired);
}

void teardown_end(struct teardown teardown)
{
    if (teardown.tx)
        block_sweep(teardown.tx->slot);
}
