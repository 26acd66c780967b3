/* Accesses of every size and alignment, against a reference that works a byte at a time. */
#include <string.h>

#include "support/engine.h"

enum {
    WORD = sizeof(uint64_t),
    WORDS = 6,
    BYTES = WORDS * WORD,
    ACTORS = 4,
    DEEPEST_NESTING = 3
};

union image {
    unsigned char bytes[BYTES];
    uint16_t quarters[BYTES / sizeof(uint16_t)];
    uint32_t halves[BYTES / sizeof(uint32_t)];
    uint64_t words[WORDS];
};

/* What a transaction has done, and an undo takes back. */
struct effects {
    union image values; /* for an add, the delta */
    bool is_stored[BYTES];
    bool is_added[WORDS];
};

struct actor {
    mvstm_tx *tx;
    unsigned level;
    bool is_open;
    unsigned depth;
    union image snapshot;
    struct effects effects;
    bool is_read[WORDS];
    bool is_ensured[WORDS];
    bool is_outdated[WORDS];
};

static union image memory;
static union image newest;
static struct actor actors[ACTORS];
static struct rng rng;

static size_t below(size_t bound)
{
    return rng_below(&rng, bound);
}

static void apply(const struct effects *effects, union image *image)
{
    for (size_t i = 0; i < BYTES; i++) {
        if (effects->is_stored[i])
            image->bytes[i] = effects->values.bytes[i];
    }
    for (size_t word = 0; word < WORDS; word++)
        image->words[word] += effects->is_added[word] ? effects->values.words[word] : 0;
}

static union image view_of(const struct actor *actor)
{
    union image view = reads_newest(actor->level) ? newest : actor->snapshot;

    apply(&actor->effects, &view);
    return view;
}

static size_t stored_in(const struct actor *actor, size_t word)
{
    size_t count = 0;

    for (size_t i = 0; i < WORD; i++)
        count += actor->effects.is_stored[word * WORD + i];
    return count;
}

static void mark(bool *words, size_t at, size_t size)
{
    for (size_t i = at; i < at + size; i++)
        words[i / WORD] = true;
}

/* An add and a store to a part of the same word make a read of it, and a store to all of it. */
static void widen(struct actor *actor, size_t word)
{
    actor->effects.values.words[word] = view_of(actor).words[word];
    actor->effects.is_added[word] = false;
    actor->is_read[word] = true;
    memset(&actor->effects.is_stored[word * WORD], true, WORD);
}

static void load(struct actor *actor, size_t at, size_t size, bool is_typed)
{
    union image expected = view_of(actor);
    union image got = expected;

    memset(&got.bytes[at], 0, size);
    if (!is_typed)
        mvstm_load_bytes(actor->tx, &memory.bytes[at], &got.bytes[at], size);
    else if (size == 1)
        got.bytes[at] = mvstm_load(actor->tx, &memory.bytes[at]);
    else if (size == 2)
        got.quarters[at / size] = mvstm_load(actor->tx, &memory.quarters[at / size]);
    else if (size == 4)
        got.halves[at / size] = mvstm_load(actor->tx, &memory.halves[at / size]);
    else
        got.words[at / size] = mvstm_load(actor->tx, &memory.words[at / size]);
    REQUIRE(memcmp(got.bytes, expected.bytes, BYTES) == 0);
    mark(actor->is_read, at, size);
}

static void store(struct actor *actor, size_t at, size_t size, bool is_typed)
{
    union image in;

    for (size_t word = 0; word < WORDS; word++)
        in.words[word] = rng_next(&rng);
    if (!is_typed)
        mvstm_store_bytes(actor->tx, &memory.bytes[at], &in.bytes[at], size);
    else if (size == 1)
        mvstm_store(actor->tx, &memory.bytes[at], in.bytes[at]);
    else if (size == 2)
        mvstm_store(actor->tx, &memory.quarters[at / size], in.quarters[at / size]);
    else if (size == 4)
        mvstm_store(actor->tx, &memory.halves[at / size], in.halves[at / size]);
    else
        mvstm_store(actor->tx, &memory.words[at / size], in.words[at / size]);
    for (size_t i = at; i < at + size; i++) {
        const size_t start = i / WORD * WORD;
        if (actor->effects.is_added[i / WORD] && (start < at || start + WORD > at + size))
            widen(actor, i / WORD);
        actor->effects.is_added[i / WORD] = false;
        actor->effects.is_stored[i] = true;
        actor->effects.values.bytes[i] = in.bytes[i];
    }
}

static void add(struct actor *actor, size_t word)
{
    struct effects *effects = &actor->effects;
    const uint64_t delta = rng_next(&rng);

    mvstm_add_at(actor->tx, &memory.words[word], (int64_t)delta);
    if (stored_in(actor, word) % WORD != 0)
        widen(actor, word);
    effects->is_added[word] = stored_in(actor, word) == 0;
    effects->values.words[word] += delta;
}

static void begin(struct actor *actor, unsigned level)
{
    *actor = (struct actor){.tx = actor->tx, .level = level, .is_open = true, .snapshot = newest};
    REQUIRE(mvstm_begin(actor->tx, level) == MVSTM_OK);
}

static bool writes(const struct actor *actor, size_t word)
{
    return stored_in(actor, word) != 0 || actor->effects.is_added[word];
}

static bool conflicts_on(const struct actor *actor, size_t word)
{
    bool is_writer = false;

    for (size_t other = 0; other < WORDS; other++)
        is_writer |= writes(actor, other);
    if (!actor->is_outdated[word] || actor->is_ensured[word])
        return actor->is_outdated[word];
    if (reads_newest(actor->level) || !is_writer)
        return false;
    return stored_in(actor, word) != 0 ||
           (actor->is_read[word] && (actor->level == MVSTM_SERIALIZABLE || writes(actor, word)));
}

static void commit(struct actor *actor)
{
    const int result = mvstm_commit(actor->tx);

    actor->is_open = false;
    if (result == MVSTM_CONFLICT) {
        const size_t word = (const uint64_t *)mvstm_tx_last_conflict(actor->tx) - memory.words;
        REQUIRE(word < WORDS && conflicts_on(actor, word));
        return;
    }
    REQUIRE(result == MVSTM_OK);
    for (size_t word = 0; word < WORDS; word++)
        REQUIRE(!conflicts_on(actor, word));
    for (size_t i = 0; i < (size_t)ACTORS * WORDS; i++)
        actors[i / WORDS].is_outdated[i % WORDS] |= writes(actor, i % WORDS);
    apply(&actor->effects, &newest);
    REQUIRE(memcmp(memory.bytes, newest.bytes, BYTES) == 0);
}

static void take_step(struct actor *actor);

static int take_steps(mvstm_tx *tx, void *actor)
{
    (void)tx;
    for (size_t steps = below(8); steps > 0; steps--)
        take_step(below(4) ? actor : &actors[below(ACTORS)]);
    return below(2) ? MVSTM_OK : REFUSED;
}

static void nest(struct actor *actor)
{
    const struct effects before = actor->effects;

    actor->depth++;
    if (mvstm_atomic_on(actor->tx, actor->level, take_steps, actor) == REFUSED)
        actor->effects = before;
    actor->depth--;
}

static void access_bytes(struct actor *actor)
{
    const bool is_typed = below(2);
    const size_t size = is_typed ? (size_t)1 << below(4) : below(2 * WORD + 3);
    const size_t at = is_typed ? below(BYTES / size) * size : below(BYTES - size + 1);
    const size_t choice = below(16);

    if (choice < 7) {
        load(actor, at, size, is_typed);
    } else if (choice < 12) {
        store(actor, at, size, is_typed);
    } else if (choice < 15) {
        add(actor, below(WORDS));
    } else {
        mvstm_ensure_bytes(actor->tx, &memory.bytes[at], size);
        mark(actor->is_ensured, at, size);
    }
}

static void take_step(struct actor *actor)
{
    if (!actor->is_open)
        begin(actor, every_level[below(LEVEL_COUNT)]);
    else if (actor->depth == 0 && below(actor == actors ? 100 : 4) == 0)
        commit(actor);
    else if (actor->depth < DEEPEST_NESTING && below(12) == 0)
        nest(actor);
    else
        access_bytes(actor);
}

static void every_range_is_stored_and_loaded_exactly(void **state)
{
    (void)state;
    for (size_t at = 0; at < BYTES; at++) {
        for (size_t size = 0; at + size <= BYTES; size++) {
            begin(&actors[0], every_level[size % LEVEL_COUNT]);
            begin(&actors[1], MVSTM_READ_ONLY);
            store(&actors[0], at, size, false);
            load(&actors[0], at, size, false);
            load(&actors[0], 0, BYTES, false);
            commit(&actors[0]);
            load(&actors[1], at, size, false);
            commit(&actors[1]);
        }
    }
}

static void random_interleavings_match_the_reference(void **state)
{
    const mvstm_stats before = stats_now();

    (void)state;
    for (size_t steps = scaled(400000); steps > 0; steps--)
        take_step(&actors[below(ACTORS)]);
    assert_true(stats_now().clock > before.clock && stats_now().conflicts > before.conflicts);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_range_is_stored_and_loaded_exactly),
        cmocka_unit_test(random_interleavings_match_the_reference),
    };

    rng = rng_new(0);
    for (size_t i = 0; i < ACTORS; i++)
        actors[i].tx = new_handle();
    tolerate_warnings();
    const int status = RUN_TESTS(tests);
    for (size_t i = 0; i < ACTORS; i++)
        mvstm_tx_free(actors[i].tx);
    return status;
}
