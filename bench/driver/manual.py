"""Puts the figures into a page of the manual, and leaves its prose alone."""

import re

import page

REGION = re.compile(r"(<!-- figures: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def refresh(text, results):
    """A region whose part was not measured keeps what it has."""
    blocks = page.manual_blocks(results)

    def fill(region):
        opening, name, closing = region.groups()
        return f"{opening}\n{blocks[name]}\n\n{closing}" if name in blocks else region[0]

    return REGION.sub(fill, text)
