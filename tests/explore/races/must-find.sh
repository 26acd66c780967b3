#!/bin/sh
# must-find.sh EXPLORER RACE
#
# EXPLORER has the script RACE applied to its engine. The script's "Run:" line has the arguments with
# which the explorer must fail, and its "Expect:" line a part of what it must say. Each command for
# a replay that it prints must then fail in the same way.
set -u
explorer=$1
name=$(basename "$2" .sed)
arguments=$(sed -n 's/^# Run: //p' "$2")
expected=$(sed -n 's/^# Expect: //p' "$2")

must_fail() {
    report=$("$explorer" "$@" 2>&1)
    if [ $? -ne 1 ] || ! printf '%s\n' "$report" | grep '^FAILED' | grep -qF -- "$expected"; then
        printf '%s\n' "$report" | tail -n 20
        echo "race $name: '$explorer $*' did not find \"$expected\"" >&2
        exit 1
    fi
}

# shellcheck disable=SC2086 # both are lists of arguments
{
    must_fail $arguments
    printf '%s\n' "$report" | sed -n -E 's/^(replay|    or): [^ ]+ //p' | while read -r replay; do
        must_fail $replay
    done || exit 1
}
echo "race $name: found, and replayed"
