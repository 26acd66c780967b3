#!/usr/bin/env python3
"""The public headers draw no warning from a program that uses all of them.

usage: headers_test.py COMPILER...

The program is headers.c, with a call of every function and a use of every constant added to it.
Each compiler gets it as each standard of C and C++, in release and in checking mode.
"""
import concurrent.futures
import itertools
import os
import pathlib
import re
import shlex
import subprocess
import sys

HERE = pathlib.Path(__file__).resolve().parent
INCLUDE = HERE.parents[1] / "include"
WARNINGS = ("-Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wsign-conversion -Wcast-qual "
            "-Wcast-align -Wundef -Werror")
LANGUAGES = [f"-x c -std={standard} -Wstrict-prototypes" for standard in ("c11", "c17", "c2x")] + [
    f"-x c++ -std={standard} -Wold-style-cast" for standard in ("c++17", "c++20")]
MODES = ["", "-DMVSTM_CHECK"]


def run_compiler(command, source):
    return subprocess.run([*shlex.split(command), f"-I{INCLUDE}", "-"], input=source, text=True,
                          capture_output=True, check=False)


def call_of(result, name, parameters):
    arguments = "" if parameters == "void" else ", ".join(
        re.search(r"(\w+)(\[\w*\])?$", parameter)[1] for parameter in parameters.split(","))
    head = f"{result} call_{name}({parameters})"
    keyword = "" if result.strip() == "void" else "return"
    return f"{head};\n{head} {{ {keyword} {name}({arguments}); }}\n"


def program(compiler, mode):
    by_hand = (HERE / "headers.c").read_text()
    preprocessed = run_compiler(f"{compiler} {mode} -E -P -dD -x c", "#include <mvstm.h>\n")
    preprocessed.check_returncode()
    headers = preprocessed.stdout
    functions = re.findall(r'(?:visibility\("default"\)\)\)|^static inline)\s+([\w\s*]+?)\b'
                           r"(mvstm_[a-z]\w*)\(([^()]*)\)", headers, re.M)
    constants = set(re.findall(r"^#define (MVSTM_[A-Z]\w*) +\S", headers, re.M)) - {"MVSTM_API"}
    macros = set(re.findall(r"^#define ((?:mvstm|MVSTM)_[A-Za-z]\w*)\(", headers, re.M))
    unused = macros - {name for _, name, _ in functions} - set(re.findall(r"\w+", by_hand))
    if unused:
        sys.exit(f"tests/package/headers.c must use {', '.join(sorted(unused))}")
    uses = "".join(f"    (void)({name});\n" for name in sorted(constants))
    return (by_hand + "".join(itertools.starmap(call_of, functions)) +
            f"void use_constants(void);\nvoid use_constants(void)\n{{\n{uses}}}\n")


def complaint(command, source):
    compiled = run_compiler(f"{command} {WARNINGS} -fsyntax-only", source)
    return f"{command}:\n{compiled.stderr}" if compiled.returncode or compiled.stderr else ""


def main():
    jobs = []
    for compiler, mode in itertools.product(sys.argv[1:], MODES):
        source = program(compiler, mode)
        jobs += [(f"{compiler} {language} {mode}", source) for language in LANGUAGES]
    with concurrent.futures.ThreadPoolExecutor(os.cpu_count()) as pool:
        complaints = "".join(pool.map(lambda job: complaint(*job), jobs))
    if complaints or not jobs:
        sys.exit(complaints or __doc__)
    print(f"The headers are quiet in {len(jobs)} configurations.")


if __name__ == "__main__":
    main()
