/* What to call vars, values and call sites when a person is to read of them. */
#ifndef MVSTM_CHECK_LABELS_H
#define MVSTM_CHECK_LABELS_H

#include "check/names.h"

enum {
    LABEL_SIZE = 512
};

/* How the label of a map's key starts. */
#define KEY_LABEL_PREFIX "key "

/* Printable UTF-8 on one line. Returned by value, so that it can stand among printf's arguments. */
struct label {
    char text[LABEL_SIZE];
};

struct label label_format(const char *format, ...) __attribute__((format(printf, 1, 2)));
/* "bank.c:12" */
struct label label_site(const struct labels *labels, uint32_t site);
/* "total", "accounts[3]", "node+8", a key, "offset 16 of block 5 from list.c:9", or the address. */
struct label label_var(const struct labels *labels, uint64_t key);
/* The same, but alike for all the blocks from one line. */
struct label label_field(const struct labels *labels, uint64_t key);
struct label label_container(const struct labels *labels, uint64_t address);
/* "key 7 of orders", "item 3 of jobs" */
struct label label_key(const struct labels *labels, uint64_t container, enum key_form form,
                       const void *bytes, size_t length);
/* That, "all keys >= 1 and < 9 of orders" or "the size of jobs". */
struct label label_key_use(const struct labels *labels, const struct key_use *use);
/* The value in some bytes of a word. */
struct label label_part(uint64_t word, uint8_t bytes);
/* In decimal if it is small, whether positive or negative; else in hexadecimal. */
struct label label_value(uint64_t value);
/* Any bytes. Those that are not printable become \xNN, and a long text loses its start. */
struct label label_text(const char *text, size_t length);

#endif
