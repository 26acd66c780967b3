/* Links for session order and real time. */
#include "precedence.h"

#include <stdlib.h>

static void link_sessions(struct precedence *precedence, const struct history *history,
                          const bool *included)
{
    struct pair_table latest = {0};
    for (uint32_t t = 0; t < history->txns.count; t++) {
        const struct txn *txn = &history->txns.at[t];
        if (!included[t] || txn->session == NONE)
            continue;
        uint32_t *before = pair_table_at(&latest, txn->session, 0);
        if (*before != NONE)
            PUSH(precedence->links, (struct link){*before, t, ORDER_SESSION});
        if (txn->outcome != OUTCOME_UNKNOWN)
            *before = t;
    }
    pair_table_free(&latest);
}

/* Each run of completions leads to one instant, which leads to the invocations after it. */
static void link_real_time(struct precedence *precedence, const struct history *history,
                           const bool *included)
{
    VECTOR(struct ranked) events = {0};
    for (uint32_t t = 0; t < history->txns.count; t++) {
        const struct txn *txn = &history->txns.at[t];
        if (included[t])
            PUSH(events, (struct ranked){txn->invoked * 2, t});
        if (included[t] && txn->outcome != OUTCOME_UNKNOWN)
            PUSH(events, (struct ranked){txn->completed * 2 + 1, t});
    }
    sort_ranked(events.at, events.count);
    uint32_t instant = NONE;
    bool after_completion = false;
    for (uint32_t i = 0; i < events.count; i++) {
        bool is_completion = events.at[i].rank % 2;
        if (is_completion && !after_completion) {
            if (instant != NONE)
                PUSH(precedence->links, (struct link){instant, instant + 1, ORDER_REALTIME});
            instant = precedence->id_count++;
        }
        if (is_completion)
            PUSH(precedence->links, (struct link){events.at[i].id, instant, ORDER_REALTIME});
        else if (instant != NONE)
            PUSH(precedence->links, (struct link){instant, events.at[i].id, ORDER_REALTIME});
        after_completion = is_completion;
    }
    free(events.at);
}

struct precedence precedence_of(const struct history *history, enum order order,
                                const bool *included)
{
    struct precedence precedence = {.id_count = history->txns.count};
    if (order >= ORDER_SESSION)
        link_sessions(&precedence, history, included);
    if (order == ORDER_REALTIME)
        link_real_time(&precedence, history, included);
    return precedence;
}
