/* The parser of client programs, and the search through their interleavings. */
#include "transaction/interleave.h"

#include <stdlib.h>
#include <string.h>

enum verb {
    BEGIN,
    COMMIT,
    ABORT,
    COUNT,
    ENSURE,
    WAIT,
    READ,
    WRITE,
    UPDATE
};

struct step {
    enum verb verb;
    unsigned key;
    int64_t value;
    bool is_conditional;
    bool is_joined; /* to the step after it */
};

struct client {
    mvstm_tx *tx;
    unsigned level;
    struct step steps[MOST_STEPS];
    size_t step_count;
    size_t next_step;
    size_t read_count;
    int64_t last_read;
};

struct search {
    const struct key_store *store;
    outcome_test *test;
    struct client setup;
    struct client clients[MOST_CLIENTS];
    bool is_used[KEY_COUNT];
    size_t schedule[MOST_CLIENTS * MOST_STEPS]; /* whose step comes next */
    size_t length;
    size_t scheduled[MOST_CLIENTS];
    struct tally tally;
};

static test_cell vars[KEY_COUNT];

static int64_t read_var(mvstm_tx *tx, unsigned key)
{
    return cell_read_int(tx, &vars[key]);
}

static void write_var(mvstm_tx *tx, unsigned key, int64_t value)
{
    assert_ok(cell_write_int(tx, &vars[key], value));
}

static int64_t count_vars(mvstm_tx *tx)
{
    int64_t count = 0;

    for (unsigned key = 0; key < KEY_COUNT; key++)
        count += read_var(tx, key) != 0;
    return count;
}

const struct key_store var_store = {read_var, write_var, count_vars};

static struct step parse_step(const char *text, size_t length)
{
    static const char *const words[] = {"begin", "commit", "abort", "count", "ensure:", "wait:"};
    const bool is_conditional = text[length - 1] == '?';

    for (enum verb verb = BEGIN; verb <= WAIT; verb++) {
        if (strncmp(text, words[verb], strlen(words[verb])) == 0)
            return (struct step){.verb = verb, .key = KEY(text[length - 1])};
    }
    if (length == 1)
        return (struct step){.verb = READ, .key = KEY(text[0])};
    if (text[1] == '=')
        return (struct step){WRITE, KEY(text[0]), strtol(text + 2, NULL, 10), is_conditional,
                             false};
    REQUIRE(strncmp(text + 1, "+=", 2) == 0);
    return (struct step){UPDATE, KEY(text[0]), strtol(text + 3, NULL, 10), is_conditional, false};
}

static void open_client(struct search *search, struct client *client, const char *program)
{
    client->tx = new_handle();
    while (program && *program) {
        const size_t length = strcspn(program, " ,");
        struct step step = parse_step(program, length);

        step.is_joined = program[length] == ',';
        REQUIRE(client->step_count < MOST_STEPS && step.key < KEY_COUNT);
        client->steps[client->step_count++] = step;
        search->is_used[step.key] |= step.verb > COUNT;
        program += length + strspn(program + length, " ,");
    }
}

static bool poll_once(const struct search *search, const struct client *client, unsigned key)
{
    assert_ok(mvstm_begin(client->tx, client->level));
    const int64_t value = search->store->read(client->tx, key);
    assert_ok(mvstm_commit(client->tx));
    return value != 0;
}

static void commit(const struct client *client, unsigned *commits, unsigned *conflicts)
{
    const int result = mvstm_commit(client->tx);

    assert_true(result == MVSTM_OK || result == MVSTM_CONFLICT);
    ++*(result == MVSTM_OK ? commits : conflicts);
}

/* False if the step is a wait that has to go on. Some other schedule has it come later. */
static bool take_step(struct search *search, size_t index, struct outcome *outcome)
{
    struct client *client = &search->clients[index];
    const struct key_store *store = search->store;
    const struct step *step = &client->steps[client->next_step++];

    switch (step->verb) {
    case BEGIN:
        assert_ok(mvstm_begin(client->tx, client->level));
        break;
    case COMMIT:
        commit(client, &outcome->commits[index], &outcome->conflicts);
        break;
    case ABORT:
        mvstm_abort(client->tx);
        break;
    case ENSURE:
        assert_ok(cell_ensure(client->tx, &vars[step->key]));
        break;
    case WAIT:
        return poll_once(search, client, step->key);
    case COUNT:
    case READ:
        client->last_read =
            step->verb == COUNT ? store->count(client->tx) : store->read(client->tx, step->key);
        outcome->reads[index][client->read_count++] = client->last_read;
        break;
    case WRITE:
        if (!step->is_conditional || client->last_read == 1)
            store->write(client->tx, step->key, step->value);
        break;
    case UPDATE:
        if (!step->is_conditional || client->last_read + step->value >= 0)
            store->write(client->tx, step->key, client->last_read + step->value);
        break;
    }
    return true;
}

static void set_up_keys(const struct search *search)
{
    const struct client *setup = &search->setup;

    assert_ok(mvstm_begin(setup->tx, MVSTM_SNAPSHOT));
    for (size_t i = 0; i < setup->step_count; i++)
        search->store->write(setup->tx, setup->steps[i].key, setup->steps[i].value);
    assert_ok(mvstm_commit(setup->tx));
}

static void collect_and_clear_keys(const struct search *search, struct outcome *outcome)
{
    mvstm_tx *tx = search->setup.tx;

    assert_ok(mvstm_begin(tx, MVSTM_SNAPSHOT));
    for (unsigned key = 0; key < KEY_COUNT; key++) {
        outcome->final[key] = search->is_used[key] ? search->store->read(tx, key) : 0;
        if (outcome->final[key] != 0)
            search->store->write(tx, key, 0);
    }
    assert_ok(mvstm_commit(tx));
}

static void run_schedule(struct search *search)
{
    struct outcome outcome = {0};
    bool is_feasible = true;

    set_up_keys(search);
    for (size_t i = 0; i < search->length && is_feasible; i++)
        is_feasible = take_step(search, search->schedule[i], &outcome);
    for (size_t i = 0; i < MOST_CLIENTS; i++) {
        mvstm_abort(search->clients[i].tx);
        search->clients[i].next_step = 0;
        search->clients[i].read_count = 0;
    }
    collect_and_clear_keys(search, &outcome);
    search->tally.schedules += is_feasible;
    search->tally.matches += is_feasible && search->test(&outcome);
}

static void extend_schedule(struct search *search)
{
    const size_t length = search->length;
    bool is_complete = true;

    for (size_t i = 0; i < MOST_CLIENTS; i++) {
        const size_t scheduled = search->scheduled[i];

        if (scheduled == search->clients[i].step_count)
            continue;
        is_complete = false;
        do
            search->schedule[search->length++] = i;
        while (search->clients[i].steps[search->scheduled[i]++].is_joined);
        extend_schedule(search);
        search->length = length;
        search->scheduled[i] = scheduled;
    }
    if (is_complete)
        run_schedule(search);
}

struct tally interleave(const struct key_store *store, const struct scenario *scenario,
                        const unsigned levels[MOST_CLIENTS], outcome_test *test)
{
    struct search search = {.store = store, .test = test};

    open_client(&search, &search.setup, scenario->setup);
    for (size_t i = 0; i < MOST_CLIENTS; i++) {
        open_client(&search, &search.clients[i], scenario->programs[i]);
        search.clients[i].level = levels[i];
    }
    extend_schedule(&search);
    for (size_t i = 0; i < MOST_CLIENTS; i++)
        mvstm_tx_free(search.clients[i].tx);
    mvstm_tx_free(search.setup.tx);
    assert_true(search.tally.schedules > 0);
    return search.tally;
}
