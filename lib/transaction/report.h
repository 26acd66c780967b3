/* What the calls of a transaction tell checking mode. In a release build little of this is left. */
#ifndef MVSTM_REPORT_H
#define MVSTM_REPORT_H

#include "record/record.h"
#include "transaction/tx.h"

/* The inlines report nothing, so then every access has to come the long way. */
#ifdef MVSTM_CHECK
#define IS_RECORDED true
#else
#define IS_RECORDED false
#endif

/* A read, write, add or ensure of some bytes of a location. */
struct reported_access {
    enum record_call call;
    location where;
    unsigned bytes;
    mvstm_word value;
};

static inline void report_before(const mvstm_tx *tx, struct reported_access access)
{
    (void)tx;
    if (location_is_plain(access.where))
        RECORD(plain_pre, tx->slot, access.call, location_address(access.where), access.value,
               access.bytes);
    if (!location_is_plain(access.where))
        RECORD(pre, tx->slot, access.call, location_address(access.where), access.value);
}

/* Returns `result`. */
static inline int report_after(const mvstm_tx *tx, struct reported_access access, int result)
{
    const uint64_t snapshot = access.call == RECORD_READ ? tx_snapshot(tx) : 0;

    (void)snapshot;
    if (location_is_plain(access.where))
        RECORD(plain_point, tx->slot, access.call, location_address(access.where), access.value,
               access.bytes, snapshot, result);
    if (!location_is_plain(access.where))
        RECORD(point, tx->slot, access.call, location_address(access.where), access.value, snapshot,
               result);
    return result;
}

/* Both report a misuse and return MVSTM_EINVAL. The second also makes the open transaction fail. */

static inline int transaction_misuse(const mvstm_tx *tx, const char *what)
{
    (void)tx;
    (void)what;
    RECORD(misuse, tx ? tx->slot : 0, what);
    return MVSTM_EINVAL;
}

static inline int transaction_refuse(mvstm_tx *tx, const char *what)
{
    return tx_fail(tx, transaction_misuse(tx, what));
}

#endif
