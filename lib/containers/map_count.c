/* The counts of a hash map; map_count.h has the design. */
#include "containers/map_count.h"

/* In the word of a note, with the address of the map. The pointer is the entry. */
#define SEEN_PRESENT ((mvstm_word)1)

void count_change(mvstm_tx *tx, mvstm_map *map, int64_t delta)
{
    size_change(tx, &map->sized, delta);
    if (delta > 0)
        mvstm_add(tx, &map->insertions, 1);
}

static void correct(mvstm_tx *tx, struct action *note)
{
    mvstm_map *map = (mvstm_map *)(uintptr_t)(note->word & ~SEEN_PRESENT);
    const bool has_gone = note->word & SEEN_PRESENT;

    note->word ^= SEEN_PRESENT;
    size_change(tx, &map->sized, has_gone ? 1 : -1);
    if (has_gone && entry_is_seen(tx, note->pointer))
        mvstm_add(tx, &map->insertions, 1);
}

static size_t next_mistake(const mvstm_tx *tx, size_t from)
{
    for (; from < tx->actions.count; from++) {
        const struct action *note = &tx->actions.items[from];
        if (note->kind == ACTION_NOTE &&
            entry_is_present(note->pointer) != (bool)(note->word & SEEN_PRESENT))
            break;
    }
    return from;
}

static bool amend(mvstm_tx *tx)
{
    size_t mistake = next_mistake(tx, 0);
    if (mistake == tx->actions.count)
        return false;

    RECORD(point, tx->slot, RECORD_COMMIT, NULL, 0, 0, MVSTM_RETRY);
    structure_mark(tx, true);
    for (; mistake < tx->actions.count; mistake = next_mistake(tx, mistake + 1))
        correct(tx, &tx->actions.items[mistake]);
    structure_mark(tx, false);
    RECORD(pre, tx->slot, RECORD_COMMIT, NULL, 0);
    return true;
}

void count_assume(mvstm_tx *tx, mvstm_map *map, struct map_entry *entry, bool is_present)
{
    /* From its first write on, the transaction sees its own. */
    if (write_set_find(&tx->front.writes, var_location(&entry->value)))
        return;
    tx->amend = amend;
    tx->state |= TX_MAY_AMEND;
    actions_push(
        tx, (struct action){ACTION_NOTE, .word = (uintptr_t)map | is_present, .pointer = entry});
}
