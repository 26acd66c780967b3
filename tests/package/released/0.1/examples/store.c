/*
 * An in-memory store with a secondary index. An ordered map holds each player's score, and a second
 * one ranks the players by it. One transaction changes both, so a dump taken while the writers run
 * finds the two in agreement, and stops nobody.
 *
 *     cc store.c $(pkg-config --cflags --libs mvstm) -pthread
 */
#include <inttypes.h>
#include <mvstm.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    PLAYERS = 500,
    WRITERS = 2,
    CHANGES_EACH = 20000,
    BEST_SCORE = 9999,
    SCORE_DIGITS = 4,
    KEY_SIZE = 32,
    ROWS_SHOWN = 3,
    DISAGREEMENT = 1 /* a body's own results are positive */
};

static mvstm_omap *scores;  /* name -> score */
static mvstm_omap *ranking; /* points short of the best score, then name -> score */
static atomic_int writers_left = WRITERS;

struct change {
    char name[KEY_SIZE - SCORE_DIGITS];
    unsigned score; /* 0 deletes the player */
};

struct dump {
    int rows;
    int players;
    char top[ROWS_SHOWN][2 * KEY_SIZE];
};

static size_t ranking_key(char *key, const char *name, mvstm_word score)
{
    return (size_t)snprintf(key, KEY_SIZE, "%0*d%s", SCORE_DIGITS, BEST_SCORE - (int)score, name);
}

/* A call that fails makes the commit fail, so the writes need no tests. */
static int apply(mvstm_tx *tx, void *arg)
{
    const struct change *change = arg;
    const size_t length = strlen(change->name);
    char key[KEY_SIZE];
    mvstm_word old;

    if (mvstm_omap_get(tx, scores, change->name, length, &old) == MVSTM_OK)
        mvstm_omap_remove(tx, ranking, key, ranking_key(key, change->name, old));
    if (change->score == 0) {
        mvstm_omap_remove(tx, scores, change->name, length);
        return MVSTM_OK;
    }
    mvstm_omap_put(tx, scores, change->name, length, change->score);
    mvstm_omap_put(tx, ranking, key, ranking_key(key, change->name, change->score), change->score);
    return MVSTM_OK;
}

static int dump_row(mvstm_tx *tx, const void *key, size_t length, mvstm_word score, void *arg)
{
    const char *name = (const char *)key + SCORE_DIGITS;
    struct dump *dump = arg;
    mvstm_word stored;

    length -= SCORE_DIGITS;
    if (mvstm_omap_get(tx, scores, name, length, &stored) != MVSTM_OK || stored != score)
        return DISAGREEMENT;
    if (dump->rows < ROWS_SHOWN)
        snprintf(dump->top[dump->rows], sizeof *dump->top, "%6" PRIu64 "  %.*s", score, (int)length,
                 name);
    dump->rows++;
    return MVSTM_OK;
}

static int count(mvstm_tx *tx, const void *key, size_t length, mvstm_word score, void *counter)
{
    (void)tx, (void)key, (void)length, (void)score;
    ++*(int *)counter;
    return MVSTM_OK;
}

static int take_dump(mvstm_tx *tx, void *arg)
{
    struct dump *dump = memset(arg, 0, sizeof *dump);

    mvstm_omap_range(tx, scores, NULL, 0, NULL, 0, count, &dump->players);
    const int result = mvstm_omap_range(tx, ranking, NULL, 0, NULL, 0, dump_row, dump);
    return result == MVSTM_OK && dump->rows != dump->players ? DISAGREEMENT : result;
}

static void run(unsigned flags, mvstm_body *body, void *arg)
{
    const int result = mvstm_atomic(flags, body, arg);
    if (result != MVSTM_OK) {
        fprintf(stderr, "store: %s\n",
                result == DISAGREEMENT ? "the index is wrong" : mvstm_strerror(result));
        exit(EXIT_FAILURE);
    }
}

static void *writer(void *seed)
{
    for (int i = 0; i < CHANGES_EACH; i++) {
        struct change change = {.score = (unsigned)rand_r(seed) % (BEST_SCORE + 1)};
        if (rand_r(seed) % 5 == 0)
            change.score = 0;
        snprintf(change.name, sizeof change.name, "player-%d", rand_r(seed) % PLAYERS);
        run(MVSTM_SNAPSHOT, apply, &change);
    }
    writers_left--;
    return NULL;
}

int main(void)
{
    pthread_t writers[WRITERS];
    unsigned seeds[WRITERS];
    struct dump dump;
    long dumps = 0;

    scores = mvstm_omap_new();
    ranking = mvstm_omap_new();
    for (unsigned i = 0; i < WRITERS; i++) {
        seeds[i] = i + 1;
        if (!scores || !ranking || pthread_create(&writers[i], NULL, writer, &seeds[i]) != 0) {
            fputs("store: cannot start\n", stderr);
            return EXIT_FAILURE;
        }
    }
    for (; writers_left > 0; dumps++)
        run(MVSTM_READ_ONLY, take_dump, &dump);
    for (int i = 0; i < WRITERS; i++)
        pthread_join(writers[i], NULL);
    run(MVSTM_READ_ONLY, take_dump, &dump);

    printf("%ld dumps taken during %d changes were all consistent.\n", dumps,
           WRITERS * CHANGES_EACH);
    printf("The best of %d players:\n", dump.players);
    for (int i = 0; i < ROWS_SHOWN && i < dump.rows; i++)
        puts(dump.top[i]);
    mvstm_omap_free(scores);
    mvstm_omap_free(ranking);
    return EXIT_SUCCESS;
}
