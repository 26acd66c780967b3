/*
 * The tree of one Jepsen event, which the EDN and JSON parsers both build. They report each atom
 * and bracket; the builder hands on each outermost map and then forgets it.
 */
#ifndef CHECK_TOOL_FORM_H
#define CHECK_TOOL_FORM_H

#include "../base/budget.h"
#include "../base/vector.h"
#include "refusal.h"

enum form_kind {
    FORM_NIL,
    FORM_INTEGER,
    FORM_KEYWORD, /* its text has no colon */
    FORM_STRING,
    FORM_SYMBOL, /* any other atom */
    FORM_LIST,
    FORM_SET,
    FORM_MAP /* its children are keys and values in turn */
};

/* Forms lie in an array, each followed by its descendants. */
struct form {
    enum form_kind kind;
    uint32_t line;
    uint32_t size;   /* 1 and the number of descendants */
    uint32_t length; /* of an atom's text, or the number of children */
    uint32_t text;   /* offset in forms.bytes */
};

struct forms;
typedef bool event_handler(void *context, const struct forms *forms, const struct form *event);

struct forms {
    event_handler *handle;
    void *context;
    struct refusal *refusal;
    struct budget budget;
    uint64_t added; /* forms, in all events so far */
    VECTOR(struct form) tree;
    VECTOR(char) bytes;
    id_vector open;      /* the collections of the event that are not yet closed */
    uint32_t outer_line; /* of the open list of events, or 0 */
};

bool forms_atom(struct forms *forms, enum form_kind kind, const char *text, size_t length,
                uint32_t line);
bool forms_open(struct forms *forms, enum form_kind kind, uint32_t line);
bool forms_close(struct forms *forms);
/* At the end of the input: refuses it if something is still open. */
bool forms_end(struct forms *forms);
void forms_free(struct forms *forms);

static inline const struct form *form_first(const struct form *collection)
{
    return collection + 1;
}

static inline const struct form *form_next(const struct form *form)
{
    return form + form->size;
}

const char *form_text(const struct forms *forms, const struct form *form);

/* Whether the form is this word as a keyword or a string. */
bool form_is(const struct forms *forms, const struct form *form, const char *word);

/* Spells the form so that equal data have equal text, and returns its length. A length above
 * MAX_NAME_BYTES means that it did not fit. */
size_t form_spell(const struct forms *forms, const struct form *form, char name[MAX_NAME_BYTES]);

#endif
