/* Plain memory beside ordinary code: in the same word, and in the same heap. */
#include <signal.h>
#include <stdatomic.h>

#include "support/engine.h"

enum {
    WRITERS = 3,
    WORDS = 8,
    WORD = sizeof(uint64_t),
    INTERRUPT_US = 50
};

static atomic_uint writers_left;

static void dawdle(int number)
{
    (void)number;
    sleep_us(INTERRUPT_US);
}

static void leave(void)
{
    atomic_fetch_sub(&writers_left, 1);
    AWAIT(atomic_load(&writers_left) == 0);
}

/* Writers are held up at random points, so that they finish each other's commits. */
static void run_writers(team_job *writer, void (*meanwhile)(void))
{
    REQUIRE(sigaction(SIGUSR1, &(struct sigaction){.sa_handler = dawdle}, NULL) == 0);
    atomic_store(&writers_left, WRITERS + 1);
    struct team *team = team_start(WRITERS, writer, NULL);
    for (size_t i = 0; atomic_load(&writers_left) > 1; i++) {
        if (meanwhile)
            meanwhile();
        sleep_us(INTERRUPT_US);
        REQUIRE(pthread_kill(team_thread(team, i % WRITERS), SIGUSR1) == 0);
    }
    leave();
    team_join(team);
}

/* Byte i of word i is ordinary code's. Each commit adds 1 to all the others. */
static _Alignas(WORD) unsigned char grid[WORDS][WORD];
static unsigned char ordinary_count;

static int bump_shared_bytes(mvstm_tx *tx, void *unused)
{
    const unsigned char count = mvstm_load(tx, &grid[0][1]);
    unsigned char row[WORD];

    (void)unused;
    for (size_t word = 0; word < WORDS; word++) {
        mvstm_load_bytes(tx, grid[word], row, word);
        mvstm_load_bytes(tx, grid[word] + word + 1, row + word + 1, WORD - word - 1);
        for (size_t i = 0; i < WORD; i++)
            REQUIRE(i == word || row[i]++ == count);
        mvstm_store_bytes(tx, grid[word], row, word);
        mvstm_store_bytes(tx, grid[word] + word + 1, row + word + 1, WORD - word - 1);
    }
    return MVSTM_OK;
}

/* The first half of each is shared in the even ones, and the second in the odd. */
static _Alignas(WORD) uint32_t halves[WORDS][2];

static int bump_shared_halves(mvstm_tx *tx, void *unused)
{
    (void)unused;
    for (size_t word = 0; word < WORDS; word++)
        mvstm_store(tx, &halves[word][word % 2], mvstm_load(tx, &halves[word][word % 2]) + 1);
    return MVSTM_OK;
}

static size_t commits_each(void)
{
    return scaled(20000);
}

static void bump_shared(size_t index, void *unused)
{
    for (size_t left = commits_each(); left > 0; left--) {
        REQUIRE(mvstm_atomic(every_level[index % 2], bump_shared_bytes, unused) == MVSTM_OK);
        REQUIRE(mvstm_atomic(every_level[index % 2], bump_shared_halves, unused) == MVSTM_OK);
    }
    leave();
}

static void bump_ordinary(void)
{
    for (size_t round = 0; round < 2000; round++, ordinary_count++) {
        for (size_t word = 0; word < WORDS; word++) {
            volatile unsigned char *byte = &grid[word][word];
            volatile uint32_t *half = &halves[word][1 - word % 2];
            REQUIRE(*byte == ordinary_count && *half == ordinary_count);
            *half = *byte = (unsigned char)(ordinary_count + 1);
        }
    }
}

static void bytes_that_ordinary_code_owns_are_never_overwritten(void **state)
{
    (void)state;
    run_writers(bump_shared, bump_ordinary);
    mvstm_quiesce();
    bump_ordinary();
    for (size_t word = 0; word < WORDS; word++) {
        assert_int_equal(grid[word][(word + 1) % WORD], WRITERS * commits_each() % 256);
        assert_int_equal(halves[word][word % 2], WRITERS * commits_each());
    }
}

struct node {
    uint64_t seal;
    uint64_t value; /* the seal, plus a little for each visit */
};

static struct node *places[2];
static _Atomic uint64_t seals;

/* A visit may store to a node that has just been unlinked. */
static int visit(mvstm_tx *tx, void *place)
{
    struct node *node = mvstm_load(tx, (struct node **)place);

    if (!node)
        return MVSTM_OK;
    const uint64_t value = mvstm_load(tx, &node->value);
    REQUIRE(value >> 32 == node->seal);
    return mvstm_store(tx, &node->value, value + 1);
}

static int replace(mvstm_tx *tx, void *place)
{
    struct node *node = malloc(sizeof *node);

    REQUIRE(node && mvstm_on_abort(tx, free, node) == MVSTM_OK);
    node->seal = atomic_fetch_add(&seals, 1);
    node->value = node->seal << 32;
    mvstm_retire(tx, free, mvstm_load(tx, (struct node **)place));
    mvstm_store(tx, (struct node **)place, node);
    return visit(tx, place);
}

static void visit_and_replace(size_t index, void *unused)
{
    struct rng rng = rng_new(index);

    (void)unused;
    for (size_t left = scaled(200000); left > 0; left--)
        REQUIRE(mvstm_atomic(MVSTM_SNAPSHOT, rng_one_in(&rng, 2) ? replace : visit,
                             &places[rng_below(&rng, COUNT_OF(places))]) == MVSTM_OK);
    leave();
}

static void nodes_from_malloc_are_retired_and_reused_under_writers(void **state)
{
    (void)state;
    run_writers(visit_and_replace, NULL);
    mvstm_quiesce();
    AWAIT(stats_now().retired_hooks == 0);
    for (size_t i = 0; i < COUNT_OF(places); i++) {
        assert_int_equal(places[i]->value >> 32, places[i]->seal);
        free(places[i]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bytes_that_ordinary_code_owns_are_never_overwritten),
        cmocka_unit_test(nodes_from_malloc_are_retired_and_reused_under_writers),
    };

    return RUN_TESTS(tests);
}
