#!/bin/sh
# The program itself, on traces of the real engine and on the LMDB example.
# Usage: end_to_end.sh MVSTM_CHECK WORKLOAD LMDB_EXAMPLE
set -eu
check=$1 workload=$2 lmdb=$3
RUNNER=${RUNNER:-}
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

fail() {
    echo "end_to_end.sh: $*" >&2
    cat "$scratch/out" >&2
    exit 1
}

# expect STATUS WORDS ARGUMENT...
expect() {
    expected=$1 words=$2
    shift 2
    status=0
    $RUNNER "$check" --timeout 120 "$@" >"$scratch/out" 2>&1 || status=$?
    [ $status = "$expected" ] || fail "$*: status $status, not $expected"
    grep -q -- "$words" "$scratch/out" || fail "$*: no '$words'"
}

for name in bank levels skew late-skew adds walks ser-walks; do
    MVSTM_CHECK=trace=$scratch/$name $RUNNER "$workload" $name 2>"$scratch/out" || fail $name
done

for name in bank levels; do
    expect 0 '^valid: meets the recorded levels' "$scratch/$name"
    expect 0 '"method":"search"' --json --ignore-stamps "$scratch/$name"
    expect 0 '^valid' --ignore-stamps --order realtime - <"$scratch/$name"
done
expect 0 '"method":"replay"' --json --level rc "$scratch/bank"
expect 0 '"method":"search"' --json --level ser "$scratch/bank"
expect 0 'write account\[1\]' --print "$scratch/skew"

expect 0 'write skew' --picture "$scratch/warning.svg" "$scratch/skew"
grep -q 'workload.c' "$scratch/warning.svg" || fail 'the warning was not drawn'
expect 1 'read key account\[1\] = 7' --level ser --picture "$scratch/cycle.svg" "$scratch/skew"
grep -q 'write skew' "$scratch/cycle.svg" || fail 'the counterexample was not drawn'

expect 0 'write skew was cut short for 1 commit,' "$scratch/late-skew"
expect 0 '"unsearched":1[,}]' --json "$scratch/late-skew"
expect 0 '"unsearched":0[,}]' --json "$scratch/skew"

expect 0 '^valid' "$scratch/adds"
expect 3 'mvstm_add' --ignore-stamps "$scratch/adds"
expect 0 '^valid' --ignore-stamps "$scratch/walks"
expect 0 '^valid' "$scratch/ser-walks"
expect 3 '^undecided: the counts of insertions that serializable walks' --ignore-stamps \
    "$scratch/ser-walks"

head -c 5000 "$scratch/bank" >"$scratch/cut"
expect 2 'byte 5000: the trace is truncated' "$scratch/cut"

# A pipe that never ends, since this shell holds it open; at first it has no writer at all.
mkfifo "$scratch/pipe"
expect 3 '^undecided: the time limit was reached$' --timeout 0.1 "$scratch/pipe"
echo 'w(1,1,1,1)' >"$scratch/text"
head -c 500 "$scratch/bank" >"$scratch/events"
for start in /dev/null "$scratch/text" "$scratch/events"; do
    for mode in --execution --json --ignore-stamps; do
        exec 3<>"$scratch/pipe"
        cat "$start" >&3
        expect 3 'undecided.*the time limit' --timeout 0.1 $mode <"$scratch/pipe"
        exec 3>&-
    done
done
expect 3 'the time limit' --timeout 0.1 --print "$scratch/pipe"
cat "$scratch/bank" >"$scratch/pipe" &
expect 0 '^valid' "$scratch/pipe"
wait

$RUNNER "$lmdb" "$scratch/bank.mdb" "$scratch/lmdb" 2>"$scratch/out" || fail 'the LMDB example'
expect 0 '; 2002 transactions committed$' --level ser --order realtime "$scratch/lmdb"

expect 2 'NUL byte' /dev/zero
expect 2 'Is a directory' "$scratch"
for sign in history.edn:Jepsen history.bincode:dbcop T1.log:Cobra; do
    mkdir "$scratch/${sign#*:}" && touch "$scratch/${sign#*:}/${sign%:*}"
    expect 2 "this is .* ${sign#*:}" "$scratch/${sign#*:}"
done
truncate -s 2G "$scratch/huge"
yes 'w(1,1,1,1)' | head -c 100000 | dd of="$scratch/huge" conv=notrunc 2>/dev/null
expect 2 'limit of 1024 MiB' "$scratch/huge"
if $RUNNER "$check" "$scratch/bank" >/dev/full 2>"$scratch/out"; then fail 'a full disk went unseen'; fi

# The manual names every option.
manual=$(dirname "$0")/../../tools/mvstm-check/mvstm-check.1
for option in $($RUNNER "$check" --help | grep -o -- '--[a-z][a-z-]*' | sort -u); do
    sed 's/\\-/-/g' "$manual" | grep -q -- "^\.B.* $option\b" || fail "the manual lacks $option"
done
echo 'end_to_end.sh: passed'
