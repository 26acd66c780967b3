/* The result, for people and for programs. The caller tests the stream for errors. */
#ifndef CHECK_TOOL_REPORTS_H
#define CHECK_TOOL_REPORTS_H

#include "../result.h"

void print_as_text(const struct result *result, FILE *out);
void print_as_json(const struct result *result, FILE *out);

#endif
