/*
 * Tidying idle hash maps, and taking maps apart. Every access to `tending` is sequentially
 * consistent, and pairs with the next: it passes the map between the two, and a request either is
 * seen by the janitor's look at the segments or puts the map on the stack again.
 */
#include "containers/map_chore.h"

#include "containers/map_limbo.h"
#include "containers/map_needs.h"
#include "containers/map_rebuild.h"

#define CHORE_NS (20 * NS_PER_MS)
/* A segment is left with one part in so many of garbage. */
#define TOLERATED_GARBAGE 8U

static struct stack untidy;

struct visit {
    mvstm_tx *janitor;
    mvstm_map *map;
    struct needs needs;
    uint64_t stop_at;
    bool is_untidy; /* the map needs another visit */
    bool is_urgent; /* some map needs one soon */
};

static bool change_tending(mvstm_map *map, enum tending from, enum tending to)
{
    return atomic_compare_exchange_strong(&map->tending, &from, to);
}

void chore_request(mvstm_map *map)
{
    if (atomic_load(&map->tending) == MAP_TENDED)
        change_tending(map, MAP_TENDED, MAP_REQUESTED);
    if (atomic_load(&map->tending) == MAP_TIDY && change_tending(map, MAP_TIDY, MAP_UNTIDY))
        stack_push_one(&untidy, &map->among_untidy);
}

static bool is_worth_a_look(const struct map_segment *segment, uint32_t weight)
{
    return weight > advice_read(&segment->used) / TOLERATED_GARBAGE;
}

/* Returns the weight of its garbage, and leaves it touched by all that may become so. */
static uint32_t weigh_garbage(struct map_part part)
{
    uint32_t garbage = 0;
    uint32_t held = 0;

    atomic_store(&part.segment->touches, 0);
    for (uint32_t at = 0; at < part.capacity; at++) {
        const uintptr_t slot = slot_load(part, at);
        if (slot <= SLOT_CLOSED)
            continue;
        if (entry_is_held(slot_entry(slot)))
            held += entry_weight(slot_entry(slot));
        else if (!entry_is_present(slot_entry(slot)))
            garbage += entry_weight(slot_entry(slot));
    }
    advice_add(&part.segment->touches, garbage + held);
    return garbage;
}

static bool has_time(struct visit *visit)
{
    const bool is_late = os_now_ns() > visit->stop_at;

    visit->is_urgent |= is_late;
    return !is_late;
}

static void tidy_main_part(struct visit *visit, struct map_part part, uint64_t hash)
{
    const uint32_t touches = advice_read(&part.segment->touches);

    if (!is_worth_a_look(part.segment, touches))
        return;
    visit->is_untidy = true;
    /* Relaxed: only the janitor uses it. */
    if (atomic_exchange_explicit(&part.segment->touches_seen, touches, memory_order_relaxed) !=
        touches)
        visit->is_urgent = true;
    else if (has_time(visit) && is_worth_a_look(part.segment, weigh_garbage(part)))
        visit->is_urgent |= rebuild_main(visit->janitor, visit->map, hash);
}

static void tidy_attic_part(struct visit *visit, struct map_part part, uint64_t hash)
{
    const uint64_t oldest = atomic_load(&part.segment->oldest_awaited);

    if (oldest == NEVER)
        return;
    visit->is_untidy = true;
    if ((!needs_include(&visit->needs, oldest) ||
         !needs_include(&visit->needs, atomic_load(&part.segment->newest_awaited))) &&
        has_time(visit))
        visit->is_urgent |= rebuild_attic(visit->janitor, visit->map, hash);
}

static void tidy_index(struct visit *visit, const struct map_index *index)
{
    uint64_t hash = 0;

    if (!index_directory(index))
        return;
    do {
        const struct map_part part = directory_part(limbo_guard(visit->janitor, index), hash);
        if (index == &visit->map->main)
            tidy_main_part(visit, part, hash);
        else
            tidy_attic_part(visit, part, hash);
        limbo_unguard(visit->janitor);
        hash = part_last_hash(part, hash) + 1;
    } while (hash != 0);
}

/* Without memory for another hook, the map waits on the stack. */
static void retire_again(mvstm_tx *janitor, mvstm_map *map)
{
    struct retired_hook *end =
        block_try_new(&janitor->cache, sizeof *end, NEVER, BLOCK_OF_HOOK, BEYOND_LIMIT);
    struct chain retired = {NULL, NULL};

    if (!end) {
        stack_push_one(&untidy, &map->among_untidy);
        return;
    }
    *end = (struct retired_hook){map_take_apart, map};
    atomic_store(&map->tending, MAP_TIDY);
    retire_dated(&janitor->graveyard, end, &retired);
    block_hand_in(&janitor->graveyard, retired);
}

static void tend(struct visit *visit, mvstm_map *map)
{
    if (change_tending(map, MAP_UNTIDY, MAP_TENDED)) {
        visit->map = map;
        visit->is_untidy = false;
        tidy_index(visit, &map->main);
        tidy_index(visit, &map->attic);
        if (!visit->is_untidy && change_tending(map, MAP_TENDED, MAP_TIDY))
            return;
        if (!change_tending(map, MAP_TENDED, MAP_UNTIDY))
            change_tending(map, MAP_REQUESTED, MAP_UNTIDY);
    }
    const enum tending tending = atomic_load(&map->tending);
    if (tending == MAP_GUTTED)
        remains_release_block(map, sizeof *map);
    else if (tending == MAP_TO_RETIRE)
        retire_again(visit->janitor, map);
    else
        stack_push_one(&untidy, &map->among_untidy);
}

bool chore_run(mvstm_tx *janitor)
{
    struct visit visit = {.janitor = janitor, .stop_at = os_now_ns() + CHORE_NS};

    if (!stack_is_empty(&untidy))
        needs_gather(&visit.needs);
    for (struct link *link = stack_take(&untidy), *next; link; link = next) {
        next = link->next;
        tend(&visit, (mvstm_map *)(void *)((char *)link - offsetof(mvstm_map, among_untidy)));
    }
    return limbo_drain(janitor) || visit.is_urgent;
}

static void release_segment(const struct life *life, struct map_part part)
{
    for (uint32_t at = 0; at < part.capacity; at++) {
        const uintptr_t slot = slot_load(part, at);
        if (slot <= SLOT_CLOSED)
            continue;
        if (life && entry_is_present(slot_entry(slot)))
            remains_release_value(life, &slot_entry(slot)->value);
        entry_abandon(slot_entry(slot));
    }
    block_release(part.segment);
}

/* With `life`, the values are released too. */
static void release_index(const struct life *life, const struct map_index *index)
{
    struct map_directory *directory = index_directory(index);
    uint64_t hash = 0;

    if (!directory)
        return;
    do {
        const struct map_part part = directory_part(directory, hash);
        release_segment(life, part);
        hash = part_last_hash(part, hash) + 1;
    } while (hash != 0);
    block_release(directory);
}

void map_take_apart(void *arg)
{
    mvstm_map *map = arg;
    enum tending tending = atomic_load(&map->tending);

    /* It keeps the janitor away, or tells the janitor to have this hook run again. */
    while (!atomic_compare_exchange_weak(
        &map->tending, &tending,
        tending == MAP_TENDED || tending == MAP_REQUESTED ? MAP_TO_RETIRE : MAP_GUTTING))
        continue;
    if (tending != MAP_TIDY && tending != MAP_UNTIDY)
        return;
    release_index(&map->sized.life, &map->main);
    release_index(NULL, &map->attic);
    if (tending == MAP_TIDY)
        remains_release_block(map, sizeof *map);
    else
        atomic_store(&map->tending, MAP_GUTTED);
}
