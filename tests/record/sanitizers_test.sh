#!/bin/bash
# What the sanitizers and Valgrind make of a program that uses libraries built without them.
# Usage: sanitizers_test.sh BUILD, with CC set.
set -euo pipefail

build=$1
read -ra compiler <<<"${CC:-cc}"
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
runner=()

# build_with LIBRARY FLAGS...
build_with() {
    "${compiler[@]}" -g -O1 -D_GNU_SOURCE -pthread -Iinclude "${@:2}" tests/record/sanitized.c \
        -L"$build/lib" -l"$1" -Wl,-rpath,"$(realpath "$build/lib")" -o "$scratch/program"
    built="$*"
}

# expect SCENARIO [REPORT]: without a report, the run has to succeed and print nothing.
expect() {
    local status=0
    "${runner[@]}" "$scratch/program" "$1" >"$scratch/output" 2>&1 || status=$?
    if [ $# = 1 ]; then
        [ $status = 0 ] && [ ! -s "$scratch/output" ] && return
    else
        [ $status != 0 ] && grep -q "$2" "$scratch/output" &&
            grep -q 'sanitized.c:' "$scratch/output" && return
    fi
    echo "FAILED: ${runner[*]} $1, built with $built: status $status; expected ${2:-silence}" >&2
    cat "$scratch/output" >&2
    exit 1
}

correct_programs_are_quiet() {
    expect held
    expect undone_write_to_freed
    expect reuse
    expect hand_over
}

build_with mvstm-checked -DMVSTM_CHECK -fsanitize=address
correct_programs_are_quiet
expect overflow heap-buffer-overflow
expect use_after_free heap-use-after-free
expect read_after_free heap-use-after-free
expect commit_into_freed heap-use-after-free
expect store_into_freed heap-use-after-free
expect leak 'leaked in 1 allocation'
expect leak_known_to_checker 'leaked in 1 allocation'
ASAN_OPTIONS=detect_leaks=0 expect leak_known_to_checker
expect violation_at_exit 'outside a transaction'
echo 'ok: AddressSanitizer'

build_with mvstm-checked -DMVSTM_CHECK -fsanitize=thread
correct_programs_are_quiet
expect race 'data race'
echo 'ok: ThreadSanitizer'

build_with mvstm -fsanitize=address
correct_programs_are_quiet
echo 'ok: LeakSanitizer with the release library'

if ! command -v valgrind >/dev/null; then
    echo 'skipped: Valgrind is not installed'
    exit
fi
build_with mvstm-checked -DMVSTM_CHECK -gdwarf-4
runner=(valgrind -q --leak-check=full --error-exitcode=9)
correct_programs_are_quiet
expect overflow 'Invalid write'
expect use_after_free 'Invalid read'
expect commit_into_freed 'Invalid \(read\|write\)'
expect leak 'definitely lost'
expect leak_known_to_checker 'definitely lost'
echo 'ok: Valgrind'
