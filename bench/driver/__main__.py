"""The driver of `make bench`: measures, then writes results.json, results.md and results.svg."""

import argparse
import json
import shutil
import sys
from pathlib import Path

import chart
import manual
import measure
import page
import targets

PARTS = ("rates", "fixed", "checking", "memory", "churn", "large", "waiting", "machine")


def words(text):
    return text.replace(",", " ").split()


def parse_arguments():
    parser = argparse.ArgumentParser(prog="make bench", description=__doc__)
    parser.add_argument("programs", type=Path, help="the folder that holds mvstm-bench")
    parser.add_argument("output", type=Path, help="the folder to write to")
    parser.add_argument("--parts", type=words, default=PARTS, help="of: " + " ".join(PARTS))
    parser.add_argument("--rows", type=words, help="by default, those of the manual and its chart")
    parser.add_argument("--backends", type=words, default=["all"])
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--seconds", type=float, default=0.1)
    parser.add_argument("--compiler", default="unknown", help="recorded with the results")
    parser.add_argument("--page", type=Path, help="a page whose figures and chart to renew")
    arguments = parser.parse_args()
    if arguments.page and not arguments.page.is_file():
        parser.error(f"there is no page {arguments.page}")
    for part in arguments.parts:
        if part not in PARTS:
            parser.error(f"unknown part '{part}'; choose from: {' '.join(PARTS)}")
    if not arguments.parts:
        parser.error("no part to run")
    if not 1 <= arguments.rounds <= 99:
        parser.error("the rounds must be from 1 to 99")
    if "fixed" in arguments.parts and not shutil.which("hyperfine"):
        parser.error("the part 'fixed' needs hyperfine (Debian package: hyperfine)")
    return arguments


def write(results, folder):
    results["targets"] = targets.judge(results)
    files = {
        "results.json": json.dumps(results, indent=1) + "\n",
        "results.md": page.render(results),
        "results.svg": chart.render(results),
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        if text is None:
            (folder / name).unlink(missing_ok=True)  # it would be another run's
        else:
            (folder / name).write_text(text, encoding="utf-8")


def renew(path, results):
    """The chart has the page's name, and lies beside it."""
    path.write_text(manual.refresh(path.read_text(encoding="utf-8"), results), encoding="utf-8")
    if drawing := chart.render(results):
        path.with_suffix(".svg").write_text(drawing, encoding="utf-8")


def main():
    arguments = parse_arguments()
    try:
        # After each part, so that an interrupted run keeps what it has measured.
        for results in measure.Session(arguments).measure():
            write(results, arguments.output)
        if arguments.page:
            renew(arguments.page, results)
    except (measure.RunFailed, OSError) as failure:
        print(f"make bench: {failure}", file=sys.stderr)
        return getattr(failure, "status", measure.CANNOT_RUN)
    print((arguments.output / "results.md").read_text(encoding="utf-8"))
    if measured := [target for target in results["targets"] if target["measured"] is not None]:
        print(page.targets_table(measured), end="\n\n")
    print(f"The results are in {arguments.output}.")
    if arguments.page:
        print(f"The figures in {arguments.page} were renewed.")
    return 0


if __name__ == "__main__":
    sys.exit(main())
