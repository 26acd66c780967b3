/* The parsers of text. Each returns false with the refusal filled in, also if time runs out. */
#ifndef CHECK_TOOL_FORMATS_H
#define CHECK_TOOL_FORMATS_H

#include "form.h"
#include "reading.h"
#include "text.h"

/* They may overwrite the text. */
typedef bool syntax_parser(struct text *text, struct forms *forms);
bool edn_parse(struct text *text, struct forms *forms);
bool json_parse(struct text *text, struct forms *forms);

bool jepsen_read(struct text *text, syntax_parser *parse, struct reading *reading);
bool plume_read(struct text *text, struct reading *reading);

/* Recognises the format, and gives a finished history that is not empty. The caller has set
 * history->symbols, and frees the history after a refusal too. */
bool read_text_history(FILE *file, struct reading *reading);

/* Rewrites a decimal integer in place without `+` and leading zeros. Returns where it now starts,
 * or NULL if the text is something else. */
char *canonical_integer(char *start, const char *end);

#endif
