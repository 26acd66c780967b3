/* Parses scripts into events, and runs them through a checker. */
#include "check/script.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    LETTERS = 26,
    FIRST_ADDRESS = 0x1000
};

struct speaker {
    bool opened;
    bool called;
    bool reads_newest;
    uint32_t tag;
};

struct parser {
    struct script *script;
    struct speaker speakers[LETTERS + 1];
    uint32_t step;
};

static const struct verb {
    const char *name;
    enum event_kind kind;
    unsigned flags;
    int8_t result;
} aliases[] = {
    {"begin-ser", EVENT_BEGIN, MVSTM_SERIALIZABLE, MVSTM_OK},
    {"begin-rc", EVENT_BEGIN, MVSTM_READ_COMMITTED, MVSTM_OK},
    {"begin-ru", EVENT_BEGIN, MVSTM_READ_UNCOMMITTED, MVSTM_OK},
    {"conflict", EVENT_COMMIT, 0, MVSTM_CONFLICT},
    {"withdraw", EVENT_COMMIT, 0, MVSTM_RETRY},
    {"init", EVENT_VAR_INIT, 0, MVSTM_OK},
};

static uint64_t address_of(char letter)
{
    return FIRST_ADDRESS + (uint64_t)(letter - 'a') * sizeof(mvstm_var);
}

static void append(struct script *script, struct event event)
{
    REQUIRE(script->count < SCRIPT_MAX_EVENTS);
    event.ticket = script->count;
    script->events[script->count++] = event;
}

static void parse_verb(struct event *event, const char *word)
{
    for (size_t i = 0; i < COUNT_OF(aliases); i++) {
        if (strcmp(word, aliases[i].name) == 0) {
            event->kind = (uint8_t)aliases[i].kind;
            event->word = aliases[i].flags;
            event->result = aliases[i].result;
            return;
        }
    }
    while (!event_kind_name(event->kind) || strcmp(event_kind_name(event->kind), word) != 0)
        REQUIRE(++event->kind < EVENT_KIND_LIMIT);
}

static void parse_operand(struct event *event, const char *word)
{
    char *end;

    if (word[0] >= 'a' && word[1] == '\0') {
        event->key = address_of(word[0]);
    } else if (strncmp(word, "held=", 5) == 0) {
        event->held_value = strtoull(word + 5, &end, 0);
        if (*end == '/')
            event->held_clock = strtoull(end + 1, NULL, 0);
        event->flags |= EVENT_OBSERVED | EVENT_STEADY;
    } else if (strncmp(word, "bytes=", 6) == 0) {
        event->bytes = strtoull(word + 6, NULL, 16);
        event->flags |= EVENT_PLAIN;
    } else if (strcmp(word, "static") == 0) {
        event->flags |= EVENT_STATIC;
    } else if (strcmp(word, "stack") == 0) {
        event->flags |= EVENT_STACK;
    } else if (strncmp(word, "site=", 5) == 0) {
        event->site = (uint32_t)strtoul(word + 5, NULL, 0);
    } else if (strcmp(word, "failed") == 0) {
        event->result = MVSTM_ENOMEM;
    } else if (strcmp(word, "structural") == 0) {
        event->flags |= EVENT_STRUCTURAL;
    } else {
        const bool is_clock = word[0] == '@' || event->key == 0;
        *(is_clock ? &event->clock : &event->word) = strtoull(word + (word[0] == '@'), &end, 0);
        REQUIRE(*end == '\0');
    }
}

static void append_call(struct parser *parser, struct event event, bool pre_only)
{
    struct speaker *speaker = &parser->speakers[event.handle];
    const bool has_pre = event.kind == EVENT_BEGIN || event.kind == EVENT_COMMIT ||
                         event.kind == EVENT_ABORT || event.kind == EVENT_HOLD ||
                         (event.kind == EVENT_READ && speaker->reads_newest);

    if (event.kind == EVENT_BEGIN)
        speaker->reads_newest = event.word & (MVSTM_READ_COMMITTED | MVSTM_READ_UNCOMMITTED);
    event.tag = speaker->called ? speaker->tag : ++speaker->tag;
    if (has_pre && !speaker->called)
        append(parser->script, (struct event){.kind = event.kind,
                                              .phase = EVENT_PRE,
                                              .key = event.key,
                                              .word = event.word,
                                              .handle = event.handle,
                                              .tag = event.tag,
                                              .site = event.site});
    speaker->called = pre_only;
    if (!pre_only)
        append(parser->script, event);
}

static void parse_step(struct parser *parser, char *step)
{
    char *rest;
    const char *word = strtok_r(step, " ", &rest);
    struct event event = {.handle = (uint32_t)(word[0] - 'A' + 1), .site = ++parser->step};
    struct speaker *speaker = &parser->speakers[event.handle];

    word = strtok_r(NULL, " ", &rest);
    const bool pre_only = strcmp(word, "call") == 0;
    parse_verb(&event, pre_only ? strtok_r(NULL, " ", &rest) : word);
    while ((word = strtok_r(NULL, " ", &rest)))
        parse_operand(&event, word);

    append(parser->script, (struct event){.kind = EVENT_SITE,
                                          .site = event.site,
                                          .word = event.site,
                                          .text = "script",
                                          .text_length = strlen("script")});
    if (!speaker->opened)
        append(parser->script, (struct event){.kind = EVENT_OPEN, .handle = event.handle});
    speaker->opened = true;
    if (event.kind == EVENT_OPEN)
        speaker->tag = 0;
    if (event_is_call(&event))
        append_call(parser, event, pre_only);
    else
        append(parser->script, event);
}

struct script *script_parse(const char *text)
{
    static const char names[] = "xyz";
    static struct script script;
    struct parser parser = {.script = &script};
    char copy[SCRIPT_TEXT_SIZE];
    char *rest;

    script.count = 0;
    for (const char *name = names; *name; name++)
        append(&script, (struct event){.kind = EVENT_NAME,
                                       .key = address_of(*name),
                                       .word = 1,
                                       .text = name,
                                       .text_length = 1});
    snprintf(copy, sizeof copy, "%s", text);
    for (char *step = strtok_r(copy, ";", &rest); step; step = strtok_r(NULL, ";", &rest))
        parse_step(&parser, step);
    return &script;
}

static void keep_finding(const struct finding *finding, void *arg)
{
    struct outcome *outcome = arg;

    if (outcome->reports++ > 0)
        return;
    outcome->first = finding->predicate;
    snprintf(outcome->text, sizeof outcome->text, "%s", finding->text);
    snprintf(outcome->graph, sizeof outcome->graph, "%s", finding->graph);
}

struct checker *outcome_start(struct outcome *outcome, size_t window)
{
    outcome->reports = 0;
    outcome->first = NO_FINDING;
    outcome->text[0] = '\0';
    return checker_new(
        &(struct checker_options){keep_finding, outcome, window, outcome->first_version});
}

void outcome_finish(struct outcome *outcome, struct checker *checker)
{
    checker_finish(checker);
    outcome->verdict = checker_verdict(checker, &outcome->counts);
    checker_free(checker);
}

const struct outcome *check_events(const struct event *events, size_t count)
{
    static struct outcome outcome;
    struct checker *checker = outcome_start(&outcome, SCRIPT_MAX_EVENTS);

    REQUIRE(checker);
    for (size_t i = 0; i < count; i++)
        checker_feed(checker, &events[i], 1);
    outcome_finish(&outcome, checker);
    return &outcome;
}

const struct outcome *check_script(const char *text)
{
    const struct script *script = script_parse(text);

    return check_events(script->events, script->count);
}

static void run_case(void **state)
{
    const struct script_case *test = *state;
    const struct outcome *outcome = check_script(test->text);

    if (outcome->first != test->finding)
        fail_msg("got: %s", outcome->reports > 0 ? outcome->text : "no finding");
    assert_int_equal(outcome->reports, test->finding != NO_FINDING);
    assert_int_equal(outcome->verdict,
                     predicate_is_warning(test->finding) ? CHECKER_VALID : CHECKER_VIOLATED);
    assert_int_equal(strstr(outcome->text, "violation") == NULL,
                     predicate_is_warning(test->finding));
}

int run_script_cases(const char *group, const struct script_case *cases, size_t count)
{
    struct CMUnitTest *tests = calloc(count, sizeof *tests);

    REQUIRE(tests);
    for (size_t i = 0; i < count; i++)
        tests[i] = (struct CMUnitTest){cases[i].behaviour, run_case, NULL, NULL, (void *)&cases[i]};

    const int failures = _cmocka_run_group_tests(group, tests, count, NULL, NULL);
    free(tests);
    return failures;
}
