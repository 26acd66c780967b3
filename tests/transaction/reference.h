/*
 * A sequential reference of the model, written for plainness and sharing nothing with the engine.
 * A key has a history of committed writes; a transaction is a journal of what it has done.
 */
#ifndef TESTS_REFERENCE_H
#define TESTS_REFERENCE_H

#include <mvstm.h>
#include <stdbool.h>

struct reference_write {
    uint64_t clock;
    mvstm_word value;
};

struct reference_history {
    struct reference_write *writes;
    size_t count;
};

struct reference {
    uint64_t clock; /* commits that wrote */
    size_t key_count;
    struct reference_history *keys;
};

enum deed_kind {
    DEED_READ,
    DEED_WRITE,
    DEED_ADD,
    DEED_ENSURE
};

struct deed {
    enum deed_kind kind;
    size_t key;
    mvstm_word value;
};

struct reference_tx {
    struct reference *store;
    unsigned flags;
    uint64_t began_at;
    uint64_t reads_at; /* the state that it reads; UINT64_MAX for the newest */
    bool refuses_writes;
    bool is_in_stronger; /* a nested body of a stronger level */
    int error;
    struct deed *deeds;
    size_t deed_count;
};

/* What a nested body has to put back. */
struct reference_frame {
    size_t first_deed;
    bool is_stronger;
    uint64_t reads_at;
    bool refused_writes;
    int error;
};

/* Every key starts at 0, unless reference_init_key() comes before its first use. */
struct reference reference_new(size_t key_count);
void reference_init_key(struct reference *store, size_t key, mvstm_word value);
void reference_free(struct reference *store);

/* Each gives what the call of the same name in the library must give. */
struct reference_tx reference_begin(struct reference *store, unsigned flags);
mvstm_word reference_read(struct reference_tx *tx, size_t key);
int reference_write(struct reference_tx *tx, size_t key, mvstm_word value);
int reference_add(struct reference_tx *tx, size_t key, mvstm_word delta);
int reference_ensure(struct reference_tx *tx, size_t key);
int reference_commit(struct reference_tx *tx);
void reference_abort(struct reference_tx *tx);

/* Around a nested body. The second takes the body's result and gives the nesting call's. */
struct reference_frame reference_nest(struct reference_tx *tx, unsigned flags);
int reference_unnest(struct reference_tx *tx, const struct reference_frame *frame, int result);

#endif
