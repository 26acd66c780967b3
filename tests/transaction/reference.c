/* The sequential reference of the model. */
#include "transaction/reference.h"

#include <stdlib.h>

#include "support/engine.h"

#define NEWEST UINT64_MAX

/* Room for one more item. The capacity is the next power of two. */
static void *grown(void *array, size_t count, size_t item_size)
{
    if ((count & (count - 1)) == 0)
        array = realloc(array, (count ? 2 * count : 1) * item_size);
    REQUIRE(array != NULL);
    return array;
}

static void append_write(struct reference_history *history, uint64_t clock, mvstm_word value)
{
    history->writes = grown(history->writes, history->count, sizeof *history->writes);
    history->writes[history->count++] = (struct reference_write){clock, value};
}

static mvstm_word value_at(const struct reference_history *history, uint64_t clock)
{
    size_t count = history->count;

    while (count > 0 && history->writes[count - 1].clock > clock)
        count--;
    return count > 0 ? history->writes[count - 1].value : 0;
}

struct reference reference_new(size_t key_count)
{
    struct reference store = {0, key_count, calloc(key_count, sizeof *store.keys)};

    REQUIRE(store.keys != NULL);
    return store;
}

void reference_init_key(struct reference *store, size_t key, mvstm_word value)
{
    append_write(&store->keys[key], 0, value);
}

void reference_free(struct reference *store)
{
    for (size_t key = 0; key < store->key_count; key++)
        free(store->keys[key].writes);
    free(store->keys);
}

struct reference_tx reference_begin(struct reference *store, unsigned flags)
{
    return (struct reference_tx){
        .store = store,
        .flags = flags,
        .began_at = store->clock,
        .reads_at = reads_newest(flags) ? NEWEST : store->clock,
        .refuses_writes = flags & MVSTM_READ_ONLY,
    };
}

static int note(struct reference_tx *tx, enum deed_kind kind, size_t key, mvstm_word value)
{
    if (tx->refuses_writes && (kind == DEED_WRITE || kind == DEED_ADD))
        return tx->error = MVSTM_EINVAL;
    tx->deeds = grown(tx->deeds, tx->deed_count, sizeof *tx->deeds);
    tx->deeds[tx->deed_count++] = (struct deed){kind, key, value};
    return MVSTM_OK;
}

/* The sum of the transaction's effects on a key: a write, an add, or (as a read) none. */
static struct deed own_effect(const struct reference_tx *tx, size_t key)
{
    struct deed effect = {DEED_READ, key, 0};

    for (size_t i = tx->deed_count; i > 0 && effect.kind != DEED_WRITE; i--) {
        const struct deed *deed = &tx->deeds[i - 1];
        if (deed->key == key && (deed->kind == DEED_WRITE || deed->kind == DEED_ADD))
            effect = (struct deed){deed->kind, key, effect.value + deed->value};
    }
    return effect;
}

mvstm_word reference_read(struct reference_tx *tx, size_t key)
{
    struct deed effect = own_effect(tx, key);

    if (effect.kind != DEED_WRITE)
        effect.value += value_at(&tx->store->keys[key], tx->reads_at);
    note(tx, DEED_READ, key, 0);
    return effect.value;
}

int reference_write(struct reference_tx *tx, size_t key, mvstm_word value)
{
    return note(tx, DEED_WRITE, key, value);
}

int reference_add(struct reference_tx *tx, size_t key, mvstm_word delta)
{
    const struct deed effect = own_effect(tx, key);

    if (effect.kind == DEED_WRITE)
        return note(tx, DEED_WRITE, key, effect.value + delta);
    return note(tx, DEED_ADD, key, delta);
}

int reference_ensure(struct reference_tx *tx, size_t key)
{
    return tx->flags & MVSTM_READ_ONLY ? MVSTM_OK : note(tx, DEED_ENSURE, key, 0);
}

static bool writes_anything(const struct reference_tx *tx)
{
    for (size_t i = 0; i < tx->deed_count; i++) {
        if (tx->deeds[i].kind == DEED_WRITE || tx->deeds[i].kind == DEED_ADD)
            return true;
    }
    return false;
}

static bool conflicts(const struct reference_tx *tx, const struct deed *deed, bool is_writer)
{
    const struct reference_history *history = &tx->store->keys[deed->key];

    if (history->count == 0 || history->writes[history->count - 1].clock <= tx->began_at)
        return false;
    if (deed->kind == DEED_ENSURE)
        return true;
    if (deed->kind == DEED_ADD || reads_newest(tx->flags) || !is_writer)
        return false;
    return deed->kind == DEED_WRITE || (tx->flags & MVSTM_SERIALIZABLE) ||
           own_effect(tx, deed->key).kind == DEED_ADD;
}

int reference_commit(struct reference_tx *tx)
{
    const bool is_writer = writes_anything(tx);
    int result = tx->error;

    for (size_t i = 0; i < tx->deed_count && result == MVSTM_OK; i++)
        result = conflicts(tx, &tx->deeds[i], is_writer) ? MVSTM_CONFLICT : MVSTM_OK;
    if (result == MVSTM_OK && is_writer) {
        const uint64_t clock = ++tx->store->clock;
        for (const struct deed *deed = tx->deeds; deed != tx->deeds + tx->deed_count; deed++) {
            struct reference_history *history = &tx->store->keys[deed->key];
            if (deed->kind == DEED_WRITE)
                append_write(history, clock, deed->value);
            else if (deed->kind == DEED_ADD)
                append_write(history, clock, value_at(history, NEWEST) + deed->value);
        }
    }
    reference_abort(tx);
    return result;
}

void reference_abort(struct reference_tx *tx)
{
    free(tx->deeds);
    *tx = (struct reference_tx){0};
}

static int strength(unsigned flags)
{
    return reads_newest(flags) ? 0 : flags & MVSTM_SERIALIZABLE ? 2 : 1;
}

struct reference_frame reference_nest(struct reference_tx *tx, unsigned flags)
{
    /* The outermost such body answers for those inside it, whose writes its failure undoes. */
    const bool is_stronger = !tx->is_in_stronger && strength(flags) > strength(tx->flags);
    const struct reference_frame frame = {tx->deed_count, is_stronger, tx->reads_at,
                                          tx->refuses_writes, tx->error};

    tx->is_in_stronger |= is_stronger;
    if (frame.is_stronger && tx->reads_at == NEWEST)
        tx->reads_at = tx->store->clock;
    tx->refuses_writes |= (flags & MVSTM_READ_ONLY) != 0;
    tx->error = MVSTM_OK;
    return frame;
}

/* The reads and ensures of a failed body stay, since its failure depended on them. */
static void undo_from(struct reference_tx *tx, size_t first)
{
    size_t kept = first;

    for (size_t i = first; i < tx->deed_count; i++) {
        if (tx->deeds[i].kind == DEED_READ || tx->deeds[i].kind == DEED_ENSURE)
            tx->deeds[kept++] = tx->deeds[i];
    }
    tx->deed_count = kept;
}

static void ensure_from(struct reference_tx *tx, size_t first)
{
    for (size_t i = first, end = tx->deed_count; i < end; i++) {
        if (tx->deeds[i].kind == DEED_READ || tx->deeds[i].kind == DEED_WRITE)
            reference_ensure(tx, tx->deeds[i].key);
    }
}

int reference_unnest(struct reference_tx *tx, const struct reference_frame *frame, int result)
{
    if (tx->error != MVSTM_OK && (result == MVSTM_OK || result == MVSTM_RETRY))
        result = tx->error;
    if (result != MVSTM_OK)
        undo_from(tx, frame->first_deed);
    if (frame->is_stronger)
        ensure_from(tx, frame->first_deed);
    tx->is_in_stronger &= !frame->is_stronger;
    tx->reads_at = frame->reads_at;
    tx->refuses_writes = frame->refused_writes;
    tx->error = frame->error;
    return result;
}
