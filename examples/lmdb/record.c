/*
 * Records the history of a bank that is kept in LMDB, for mvstm-check to judge.
 *
 *   cc record.c $(pkg-config --cflags --libs mvstm-checked lmdb) -pthread -o record
 *   ./record bank.mdb bank.history
 *   mvstm-check --level ser --order realtime bank.history
 *
 * LMDB runs one writer at a time beside any number of snapshot readers, so that is valid.
 */
#include <lmdb.h>
#include <mvstm.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    CLIENTS = 4,
    ROUNDS = 500,
    ACCOUNTS = 8,
    OPENING_BALANCE = 100,
    AUDIT_EVERY = 3
};

/*
 * LMDB reuses no page while an older snapshot is open, so each commit may need new ones. The
 * default of 1 MiB is full as soon as a reader loses its processor. This is only address space.
 */
#define MAP_BYTES ((size_t)1 << 30)

static const char *const accounts[ACCOUNTS] = {"ash", "beech", "cedar", "elm",
                                               "fir", "oak",   "pine",  "yew"};

struct client {
    MDB_env *env;
    MDB_dbi table;
    MDB_txn *txn;
    mvstm_history_connection *connection;
    unsigned seed;
};

static void require(int code, const char *what)
{
    if (code != MDB_SUCCESS) {
        fprintf(stderr, "%s: %s\n", what, mdb_strerror(code));
        exit(EXIT_FAILURE);
    }
}

/* The four wrappers are all that it takes. */

static void start(struct client *client, unsigned flags)
{
    mvstm_history_pre(client->connection, MVSTM_HISTORY_START, NULL, 0, 0);
    require(mdb_txn_begin(client->env, NULL, flags, &client->txn), "mdb_txn_begin");
    mvstm_history_post(client->connection, MVSTM_OK, 0);
}

static mvstm_word get(struct client *client, const char *name)
{
    MDB_val key = {strlen(name), (void *)name};
    MDB_val data;
    mvstm_word value = 0;

    mvstm_history_pre(client->connection, MVSTM_HISTORY_READ, key.mv_data, key.mv_size, 0);
    int code = mdb_get(client->txn, client->table, &key, &data);
    if (code != MDB_NOTFOUND) {
        require(code, "mdb_get");
        memcpy(&value, data.mv_data, sizeof value);
    }
    mvstm_history_post(client->connection, code ? MVSTM_NOTFOUND : MVSTM_OK, value);
    return value;
}

static void put(struct client *client, const char *name, mvstm_word value)
{
    MDB_val key = {strlen(name), (void *)name};
    MDB_val data = {sizeof value, &value};

    mvstm_history_pre(client->connection, MVSTM_HISTORY_WRITE, key.mv_data, key.mv_size, value);
    require(mdb_put(client->txn, client->table, &key, &data, 0), "mdb_put");
    mvstm_history_post(client->connection, MVSTM_OK, 0);
}

/* LMDB's writers take turns. A store that can refuse a commit would post MVSTM_CONFLICT then. */
static void commit(struct client *client)
{
    mvstm_history_pre(client->connection, MVSTM_HISTORY_COMMIT, NULL, 0, 0);
    require(mdb_txn_commit(client->txn), "mdb_txn_commit");
    mvstm_history_post(client->connection, MVSTM_OK, 0);
}

static unsigned pick(struct client *client)
{
    client->seed = client->seed * 1664525 + 1013904223;
    return (client->seed >> 16) % ACCOUNTS;
}

static void transfer(struct client *client)
{
    const char *from = accounts[pick(client)];
    const char *to = accounts[pick(client)];

    start(client, 0);
    mvstm_word balance = get(client, from);
    if (balance > 0) {
        put(client, from, balance - 1);
        put(client, to, get(client, to) + 1);
    }
    commit(client);
}

static void finish_audit(struct client *client)
{
    for (int i = 0; i < ACCOUNTS; i++)
        get(client, accounts[i]);
    commit(client);
}

static void *work(void *client)
{
    for (int round = 0; round < ROUNDS; round++) {
        if (round % AUDIT_EVERY == 0) {
            start(client, MDB_RDONLY);
            finish_audit(client);
        } else {
            transfer(client);
        }
    }
    return NULL;
}

/* To the history every key is absent at first, so the loading is recorded too. */
static struct client open_bank(const char *path, mvstm_history *history)
{
    struct client owner = {.connection = mvstm_history_connect(history)};

    require(mdb_env_create(&owner.env), "mdb_env_create");
    require(mdb_env_set_mapsize(owner.env, MAP_BYTES), "mdb_env_set_mapsize");
    require(mdb_env_open(owner.env, path, MDB_NOSUBDIR | MDB_NOSYNC | MDB_NOTLS, 0600), path);
    start(&owner, 0);
    require(mdb_dbi_open(owner.txn, NULL, 0, &owner.table), "mdb_dbi_open");
    for (int i = 0; i < ACCOUNTS; i++)
        put(&owner, accounts[i], OPENING_BALANCE);
    commit(&owner);
    return owner;
}

int main(int argc, char **argv)
{
    if (argc != 3) {
        fputs("usage: record DATABASE HISTORY\n", stderr);
        return EXIT_FAILURE;
    }
    mvstm_history *history = mvstm_history_open(argv[2]);
    if (!history) {
        perror(argv[2]);
        return EXIT_FAILURE;
    }

    /* The owner's audit spans the whole run, and must still find the opening balances. */
    struct client owner = open_bank(argv[1], history);
    start(&owner, MDB_RDONLY);

    struct client clients[CLIENTS];
    pthread_t threads[CLIENTS];
    for (unsigned i = 0; i < CLIENTS; i++) {
        clients[i] =
            (struct client){owner.env, owner.table, NULL, mvstm_history_connect(history), i};
        require(pthread_create(&threads[i], NULL, work, &clients[i]), "pthread_create");
    }
    for (unsigned i = 0; i < CLIENTS; i++)
        pthread_join(threads[i], NULL);
    finish_audit(&owner);
    mdb_env_close(owner.env);

    int code = mvstm_history_close(history);
    if (code != MVSTM_OK)
        fprintf(stderr, "%s: %s\n", argv[2], mvstm_strerror(code));
    return code == MVSTM_OK ? EXIT_SUCCESS : EXIT_FAILURE;
}
