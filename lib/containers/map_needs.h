/* Which open transactions need the entries of absent keys, by the rules of map_entry.h. */
#ifndef MVSTM_MAP_NEEDS_H
#define MVSTM_MAP_NEEDS_H

#include "containers/map_entry.h"

/* Any more count as writers, which need more. */
#define MOST_READERS 64U

/*
 * The pins were read after the commit `applied` was. So they decide for an entry that was last
 * written no later, and any transaction that they miss began after that write.
 */
struct needs {
    uint64_t applied;
    uint64_t oldest_writer; /* its floor, or NEVER */
    size_t reader_count;
    struct pin readers[MOST_READERS];
};

void needs_gather(struct needs *needs);

/* The least floor of those that need the entry, or NEVER. */
uint64_t needs_floor(const struct needs *needs, struct map_entry *entry);

/* Is that the floor of one of them? */
bool needs_include(const struct needs *needs, uint64_t floor);

#endif
