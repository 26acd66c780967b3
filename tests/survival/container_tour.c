/* The tour of the queue, the hash map and the ordered map, which all hold the same numbers. */
#include <errno.h>

#include "survival/tour.h"

enum {
    BATCH = 8,
    BATCHES = 5, /* enough for the hash map to grow, and the tree to split */
    LONG_KEY_WORDS = 40
};

/* The numbers from `first` up to `end`. */
struct window {
    mvstm_word first;
    mvstm_word end;
};

struct key {
    mvstm_word words[LONG_KEY_WORDS];
    size_t len;
};

static mvstm_queue *queue;
static mvstm_map *map;
static mvstm_omap *omap;
static struct window committed;

static struct key key_of(mvstm_word number)
{
    return (struct key){{number}, (number % BATCH ? 1 : LONG_KEY_WORDS) * sizeof number};
}

static int count_entry(mvstm_tx *tx, const void *key, size_t len, mvstm_word value, void *count)
{
    (void)tx;
    (void)key;
    REQUIRE(len == key_of(value).len);
    ++*(size_t *)count;
    return MVSTM_OK;
}

/* No read may fail, whatever the state of memory. */
static int require_window(mvstm_tx *tx, void *arg)
{
    const struct window *window = arg;
    size_t length = 0;
    size_t entries = 0;
    mvstm_word front = window->first;

    for (mvstm_word number = 0; number < window->end + BATCH; number++) {
        const struct key key = key_of(number);
        const int expected =
            window->first <= number && number < window->end ? MVSTM_OK : MVSTM_NOTFOUND;
        mvstm_word value = number;
        REQUIRE(mvstm_map_get(tx, map, key.words, key.len, &value) == expected && value == number);
        REQUIRE(mvstm_omap_get(tx, omap, key.words, key.len, &value) == expected &&
                value == number);
    }
    REQUIRE(mvstm_queue_length(tx, queue, &length) == MVSTM_OK);
    REQUIRE(length == window->end - window->first);
    REQUIRE(mvstm_queue_peek(tx, queue, &front) == (length ? MVSTM_OK : MVSTM_RETRY));
    REQUIRE(front == window->first);
    REQUIRE(mvstm_map_each(tx, map, count_entry, &entries) == MVSTM_OK && entries == length);
    REQUIRE(mvstm_omap_range(tx, omap, NULL, 0, NULL, 0, count_entry, &entries) == MVSTM_OK);
    REQUIRE(entries == 2 * length);
    return MVSTM_OK;
}

static int move_window(mvstm_tx *tx, void *arg)
{
    const struct window *target = arg;

    for (mvstm_word number = committed.end; number < target->end; number++) {
        const struct key key = key_of(number);
        went_as(mvstm_map_ensure(tx, map, key.words, key.len), MVSTM_OK);
        went_as(mvstm_omap_ensure(tx, omap, key.words, key.len), MVSTM_OK);
        went_as(mvstm_map_put(tx, map, key.words, key.len, number), MVSTM_OK);
        went_as(mvstm_omap_put(tx, omap, key.words, key.len, number), MVSTM_OK);
        went_as(mvstm_queue_push(tx, queue, number), MVSTM_OK);
    }
    for (mvstm_word number = committed.first; number < target->first; number++) {
        const struct key key = key_of(number);
        mvstm_word word = number;
        went_as(mvstm_map_remove(tx, map, key.words, key.len), MVSTM_OK);
        went_as(mvstm_omap_remove(tx, omap, key.words, key.len), MVSTM_OK);
        REQUIRE(!went_as(mvstm_queue_pop(tx, queue, &word), MVSTM_OK) || word == number);
    }
    return MVSTM_OK;
}

static void attempt(struct window target)
{
    if (went_as(mvstm_atomic(MVSTM_SNAPSHOT, move_window, &target), MVSTM_OK))
        committed = target;
}

/* A miss has to be remembered somehow, for the commit to validate it. */
static int look_and_add(mvstm_tx *tx, void *target)
{
    require_window(tx, &committed);
    return move_window(tx, target);
}

static bool was_made(const void *container)
{
    REQUIRE(container || (errno == ENOMEM && faults_have_struck()));
    return container != NULL;
}

static void run(mvstm_tx *reader)
{
    committed = (struct window){0, 0};
    if (!was_made(queue = mvstm_queue_new(MVSTM_UNBOUNDED)) || !was_made(map = mvstm_map_new()) ||
        !was_made(omap = mvstm_omap_new()))
        return;
    attempt((struct window){0, BATCH});

    struct window snapshot = committed;
    REQUIRE(mvstm_begin(reader, MVSTM_SERIALIZABLE) == MVSTM_OK);
    for (size_t i = 1; i < BATCHES; i++)
        attempt((struct window){0, committed.end + BATCH});

    struct window wider = {0, committed.end + 1};
    if (went_as(mvstm_atomic(MVSTM_SERIALIZABLE, look_and_add, &wider), MVSTM_OK))
        committed = wider;
    for (size_t i = 1; i < BATCHES && committed.first + BATCH <= committed.end; i++)
        attempt((struct window){committed.first + BATCH, committed.end});
    REQUIRE(mvstm_atomic(MVSTM_READ_ONLY, require_window, &committed) == MVSTM_OK);
    require_window(reader, &snapshot);
    REQUIRE(mvstm_commit(reader) == MVSTM_OK);
}

static void clear(void)
{
    if (omap)
        REQUIRE(mvstm_atomic(MVSTM_READ_ONLY, require_window, &committed) == MVSTM_OK);
    mvstm_queue_free(queue);
    mvstm_map_free(map);
    mvstm_omap_free(omap);
    queue = NULL;
    map = NULL;
    omap = NULL;
}

const struct tour container_tour = {run, clear};
