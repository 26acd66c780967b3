/*
 * The program's static data, which holds all the memory that the code under test shares: its own
 * variables, and the arena behind os_map(). Each word has a cell, which says who uses the word and
 * lets a run be undone.
 */
#ifndef EXPLORE_IMAGE_H
#define EXPLORE_IMAGE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define WORD sizeof(uint64_t)

/* Sets of threads. */
struct users {
    uint8_t readers;
    uint8_t writers;
};

struct cell {
    struct users seen;       /* in any run of this search */
    struct users contending; /* those whose access conflicts with another thread's */
    uint8_t buffered;        /* stores to the word that wait in store buffers */
    bool is_freed;
    bool is_saved; /* in the journal, since the last mark */
    bool is_thread_local;
};

struct image {
    uintptr_t start;
    size_t size;
    struct cell *cells;
};

extern struct image image;

void image_init(void);

/* NULL for a stack, a constant, and any address before image_init(). */
static inline struct cell *cell_at(const volatile void *address)
{
    const uintptr_t offset = (uintptr_t)address - image.start;
    return offset < image.size ? &image.cells[offset / WORD] : NULL;
}

/* The journal. Save a word before it or its `is_freed` changes. */
void journal_save(struct cell *cell);
void journal_save_range(const void *memory, size_t size);
size_t journal_mark(void);
void journal_undo_to(size_t mark);

/*
 * Two accesses commute unless they are to one word, by two threads, and one writes. So the search
 * need only switch threads before an access that has been seen in such a conflict.
 */
void sharing_note(struct cell *cell, struct users access);
/* Makes `contending` follow from `seen`. True if that changed anything. */
bool sharing_update(void);
void sharing_forget(void);

#endif
