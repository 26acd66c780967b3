/* The names that events have given to call sites, vars, plain memory and containers. */
#ifndef MVSTM_CHECK_NAMES_H
#define MVSTM_CHECK_NAMES_H

#include "check/extent.h"
#include "check/keys.h"
#include "check/table.h"

struct name {
    struct extent extent; /* of plain memory */
    uint64_t number;      /* a site's line, how many vars bear the name, or a container's serial */
    uint64_t map;         /* not 0 if the text is a key of that map */
    enum key_form form;   /* of that key, or of a container's keys of 8 bytes */
    size_t length;
    char text[];
};

/* All-zero is empty. */
struct labels {
    struct table sites;
    struct table vars;
    struct table arrays; /* those of the names of vars that are for more than one */
    struct table containers;
    uint64_t container_serials;
    void *memory; /* a tree of extents */
    void *blocks; /* a tree of struct block, which the checker keeps */
};

/* Takes in any event with text but a misuse. False for lack of memory. */
bool labels_define(struct labels *labels, const struct event *event);
/* What is known of a container, which may have no text yet. NULL for lack of memory. */
struct name *labels_container(struct labels *labels, uint64_t address);
/* Drops the names in `size` bytes of memory. */
void labels_unname(struct labels *labels, uint64_t start, uint64_t size);
void labels_free(struct labels *labels);

#endif
