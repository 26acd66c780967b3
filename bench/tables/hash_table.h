/*
 * A map from byte keys to words: mvstm_map, or for the other back ends a chained hash table of
 * cells. That one is at most half full, never grows, and has its keys hashed before the lock is
 * taken. With fine-grained locks each bucket has its own.
 */
#ifndef BENCH_HASH_TABLE_H
#define BENCH_HASH_TABLE_H

#include <stdlib.h>
#include <string.h>

#include "../backends/tm.h"
#include "../harness/random.h"

#define HASH_ABSENT UINT64_MAX

#if TM_LIBRARY_CONTAINERS

struct hash_table {
    mvstm_map *map;
};

struct hash_request {
    mvstm_map *map;
    const void *key;
    size_t length;
    tm_word value;
};

static inline struct hash_table hash_table_open(size_t capacity)
{
    (void)capacity;
    return (struct hash_table){require_block(mvstm_map_new())};
}

static inline void hash_table_close(struct hash_table *table)
{
    mvstm_map_free(table->map);
}

static ALWAYS_INLINE struct hash_request hash_request(const struct hash_table *table,
                                                      const void *key, size_t length, tm_word value)
{
    return (struct hash_request){table->map, key, length, value};
}

static ALWAYS_INLINE int hash_get_body(tm_tx *tx, void *arg)
{
    struct hash_request *op = arg;
    const int status = mvstm_map_get(tx, op->map, op->key, op->length, &op->value);

    if (status != MVSTM_NOTFOUND)
        return status;
    op->value = HASH_ABSENT;
    return 0;
}

static ALWAYS_INLINE int hash_update_body(tm_tx *tx, void *arg)
{
    const struct hash_request *op = arg;

    return mvstm_map_put(tx, op->map, op->key, op->length, op->value);
}

static inline void hash_table_load(struct hash_table *table, const void *key, size_t length,
                                   tm_word value)
{
    struct hash_request op = hash_request(table, key, length, value);

    require_ok(mvstm_atomic(MVSTM_SNAPSHOT, hash_update_body, &op));
}

#else

struct hash_entry {
    tm_cell value;
    tm_cell next;
    uint32_t hash;
    uint32_t length;
    unsigned char key[];
};

struct hash_table {
    tm_cell *buckets;
    size_t bucket_count;
};

struct hash_request {
    tm_cell *bucket;
    const void *key;
    size_t length;
    uint32_t hash;
    tm_word value;
};

static inline struct hash_table hash_table_open(size_t capacity)
{
    return (struct hash_table){allocate(2 * capacity, sizeof(tm_cell)), 2 * capacity};
}

static inline void hash_table_close(struct hash_table *table)
{
    for (size_t i = 0; i < table->bucket_count; i++) {
        struct hash_entry *entry = tm_peek_ptr(&table->buckets[i]);

        while (entry) {
            struct hash_entry *next = tm_peek_ptr(&entry->next);

            free(entry);
            entry = next;
        }
    }
    free(table->buckets);
}

/* One wide multiplication for each 8 bytes, and one to finish. */
static ALWAYS_INLINE uint64_t hash_bytes(const unsigned char *bytes, size_t length)
{
    uint64_t hash = GOLDEN_RATIO + length;
    uint64_t word;

    for (; length >= sizeof word; length -= sizeof word, bytes += sizeof word) {
        memcpy(&word, bytes, sizeof word);
        hash = fold(hash ^ word, GOLDEN_RATIO);
    }
    word = 0;
    memcpy(&word, bytes, length);
    return fold(hash ^ word, GOLDEN_RATIO);
}

static ALWAYS_INLINE struct hash_request hash_request(const struct hash_table *table,
                                                      const void *key, size_t length, tm_word value)
{
    const uint64_t hash = hash_bytes(key, length);
    uint64_t bits = hash;

    return (struct hash_request){&table->buckets[draw(&bits, table->bucket_count)], key, length,
                                 (uint32_t)hash, value};
}

static TM_PURE bool hash_entry_is(const struct hash_entry *entry, uint32_t hash, const void *key,
                                  size_t length)
{
    return entry->hash == hash && entry->length == length && memcmp(entry->key, key, length) == 0;
}

static ALWAYS_INLINE struct hash_entry *hash_find(tm_tx *tx, const struct hash_request *op)
{
    tm_claim(tx, op->bucket);
    struct hash_entry *entry = tm_load_ptr(tx, op->bucket);

    while (entry && !hash_entry_is(entry, op->hash, op->key, op->length))
        entry = tm_load_ptr(tx, &entry->next);
    return entry;
}

static ALWAYS_INLINE int hash_get_body(tm_tx *tx, void *arg)
{
    struct hash_request *op = arg;
    const struct hash_entry *entry = hash_find(tx, op);

    op->value = entry ? tm_load(tx, &entry->value) : HASH_ABSENT;
    return 0;
}

static ALWAYS_INLINE int hash_update_body(tm_tx *tx, void *arg)
{
    const struct hash_request *op = arg;
    struct hash_entry *entry = hash_find(tx, op);

    if (entry)
        tm_store(tx, &entry->value, op->value);
    return 0;
}

static inline void hash_table_load(struct hash_table *table, const void *key, size_t length,
                                   tm_word value)
{
    const struct hash_request op = hash_request(table, key, length, value);
    struct hash_entry *entry = calloc(1, sizeof *entry + length);

    if (!entry)
        die(EXIT_CANNOT_RUN, "no memory for the hash table");
    entry->hash = op.hash;
    entry->length = (uint32_t)length;
    memcpy(entry->key, key, length);
    tm_init(&entry->value, value);
    tm_init(&entry->next, tm_peek(op.bucket));
    tm_init(op.bucket, (uintptr_t)entry);
}

#endif

/* Each of these two is one transaction. Keys are added by hash_table_load(), before the run. */

static TM_RUNNER tm_word hash_table_get(tm_thread *thread, const struct hash_table *table,
                                        const void *key, size_t length)
{
    struct hash_request op = hash_request(table, key, length, HASH_ABSENT);

    TM_RUN(thread, TM_READ_ONLY, hash_get_body, &op);
    return op.value;
}

static TM_RUNNER void hash_table_update(tm_thread *thread, const struct hash_table *table,
                                        const void *key, size_t length, tm_word value)
{
    struct hash_request op = hash_request(table, key, length, value);

    TM_RUN(thread, TM_READ_WRITE, hash_update_body, &op);
}

#endif
