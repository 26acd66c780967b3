/* The cells of the image, the journal that undoes a run, and the survey of shared words. */
#include "explore/machine/image.h"

#include <stdlib.h>

#include "explore/failure.h"

#define JOURNAL_ENTRIES (1U << 20)
#define MOST_USED_WORDS (1U << 20)

/* From the linker. */
extern char __data_start[], _end[];

struct saved_word {
    struct cell *cell;
    uint64_t value;
    bool was_freed;
};

struct image image;

static struct saved_word *journal;
static size_t journal_length;
static struct cell **used;
static size_t used_count;

void image_init(void)
{
    image.start = (uintptr_t)__data_start / WORD * WORD;
    image.size = (uintptr_t)_end - image.start;
    image.cells = calloc(image.size / WORD + 1, sizeof *image.cells);
    journal = calloc(JOURNAL_ENTRIES, sizeof *journal);
    used = calloc(MOST_USED_WORDS, sizeof(struct cell *));
    if (!image.cells || !journal || !used)
        give_up("out of memory");
}

static uint64_t *word_of(const struct cell *cell)
{
    return (uint64_t *)image.start + (cell - image.cells);
}

void journal_save(struct cell *cell)
{
    if (cell->is_saved)
        return;
    if (journal_length == JOURNAL_ENTRIES)
        give_up("a run changed more memory than the journal holds");
    cell->is_saved = true;
    journal[journal_length++] = (struct saved_word){cell, *word_of(cell), cell->is_freed};
}

void journal_save_range(const void *memory, size_t size)
{
    const struct cell *last = cell_at((const char *)memory + size - 1);
    for (struct cell *cell = cell_at(memory); cell && cell <= last; cell++)
        journal_save(cell);
}

size_t journal_mark(void)
{
    for (size_t i = 0; i < journal_length; i++)
        journal[i].cell->is_saved = false;
    return journal_length;
}

void journal_undo_to(size_t mark)
{
    while (journal_length > mark) {
        const struct saved_word *saved = &journal[--journal_length];
        *word_of(saved->cell) = saved->value;
        saved->cell->is_freed = saved->was_freed;
        saved->cell->is_saved = false;
    }
}

void sharing_note(struct cell *cell, struct users access)
{
    if (cell->seen.readers == 0 && cell->seen.writers == 0) {
        if (used_count == MOST_USED_WORDS)
            give_up("a scenario uses too much memory");
        used[used_count++] = cell;
    }
    cell->seen.readers |= access.readers;
    cell->seen.writers |= access.writers;
}

/* Those of `threads` for which `rivals` holds some other thread. */
static uint8_t opposed(uint8_t threads, uint8_t rivals)
{
    if (rivals == 0)
        return 0;
    return rivals & (rivals - 1) ? threads : threads & ~rivals;
}

bool sharing_update(void)
{
    bool changed = false;

    for (size_t i = 0; i < used_count; i++) {
        const struct users seen = used[i]->seen;
        const struct users contending = {opposed(seen.readers, seen.writers),
                                         opposed(seen.writers, seen.readers | seen.writers)};
        changed |= contending.readers != used[i]->contending.readers ||
                   contending.writers != used[i]->contending.writers;
        used[i]->contending = contending;
    }
    return changed;
}

void sharing_forget(void)
{
    for (; used_count > 0; used_count--) {
        used[used_count - 1]->seen = (struct users){0, 0};
        used[used_count - 1]->contending = (struct users){0, 0};
    }
}
