/*
 * Seeded random interleavings of several handles on one thread. Every call is also made on the
 * sequential reference, and must give the same result.
 */
#include <inttypes.h>
#include <stdio.h>

#include "support/engine.h"
#include "transaction/reference.h"

#define ACTORS 6
#define MOST_VARS 3000
#define LINKS 4
#define MOST_BLOCKS 1500
#define LARGEST_PADDING 6000
#define DEEPEST_NESTING 5

/* The keys: plain vars, then vars that hold a block's key or 0, then the var in each block. */
#define FIRST_LINK MOST_VARS
#define FIRST_BLOCK (FIRST_LINK + LINKS)
#define KEYS (FIRST_BLOCK + MOST_BLOCKS)

struct block {
    test_cell field;
    size_t key; /* changes if the block is reused too early */
};

struct mix {
    size_t vars;
    size_t longest_burst; /* of accesses in one step */
    size_t steps;
    size_t rounds;
};

struct actor {
    mvstm_tx *tx;
    struct reference_tx model;
    bool is_open;
    unsigned depth;    /* of its bodies on the stack */
    uint64_t lifetime; /* the odds against its transaction's end at each step */
};

struct world {
    const struct mix *mix;
    size_t round;
    size_t step;
    struct rng rng;
    struct reference store;
    test_cell *addresses[KEYS];
    size_t key_count;
    struct actor actors[ACTORS];
    struct actor *running;
    uint64_t stickiness; /* the odds against a change of actor */
    unsigned depth;
    uint64_t retained_bytes; /* the most that was seen */
};

static struct world world;

static void agree(uint64_t engine, uint64_t model, const char *what)
{
    if (engine != model)
        fprintf(stderr,
                "round %zu, step %zu: %s gave %" PRId64 ", but the model says %" PRId64 "\n",
                world.round, world.step, what, (int64_t)engine, (int64_t)model);
    REQUIRE(engine == model);
}

static uint64_t below(uint64_t bound)
{
    return rng_below(&world.rng, bound);
}

static unsigned random_flags(void)
{
    const unsigned level = every_level[below(LEVEL_COUNT)];
    return level | (below(5) == 0 ? MVSTM_READ_ONLY : 0);
}

/* Often small, so that values repeat and are restored. */
static mvstm_word random_value(void)
{
    return below(2) ? below(3) : rng_next(&world.rng);
}

static mvstm_word read_key(struct actor *actor, size_t key)
{
    const mvstm_word value = cell_read(actor->tx, world.addresses[key]);
    agree(value, reference_read(&actor->model, key), "read");
    return value;
}

static void write_key(struct actor *actor, size_t key, mvstm_word value)
{
    agree(cell_write(actor->tx, world.addresses[key], value),
          reference_write(&actor->model, key, value), "write");
}

static void ensure_key(struct actor *actor, size_t key)
{
    agree(cell_ensure(actor->tx, world.addresses[key]), reference_ensure(&actor->model, key),
          "ensure");
}

static enum deed_kind random_kind(const struct actor *actor)
{
    static const enum deed_kind kinds[] = {DEED_READ,  DEED_READ,  DEED_READ,  DEED_READ,
                                           DEED_WRITE, DEED_WRITE, DEED_WRITE, DEED_ADD,
                                           DEED_ADD,   DEED_ENSURE};

    if (actor->model.refuses_writes && below(50) != 0)
        return DEED_READ;
    return kinds[below(COUNT_OF(kinds))];
}

static void access_key(struct actor *actor, enum deed_kind kind, size_t key)
{
    const mvstm_word value = random_value();

    if (kind == DEED_READ)
        read_key(actor, key);
    else if (kind == DEED_WRITE)
        write_key(actor, key, value);
    else if (kind == DEED_ENSURE)
        ensure_key(actor, key);
    else
        agree(cell_add(actor->tx, world.addresses[key], (int64_t)value),
              reference_add(&actor->model, key, value), "add");
}

/* A long transaction makes few bursts, since the reference takes quadratic time. */
static void access_vars(struct actor *actor)
{
    const size_t longest = world.mix->longest_burst;
    const bool is_burst = actor->model.deed_count < 2 * longest && below(20) == 0;
    const size_t count = is_burst ? 1 + below(longest) : 1;
    const size_t first = below(world.mix->vars);
    const enum deed_kind kind = random_kind(actor);

    for (size_t i = 0; i < count; i++)
        access_key(actor, kind, (first + i) % world.mix->vars);
}

static size_t new_block(struct actor *actor)
{
    struct block *block = mvstm_alloc(actor->tx, sizeof *block + below(LARGEST_PADDING));
    const mvstm_word value = random_value();

    REQUIRE(block != NULL && block->key == 0);
    block->key = world.key_count++;
    cell_init(&block->field, value);
    reference_init_key(&world.store, block->key, value);
    world.addresses[block->key] = &block->field;
    return block->key;
}

static void use_block(struct actor *actor)
{
    const size_t link = FIRST_LINK + below(LINKS);
    const size_t key = read_key(actor, link);
    struct block *block = key ? (struct block *)world.addresses[key] : NULL;

    if (block) {
        agree(block->key, key, "a block's content");
        access_key(actor, random_kind(actor), key);
    }
    if (actor->model.refuses_writes || world.key_count == KEYS || below(2))
        return;
    /* Without this, two transactions could both unlink the block. */
    if (reads_newest(actor->model.flags))
        ensure_key(actor, link);
    write_key(actor, link, below(8) ? new_block(actor) : 0);
    agree(mvstm_free(actor->tx, block), MVSTM_OK, "free");
}

static void take_step(void);

struct nesting {
    struct actor *actor;
    unsigned flags;
    struct reference_frame frame;
    int result;
};

/* All the actors go on meanwhile, and may nest bodies of their own. */
static int run_body(mvstm_tx *tx, void *arg)
{
    static const int results[] = {MVSTM_OK, MVSTM_OK, MVSTM_RETRY, REFUSED};
    struct nesting *nesting = arg;

    REQUIRE(tx == nesting->actor->tx);
    nesting->frame = reference_nest(&nesting->actor->model, nesting->flags);
    for (size_t steps = below(12); steps > 0; steps--) {
        if (below(2))
            world.running = nesting->actor;
        take_step();
    }
    return nesting->result = results[below(COUNT_OF(results))];
}

static int run_alternative(mvstm_tx *tx, void *arg)
{
    struct nesting *nesting = arg;

    agree(MVSTM_RETRY, reference_unnest(&nesting->actor->model, &nesting->frame, nesting->result),
          "the first alternative");
    return run_body(tx, arg);
}

static void nest(struct actor *actor)
{
    const bool by_atomic = actor->tx == mvstm_self() && below(4) != 0;
    struct nesting nesting = {.actor = actor};

    nesting.flags = by_atomic ? random_flags() : actor->model.flags;
    actor->depth++;
    world.depth++;
    const int result = by_atomic ? mvstm_atomic(nesting.flags, run_body, &nesting)
                                 : mvstm_or_else(actor->tx, run_body, run_alternative, &nesting);
    agree(result, reference_unnest(&actor->model, &nesting.frame, nesting.result), "a nested body");
    actor->depth--;
    world.depth--;
}

static void begin(struct actor *actor)
{
    static const uint64_t lifetimes[] = {2, 2, 2, 3, 3, 3, 3, 8, 8, 30};
    const bool is_laggard = actor >= &world.actors[ACTORS - 2];
    const unsigned flags = random_flags();

    agree(mvstm_begin(actor->tx, flags), MVSTM_OK, "begin");
    actor->model = reference_begin(&world.store, flags);
    actor->is_open = true;
    actor->lifetime = is_laggard ? 1 + below(1000) : lifetimes[below(COUNT_OF(lifetimes))];
}

static void end(struct actor *actor)
{
    const uint64_t retained_bytes = actor->lifetime > 100 ? stats_now().retained_bytes : 0;

    if (retained_bytes > world.retained_bytes)
        world.retained_bytes = retained_bytes;
    actor->is_open = false;
    if (below(10) != 0) {
        agree(mvstm_commit(actor->tx), reference_commit(&actor->model), "commit");
        return;
    }
    reference_abort(&actor->model);
    if (actor->tx == mvstm_self() || below(50) != 0) {
        mvstm_abort(actor->tx);
        return;
    }
    mvstm_tx_free(actor->tx);
    actor->tx = new_handle();
}

static void take_step(void)
{
    /* A handle that has the clock to itself for a while begins in another way. */
    if (world.step++ % 500 == 0)
        world.stickiness = UINT64_C(1) << below(8);
    if (below(world.stickiness) == 0)
        world.running = &world.actors[below(ACTORS)];

    struct actor *actor = world.running;
    if (!actor->is_open)
        begin(actor);
    else if (actor->depth == 0 && below(actor->lifetime) == 0)
        end(actor);
    else if (world.depth < DEEPEST_NESTING && below(16) == 0)
        nest(actor);
    else if (below(8) == 0)
        use_block(actor);
    else
        access_vars(actor);
}

/* Compares the final state, and frees the blocks. */
static void settle(struct actor *actor)
{
    agree(mvstm_begin(actor->tx, MVSTM_SNAPSHOT), MVSTM_OK, "begin");
    actor->model = reference_begin(&world.store, MVSTM_SNAPSHOT);
    for (size_t key = 0; key < world.mix->vars; key++)
        read_key(actor, key);
    for (size_t link = FIRST_LINK; link < FIRST_BLOCK; link++) {
        const size_t key = read_key(actor, link);
        write_key(actor, link, 0);
        agree(mvstm_free(actor->tx, key ? world.addresses[key] : NULL), MVSTM_OK, "free");
    }
    agree(mvstm_commit(actor->tx), reference_commit(&actor->model), "commit");
}

/* Returns the most memory that was kept for old snapshots. */
static uint64_t run_round(const struct mix *mix, size_t round)
{
    test_cell *vars = new_vars(FIRST_BLOCK);
    const uint64_t clock = stats_now().clock;

    world = (struct world){.mix = mix, .round = round, .key_count = FIRST_BLOCK};
    world.rng = rng_new(mix->vars << 32 | round);
    world.store = reference_new(KEYS);
    world.running = world.actors;
    for (size_t key = 0; key < FIRST_BLOCK; key++)
        world.addresses[key] = &vars[key];
    for (size_t i = 0; i < ACTORS; i++)
        world.actors[i].tx = i == 0 ? mvstm_self() : new_handle();

    while (world.step < mix->steps)
        take_step();
    for (size_t i = 0; i < ACTORS; i++) {
        if (world.actors[i].is_open)
            end(&world.actors[i]);
    }
    settle(world.actors);
    agree(stats_now().clock - clock, world.store.clock, "the clock");

    for (size_t i = 1; i < ACTORS; i++)
        mvstm_tx_free(world.actors[i].tx);
    reference_free(&world.store);
    delete_vars(vars);
    return world.retained_bytes;
}

static void run_mix(struct mix mix)
{
    const mvstm_stats before = stats_now();
    uint64_t retained_bytes = 0;

    for (size_t round = 0; round < scaled(mix.rounds); round++)
        retained_bytes += run_round(&mix, round);
    assert_true(stats_now().clock > before.clock);
    assert_true(stats_now().conflicts > before.conflicts);
    assert_true(retained_bytes > 0);
}

static void engine_matches_reference_on_a_few_hot_vars(void **state)
{
    (void)state;
    run_mix((struct mix){.vars = 4, .longest_burst = 1, .steps = 20000, .rounds = 16});
}

static void engine_matches_reference_while_logs_wrap(void **state)
{
    (void)state;
    run_mix((struct mix){.vars = 300, .longest_burst = 100, .steps = 40000, .rounds = 8});
}

static void engine_matches_reference_with_commits_larger_than_a_log(void **state)
{
    (void)state;
    run_mix((struct mix){.vars = MOST_VARS, .longest_burst = 1500, .steps = 3000, .rounds = 8});
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(engine_matches_reference_on_a_few_hot_vars),
        cmocka_unit_test(engine_matches_reference_while_logs_wrap),
        cmocka_unit_test(engine_matches_reference_with_commits_larger_than_a_log),
    };

    tolerate_warnings();
    return RUN_TESTS(tests);
}
