/* The workload of the survival tests. */
#include "survival/bank.h"

#include <stdatomic.h>
#include <stdlib.h>

enum {
    SEAL_WORDS = (VAULT_BYTES - sizeof(test_cell)) / sizeof(mvstm_word),
    STEP_KINDS = 10,
    SAMPLE_EVERY = 256,
    AUDIT_EVERY = 4096
};

#define DIGEST_PRIME UINT64_C(0x100000001b3)

struct vault {
    test_cell balance;
    mvstm_word seal[SEAL_WORDS]; /* all equal, and new in each block, so that reuse shows */
};

struct traffic {
    struct team *team;
    atomic_bool stops;
};

test_cell accounts[ACCOUNTS];
static test_cell vaults[VAULTS];
static _Atomic uint64_t streams;

static struct rng fresh_rng(void)
{
    return rng_new(atomic_fetch_add(&streams, 1));
}

static void credit(mvstm_tx *tx, test_cell *var, int64_t amount)
{
    cell_write(tx, var, cell_read(tx, var) + (mvstm_word)amount);
}

static int replace_vault(mvstm_tx *tx, test_cell *place, mvstm_word seal)
{
    struct vault *old = cell_read_ptr(tx, place);
    struct vault *vault = mvstm_alloc(tx, sizeof *vault);

    if (!vault)
        return MVSTM_ENOMEM;
    for (size_t i = 0; i < SEAL_WORDS; i++)
        vault->seal[i] = seal;
    cell_write(tx, &vault->balance, old ? cell_read(tx, &old->balance) : 0);
    cell_write_ptr(tx, place, vault);
    return mvstm_free(tx, old);
}

static int pay_into_vault(mvstm_tx *tx, test_cell *place, test_cell *payer)
{
    struct vault *vault = cell_read_ptr(tx, place);

    credit(tx, payer, -1);
    credit(tx, &vault->balance, 1);
    /* So that it conflicts with a replacement, whichever commits first. */
    return cell_write_ptr(tx, place, vault);
}

static int make_vaults(mvstm_tx *tx, void *rng)
{
    for (size_t i = 0; i < VAULTS; i++)
        REQUIRE(replace_vault(tx, &vaults[i], rng_next(rng)) == MVSTM_OK);
    return MVSTM_OK;
}

void bank_open(void)
{
    bank_run(make_vaults, 1);
}

static int step_from(mvstm_tx *tx, struct rng *rng, test_cell *payer)
{
    const uint64_t kind = rng_below(rng, STEP_KINDS);

    credit(tx, payer, -1);
    credit(tx, &accounts[rng_below(rng, ACCOUNTS)], 1);
    if (kind == 0)
        return replace_vault(tx, &vaults[rng_below(rng, VAULTS)], rng_next(rng));
    if (kind == 2 && ledger_is_open())
        return ledger_step(tx, NULL);
    return kind == 1 ? pay_into_vault(tx, &vaults[rng_below(rng, VAULTS)], payer) : MVSTM_OK;
}

int bank_step(mvstm_tx *tx, void *rng)
{
    return step_from(tx, rng, &accounts[rng_below(rng, ACCOUNTS)]);
}

int bank_hot_step(mvstm_tx *tx, void *rng)
{
    return step_from(tx, rng, &accounts[0]);
}

int bank_wide_step(mvstm_tx *tx, void *rng)
{
    const size_t first = rng_below(rng, ACCOUNTS);

    for (size_t i = 0; i < WIDE_ACCOUNTS; i++)
        credit(tx, &accounts[(first + i) % ACCOUNTS], i % 2 ? 1 : -1);
    return bank_step(tx, rng);
}

int flag_raise(mvstm_tx *tx, void *var)
{
    return cell_write(tx, var, 1);
}

int flag_await(mvstm_tx *tx, void *var)
{
    return cell_read(tx, var) ? MVSTM_OK : MVSTM_RETRY;
}

uint64_t bank_run(mvstm_body *step, size_t commits)
{
    struct rng rng = fresh_rng();
    uint64_t peak = 0;

    for (size_t left = commits; left-- > 0;) {
        REQUIRE(mvstm_atomic(MVSTM_SNAPSHOT, step, &rng) == MVSTM_OK);
        const uint64_t bytes = left % SAMPLE_EVERY == 0 ? stats_now().memory_bytes : 0;
        peak = bytes > peak ? bytes : peak;
    }
    return peak;
}

uint64_t bank_digest(mvstm_tx *tx)
{
    uint64_t digest = 0;
    mvstm_word total = 0;

    for (size_t i = 0; i < ACCOUNTS; i++) {
        const mvstm_word balance = cell_read(tx, &accounts[i]);
        total += balance;
        digest = digest * DIGEST_PRIME + balance;
    }
    for (size_t i = 0; i < VAULTS; i++) {
        const struct vault *vault = cell_read_ptr(tx, &vaults[i]);
        const mvstm_word balance = cell_read(tx, &vault->balance);
        REQUIRE(vault->seal[0] == vault->seal[SEAL_WORDS - 1]);
        total += balance;
        digest = (digest * DIGEST_PRIME + balance) * DIGEST_PRIME + vault->seal[0];
    }
    REQUIRE(total == 0);
    return ledger_is_open() ? digest + ledger_digest(tx) : digest;
}

static int audit(mvstm_tx *tx, void *digest)
{
    *(uint64_t *)digest = bank_digest(tx);
    return MVSTM_OK;
}

uint64_t bank_audit(void)
{
    uint64_t digest = 0;

    REQUIRE(mvstm_atomic(MVSTM_READ_ONLY, audit, &digest) == MVSTM_OK);
    return digest;
}

struct view view_open(unsigned flags)
{
    mvstm_tx *tx = mvstm_tx_new();

    REQUIRE(mvstm_begin(tx, flags) == MVSTM_OK);
    return (struct view){tx, bank_digest(tx)};
}

void view_close(struct view view)
{
    REQUIRE(bank_digest(view.tx) == view.digest);
    REQUIRE(mvstm_commit(view.tx) == MVSTM_OK);
    mvstm_tx_free(view.tx);
}

static void drive(size_t index, void *arg)
{
    const struct traffic *traffic = arg;
    struct rng rng = fresh_rng();

    (void)index;
    for (size_t round = 1; !atomic_load(&traffic->stops); round++) {
        mvstm_body *step = round % AUDIT_EVERY == AUDIT_EVERY / 2 ? bank_wide_step : bank_step;
        REQUIRE(mvstm_atomic(MVSTM_SNAPSHOT, step, &rng) == MVSTM_OK);
        if (round % AUDIT_EVERY == 0)
            bank_audit();
    }
}

struct traffic *traffic_start(size_t threads)
{
    struct traffic *traffic = calloc(1, sizeof *traffic);

    REQUIRE(traffic != NULL);
    traffic->team = team_start(threads, drive, traffic);
    return traffic;
}

void traffic_stop(struct traffic *traffic)
{
    atomic_store(&traffic->stops, true);
    team_join(traffic->team);
    free(traffic);
}

void await_commits(uint64_t count)
{
    const uint64_t target = stats_now().clock + count;

    AWAIT(stats_now().clock >= target);
}
