/* What plain words have to themselves: stores by helpers, single bytes, and stamps in a shadow. */
#include "explore/scenarios/steps.h"

static void set_x_twice(void)
{
    set(&x, 1);
    set(&x, 2);
}

static void require_the_later_value(void)
{
    REQUIRE(get(&x) == 2 && get(&y) == 1);
}

/* One word. Ordinary code owns its first byte. */
static _Alignas(mvstm_word) struct {
    uint8_t private;
    uint8_t flag;
    uint16_t low;
    uint32_t high;
} word;

#define LOW 0x0101U
#define HIGH 0x02020202U

static void store_low_and_high(void)
{
    mvstm_tx *tx = begin(MVSTM_READ_COMMITTED);
    mvstm_store(tx, &word.low, LOW);
    mvstm_store(tx, &word.high, HIGH);
    commit(tx);
}

static void store_high(void)
{
    mvstm_tx *tx = begin(MVSTM_SNAPSHOT);
    mvstm_store(tx, &word.high, HIGH);
    commit(tx);
}

static void store_low_then_high(void)
{
    mvstm_tx *tx = begin(MVSTM_SNAPSHOT);
    mvstm_store(tx, &word.low, LOW);
    commit(tx);
    store_high();
}

static void write_private_byte_and_help(void)
{
    word.private = 1;
    set_y_to_one();
}

static void require_private_byte(void)
{
    REQUIRE(word.private == 1 && word.flag == 0 && word.low == LOW && word.high == HIGH);
}

static void load_low_and_high(mvstm_tx *tx)
{
    const uint16_t low = mvstm_load(tx, &word.low);
    const uint32_t high = mvstm_load(tx, &word.high);

    REQUIRE(low == 0 ? high == 0 : low == LOW && high == HIGH);
}

static void load_then_store_flag(void)
{
    mvstm_tx *tx = begin(MVSTM_READ_ONLY);
    load_low_and_high(tx);
    commit(tx);

    tx = begin(MVSTM_READ_COMMITTED);
    mvstm_store(tx, &word.flag, 1);
    commit(tx);
}

static void require_every_part(void)
{
    REQUIRE(word.private == 0 && word.flag == 1 && word.low == LOW && word.high == HIGH);
}

static void doom_the_stamps(void)
{
    increment_x_and_y();
    posix_await_janitor();
}

static void read_across_a_round(void)
{
    posix_await_janitor();

    mvstm_tx *tx = begin(MVSTM_READ_ONLY);
    const mvstm_word first = read_at(tx, &x);
    posix_await_janitor();
    REQUIRE(read_at(tx, &y) == first);
    commit(tx);
}

const struct scenario word_scenarios[] = {
    {
        .name = "late_store_spares_the_next_commit",
        .locations = ON_PLAIN_WORDS,
        .threads = {set_x_twice, set_y_to_one},
        .verify = require_the_later_value,
        .reaches = "store_words abandoned-store after_winning hidden-store",
        .quick_bound = 2,
        .long_bound = 3,
    },
    {
        .name = "stores_spare_the_neighbouring_bytes",
        .locations = ON_PLAIN_WORDS,
        .threads = {store_low_then_high, write_private_byte_and_help},
        .verify = require_private_byte,
        .reaches = "store_words store_part",
        .quick_bound = 2,
        .long_bound = 3,
    },
    {
        .name = "parts_of_a_word_are_read_whole",
        .locations = ON_PLAIN_WORDS,
        .threads = {store_low_and_high, load_then_store_flag},
        .verify = require_every_part,
        .reaches = "store_words store_part lookup_pending lookup_old",
        .quick_bound = 2,
        .long_bound = 3,
    },
    {
        .name = "writer_keeps_its_page_of_stamps",
        .locations = ON_PLAIN_WORDS,
        .prepare = doom_the_stamps,
        .threads = {increment_x_and_y, require_x_equals_y},
        .janitor_rounds = 3,
        .verify = require_two_increments_of_x_and_y,
        .reaches = "shadow_make is_all_below try_add_page",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "snapshot_keeps_the_later_stamps",
        .locations = ON_PLAIN_WORDS,
        .prepare = increment_x_and_y,
        .threads = {increment_x_and_y, read_across_a_round},
        .may_wait = janitor_is_stopped,
        .verify = require_two_increments_of_x_and_y,
        .reaches = "is_all_below lookup_old",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {0},
};
