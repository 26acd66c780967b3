/*
 * Works the code that the headers compile into a program, from several threads. It is built against
 * a release's headers, so it may use only the API of 0.1. The checked twin must draw no report.
 */
#include <mvstm.h>

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define REQUIRE(condition) ((condition) ? (void)0 : fail(#condition, __LINE__))

enum {
    THREADS = 4,
    ACCOUNTS = 256,
    WIDE = 5000, /* more vars than any first buffer of reads or writes holds */
    UNDO = 1,
    FILLER = 0xa5,
#ifdef MVSTM_CHECK
    ROUNDS = 1500
#else
    ROUNDS = 40000
#endif
};

static mvstm_var accounts[ACCOUNTS];
static mvstm_var rounds_done;
static mvstm_var wide[WIDE];

struct transfer {
    unsigned first;
    unsigned width;
};

static void fail(const char *condition, int line)
{
    fprintf(stderr, "inlines.c:%d: %s\n", line, condition);
    abort();
}

static mvstm_var *account(unsigned number)
{
    return &accounts[number % ACCOUNTS];
}

static int spoil(mvstm_tx *tx, void *arg)
{
    const struct transfer *transfer = arg;
    for (unsigned i = 0; i < transfer->width; i++)
        mvstm_write(tx, account(transfer->first + i), UINT32_MAX);
    return UNDO;
}

/* Each account pays the next, so all but the ends are written twice and read after a write. */
static int pay_along(mvstm_tx *tx, void *arg)
{
    const struct transfer *transfer = arg;
    for (unsigned i = 0; i < transfer->width; i++) {
        mvstm_var *from = account(transfer->first + i);
        mvstm_var *to = account(transfer->first + i + 1);
        mvstm_write_int(tx, from, mvstm_read_int(tx, from) - 1);
        mvstm_write_int(tx, to, mvstm_read_int(tx, to) + 1);
        if (i == 2)
            REQUIRE(mvstm_atomic(MVSTM_SNAPSHOT, spoil, arg) == UNDO);
    }
    return mvstm_add(tx, &rounds_done, 1);
}

static int audit(mvstm_tx *tx, void *unused)
{
    int64_t total = 0;
    (void)unused;
    for (unsigned i = 0; i < ACCOUNTS; i++)
        total += mvstm_read_int(tx, account(i));
    REQUIRE(total == 0);
    return MVSTM_OK;
}

static void *work(void *seed)
{
    static const unsigned audit_levels[] = {MVSTM_READ_ONLY, MVSTM_SNAPSHOT, MVSTM_SERIALIZABLE};
    for (unsigned round = 0; round < ROUNDS; round++) {
        struct transfer transfer = {(unsigned)rand_r(seed), round % 64 ? 1 + round % 4 : 100};
        REQUIRE(mvstm_atomic(round % 2 ? MVSTM_SNAPSHOT : MVSTM_SERIALIZABLE, pay_along,
                             &transfer) == MVSTM_OK);
        if (round % 16 == 0)
            REQUIRE(mvstm_atomic(audit_levels[round % 3], audit, NULL) == MVSTM_OK);
    }
    return NULL;
}

static void threads_keep_the_accounts_balanced(void)
{
    pthread_t threads[THREADS];
    unsigned seeds[THREADS];
    for (unsigned i = 0; i < THREADS; i++) {
        seeds[i] = i;
        REQUIRE(pthread_create(&threads[i], NULL, work, &seeds[i]) == 0);
    }
    for (unsigned i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);

    mvstm_tx *tx = mvstm_self();
    REQUIRE(mvstm_begin(tx, MVSTM_READ_ONLY) == MVSTM_OK);
    audit(tx, NULL);
    REQUIRE(mvstm_read(tx, &rounds_done) == (mvstm_word)THREADS * ROUNDS);
    REQUIRE(mvstm_commit(tx) == MVSTM_OK);
}

static void set_elsewhere(mvstm_var *var, mvstm_word value)
{
    mvstm_tx *rival = mvstm_tx_new();
    REQUIRE(rival && mvstm_begin(rival, MVSTM_SNAPSHOT) == MVSTM_OK);
    REQUIRE(mvstm_write(rival, var, value) == MVSTM_OK);
    REQUIRE(mvstm_commit(rival) == MVSTM_OK);
    mvstm_tx_free(rival);
}

/* Reads all of `wide`, while a rival changes one of those vars, and then writes its other half. */
static int commit_beside_a_rival(unsigned level, unsigned changed)
{
    mvstm_tx *tx = mvstm_self();
    REQUIRE(mvstm_begin(tx, level) == MVSTM_OK);
    mvstm_word before = 0;
    for (unsigned i = 0; i < WIDE; i++) {
        const mvstm_word value = mvstm_read(tx, &wide[i]);
        before = i == changed ? value : before;
    }
    set_elsewhere(&wide[changed], before + 1);
    REQUIRE(mvstm_read(tx, &wide[changed]) == before + (level == MVSTM_READ_COMMITTED));
    for (unsigned i = WIDE / 2; i < WIDE && level != MVSTM_READ_ONLY; i++)
        REQUIRE(mvstm_write(tx, &wide[i], i) == MVSTM_OK);
    for (unsigned i = WIDE / 2; i < WIDE && level != MVSTM_READ_ONLY; i++)
        REQUIRE(mvstm_read(tx, &wide[i]) == i);
    return mvstm_commit(tx);
}

static void each_level_conflicts_when_it_should(void)
{
    static const unsigned only_read[] = {0, 7, WIDE / 2 - 1};
    for (unsigned i = 0; i < sizeof only_read / sizeof *only_read; i++) {
        REQUIRE(commit_beside_a_rival(MVSTM_SERIALIZABLE, only_read[i]) == MVSTM_CONFLICT);
        REQUIRE(commit_beside_a_rival(MVSTM_READ_ONLY, only_read[i]) == MVSTM_OK);
    }
    REQUIRE(commit_beside_a_rival(MVSTM_SNAPSHOT, WIDE - 1) == MVSTM_CONFLICT);
    REQUIRE(commit_beside_a_rival(MVSTM_READ_COMMITTED, WIDE - 1) == MVSTM_OK);
}

#ifndef MVSTM_CHECK
static void inline_writes_are_refused_where_they_should_be(void)
{
    mvstm_tx *tx = mvstm_self();
    set_elsewhere(&wide[0], 42);
    REQUIRE(mvstm_write(tx, &wide[0], 1) == MVSTM_EINVAL);
    REQUIRE(mvstm_begin(tx, MVSTM_READ_ONLY) == MVSTM_OK);
    REQUIRE(mvstm_write(tx, &wide[0], 1) == MVSTM_EINVAL);
    REQUIRE(mvstm_commit(tx) == MVSTM_EINVAL);
    REQUIRE(mvstm_read(tx, &wide[0]) == 42);
}
#endif

static void results_fit_the_structs_of_the_release(void)
{
    struct {
        mvstm_stats stats;
        uint8_t after_stats;
        mvstm_check_counts counts;
        uint8_t after_counts;
    } space;
    memset(&space, FILLER, sizeof space);
    mvstm_check_flush();
    REQUIRE(mvstm_check_verdict(&space.counts) <= MVSTM_CHECK_VALID);
    REQUIRE(space.counts.misuses == 0 && space.after_counts == FILLER);
    REQUIRE(mvstm_get_stats(&space.stats) == MVSTM_OK && space.after_stats == FILLER);
    REQUIRE(space.stats.clock >= (uint64_t)THREADS * ROUNDS && space.stats.open_transactions == 0);
}

int main(void)
{
    threads_keep_the_accounts_balanced();
    each_level_conflicts_when_it_should();
#ifndef MVSTM_CHECK
    inline_writes_are_refused_where_they_should_be();
#endif
    results_fit_the_structs_of_the_release();
    printf("Built for %s, and run on %s.\n", MVSTM_VERSION, mvstm_version());
    return 0;
}
