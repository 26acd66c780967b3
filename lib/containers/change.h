/* The calls that change one key of a map, of either kind, differ only in these. */
#ifndef MVSTM_CHANGE_H
#define MVSTM_CHANGE_H

#include <mvstm.h>
#include <stdbool.h>

enum put_kind {
    PUT_BLINDLY,
    PUT_EXCHANGING, /* it reads the key too, and conflicts on it at every level */
    PUT_IF_ABSENT   /* the same, but it leaves a key that is present alone */
};

struct put {
    enum put_kind kind;
    mvstm_word value;
    mvstm_word *old; /* these two may be NULL */
    int *was_present;
};

#endif
