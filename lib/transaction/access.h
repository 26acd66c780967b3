/* Reads, writes, adds and ensures of a location, where the inline code does not suffice. */
#ifndef MVSTM_ACCESS_H
#define MVSTM_ACCESS_H

#include "transaction/report.h"

/* MVSTM_OK if a transaction is open and may write. Otherwise the misuse has been dealt with. */
int access_check_writable(mvstm_tx *tx);

/* These two do what the inlines would if they probed the index to the end, and merged the parts of
 * a word. `found` is as location_load() gives it. False if the access must go the long way. */
static ALWAYS_INLINE bool access_try_read(mvstm_tx *tx, location where, struct version *found)
{
    struct mvstm__front *front = &tx->front;

    if (IS_RECORDED || found->stamp < front->unlogged_limit)
        return !IS_RECORDED;
    if (found->stamp >= front->logged_limit || front->reads.next == front->reads.end)
        return false;

    const struct mvstm__put *own = write_set_find(&front->writes, where);
    if (own && write_is_add(own))
        return false;
    if (own)
        found->value = overlay(found->value, own->value, write_bytes(own));
    *front->reads.next++ = where;
    return true;
}

static ALWAYS_INLINE bool access_try_write(mvstm_tx *tx, location where, unsigned bytes,
                                           mvstm_word value)
{
    struct mvstm__writes *writes = &tx->front.writes;
    uint32_t *slot = write_set_probe(writes, where);

    if (IS_RECORDED || !index_is_taken(&writes->index, slot))
        return !IS_RECORDED && mvstm__try_put(writes, slot, where, value, bytes);

    const size_t position = index_position(&writes->index, slot);
    struct mvstm__put *own = &writes->entries[position];
    if (writes->room == 0 || position < tx->write_set.body.writes || write_is_add(own))
        return false;
    own->value = overlay(own->value, value, bytes);
    own->form |= bytes;
    return true;
}

/* The word, in which only the given bytes need be right. With no transaction open that is a misuse,
 * and gives the newest value. */
mvstm_word access_read(mvstm_tx *tx, location where, unsigned bytes);

/* Reads without logging or reporting, for a location whose memory may not last as long as the
 * transaction. No commit validates such a read, and no retry waits on it. */
mvstm_word access_glance(mvstm_tx *tx, location where, unsigned bytes);

/* These need an open transaction, and remember their failure. `where` is 0 if the caller's address
 * was NULL or misaligned. */
int access_write(mvstm_tx *tx, location where, unsigned bytes, mvstm_word value);
int access_add(mvstm_tx *tx, location where, mvstm_word delta);
int access_ensure(mvstm_tx *tx, location where);

/* Has a retry wait on the var, though no commit validates it. */
void access_watch(mvstm_tx *tx, const mvstm_var *var);

/* Reads a var that counts items, having found that none is left: a retry stands in its line
 * (line.h). The second says that the transaction takes one. */
void access_stand_in_line(mvstm_tx *tx, const mvstm_var *var);
void access_leave_line(mvstm_tx *tx, const mvstm_var *var);

#endif
