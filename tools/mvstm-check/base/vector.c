/* Allocation and growable arrays. */
#include "vector.h"

#include "check/array.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    RADIX_BITS = 8,
    RADIX = 1 << RADIX_BITS
};

static enum status status_without_memory = STATUS_UNDECIDED;

void set_status_without_memory(enum status status)
{
    status_without_memory = status;
}

_Noreturn void out_of_memory(void)
{
    (void)fputs("mvstm-check: undecided: out of memory\n", stderr);
    _Exit((int)status_without_memory);
}

void *allocate(size_t count, size_t size)
{
    void *block = calloc(count ? count : 1, size);
    if (!block)
        out_of_memory();
    return block;
}

void *reallocate(void *block, size_t size)
{
    block = realloc(block, size ? size : 1);
    if (!block)
        out_of_memory();
    return block;
}

uint32_t *allocate_ids(size_t count)
{
    size_t size = count * sizeof(uint32_t);
    return memset(reallocate(NULL, size), UINT8_MAX, size);
}

void *vector_grow(void *elements, uint32_t *capacity, size_t needed, size_t size)
{
    size_t enlarged;
    elements = array_enlarge(elements, &enlarged, needed, size);
    if (!elements || enlarged >= NONE)
        out_of_memory();
    *capacity = (uint32_t)enlarged;
    return elements;
}

static void sort_by_digit(const struct ranked *from, struct ranked *to, size_t count,
                          unsigned shift)
{
    size_t next[RADIX + 1] = {0};
    for (size_t i = 0; i < count; i++)
        next[(from[i].rank >> shift) % RADIX + 1]++;
    for (size_t digit = 1; digit < RADIX; digit++)
        next[digit] += next[digit - 1];
    for (size_t i = 0; i < count; i++)
        to[next[(from[i].rank >> shift) % RADIX]++] = from[i];
}

void sort_ranked(struct ranked *items, size_t count)
{
    uint64_t varying = 0;
    for (size_t i = 1; i < count; i++)
        varying |= items[i].rank ^ items[0].rank;
    struct ranked *spare = allocate(count, sizeof *spare);
    for (unsigned shift = 0; varying; shift += RADIX_BITS, varying >>= RADIX_BITS) {
        if (varying % RADIX == 0)
            continue;
        sort_by_digit(items, spare, count, shift);
        memcpy(items, spare, count * sizeof *items);
    }
    free(spare);
}

struct groups group_by(const uint32_t *owner_of, uint32_t count, uint32_t owners)
{
    /* Counting two places up lets the filling pass leave each start where it belongs. */
    uint32_t *first = allocate((size_t)owners + 2, sizeof *first);
    uint32_t *members = allocate(count, sizeof *members);
    for (uint32_t i = 0; i < count; i++)
        if (owner_of[i] != NONE)
            first[owner_of[i] + 2]++;
    for (uint32_t owner = 0; owner < owners; owner++)
        first[owner + 2] += first[owner + 1];
    for (uint32_t i = 0; i < count; i++)
        if (owner_of[i] != NONE)
            members[first[owner_of[i] + 1]++] = i;
    return (struct groups){first, members};
}

void groups_free(struct groups *groups)
{
    free(groups->first);
    free(groups->members);
}
