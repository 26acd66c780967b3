#!/bin/sh
# Checks, in the machine code of a shared library, what lock-freedom and good manners rest on: the
# 16-byte CAS is an instruction, and nothing is imported that locks, jumps, prints or exits.
# Exit status: 0 sound, 1 not, 2 bad usage.
set -eu

if [ $# -ne 2 ]; then
    echo "usage: $0 OBJDUMP LIBRARY" >&2
    exit 2
fi

code=$("$1" --disassemble --no-show-raw-insn "$2") || exit 2
headers=$("$1" --private-headers --dynamic-syms "$2") || exit 2
imports=$(echo "$headers" | awk '/\*UND\*/ { print $NF } $1 == "NEEDED" { print $2 }')
status=0

refuse() {
    found=$(echo "$imports" | grep -E -x "$2" | tr '\n' ' ')
    if [ -n "$found" ]; then
        echo "imports $1: $found" >&2
        status=1
    fi
}

if ! echo "$code" | grep -E -q '[[:space:]](lock cmpxchg16b|stl?xp|caspa?l?)[[:space:]]'; then
    echo "has no 16-byte CAS instruction" >&2
    status=1
fi
refuse "atomics that may lock" 'libatomic.*|__atomic_.*|__sync_.*'
refuse "the heap, which may lock" '(m|c|re|aligned_)alloc|posix_memalign|free|strn?dup'
refuse "non-local jumps" '_*(sig)?(set|long)jmp(_chk)?'
refuse "output" '_*v?[fd]?printf(_chk)?|f?put[sc]|putchar|f?writev?|perror|v?syslog|v?warnx?|std(out|err)'
refuse "ways to exit" '_?[eE]xit|quick_exit|abort|raise|v?errx?|error|__assert_fail'
exit $status
