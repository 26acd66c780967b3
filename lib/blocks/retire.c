/* The hooks of mvstm_retire(); retire.h has the design. */
#include "blocks/retire.h"

#include "record/record.h"

static struct stack undated_hooks;
/* Hooks that were taken to be run, by a thread that left one of them without returning. */
static struct stack orphans;
/* Relaxed: a statistic. */
static _Alignas(CACHE_PAIR) _Atomic uint64_t backlog;

void retire_dated(struct graveyard *graveyard, struct retired_hook *block, struct chain *retired)
{
    atomic_fetch_add_explicit(&backlog, 1, memory_order_relaxed);
    block_retire(graveyard, block, retired);
}

void retire_undated(struct retired_hook *block)
{
    atomic_fetch_add_explicit(&backlog, 1, memory_order_relaxed);
    stack_push_one(&undated_hooks, &block_header(block)->link);
}

struct link *retire_take_undated(void)
{
    return stack_take(&undated_hooks);
}

void retire_date(struct graveyard *graveyard, struct link *undated)
{
    struct chain retired = {NULL, NULL};

    for (struct link *next; undated; undated = next) {
        next = undated->next;
        block_retire(graveyard, (struct block_header *)undated + 1, &retired);
    }
    block_hand_in(graveyard, retired);
}

struct run {
    struct link *rest;
    uint64_t count;
};

/* Runs however the hooks are left, by an exception or the end of the thread too. */
static void end_run(const struct run *run)
{
    for (struct link *block = run->rest, *next; block; block = next) {
        next = block->next;
        stack_push_one(&orphans, block);
    }
    atomic_fetch_sub_explicit(&backlog, run->count, memory_order_relaxed);
}

void retire_run(struct link *blocks)
{
    if (!blocks)
        return;
    struct run run __attribute__((cleanup(end_run))) = {blocks, 0};

    while (run.rest) {
        struct retired_hook *block = (struct retired_hook *)((struct block_header *)run.rest + 1);
        const struct retired_hook due = *block;

        run.rest = run.rest->next;
        run.count++;
        block_release(block);
        RECORD(retire_due, due.hook, due.arg);
        due.hook(due.arg);
    }
}

void retire_run_due(void)
{
    retire_run(stack_take(&orphans));
    retire_run(block_take_due_hooks());
}

uint64_t retire_backlog(void)
{
    return atomic_load_explicit(&backlog, memory_order_relaxed);
}
