"""Runs mvstm-bench and hyperfine, and reduces their rounds to medians."""

import json
import os
import platform
import shlex
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import rows

FORMAT_VERSION = 1
CANNOT_RUN = 3
MEDIAN_FIELDS = (
    "rate",
    "scan_rate",
    "p50_ns",
    "p99_ns",
    "p999_ns",
    "worst_ns",
    "stalled_share",
    "hand_over_ns",
    "abort_rate",
    "slowest_share",
    "peak_bytes",
)
FIXED_WORK_RUNS = 3
CHECKED_LENGTHS = (5_000_000, 50_000_000)
PINNING_SCENARIOS = ("held", "ages", "reread")
TENFOLD_COMMITS = "200M"


class RunFailed(Exception):
    def __init__(self, message, status=CANNOT_RUN):
        super().__init__(message)
        self.status = status if status > 0 else CANNOT_RUN


def execute(command):
    """Returns the command's output."""
    command = [str(word) for word in command]
    try:
        done = subprocess.run(command, capture_output=True, text=True, check=False)
    except OSError as error:
        raise RunFailed(f"cannot run {command[0]}: {error.strerror}") from error
    if done.returncode != 0:
        raise RunFailed(f"{shlex.join(command)} failed:\n{done.stderr.strip()}", done.returncode)
    return done.stdout


def records(program, *arguments):
    return [json.loads(line) for line in execute([program, *arguments, "--json"]).splitlines()]


def alike(runs, hand_over):
    """The runs whose cores were placed as that hand-over's were, or all if those are too few."""
    near_it = [run for run in runs if hand_over and 0.5 < run["hand_over_ns"] / hand_over < 2]
    return near_it if len(near_it) >= 2 else runs


def summarise(runs, usual_hand_over=None):
    """One row on one back end: the median of each figure, and the range of the rates."""
    counted = alike(runs, usual_hand_over)
    summary = {"row": runs[0]["row"], "backend": runs[0]["backend"]}
    for field in MEDIAN_FIELDS:
        values = [run[field] for run in counted if run.get(field) is not None]
        summary[field] = statistics.median(values) if values else None
        if field in ("rate", "scan_rate"):
            summary[field + "_min"] = min(values, default=None)
            summary[field + "_max"] = max(values, default=None)
    summary["runs"] = runs
    return summary


def processor_name():
    for line in Path("/proc/cpuinfo").read_text(encoding="utf-8").splitlines():
        if line.startswith("model name"):
            return line.partition(":")[2].strip()
    return platform.machine()


def progress(message):
    print(f"  {message}", file=sys.stderr, flush=True)


class Session:
    def __init__(self, arguments):
        self.arguments = arguments
        self.bench = arguments.programs / "mvstm-bench"
        self.checked = arguments.programs / "mvstm-bench-checked"
        self.listing = [item for item in records(self.bench, "list") if item["kind"] == "backend"]
        self.pairs = self.find_pairs()
        self.hand_overs = []

    def find_pairs(self):
        """Maps each row to its back ends. A bad name is refused here, before the long runs."""
        backends = ",".join(self.arguments.backends)
        chosen = self.arguments.rows
        pairs = {}
        for trial in records(self.bench, "run", *(chosen or rows.TABLE), "-b", backends, "--ops=0"):
            pairs.setdefault(trial["row"], {})[trial["backend"]] = None
        charted = [name for name in pairs.get("transfer/2/0", ()) if name in rows.CHART_BACKENDS]
        if charted and not chosen:
            pairs.update(dict.fromkeys(rows.CHART_ONLY, charted))
        return {row: list(backends) for row, backends in pairs.items()}

    def measure(self):
        """Yields the results so far after each part."""
        used = {backend for backends in self.pairs.values() for backend in backends}
        results = {
            "format": FORMAT_VERSION,
            "setting": {
                "version": execute([self.bench, "--version"]).strip(),
                "processor": processor_name(),
                "processors": len(os.sched_getaffinity(0)),
                "kernel": f"{platform.system()} {platform.release().partition('-')[0]}",
                "compiler": self.arguments.compiler,
                "rounds": self.arguments.rounds,
                "seconds": self.arguments.seconds,
                "backends": {b["name"]: b["summary"] for b in self.listing if b["name"] in used},
                "not_run": {b["name"]: b["obstacle"] for b in self.listing if b["obstacle"]},
                "hand_over_ns": self.hand_overs,
                "chart_only": [] if self.arguments.rows else rows.CHART_ONLY,
            },
        }
        for part in self.arguments.parts:
            progress(part)
            results[part] = getattr(self, part)()
            yield results

    def timed_runs(self, row, backends, seed):
        """One command runs them all, so that one calibration gives them the same pause."""
        options = ("-b", ",".join(backends), f"--seconds={self.arguments.seconds}", f"--seed={seed}")
        hand_over = self.sample_hand_over()
        runs = records(self.bench, "run", row, *options)
        return [{**run, "hand_over_ns": hand_over} for run in runs]

    def sample_hand_over(self):
        """A virtual machine's processors can move apart, which changes every contended rate."""
        probes = records(self.bench, "machine", "--seconds=0.002", "--rounds=1")
        (cost,) = (probe["ns"] for probe in probes if probe["probe"] == "hand-over")
        if cost:
            self.hand_overs.append(cost)
        return cost

    def rates(self):
        """Each round visits every row, so a slow spell of the machine spoils no row's median."""
        runs = {(row, backend): [] for row in self.pairs for backend in self.pairs[row]}
        for number in range(self.arguments.rounds):
            progress(f"  round {number + 1} of {self.arguments.rounds}")
            for row, backends in self.pairs.items():
                first = number % len(backends)
                for run in self.timed_runs(row, backends[first:] + backends[:first], number + 1):
                    runs[row, run["backend"]].append(run)
        usual = statistics.median_low(self.hand_overs) if self.hand_overs else None
        return [summarise(rounds, usual) for rounds in runs.values()]

    def fixed(self):
        """The main rows again, on hyperfine's clock instead of the program's own."""
        # Beside a scanner, a writer that needs a lock may never finish its work.
        usual = [row for row in rows.MAIN if not row.startswith("audit")]
        return [
            self.time_fixed_work(row, backend)
            for row in (self.pairs if self.arguments.rows else usual)
            for backend in self.pairs.get(row, ())
            if backend in rows.MAIN_BACKENDS or "all" not in self.arguments.backends
        ]

    def time_fixed_work(self, row, backend):
        """A run of no operations has the same set-up and verification, so its time comes off."""
        command = [str(self.bench), "run", row, "-b", backend]
        trial = records(*command, f"--seconds={max(self.arguments.seconds / 4, 0.001)}")[0]
        operations = max(1, round(trial["rate"] * self.arguments.seconds))
        with tempfile.NamedTemporaryFile(suffix=".json") as export:
            execute(
                ["hyperfine", "--shell=none", "--style=none", f"--runs={FIXED_WORK_RUNS}"]
                + [f"--export-json={export.name}"]
                + [shlex.join([*command, f"--ops={count}"]) for count in (0, operations)]
            )
            empty, full = json.loads(Path(export.name).read_text(encoding="utf-8"))["results"]
        work = full["median"] - empty["median"]
        return {
            "row": row,
            "backend": backend,
            "operations": operations,
            "seconds": full["median"],
            "seconds_min": full["min"],
            "seconds_max": full["max"],
            "set_up_seconds": empty["median"],
            "rate": operations / work if work > 0 else None,
        }

    def checking(self):
        """Runs of fixed work, long enough that the checker's rings cannot hide a backlog."""

        def transfer(program, operations):
            return records(program, "run", "transfer/1", f"--ops={operations}")[0]

        short, long = CHECKED_LENGTHS
        unchecked, checked = [], []
        for _ in range(min(self.arguments.rounds, FIXED_WORK_RUNS)):
            unchecked.append(transfer(self.bench, short))
            checked.append(transfer(self.checked, short))
        return [
            {"mode": mode, "operations": operations, **summarise(runs)}
            for mode, operations, runs in (
                ("unchecked", short, unchecked),
                ("checked", short, checked),
                ("checked", long, [transfer(self.checked, long)]),
            )
        ]

    def memory(self):
        usual = records(self.bench, "memory")
        return usual + records(self.bench, "memory", *PINNING_SCENARIOS, f"--ops={TENFOLD_COMMITS}")

    def churn(self):
        """The highest peak of each map, as a peak follows the luck of the scheduler."""
        rounds = min(self.arguments.rounds, FIXED_WORK_RUNS)
        runs = [run for _ in range(rounds) for run in records(self.bench, "churn")]
        by_peak = sorted(runs, key=lambda run: run["peak_bytes"])
        return sorted({run["map"]: run for run in by_peak}.values(), key=lambda run: run["map"])

    def large(self):
        rounds = min(self.arguments.rounds, FIXED_WORK_RUNS)
        return records(self.bench, "large", f"--rounds={rounds}")

    def waiting(self):
        return records(self.bench, "waiting")

    def machine(self):
        return records(self.bench, "machine")
