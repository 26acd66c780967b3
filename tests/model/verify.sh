#!/bin/sh
# verify.sh DIRECTORY vars|plain [STEP]
#
# Has Spin search every state of engine.pml, with its files in DIRECTORY. The whole model must have
# no error. With STEP left out it must have one, whose trail goes to DIRECTORY/counterexample.txt.
# COMMITS in the environment asks for a larger model, whose states are then compressed.
set -eu
model=$(cd "$(dirname "$0")" && pwd)/engine.pml
locations=$2
step=${3-}
kind=$([ "$locations" = plain ] && echo -DPLAIN || echo -UPLAIN)
mkdir -p "$1"
cd "$1"
cp "$model" engine.pml

# A counterexample comes so soon that to optimise would only take longer.
spin "$kind" ${step:+"-DWITHOUT_$step"} ${COMMITS:+"-DCOMMITS=$COMMITS"} -a engine.pml >spin.txt || { cat spin.txt; exit 1; }
${CC:-cc} -w "$([ -n "$step" ] && echo -O0 || echo -O2)" -DSAFETY -DNOFAIR ${COMMITS:+-DCOLLAPSE} -o pan pan.c
./pan -w22 -n >result.txt

if [ -z "$step" ]; then
    if ! grep -q 'errors: 0$' result.txt || grep -q -e 'not completed' -e 'too small' result.txt; then
        cat result.txt
        echo "model of $locations: not verified" >&2
        exit 1
    fi
    echo "model of $locations: verified in $(awk '/states, stored/ { print $1 }' result.txt) states"
else
    error=$(sed -n -E 's/^pan:1: (assertion violated|invalid end state).*/\1/p' result.txt)
    if [ -z "$error" ]; then
        cat result.txt
        echo "model without $step: not refuted" >&2
        exit 1
    fi
    spin "$kind" "-DWITHOUT_$step" -t -p engine.pml >counterexample.txt || true
    echo "model without $step: refuted, $error"
fi
