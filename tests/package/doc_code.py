#!/usr/bin/env python3
"""Holds the docs to the product. usage: doc_code.py SCRATCH_FOLDER, with pkg-config able to find mvstm.

A C block with a main() is built, in both modes, and run. Any other must be an excerpt of a file in
examples/. Relative links must lead somewhere.
"""
import pathlib
import re
import shlex
import subprocess
import sys

ROOT = pathlib.Path(__file__).resolve().parents[2]


def unindented(text):
    return "\n".join(line.strip() for line in text.strip().splitlines())


def build_and_run(code, scratch):
    source, program = scratch / "doc.c", scratch / "doc"
    source.write_text(code)
    packages = ["mvstm-checked"] if "mvstm_history" in code else ["mvstm", "mvstm-checked"]
    for package in packages:
        flags = subprocess.check_output(["pkg-config", "--cflags", "--libs", package], text=True)
        subprocess.run(["cc", "-Wall", "-Wextra", "-Werror", "-o", program, source,
                        *shlex.split(flags)], check=True)
        subprocess.run([program], check=True, cwd=scratch, timeout=60, capture_output=True)


def problems(page, examples, scratch):
    text = page.read_text()
    for code in re.findall(r"^```c\n(.*?)^```", text, re.M | re.S):
        try:
            if re.search(r"^int main\(", code, re.M):
                build_and_run(code, scratch)
            elif not any(unindented(code) in example for example in examples):
                yield f"neither a program nor an excerpt of an example:\n{code}"
        except subprocess.SubprocessError as error:
            yield f"{error}\n{code}"
    for target in re.findall(r"\]\((?!https?:|#)([^)#\s]+)", text):
        if not (page.parent / target).exists():
            yield f"a link to {target}, which does not exist"


def main():
    examples = [unindented(path.read_text()) for path in ROOT.glob("examples/**/*.c")]
    found = [f"{page.relative_to(ROOT)}: {problem}"
             for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
             for problem in problems(page, examples, pathlib.Path(sys.argv[1]))]
    sys.exit("\n".join(found) or None)


if __name__ == "__main__":
    main()
