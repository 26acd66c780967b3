"""Writes the results as Markdown: a page of them all, and the blocks that the manual takes."""

import statistics
import textwrap

import rows
from figures import MIB, MILLION, duration, number, percent, series
from targets import Rates, quotient

OURS = ("mvstm", "mvstm-plain")
PEERS = ("mutex", "libitm", "tinystm")
PAGE_WIDTH = 105


def table(headings, lines, text_columns=1):
    """Padded, so that it also reads well in a terminal."""
    lines = [list(headings), *map(list, lines)]
    widths = [max(3, *(len(line[i]) for line in lines)) for i in range(len(lines[0]))]
    rule = ["-" * w if i < text_columns else "-" * (w - 1) + ":" for i, w in enumerate(widths)]
    lines.insert(1, rule)

    def padded(line):
        for i, (cell, width) in enumerate(zip(line, widths)):
            yield cell.ljust(width) if i < text_columns else cell.rjust(width)

    return "\n".join("| " + " | ".join(padded(line)) + " |" for line in lines)


def setting_paragraph(results):
    setting = results["setting"]
    sentences = [
        f"These figures are from {setting['version']} on {setting['processors']} processors of "
        f"{setting['processor']}, with {setting['kernel']} and {setting['compiler']}."
    ]
    if costs := setting["hand_over_ns"]:
        sentences.append(
            f"Rates are medians over runs of {setting['seconds']:g} s ({setting['rounds']} a row). "
            f"Handing a cache line to another core took from {min(costs):.0f} to "
            f"{max(costs):.0f} ns, and {statistics.median(costs):.0f} ns at the median."
        )
    if "tinystm" in setting["backends"]:
        sentences.append(f"`tinystm` is {setting['backends']['tinystm']}.")
    sentences += [f"`{name}` did not run: {why}." for name, why in setting["not_run"].items()]
    return textwrap.fill(" ".join(sentences), PAGE_WIDTH, break_on_hyphens=False)


def tabled_cells(results):
    return [cell for cell in results["rates"] if cell["row"] not in results["setting"]["chart_only"]]


def rates_table(results):
    backends = list(results["setting"]["backends"])
    lines = []
    for title, field, unit, cells in series(tabled_cells(results)):
        values = {cell["backend"]: cell[field] for cell in cells}
        rates = [number(values.get(backend), unit) for backend in backends]
        lines.append([title, *rates, duration(cells[0]["hand_over_ns"])])
    return table(["workload/threads/pause", *backends, "hand-over"], lines)


def details_table(cells):
    def spread(cell):
        return percent(quotient(cell["rate_max"] - cell["rate_min"], cell["rate"]))

    latencies = ("p50", "p99.9", "worst")
    return table(
        ("row", "back end", "spread", *latencies, "stalled", "aborts", "slowest", "peak MiB"),
        [
            (
                cell["row"],
                cell["backend"],
                spread(cell),
                *(duration(cell[field]) for field in ("p50_ns", "p999_ns", "worst_ns")),
                *(percent(cell[f]) for f in ("stalled_share", "abort_rate", "slowest_share")),
                number(cell["peak_bytes"], MIB),
            )
            for cell in cells
        ],
        2,
    )


def rates_section(results):
    rates = Rates(results["rates"])
    backends = results["setting"]["backends"]
    pairs = [(ours, peer) for ours in OURS for peer in PEERS if {ours, peer} <= backends.keys()]
    yield "## Rates"
    yield "Millions of operations a second. Compare along a row only."
    yield rates_table(results)
    if pairs:
        yield table(
            ["workload/threads/pause"] + [f"{ours} / {peer}" for ours, peer in pairs],
            [
                [title] + [number(rates.ratio(cells[0]["row"], *pair, field)) for pair in pairs]
                for title, field, _, cells in series(results["rates"])
            ],
        )


def fixed_section(results):
    rates = Rates(results.get("rates", []))
    yield "## Fixed work, timed by hyperfine"
    yield "The rate is the operations over the process's time less that of a run of no operations."
    yield table(
        ("row", "back end", "M ops", "ms", "range", "set-up ms", "M ops/s", "timed runs"),
        [
            (
                run["row"],
                run["backend"],
                number(run["operations"], MILLION),
                number(run["seconds"], 1e-3),
                f"{number(run['seconds_min'], 1e-3)} to {number(run['seconds_max'], 1e-3)}",
                number(run["set_up_seconds"], 1e-3),
                number(run["rate"], MILLION),
                number(rates.figure(run["row"], run["backend"]), MILLION),
            )
            for run in results["fixed"]
        ],
        2,
    )


# For each of the simple parts: its title, then each column's heading, field and unit (None: text).
SIMPLE_SECTIONS = {
    "checking": (
        "Checking mode, on transfer/1",
        ("mode", "mode", None),
        ("M transactions", "operations", MILLION),
        ("M ops/s", "rate", MILLION),
        ("peak MiB", "peak_bytes", MIB),
    ),
    "memory": (
        "Memory",
        ("scenario", "scenario", None),
        ("M commits", "commits", MILLION),
        ("seconds", "seconds", 1),
        ("first MiB", "first_bytes", MIB),
        ("peak MiB", "peak_bytes", MIB),
        ("final MiB", "final_bytes", MIB),
        ("library's final MiB", "library_bytes", MIB),
    ),
    "churn": (
        "Maps whose keys come and go",
        ("map", "map", None),
        ("threads", "threads", 1),
        ("keys", "keys", 1),
        ("M commits", "commits", MILLION),
        ("peak MiB", "peak_bytes", MIB),
    ),
    "large": (
        "One large transaction",
        ("writes", "writes", 1),
        ("ms", "seconds", 1e-3),
        ("ns a write", "write_ns", 1),
        ("ns to read it back", "read_ns", 1),
        ("ns to commit it", "commit_ns", 1),
        ("peak MiB", "peak_bytes", MIB),
    ),
    "waiting": (
        "Waking idle threads",
        ("pattern", "pattern", None),
        ("waiters", "waiters", 1),
        ("µs of CPU", "mvstm_ns", 1e3),
        ("with a condition variable", "condition_ns", 1e3),
    ),
    "machine": (
        "The machine",
        ("probe", "probe", None),
        ("what", "summary", None),
        ("ns", "ns", 1),
        ("M ops/s", "rate", MILLION),
    ),
}


def simple_table(results, part):
    _, *columns = SIMPLE_SECTIONS[part]
    runs = results[part]
    return table(
        [heading for heading, _, _ in columns],
        [[number(run[f], unit) if unit else run[f] for _, f, unit in columns] for run in runs],
        sum(unit is None for _, _, unit in columns),
    )


def targets_table(verdicts):
    lines = [
        (v["measure"], f"{v['relation']} {v['bound']:.3g}", v["verdict"], number(v["measured"]))
        for v in verdicts
    ]
    return table(("measure", "target", "verdict", "measured"), lines, 3)


def manual_blocks(results):
    """Maps the name of each region of the manual that these results can fill to its text."""
    blocks = {part: simple_table(results, part) for part in SIMPLE_SECTIONS if part in results}
    if "rates" in results:
        cells = [cell for cell in results["rates"] if cell["row"] in rows.MAIN]
        blocks["setting"] = setting_paragraph(results)
        blocks["rates"] = rates_table(results)
        blocks["latency"] = details_table(c for c in cells if c["backend"] in rows.MAIN_BACKENDS)
    return blocks


def render(results):
    blocks = ["# Benchmark results", setting_paragraph(results)]
    blocks.append(table(("back end", "what it is"), results["setting"]["backends"].items(), 2))
    if "rates" in results:
        blocks += rates_section(results)
    for part, (title, *_) in SIMPLE_SECTIONS.items():
        if part in results:
            blocks += [f"## {title}", simple_table(results, part)]
    if "fixed" in results:
        blocks += fixed_section(results)
    if "rates" in results:
        blocks += ["## Every row in full", details_table(results["rates"])]
    return "\n\n".join(blocks) + "\n"
