"""How numbers are written, in the page and in the chart."""

import math

ABSENT = "-"
MILLION = 1e6
MIB = 1 << 20


def number(value, unit=1):
    """Three significant digits, or more for a whole number that needs them. A count is exact."""
    if value is None:
        return ABSENT
    if unit == 1 and isinstance(value, int):
        return f"{value:,}"
    value /= unit
    if value == 0 or abs(value) >= 99.95:
        return f"{value:,.0f}"
    magnitude = math.floor(math.log10(abs(float(f"{value:.3g}"))))
    return f"{value:.{min(2 - magnitude, 4)}f}"


def percent(value):
    return ABSENT if value is None else f"{100 * value:.1f}%"


def duration(nanoseconds):
    if nanoseconds is None:
        return ABSENT
    for unit, name in ((1e6, "ms"), (1e3, "µs")):
        if nanoseconds >= unit:
            return f"{number(nanoseconds, unit)} {name}"
    return f"{nanoseconds:.0f} ns"


def series(cells):
    """Yields (title, field, unit, cells) for each row's rate, and again for its scans if any."""
    rows = {}
    for cell in cells:
        rows.setdefault(cell["row"], []).append(cell)
    for row, group in rows.items():
        if group[0]["scan_rate"] is None:
            yield row, "rate", MILLION, group
        else:
            yield f"{row}: writer", "rate", MILLION, group
            yield f"{row}: scans a second", "scan_rate", 1, group
