"""The rows of a full run, and how a row's name is read."""

# Those in which the threads also compute come first, since programs do.
TABLE = """
    inside500/2/0 transfer/2/500 transfer/2/200 transfer/8/500 hot/2/200 private/2/200 audit/2/200
    transfer/2/50 transfer/2/0 hot/2/0 transfer/1/0 wide16/1/0 wide64/1/0 wide512/1/0
    tree90/1/0 tree90/2/0 tree90/8/0 ycsb-a/2/0 ycsb-b/2/0 ycsb-c/2/0 range/2/0
    smallbank/2/0 vacation/2/0 vacation-maps/2/0 handoff/2/0
""".split()

# The further points of the chart, which run only on the back ends that it shows.
CHART_ONLY = [
    row
    for stem in ("transfer/2", "hot/2", "transfer/8")
    for pause in (0, 50, 100, 200, 500, 1000, 2000)
    if (row := f"{stem}/{pause}") not in TABLE
]
CHART_BACKENDS = ("mvstm", "mvstm-plain", "mutex", "libitm", "tinystm")

# Few enough to give in full on the performance page, and to time again with hyperfine.
MAIN = ("inside500/2/0", "transfer/2/200", "hot/2/0", "audit/2/200", "tree90/2/0")
MAIN_BACKENDS = ("mvstm", "mutex", "tinystm")


def split(row):
    """Gives ("hot/2", 50) for hot/2/50, and ("hot/2", 0) for hot/2."""
    workload, threads, pause = (*row.split("/"), 0)[:3]
    return f"{workload}/{threads}", int(pause)
