/* The action log. */
#include "core/actions.h"

#include "core/block.h"
#include "core/reclaim.h"
#include "core/write_set.h"

int actions_push(mvstm_tx *tx, struct action action)
{
    if (tx->action_count == tx->action_capacity) {
        struct action *actions = reclaim_double(tx, tx->actions, tx->builtin_actions,
                                                tx->action_count * sizeof action, WITHIN_LIMIT);
        if (!actions)
            return tx_fail(tx, MVSTM_ENOMEM);
        tx->actions = actions;
        tx->action_capacity *= 2;
    }
    tx->actions[tx->action_count++] = action;
    tx->state |= TX_UNTIDY;
    return MVSTM_OK;
}

void actions_init(mvstm_tx *tx)
{
    tx->actions = tx->builtin_actions;
    tx->action_count = 0;
    tx->action_capacity = BUILTIN_ACTIONS;
}

/* Before any hook runs, so that mvstm_free() there sees each block for what it now is. */
static void undo_block_action(const struct action *action)
{
    if (action->kind == ACTION_FREE)
        block_unclaim(action->pointer);
    else if (action->kind == ACTION_ALLOC)
        block_cancel(action->pointer);
}

void actions_detach(mvstm_tx *tx, struct detached_actions *actions, bool committed)
{
    const bool is_builtin = tx->actions == tx->builtin_actions;

    actions->items = is_builtin ? actions->builtin : tx->actions;
    actions->count = tx->action_count;
    actions->committed = committed;
    actions->retired = (struct chain){NULL, NULL};
    for (size_t i = 0; i < actions->count; i++) {
        const struct action action = tx->actions[i];
        actions->items[i] = action;
        if (action.kind == ACTION_FREE && committed)
            block_retire(tx, action.pointer, &actions->retired);
        else if (!committed)
            undo_block_action(&action);
    }
    actions_init(tx);
}

static void run_hooks(const struct detached_actions *actions, enum action_kind kind)
{
    for (size_t i = 0; i < actions->count; i++) {
        if (actions->items[i].kind == kind)
            actions->items[i].hook(actions->items[i].pointer);
    }
}

void actions_settle(mvstm_tx *tx, const struct detached_actions *actions)
{
    if (actions->committed) {
        if (actions->retired.first)
            block_hand_in(tx, actions->retired);
        run_hooks(actions, ACTION_ON_COMMIT);
        return;
    }
    for (size_t i = actions->count; i > 0; i--) {
        if (actions->items[i - 1].kind == ACTION_ON_ABORT)
            actions->items[i - 1].hook(actions->items[i - 1].pointer);
    }
}

void actions_release(struct detached_actions *actions)
{
    run_hooks(actions, ACTION_ON_RELEASE);
    for (size_t i = 0; i < actions->count && !actions->committed; i++) {
        if (actions->items[i].kind == ACTION_ALLOC)
            block_release(actions->items[i].pointer);
    }
    if (actions->items != actions->builtin)
        pool_free(actions->items);
}

/* What is left of an action once its body is undone. The body's blocks last until the transaction
 * ends, as the read log may point into them. */
static struct action remains_of(struct action action)
{
    if (action.kind == ACTION_ALLOC)
        return (struct action){
            .kind = ACTION_ON_RELEASE, .hook = block_release, .pointer = action.pointer};
    if (action.kind != ACTION_ON_ABORT && action.kind != ACTION_ON_RELEASE &&
        action.kind != ACTION_WATCH)
        action.kind = ACTION_DONE;
    return action;
}

/* Steps back over what is left of undone bodies, or each body around them would look at it again.
 * Returns the end of the actions before `end` that have yet to be undone. */
static size_t skip_remains(const mvstm_tx *tx, size_t first, size_t end)
{
    while (end > first && tx->actions[end - 1].remains != 0)
        end -= tx->actions[end - 1].remains;
    return end;
}

void actions_restore(mvstm_tx *tx, size_t first)
{
    for (size_t i = tx->action_count; (i = skip_remains(tx, first, i)) > first; i--) {
        struct action *action = &tx->actions[i - 1];
        undo_block_action(action);
        if (action_is_old_entry(action)) {
            struct mvstm__write_entry *write = &tx->writes[action->write_index];
            *write =
                write_make(write_var(write), action->old_value, action->kind == ACTION_OLD_ADD);
        }
        *action = remains_of(*action);
    }
}

/* Closes the gaps among the last actions. Remains stay where they are, as they are counted. */
static void drop_done(mvstm_tx *tx, size_t first)
{
    size_t kept = tx->action_count;

    while (kept > first && tx->actions[kept - 1].remains == 0)
        kept--;
    for (size_t i = kept; i < tx->action_count; i++) {
        if (tx->actions[i].kind != ACTION_DONE)
            tx->actions[kept++] = tx->actions[i];
    }
    tx->action_count = kept;
}

/* A hook may nest a body of its own, and so append actions and move the array. It may also never
 * return, so each is struck out before it runs. */
void actions_abort_range(mvstm_tx *tx, size_t first, size_t end)
{
    for (size_t i = end; (i = skip_remains(tx, first, i)) > first; i--) {
        const struct action action = tx->actions[i - 1];
        if (action.kind == ACTION_ON_ABORT) {
            tx->actions[i - 1].kind = ACTION_DONE;
            action.hook(action.pointer);
        }
    }
    if (tx->action_count == end) {
        drop_done(tx, first);
        end = tx->action_count;
    }
    if (end > first && end - first <= UINT32_MAX)
        tx->actions[end - 1].remains = (uint32_t)(end - first);
}
