/* The header as C++17, and exceptions that pass through the library. */
#include <mvstm.h>

#include <csetjmp>
#include <cstdarg>
#include <stdexcept>
#include <string>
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
        cmocka_unit_test(report_names_the_line_of_the_call_and_not_of_its_argument),
    };

    mvstm_check_set_handler(take_report, nullptr);
    const int failed = cmocka_run_group_tests(tests, nullptr, nullptr);
    mvstm_check_flush();
    return failed + violations != 0;
}
