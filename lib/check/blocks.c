/* Follows each block from its allocation to the reuse of its memory. */
#include <inttypes.h>
#include <search.h>
#include <stdlib.h>

#include "check/state.h"

struct block_change {
    uint64_t address;
    uint64_t identity;
    uint32_t site;
    bool frees;
};

/* Blocks in the tree are disjoint, so "overlaps" can stand for "equals". */
static int compare_blocks(const void *left, const void *right)
{
    const struct block *a = left;
    const struct block *b = right;

    return (a->start >= b->end) - (a->end <= b->start);
}

struct block *find_block(const struct checker *checker, uint64_t start, uint64_t end)
{
    const struct block range = {.start = start, .end = end};
    struct block *const *found = tfind(&range, &checker->blocks, compare_blocks);

    return found ? *found : NULL;
}

bool var_is_younger_than(const struct var *var, uint64_t state)
{
    return var->block && var->block->birth > state;
}

static void explain_free(struct report *report, const struct block *block)
{
    report_party(report, "handle %" PRIu32 ", %s", block->free_handle,
                 block->birth == NO_STATE ? "undone" : "committed");
    report_step(report, block->free_site, "%s the block of %" PRIu64 " bytes at 0x%" PRIx64,
                block->birth == NO_STATE ? "allocated" : "freed", block->end - block->start,
                block->start);
}

void report_use_after_free(struct checker *checker, const struct connection *connection,
                           const struct event *event, const struct block *block)
{
    struct report report;

    if (!accuse(&report, checker, PREDICATE_USE_AFTER_FREE, event->site))
        return;
    report_headline(&report, "%s lies in a block that was freed",
                    name_of(checker, event->key).text);
    explain_transaction(&report, connection);
    explain_event(&report, event);
    explain_free(&report, block);
    report_edge(&report, 2, 1, "came first");
    report_note(&report, "Remedy: unlink a block from every var, and keep no other pointer to it.");
    report_send(&report);
}

/* A freed block is not reused while a snapshot can reach it. */
static void safe_reclamation(struct checker *checker, const struct block *block,
                             const struct event *event)
{
    struct report report;

    for (uint32_t handle = 1; handle < checker->handle_limit; handle++) {
        const struct connection *reader = checker->connections[handle];
        if (!reader || !reader->in_transaction || reader->transaction.ending ||
            reader->transaction.snapshot < block->birth ||
            reader->transaction.snapshot >= block->needed_until)
            continue;
        if (!accuse(&report, checker, PREDICATE_SAFE_RECLAMATION, block->free_site))
            return;
        report_headline(&report, "a block was reused while a snapshot could still reach it");
        explain_transaction(&report, reader);
        explain_free(&report, block);
        report_party(&report, "handle %" PRIu32, event->handle);
        report_step(&report, event->site, "reused its memory");
        report_edge(&report, 1, 2, "began first, and is still open");
        report_send(&report);
        return;
    }
}

static void forget_vars(struct checker *checker, struct block *block, uint64_t start, uint64_t end)
{
    for (struct var *var = LIST_FIRST(&block->vars), *next; var; var = next) {
        next = LIST_NEXT(var, in_block);
        if (start <= var->key && var->key < end)
            store_detach(&checker->store, var);
    }
    labels_unname(&checker->reporter.labels, start, end - start);
}

/* Forgets all that lay in the range. False if it is a part of a live block, which stays. */
static bool vacate(struct checker *checker, const struct event *event, uint64_t end)
{
    struct block *block;

    while ((block = find_block(checker, event->key, end))) {
        const bool is_part = block->start <= event->key && end <= block->end &&
                             end - event->key < block->end - block->start;
        if (is_part && block->death == NO_STATE && event->kind != EVENT_ALLOC) {
            forget_vars(checker, block, event->key, end);
            return false;
        }
        if (block->death != NO_STATE)
            safe_reclamation(checker, block, event);
        forget_vars(checker, block, block->start, block->end);
        tdelete(block, &checker->blocks, compare_blocks);
        free(block);
    }
    return true;
}

static uint64_t end_of_range(const struct event *event)
{
    const uint64_t end = event->key + (event->word > 0 ? event->word : 1);

    return end > event->key ? end : UINT64_MAX;
}

static struct block *add_block(struct checker *checker, const struct event *event)
{
    const uint64_t end = end_of_range(event);

    if (end == event->key || !vacate(checker, event, end))
        return NULL;

    struct block *block = malloc(sizeof *block);
    if (block)
        *block = (struct block){.start = event->key,
                                .end = end,
                                .identity = ++checker->block_identities,
                                .birth = event->kind == EVENT_ALLOC ? NO_STATE : 0,
                                .death = NO_STATE,
                                .announced = event->kind != EVENT_ALLOC};
    if (block && tsearch(block, &checker->blocks, compare_blocks))
        return block;
    free(block);
    checker->out_of_memory = true;
    return NULL;
}

void check_memory_note(struct checker *checker, const struct event *event)
{
    if (event->kind == EVENT_MEMORY_FRESH)
        add_block(checker, event);
    else
        vacate(checker, event, end_of_range(event));
}

void check_block_call(struct checker *checker, struct connection *connection,
                      const struct event *event)
{
    const bool frees = event->kind == EVENT_FREE;
    const struct block *block =
        frees ? find_block(checker, event->key, event->key + 1) : add_block(checker, event);

    if (!block)
        return;

    struct block_change *change = array_push(&connection->transaction.blocks, sizeof *change);
    if (change)
        *change = (struct block_change){block->start, block->identity, event->site, frees};
    checker->out_of_memory |= !change;
}

void settle_blocks(struct checker *checker, struct transaction *transaction, size_t first,
                   const struct event *event)
{
    const struct block_change *changes = transaction->blocks.items;
    const bool committed = event->kind == EVENT_COMMIT && event->result == MVSTM_OK;
    const bool wrote = transaction->writes > 0;

    for (size_t i = first; i < transaction->blocks.count; i++) {
        /* The event may come after the engine has used the memory again. */
        struct block *block = find_block(checker, changes[i].address, changes[i].address + 1);
        if (!block || block->identity != changes[i].identity || (changes[i].frees && !committed))
            continue;
        if (committed && !changes[i].frees) {
            block->birth = wrote ? event->clock : event->clock + 1;
            continue;
        }
        /* Two transactions that overlap may both free it, and the first counts. */
        if (block->death != NO_STATE)
            continue;
        /* A commit that writes nothing has no exact place, so each bound errs on the safe side. */
        block->death = committed ? event->clock : 0;
        block->needed_until = committed && wrote ? event->clock : transaction->snapshot;
        block->free_site = changes[i].site;
        block->free_handle = event->handle;
    }
    transaction->blocks.count = first;
}

void forget_memory(struct checker *checker)
{
    store_free(&checker->store);
    tdestroy(checker->blocks, free);
    checker->blocks = NULL;
}
