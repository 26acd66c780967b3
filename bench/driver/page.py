"""Writes the results as a Markdown page."""

from figures import ABSENT, MIB, MILLION, duration, number, percent, series
from targets import Rates

PEERS = ("mutex", "libitm", "tinystm")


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


def setting_section(results):
    setting = results["setting"]
    yield "# Benchmark results"
    yield (
        f"{setting['version']} on {setting['processors']} processors of {setting['processor']}; "
        f"{setting['kernel']}; {setting['compiler']}. Every run verified its result."
    )
    lines = list(setting["backends"].items())
    lines += [(name, f"not run: {why}") for name, why in setting["not_run"].items()]
    yield table(("back end", "what it is"), lines, 2)


def targets_section(results):
    yield "## Targets"
    lines = [
        (t["measure"], f"{t['relation']} {t['bound']:.3g}", t["verdict"], number(t["measured"]))
        for t in results["targets"]
    ]
    yield table(("measure", "target", "verdict", "measured"), lines, 3)


def rates_section(results):
    setting = results["setting"]
    backends = list(setting["backends"])
    lines = []
    for title, field, unit, cells in series(results):
        values = {cell["backend"]: cell[field] for cell in cells}
        lines.append([title] + [number(values.get(backend), unit) for backend in backends])
    yield "## Rates"
    yield (
        f"Millions of operations a second: the median of {setting['rounds']} runs of "
        f"{setting['seconds']:g} s. Compare along a row only."
    )
    yield table(["workload/threads", *backends], lines)
    if setting["hand_over_ns"]:
        costs = ", ".join(map(number, setting["hand_over_ns"]))
        yield f"Handing a cache line to another processor took, before each round: {costs} ns."
    yield from ratio_table(results)


def ratio_table(results):
    rates = Rates(results["rates"])
    backends = results["setting"]["backends"]
    pairs = [
        (ours, peer)
        for ours in ("mvstm", "mvstm-ser")
        for peer in PEERS
        if ours in backends and peer in backends
    ]
    if not pairs:
        return
    lines = [
        [title] + [number(rates.ratio(cells[0]["row"], *pair, field)) for pair in pairs]
        for title, field, _, cells in series(results)
    ]
    means = [number(rates.over_eight_rows(*pair)[0]) for pair in pairs]
    yield "The same as ratios. The peers are serializable, as `mvstm-ser` is."
    yield table(
        ["workload/threads"] + [f"{ours} / {peer}" for ours, peer in pairs],
        [*lines, ["geometric mean of the eight rows", *means]],
    )


def details_section(results):
    yield "## Every row in full"
    yield "The spread is the range of the runs' rates over their median. The rest are medians."
    yield table(
        ("row", "back end", "M ops/s", "spread", "p50", "p99.9", "aborts", "slowest", "peak MiB"),
        [
            (
                cell["row"],
                cell["backend"],
                number(cell["rate"], MILLION),
                percent((cell["rate_max"] - cell["rate_min"]) / cell["rate"])
                if cell["rate"]
                else ABSENT,
                duration(cell["p50_ns"]),
                duration(cell["p999_ns"]),
                percent(cell["abort_rate"]),
                percent(cell["slowest_share"]),
                number(cell["peak_bytes"], MIB),
            )
            for cell in results["rates"]
        ],
        2,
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
    "large": (
        "One large transaction",
        ("writes", "writes", 1),
        ("ms", "seconds", 1e-3),
        ("ns a write", "write_ns", 1),
        ("ns to read it back", "read_ns", 1),
        ("ns to commit it", "commit_ns", 1),
        ("peak MiB", "peak_bytes", MIB),
    ),
    "machine": (
        "The machine",
        ("probe", "probe", None),
        ("what", "summary", None),
        ("ns", "ns", 1),
        ("M ops/s", "rate", MILLION),
    ),
}


def simple_section(runs, title, *columns):
    yield f"## {title}"
    yield table(
        [heading for heading, _, _ in columns],
        [[number(run[f], unit) if unit else run[f] for _, f, unit in columns] for run in runs],
        sum(unit is None for _, _, unit in columns),
    )


def render(results):
    blocks = list(setting_section(results))
    if results["targets"]:
        blocks += targets_section(results)
    if "rates" in results:
        blocks += rates_section(results)
    for part, layout in SIMPLE_SECTIONS.items():
        if part in results:
            blocks += simple_section(results[part], *layout)
    if "fixed" in results:
        blocks += fixed_section(results)
    if "rates" in results:
        blocks += details_section(results)
    return "\n\n".join(blocks) + "\n"
