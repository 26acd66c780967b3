"""The project's targets for speed and memory, and the verdict on each."""

import math

EIGHT_ROWS = (
    "transfer/1",
    "transfer/2",
    "transfer/8",
    "hot/2",
    "hot/8",
    "tree90/1",
    "tree90/2",
    "tree90/8",
)
TRANSFER_ROWS = EIGHT_ROWS[:3]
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
        self.cells = {(cell["row"], cell["backend"]): cell for cell in summaries}

    def figure(self, row, backend, field="rate"):
        return self.cells.get((row, backend), {}).get(field)

    def ratio(self, row, top, bottom, field="rate"):
        return quotient(self.figure(row, top, field), self.figure(row, bottom, field))

    def over_eight_rows(self, top, bottom):
        """The geometric mean, the lowest ratio and its row; or three times None."""
        ratios = {row: self.ratio(row, top, bottom) for row in EIGHT_ROWS}
        if None in ratios.values():
            return None, None, None
        lowest = min(ratios, key=ratios.get)
        return math.prod(ratios.values()) ** (1 / len(ratios)), ratios[lowest], lowest


def speed_targets(rates):
    for peer, mean_bound, row_bound in (("tinystm", 2, 0.95), ("libitm", 4, 2)):
        mean, lowest, row = rates.over_eight_rows("mvstm", peer)
        yield verdict(f"geometric mean of the eight rows over {peer}", mean, mean_bound)
        yield verdict(f"lowest of them{f' ({row})' if row else ''} over {peer}", lowest, row_bound)
    over_mutex = (*zip(TRANSFER_ROWS, (0.6, 1, 1)), ("tree90/2", 2), ("tree90/8", 2))
    for row, bound in (*over_mutex, ("ycsb-b/2", 1.5)):
        yield verdict(f"{row} over the mutex", rates.ratio(row, "mvstm", "mutex"), bound)
    writer = quotient(rates.figure("audit/2", "mvstm"), rates.figure("transfer/1", "mvstm"))
    yield verdict("audit/2: the writer over its rate alone", writer, 0.3)
    scans = rates.ratio("audit/2", "mvstm", "mutex", "scan_rate")
    yield verdict("audit/2: scans over the mutex's", scans, 0.2)
    share = rates.figure("hot/2", "mvstm", "slowest_share")
    yield verdict("hot/2: the slower thread's share of the commits", share, 0.25)
    for backend, name, bound in (
        ("mvstm-atomic", "mvstm_atomic over begin and commit", 0.85),
        ("mvstm-ser", "serializable over snapshot", 0.8),
    ):
        for row in TRANSFER_ROWS:
            yield verdict(f"{row}: {name}", rates.ratio(row, backend, "mvstm"), bound)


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
    return verdicts
