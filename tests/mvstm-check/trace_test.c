/* Traces that a correct engine never writes: wrong, damaged, or with gaps. */
#include "check/trace.h"
#include "run.h"

#include <mvstm/base.h>
#include <stdlib.h>
#include <string.h>

enum {
    VAR = 0x1000,
    HANDLES = 3
};

struct script {
    const char *path;
    struct trace_writer *writer;
    uint64_t ticket;
    uint32_t tags[HANDLES];
};

static void put(struct script *script, struct event event)
{
    event.ticket = ++script->ticket;
    assert_int_equal(trace_write(script->writer, &event), 0);
}

static struct script start_script(void)
{
    struct script script = {.path = scratch_path("trace")};
    script.writer = trace_writer_open(script.path, TRACE_ENGINE);
    assert_non_null(script.writer);
    for (uint32_t handle = 1; handle < HANDLES; handle++)
        put(&script, (struct event){.kind = EVENT_OPEN, .handle = handle});
    return script;
}

static void call(struct script *script, uint32_t handle, enum event_kind kind, uint64_t word,
                 uint64_t clock)
{
    struct event event = {.kind = kind,
                          .phase = EVENT_PRE,
                          .handle = handle,
                          .tag = ++script->tags[handle],
                          .key = kind == EVENT_READ || kind == EVENT_WRITE ? VAR : 0,
                          .word = word};
    put(script, event);
    event.phase = EVENT_POINT;
    event.clock = clock;
    put(script, event);
}

static void fail_commit(struct script *script, uint32_t handle, int8_t result)
{
    struct event event = {
        .kind = EVENT_COMMIT, .phase = EVENT_PRE, .handle = handle, .tag = ++script->tags[handle]};
    put(script, event);
    event.phase = EVENT_POINT;
    event.result = result;
    put(script, event);
}

static void increment(struct script *script, uint32_t handle, uint64_t seen, uint64_t snapshot)
{
    call(script, handle, EVENT_READ, seen, snapshot);
    call(script, handle, EVENT_WRITE, seen + 1, 0);
}

static const char *finish(struct script *script)
{
    assert_int_equal(trace_writer_close(script->writer), 0);
    return script->path;
}

static const char *two_increments(uint64_t second_clock, bool has_gap)
{
    struct script script = start_script();
    for (uint32_t i = 0; i < 2; i++) {
        if (has_gap && i == 1)
            put(&script, (struct event){.kind = EVENT_GAP, .word = 1});
        call(&script, 1, EVENT_BEGIN, MVSTM_SNAPSHOT, i);
        increment(&script, 1, i, i);
        call(&script, 1, EVENT_COMMIT, 0, i ? second_clock : 1);
    }
    return finish(&script);
}

static void a_lost_update_is_found_with_and_without_stamps(void **state)
{
    struct script script = start_script();
    (void)state;
    for (uint32_t handle = 1; handle <= 2; handle++) {
        call(&script, handle, EVENT_BEGIN, MVSTM_SNAPSHOT, 0);
        increment(&script, handle, 0, 0);
    }
    for (uint32_t handle = 1; handle <= 2; handle++)
        call(&script, handle, EVENT_COMMIT, 0, handle);
    const char *path = finish(&script);
    expect(run_on_file("", path), STATUS_VIOLATION, "NoConf");
    expect(run_on_file("--json", path), STATUS_VIOLATION, "\"predicate\":\"NoConf\",\"warning\":f");
    expect(run_on_file("--ignore-stamps", path), STATUS_VIOLATION, "event 6: read key 0x1000 = 0");
    expect(run_on_file("--ignore-stamps --level rc", path), STATUS_VALID, "read committed");
}

static void wrong_stamps_fail_the_replay_but_not_the_search(void **state)
{
    (void)state;
    expect(run_on_file("", two_increments(2, false)), STATUS_VALID, "2 transactions");
    const char *path = two_increments(1, false);
    expect(run_on_file("", path), STATUS_VIOLATION, "the replay fails");
    expect(run_on_file("--ignore-stamps", path), STATUS_VALID, "2 transactions");
}

static void access_plain(struct script *script, uint32_t handle, enum event_kind kind,
                         uint8_t bytes, uint64_t word, uint64_t held, uint64_t clock)
{
    put(script, (struct event){.kind = kind,
                               .handle = handle,
                               .tag = ++script->tags[handle],
                               .key = VAR,
                               .word = word,
                               .clock = clock,
                               .held_value = held,
                               .bytes = bytes,
                               .flags = EVENT_PLAIN | EVENT_OBSERVED});
}

/* Two halves are stored and the whole is loaded. Then the program has the word for a while. */
static const char *halves_and_whole(uint64_t loaded)
{
    const uint64_t high = UINT64_C(2) << 32;
    struct script script = start_script();
    for (uint32_t i = 0; i < 2; i++) {
        call(&script, 1, EVENT_BEGIN, MVSTM_SNAPSHOT, i);
        access_plain(&script, 1, EVENT_WRITE, i ? 0xf0 : 0x0f, i ? high : 1, 0, 0);
        call(&script, 1, EVENT_COMMIT, 0, i + 1);
    }
    for (uint32_t i = 0; i < 2; i++) {
        call(&script, 1, EVENT_BEGIN, MVSTM_SNAPSHOT, 2);
        access_plain(&script, 1, EVENT_READ, 0xff, i ? 9 : high | loaded, i ? 9 : high | 1, 2);
        call(&script, 1, EVENT_COMMIT, 0, 2);
        put(&script, (struct event){.kind = EVENT_QUIESCED});
    }
    return finish(&script);
}

static void plain_words_are_decided_with_and_without_stamps(void **state)
{
    const char *path = halves_and_whole(1);
    (void)state;
    expect(run_on_file("", path), STATUS_VALID, "4 transactions");
    expect(run_on_file("--ignore-stamps --order realtime", path), STATUS_VALID, "4 transactions");
    path = halves_and_whole(0);
    expect(run_on_file("", path), STATUS_VIOLATION, "Complete");
    expect(run_on_file("--ignore-stamps --order realtime", path), STATUS_VIOLATION, "0x1000 = 0");
}

static void the_profile_comes_as_text_as_json_and_as_a_picture(void **state)
{
    struct script script = start_script();
    char arguments[512];
    (void)state;
    for (uint32_t handle = 1; handle <= 2; handle++) {
        call(&script, handle, EVENT_BEGIN, MVSTM_SNAPSHOT, 0);
        increment(&script, handle, 0, 0);
    }
    call(&script, 1, EVENT_COMMIT, 0, 1);
    fail_commit(&script, 2, MVSTM_CONFLICT);
    const char *path = finish(&script);
    expect(run_on_file("--profile", path), STATUS_VALID, "1          2  0x1000: ");
    expect(run_on_file("--profile --json", path), STATUS_VALID,
           "\"contention\":{\"conflicts\":1,\"calls_lost\":2,\"top\":[{\"over\":\"0x1000\"");
    const char *picture = scratch_path("contention.dot");
    snprintf(arguments, sizeof arguments, "--profile --picture %s", picture);
    expect(run_on_file(arguments, path), STATUS_VALID, "valid");
    char *graph = file_contents(picture, NULL);
    assert_non_null(strstr(graph, "\"0x1000\" -> \"lost at"));
    free(graph);
    expect(run_on_file("--profile --ignore-stamps", path), STATUS_REFUSED, "comes from a replay");
    expect(run_on("--profile", OK(0, "[:w 1 1]")), STATUS_REFUSED, "needs a trace");
}

static void a_withdrawn_commit_does_not_end_its_transaction(void **state)
{
    struct script script = start_script();
    (void)state;
    call(&script, 1, EVENT_BEGIN, MVSTM_SNAPSHOT, 0);
    fail_commit(&script, 1, MVSTM_RETRY);
    increment(&script, 1, 0, 0);
    call(&script, 1, EVENT_COMMIT, 0, 1);
    const char *path = finish(&script);
    expect(run_on_file("", path), STATUS_VALID, "1 transaction");
    expect(run_on_file("--ignore-stamps", path), STATUS_VALID, "1 transaction");
}

static void a_gap_is_undecided(void **state)
{
    const char *path = two_increments(2, true);
    (void)state;
    expect(run_on_file("", path), STATUS_UNDECIDED, "gaps");
    expect(run_on_file("--level ser", path), STATUS_UNDECIDED, "gaps");
    expect(run_on_file("--ignore-stamps", path), STATUS_UNDECIDED, "gaps");
}

static void a_truncated_or_damaged_trace_is_refused_with_its_position(void **state)
{
    static const char *const modes[] = {"", "--ignore-stamps", "--print"};
    size_t size = 0;
    char *bytes = file_contents(two_increments(2, false), &size);
    (void)state;
    for (size_t i = 1; i < size; i++) {
        const char *mode = modes[i % COUNT_OF(modes)];
        expect(run_on_bytes(mode, bytes, i), STATUS_REFUSED, "byte ");
        bytes[i] ^= 1;
        expect(run_on_bytes(mode, bytes, size), STATUS_REFUSED, "byte ");
        bytes[i] ^= 1;
    }
    free(bytes);
}

static void a_trace_with_no_transaction_is_not_valid(void **state)
{
    struct script script = start_script();
    const char *path = finish(&script);
    (void)state;
    expect(run_on_file("", path), STATUS_REFUSED, "empty");
    expect(run_on_file("--ignore-stamps", path), STATUS_REFUSED, "empty");
}

static void a_call_outside_a_transaction_is_never_valid(void **state)
{
    struct script script = start_script();
    call(&script, 1, EVENT_WRITE, 1, 0);
    const char *path = finish(&script);
    (void)state;
    expect(run_on_file("", path), STATUS_VIOLATION, "ValidSeq");
    expect(run_on_file("--ignore-stamps", path), STATUS_REFUSED, "event 4: write with no trans");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_lost_update_is_found_with_and_without_stamps),
        cmocka_unit_test(wrong_stamps_fail_the_replay_but_not_the_search),
        cmocka_unit_test(plain_words_are_decided_with_and_without_stamps),
        cmocka_unit_test(the_profile_comes_as_text_as_json_and_as_a_picture),
        cmocka_unit_test(a_withdrawn_commit_does_not_end_its_transaction),
        cmocka_unit_test(a_gap_is_undecided),
        cmocka_unit_test(a_truncated_or_damaged_trace_is_refused_with_its_position),
        cmocka_unit_test(a_trace_with_no_transaction_is_not_valid),
        cmocka_unit_test(a_call_outside_a_transaction_is_never_valid),
    };
    return cmocka_run_group_tests_name("mvstm-check on traces", tests, NULL, NULL);
}
