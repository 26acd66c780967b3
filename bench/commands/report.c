/* The two forms of a record. */
#include "report.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

enum {
    NARROWEST_NUMBER = 8
};

static void print_json(const struct field *fields, size_t count)
{
    for (const struct field *field = fields; field < fields + count; field++) {
        printf("%s\"%s\": ", field == fields ? "{" : ", ", field->key);
        if (field->text)
            printf("\"%s\"", field->text);
        else if (isfinite(field->number))
            printf("%.13g", field->number);
        else
            fputs("null", stdout);
    }
    puts("}");
}

static void print_cell(const struct field *field, bool as_heading)
{
    const int length = (int)strlen(field->heading);
    const int width = 2 + (length > NARROWEST_NUMBER ? length : NARROWEST_NUMBER);

    if (field->text)
        printf("%-*s", field->width, as_heading ? field->heading : field->text);
    else if (as_heading || !isfinite(field->number))
        printf("%*s", width, as_heading ? field->heading : "-");
    else
        printf("%*.*f", width, field->decimals, field->number / field->unit);
}

static void print_line(const struct field *fields, size_t count, bool as_heading)
{
    for (const struct field *field = fields; field < fields + count; field++) {
        if (field->heading)
            print_cell(field, as_heading);
    }
    putchar('\n');
}

void report(bool json, const struct field *fields, size_t count)
{
    static bool has_headings;

    if (json) {
        print_json(fields, count);
    } else {
        if (!has_headings)
            print_line(fields, count, true);
        has_headings = true;
        print_line(fields, count, false);
    }
    fflush(stdout);
}
