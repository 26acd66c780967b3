/*
 * Runs small client programs in every interleaving of their steps, one handle each, on one thread.
 *
 * A program is a list of steps with spaces between them. Keys are the letters a to z.
 *
 *   begin, commit, abort   a transaction left open is aborted after the last step of all
 *   x                      read x
 *   x=5                    write x
 *   x=5?                   write x if the client's last read gave 1
 *   x+=5                   write the client's last read plus 5 to x
 *   x+=-5?                 the same, unless that would be negative
 *   ensure:x               mvstm_ensure()
 *   wait:x                 poll with fresh transactions until x is not 0
 *   count                  a predicate read: how many keys are not 0
 *
 * A comma in place of a space lets no other client in between. It keeps the larger searches small,
 * and is used only before a write, which nobody else can see until the commit.
 */
#ifndef TESTS_INTERLEAVE_H
#define TESTS_INTERLEAVE_H

#include "support/engine.h"

#define MOST_CLIENTS 3
#define MOST_STEPS 8
#define KEY_COUNT 26
#define KEY(letter) ((letter) - 'a')

/* Where the keys live. A key that is absent reads as 0. */
struct key_store {
    int64_t (*read)(mvstm_tx *tx, unsigned key);
    void (*write)(mvstm_tx *tx, unsigned key, int64_t value);
    int64_t (*count)(mvstm_tx *tx);
};

/* An array of vars. Only this store has `ensure`. */
extern const struct key_store var_store;

struct scenario {
    const char *setup; /* writes that come first; the other keys that are used start at 0 */
    const char *programs[MOST_CLIENTS];
};

struct outcome {
    int64_t reads[MOST_CLIENTS][MOST_STEPS]; /* in program order, counts included */
    unsigned commits[MOST_CLIENTS];
    unsigned conflicts;
    int64_t final[KEY_COUNT];
};

typedef bool outcome_test(const struct outcome *outcome);

struct tally {
    size_t schedules;
    size_t matches;
};

/* Counts the interleavings whose outcome passes the test. `levels` has one for each client. */
struct tally interleave(const struct key_store *store, const struct scenario *scenario,
                        const unsigned levels[MOST_CLIENTS], outcome_test *test);

#endif
