#!/bin/bash
# Installs from the tarball and from a git clone, and uses each installation as an outside project
# would. usage: install_test.sh TARBALL, from the top of the tree. CLONE_CC names another
# compiler for the clone.
set -euo pipefail

tarball=$(realpath "$1")
top=$PWD
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
trap 'echo "install_test.sh: line $LINENO failed" >&2' ERR
unset MAKEFLAGS MAKELEVEL BUILD

# The README's first program, and what the README says it prints.
awk '/^```c$/ { inside = 1; next } inside && /^```/ { exit } inside' README.md >"$scratch/app.c"
expected=$(sed -n 's/^.*\/\* prints "\(.*\)" \*\/$/\1/p' "$scratch/app.c")

prints_expected() {
    [ -n "$expected" ] && [ "$("$1")" = "$expected" ]
}

builds_with_pkg_config() {
    for package in mvstm mvstm-checked; do
        eval "cc -std=c11 -Wall -Wextra -Wpedantic -Werror app.c -o shared \
            $(pkg-config --cflags --libs $package)"
        prints_expected ./shared
        eval "cc -static app.c -o static $(pkg-config --static --cflags --libs $package)"
        LD_LIBRARY_PATH='' prints_expected ./static
        eval "c++ -std=c++17 -Wall -Wextra -Wpedantic -Werror -fsyntax-only -x c++ \
            $(pkg-config --cflags $package) -include mvstm.h /dev/null"
    done
}

builds_with_cmake() {
    rm -rf cmake
    cmake -S "$top/tests/package" -B cmake -DCMAKE_PREFIX_PATH="$prefix" \
        -DPROGRAM="$PWD/app.c" >/dev/null
    cmake --build cmake >/dev/null
    for target in mvstm static checked checked-static; do
        LD_LIBRARY_PATH='' prints_expected cmake/with-$target
    done
}

exports_only_documented_functions() {
    for library in "$prefix"/lib/libmvstm{,-checked}; do
        readelf -d "$library.so" | grep "SONAME.*${library##*/}.so.0" >/dev/null
        for symbol in $(nm -D --defined-only "$library.so" | awk '$2 != "A" { print $3 }'); do
            [[ $symbol = mvstm_*@@MVSTM_* ]]
            [[ $symbol = mvstm__* || -f $prefix/share/man/man3/${symbol%%@*}.3 ]]
        done
        [ -z "$(nm -g --defined-only "$library.a" | awk 'NF == 3 && $3 !~ /^(mvstm_|DW\.ref\.)/')" ]
    done
    [ -z "$(mandoc -T lint -W error "$prefix"/share/man/man?/*)" ]
}

programs_run() {
    for program in mvstm-bench mvstm-check; do
        LD_LIBRARY_PATH='' "$prefix/bin/$program" --version | grep "$(pkg-config --modversion mvstm)"
        LD_LIBRARY_PATH='' "$prefix/bin/$program" --help >/dev/null
    done
}

# Staged, then moved into place, as a distribution does it.
install_from() { # FOLDER PREFIX ARGUMENT...
    prefix=$2
    export PKG_CONFIG_PATH=$prefix/lib/pkgconfig LD_LIBRARY_PATH=$prefix/lib
    make -s -C "$1" -j"$(nproc)" QUIET=1 CFLAGS=-O0 DESTDIR="$scratch/stage" PREFIX="$prefix" "${@:3}"
    mv "$scratch/stage$prefix" "$prefix"
}

# A compiler that cannot find the programs' packages stands for a machine that lacks them.
try_libraries_alone() { # FOLDER PREFIX
    mkdir -p lacking/usr/include
    ln -s /usr/include/* lacking/usr/include
    rm lacking/usr/include/{ccadical.h,yajl}
    echo 'not installed' | tee lacking/lib{cadical,yajl,stdc++}.so >/dev/null
    local compiler="CC=gcc -isysroot $scratch/lacking -L$scratch/lacking"
    if make -s -C "$1" "$compiler" install PREFIX="$2" 2>refusal; then false; fi
    grep -q 'libcadical-dev libyajl-dev .*make install-libraries' refusal
    install_from "$1" "$2" "$compiler" install-libraries
    [ ! -e "$prefix/bin" ]
    builds_with_pkg_config
    builds_with_cmake
}

try_source() { # FOLDER PREFIX
    install_from "$1" "$2" install
    builds_with_pkg_config
    builds_with_cmake
    exports_only_documented_functions
    programs_run
}

uninstalls_whole() { # FOLDER
    make -s -C "$1" uninstall PREFIX="$prefix"
    [ -z "$(find "$prefix" ! -type d)" ]
}

cd "$scratch"
mkdir unpacked
tar -xzf "$tarball" -C unpacked --strip-components=1
try_libraries_alone unpacked "$scratch/alone"
uninstalls_whole unpacked
try_source unpacked "$scratch/from tarball"
python3 "$top/tests/package/doc_code.py" "$scratch"
uninstalls_whole unpacked

if [ -e "$top/.git" ]; then
    git clone -q "$top" cloned
    CC=${CLONE_CC:-${CC:-cc}} try_source cloned "$scratch/from-clone"
    uninstalls_whole cloned
fi
echo 'The package installs, serves outside programs, and uninstalls.'
