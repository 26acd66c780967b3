/* Follows the lives of the bytes of plain words, and cuts the words into keys. */
#include "trace_words.h"

#include <stdlib.h>
#include <string.h>

static struct word_state *state_of(struct trace_words *words, uint32_t key)
{
    uint32_t state = words->states.count ? *number_table_at(&words->state_of_key, key) : NONE;
    return state == NONE ? NULL : &words->states.at[state];
}

bool trace_words_has(struct trace_words *words, uint32_t key)
{
    return state_of(words, key);
}

static struct word_state *obtain_state(struct trace_words *words, uint32_t key)
{
    if (!state_of(words, key)) {
        struct word_state fresh = {.cuts = 1};
        for (unsigned i = 0; i < WORD_BYTES; i++)
            fresh.bytes[i].life = NONE;
        *number_table_at(&words->state_of_key, key) = words->states.count;
        PUSH(words->states, fresh);
    }
    return state_of(words, key);
}

static uint8_t byte_of(uint64_t word, unsigned i)
{
    return (uint8_t)(word >> 8 * i);
}

static void cut_around(struct word_state *word, unsigned bytes)
{
    word->cuts |= (uint8_t)(bytes ^ bytes << 1);
}

/* Learns from the bytes that no commit can have been writing. Gives those that start a life: the
 * ones never seen before, or all of them if one has changed. */
static unsigned observe(struct word_state *word, const struct event *event, uint64_t since)
{
    unsigned settled = 0;
    unsigned unseen = 0;
    bool has_changed = false;
    for (unsigned i = 0; i < WORD_BYTES; i++) {
        struct byte_state *byte = &word->bytes[i];
        uint8_t held = byte_of(event->held_value, i);
        if (!(event_bytes(event) >> i & 1))
            continue;
        unseen |= (unsigned)(byte->life == NONE) << i;
        if (byte->committing || byte->last_commit > since || !(event->flags & EVENT_OBSERVED))
            continue;
        settled |= 1U << i;
        has_changed |=
            byte->candidate_count && !memchr(byte->candidates, held, byte->candidate_count);
        byte->candidates[0] = held;
        byte->candidate_count = 1;
    }
    return has_changed ? unseen | settled : unseen;
}

uint32_t trace_words_add(struct trace_words *words, uint32_t key, const struct event *event,
                         uint64_t since)
{
    struct word_state *word = obtain_state(words, key);
    struct word_access access = {.value = event->word, .bytes = event_bytes(event)};
    unsigned reborn = observe(word, event, since);
    if (reborn)
        PUSH(words->first_values, event->held_value);
    for (unsigned i = 0; i < WORD_BYTES; i++) {
        if (reborn >> i & 1)
            word->bytes[i].life = words->first_values.count - 1;
        access.lives[i] = word->bytes[i].life;
    }
    cut_around(word, reborn);
    cut_around(word, access.bytes);
    PUSH(words->accesses, access);
    return words->accesses.count - 1;
}

/* NULL unless the operation writes that byte of a word. */
static struct byte_state *byte_written(struct trace_words *words, const struct op *op, unsigned i)
{
    struct word_state *word = op_writes(op) ? state_of(words, op->key) : NULL;
    return word && words->accesses.at[op->value].bytes >> i & 1 ? &word->bytes[i] : NULL;
}

void trace_words_commit_called(struct trace_words *words, const struct op *ops, uint32_t count)
{
    for (uint32_t k = 0; words->states.count && k < count; k++) {
        for (unsigned i = 0; i < WORD_BYTES; i++) {
            struct byte_state *byte = byte_written(words, &ops[k], i);
            if (byte)
                byte->committing++;
        }
    }
}

static void commit_byte(struct byte_state *byte, uint8_t value, struct commit_span span)
{
    if (byte->last_commit < span.called) {
        byte->candidate_count = 1;
    } else if (byte->last_commit != span.returned) {
        byte->candidates[1] = byte->candidates[0];
        byte->candidate_count = byte->candidate_count == 1 ? 2 : 0;
    }
    byte->candidates[0] = value;
    byte->last_commit = span.returned;
}

void trace_words_commit_ended(struct trace_words *words, const struct op *ops, uint32_t count,
                              struct commit_span span)
{
    for (uint32_t k = 0; words->states.count && k < count; k++) {
        for (unsigned i = 0; i < WORD_BYTES; i++) {
            struct byte_state *byte = byte_written(words, &ops[k], i);
            if (byte)
                byte->committing--;
            if (byte && span.succeeded)
                commit_byte(byte, byte_of(words->accesses.at[ops[k].value].value, i), span);
        }
    }
}

/* The bytes of the piece that starts at the lowest of `cuts`. */
static uint8_t first_piece(unsigned cuts)
{
    unsigned later = cuts & (cuts - 1);
    return (uint8_t)((later & -later) - (cuts & -cuts));
}

static uint32_t symbol_of_part(struct history *history, uint64_t word, uint8_t bytes)
{
    return symbol_of_label(history, label_part(word, bytes));
}

static void add_pieces(struct trace_words *words, struct history *history, struct pair_table *keys,
                       struct op whole)
{
    const struct word_access *access = &words->accesses.at[whole.value];
    for (unsigned cuts = state_of(words, whole.key)->cuts; cuts; cuts &= cuts - 1) {
        unsigned offset = (unsigned)__builtin_ctz(cuts);
        uint8_t bytes = first_piece(cuts);
        if (!(access->bytes & bytes))
            continue;
        uint32_t *key = pair_table_at(keys, access->lives[offset], offset);
        if (*key == NONE) {
            struct label name =
                label_format(offset ? "%s+%u" : "%s", history_key_text(history, whole.key), offset);
            uint32_t initial =
                symbol_of_part(history, words->first_values.at[access->lives[offset]], bytes);
            *key = history_add_key(history, symbol_of_label(history, name), initial);
        }
        struct op piece = whole;
        piece.key = *key;
        piece.value = history_value(history, *key, symbol_of_part(history, access->value, bytes));
        PUSH(history->ops, piece);
    }
}

void trace_words_finish(struct trace_words *words, struct history *history)
{
    __typeof__(history->ops) wholes = {0};
    struct pair_table keys = {0}; /* (life, offset) */
    if (words->states.count) {
        wholes = history->ops;
        history->ops = (__typeof__(history->ops)){0};
    }
    for (uint32_t i = 0; i < wholes.count; i++) {
        if (state_of(words, wholes.at[i].key))
            add_pieces(words, history, &keys, wholes.at[i]);
        else
            PUSH(history->ops, wholes.at[i]);
    }
    pair_table_free(&keys);
    free(wholes.at);
    free(words->accesses.at);
    free(words->first_values.at);
    free(words->states.at);
    number_table_free(&words->state_of_key);
}
