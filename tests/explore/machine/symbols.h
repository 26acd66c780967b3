/* Names for addresses, each thread's stack of calls, and which paths the runs have reached. */
#ifndef EXPLORE_SYMBOLS_H
#define EXPLORE_SYMBOLS_H

#include <stdbool.h>
#include <stdio.h>

void symbols_init(void);
/* "name+offset". It lasts until the next call. */
const char *symbol_describe(const void *address);

void calls_enter(unsigned thread, const void *function);
void calls_leave(unsigned thread);
void calls_clear(unsigned thread);
/* Prints the innermost `most` calls, outermost first. */
void calls_print(FILE *out, unsigned thread, unsigned most);

/* Notes an outcome, or a path that is no function of its own. `name` is a constant. */
void witness(const char *name);
/* Has any thread called this function or witness() with this name, while the schedule had a say? */
bool was_reached(const char *name);
void reached_forget(void);

#endif
