#!/bin/sh
# Runs mvstm-bench as a user would. Usage: commands_test.sh MVSTM_BENCH [FAULTY_BUILD]
# RUNNER, if set, runs each program. Without a faulty build it takes a short form, for builds in
# which setting a workload up is slow.
set -eu

real=$1
faulty=${2:-}
output=
status=

fail() {
    printf 'FAILED: %s\n%s\n' "$1" "$output" >&2
    exit 1
}

# expect STATUS PATTERN PROGRAM ARGUMENT...
expect() {
    wanted=$1
    pattern=$2
    shift 2
    status=0
    # shellcheck disable=SC2086 # RUNNER may hold arguments
    output=$(${RUNNER:-} "$@" 2>&1) || status=$?
    [ "$status" = "$wanted" ] || fail "$*: exit status $status, not $wanted"
    printf '%s\n' "$output" | grep -Eq -- "$pattern" || fail "$*: nothing matches '$pattern'"
}

# expect_caught FAULT PATTERN ARGUMENT...
expect_caught() (
    export BENCH_FAULT="$1"
    pattern=$2
    shift 2
    expect 1 "wrong result.*$pattern" "$faulty" "$@"
)

# names KIND: the workloads, or the back ends that can run.
names() {
    expect 0 "$1" "$real" list --json
    printf '%s\n' "$output" | sed -n "s/.*\"$1\", \"name\": \"\([^\"]*\)\".*\"obstacle\": \"\"}/\1/p"
}

every_workload_verifies_on_every_back_end() {
    threads=4
    operations=2001
    if [ "${MVSTM_SOAK:-}" = 1 ]; then
        threads=8
        operations=2000001
    fi
    workloads=$(names workload)
    backends=$(names backend)
    [ -n "$workloads" ] && [ -n "$backends" ] || fail 'nothing is listed'
    if [ -z "$faulty" ]; then
        workloads=$(echo "$workloads" | grep -v 'hot\|ycsb-[bc]') # they share the others' code
        backends='mvstm mvstm-plain mutex locks'
    fi
    list=$(printf '%s' "$backends" | tr ' \n' ,,)
    for workload in $workloads; do
        # A scanner can starve a writer that needs a lock, so this one runs for a time.
        case $workload in
        audit) length=--seconds=0.01 counted='[0-9]*' ;;
        *) length=--ops=$operations counted=$operations ;;
        esac
        expect 0 . "$real" run "$workload/$threads" --backends="$list" "$length" --json
        for backend in $backends; do
            case $workload/$backend in
            tree90/locks | range/locks | vacation*/locks) continue ;;
            ycsb-?/mvstm-plain | range/mvstm-plain | vacation-maps/mvstm-plain | handoff/mvstm-plain) continue ;;
            esac
            printf '%s\n' "$output" | grep -q "\"$backend\", .*\"operations\": $counted," ||
                fail "$workload did not do its work on $backend"
        done
    done
}

faulty_build_verifies_without_a_fault() {
    # shellcheck disable=SC2046 # one row for each word
    expect 0 transfer/2 "$faulty" run $(names workload) -b faulty -n 500
}

lost_transactions_are_caught() {
    for row in transfer/1 hot/1 private/1 inside50/1 wide16/1 tree90/1 ycsb-a/1 ycsb-b/1 range/1 smallbank/1 vacation/1 vacation-maps/1 handoff; do
        expect_caught forget "$row" run "$row" -b faulty -n 5k
    done
    expect_caught forget 'lost a write' large 100
}

torn_transactions_are_caught() {
    expect_caught tear 'total has changed' run transfer/1 -b faulty -n 5k
    expect_caught tear 'do not add up' run vacation/1 -b faulty -n 5k
}

wrong_reads_are_caught_though_the_final_state_is_right() {
    for row in tree90/1 ycsb-c/1 range/1 smallbank/1; do
        expect_caught misread "$row" run "$row" -b faulty -n 5k
    done
    expect_caught misread 'a scan saw' run audit -b faulty -n 1
    expect_caught misread 'snapshot changed' memory held -n 100
    expect_caught misread '' memory reread -n 100
}

wrong_result_ends_a_comparison() {
    expect_caught forget transfer/1 compare transfer/1 -b faulty -n 5k
}

compare_prints_a_rate_for_each_back_end() {
    expect 0 '^hot/2 +[0-9.]+ +[0-9.]+$' "$real" compare hot -b mvstm,mutex -n 1k -r 2
    expect 0 '^tree90/1 +[0-9.]+ +-$' "$real" compare tree90/1 -b mutex,locks -n 1k -r 1
}

compare_gives_ratios_on_request() {
    expect 0 '^hot/2/50 +[0-9.]+ +[0-9.]+  \| +[0-9.]+ +[0-9.]+ +[0-9]+  (near|far|mixed|-)' \
        "$real" compare hot/2/50 -b mvstm,mutex -n 1k -r 2 --ratios
}

rows_are_named_as_they_were_given() {
    for row in transfer/2 transfer/2/0 private/70/35 inside7/3/1 wide1/1/0 wide5000/2; do
        expect 0 "\"row\": \"$row\", .*\"worst_ns\": [0-9]" "$real" run "$row" -n 70 --json
    done
    expect 0 '^wide64/2 ' "$real" run wide -n 10
    expect 0 '^inside1000/1/2000 ' "$real" run inside1k/1/2k -n 10
}

# A millisecond of computing is a stall on any machine, however slow or disturbed.
work_inside_stalls_and_a_pause_takes_time() {
    expect 0 '"stalled_share": (0\.[0-9]|1,)' "$real" run inside1M/1 -b mutex -n 20 --json
    expect 0 '"rate": [0-9]{1,4}[.,]' "$real" run transfer/1/1M -b mutex -n 20 --json
}

other_commands_verify() {
    expect 0 '^crowd ' "$real" memory held ages reread burst crowd -n 2k
    expect 0 '"writes": 3000,' "$real" large 3k -r 1 --json
    expect 0 '^queue length +read-only +20 ' "$real" containers --ops 20 -r 1
    expect 0 '^ordered +3 +3000 ' "$real" churn 3 -s 0.01
    expect 0 '^broadcast +3 ' "$real" waiting 3 -r 1
    expect 0 '^cas16 ' "$real" machine -s 0.001 -r 1
    if [ "${MVSTM_SOAK:-}" = 1 ]; then
        expect 0 '^idle ' "$real" memory
        expect 0 '^ +4000000 ' "$real" large
    fi
}

bad_usage_is_explained() {
    expect 2 'no command' "$real"
    expect 2 "unknown command 'walk'" "$real" walk
    expect 2 "unknown option '--fast'" "$real" run hot --fast
    expect 2 "unknown option '--sec'" "$real" run hot --sec 1
    expect 2 "unknown option '-x'" "$real" run hot --json -xh
    expect 2 "'--ops' needs a value" "$real" run hot --ops
    expect 2 "'run' needs from 1 to" "$real" run
    expect 2 "unknown workload 'cold'" "$real" run hot cold
    expect 2 "no back end 'spin'" "$real" run hot -b mutex,spin
    expect 2 'not written for' "$real" run tree90 -b locks
    expect 2 'at least 2 threads' "$real" run audit/1
    expect 2 'even number' "$real" run handoff/3
    expect 2 "THREADS must .* not '0'" "$real" run hot/0
    expect 2 "unknown workload 'hot5'" "$real" run hot5
    expect 2 "number of writes must .* not '0'" "$real" run wide0
    expect 2 "nanoseconds of work must .* not '5x'" "$real" run inside5x
    expect 2 'too long' "$real" run "hot/2/$(printf %070d 1)"
    for pause in '' -1 2G 1/1; do
        expect 2 "PAUSE must .* not '$pause'" "$real" run "hot/2/$pause"
    done
    expect 2 'exclude each other' "$real" run hot -s 1 -n 1
    expect 2 "'compare' does not take --json" "$real" compare --json
    expect 2 "unknown scenario 'lost'" "$real" memory held lost
    expect 2 'takes no operand' "$real" list all
    for count in '' -1 1.5 5kk 18446744073709552k; do
        expect 2 'ops must be a whole number' "$real" run hot --ops="$count"
    done
    for seconds in '' 0 nan 1s; do
        expect 2 'seconds must be a number' "$real" run hot --seconds="$seconds"
    done
}

man_page_names_every_option_and_command_of_the_help() {
    expect 0 '^mvstm-bench [0-9]' "$real" --version
    expect 0 '^Usage: ' "$real" --help
    page=$(sed 's/\\-/-/g' bench/mvstm-bench.1 | grep -A1 '^\.TP')
    options=$(printf '%s\n' "$output" | grep -Eo -- ' --?[a-zA-Z]+')
    commands=$(printf '%s\n' "$output" | sed -n 's/^  \([a-z][a-z]*\) .*/\1/p')
    [ -n "$options" ] && [ -n "$commands" ] || fail 'the help names nothing'
    for word in $options $commands; do
        printf '%s\n' "$page" | grep -Eq -- " $word( |\$)" || fail "the man page lacks $word"
    done
}

docs_name_every_workload_and_back_end() {
    for name in $(names workload) $(names backend); do
        grep -q "\`$name\`" docs/benchmarks.md || fail "docs/benchmarks.md lacks $name"
    done
}

run_tests() {
    for test; do
        $test
        echo "[       OK ] $test"
    done
}

run_tests \
    every_workload_verifies_on_every_back_end \
    compare_prints_a_rate_for_each_back_end \
    compare_gives_ratios_on_request \
    rows_are_named_as_they_were_given \
    work_inside_stalls_and_a_pause_takes_time \
    other_commands_verify \
    bad_usage_is_explained \
    man_page_names_every_option_and_command_of_the_help \
    docs_name_every_workload_and_back_end

[ -z "$faulty" ] || run_tests \
    faulty_build_verifies_without_a_fault \
    lost_transactions_are_caught \
    torn_transactions_are_caught \
    wrong_reads_are_caught_though_the_final_state_is_right \
    wrong_result_ends_a_comparison
