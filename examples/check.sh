#!/bin/sh
# Runs an example and its checked twin. Each must succeed and print its result, and only the doctors
# without their fix may draw a report. Usage: check.sh PROGRAM
set -eu

program=$1
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
unset MVSTM_CHECK

fail() {
    echo "FAILED: $command: $1" >&2
    cat "$scratch/out" "$scratch/err" >&2
    exit 1
}

# run EXPECTED_OUTPUT COMMAND...
run() {
    expected=$1
    shift
    command=$*
    # shellcheck disable=SC2086 # RUNNER is a command with its arguments
    timeout 120 ${RUNNER:-} "$@" >"$scratch/out" 2>"$scratch/err" || fail "exit status $?"
    grep -q "$expected" "$scratch/out" || fail "did not print '$expected'"
}

run_quietly() {
    run "$@"
    [ ! -s "$scratch/err" ] || fail "wrote to stderr"
}

run_both() {
    expected=$1
    shift
    run_quietly "$expected" "$program" "$@"
    run_quietly "$expected" "$program-checked" "$@"
}

reported() {
    grep -q "$1" "$scratch/err" || fail "did not report '$1'"
}

doctors_line() {
    grep -n "$1" "$(dirname "$0")/doctors.c" | cut -d: -f1
}

case ${program##*/} in
bank) run_both 'audits balanced' ;;
job_queue) run_both 'add up to 2666866670000, which is right' ;;
store) run_both 'were all consistent' ;;
convert) run_both 'Step 3 leaves all 64 keys in order' ;;
event_loop) run_both 'served 200 waiting tasks, and 0 items are left' ;;
commit_log) run_both '20000 entries gives the same balance' ;;
doctors)
    run_quietly 'Doctors on call: 0' "$program"
    run 'Doctors on call: 0' "$program-checked"
    reported 'write skew'
    reported "doctors.c:$(doctors_line 'mvstm_read(tx, colleague)')"
    reported "doctors.c:$(doctors_line 'mvstm_write(tx, me')"
    run_both 'Doctors on call: 1' fixed
    ;;
*) run_both . ;;
esac
echo "  PASSED $program"
