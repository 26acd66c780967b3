/*
 * Writes another store's calls as a trace of pre and post events. One mutex puts the events in an
 * order that agrees with real time. It is never held while the store runs.
 */
#include <errno.h>
#include <mvstm/history.h>
#include <pthread.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>

#include "check/trace.h"

struct mvstm_history {
    pthread_mutex_t mutex;
    struct trace_writer *writer;
    void *keys; /* a search tree of struct known_key */
    uint64_t key_count;
    uint64_t tickets;
    mvstm_history_connection *newest;
    int failure;
};

struct mvstm_history_connection {
    mvstm_history *history;
    mvstm_history_connection *older;
    struct event call; /* the latest; its phase says whether it has returned */
    bool in_transaction;
};

struct known_key {
    const void *bytes;
    size_t length;
    uint64_t id;
};

/* Returns the first failure. The gap keeps a reader from taking the file for the whole run. */
static int fail(mvstm_history *history, int code)
{
    if (!history->failure) {
        history->failure = code;
        (void)trace_write(
            history->writer,
            &(struct event){.ticket = ++history->tickets, .kind = EVENT_GAP, .word = 1});
    }
    return history->failure;
}

static int emit(mvstm_history *history, struct event event)
{
    if (history->failure)
        return history->failure;
    event.ticket = ++history->tickets;
    return trace_write(history->writer, &event) ? fail(history, MVSTM_EIO) : MVSTM_OK;
}

mvstm_history *mvstm_history_open(const char *path)
{
    if (!path) {
        errno = EINVAL;
        return NULL;
    }
    mvstm_history *history = malloc(sizeof *history);
    if (!history)
        return NULL;
    *history = (mvstm_history){.mutex = PTHREAD_MUTEX_INITIALIZER,
                               .writer = trace_writer_open(path, TRACE_FOREIGN)};
    if (history->writer)
        return history;
    const int error = errno;
    free(history);
    errno = error;
    return NULL;
}

mvstm_history_connection *mvstm_history_connect(mvstm_history *history)
{
    if (!history) {
        errno = EINVAL;
        return NULL;
    }
    mvstm_history_connection *connection = malloc(sizeof *connection);
    pthread_mutex_lock(&history->mutex);
    if (connection) {
        const uint32_t handle = history->newest ? history->newest->call.handle + 1 : 1;
        *connection = (mvstm_history_connection){
            history, history->newest, {.handle = handle, .phase = EVENT_POST}, false};
        history->newest = connection;
        emit(history,
             (struct event){.kind = EVENT_OPEN, .handle = handle, .flags = EVENT_BRACKETED});
    } else {
        fail(history, MVSTM_ENOMEM);
    }
    pthread_mutex_unlock(&history->mutex);
    if (!connection)
        errno = ENOMEM;
    return connection;
}

static int compare_keys(const void *left, const void *right)
{
    const struct known_key *a = left;
    const struct known_key *b = right;

    if (a->length != b->length)
        return a->length < b->length ? -1 : 1;
    return memcmp(a->bytes, b->bytes, a->length);
}

/* A key's bytes go into the file once; after that its id stands for it. */
static int identify(mvstm_history *history, const void *bytes, size_t length, uint64_t *id)
{
    if ((!bytes && length > 0) || length > MVSTM_HISTORY_MAX_KEY)
        return fail(history, MVSTM_EINVAL);

    const struct known_key wanted = {bytes ? bytes : "", length, 0};
    struct known_key *const *found = tfind(&wanted, &history->keys, compare_keys);
    if (found) {
        *id = (*found)->id;
        return MVSTM_OK;
    }

    struct known_key *key = malloc(sizeof *key + length);
    *id = ++history->key_count;
    if (key)
        *key = (struct known_key){memcpy(key + 1, wanted.bytes, length), length, *id};
    if (!key || !tsearch(key, &history->keys, compare_keys)) {
        free(key);
        return fail(history, MVSTM_ENOMEM);
    }
    return emit(history, (struct event){.kind = EVENT_NAME,
                                        .key = *id,
                                        .word = 1,
                                        .text = wanted.bytes,
                                        .text_length = length});
}

static int log_call(mvstm_history_connection *connection, int call, const void *key, size_t len,
                    mvstm_word value)
{
    static const uint8_t kinds[] = {
        [MVSTM_HISTORY_START] = EVENT_BEGIN,   [MVSTM_HISTORY_READ] = EVENT_READ,
        [MVSTM_HISTORY_WRITE] = EVENT_WRITE,   [MVSTM_HISTORY_REMOVE] = EVENT_WRITE,
        [MVSTM_HISTORY_COMMIT] = EVENT_COMMIT, [MVSTM_HISTORY_ABORT] = EVENT_ABORT};
    mvstm_history *history = connection->history;
    struct event *event = &connection->call;

    if (call < MVSTM_HISTORY_START || call > MVSTM_HISTORY_ABORT || event->phase == EVENT_PRE ||
        connection->in_transaction == (call == MVSTM_HISTORY_START))
        return fail(history, MVSTM_EINVAL);
    *event = (struct event){.kind = kinds[call],
                            .phase = EVENT_PRE,
                            .handle = event->handle,
                            .tag = event->tag + 1,
                            .word = call == MVSTM_HISTORY_WRITE ? value : 0,
                            .flags = call == MVSTM_HISTORY_REMOVE ? EVENT_NONE : 0};
    if ((event->kind == EVENT_READ || event->kind == EVENT_WRITE) &&
        identify(history, key, len, &event->key) != MVSTM_OK)
        return history->failure;
    return emit(history, *event);
}

int mvstm_history_pre(mvstm_history_connection *connection, int call, const void *key, size_t len,
                      mvstm_word value)
{
    if (!connection)
        return MVSTM_EINVAL;
    pthread_mutex_lock(&connection->history->mutex);
    const int code = log_call(connection, call, key, len, value);
    pthread_mutex_unlock(&connection->history->mutex);
    return code;
}

static int log_return(mvstm_history_connection *connection, int result, mvstm_word value)
{
    struct event *event = &connection->call;
    const bool is_absent = result == MVSTM_NOTFOUND && event->kind == EVENT_READ;
    const bool is_unknown = result == MVSTM_TIMEOUT && event->kind == EVENT_COMMIT;

    if (event->phase != EVENT_PRE ||
        (result != MVSTM_OK && result != MVSTM_CONFLICT && !is_absent && !is_unknown))
        return fail(connection->history, MVSTM_EINVAL);
    event->phase = EVENT_POST;
    event->result = (int8_t)(is_absent || event->kind == EVENT_ABORT ? MVSTM_OK : result);
    if (is_absent)
        event->flags = EVENT_NONE;
    else if (event->kind == EVENT_READ)
        event->word = value;
    if (event->kind != EVENT_READ && event->kind != EVENT_WRITE)
        connection->in_transaction = event->kind == EVENT_BEGIN && result == MVSTM_OK;
    return emit(connection->history, *event);
}

int mvstm_history_post(mvstm_history_connection *connection, int result, mvstm_word value)
{
    if (!connection)
        return MVSTM_EINVAL;
    pthread_mutex_lock(&connection->history->mutex);
    const int code = log_return(connection, result, value);
    pthread_mutex_unlock(&connection->history->mutex);
    return code;
}

int mvstm_history_close(mvstm_history *history)
{
    if (!history)
        return MVSTM_OK;

    const int error = trace_writer_close(history->writer);
    const int code = history->failure || !error ? history->failure : MVSTM_EIO;

    while (history->newest) {
        mvstm_history_connection *connection = history->newest;
        history->newest = connection->older;
        free(connection);
    }
    tdestroy(history->keys, free);
    pthread_mutex_destroy(&history->mutex);
    free(history);
    if (error)
        errno = error;
    return code;
}
