"""The project's targets for speed and memory, and the verdict on each."""

import math

import rows

WORKING = "transfer/2/200 transfer/2/500 transfer/8/500 hot/2/200 private/2/200 inside500/2/0"
# A back end, its peer, the rows, and the least geometric mean and least single ratio over the peer.
RATIO_TARGETS = (
    ("mvstm", "tinystm", WORKING, 1, 0.85),
    ("mvstm", "mutex", "inside500/2/0", None, 2),
    ("mvstm", "tinystm", "wide16/1/0 wide64/1/0 wide512/1/0", 1.3, 1),
    ("mvstm", "tinystm", "transfer/1/0", None, 1.5),
    ("mvstm", "mutex", "transfer/2/0 hot/2/0 transfer/2/50", 1, 0.6),
    ("mvstm", "tinystm", "audit/2/200", None, 0.8),
    ("mvstm", "tinystm", "ycsb-a/2/0 ycsb-b/2/0 ycsb-c/2/0 range/2/0 vacation/2/0", 1.2, 0.9),
    ("mvstm-plain", "tinystm", "tree90/1/0 tree90/2/0 tree90/8/0", 1.4, 1.1),
    ("mvstm-plain", "tinystm", "transfer/1/0 wide64/1/0 transfer/2/500 inside500/2/0", 1, 0.85),
)
SCAN_TARGETS = (("mvstm", "mutex", 0.4), ("mvstm-plain", "mvstm", 0.7))
MOST_STALLED = 0.02
MIB = 1 << 20
# What "no more memory" allows for the noise in a process's resident size.
FLAT = 1.1


def quotient(top, bottom):
    """None if the peer did nothing: a run that the machine starved must not meet a target."""
    return None if top is None or not bottom else top / bottom


def verdict(measure, measured, bound, at_most=False):
    if measured is None:
        outcome = "not measured"
    else:
        outcome = "met" if (measured <= bound if at_most else measured >= bound) else "missed"
    return {
        "measure": measure,
        "relation": "at most" if at_most else "at least",
        "bound": bound,
        "measured": measured,
        "verdict": outcome,
    }


class Rates:
    def __init__(self, summaries):
        self.cells = {(rows.split(cell["row"]), cell["backend"]): cell for cell in summaries}

    def figure(self, row, backend, field="rate"):
        return self.cells.get((rows.split(row), backend), {}).get(field)

    def ratio(self, row, top, bottom, field="rate"):
        return quotient(self.figure(row, top, field), self.figure(row, bottom, field))


def ratio_targets(rates, backend, peer, names, least_mean, least):
    ratios = {row: rates.ratio(row, backend, peer) for row in names.split()}
    complete = None not in ratios.values()
    lowest = min(ratios, key=ratios.get) if complete else None
    if least_mean is None:
        yield verdict(f"{backend} over {peer}: {names}", ratios.get(lowest), least)
        return
    mean = math.prod(ratios.values()) ** (1 / len(ratios)) if complete else None
    group = f"{names.split()[0]} and {len(ratios) - 1} more"
    yield verdict(f"{backend} over {peer}: geometric mean of {group}", mean, least_mean)
    which = f" ({lowest})" if lowest else ""
    yield verdict(f"{backend} over {peer}: lowest of them{which}", ratios.get(lowest), least)


def speed_targets(rates):
    for target in RATIO_TARGETS:
        yield from ratio_targets(rates, *target)
    for backend, peer, least in SCAN_TARGETS:
        scans = rates.ratio("audit/2/200", backend, peer, "scan_rate")
        yield verdict(f"{backend} over {peer}: scans of audit/2/200", scans, least)
    shares = [
        cell["stalled_share"]
        for ((stem, _), backend), cell in rates.cells.items()
        if (stem, backend) == ("transfer/2", "mvstm")
    ]
    most = max(shares, default=None)
    yield verdict("mvstm: stalled share of transfer/2, at its worst pause", most, MOST_STALLED, True)


def checking_targets(runs):
    unchecked, short, long = runs
    slowest = min(short["rate"], long["rate"])
    yield verdict("checked over unchecked transfer/1", quotient(slowest, unchecked["rate"]), 1 / 15)
    growth = quotient(long["peak_bytes"], short["peak_bytes"])
    yield verdict("checked: peak memory after ten times the transactions", growth, FLAT, True)


def memory_targets(runs):
    by_scenario = {}
    for run in runs:
        by_scenario.setdefault(run["scenario"], []).append(run["peak_bytes"])
    for scenario, peaks in by_scenario.items():
        if len(peaks) == 2:
            yield verdict(f"{scenario}: peak MiB", peaks[0] / MIB, 64, True)
            growth = quotient(peaks[1], peaks[0])
            yield verdict(f"{scenario}: peak memory after ten times the commits", growth, FLAT, True)


def judge(results):
    verdicts = []
    if "rates" in results:
        verdicts += speed_targets(Rates(results["rates"]))
    if "checking" in results:
        verdicts += checking_targets(results["checking"])
    if "memory" in results:
        verdicts += memory_targets(results["memory"])
    for run in results.get("churn", ()):
        peak = run["peak_bytes"] / MIB
        verdicts.append(verdict(f"churn of the {run['map']} map: peak MiB", peak, 128, True))
    return verdicts
