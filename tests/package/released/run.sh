#!/bin/bash
# Runs programs built for a release on today's shared libraries.
# usage: run.sh RELEASE LIBRARY_FOLDER, with CC and RUNNER from the environment
#
# The folder RELEASE holds that release's headers, examples and exported symbols, which must never
# change. They are kept here because a tarball or a shallow clone has no history to take them from.
# Programs are linked against stubs of those symbols, so they ask the loader for just what programs
# linked against the release ask for.
set -euo pipefail

release=$(realpath "$1")
libraries=$(realpath "$2")
here=$(realpath "$(dirname "$0")")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
trap 'echo "run.sh: line $LINENO failed" >&2' ERR
CC=${CC:-cc}

make_stub() { # NAME
    local symbols=$release/$1.symbols
    awk '{ print $3 == "tls" ? "__thread void *" $1 ";" : "void " $1 "(void) {}" }' "$symbols" >stub.c
    awk '{ names[$2] = names[$2] " " $1 ";" }
         END { for (version in names) print version " { global:" names[version] " };" }' \
        "$symbols" >stub.map
    $CC -shared -fPIC -o "stubs/$1.so" stub.c "-Wl,-soname,$1.so.0,--version-script=stub.map"
}

has_every_symbol() { # NAME
    nm -D --defined-only "$libraries/$1.so.0" | awk '{ sub(/@+/, " ", $3); print $3 }' >exported
    if cut -d' ' -f1,2 "$release/$1.symbols" | grep -vxFf exported >lost; then
        echo "$1 has lost these symbols: $(cat lost)" >&2
        return 1
    fi
}

build() { # SOURCE PROGRAM NAME FLAG...
    $CC -std=gnu11 -O2 -pthread -I"$release/include" "${@:4}" -o "$2" "$1" "stubs/$3.so" -Wl,-z,now
    readelf -V "$2" | grep "Name: $(awk '{ print $2; exit }' "$release/$3.symbols")" >/dev/null
}

(cd "$release" && sha256sum --check --quiet "$release.sha256")
cd "$scratch"
mkdir stubs
for name in libmvstm libmvstm-checked; do
    has_every_symbol $name
    make_stub $name
done
for source in "$release"/examples/*.c "$here/inlines.c"; do
    program=$scratch/$(basename "$source" .c)
    build "$source" "$program" libmvstm
    build "$source" "$program-checked" libmvstm-checked -DMVSTM_CHECK
    LD_LIBRARY_PATH=$libraries sh "$release/examples/check.sh" "$program" >/dev/null
done
echo "Programs built for release ${release##*/} run on these libraries."
