/* The header as C++17, and exceptions that pass through the library. */
#include <mvstm.h>

#include <atomic>
#include <csetjmp>
#include <cstdarg>
#include <stdexcept>
#include <string>
#include <thread>
#include <type_traits>

extern "C" {
#include <cmocka.h>
}

static_assert(std::is_trivial_v<mvstm_var> && std::is_standard_layout_v<mvstm_var>);
static_assert(sizeof(mvstm_var) == 16 && alignof(mvstm_var) == 16);

static mvstm_var x = MVSTM_VAR_INIT(1);
static mvstm_var y = MVSTM_VAR_INIT(-2);

template <typename Body> static int atomically(unsigned flags, Body body)
{
    return mvstm_atomic(
        flags, [](mvstm_tx *tx, void *arg) -> int { return (*static_cast<Body *>(arg))(tx); },
        &body);
}

template <typename Call> static bool throws(Call call)
{
    try {
        call();
    } catch (const std::runtime_error &) {
        return true;
    }
    return false;
}

static int64_t newest(const mvstm_var &var)
{
    mvstm_tx *tx = mvstm_self();

    assert_int_equal(mvstm_begin(tx, MVSTM_READ_ONLY), MVSTM_OK);
    const int64_t value = mvstm_read_int(tx, &var);
    assert_int_equal(mvstm_commit(tx), MVSTM_OK);
    return value;
}

static void count_run(void *runs)
{
    ++*static_cast<int *>(runs);
}

static void lambda_is_a_body_and_the_typed_macros_compile(void ** /*state*/)
{
    static mvstm_var slot;
    const int result = atomically(MVSTM_SERIALIZABLE, [](mvstm_tx *tx) {
        mvstm_write_ptr(tx, &slot, &x);
        assert_ptr_equal(mvstm_read_ptr(tx, &slot), &x);
        mvstm_write_double(tx, &slot, 2.5);
        return mvstm_write_int(tx, &slot, static_cast<int64_t>(mvstm_read_double(tx, &slot) * -2));
    });

    assert_int_equal(result, MVSTM_OK);
    assert_true(newest(slot) == -5 && newest(y) == -2);
}

static void exception_aborts_the_transaction_and_reaches_the_caller(void ** /*state*/)
{
    int commits = 0;
    int aborts = 0;
    const auto body = [&](mvstm_tx *tx) -> int {
        mvstm_write(tx, &x, 100);
        mvstm_on_commit(tx, count_run, &commits);
        mvstm_on_abort(tx, count_run, &aborts);
        throw std::runtime_error("from a body");
    };

    assert_true(throws([&] { atomically(MVSTM_SNAPSHOT, body); }));
    assert_true(commits == 0 && aborts == 1);
    assert_int_equal(newest(x), 1);
}

static void exception_from_a_nested_body_undoes_only_that_body(void ** /*state*/)
{
    int aborts = 0;
    const auto inner = [&](mvstm_tx *tx) -> int {
        mvstm_write(tx, &x, 100);
        mvstm_write(tx, &y, 100);
        mvstm_on_abort(tx, count_run, &aborts);
        throw std::runtime_error("from a nested body");
    };
    const int result = atomically(MVSTM_READ_COMMITTED, [&](mvstm_tx *tx) {
        mvstm_write(tx, &y, 3);
        assert_true(throws([&] { atomically(MVSTM_SERIALIZABLE, inner); }));
        assert_true(throws([&] { atomically(MVSTM_READ_ONLY, inner); }));
        return mvstm_write(tx, &y, mvstm_read(tx, &y) + 1);
    });

    assert_int_equal(result, MVSTM_OK);
    assert_int_equal(aborts, 2);
    assert_true(newest(x) == 1 && newest(y) == 4);
}

static void exception_from_a_commit_hook_leaves_the_commit_standing(void ** /*state*/)
{
    const auto body = [](mvstm_tx *tx) {
        mvstm_write(tx, &y, 5);
        return mvstm_on_commit(
            tx, [](void * /*arg*/) { throw std::runtime_error("from a hook"); }, nullptr);
    };

    assert_true(throws([&] { atomically(MVSTM_SNAPSHOT, body); }));
    assert_int_equal(newest(y), 5);
}

struct counts_destruction {
    int &runs;

    ~counts_destruction()
    {
        runs++;
    }
};

static void destructors_run_in_every_attempt(void ** /*state*/)
{
    mvstm_tx *rival = mvstm_tx_new();
    int destructions = 0;
    const int result = atomically(MVSTM_SNAPSHOT, [&](mvstm_tx *tx) {
        const counts_destruction guard{destructions};

        if (destructions < 2) {
            mvstm_begin(rival, MVSTM_SNAPSHOT);
            mvstm_write(rival, &x, 1);
            mvstm_commit(rival);
        }
        return mvstm_write(tx, &x, mvstm_read(tx, &x));
    });

    mvstm_tx_free(rival);
    assert_int_equal(result, MVSTM_OK);
    assert_int_equal(destructions, 3);
}

static mvstm_queue *const global_queue = mvstm_queue_new(1);

static auto read_x(mvstm_tx *tx) -> decltype(::mvstm_read_int(tx, &x))
{
    return ::mvstm_read_int(tx, &x);
}

static void calls_may_stand_wherever_a_function_call_may(void ** /*state*/)
{
    const int result = atomically(MVSTM_SNAPSHOT, [](mvstm_tx *tx) {
        return ::mvstm_queue_push(tx, global_queue, read_x(tx));
    });

    assert_int_equal(result, MVSTM_OK);
    ::mvstm_queue_free(global_queue);
}

static int violations;
static std::string last_warning;

static void report_names_the_line_of_the_call_and_not_of_its_argument(void ** /*state*/)
{
    mvstm_tx *tx = mvstm_self();

    assert_int_equal(mvstm_begin(tx, MVSTM_READ_ONLY), MVSTM_OK);
    const std::string line = "cplusplus_test.cpp:" + std::to_string(__LINE__ + 1);
    mvstm_write(tx, &x, static_cast<mvstm_word>(read_x(tx)));
    mvstm_abort(tx);
    if (mvstm_check_verdict(nullptr) != MVSTM_CHECK_OFF)
        assert_true(last_warning.find(line) != std::string::npos);
}

static void take_report(const mvstm_check_report *report, void * /*arg*/)
{
    violations += report->is_violation;
    last_warning = report->text;
}

static void exception_from_a_nested_abort_hook_revives_nothing_of_that_body(void ** /*state*/)
{
    int commits = 0;
    const auto inner = [&](mvstm_tx *tx) {
        mvstm_on_commit(
            tx, [](void *count) { ++*static_cast<int *>(count); }, &commits);
        mvstm_on_abort(
            tx, [](void * /*arg*/) { throw std::runtime_error("from a hook"); }, nullptr);
        return 1;
    };
    const int result = atomically(MVSTM_SNAPSHOT, [&](mvstm_tx *tx) {
        assert_true(throws([&] { atomically(MVSTM_SNAPSHOT, inner); }));
        return mvstm_write(tx, &y, 6);
    });

    assert_int_equal(result, MVSTM_OK);
    assert_int_equal(commits, 0);
}

enum class colour : short {
    red,
    blue = -1
};

template <typename T> static void require_round_trip(T first, T second)
{
    alignas(uint64_t) static T places[3];

    mvstm_quiesce();
    places[0] = places[1] = places[2] = first;
    const int result = atomically(MVSTM_SERIALIZABLE, [&](mvstm_tx *tx) {
        const T *const constant = &places[1];
        static_assert(std::is_same_v<decltype(mvstm_load(tx, constant)), T>);
        assert_true(mvstm_load(tx, constant) == first);
        mvstm_ensure_at(tx, constant);
        mvstm_store(tx, &places[1], second);
        return mvstm_load(tx, constant) == second ? MVSTM_OK : MVSTM_EINVAL;
    });
    assert_int_equal(result, MVSTM_OK);
    mvstm_quiesce();
    assert_true(places[0] == first && places[1] == second && places[2] == first);
}

static void plain_memory_of_every_type_is_loaded_and_stored(void ** /*state*/)
{
    require_round_trip(false, true);
    require_round_trip('a', '\xff');
    require_round_trip<int8_t>(1, -1);
    require_round_trip<uint16_t>(1, UINT16_MAX);
    require_round_trip(colour::red, colour::blue);
    require_round_trip(1, -1);
    require_round_trip(1LL, -1LL);
    require_round_trip(1.5F, -0.25F);
    require_round_trip(1.5, 1e300);
    require_round_trip<const char *>("text", nullptr);
    require_round_trip<mvstm_hook *>(nullptr, count_run);
}

static void plain_calls_convert_and_evaluate_each_argument_once(void ** /*state*/)
{
    struct base {
        int first;
    };
    struct other {
        int second;
    };
    struct derived : other, base {
    };
    static derived object;
    static base *pointer;
    static long words[4];
    long *next = words;
    int value = 0;
    const int result = atomically(MVSTM_SNAPSHOT, [&](mvstm_tx *tx) {
        mvstm_store(tx, next++, ++value);
        mvstm_add_at(tx, next++, ++value);
        mvstm_load(tx, next++);
        mvstm_ensure_at(tx, next++);
        mvstm_store(tx, &pointer, nullptr);
        return mvstm_store(tx, &pointer, &object);
    });

    assert_int_equal(result, MVSTM_OK);
    mvstm_quiesce();
    assert_true(next == words + 4 && value == 2 && words[0] == 1 && words[1] == 2);
    assert_ptr_equal(pointer, static_cast<base *>(&object));
}

static const std::thread::id main_thread = std::this_thread::get_id();
static std::atomic<int> retired_runs;

/* On the library's thread there would be nobody to catch it. */
static void count_and_throw(void * /*unused*/)
{
    retired_runs++;
    if (std::this_thread::get_id() == main_thread)
        throw std::runtime_error("from a retired hook");
}

static void exception_from_a_retired_hook_loses_no_other(void ** /*state*/)
{
    constexpr int hooks = 1000;
    mvstm_stats stats;
    int thrown = 0;

    for (int i = 0; i < hooks; i++) {
        thrown += throws([&] {
            atomically(MVSTM_SNAPSHOT, [&](mvstm_tx *tx) {
                if (i % 3 != 0)
                    mvstm_add(tx, &y, 1);
                return mvstm_retire(tx, count_and_throw, nullptr);
            });
        });
    }
    do
        thrown += throws([] { mvstm_quiesce(); });
    while (mvstm_get_stats(&stats) == MVSTM_OK && stats.retired_hooks != 0);
    assert_int_equal(retired_runs, hooks);
    assert_true(thrown > 0 && stats.open_transactions == 0);
}

int main()
{
    const CMUnitTest tests[] = {
        cmocka_unit_test(lambda_is_a_body_and_the_typed_macros_compile),
        cmocka_unit_test(exception_aborts_the_transaction_and_reaches_the_caller),
        cmocka_unit_test(exception_from_a_nested_body_undoes_only_that_body),
        cmocka_unit_test(exception_from_a_commit_hook_leaves_the_commit_standing),
        cmocka_unit_test(destructors_run_in_every_attempt),
        cmocka_unit_test(exception_from_a_nested_abort_hook_revives_nothing_of_that_body),
        cmocka_unit_test(calls_may_stand_wherever_a_function_call_may),
        cmocka_unit_test(plain_memory_of_every_type_is_loaded_and_stored),
        cmocka_unit_test(plain_calls_convert_and_evaluate_each_argument_once),
        cmocka_unit_test(exception_from_a_retired_hook_loses_no_other),
        cmocka_unit_test(report_names_the_line_of_the_call_and_not_of_its_argument),
    };

    mvstm_check_set_handler(take_report, nullptr);
    const int failed = cmocka_run_group_tests(tests, nullptr, nullptr);
    mvstm_check_flush();
    return failed + violations != 0;
}
