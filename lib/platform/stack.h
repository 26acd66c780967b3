/*
 * A lock-free stack that is only ever emptied whole, which spares it the ABA problem. The taker
 * owns what it gets. Concurrency Kit's stack cannot push a chain in one step, and its assembly is
 * hidden from ThreadSanitizer and from the explorer.
 */
#ifndef MVSTM_STACK_H
#define MVSTM_STACK_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>

/* The first member of whatever is stacked. */
struct link {
    struct link *next;
};

struct stack {
    _Atomic(struct link *) top;
};

/* A private list that can be pushed in one step. */
struct chain {
    struct link *first;
    struct link *last;
};

static inline void chain_add(struct chain *chain, struct link *link)
{
    link->next = chain->first;
    chain->first = link;
    if (!chain->last)
        chain->last = link;
}

static inline void stack_push(struct stack *stack, struct chain chain)
{
    if (!chain.first)
        return;
    struct link *top = atomic_load_explicit(&stack->top, memory_order_relaxed);
    /* Release: pairs with the exchange in stack_take(). */
    do
        chain.last->next = top;
    while (!atomic_compare_exchange_weak_explicit(&stack->top, &top, chain.first,
                                                  memory_order_release, memory_order_relaxed));
}

static inline void stack_push_one(struct stack *stack, struct link *link)
{
    stack_push(stack, (struct chain){link, link});
}

/* Only advice, unless the caller is the one that pushes. */
static inline bool stack_is_empty(const struct stack *stack)
{
    return !atomic_load_explicit(&stack->top, memory_order_relaxed);
}

static inline struct link *stack_take(struct stack *stack)
{
    if (stack_is_empty(stack))
        return NULL;
    /* Acquire: pairs with the CAS in stack_push(). */
    return atomic_exchange_explicit(&stack->top, NULL, memory_order_acquire);
}

#endif
