/* The containers' share of the workload. */
#include "survival/ledger.h"

#include <endian.h>

#include "support/require.h"

static mvstm_queue *queue;
static mvstm_map *map;
static mvstm_omap *omap;
static mvstm_word width;

static int enter(mvstm_tx *tx, void *number)
{
    const mvstm_word value = *(mvstm_word *)number;
    const uint64_t key = htobe64(value);

    mvstm_map_put(tx, map, &key, sizeof key, value);
    mvstm_omap_put(tx, omap, &key, sizeof key, value);
    return mvstm_queue_push(tx, queue, value);
}

static mvstm_word drop_oldest(mvstm_tx *tx)
{
    mvstm_word oldest = 0;

    REQUIRE(mvstm_queue_pop(tx, queue, &oldest) == MVSTM_OK);
    const uint64_t key = htobe64(oldest);
    REQUIRE(mvstm_map_remove(tx, map, &key, sizeof key) == MVSTM_OK);
    REQUIRE(mvstm_omap_remove(tx, omap, &key, sizeof key) == MVSTM_OK);
    return oldest;
}

void ledger_open(size_t keys)
{
    queue = mvstm_queue_new(MVSTM_UNBOUNDED);
    map = mvstm_map_new();
    omap = mvstm_omap_new();
    REQUIRE(queue && map && omap);
    for (width = 0; width < keys; width++)
        REQUIRE(mvstm_atomic(MVSTM_SNAPSHOT, enter, &width) == MVSTM_OK);
}

void ledger_close(void)
{
    mvstm_queue_free(queue);
    mvstm_map_free(map);
    mvstm_omap_free(omap);
    queue = NULL;
}

bool ledger_is_open(void)
{
    return queue != NULL;
}

int ledger_step(mvstm_tx *tx, void *unused)
{
    mvstm_word next = drop_oldest(tx) + width;

    (void)unused;
    return enter(tx, &next);
}

int ledger_shrink(mvstm_tx *tx, void *unused)
{
    (void)unused;
    drop_oldest(tx);
    return MVSTM_OK;
}

struct window {
    mvstm_word oldest;
    size_t length;
    size_t visits;
};

static int visit(mvstm_tx *tx, const void *key, size_t len, mvstm_word value, void *arg)
{
    struct window *window = arg;

    (void)tx;
    (void)key;
    REQUIRE(len == sizeof(uint64_t) && value - window->oldest < window->length);
    window->visits++;
    return MVSTM_OK;
}

uint64_t ledger_digest(mvstm_tx *tx)
{
    struct window window = {0};

    REQUIRE(mvstm_queue_peek(tx, queue, &window.oldest) == MVSTM_OK);
    REQUIRE(mvstm_queue_length(tx, queue, &window.length) == MVSTM_OK);
    REQUIRE(mvstm_map_each(tx, map, visit, &window) == MVSTM_OK);
    REQUIRE(window.visits == window.length);
    REQUIRE(mvstm_omap_range(tx, omap, NULL, 0, NULL, 0, visit, &window) == MVSTM_OK);
    REQUIRE(window.visits == 2 * window.length);
    return window.oldest;
}
