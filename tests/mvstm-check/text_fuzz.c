/* libFuzzer: any bytes, through the parsers, the search and both reports. */
#include "../../tools/mvstm-check/report/reports.h"

#include <stdlib.h>
#include <string.h>

#define SECONDS_FOR_ONE_INPUT 0.5

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const struct options options = {.has_level = true,
                                    .level = size % LEVEL_COUNT,
                                    .order = size % ORDER_COUNT,
                                    .shows_execution = true};
    char *printed = NULL;
    size_t length = 0;
    FILE *in = fmemopen((void *)data, size, "r");
    FILE *out = open_memstream(&printed, &length);
    if (!in || !out)
        abort();
    struct result result;
    result_obtain(&result, &options, in,
                  (struct budget){.deadline = seconds_now() + SECONDS_FOR_ONE_INPUT});
    print_as_text(&result, out);
    print_as_json(&result, out);
    /* A refusal has a cause, and the search never offers an execution that fails. */
    if ((result.status == STATUS_REFUSED && !result.refusal.cause[0]) ||
        (result.verdict.status == STATUS_UNDECIDED && strcmp(result.reason, TIME_IS_UP) != 0))
        abort();
    result_free(&result);
    fclose(in);
    fclose(out);
    free(printed);
    return 0;
}
