/* What to call vars, values and call sites when a person is to read of them. */
#ifndef MVSTM_CHECK_LABELS_H
#define MVSTM_CHECK_LABELS_H

#include "check/event.h"
#include "check/table.h"

enum {
    LABEL_SIZE = 512
};

/* How the name of a map's var starts. The key's bytes follow. */
#define KEY_LABEL_PREFIX "key \""

/* Printable UTF-8 on one line. Returned by value, so that it can stand among printf's arguments. */
struct label {
    char text[LABEL_SIZE];
};

/* All-zero is empty. */
struct labels {
    struct table sites;
    struct table names;
    struct table arrays; /* those of the names that are for more than one var */
};

/* Takes in an EVENT_SITE or an EVENT_NAME. False for lack of memory. */
bool labels_define(struct labels *labels, const struct event *event);
/* Drops the names that start in `size` bytes of memory. */
void labels_unname(struct labels *labels, uint64_t start, uint64_t size);
void labels_free(struct labels *labels);

/* "bank.c:12" */
struct label label_site(const struct labels *labels, uint32_t site);
/* "total", "accounts[3]", or the address. */
struct label label_var(const struct labels *labels, uint64_t key);
/* In decimal if it is small, whether positive or negative; else in hexadecimal. */
struct label label_value(uint64_t value);
/* Any bytes. Those that are not printable become \xNN, and a long text loses its start. */
struct label label_text(const char *text, size_t length);

#endif
