/* Follows the lives of plain words, and cuts them into keys. */
#include "trace_words.h"

#include "check/labels.h"

#include <stdlib.h>
#include <string.h>

static struct word_life *life_of(struct trace_words *words, uint32_t key)
{
    uint32_t life = words->lives.count ? *number_table_at(&words->life_of_key, key) : NONE;
    return life == NONE ? NULL : &words->lives.at[life];
}

static struct word_life *life_written_by(struct trace_words *words, const struct op *op)
{
    return op_writes(op) ? life_of(words, op->key) : NULL;
}

bool trace_words_has(struct trace_words *words, uint32_t key)
{
    return life_of(words, key);
}

static void overlay(struct word_part *part, uint64_t value, uint8_t bytes)
{
    part->value = (part->value & ~bits_of(bytes)) | (value & bits_of(bytes));
    part->bytes |= bytes;
}

bool trace_words_was_changed(struct trace_words *words, uint32_t key, const struct event *event,
                             uint64_t since)
{
    struct word_life *life = life_of(words, key);
    uint8_t bytes = event_bytes(event);
    if (!(event->flags & EVENT_OBSERVED) || life->committing || life->last_commit > since ||
        life->has_adds)
        return false;
    if ((life->newest.value ^ event->held_value) & bits_of(bytes & life->newest.bytes))
        return true;
    overlay(&life->newest, event->held_value, bytes);
    return false;
}

uint32_t trace_words_add(struct trace_words *words, uint32_t key, const struct event *event)
{
    if (!life_of(words, key)) {
        *number_table_at(&words->life_of_key, key) = words->lives.count;
        PUSH(words->lives, (struct word_life){.cuts = 1, .first_piece = NONE});
    }
    struct word_life *life = life_of(words, key);
    uint8_t bytes = event_bytes(event);
    /* Nobody has stored to bytes that nobody has accessed. */
    uint8_t untouched = bytes & (uint8_t)~life->initial.bytes;
    overlay(&life->initial, event->held_value, untouched);
    overlay(&life->newest, event->held_value, untouched);
    life->cuts |= (uint8_t)(bytes ^ bytes << 1);
    life->has_adds |= event->kind == EVENT_ADD;
    PUSH(words->parts, (struct word_part){event->word, bytes});
    return words->parts.count - 1;
}

void trace_words_commit_called(struct trace_words *words, const struct op *ops, uint32_t count)
{
    struct word_life *life;
    for (uint32_t i = 0; i < count; i++)
        if ((life = life_written_by(words, &ops[i])))
            life->has_rival_commits = life->committing > 0;
    for (uint32_t i = 0; i < count; i++)
        if ((life = life_written_by(words, &ops[i])))
            life->committing++;
}

void trace_words_commit_ended(struct trace_words *words, const struct op *ops, uint32_t count,
                              bool committed, uint64_t ticket)
{
    for (uint32_t i = 0; i < count; i++) {
        struct word_life *life = life_written_by(words, &ops[i]);
        if (!life)
            continue;
        life->committing--;
        if (!committed)
            continue;
        life->last_commit = ticket;
        overlay(&life->newest, words->parts.at[ops[i].value].value,
                words->parts.at[ops[i].value].bytes);
        if (life->has_rival_commits)
            life->newest.bytes = 0;
    }
}

/* The bytes of the piece that starts at the lowest of `cuts`. */
static uint8_t first_piece(unsigned cuts)
{
    unsigned later = cuts & (cuts - 1);
    return (uint8_t)((later & -later) - (cuts & -cuts));
}

static uint32_t symbol_of_label(struct history *history, struct label label)
{
    return symbol_of(history->symbols, label.text, strlen(label.text));
}

static void cut(struct word_life *life, struct history *history, uint32_t key)
{
    struct label word = label_format("%s", history_key_text(history, key));
    life->first_piece = history->keys.count;
    for (unsigned cuts = life->cuts; cuts; cuts &= cuts - 1) {
        int offset = __builtin_ctz(cuts);
        uint32_t name =
            symbol_of_label(history, offset ? label_format("%s+%d", word.text, offset) : word);
        history_add_key(
            history, name,
            symbol_of_label(history, label_part(life->initial.value, first_piece(cuts))));
    }
}

static void add_pieces(const struct word_life *life, struct history *history, struct op op,
                       struct word_part part)
{
    op.key = life->first_piece;
    for (unsigned cuts = life->cuts; cuts; cuts &= cuts - 1, op.key++) {
        if (!(part.bytes & first_piece(cuts)))
            continue;
        op.value = history_value(
            history, op.key, symbol_of_label(history, label_part(part.value, first_piece(cuts))));
        PUSH(history->ops, op);
    }
}

void trace_words_finish(struct trace_words *words, struct history *history)
{
    __typeof__(history->ops) whole = {0};
    if (words->lives.count) {
        whole = history->ops;
        history->ops = (__typeof__(history->ops)){0};
    }
    for (uint32_t i = 0; i < whole.count; i++) {
        struct word_life *life = life_of(words, whole.at[i].key);
        if (life && life->first_piece == NONE)
            cut(life, history, whole.at[i].key);
        if (life)
            add_pieces(life, history, whole.at[i], words->parts.at[whole.at[i].value]);
        else
            PUSH(history->ops, whole.at[i]);
    }
    free(whole.at);
    free(words->parts.at);
    free(words->lives.at);
    number_table_free(&words->life_of_key);
}
