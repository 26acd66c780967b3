/* What the library keeps about plain memory follows the words that were written lately. */
#define PLAIN_CELLS

#include <sys/mman.h>

#include "survival/footprint.h"
#include "survival/scenario.h"
#include "versions/location.h"

enum {
    WORDS = 1 << 19,
    RUN = 256, /* words to a commit */
    PAGE_WORDS = 512,
    SWEEP_US = 20000,
    BYTES_A_WORD = 16
};

static uint64_t *words;

struct span {
    size_t first;
    size_t count;
    size_t stride;
};

static void map_words(size_t count)
{
    words = mmap(NULL, count * sizeof *words, PROT_READ | PROT_WRITE,
                 MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    REQUIRE(words != MAP_FAILED);
}

static int bump_span(mvstm_tx *tx, void *arg)
{
    const struct span *span = arg;

    for (size_t i = 0; i < span->count; i++) {
        uint64_t *word = &words[span->first + i * span->stride];
        mvstm_store(tx, word, mvstm_load(tx, word) + 1);
    }
    return MVSTM_OK;
}

static int bump(size_t first, size_t count, size_t stride)
{
    return mvstm_atomic(MVSTM_SNAPSHOT, bump_span, &(struct span){first, count, stride});
}

static void bump_densely(size_t count)
{
    for (size_t first = 0; first < count; first += RUN)
        REQUIRE(bump(first, RUN, 1) == MVSTM_OK);
}

static void dense_array_costs_16_bytes_a_word_until_the_burst_is_over(void)
{
    map_words(WORDS);
    const uint64_t resident = resident_bytes();

    bump_densely(WORDS);
    bump_densely(WORDS);
    REQUIRE_AT_MOST(stats_now().memory_bytes, (uint64_t)WORDS * BYTES_A_WORD);
    if (!INSTRUMENTED && !is_emulated())
        REQUIRE_AT_MOST(resident_bytes() - resident, WORDS * (BYTES_A_WORD + sizeof *words));
    /* Other words stay busy meanwhile. */
    AWAIT(bump(0, 1, 1) == MVSTM_OK && stats_now().memory_bytes <= HANDLE_BYTES);

    mvstm_tx *old = open_transaction(MVSTM_READ_ONLY);
    bump_densely(WORDS);
    for (size_t i = 1; i < WORDS; i += RUN - 1)
        REQUIRE(mvstm_load(old, &words[i]) == 2 && peek(&words[i]) == 3);
    REQUIRE(commit_and_free(old) == MVSTM_OK);
}

static bool all_have_stamps(void)
{
    for (size_t i = 0; i < WORDS; i += PAGE_WORDS) {
        if (!shadow_page_link(&plain_stamps, (uintptr_t)&words[i]))
            return false;
    }
    return true;
}

/* A page that is unlinked is not yet freed, and by then its words need another. */
static void dense_array_costs_no_more_if_written_while_its_stamps_are_given_back(void)
{
    map_words(WORDS);
    bump_densely(WORDS);
    AWAIT(!all_have_stamps());
    sleep_us(SWEEP_US);
    bump_densely(WORDS);
    REQUIRE_AT_MOST(stats_now().memory_bytes, (uint64_t)WORDS * BYTES_A_WORD);
}

static void loads_cost_nothing(void)
{
    map_words(WORDS);
    mvstm_tx *tx = open_transaction(MVSTM_READ_ONLY);
    const uint64_t before = stats_now().memory_bytes;

    for (size_t i = 0; i < WORDS; i += PAGE_WORDS / 2)
        REQUIRE(mvstm_load(tx, &words[i]) == 0);
    REQUIRE_AT_MOST(stats_now().memory_bytes, before);
    REQUIRE(commit_and_free(tx) == MVSTM_OK);
}

static void idle_snapshot_pins_one_old_value_a_word(void)
{
    enum {
        PINNED_WORDS = 1 << 15,
        PASSES = 8
    };

    map_words(PINNED_WORDS);
    mvstm_tx *old = open_transaction(MVSTM_SERIALIZABLE);
    for (size_t pass = 0; pass < PASSES; pass++)
        bump_densely(PINNED_WORDS);
    /* An address and a value, and a little for the batch that holds them. */
    REQUIRE_AT_MOST(stats_now().retained_bytes, (uint64_t)PINNED_WORDS * 24);
    for (size_t i = 0; i < PINNED_WORDS; i++)
        REQUIRE(mvstm_load(old, &words[i]) == 0);
    REQUIRE(commit_and_free(old) == MVSTM_OK);
    await_nothing_retained();
}

/* Each word needs a page of stamps. */
static void require_refusal_with_nothing_applied(void)
{
    enum {
        PAGES = 16
    };
    const size_t step = (size_t)PAGES * PAGE_WORDS;
    size_t first = 0;
    int result;

    while ((result = bump(first, PAGES, PAGE_WORDS)) == MVSTM_OK)
        REQUIRE((first += step) < WORDS);
    REQUIRE(result == MVSTM_ENOMEM && first != 0);
    mvstm_quiesce();
    for (size_t i = 0; i < first + step; i += PAGE_WORDS)
        REQUIRE(words[i] == (i < first));
    AWAIT(bump(first, PAGES, PAGE_WORDS) == MVSTM_OK);
}

static void limit_refuses_a_commit_whole_until_stamps_are_given_back(void)
{
    map_words(WORDS);
    mvstm_set_memory_limit(MIB);
    require_refusal_with_nothing_applied();
}

static void scattered_words_fit_in_a_small_address_space(void)
{
    enum {
        SCATTERED = 16,
        GAP_WORDS = 1 << 24
    };

    skip_if(SANITIZED, "a sanitizer dies when it cannot map memory of its own");
    skip_if(is_emulated(), "qemu-user ignores RLIMIT_AS");
    map_words((size_t)SCATTERED * GAP_WORDS);
    /* Most of it is for the stacks of the library's threads. */
    limit_address_space(CHECKING ? 256 * MIB : 24 * MIB);
    REQUIRE(bump(0, SCATTERED, GAP_WORDS) == MVSTM_OK);
    for (size_t i = 0; i < SCATTERED; i++)
        REQUIRE(peek(&words[i * GAP_WORDS]) == 1);
}

int main(int argc, char **argv)
{
    const struct scenario scenarios[] = {
        SCENARIO(dense_array_costs_16_bytes_a_word_until_the_burst_is_over),
        SCENARIO(dense_array_costs_no_more_if_written_while_its_stamps_are_given_back),
        SCENARIO(loads_cost_nothing),
        SCENARIO(idle_snapshot_pins_one_old_value_a_word),
        SCENARIO(limit_refuses_a_commit_whole_until_stamps_are_given_back),
        SCENARIO(scattered_words_fit_in_a_small_address_space),
    };

    (void)argc;
    return scenarios_run(scenarios, COUNT_OF(scenarios), argv);
}
