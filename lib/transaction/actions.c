/* The action log. */
#include "transaction/actions.h"

#include <string.h>

#include "blocks/reclaim.h"
#include "blocks/retire.h"
#include "transaction/tx.h"

bool actions_try_push(mvstm_tx *tx, struct action action)
{
    struct actions *actions = &tx->actions;

    if (actions->count == actions->capacity) {
        const size_t size = actions->count * sizeof action;
        struct action *items = reclaim_grow(&tx->cache, actions->items, actions->builtin, size,
                                            2 * size, WITHIN_LIMIT);
        if (!items)
            return false;
        actions->items = items;
        actions->capacity *= 2;
    }
    actions->items[actions->count++] = action;
    tx->state |= TX_NEEDS_CLEANUP;
    return true;
}

int actions_push(mvstm_tx *tx, struct action action)
{
    return actions_try_push(tx, action) ? MVSTM_OK : tx_fail(tx, MVSTM_ENOMEM);
}

void actions_init(mvstm_tx *tx)
{
    tx->actions.items = tx->actions.builtin;
    tx->actions.count = 0;
    tx->actions.capacity = BUILTIN_ACTIONS;
}

/* Is its block released if it is undone? */
static bool owns_block(const struct action *action)
{
    return action->kind == ACTION_ALLOC || action->kind == ACTION_RETIRE;
}

/* Before any hook runs, so that mvstm_free() there sees each block for what it now is. */
static void undo_block_action(const struct action *action)
{
    if (action->kind == ACTION_FREE)
        block_claim(action->pointer, 0);
    else if (owns_block(action))
        block_cancel(action->pointer);
}

static void commit_block_action(mvstm_tx *tx, struct detached_actions *actions,
                                const struct action *action)
{
    if (action->kind == ACTION_FREE)
        block_retire(&tx->graveyard, action->pointer, &actions->retired);
    if (action->kind != ACTION_RETIRE)
        return;
    actions->has_retired_hooks = true;
    if (tx->front.writes.count != 0)
        retire_dated(&tx->graveyard, action->pointer, &actions->retired);
    else
        retire_undated(action->pointer);
}

static const struct action *items_of(const struct detached_actions *actions)
{
    return actions->borrowed ? actions->borrowed : actions->builtin;
}

void actions_detach(mvstm_tx *tx, struct detached_actions *actions, uint64_t number)
{
    const struct actions *own = &tx->actions;

    actions->borrowed = own->items != own->builtin ? own->items : NULL;
    actions->count = own->count;
    actions->committed = number != NEVER;
    actions->has_retired_hooks = false;
    actions->number = number;
    actions->retired = (struct chain){NULL, NULL};
    for (size_t i = 0; i < own->count; i++) {
        if (own->items == own->builtin)
            actions->builtin[i] = own->builtin[i];
        if (actions->committed)
            commit_block_action(tx, actions, &own->items[i]);
        else
            undo_block_action(&own->items[i]);
    }
    actions_init(tx);
}

void actions_settle(mvstm_tx *tx, const struct detached_actions *actions)
{
    const struct action *items = items_of(actions);

    if (actions->retired.first)
        block_hand_in(&tx->graveyard, actions->retired);
    for (size_t i = 0; actions->committed && i < actions->count; i++) {
        if (items[i].kind == ACTION_ON_COMMIT)
            items[i].hook(items[i].pointer);
        else if (items[i].kind == ACTION_ON_NUMBERED)
            items[i].numbered_hook(items[i].pointer, actions->number);
    }
    for (size_t i = actions->count; !actions->committed && i > 0; i--) {
        if (items[i - 1].kind == ACTION_ON_ABORT)
            items[i - 1].hook(items[i - 1].pointer);
    }
}

void actions_release(struct detached_actions *actions)
{
    const struct action *items = items_of(actions);

    for (size_t i = 0; i < actions->count; i++) {
        if (items[i].kind == ACTION_ON_RELEASE)
            items[i].hook(items[i].pointer);
    }
    for (size_t i = 0; i < actions->count && !actions->committed; i++) {
        if (owns_block(&items[i]))
            block_release(items[i].pointer);
    }
    if (actions->borrowed)
        pool_free(actions->borrowed);
    actions->borrowed = NULL;
    actions->count = 0;
}

void actions_postpone(mvstm_tx *tx, struct detached_actions *actions)
{
    actions_release_postponed(tx);
    memcpy(&tx->actions.postponed, actions, sizeof *actions);
    actions->borrowed = NULL;
    actions->count = 0;
}

void actions_release_postponed(mvstm_tx *tx)
{
    actions_release(&tx->actions.postponed);
}

/* What is left of an action once its body is undone. The body's blocks last until the transaction
 * ends, as the read log may point into them. */
static struct action remains_of(struct action action)
{
    if (owns_block(&action))
        return (struct action){
            .kind = ACTION_ON_RELEASE, .hook = block_release, .pointer = action.pointer};
    if (action.kind != ACTION_ON_ABORT && action.kind != ACTION_ON_RELEASE)
        action.kind = ACTION_DONE;
    return action;
}

/* Steps back over what is left of undone bodies, or each body around them would look at it again.
 * Returns the end of the actions before `end` that have yet to be undone. */
static size_t skip_remains(const mvstm_tx *tx, size_t first, size_t end)
{
    while (end > first && tx->actions.items[end - 1].remains != 0)
        end -= tx->actions.items[end - 1].remains;
    return end;
}

void actions_restore(mvstm_tx *tx, size_t first)
{
    for (size_t i = tx->actions.count; (i = skip_remains(tx, first, i)) > first; i--) {
        struct action *action = &tx->actions.items[i - 1];
        undo_block_action(action);
        *action = remains_of(*action);
    }
}

/* Closes the gaps among the last actions. Remains stay where they are, as they are counted. */
static void drop_done(mvstm_tx *tx, size_t first)
{
    size_t kept = tx->actions.count;

    while (kept > first && tx->actions.items[kept - 1].remains == 0)
        kept--;
    for (size_t i = kept; i < tx->actions.count; i++) {
        if (tx->actions.items[i].kind != ACTION_DONE)
            tx->actions.items[kept++] = tx->actions.items[i];
    }
    tx->actions.count = kept;
}

/* A hook may nest a body of its own, and so append actions and move the array. It may also never
 * return, so each is struck out before it runs. */
void actions_abort_range(mvstm_tx *tx, size_t first, size_t end)
{
    for (size_t i = end; (i = skip_remains(tx, first, i)) > first; i--) {
        const struct action action = tx->actions.items[i - 1];
        if (action.kind == ACTION_ON_ABORT) {
            tx->actions.items[i - 1].kind = ACTION_DONE;
            action.hook(action.pointer);
        }
    }
    if (tx->actions.count == end) {
        drop_done(tx, first);
        end = tx->actions.count;
    }
    if (end > first && end - first <= UINT32_MAX)
        tx->actions.items[end - 1].remains = (uint32_t)(end - first);
}
