/* Follows each block from its allocation to the reuse of its memory. */
#include <inttypes.h>
#include <stdlib.h>

#include "check/state.h"

struct block_change {
    uint64_t address;
    uint64_t identity;
    uint32_t site;
    bool frees;
};

static void **tree_of(struct checker *checker)
{
    return &checker->reporter.labels.blocks;
}

static struct block *block_at(struct checker *checker, uint64_t address)
{
    return extent_find(tree_of(checker), extent_of(address, 1));
}

static uint64_t size_of(struct extent extent)
{
    return extent.end - extent.start;
}

struct var *add_var(struct checker *checker, uint64_t key, struct key_version first)
{
    struct var *var = store_add(&checker->store, key, first);

    if (!var)
        return NULL;
    var->block = block_at(checker, key);
    var->has_block = var->block;
    if (var->block)
        LIST_INSERT_HEAD(&var->block->vars, var, in_block);
    return var;
}

static void explain_free(struct report *report, const struct block *block)
{
    report_party(report, "handle %" PRIu32 ", %s", block->free_handle,
                 block->birth == NO_STATE ? "undone" : "committed");
    report_step(report, block->free_site, "%s the block of %" PRIu64 " bytes at 0x%" PRIx64,
                block->birth == NO_STATE ? "allocated" : "freed", size_of(block->extent),
                block->extent.start);
}

void report_use_after_free(struct checker *checker, const struct connection *connection,
                           const struct event *event, const struct block *block)
{
    struct report report;

    if (!accuse(&report, checker, PREDICATE_USE_AFTER_FREE, event->site))
        return;
    report_headline(&report, "%s lies in a block that was freed",
                    name_of(checker, first_of(event->key, event_bytes(event))).text);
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
        if (!is_running(reader) || reader->transaction.snapshot < block->birth ||
            reader->transaction.snapshot >= block->needed_until)
            continue;
        if (!accuse(&report, checker, PREDICATE_SAFE_RECLAMATION, block->free_site))
            return;
        report_headline(&report, "a block was reused while a snapshot could still reach it");
        explain_transaction(&report, reader);
        explain_free(&report, block);
        report_party(&report, "handle %" PRIu32, event->handle);
        report_step(&report, event->site,
                    event->kind == EVENT_POISONED ? "released its memory" : "reused its memory");
        report_edge(&report, 1, 2, "began first, and is still open");
        report_send(&report);
        return;
    }
}

void warn_of_stale_store(struct checker *checker, const struct event *event)
{
    const struct block *block = block_at(checker, event->key);
    struct report report;

    if (!accuse(&report, checker, PREDICATE_STALE_POINTER, block ? block->free_site : 0))
        return;
    report_headline(&report, "%s was written to after its block was freed",
                    name_of(checker, event->key).text);
    if (block && block->death != NO_STATE)
        explain_free(&report, block);
    report_note(&report,
                "Remedy: use a pointer to a block only inside the transaction that read it.");
    report_note(&report, "Build with -fsanitize=address to see the store itself.");
    report_send(&report);
}

static void warn_of_double_free(struct checker *checker, const struct connection *connection,
                                const struct block *block, uint32_t site)
{
    struct report report;

    if (!accuse(&report, checker, PREDICATE_DOUBLE_FREE, site))
        return;
    report_headline(&report, "two transactions that overlap both freed the block from %s",
                    label_site(&checker->reporter.labels, block->alloc_site).text);
    explain_free(&report, block);
    explain_transaction(&report, connection);
    report_step(&report, site, "freed it again, and committed");
    report_edge(&report, 1, 2, "committed first, unseen");
    report_note(&report,
                "Remedy: let one var own the block, and write that var wherever it is freed.");
    report_send(&report);
}

static void forget_vars(struct checker *checker, struct block *block, struct extent extent)
{
    for (struct var *var = LIST_FIRST(&block->vars), *next; var; var = next) {
        next = LIST_NEXT(var, in_block);
        if (extent.start <= var->key && var->key < extent.end)
            store_detach(&checker->store, var);
    }
    labels_unname(&checker->reporter.labels, extent.start, size_of(extent));
}

/* Forgets all that lay in the event's range. False if it is a part of a live block, which stays. */
static bool vacate(struct checker *checker, const struct event *event)
{
    const struct extent extent = extent_of(event->key, event->word);
    struct block *block;

    while ((block = extent_find(tree_of(checker), extent))) {
        const bool is_part = block->extent.start <= extent.start &&
                             extent.end <= block->extent.end &&
                             size_of(extent) < size_of(block->extent);
        if (is_part && block->death == NO_STATE && event->kind != EVENT_ALLOC) {
            forget_vars(checker, block, extent);
            return false;
        }
        if (block->death != NO_STATE)
            safe_reclamation(checker, block, event);
        forget_vars(checker, block, block->extent);
        tdelete(block, tree_of(checker), extent_compare);
        free(block);
    }
    return true;
}

static struct block *add_block(struct checker *checker, const struct event *event)
{
    if (event->key == UINT64_MAX || !vacate(checker, event))
        return NULL;

    struct block *block = malloc(sizeof *block);
    if (block)
        *block = (struct block){.extent = extent_of(event->key, event->word),
                                .identity = ++checker->block_identities,
                                .birth = event->kind == EVENT_ALLOC ? NO_STATE : 0,
                                .death = NO_STATE,
                                .alloc_site = event->site,
                                .announced = event->kind != EVENT_ALLOC};
    if (block && tsearch(block, tree_of(checker), extent_compare))
        return block;
    free(block);
    checker->out_of_memory = true;
    return NULL;
}

void check_memory_note(struct checker *checker, const struct event *event)
{
    const struct block *poisoned =
        event->kind == EVENT_POISONED ? block_at(checker, event->key) : NULL;

    if (event->kind == EVENT_MEMORY_FRESH)
        add_block(checker, event);
    else if (event->kind == EVENT_MEMORY_RELEASED)
        vacate(checker, event);
    else if (poisoned && poisoned->death != NO_STATE)
        safe_reclamation(checker, poisoned, event);
}

void check_block_call(struct checker *checker, struct connection *connection,
                      const struct event *event)
{
    const bool frees = event->kind == EVENT_FREE;
    const struct block *block = frees ? block_at(checker, event->key) : add_block(checker, event);

    if (!block)
        return;

    struct block_change *change = array_push(&connection->transaction.blocks, sizeof *change);
    if (change)
        *change = (struct block_change){block->extent.start, block->identity, event->site, frees};
    checker->out_of_memory |= !change;
}

void settle_blocks(struct checker *checker, struct connection *connection, size_t first,
                   const struct event *event)
{
    struct transaction *transaction = &connection->transaction;
    const struct block_change *changes = transaction->blocks.items;
    const bool committed = event->kind == EVENT_COMMIT && event->result == MVSTM_OK;
    const bool wrote = transaction->writes > 0;

    for (size_t i = first; i < transaction->blocks.count; i++) {
        /* The event may come after the engine has used the memory again. */
        struct block *block = block_at(checker, changes[i].address);
        if (!block || block->identity != changes[i].identity || (changes[i].frees && !committed))
            continue;
        if (committed && !changes[i].frees) {
            block->birth = wrote ? event->clock : event->clock + 1;
            continue;
        }
        /* Of two transactions that both free it, the first counts. */
        if (block->death != NO_STATE) {
            if (committed)
                warn_of_double_free(checker, connection, block, changes[i].site);
            continue;
        }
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
    tdestroy(*tree_of(checker), free);
    *tree_of(checker) = NULL;
}
