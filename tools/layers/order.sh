#!/bin/sh
# Fails if a file in one of these folders includes a header of a later one.
# usage: order.sh ROOT FOLDER...
set -eu
root=$1
shift
status=0
while [ $# -gt 1 ]; do
    folder=$1
    shift
    if grep -rnE "^#include \"($(echo "$@" | tr ' ' '|'))/" "$root/$folder" >&2; then
        echo "$root/$folder may use only the layers below it." >&2
        status=1
    fi
done
exit $status
