/*
 * Which var an address holds, and the life of the blocks that vars lie in.
 *
 * A program may put a new var at an old address without telling anyone: on the stack, by calloc()
 * or by assignment. That shows in the var's own two words, which each access brings along: its
 * stamp is 0 again. They decide only whether the var is the same one, and what a new one starts
 * with. Every later value comes from the writes.
 */
#include <inttypes.h>
#include <search.h>
#include <stdlib.h>

#include "check/state.h"

#define NEVER UINT64_MAX

struct block {
    uint64_t start;
    uint64_t end;
    uint64_t identity;
    uint64_t birth;        /* the first state that can reach it; NEVER while it is private */
    uint64_t needed_until; /* once it is freed: a snapshot before this state may reach it */
    uint64_t death;        /* and one of this state or later must not; NEVER while it lives */
    uint32_t free_site;
    uint32_t free_handle;
    bool announced; /* the library's own memory, which no transaction allocated */
    LIST_HEAD(, var) vars;
};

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

static struct block *find_block(const struct checker *checker, uint64_t start, uint64_t end)
{
    const struct block range = {.start = start, .end = end};
    struct block *const *found = tfind(&range, &checker->blocks, compare_blocks);

    return found ? *found : NULL;
}

bool var_is_younger_than(const struct var *var, uint64_t state)
{
    return var->block && var->block->birth > state;
}

/* An open transaction that has accessed the var, and that the engine has not let go of. */
static struct connection *find_user(const struct checker *checker, const struct var *var)
{
    for (uint32_t handle = 1; var->users > 0 && handle < checker->handle_limit; handle++) {
        struct connection *connection = checker->connections[handle];
        if (connection && !connection->transaction.ending &&
            find_access(&connection->transaction, var))
            return connection;
    }
    return NULL;
}

static void report_outside_store(struct checker *checker, const struct event *event,
                                 const struct var *var, const struct key_version *expected)
{
    const bool by_init = event->kind == EVENT_VAR_INIT;
    struct connection *user = find_user(checker, var);
    const struct label name = name_of(checker, var->key);
    struct report report;

    if (!accuse(&report, checker, PREDICATE_OUTSIDE_STORE, event->site))
        return;
    report_headline(&report, "%s holds a value that no commit put there", name.text);
    if (by_init)
        report_party(&report, "outside any transaction");
    else
        explain_transaction(&report, checker->connections[event->handle]);
    explain_event(&report, event);
    if (user && user->handle != event->handle) {
        const struct access *access = find_access(&user->transaction, var);
        explain_transaction(&report, user);
        report_step(&report, access->read_externally ? access->read_site : access->effect.site,
                    "accessed %s, and is still open", name.text);
    }
    explain_version(&report, var, expected);
    report_note(&report, "Expected %s, saw %s.", label_value(expected->value).text,
                label_value(by_init ? event->word : event->held_value).text);
    report_note(&report, "Remedy: once a var is shared, change it only with mvstm_write().");
    report_send(&report);
}

/* A new var has taken the old one's address. Gives its record if that could be kept. */
static struct var *renew(struct checker *checker, const struct event *event, struct var *var,
                         uint64_t value)
{
    const bool in_use = find_user(checker, var);
    const struct block *block = var->block;
    const bool is_private = block && block->birth == NEVER;
    const bool cannot_be_new = block && !block->announced && event->kind != EVENT_VAR_INIT;

    if (!is_private && (in_use || cannot_be_new))
        report_outside_store(checker, event, var, var_newest(var));
    if (in_use) {
        store_reset(&checker->store, var, (struct key_version){.value = value});
        return var;
    }
    store_detach(&checker->store, var);
    return NULL;
}

/* NULL if the record was of an earlier var. */
static struct var *compare_with_observation(struct checker *checker,
                                            const struct connection *connection,
                                            const struct event *event, struct var *var)
{
    struct key_version *newest = var_newest(var);
    /* The newest commit that had surely returned when the event looked at the var. */
    const uint64_t applied = event->flags & EVENT_STEADY ? checker->applied : connection->applied;

    if ((event->held_clock == newest->state && event->held_value == newest->value) ||
        (newest->state > applied && newest->handle != 0))
        return var;
    if (event->held_clock == 0)
        return renew(checker, event, var, event->held_value);
    if (event->held_clock == newest->state && !value_in_doubt(newest)) {
        report_outside_store(checker, event, var, newest);
        newest->value = event->held_value;
        var->written_values |= value_bit(newest->value);
    }
    return var;
}

static struct var *meet_var(struct checker *checker, const struct event *event, uint64_t snapshot)
{
    /* The last commit that the checker missed may not have reached the var yet. */
    struct key_version first = {.none = checker->partial && snapshot == checker->base};

    if (event->flags & EVENT_OBSERVED) {
        first.state = event->held_clock;
        first.value = event->held_value;
    }
    /* The write that a true stamp stands for would have made the var known. */
    if (first.state > checker->clock) {
        accuse_event(checker, PREDICATE_OUTSIDE_STORE, event,
                     "a var was never initialised, or its bytes were overwritten");
        first.state = checker->clock;
    }

    struct var *var = store_add(&checker->store, event->key, first);
    if (!var)
        return NULL;
    var->block = find_block(checker, event->key, event->key + 1);
    if (var->block)
        LIST_INSERT_HEAD(&var->block->vars, var, in_block);
    return var;
}

static void explain_free(struct report *report, const struct block *block)
{
    report_party(report, "handle %" PRIu32 ", %s", block->free_handle,
                 block->birth == NEVER ? "undone" : "committed");
    report_step(report, block->free_site, "%s the block of %" PRIu64 " bytes at 0x%" PRIx64,
                block->birth == NEVER ? "allocated" : "freed", block->end - block->start,
                block->start);
}

static void report_use_after_free(struct checker *checker, const struct connection *connection,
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

struct var *resolve_var(struct checker *checker, const struct connection *connection,
                        const struct event *event)
{
    const uint64_t snapshot = connection->transaction.snapshot;
    struct var *var = table_get(&checker->store.vars, event->key);

    if (var && (event->flags & EVENT_OBSERVED) && !(var->block && var->block->death <= snapshot))
        var = compare_with_observation(checker, connection, event, var);
    if (!var)
        var = meet_var(checker, event, snapshot);
    if (var && var->block && var->block->death <= snapshot)
        report_use_after_free(checker, connection, event, var->block);
    return var;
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
        if (var->key < start || var->key >= end)
            continue;
        labels_unname(&checker->reporter.labels, var->key);
        store_detach(&checker->store, var);
    }
}

/* Forgets all that lay in the range. False if it is a part of a live block, which stays. */
static bool vacate(struct checker *checker, const struct event *event, uint64_t end)
{
    struct block *block;

    while ((block = find_block(checker, event->key, end))) {
        const bool is_part = block->start <= event->key && end <= block->end &&
                             end - event->key < block->end - block->start;
        if (is_part && block->death == NEVER && event->kind != EVENT_ALLOC) {
            forget_vars(checker, block, event->key, end);
            return false;
        }
        if (block->death != NEVER)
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
                                .birth = event->kind == EVENT_ALLOC ? NEVER : 0,
                                .death = NEVER,
                                .announced = event->kind != EVENT_ALLOC};
    if (block && tsearch(block, &checker->blocks, compare_blocks))
        return block;
    free(block);
    checker->out_of_memory = true;
    return NULL;
}

void check_memory_note(struct checker *checker, const struct event *event)
{
    if (event->kind == EVENT_MEMORY_FRESH) {
        add_block(checker, event);
    } else if (event->kind == EVENT_MEMORY_RELEASED) {
        vacate(checker, event, end_of_range(event));
    } else {
        struct var *var = table_get(&checker->store.vars, event->key);
        if (var)
            renew(checker, event, var, event->word);
    }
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
