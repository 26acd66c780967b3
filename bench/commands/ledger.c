/* Transfers, block replacements and bursts of allocation, on mvstm alone. */
#include "ledger.h"

#include "../harness/random.h"
#include "../harness/require.h"

enum {
    ACCOUNTS = 65536,
    HOT_ACCOUNT = 0,
    REPLACE_ONE_IN = 10,
    BLOCKS = ACCOUNTS / REPLACE_ONE_IN,
    BLOCK_BYTES = 256,
    BLOCK_WORDS = BLOCK_BYTES / sizeof(uint64_t),
};

/* The accounts start at 0, and so add up to 0 for ever. */
static mvstm_var accounts[ACCOUNTS];
static mvstm_var blocks[BLOCKS];
static mvstm_var burst_list;

struct change {
    mvstm_var *from;
    mvstm_var *to;
    mvstm_var *block; /* or NULL */
    uint64_t tag;
};

/* A block repeats one word, mixed with its owner's address, so reuse by another shows. */
static uint64_t block_word(const mvstm_var *owner, uint64_t tag, size_t index)
{
    return index == 0 ? tag : tag ^ (uintptr_t)owner;
}

static int replace_block(mvstm_tx *tx, void *arg)
{
    const struct change *change = arg;
    uint64_t *words = require_block(mvstm_alloc(tx, BLOCK_BYTES));

    for (size_t i = 0; i < BLOCK_WORDS; i++)
        words[i] = block_word(change->block, change->tag, i);
    mvstm_free(tx, mvstm_read_ptr(tx, change->block));
    return mvstm_write_ptr(tx, change->block, words);
}

static int apply_change(mvstm_tx *tx, void *arg)
{
    const struct change *change = arg;

    mvstm_write(tx, change->from, mvstm_read(tx, change->from) - 1);
    mvstm_write(tx, change->to, mvstm_read(tx, change->to) + 1);
    return change->block ? replace_block(tx, arg) : MVSTM_OK;
}

void ledger_open(void)
{
    for (size_t i = 0; i < BLOCKS; i++) {
        struct change change = {.block = &blocks[i], .tag = i};

        require_ok(mvstm_atomic(MVSTM_SNAPSHOT, replace_block, &change));
    }
}

void ledger_churn(uint64_t commits, uint64_t seed, bool always_hot)
{
    uint64_t random = scramble(seed);

    for (uint64_t i = 0; i < commits; i++) {
        uint64_t bits = random_next(&random);
        const uint64_t from = always_hot ? HOT_ACCOUNT : draw(&bits, ACCOUNTS);
        struct change change = {.from = &accounts[from], .tag = random};

        change.to = &accounts[draw_other(&bits, ACCOUNTS, from)];
        if (i % REPLACE_ONE_IN == 0)
            change.block = &blocks[draw(&bits, BLOCKS)];
        require_ok(mvstm_atomic(MVSTM_SNAPSHOT, apply_change, &change));
    }
}

static int push_block(mvstm_tx *tx, void *unused)
{
    mvstm_var *link = require_block(mvstm_alloc(tx, BLOCK_BYTES));

    (void)unused;
    mvstm_var_init(link, mvstm_read(tx, &burst_list));
    return mvstm_write_ptr(tx, &burst_list, link);
}

static int free_all_blocks(mvstm_tx *tx, void *arg)
{
    uint64_t *freed = arg;
    mvstm_var *link = mvstm_read_ptr(tx, &burst_list);

    for (*freed = 0; link; ++*freed) {
        mvstm_var *next = mvstm_read_ptr(tx, link);

        mvstm_write_ptr(tx, link, NULL);
        mvstm_free(tx, link);
        link = next;
    }
    return mvstm_write_ptr(tx, &burst_list, NULL);
}

void ledger_burst(uint64_t count)
{
    uint64_t freed = 0;

    for (uint64_t i = 0; i < count; i++)
        require_ok(mvstm_atomic(MVSTM_SNAPSHOT, push_block, NULL));
    require_ok(mvstm_atomic(MVSTM_SNAPSHOT, free_all_blocks, &freed));
    if (freed != count)
        die(EXIT_WRONG_RESULT, "wrong result: the burst lost blocks");
}

mvstm_word ledger_read_hot(mvstm_tx *tx)
{
    return mvstm_read(tx, &accounts[HOT_ACCOUNT]);
}

static uint64_t read_block_tag(mvstm_tx *tx, const mvstm_var *owner)
{
    const uint64_t *words = mvstm_read_ptr(tx, owner);

    for (size_t i = 1; i < BLOCK_WORDS; i++) {
        if (words[i] != block_word(owner, words[0], i))
            die(EXIT_WRONG_RESULT, "wrong result: a snapshot's block was overwritten");
    }
    return words[0];
}

uint64_t ledger_digest(mvstm_tx *tx)
{
    uint64_t digest = 0;
    mvstm_word total = 0;

    for (size_t i = 0; i < ACCOUNTS; i++) {
        const mvstm_word balance = mvstm_read(tx, &accounts[i]);

        total += balance;
        digest = scramble(digest + GOLDEN_RATIO + balance);
    }
    if (total != 0)
        die(EXIT_WRONG_RESULT, "wrong result: a snapshot saw the wrong total");
    for (size_t i = 0; i < BLOCKS; i++)
        digest = scramble(digest + GOLDEN_RATIO + read_block_tag(tx, &blocks[i]));
    return digest;
}
