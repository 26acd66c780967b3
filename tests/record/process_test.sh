#!/bin/bash
# What a checked process prints and returns. Usage: process_test.sh BUILD, with CC and RUNNER set.
set -euo pipefail

build=$1
read -ra runner <<<"${RUNNER:-}"
read -ra compiler <<<"${CC:-cc}"
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
out=$scratch/output

fail() {
    echo "FAILED: $current: $*" >&2
    cat "$out" >&2
    exit 1
}

# expect STATUS OPTIONS PROGRAM...
expect() {
    local status=0
    current="MVSTM_CHECK=$2 ${*:3}"
    MVSTM_CHECK=$2 "${runner[@]}" "${@:3}" >"$out" 2>&1 || status=$?
    [ "$status" = "$1" ] || fail "status $status, not $1"
}

# run STATUS OPTIONS SCENARIO
run() { expect "$1" "$2" "$build/checked/tests/record/scenarios" "$3"; }
says() { grep -qF -- "$1" "$out" || fail "does not say '$1'"; }
never_says() { ! grep -qF -- "$1" "$out" || fail "says '$1'"; }
is_quiet() { never_says 'mvstm:'; }

points_to() {
    local line
    while IFS=: read -r line _; do
        says "tests/record/scenarios.c:$line"
    done < <(grep -n "at: $1 " tests/record/scenarios.c)
}

correct_programs_get_no_report() {
    run 0 '' correct && is_quiet
    run 0 calls=1,ring=64,summary=1 correct && says 'mvstm: valid: 20000 commits'
    run 0 '' short_lived_threads && is_quiet
    run 0 '' signal_waits_for_the_program && is_quiet
    run 0 '' exit_with_threads_running && is_quiet
}

violations_fail_the_process() {
    run 1 '' outside_store && says violation && points_to outside_store && says 'not lost'
    run 9 exitcode=9 violation_in_exit_handler && says violation
    run 1 halt=1 violation_then_pause && says violation
    run 1 halt=1 violation_after_idling && says violation
    run 7 '' handler_exits && is_quiet
}

warnings_do_not_unless_asked() {
    run 0 '' skew && says 'write skew' && says 'read bob = 1' && points_to skew
    never_says violation && never_says mvstm_map_ensure
    run 0 '' skew_between_keys && says 'did not find key 0x61007a' && says mvstm_map_ensure
    says 'wrote key "a key that is too long for a report to show the "... = 0'
    run 1 skew=error skew && says 'write skew' && says 'makes this warning an error'
    run 0 skew=off skew && is_quiet
    run 0 skew=error long_overlap && is_quiet
    run 0 skew=error,window=16 long_overlap && says '1 commits were too long to be searched'
    run 0 '' misuse && says 'no transaction open' && points_to misuse && never_says violation
    run 1 misuse=error misuse
    run 0 '' left_open && says 'left open' && points_to left_open && never_says violation
    run 0 '' left_open_by_main && says 'left open' && points_to left_open
    run 1 misuse=error left_open
}

# A sanitizer or Valgrind would stop the program at the stale pointer.
hazards_do_not_unless_asked() {
    [[ ${#runner[@]} = 0 && ${compiler[*]} != *-fsanitize* ]] || return 0
    run 0 '' stale_pointer && says 'offset 16 of block' && points_to stale_pointer
    run 0 skew=error,misuse=error stale_pointer
    run 1 hazard=error stale_pointer && says 'makes this warning an error'
    run 0 hazard=off stale_pointer && is_quiet
}

contention_is_printed_at_exit() {
    run 0 '' contend && is_quiet
    run 0 profile=5 contend && says ' alice: ' && points_to contend
}

dropped_events_are_never_valid() {
    run 0 full=drop,ring=4,summary=1 correct && says 'mvstm: incomplete' && never_says violation
}

bad_options_are_named() {
    run 2 trce=x correct && says "unknown option 'trce'"
    run 2 ring=1000 correct && says 'option ring takes a power of two'
}

files_are_written_or_their_errors_reported() {
    run 0 "trace=$scratch/trace,graph=$scratch/graph" skew
    grep -qa alice "$scratch/trace" || fail 'no trace'
    grep -q '^digraph' "$scratch/graph" || fail 'no graph'
    run 0 trace=/dev/full skew && says 'cannot write the trace /dev/full: No space left'
    run 0 "trace=$scratch/no/such,graph=/dev/full" skew
    says 'cannot write the trace' && says 'cannot write the graph'
}

# ThreadSanitizer and qemu-user let the child of a threaded process start no thread, and neither
# survives the exit of the main thread.
processes_may_fork_and_lose_their_main_thread() {
    [[ ${#runner[@]} = 0 && ${compiler[*]} != *=thread* ]] || return 0
    run 0 "trace=$scratch/forked" fork_twice_while_busy && is_quiet
    [ "$(find "$scratch" -name 'forked*' | wc -l)" = 11 ] || fail 'not one trace for each process'
    run 0 '' violation_in_child && says violation
    run 1 '' main_thread_exits_first && says violation
}

# link LIBRARY FLAGS...
link() {
    current="linking with $*"
    "${compiler[@]}" -Iinclude "$scratch/main.c" "${@:2}" -L"$build/lib" -l"$1" \
        -Wl,-rpath,"$(realpath "$build/lib")" -o "$scratch/main" >"$out" 2>&1
}

mixed_builds_do_not_link_or_are_reported() {
    cat >"$scratch/main.c" <<'END'
#include <mvstm.h>
int main(void)
{
    static mvstm_var var;
    mvstm_begin(mvstm_self(), 0);
    mvstm_write(mvstm_self(), &var, mvstm_read(mvstm_self(), &var));
    return mvstm_commit(mvstm_self()) || mvstm_check_verdict(0) != VERDICT;
}
END
    ! link mvstm -DMVSTM_CHECK -DVERDICT=0 || fail linked
    says mvstm__current_site
    ! link mvstm-checked -DVERDICT=0 || fail linked
    says mvstm__get_slow
    link mvstm -DVERDICT=MVSTM_CHECK_OFF || fail 'did not link'
    expect 0 '' "$scratch/main"
    link mvstm-checked -DMVSTM_CHECK -DVERDICT=MVSTM_CHECK_VALID || fail 'did not link'
    expect 0 '' "$scratch/main"
    link mvstm-checked -DMVSTM_CHECK -DVERDICT=0 -Wl,--no-as-needed -lmvstm || fail 'did not link'
    expect 1 '' "$scratch/main" && says 'loaded both' && never_says violation
}

for test in correct_programs_get_no_report violations_fail_the_process \
    warnings_do_not_unless_asked dropped_events_are_never_valid bad_options_are_named \
    hazards_do_not_unless_asked contention_is_printed_at_exit \
    files_are_written_or_their_errors_reported processes_may_fork_and_lose_their_main_thread \
    mixed_builds_do_not_link_or_are_reported; do
    "$test"
    echo "ok: $test"
done
