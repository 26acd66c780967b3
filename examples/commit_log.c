/*
 * A log in commit order. Threads change one balance in ways that do not commute, and log each
 * change from a commit hook. Their hooks run in any order, so an entry that is early waits in a
 * list until those with lower numbers have been written. Replaying the log then gives the same
 * balance.
 *
 * Every commit that writes takes a number. A program that logs only some of them has gaps, and
 * would write each entry with its number at once, and sort them when it replays.
 *
 *     cc commit_log.c $(pkg-config --cflags --libs mvstm) -pthread
 */
#include <inttypes.h>
#include <mvstm.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    THREADS = 4,
    CHANGES = 5000
};

struct entry {
    uint64_t number;
    uint64_t amount;
    struct entry *next;
};

static uint64_t balance;

static pthread_mutex_t log_lock = PTHREAD_MUTEX_INITIALIZER;
static FILE *log_file;
static struct entry *early; /* sorted by number */
static uint64_t last_written;

static _Noreturn void fail(const char *what)
{
    fprintf(stderr, "commit_log: cannot %s\n", what);
    exit(EXIT_FAILURE);
}

static uint64_t changed(uint64_t old, uint64_t amount)
{
    return 3 * old + amount;
}

static void log_entry(void *arg, uint64_t number)
{
    struct entry *entry = arg;
    struct entry **link = &early;

    pthread_mutex_lock(&log_lock);
    while (*link && (*link)->number < number)
        link = &(*link)->next;
    entry->number = number;
    entry->next = *link;
    *link = entry;
    while ((entry = early) && entry->number == last_written + 1) {
        fwrite(&entry->amount, sizeof entry->amount, 1, log_file);
        last_written++;
        early = entry->next;
        free(entry);
    }
    pthread_mutex_unlock(&log_lock);
}

static int change(mvstm_tx *tx, void *arg)
{
    struct entry *entry = arg;

    mvstm_store(tx, &balance, changed(mvstm_load(tx, &balance), entry->amount));
    return mvstm_on_commit_numbered(tx, log_entry, entry);
}

static void *work(void *first_amount)
{
    for (uint64_t i = 0; i < CHANGES; i++) {
        struct entry *entry = malloc(sizeof *entry);
        if (!entry)
            fail("make an entry");
        entry->amount = *(const uint64_t *)first_amount + i;
        if (mvstm_atomic(MVSTM_SNAPSHOT, change, entry) != MVSTM_OK)
            fail("commit");
    }
    return NULL;
}

static uint64_t replay(void)
{
    uint64_t replayed = 0;

    if (fseek(log_file, 0, SEEK_SET) != 0)
        fail("write the log");
    for (uint64_t amount; fread(&amount, sizeof amount, 1, log_file) == 1;)
        replayed = changed(replayed, amount);
    return replayed;
}

int main(void)
{
    pthread_t threads[THREADS];
    uint64_t first_amounts[THREADS];

    log_file = tmpfile();
    if (!log_file)
        fail("make the log");
    for (unsigned i = 0; i < THREADS; i++) {
        first_amounts[i] = (uint64_t)i * CHANGES;
        if (pthread_create(&threads[i], NULL, work, &first_amounts[i]) != 0)
            fail("start");
    }
    for (unsigned i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);

    const uint64_t replayed = replay();
    fclose(log_file);
    mvstm_quiesce();
    printf("Replaying %" PRIu64 " entries gives %s balance.\n", last_written,
           replayed == balance ? "the same" : "a DIFFERENT");
    return replayed == balance ? EXIT_SUCCESS : EXIT_FAILURE;
}
