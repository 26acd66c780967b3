#!/usr/bin/env python3
"""The calls on plain memory check their types. usage: types_test.py COMPILER...

A store draws a diagnostic exactly where an assignment does, and a type that cannot be accessed is
refused. Each case is a function on a line of its own, and is judged by the lines that are named.
"""
import itertools
import pathlib
import re
import shlex
import subprocess
import sys

INCLUDE = pathlib.Path(__file__).resolve().parents[2] / "include"
FLAGS = "-Wall -Wextra -Wpedantic -Wconversion -fsyntax-only"
PRELUDE = """#include <mvstm.h>
#include <stdbool.h>
extern struct a *a; extern struct b *b; extern const struct a *const_a; extern void *any;
extern struct three { char c[3]; } three; extern struct pair { int x, y; } pair;
extern struct wide { long x, y; } wide; extern long double long_double; extern mvstm_var var;
extern long number; extern const long constant; extern int small; extern double real;
extern bool flag; extern unsigned long long natural; extern volatile long changing;
"""
ASSIGNMENTS = [
    ("a", "0"), ("a", "NULL"), ("a", "b"), ("a", "const_a"), ("const_a", "a"),
    ("a", "any"), ("any", "a"), ("a", "number"), ("a", "1"), ("number", "a"), ("a", "real"),
    ("real", "a"), ("number", "small"), ("small", "number"), ("number", "real"), ("real", "small"),
    ("small", "1L << 40"), ("number", "pair"), ("flag", "a"), ("flag", "small"),
    ("natural", "1"), ("constant", "number"), ("number", "constant"), ("changing", "small"),
]
REFUSED = [
    *(f"(void)mvstm_load(tx, &{name})" for name in ("three", "pair", "wide", "long_double", "var")),
    *(f"mvstm_store(tx, &{name}, {name})" for name in ("three", "wide", "long_double", "var")),
    *(f"mvstm_add_at(tx, &{name}, 1)" for name in ("small", "real", "a", "constant", "var")),
    "(void)mvstm_load(tx, any)", "(void)mvstm_load(tx, number)", "mvstm_store(tx, any, 1)",
    "b = mvstm_load(tx, &a)", "mvstm_load(tx, &number) = 1", "(void)mvstm_load(a, &number)",
]
ACCEPTED = [
    "mvstm_load(tx, &number)", "number = mvstm_load(tx, &constant)", "a = mvstm_load(tx, &a)",
    "number = mvstm_load(tx, &changing)", "mvstm_add_at(tx, &changing, 1)",
    "mvstm_add_at(tx, &natural, -1)",
    "mvstm_ensure_at(tx, &wide)", "mvstm_ensure_at(tx, &changing)",
    "mvstm_store(tx, &number, mvstm_load(tx, &number) + mvstm_load(tx, &small))",
]


def compile_lines(command, statements):
    """The compiler's messages, for a source in which statement i stands on line 1000 + i."""
    source = PRELUDE + "#line 1000\n" + "".join(
        f"void case_{i}(mvstm_tx *tx) {{ (void)tx; {statement}; }}\n"
        for i, statement in enumerate(statements))
    no_limit = "-ferror-limit=0" if "clang" in command else ""
    return subprocess.run([*shlex.split(f"{command} {FLAGS} {no_limit}"), f"-I{INCLUDE}", "-"],
                          input=source, text=True, capture_output=True, check=False).stderr


def diagnosed(command, statements):
    lines = set(re.findall(r"^<stdin>:(\d+):", compile_lines(command, statements), re.M))
    return [str(1000 + i) in lines for i in range(len(statements))]


def problems(command):
    stores = [f"mvstm_store(tx, &{target}, {value})" for target, value in ASSIGNMENTS]
    expected = diagnosed(command, [f"{target} = {value}" for target, value in ASSIGNMENTS])
    if all(expected) or not any(expected):
        yield f"{command}: cannot tell good assignments from bad"
    statements = stores + REFUSED + ACCEPTED
    expected += [True] * len(REFUSED) + [False] * len(ACCEPTED)
    for statement, wanted, got in zip(statements, expected, diagnosed(command, statements)):
        # A compiler reports a template's fault for the first use alone.
        if wanted != got and wanted != bool(compile_lines(command, [statement])):
            yield f"{command}: {'no' if wanted else 'a'} diagnostic for {statement}"


def main():
    commands = [" ".join(parts) for parts in itertools.product(
        sys.argv[1:], ["-x c -std=c11", "-x c++ -std=c++17"], ["", "-DMVSTM_CHECK"])]
    found = [problem for command in commands for problem in problems(command)]
    if found or not commands:
        sys.exit("\n".join(found) or __doc__)
    print(f"Wrong types are diagnosed in {len(commands)} configurations.")


if __name__ == "__main__":
    main()
