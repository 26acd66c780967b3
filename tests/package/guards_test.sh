#!/bin/bash
# The build's own checks can fail, and say why. usage: guards_test.sh, from the top of the tree
set -euo pipefail

top=$PWD
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
trap 'echo "guards_test.sh: line $LINENO failed" >&2' ERR
unset MAKEFLAGS MAKELEVEL
CC=${CC:-cc}

fails_with() { # WORDS COMMAND...
    if "${@:2}" >"$scratch/out" 2>&1 || ! grep -qF -- "$1" "$scratch/out"; then
        echo "guards_test.sh: expected a failure with '$1' from ${*:2}" | cat - "$scratch/out" >&2
        exit 1
    fi
}

object() { # NAME SOURCE
    $CC -c -x c -o "$1.o" - <<<"$2"
}

circles_are_found() {
    local circles=$top/tools/layers/circles.sh
    object a 'int b(void); int a(void) { return b(); }'
    object b 'extern int c; int b(void) { return c; }'
    object c 'int c = 1;'
    object back 'int a(void); int c = 1; int back(void) { return a(); }'
    object above 'int a(void); int above(void) { return a(); }'
    "$circles" above.o a.o b.o c.o
    for link in 'a.o needs b.o for b' 'b.o needs back.o for c' 'back.o needs a.o for a'; do
        fails_with "$link" "$circles" above.o a.o b.o back.o
    done
    [ "$(grep -c needs out)" = 3 ]
    fails_with 'absent.o' "$circles" a.o absent.o
}

build_with() { # CPPFLAGS
    make -s -C "$top" BUILD="$scratch/build" CC="$CC" CPPFLAGS="$1" libraries
}

old_systems_are_turned_away() {
    mkdir old
    printf '#define __GLIBC__ 2\n#define __GLIBC_MINOR__ 27\n' >old/limits.h
    fails_with 'needs glibc 2.28' build_with "-I$scratch/old"
    fails_with 'needs gcc 8 or clang 10' build_with '-U__clang__ -U__GNUC__ -D__GNUC__=7'
    fails_with 'needs 64-bit Linux' build_with '-U__linux__'
    [ -z "$(find build -name '*.o')" ]
}

cd "$scratch"
circles_are_found
old_systems_are_turned_away
echo 'guards_test.sh: passed'
