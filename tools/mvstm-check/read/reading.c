/* Counting and wording the warnings about a file. */
#include "reading.h"

static const char *const words[DOUBT_COUNT] = {
    [DOUBT_CONTRADICTION] = "this completion contradicts its invocation, and is believed instead",
    [DOUBT_NO_OPERATIONS] = "this transaction may have committed, but its event lists no "
                            "operations, so some of them may be missing from the check",
    [DOUBT_SKIPPED_VALUE] = "this client's event has a value but is not a transaction, so it is "
                            "skipped, with any change that it made to the data",
    [DOUBT_EXTRA_ITEMS] = "this operation has more than a key and a value; the rest is ignored",
    [DOUBT_TIMES] = "by its 'time' this event is out of order, but with no 'index' real time is "
                    "the order of the file; sort the file if that is wrong",
};

void remark_on(struct remarks *remarks, enum doubt doubt, uint32_t line)
{
    if (remarks->doubts[doubt].count++ == 0)
        remarks->doubts[doubt].first_line = line;
}

bool warning_of(const struct remarks *remarks, enum doubt doubt, struct refusal *warning)
{
    uint32_t count = remarks->doubts[doubt].count;
    uint32_t line = remarks->doubts[doubt].first_line;
    if (count > 1)
        refuse(warning, line, "%s (and %u more like it)", words[doubt], count - 1);
    else
        refuse(warning, line, "%s", words[doubt]);
    return count > 0;
}
