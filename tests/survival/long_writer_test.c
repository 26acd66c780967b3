/* A long writing transaction finishes beside a stream of short ones, and cannot stop them. */
#include <stdatomic.h>

#include "survival/bank.h"
#include "transaction/tx.h"

enum {
    STREAMS = 2,
    HOT_VARS = 8,
    HUGE_VARS = 40000,
    SLOW_BODY_US = 2000,
    CONTESTED_COMMITS = 3,
    COMMITS_PAST_FROZEN = 20000,
    /* A claim comes after a handful. With none, this would not be enough. */
    MOST_ATTEMPTS = 200
};

/* The stream adds 1 to one of the first few. A long commit adds 1 to each of a range. */
static test_cell vars[HUGE_VARS];
static atomic_bool stream_stops;
static _Atomic uint64_t short_commits;

struct long_writer {
    size_t first;
    size_t end;
    uint64_t pause_us;
    bool only_adds;
    bool freezes; /* once, when it has a claim */
    unsigned attempts;
};

static int short_body(mvstm_tx *tx, void *var)
{
    return cell_write(tx, var, cell_read(tx, var) + 1);
}

static void stream(size_t index, void *unused)
{
    uint64_t commits = 0;

    (void)unused;
    for (; !atomic_load(&stream_stops); commits++)
        REQUIRE(mvstm_atomic(MVSTM_SNAPSHOT, short_body, &vars[(index + commits) % HOT_VARS]) ==
                MVSTM_OK);
    atomic_fetch_add(&short_commits, commits);
}

static bool has_claim(const mvstm_tx *tx)
{
    return tx->watcher.is_claiming;
}

static int long_body(mvstm_tx *tx, void *arg)
{
    struct long_writer *writer = arg;

    REQUIRE_AT_MOST(++writer->attempts, MOST_ATTEMPTS);
    for (size_t i = writer->first; i < writer->end; i++) {
        if (writer->only_adds)
            cell_add(tx, &vars[i], 1);
        else
            short_body(tx, &vars[i]);
    }
    if (writer->freezes && has_claim(tx)) {
        writer->freezes = false;
        await_commits(scaled(COMMITS_PAST_FROZEN));
    }
    sleep_us(writer->pause_us);
    return MVSTM_OK;
}

static void require_no_update_lost(const struct long_writer *writer, uint64_t long_commits)
{
    mvstm_word total = 0;

    REQUIRE(mvstm_begin(mvstm_self(), MVSTM_READ_ONLY) == MVSTM_OK);
    for (size_t i = 0; i < writer->end; i++)
        total += cell_read(mvstm_self(), &vars[i]);
    REQUIRE(mvstm_commit(mvstm_self()) == MVSTM_OK);
    REQUIRE(total == atomic_load(&short_commits) + long_commits * (writer->end - writer->first));
}

/* Only a commit that the stream got in the way of counts. */
static void run_beside_stream(unsigned level, struct long_writer writer)
{
    const bool conflicts = !writer.only_adds && writer.first < HOT_VARS;
    struct team *streams = team_start(STREAMS, stream, NULL);
    uint64_t commits = 0;

    for (size_t contested = 0; contested < scaled(CONTESTED_COMMITS) || writer.freezes; commits++) {
        await_commits(HOT_VARS);
        const uint64_t clock = stats_now().clock;
        writer.attempts = 0;
        REQUIRE(mvstm_atomic(level, long_body, &writer) == MVSTM_OK);
        REQUIRE(conflicts || writer.attempts == 1);
        contested += conflicts ? writer.attempts > 1 : stats_now().clock > clock + 1;
    }
    await_commits(HOT_VARS);
    atomic_store(&stream_stops, true);
    team_join(streams);
    require_no_update_lost(&writer, commits);
}

static void slow_body_finishes(void)
{
    run_beside_stream(MVSTM_SNAPSHOT,
                      (struct long_writer){.end = HOT_VARS, .pause_us = SLOW_BODY_US});
}

static void slow_serializable_body_finishes(void)
{
    run_beside_stream(MVSTM_SERIALIZABLE,
                      (struct long_writer){.end = HOT_VARS, .pause_us = SLOW_BODY_US});
}

static void huge_write_set_finishes(void)
{
    run_beside_stream(MVSTM_SNAPSHOT, (struct long_writer){.end = HUGE_VARS});
}

/* These two never conflict, but have to win a race for the clock after a long validation. */
static void huge_set_of_adds_finishes(void)
{
    run_beside_stream(MVSTM_SNAPSHOT, (struct long_writer){.end = HUGE_VARS, .only_adds = true});
}

static void huge_write_set_on_other_vars_finishes(void)
{
    run_beside_stream(MVSTM_SNAPSHOT, (struct long_writer){.first = HOT_VARS, .end = HUGE_VARS});
}

static void stream_goes_on_past_a_writer_frozen_with_a_claim(void)
{
    run_beside_stream(
        MVSTM_SNAPSHOT,
        (struct long_writer){.end = HOT_VARS, .pause_us = SLOW_BODY_US, .freezes = true});
}

int main(int argc, char **argv)
{
    const struct scenario scenarios[] = {
        SCENARIO(slow_body_finishes),
        SCENARIO(slow_serializable_body_finishes),
        SCENARIO(huge_write_set_finishes),
        SCENARIO(huge_set_of_adds_finishes),
        SCENARIO(huge_write_set_on_other_vars_finishes),
        SCENARIO(stream_goes_on_past_a_writer_frozen_with_a_claim),
    };

    (void)argc;
    return scenarios_run(scenarios, COUNT_OF(scenarios), argv);
}
