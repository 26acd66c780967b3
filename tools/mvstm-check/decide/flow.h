/*
 * Can the transactions run so that every value is written before it is read?
 *
 * A value that has been written stays available, so running whatever can run never hurts, and this
 * takes linear time even when values repeat.
 */
#ifndef CHECK_TOOL_FLOW_H
#define CHECK_TOOL_FLOW_H

#include "../history.h"

enum flow_kind {
    FLOW_DIRTY,    /* ValidSeq: every transaction, one operation at a time */
    FLOW_COMMITTED /* Preread, exactly so for registers: last writes appear at commit */
};

/* If so, and `finished` is not NULL, appends the transactions to it in such an order. */
bool values_can_flow(const struct history *history, enum order order, enum flow_kind kind,
                     id_vector *finished);

#endif
