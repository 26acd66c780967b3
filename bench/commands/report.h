/* Prints records, either as the lines of a table or as one JSON object a line. */
#ifndef BENCH_REPORT_H
#define BENCH_REPORT_H

#include <stdbool.h>
#include <stddef.h>

struct field {
    const char *key;     /* in JSON */
    const char *heading; /* in a table; NULL leaves the field out of it */
    const char *text;    /* needs no escaping; NULL for a number */
    double number;       /* NAN where it does not apply */
    double unit;         /* a table shows the number divided by this */
    int width;
    int decimals;
};

static inline struct field text_field(const char *key, const char *heading, int width,
                                      const char *text)
{
    return (struct field){.key = key, .heading = heading, .text = text, .width = width};
}

static inline struct field number_field(const char *key, const char *heading, double number,
                                        double unit, int decimals)
{
    return (struct field){key, heading, .number = number, .unit = unit, .decimals = decimals};
}

/* The first record of a table is preceded by its headings. */
void report(bool json, const struct field *fields, size_t count);

#endif
