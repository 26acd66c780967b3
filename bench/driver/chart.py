"""Draws rate against pause as an SVG chart, with a panel for each row that ran at several pauses."""

import math
from xml.sax.saxutils import escape

import rows
from figures import MILLION

COLUMNS = 3
MARGIN = 20
HEADER = 84
PANEL_WIDTH = 310
PANEL_HEIGHT = 280
# The plot's edges within a panel.
LEFT, RIGHT, TOP, BOTTOM = 36, 285, 26, 232
LEGEND_STEP = 120
# Added to a pause before its logarithm is taken, which gives 0 a place on the axis.
PAUSE_OFFSET = 50

INK = "#1f2328"
FAINT_INK = "#59636e"
GRID = "#e4e7eb"
STROKES = {
    "mvstm": 'stroke="#0b62c4" stroke-width="2.5"',
    "mvstm-plain": 'stroke="#6ea8e6" stroke-width="2.5"',
    "mutex": 'stroke="#59636e" stroke-width="1.5" stroke-dasharray="5 3"',
    "libitm": 'stroke="#9a6bc4" stroke-width="1.5" stroke-dasharray="2 2"',
    "tinystm": 'stroke="#e08a12" stroke-width="1.5"',
}


def text(x, y, content, style=""):
    return f'<text x="{x:.1f}" y="{y:.1f}" {style}>{escape(content)}</text>'


def find_panels(cells):
    """Maps workload/threads to a back end's rates, in millions, by pause."""
    panels = {}
    for cell in cells:
        stem, pause = rows.split(cell["row"])
        if cell["backend"] in rows.CHART_BACKENDS and cell["rate"]:
            lines = panels.setdefault(stem, {})
            lines.setdefault(cell["backend"], {})[pause] = cell["rate"] / MILLION
    return {stem: lines for stem, lines in panels.items() if max(map(len, lines.values())) > 1}


def rate_ticks(rates):
    """The numbers 1, 2 and 5 times a power of ten that enclose the rates."""
    ladder = [digit * 10.0**power for power in range(-9, 6) for digit in (1, 2, 5)]
    lowest = max(tick for tick in ladder if tick <= min(rates))
    highest = min(tick for tick in ladder if tick > max(rates))
    return [tick for tick in ladder if lowest <= tick <= highest]


def logarithmic(ticks, start, end, offset=0):
    low, high = math.log(ticks[0] + offset), math.log(ticks[-1] + offset)
    return lambda value: start + (end - start) * (math.log(value + offset) - low) / (high - low)


def panel(title, lines, ticks):
    pauses = sorted({pause for line in lines.values() for pause in line})
    x = logarithmic(pauses, LEFT, RIGHT, PAUSE_OFFSET)
    y = logarithmic(ticks, BOTTOM, TOP)
    centred = f'text-anchor="middle" fill="{FAINT_INK}"'
    yield text(LEFT, 14, title, 'font-size="13" font-weight="bold"')
    for tick in ticks:
        yield f'<path d="M{LEFT} {y(tick):.1f}H{RIGHT}" stroke="{GRID}"/>'
        yield text(LEFT - 6, y(tick) + 4, f"{tick:g}", f'text-anchor="end" fill="{FAINT_INK}"')
    for pause in pauses:
        yield text(x(pause), BOTTOM + 15, str(pause), centred)
    yield text((LEFT + RIGHT) / 2, BOTTOM + 31, "pause between transactions, ns", centred)
    for backend, line in reversed(lines.items()):
        points = " ".join(f"{x(pause):.1f},{y(rate):.1f}" for pause, rate in sorted(line.items()))
        yield f'<polyline points="{points}" fill="none" {STROKES[backend]}/>'


def legend(panels):
    shown = [name for name in rows.CHART_BACKENDS if any(name in p for p in panels.values())]
    for place, name in enumerate(shown):
        left = MARGIN + place * LEGEND_STEP
        yield f'<path d="M{left} 64h26" {STROKES[name]}/>'
        yield text(left + 32, 68, name)


def render(results):
    """None if no row ran at more than one pause."""
    panels = find_panels(results.get("rates", []))
    if not panels:
        return None
    setting = results["setting"]
    title = "Millions of transactions a second, by workload/threads and pause"
    caption = (
        f"{setting['processors']} processors of {setting['processor']}. "
        "The rates are medians, and both axes are logarithmic."
    )
    ticks = rate_ticks([r for p in panels.values() for line in p.values() for r in line.values()])
    body = [
        text(MARGIN, 28, title, 'font-size="16" font-weight="bold"'),
        text(MARGIN, 46, caption, f'fill="{FAINT_INK}"'),
        *legend(panels),
    ]
    for place, (stem, lines) in enumerate(panels.items()):
        band, column = divmod(place, COLUMNS)
        origin = f"translate({MARGIN + column * PANEL_WIDTH} {HEADER + band * PANEL_HEIGHT})"
        body += [f'<g transform="{origin}">', *panel(stem, lines, ticks), "</g>"]
    width = 2 * MARGIN + COLUMNS * PANEL_WIDTH
    height = HEADER + math.ceil(len(panels) / COLUMNS) * PANEL_HEIGHT
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
            f'viewBox="0 0 {width} {height}" font-family="Helvetica, Arial, sans-serif" '
            f'font-size="11" fill="{INK}">',
            f"<title>{title}</title>",
            '<rect width="100%" height="100%" fill="white"/>',
            *body,
            "</svg>\n",
        ]
    )
