/*
 * Getting word to a handle whose watch has fired: by a futex, or by its descriptor.
 *
 * The system calls come after the commit is applied, so that other writers do not wait for them. If
 * the committer stops in between, the next commit to that location makes them, or else the janitor.
 */
#ifndef MVSTM_SIGNAL_H
#define MVSTM_SIGNAL_H

#include "watch/watch.h"

/* The watcher's side. */

/* True once the watch has fired, and false at the deadline. A cancellation point. */
bool signal_sleep(const struct watcher *watcher, uint64_t deadline);

/* Asks for the descriptor to become readable instead. False if the watch has fired already. */
bool signal_expect(const struct watcher *watcher);

/* The descriptor, which is made on first use; or -1. */
int signal_descriptor(const struct watcher *watcher, struct pool_cache *cache);
bool signal_has_descriptor(const struct watcher *watcher);
/* Ends a watch for signal_expect(), if there is one, and leaves the descriptor unreadable. */
void signal_clear(struct watcher *watcher);
void signal_close(const struct watcher *watcher);

/* In the child of a fork, before watch_forget(): parts the descriptor from the parent's. If the
 * handle was waiting for it, it becomes readable. */
void signal_after_fork(const struct watcher *watcher);

/* The committer's side. Neither waits for anybody. */

/* Signals the handles that this one has fired. */
void signal_deliver(struct watcher *waker);
/* Signals those that anybody has fired and not signalled. */
void signal_deliver_overdue(void);

#endif
