#!/usr/bin/env python3
"""Times mvstm-check at snapshot isolation on simulated histories: bench.py MVSTM_CHECK GENERATE."""
import os
import statistics
import subprocess
import sys
import tempfile
import time

SIZES = [10000, 30000, 100000]
RUNS = int(os.environ.get("RUNS", 3))
LIMIT_SECONDS = 10
LIMIT_MIB = 1024
# Name, settings of the generator, and the exit status to expect.
CASES = [
    ("Jepsen registers", "layout=jepsen", 0),
    ("Jepsen registers, 100 keys", "layout=jepsen keys=100", 0),
    ("Jepsen lists, 50,000 keys", "layout=jepsen lists=1 keys=50000", 0),
    ("Plume in commit order", "layout=commits", 0),
    ("Plume by session", "layout=sessions", 0),
    ("Plume by session, skewed keys", "layout=sessions skewed=1", 0),
    ("Plume by session, one long fork", "layout=sessions long_forks=1", 1),
    ("Plume shuffled, 100 keys", "layout=shuffled keys=100", 0),
]


def measure(check, path, expected):
    started = time.monotonic()
    child = subprocess.Popen([check, "--timeout", "60", path], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode != expected:
        sys.exit(f"bench.py: status {child.returncode}, not {expected}")
    return time.monotonic() - started, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main(check, generate):
    print("| history | " + " | ".join(f"{size:,}" for size in SIZES) + " | elapsed | peak MiB |")
    print("|---" * (len(SIZES) + 3) + "|")
    is_met = True
    for name, settings, expected in CASES:
        cells = []
        for size in SIZES:
            with tempfile.NamedTemporaryFile() as file:
                command = [generate, f"transactions={size}", *settings.split()]
                subprocess.run(command, stdout=file, check=True)
                runs = [measure(check, file.name, expected) for _ in range(RUNS)]
            elapsed, processor, mebibytes = map(statistics.median, zip(*runs))
            cells.append(f"{processor:.2f}")
        print(f"| {name} | {' | '.join(cells)} | {elapsed:.2f} | {mebibytes:.0f} |", flush=True)
        is_met &= elapsed < LIMIT_SECONDS and mebibytes < LIMIT_MIB
    print(f"\nProcessor seconds, medians of {RUNS}; the last two columns are for {SIZES[-1]:,}.")
    print(f"Target of {LIMIT_SECONDS} s and {LIMIT_MIB} MiB: {'met' if is_met else 'MISSED'}")
    return not is_met


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
