/*
 * Read-copy-update for the buckets of hash maps, by liburcu.
 *
 * The flavour is the "bulletproof" one, the only one in which a host and a library can both use a
 * thread without agreeing on who registers it. Its fork handlers may be called just once for each
 * fork, so they are left to the host. Where liburcu would then hang or abort (in the child of a
 * threaded process, without memory to register a thread, or once membarrier(2) is withdrawn) RCU is
 * abandoned: no grace period ends any more, so maps keep their buckets, and nothing else changes.
 */
#ifndef MVSTM_MAP_RCU_H
#define MVSTM_MAP_RCU_H

#include <stdbool.h>
#include <stdint.h>
#include <urcu/urcu-bp.h>

#include "platform/compiler.h"

extern HIDDEN _Thread_local bool grace_thread_is_registered;
/* Stands for liburcu's own synchronisation, which ThreadSanitizer cannot see. */
extern HIDDEN uint64_t grace_token;

/* False if RCU is abandoned. May block. */
bool grace_register_thread(void);

/* Opens a read-side section, which must not span user code. Pass the result to grace_leave(). */
static inline bool grace_enter(void)
{
    if (unlikely(!grace_thread_is_registered) && !grace_register_thread())
        return false;
    urcu_bp_read_lock();
    return true;
}

static inline void grace_leave(bool entered)
{
    MARK_RELEASE(&grace_token);
    if (likely(entered))
        urcu_bp_read_unlock();
}

bool grace_is_abandoned(void);

/* These two are the janitor's, and neither waits. A ticket is due once every section that was open
 * when it was taken has closed. Asking is what gets a grace period started. */
uint64_t grace_ticket(void);
bool grace_is_due(uint64_t ticket);

#endif
