#!/bin/sh
# Checks every row of FOLDER/expected.tsv: file, level, order, and valid or invalid.
# Usage: expected.sh MVSTM_CHECK FOLDER
set -eu
check=$1 folder=$2
tab=$(printf '\t')
rows=0 wrong=0
while IFS=$tab read -r file level order verdict _ || [ -n "$file" ]; do
    case $verdict in
    valid) expected=0 ;;
    invalid) expected=1 ;;
    *) [ "$file" = file ] || [ -z "$file" ] && continue
       echo "$folder/expected.tsv: unknown verdict '$verdict'" >&2; exit 2 ;;
    esac
    status=0
    ${RUNNER:-} "$check" --timeout 10 --level "$level" --order "$order" "$folder/$file" \
        >/dev/null </dev/null || status=$?
    rows=$((rows + 1))
    if [ $status != $expected ]; then
        echo "$file at $level, order $order: status $status, but it is $verdict" >&2
        wrong=$((wrong + 1))
    fi
done <"$folder/expected.tsv"
echo "expected.sh: $rows rows, $wrong wrong"
[ $rows -gt 0 ] && [ $wrong = 0 ]
