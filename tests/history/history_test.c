/* The history API, as judged by mvstm-check. */
#include "mvstm-check/run.h"

#include <errno.h>
#include <mvstm/history.h>
#include <stdlib.h>
#include <string.h>

struct session {
    const char *path;
    mvstm_history *history;
    mvstm_history_connection *first;
    mvstm_history_connection *second;
};

static struct session open_session(void)
{
    struct session session = {.path = scratch_path("history")};
    session.history = mvstm_history_open(session.path);
    session.first = mvstm_history_connect(session.history);
    session.second = mvstm_history_connect(session.history);
    assert_non_null(session.second);
    return session;
}

static struct run judge(struct session session, const char *arguments)
{
    assert_int_equal(mvstm_history_close(session.history), MVSTM_OK);
    return run_on_file(arguments, session.path);
}

static void log_call(mvstm_history_connection *connection, int call, const char *key,
                     mvstm_word value, int result)
{
    assert_int_equal(mvstm_history_pre(connection, call, key, key ? strlen(key) : 0, value), 0);
    assert_int_equal(mvstm_history_post(connection, result, value), 0);
}

static void transact(mvstm_history_connection *connection, int call, mvstm_word value, int result,
                     int outcome)
{
    log_call(connection, MVSTM_HISTORY_START, NULL, 0, MVSTM_OK);
    log_call(connection, call, "x", value, result);
    log_call(connection, MVSTM_HISTORY_COMMIT, NULL, 0, outcome);
}

static void a_key_is_absent_at_first_and_after_a_remove(void **state)
{
    struct session r = open_session();
    (void)state;
    transact(r.first, MVSTM_HISTORY_READ, 0, MVSTM_NOTFOUND, MVSTM_OK);
    transact(r.first, MVSTM_HISTORY_WRITE, 0, MVSTM_OK, MVSTM_OK);
    transact(r.second, MVSTM_HISTORY_READ, 0, MVSTM_OK, MVSTM_OK);
    transact(r.first, MVSTM_HISTORY_REMOVE, 0, MVSTM_OK, MVSTM_OK);
    transact(r.second, MVSTM_HISTORY_READ, 0, MVSTM_NOTFOUND, MVSTM_OK);
    expect(judge(r, "--level ser --order realtime"), STATUS_VALID, "5 transactions committed");
    expect(run_on_file("--print", r.path), STATUS_VALID, "return read x = none");
}

static void the_events_keep_real_time(void **state)
{
    struct session r = open_session();
    (void)state;
    transact(r.first, MVSTM_HISTORY_WRITE, 0, MVSTM_OK, MVSTM_OK);
    transact(r.second, MVSTM_HISTORY_READ, 0, MVSTM_NOTFOUND, MVSTM_OK);
    expect(judge(r, "--order session"), STATUS_VALID, "snapshot isolation");
    expect(run_on_file("--order realtime", r.path), STATUS_VIOLATION, "stale read");
}

static struct run read_after_write_that_gave(int result, int outcome)
{
    struct session r = open_session();
    transact(r.first, MVSTM_HISTORY_WRITE, 1, result, outcome);
    transact(r.second, MVSTM_HISTORY_READ, 1, MVSTM_OK, MVSTM_OK);
    return judge(r, "");
}

static void a_failed_call_has_no_effect_and_a_timeout_may_have(void **state)
{
    (void)state;
    expect(read_after_write_that_gave(MVSTM_CONFLICT, MVSTM_OK), STATUS_VIOLATION, "unwritten");
    expect(read_after_write_that_gave(MVSTM_OK, MVSTM_CONFLICT), STATUS_VIOLATION, "aborted read");
    expect(read_after_write_that_gave(MVSTM_OK, MVSTM_TIMEOUT), STATUS_VALID, "1 of unknown");
}

static void unfinished_transactions_are_aborted_unless_committing(void **state)
{
    struct session r = open_session();
    (void)state;
    log_call(r.first, MVSTM_HISTORY_START, NULL, 0, MVSTM_CONFLICT);
    log_call(r.first, MVSTM_HISTORY_START, NULL, 0, MVSTM_OK);
    log_call(r.first, MVSTM_HISTORY_ABORT, NULL, 0, MVSTM_CONFLICT);
    log_call(r.first, MVSTM_HISTORY_START, NULL, 0, MVSTM_OK);
    log_call(r.second, MVSTM_HISTORY_START, NULL, 0, MVSTM_OK);
    assert_int_equal(mvstm_history_pre(r.second, MVSTM_HISTORY_COMMIT, NULL, 0, 0), MVSTM_OK);
    expect(judge(r, ""), STATUS_VALID, "0 transactions committed, 2 aborted, 1 of unknown");
}

static void keys_are_told_apart_by_all_their_bytes(void **state)
{
    static const char key[MVSTM_HISTORY_MAX_KEY];
    static const size_t lengths[] = {0, 1, sizeof key - 1, sizeof key};
    struct session r = open_session();
    (void)state;
    log_call(r.first, MVSTM_HISTORY_START, NULL, 0, MVSTM_OK);
    for (size_t i = 0; i < 2 * COUNT_OF(lengths); i++) {
        size_t length = lengths[i % COUNT_OF(lengths)];
        mvstm_history_pre(r.first, i < COUNT_OF(lengths) ? MVSTM_HISTORY_WRITE : MVSTM_HISTORY_READ,
                          length ? key : NULL, length, length);
        mvstm_history_post(r.first, MVSTM_OK, length);
    }
    log_call(r.first, MVSTM_HISTORY_COMMIT, NULL, 0, MVSTM_OK);
    expect(judge(r, ""), STATUS_VALID, "1 transaction committed");
}

enum misuse {
    START_TWICE,
    NO_START,
    BAD_CALL,
    NULL_KEY,
    LONG_KEY,
    PRE_TWICE,
    NO_PRE,
    BAD_RESULT,
    MISUSES
};

static int commit_misuse(struct session r, enum misuse misuse)
{
    if (misuse == PRE_TWICE || misuse == BAD_RESULT)
        assert_int_equal(mvstm_history_pre(r.first, MVSTM_HISTORY_WRITE, "x", 1, 0), MVSTM_OK);
    if (misuse == NO_PRE || misuse == BAD_RESULT)
        return mvstm_history_post(r.first, misuse == NO_PRE ? MVSTM_OK : MVSTM_NOTFOUND, 0);
    int call = misuse == START_TWICE ? MVSTM_HISTORY_START : MVSTM_HISTORY_READ;
    return mvstm_history_pre(misuse == NO_START ? r.second : r.first, misuse == BAD_CALL ? 0 : call,
                             misuse == NULL_KEY ? NULL : "x",
                             misuse == LONG_KEY ? MVSTM_HISTORY_MAX_KEY + 1 : 1, 0);
}

static void misuse_is_remembered_and_the_file_is_never_valid(void **state)
{
    (void)state;
    for (enum misuse misuse = START_TWICE; misuse < MISUSES; misuse++) {
        struct session r = open_session();
        transact(r.first, MVSTM_HISTORY_WRITE, 1, MVSTM_OK, MVSTM_OK);
        log_call(r.first, MVSTM_HISTORY_START, NULL, 0, MVSTM_OK);
        assert_int_equal(commit_misuse(r, misuse), MVSTM_EINVAL);
        assert_int_equal(mvstm_history_pre(r.second, MVSTM_HISTORY_START, NULL, 0, 0),
                         MVSTM_EINVAL);
        assert_int_equal(mvstm_history_close(r.history), MVSTM_EINVAL);
        expect(run_on_file("", r.path), STATUS_UNDECIDED, "gaps");
    }
}

static void errors_of_the_file_are_reported(void **state)
{
    (void)state;
    assert_null(mvstm_history_open("/dev/null/history"));
    assert_int_equal(errno, ENOTDIR);
    assert_null(mvstm_history_open(NULL));
    assert_null(mvstm_history_connect(NULL));
    assert_int_equal(mvstm_history_pre(NULL, MVSTM_HISTORY_START, NULL, 0, 0), MVSTM_EINVAL);
    assert_int_equal(mvstm_history_post(NULL, MVSTM_OK, 0), MVSTM_EINVAL);
    assert_int_equal(mvstm_history_close(NULL), MVSTM_OK);
    assert_int_equal(mvstm_history_close(mvstm_history_open("/dev/full")), MVSTM_EIO);
    assert_int_equal(errno, ENOSPC);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_key_is_absent_at_first_and_after_a_remove),
        cmocka_unit_test(the_events_keep_real_time),
        cmocka_unit_test(a_failed_call_has_no_effect_and_a_timeout_may_have),
        cmocka_unit_test(unfinished_transactions_are_aborted_unless_committing),
        cmocka_unit_test(keys_are_told_apart_by_all_their_bytes),
        cmocka_unit_test(misuse_is_remembered_and_the_file_is_never_valid),
        cmocka_unit_test(errors_of_the_file_are_reported),
    };
    return cmocka_run_group_tests_name("the history of another store", tests, NULL, NULL);
}
