/*
 * Replacing a segment of an index: splitting it if it has grown, or merging it with its buddy if
 * both are small. It is done in private and ends in one CAS, so any thread may do it at any time,
 * and one that stops holds up nobody. Its cost is that of a segment, and a copy of the directory.
 *
 * The memory may exceed the limit, or a map that had reached it could never shrink.
 */
#ifndef MVSTM_MAP_BUILD_H
#define MVSTM_MAP_BUILD_H

#include "containers/map_layout.h"

enum index_kind {
    MAIN_INDEX,
    ATTIC
};

struct build {
    struct map_index *index;
    enum index_kind kind;
    uint64_t hash;                  /* any that the segments cover */
    struct map_segment *sources[2]; /* frozen. Either may be NULL */
    unsigned depth;                 /* of all that they cover */
    struct map_entry **entries; /* all of theirs. The caller moves those that stay to the front */
    size_t count;
    size_t kept;
    uint32_t touches;        /* what the new segments start with */
    uint64_t oldest_awaited; /* these too */
    uint64_t newest_awaited;
};

/* Is the segment of the hash so small, with its buddy, that a rebuild would merge them? */
bool build_would_merge(const struct map_directory *directory, uint64_t hash);

/* The two steps, after which limbo_unguard() is due. Each is false if memory is short. The second
 * does nothing, and is true, if another thread has been quicker. */
bool build_start(mvstm_tx *tx, struct build *build, mvstm_map *map, enum index_kind kind,
                 uint64_t hash);
bool build_finish(mvstm_tx *tx, struct build *build);

/* Has another thread been quicker? The caller may then go straight to the second step. */
bool build_is_overtaken(mvstm_tx *tx, const struct build *build);

#endif
