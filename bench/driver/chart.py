"""Draws the rates as an SVG chart: a panel of bars for each row, each on its own scale."""

from xml.sax.saxutils import escape

from figures import number, series

COLUMNS = 3
MARGIN = 20
HEADER = 62
PANEL_WIDTH = 310
PANEL_TITLE = 22
PANEL_GAP = 18
NAME_WIDTH = 88
BAR_SPACE = 165
BAR_HEIGHT = 11
LINE_HEIGHT = 15

INK = "#1f2328"
FAINT_INK = "#59636e"
LOCK_COLOUR = "#aab1b9"
COLOURS = {
    "mvstm": "#0b62c4",
    "mvstm-atomic": "#6ea8e6",
    "mvstm-ser": "#6ea8e6",
    "libitm": "#eba447",
    "libitm-htm": "#eba447",
    "tinystm": "#eba447",
}


def text(x, y, content, style=""):
    return f'<text x="{x:.1f}" y="{y:.1f}" {style}>{escape(content)}</text>'


def bar(cell, field, unit, scale, y):
    """The bar is the median; the line through it runs from the slowest run to the fastest."""
    name = cell["backend"]
    low, high = (NAME_WIDTH + cell[field + end] * scale for end in ("_min", "_max"))
    weight = 'font-weight="bold"' if name == "mvstm" else f'fill="{FAINT_INK}"'
    baseline = y + BAR_HEIGHT - 1.5
    yield text(NAME_WIDTH - 6, baseline, name, f'text-anchor="end" {weight}')
    yield (
        f'<rect x="{NAME_WIDTH}" y="{y}" width="{max(cell[field] * scale, 0.5):.1f}" '
        f'height="{BAR_HEIGHT}" fill="{COLOURS.get(name, LOCK_COLOUR)}"/>'
    )
    yield f'<path d="M{low:.1f} {y + BAR_HEIGHT / 2}H{high:.1f}" stroke="{INK}"/>'
    yield text(high + 5, baseline, number(cell[field], unit), weight)


def panel(title, field, unit, cells):
    scale = BAR_SPACE / (max(cell[field + "_max"] for cell in cells) or 1)
    yield text(NAME_WIDTH, 13, title, 'font-size="13" font-weight="bold"')
    for line, cell in enumerate(cells):
        yield from bar(cell, field, unit, scale, PANEL_TITLE + line * LINE_HEIGHT)


def render(results):
    setting = results["setting"]
    panels = list(series(results))
    title = "Millions of operations a second, by workload/threads"
    caption = (
        f"{setting['processors']} processors of {setting['processor']}. Bars are medians of "
        f"{setting['rounds']} runs, and lines their range. Each panel has its own scale."
    )
    body = [
        text(MARGIN, 28, title, 'font-size="16" font-weight="bold"'),
        text(MARGIN, 46, caption, f'fill="{FAINT_INK}"'),
    ]
    y = HEADER
    for first in range(0, len(panels), COLUMNS):
        band = panels[first : first + COLUMNS]
        for column, contents in enumerate(band):
            origin = f"translate({MARGIN + column * PANEL_WIDTH} {y})"
            body += [f'<g transform="{origin}">', *panel(*contents), "</g>"]
        y += PANEL_TITLE + LINE_HEIGHT * max(len(cells) for *_, cells in band) + PANEL_GAP
    width = 2 * MARGIN + COLUMNS * PANEL_WIDTH
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{y}" '
            f'viewBox="0 0 {width} {y}" font-family="Helvetica, Arial, sans-serif" '
            f'font-size="11" fill="{INK}">',
            f"<title>{title}</title>",
            '<rect width="100%" height="100%" fill="white"/>',
            *body,
            "</svg>\n",
        ]
    )
