/*
 * What programs that were built with the headers of version 0.1 carry in their code. Their inlines
 * take this for the front of a handle. They find the filter full, and so use only the first field
 * before they call one of the two functions.
 */
#ifndef MVSTM_RELEASED_INLINES_H
#define MVSTM_RELEASED_INLINES_H

#include <mvstm.h>

struct mvstm__write_entry {
    mvstm_var *var;
    mvstm_word value;
};

struct mvstm__head {
    uint64_t unlogged_limit;
    uint64_t logged_limit;
    uint64_t write_filter;
    const mvstm_var **read_next;
    const mvstm_var **read_end;
    struct mvstm__write_entry *write_next;
    struct mvstm__write_entry *write_end;
};

_Static_assert(offsetof(struct mvstm__head, unlogged_limit) ==
                       offsetof(struct mvstm__front, unlogged_limit) &&
                   offsetof(struct mvstm__head, write_filter) ==
                       offsetof(struct mvstm__front, all_ones),
               "released programs must keep running");

MVSTM_API mvstm_word mvstm__read_slow(mvstm_tx *tx, const mvstm_var *var);
MVSTM_API int mvstm__write_slow(mvstm_tx *tx, mvstm_var *var, mvstm_word value);

#endif
