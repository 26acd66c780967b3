/* Building and inspecting the tree of one event. */
#include "form.h"

#include <stdlib.h>
#include <string.h>

static bool add_form(struct forms *forms, struct form form)
{
    if (budget_spent_by_step(forms->budget, ++forms->added))
        return refuse(forms->refusal, form.line, TIME_IS_UP);
    if (forms->tree.count == MAX_EVENT_FORMS)
        return refuse(forms->refusal, form.line, "an event has more than the limit of %d items",
                      MAX_EVENT_FORMS);
    if (forms->open.count)
        forms->tree.at[forms->open.at[forms->open.count - 1]].length++;
    PUSH(forms->tree, form);
    return true;
}

bool forms_atom(struct forms *forms, enum form_kind kind, const char *text, size_t length,
                uint32_t line)
{
    if (!forms->open.count)
        return refuse(forms->refusal, line, "expected an event, which is a map, but found '%.*s'",
                      quoted_length(length), text);
    uint32_t start = forms->bytes.count;
    for (size_t i = 0; i < length; i++)
        PUSH(forms->bytes, text[i]);
    PUSH(forms->bytes, '\0');
    return add_form(forms, (struct form){kind, line, 1, (uint32_t)length, start});
}

bool forms_open(struct forms *forms, enum form_kind kind, uint32_t line)
{
    if (!forms->open.count && kind != FORM_MAP) {
        if (kind != FORM_LIST || forms->outer_line)
            return refuse(forms->refusal, line, "expected an event, which is a map, but found a %s",
                          kind == FORM_LIST ? "nested list" : "set");
        forms->outer_line = line;
        return true;
    }
    if (forms->open.count == MAX_NESTING)
        return refuse(forms->refusal, line, "nesting is deeper than the limit of %d", MAX_NESTING);
    if (!add_form(forms, (struct form){.kind = kind, .line = line}))
        return false;
    PUSH(forms->open, forms->tree.count - 1);
    return true;
}

bool forms_close(struct forms *forms)
{
    if (!forms->open.count) {
        forms->outer_line = 0;
        return true;
    }
    uint32_t index = POP(forms->open);
    struct form *form = &forms->tree.at[index];
    form->size = forms->tree.count - index;
    if (form->kind == FORM_MAP && form->length % 2)
        return refuse(forms->refusal, form->line, "a map has a key with no value");
    if (forms->open.count)
        return true;
    bool handled = forms->handle(forms->context, forms, form);
    forms->tree.count = 0;
    forms->bytes.count = 0;
    return handled;
}

bool forms_end(struct forms *forms)
{
    if (forms->open.count)
        return refuse(forms->refusal, forms->tree.at[0].line,
                      "the file ends inside the event that starts here; is it truncated?");
    if (forms->outer_line)
        return refuse(forms->refusal, forms->outer_line,
                      "the file ends inside the list that starts here; is it truncated?");
    return true;
}

void forms_free(struct forms *forms)
{
    free(forms->tree.at);
    free(forms->bytes.at);
    free(forms->open.at);
}

const char *form_text(const struct forms *forms, const struct form *form)
{
    return form->kind < FORM_LIST ? forms->bytes.at + form->text : "a collection";
}

bool form_is(const struct forms *forms, const struct form *form, const char *word)
{
    if (form->kind != FORM_KEYWORD && form->kind != FORM_STRING)
        return false;
    /* Some converters to JSON keep the colon. */
    const char *text = form_text(forms, form);
    return strcmp(text + (text[0] == ':'), word) == 0;
}

struct spelling {
    char *name;
    size_t length;
};

static void put(struct spelling *spelling, char c)
{
    if (spelling->length < MAX_NAME_BYTES)
        spelling->name[spelling->length] = c;
    spelling->length++;
}

static void spell_atom(const struct forms *forms, const struct form *form, struct spelling *to)
{
    const char *text = form_text(forms, form);
    if (form->kind == FORM_KEYWORD)
        put(to, ':');
    if (form->kind == FORM_STRING)
        put(to, '"');
    for (uint32_t i = 0; i < form->length && to->length <= MAX_NAME_BYTES; i++) {
        if (form->kind == FORM_STRING && (text[i] == '"' || text[i] == '\\'))
            put(to, '\\');
        if (text[i])
            put(to, text[i]);
        for (const char *c = "\\u0000"; !text[i] && *c; c++)
            put(to, *c);
    }
    if (form->kind == FORM_STRING)
        put(to, '"');
}

/* Where an element of a set, or a key with its value, lies in a spelling. */
struct member {
    size_t start;
    size_t length;
};

static int compare_members(const void *left, const void *right, void *name)
{
    const struct member *a = left;
    const struct member *b = right;
    int order = memcmp((char *)name + a->start, (char *)name + b->start,
                       a->length < b->length ? a->length : b->length);
    return order ? order : (a->length > b->length) - (a->length < b->length);
}

/* The members end the spelling, with a space between each two. */
static void sort_members(struct member *members, size_t count, struct spelling *spelling)
{
    if (count < 2 || spelling->length > MAX_NAME_BYTES)
        return;
    char unsorted[MAX_NAME_BYTES];
    memcpy(unsorted, spelling->name, spelling->length);
    spelling->length = members[0].start;
    qsort_r(members, count, sizeof *members, compare_members, unsorted);
    for (size_t i = 0; i < count; i++) {
        if (i)
            put(spelling, ' ');
        for (size_t j = 0; j < members[i].length; j++)
            put(spelling, unsorted[members[i].start + j]);
    }
}

static void spell(const struct forms *forms, const struct form *form, struct spelling *to)
{
    if (form->kind < FORM_LIST) {
        spell_atom(forms, form, to);
        return;
    }
    if (form->kind == FORM_SET)
        put(to, '#');
    put(to, form->kind == FORM_LIST ? '[' : '{');
    VECTOR(struct member) members = {0};
    const struct form *child = form_first(form);
    for (uint32_t i = 0; i < form->length && to->length <= MAX_NAME_BYTES; i++) {
        if (i)
            put(to, ' ');
        if (form->kind != FORM_MAP || i % 2 == 0)
            PUSH(members, (struct member){to->length, 0});
        spell(forms, child, to);
        members.at[members.count - 1].length = to->length - members.at[members.count - 1].start;
        child = form_next(child);
    }
    if (form->kind != FORM_LIST)
        sort_members(members.at, members.count, to);
    free(members.at);
    put(to, form->kind == FORM_LIST ? ']' : '}');
}

size_t form_spell(const struct forms *forms, const struct form *form, char name[MAX_NAME_BYTES])
{
    struct spelling spelling = {0};
    spelling.name = name;
    spell(forms, form, &spelling);
    return spelling.length;
}
