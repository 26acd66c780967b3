/* The hooks of record.h. Unlike the library's, they run no fence, and so hide no reordering. */
#include "explore/events.h"

#include <inttypes.h>
#include <string.h>

#include "check/checker.h"
#include "explore/failure.h"
#include "explore/machine/image.h"
#include "explore/machine/memory.h"
#include "explore/machine/primitives.h"
#include "explore/machine/scheduler.h"
#include "record/capture.h"

#define MOST_EVENTS 8192
#define MOST_HANDLES 8
#define CYCLE_WINDOW 64
#define REMEMBERED_BITS 20

/* The code under test has it as a thread-local variable of the machine's. */
SWITCHED_WITH_THREAD const struct mvstm__site *current_site __asm__("mvstm__current_site");

static struct event events[MOST_EVENTS];

/* All that a run changes. */
static struct {
    struct capture captures[MOST_HANDLES];
    size_t count;
    uint64_t fingerprint;
} state;

/* Most schedules give a history that has passed before. */
static uint64_t passed[1U << REMEMBERED_BITS];
static uint64_t distinct;

void events_begin(void)
{
    journal_save_range(&state, sizeof state);
}

static void fingerprint(uint64_t word)
{
    state.fingerprint = (state.fingerprint ^ word) * UINT64_C(0x9e3779b97f4a7c15);
    state.fingerprint ^= state.fingerprint >> 29;
}

static void emit(struct event event)
{
    if (state.count == MOST_EVENTS)
        fail("the run has too many events");
    event.ticket = state.count;
    events[state.count++] = event;

    fingerprint(event.handle << 24 | event.kind << 16 | event.phase << 8 | (uint8_t)event.result);
    fingerprint(event.key);
    fingerprint(event.word);
    fingerprint(event.clock << 8 | event.flags);
    fingerprint(event.held_value);
    fingerprint(event.held_clock);
    if (event.phase == EVENT_POINT)
        TRACE("== %s %#" PRIx64 ": %" PRIu64 ", clock %" PRIu64 ", result %d",
              event_kind_name(event.kind), event.key, event.word, event.clock, event.result);
}

bool record_open(unsigned slot)
{
    if (slot >= MOST_HANDLES)
        give_up("a scenario has too many handles");
    emit(capture_open(&state.captures[slot], slot, false));
    return true;
}

void record_close(unsigned slot)
{
    emit((struct event){.kind = EVENT_CLOSE, .handle = slot});
}

void record_left_open(unsigned slot)
{
    fail("the thread of handle %u exits inside a transaction", slot);
}

/* `bytes` is 0 but for plain memory. */
void record_plain_pre(unsigned slot, enum record_call call, const void *word, uint64_t value,
                      unsigned bytes)
{
    struct capture *capture = &state.captures[slot];

    /* The later a begin is called, the more the checker demands of its snapshot. */
    if (call == RECORD_BEGIN)
        scheduler_step(true);
    if (!capture_call(capture, call, value))
        return;

    struct event event = {0};
    capture_event(&event, capture, EVENT_PRE, call, word, value, 0, MVSTM_OK);
    if (bytes != 0)
        capture_plain(&event, bytes);
    emit(event);
}

void record_pre(unsigned slot, enum record_call call, const void *address, uint64_t word)
{
    record_plain_pre(slot, call, address, word, 0);
}

void record_plain_point(unsigned slot, enum record_call call, const void *word, uint64_t value,
                        unsigned bytes, uint64_t clock, int result)
{
    struct event event = {0};

    capture_event(&event, &state.captures[slot], EVENT_POINT, call, word, value, clock, result);
    capture_plain(&event, bytes);
    if (capture_is_access(&event)) {
        event.held_value = memory_peek(word) & bits_of((uint8_t)bytes);
        event.flags |= EVENT_OBSERVED | EVENT_STATIC;
    }
    emit(event);
}

void record_point(unsigned slot, enum record_call call, const void *address, uint64_t word,
                  uint64_t clock, int result)
{
    struct event event = {0};

    capture_event(&event, &state.captures[slot], EVENT_POINT, call, address, word, clock, result);
    if (capture_is_access(&event)) {
        const mvstm_var *var = address;
        event.held_value = memory_peek(&var->mvstm__value);
        event.held_clock = stamp_sequence(memory_peek(&var->mvstm__stamp));
        event.flags |= EVENT_OBSERVED | EVENT_STEADY;
    }
    emit(event);
}

void record_retire_due(mvstm_hook *hook, void *arg)
{
    (void)hook;
    emit((struct event){.kind = EVENT_RETIRE_DUE, .key = (uintptr_t)arg});
}

void record_structural(unsigned slot, bool on)
{
    state.captures[slot].structural = on;
}

void record_var_init(const mvstm_var *var, mvstm_word value)
{
    emit((struct event){.kind = EVENT_VAR_INIT, .key = (uintptr_t)var, .word = value});
}

void record_memory_fresh(const void *memory, size_t size)
{
    emit((struct event){.kind = EVENT_MEMORY_FRESH, .key = (uintptr_t)memory, .word = size});
}

void record_memory_released(const void *memory, size_t size)
{
    emit((struct event){.kind = EVENT_MEMORY_RELEASED, .key = (uintptr_t)memory, .word = size});
}

void record_quiesced(unsigned slot)
{
    emit((struct event){.kind = EVENT_QUIESCED, .handle = slot});
}

void record_misuse(unsigned slot, const char *what)
{
    fail("misuse on handle %u: %s", slot, what);
}

static void on_finding(const struct finding *finding, void *unused)
{
    (void)unused;
    if (finding->predicate != PREDICATE_WRITE_SKEW && finding->predicate != PREDICATE_LOST_UPDATE &&
        finding->predicate != PREDICATE_DOUBLE_FREE)
        fail("%.*s", (int)strlen(finding->text) - 1, finding->text);
}

void events_judge(void)
{
    uint64_t *remembered = &passed[state.fingerprint >> (64 - REMEMBERED_BITS)];
    if (*remembered == state.fingerprint)
        return;

    struct checker *checker =
        checker_new(&(struct checker_options){.handler = on_finding, .window = CYCLE_WINDOW});
    if (!checker)
        give_up("out of memory");
    checker_feed(checker, events, state.count);
    checker_finish(checker);
    if (checker_verdict(checker, NULL) != CHECKER_VALID)
        fail("the checker could not judge every event");
    checker_free(checker);
    *remembered = state.fingerprint;
    distinct++;
}

uint64_t events_distinct_histories(void)
{
    return distinct;
}
