/*
 * An object that its owner shows to other threads, and later withdraws. Whoever is last to let go
 * of it frees it, so a stopped thread holds back that one object. Every step is wait-free.
 *
 * A borrower counts itself in the same word from which it takes the pointer, and out again in the
 * object. Withdrawing carries the first count over to the second. Both wrap, which is harmless with
 * fewer than 2^16 borrowers at once.
 *
 * Every step is sequentially consistent, and pairs with the next on the same word.
 */
#ifndef MVSTM_LOAN_H
#define MVSTM_LOAN_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The pool's addresses lie below this. */
#define ONE_BORROWER (UINT64_C(1) << 48)
#define LOAN_WITHDRAWN UINT64_C(1)

/* The first member of the object, which is from the pool. It starts as 0. */
struct loan {
    _Atomic uint64_t returns;
};

/* All-zero bytes offer nothing. */
struct lender {
    _Atomic uint64_t offer;
};

static inline void *offered_object(uint64_t offer)
{
    return (void *)(uintptr_t)(offer % ONE_BORROWER);
}

/* What is on offer, which only its owner may use without borrowing it. */
static inline void *lender_peek(const struct lender *lender)
{
    return offered_object(atomic_load(&lender->offer));
}

/* What is on offer, safe to use until loan_return(); or NULL. */
static inline void *loan_take(struct lender *lender)
{
    return lender_peek(lender) ? offered_object(atomic_fetch_add(&lender->offer, ONE_BORROWER))
                               : NULL;
}

static inline bool loan_settle(struct loan *loan, uint64_t amount)
{
    return loan && atomic_fetch_add(&loan->returns, amount) + amount == LOAN_WITHDRAWN;
}

/* True if the caller must free the object. NULL is ignored. */
static inline bool loan_return(void *object)
{
    return loan_settle(object, ONE_BORROWER);
}

/* Offers `object`, or nothing. Gives the one before if the caller must free it, else NULL. */
static inline void *lender_replace(struct lender *lender, void *object)
{
    const uint64_t offer = atomic_exchange(&lender->offer, (uintptr_t)object);
    void *withdrawn = offered_object(offer);
    return loan_settle(withdrawn, LOAN_WITHDRAWN - (offer - offer % ONE_BORROWER)) ? withdrawn
                                                                                   : NULL;
}

#endif
