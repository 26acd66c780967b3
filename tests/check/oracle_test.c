/* Compares the checker and the commit tests with the definitions, evaluated by brute force on
 * whole states, over small random histories. */
#include <string.h>

#include "check/simulation.h"

enum {
    ROUNDS = 10000
};

static struct simulation run;

static bool is_external_read(const struct sim_transaction *transaction, size_t i)
{
    const struct sim_operation *operation = &transaction->operations[i];

    return !operation->writes && !sim_own_write(transaction, i, operation->key);
}

static bool matches(const struct sim_operation *read, size_t state)
{
    return run.states[state][read->key] == read->value;
}

static bool brute_complete(const struct sim_transaction *transaction, size_t i)
{
    for (size_t k = 0; k < transaction->count; k++) {
        if (is_external_read(transaction, k) && !matches(&transaction->operations[k], i))
            return false;
    }
    return true;
}

static bool is_written_between(unsigned key, size_t i, size_t j)
{
    for (size_t state = i + 1; state < j; state++) {
        if (run.written[state][key])
            return true;
    }
    return false;
}

static bool brute_no_conf(const struct sim_transaction *transaction, size_t i, size_t j)
{
    for (unsigned key = 0; key < SIM_KEYS; key++) {
        if (sim_own_write(transaction, transaction->count, key) && is_written_between(key, i, j))
            return false;
    }
    return true;
}

static bool brute_commit_test(enum isolation level, const struct sim_transaction *transaction)
{
    const size_t j = transaction->state;
    bool passes = level <= ISOLATION_READ_COMMITTED;

    if (level == ISOLATION_SERIALIZABLE)
        return brute_complete(transaction, j - 1);
    for (size_t i = 0; level == ISOLATION_SNAPSHOT && i < j; i++)
        passes |= brute_complete(transaction, i) && brute_no_conf(transaction, i, j);
    for (size_t k = 0; level == ISOLATION_READ_COMMITTED && k < transaction->count; k++) {
        bool found = !is_external_read(transaction, k);
        for (size_t i = 0; i < j; i++)
            found |= matches(&transaction->operations[k], i);
        passes &= found;
    }
    return passes;
}

static bool reads_are_right(const struct sim_transaction *transaction)
{
    for (size_t k = 0; k < transaction->count; k++) {
        const struct sim_operation *operation = &transaction->operations[k];
        const struct sim_operation *own = sim_own_write(transaction, k, operation->key);
        const size_t state =
            transaction->level >= ISOLATION_SNAPSHOT ? transaction->snapshot : operation->clock;
        if (!operation->writes &&
            !(own ? own->value == operation->value : matches(operation, state)))
            return false;
    }
    return true;
}

static bool failure_is_justified(const struct sim_transaction *transaction)
{
    bool writes = false;
    bool read_changed = false;

    for (size_t k = 0; k < transaction->count; k++) {
        writes |= transaction->operations[k].writes;
        read_changed |= is_written_between(transaction->operations[k].key, transaction->snapshot,
                                           transaction->end_clock + 1);
    }
    if (transaction->level == ISOLATION_SERIALIZABLE)
        return writes && read_changed;
    return transaction->level == ISOLATION_SNAPSHOT &&
           !brute_no_conf(transaction, transaction->snapshot, transaction->end_clock + 1);
}

/* With the claimed snapshot as the witness i, and with mvstm's further promises. */
static bool is_correct(const struct sim_transaction *transaction)
{
    const size_t j = transaction->state;

    if (transaction->snapshot != transaction->begin_clock || !reads_are_right(transaction))
        return false;
    if (transaction->ending == SIM_CONFLICTED)
        return failure_is_justified(transaction);
    if (j == 0 || transaction->level < ISOLATION_SNAPSHOT)
        return true;
    return brute_no_conf(transaction, transaction->snapshot, j) &&
           (transaction->level == ISOLATION_SNAPSHOT || brute_complete(transaction, j - 1));
}

static void verdict_agrees_with_brute_force(void **state)
{
    struct rng rng = rng_new(0);
    size_t verdicts[2] = {0};

    (void)state;
    for (size_t round = 0; round < scaled(ROUNDS); round++) {
        bool correct = true;
        simulate(&run, &rng, 40, true);
        for (size_t i = 0; i < run.count; i++)
            correct &= is_correct(&run.transactions[i]);

        const struct outcome *outcome = check_events(run.script.events, run.script.count);
        if (outcome->verdict != (correct ? CHECKER_VALID : CHECKER_VIOLATED))
            fail_msg("round %zu: verdict %d\n%s", round, outcome->verdict, outcome->text);
        verdicts[correct]++;

        /* What the checker accepts meets the model's own test, which names no witness. */
        for (size_t i = 0; correct && i < run.count; i++) {
            const struct sim_transaction *transaction = &run.transactions[i];
            assert_true(transaction->state == 0 ||
                        brute_commit_test(transaction->level, transaction));
        }
    }
    assert_true(verdicts[false] > scaled(ROUNDS) / 5 && verdicts[true] > scaled(ROUNDS) / 5);
}

/* Here value 0 stands for an absent key, so that both ways to be absent are tried. */
static void build_versions(struct key_versions *keys, struct key_version (*versions)[SIM_STEPS])
{
    for (unsigned key = 0; key < SIM_KEYS; key++) {
        keys[key] = (struct key_versions){versions[key], 0};
        for (size_t state = 1; state <= run.clock; state++) {
            const uint64_t value = run.states[state][key];
            if (run.written[state][key])
                versions[key][keys[key].count++] =
                    (struct key_version){.state = state, .value = value, .none = value == 0};
        }
    }
}

static bool pure_commit_test(enum isolation level, const struct sim_transaction *transaction,
                             const struct key_versions *keys)
{
    struct external_read reads[SIM_STEPS];
    const struct key_versions *written[SIM_STEPS];
    struct tested_transaction tested = {reads, 0, written, 0, transaction->state};

    for (size_t k = 0; k < transaction->count; k++) {
        const struct sim_operation *operation = &transaction->operations[k];
        if (operation->writes)
            written[tested.written_count++] = &keys[operation->key];
        else if (is_external_read(transaction, k))
            reads[tested.read_count++] = (struct external_read){
                &keys[operation->key], operation->value, operation->value == 0};
    }
    return commit_test(level, &tested);
}

static void commit_tests_agree_with_brute_force(void **state)
{
    static struct key_version versions[SIM_KEYS][SIM_STEPS];
    struct key_versions keys[SIM_KEYS];
    struct rng rng = rng_new(1);
    size_t failures[ISOLATION_SERIALIZABLE + 1] = {0};

    (void)state;
    for (size_t round = 0; round < scaled(ROUNDS); round++) {
        simulate(&run, &rng, 4, true);
        build_versions(keys, versions);
        for (size_t i = 0; i < run.count; i++) {
            const struct sim_transaction *transaction = &run.transactions[i];
            for (enum isolation level = 0;
                 transaction->state > 0 && level <= ISOLATION_SERIALIZABLE; level++) {
                const bool passes = brute_commit_test(level, transaction);
                assert_int_equal(pure_commit_test(level, transaction, keys), passes);
                failures[level] += !passes;
            }
        }
    }
    assert_int_equal(failures[ISOLATION_READ_UNCOMMITTED], 0);
    for (enum isolation level = ISOLATION_READ_COMMITTED; level <= ISOLATION_SERIALIZABLE; level++)
        assert_true(failures[level] > failures[level - 1]);
}

static bool reads_externally(const struct sim_transaction *transaction, unsigned key)
{
    for (size_t k = 0; k < transaction->count; k++) {
        if (transaction->operations[k].key == key && is_external_read(transaction, k))
            return true;
    }
    return false;
}

static bool has_edge(const struct sim_transaction *from, const struct sim_transaction *to)
{
    bool found = false;

    for (unsigned key = 0; key < SIM_KEYS; key++) {
        const bool from_writes = sim_own_write(from, from->count, key);
        const bool to_writes = sim_own_write(to, to->count, key);
        found |= from_writes && to_writes && from->state < to->state;
        found |= from_writes && reads_externally(to, key) && from->state <= to->snapshot;
        found |= reads_externally(from, key) && to_writes && from->snapshot < to->state;
    }
    return found && from != to && from->ending == SIM_COMMITTED && to->ending == SIM_COMMITTED;
}

static bool has_cycle(void)
{
    static bool path[SIM_STEPS][SIM_STEPS];
    bool found = false;

    for (size_t a = 0; a < run.count; a++) {
        for (size_t b = 0; b < run.count; b++)
            path[a][b] = has_edge(&run.transactions[a], &run.transactions[b]);
    }
    for (size_t via = 0; via < run.count; via++) {
        for (size_t a = 0; a < run.count; a++) {
            for (size_t b = 0; b < run.count; b++)
                path[a][b] |= path[a][via] && path[via][b];
            found |= path[a][a];
        }
    }
    return found;
}

static void write_skew_is_reported_exactly_when_the_graph_has_a_cycle(void **state)
{
    struct rng rng = rng_new(2);
    size_t cycles = 0;

    (void)state;
    for (size_t round = 0; round < scaled(ROUNDS); round++) {
        simulate(&run, &rng, 0, false);

        const struct outcome *outcome = check_events(run.script.events, run.script.count);
        assert_int_equal(outcome->verdict, CHECKER_VALID);
        assert_int_equal(outcome->counts.write_skews > 0, has_cycle());
        cycles += outcome->counts.write_skews > 0;
    }
    assert_true(cycles > scaled(ROUNDS) / 100);
}

static void small_window_invents_no_cycle_and_admits_what_it_missed(void **state)
{
    static struct outcome outcome;
    struct rng rng = rng_new(3);

    (void)state;
    for (size_t round = 0; round < scaled(ROUNDS); round++) {
        struct checker *checker = outcome_start(&outcome, 8);
        simulate(&run, &rng, 0, false);
        checker_feed(checker, run.script.events, run.script.count);
        outcome_finish(&outcome, checker);
        if (has_cycle())
            assert_true(outcome.counts.write_skews + outcome.counts.unsearched > 0);
        else
            assert_int_equal(outcome.counts.write_skews, 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(verdict_agrees_with_brute_force),
        cmocka_unit_test(commit_tests_agree_with_brute_force),
        cmocka_unit_test(write_skew_is_reported_exactly_when_the_graph_has_a_cycle),
        cmocka_unit_test(small_window_invents_no_cycle_and_admits_what_it_missed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
