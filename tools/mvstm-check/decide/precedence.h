/* What --order asks for, as a linear number of "ends before this begins" links. */
#ifndef CHECK_TOOL_PRECEDENCE_H
#define CHECK_TOOL_PRECEDENCE_H

#include "../history.h"

/* An id is a transaction, or from txns.count on an instant of real time. */
struct link {
    uint32_t before;
    uint32_t after;
    enum order reason;
};

struct precedence {
    VECTOR(struct link) links;
    uint32_t id_count;
};

/* Among the transactions marked in `included`. One of unknown outcome precedes nothing. */
struct precedence precedence_of(const struct history *history, enum order order,
                                const bool *included);

#endif
