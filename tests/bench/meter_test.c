/* The parts of the harness that turn operations into figures. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "../../bench/harness/random.h"
#include "../../bench/harness/worker.h"

static void quantile_is_at_most_a_bucket_above_the_sample(void **state)
{
    (void)state;
    for (uint64_t value = 0; value < UINT64_C(1) << HISTOGRAM_RANGE_BITS; value += 1 + value / 3) {
        struct histogram histogram = {0};

        histogram_add(&histogram, value, 1);
        assert_in_range(histogram_quantile(&histogram, 0.5), value, value + value / 32);
    }
}

static void quantile_counts_weights_across_merged_histograms(void **state)
{
    struct histogram fast = {0};
    struct histogram slow = {0};

    (void)state;
    histogram_add(&fast, 10, 998);
    histogram_add(&slow, UINT64_MAX, 2);
    histogram_merge(&fast, &slow);
    assert_int_equal(histogram_quantile(&fast, 0.99), 10);
    assert_int_equal(histogram_quantile(&fast, 0.999), (UINT64_C(1) << HISTOGRAM_RANGE_BITS) - 1);
}

static void median_of_an_even_count_is_between_the_middle_two(void **state)
{
    double odd[] = {9, 1, 4};
    double even[] = {9, 1, 4, 2};

    (void)state;
    assert_true(median(odd, COUNT_OF(odd)) == 4);
    assert_true(median(even, COUNT_OF(even)) == 3);
}

static void two_draws_from_one_word_cover_all_unequal_pairs_evenly(void **state)
{
    enum {
        BOUND = 16,
        EXPECTED = 1000
    };
    unsigned counts[BOUND][BOUND] = {{0}};
    uint64_t random = 1;

    (void)state;
    for (int i = 0; i < BOUND * (BOUND - 1) * EXPECTED; i++) {
        uint64_t bits = random_next(&random);
        const uint64_t first = draw(&bits, BOUND);

        counts[first][draw_other(&bits, BOUND, first)]++;
    }
    for (int first = 0; first < BOUND; first++) {
        assert_int_equal(counts[first][first], 0);
        for (int step = 1; step < BOUND; step++)
            assert_in_range(counts[first][(first + step) % BOUND], EXPECTED - 150, EXPECTED + 150);
    }
}

static uint64_t run_batches(struct worker *worker)
{
    uint64_t total = 0;

    for (unsigned batch; (batch = worker_next_batch(worker)) != 0;)
        total += batch;
    return total;
}

static void batches_add_up_to_the_quota(void **state)
{
    struct schedule schedule = {.deadline = UINT64_MAX};
    struct worker worker = {.schedule = &schedule, .quota = 10007};

    (void)state;
    assert_int_equal(run_batches(&worker), 10007);
    assert_int_equal(worker.counted, 10007);
    assert_int_equal(worker.latency.total, 10007);
}

static void warm_up_is_not_counted(void **state)
{
    struct schedule schedule = {.count_from = UINT64_MAX, .deadline = UINT64_MAX};
    struct worker worker = {.schedule = &schedule, .quota = 1000};

    (void)state;
    run_batches(&worker);
    assert_int_equal(worker.completed, 1000);
    assert_int_equal(worker.counted, 0);
}

static void batch_that_ends_after_the_deadline_is_not_counted(void **state)
{
    struct schedule schedule = {.deadline = UINT64_MAX};
    struct worker worker = {.schedule = &schedule, .quota = UINT64_MAX};

    (void)state;
    assert_int_equal(worker_next_batch(&worker), 1);
    schedule.deadline = now_ns() - 1;
    assert_int_equal(worker_next_batch(&worker), 0);
    assert_int_equal(worker.completed, 1);
    assert_int_equal(worker.counted, 0);
}

/* Puts the worker at the end of a batch that has lasted for `length`, and accounts for it. */
static void end_batch(struct worker *worker, unsigned size, uint64_t sample, uint64_t length)
{
    worker->batch = size;
    worker->sample = sample;
    worker->batch_began = now_ns() - length;
    worker_next_batch(worker);
}

static void stall_is_found_though_its_operation_was_not_sampled(void **state)
{
    struct schedule schedule = {.deadline = UINT64_MAX};
    struct worker worker = {.schedule = &schedule, .quota = UINT64_MAX};

    (void)state;
    end_batch(&worker, 100, 50, 2 * STALL_NS);
    assert_true(worker.worst_ns >= 2 * STALL_NS - 50);
    assert_int_equal(worker.stalled_ns, worker.worst_ns);
    assert_int_equal(worker.batch, 50);
}

static void long_pause_is_not_a_stall(void **state)
{
    struct schedule schedule = {.deadline = UINT64_MAX};
    struct worker worker = {.schedule = &schedule, .quota = UINT64_MAX, .pause_ns = 2 * STALL_NS};

    (void)state;
    end_batch(&worker, 1, 50, 4 * STALL_NS);
    assert_int_equal(worker.worst_ns, 50);
    assert_int_equal(worker.stalled_ns, 0);
}

static void stall_across_the_whole_run_counts_for_the_length_of_the_run(void **state)
{
    const uint64_t deadline = now_ns();
    struct schedule schedule = {.count_from = deadline - 1000, .deadline = deadline};
    struct worker worker = {.schedule = &schedule, .quota = UINT64_MAX};
    const uint64_t length = deadline / 2;

    (void)state;
    end_batch(&worker, 1, length, length);
    assert_int_equal(worker.counted, 0);
    assert_int_equal(worker.worst_ns, length);
    assert_int_equal(worker.stalled_ns, 1000);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(quantile_is_at_most_a_bucket_above_the_sample),
        cmocka_unit_test(quantile_counts_weights_across_merged_histograms),
        cmocka_unit_test(median_of_an_even_count_is_between_the_middle_two),
        cmocka_unit_test(two_draws_from_one_word_cover_all_unequal_pairs_evenly),
        cmocka_unit_test(batches_add_up_to_the_quota),
        cmocka_unit_test(warm_up_is_not_counted),
        cmocka_unit_test(batch_that_ends_after_the_deadline_is_not_counted),
        cmocka_unit_test(stall_is_found_though_its_operation_was_not_sampled),
        cmocka_unit_test(long_pause_is_not_a_stall),
        cmocka_unit_test(stall_across_the_whole_run_counts_for_the_length_of_the_run),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
