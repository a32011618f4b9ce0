"""HTML for a notebook. Users' text stays text."""

import html
from collections.abc import Iterable, Sequence

from simcore.printing.text import printable


def output(blocks: Iterable[str]) -> str:
    """Tables and paragraphs, as `_repr_html_` returns them."""
    # The classes keep a notebook from typesetting ids such as $x$.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(blocks)}</div>'


def paragraph(text: str) -> str:
    """Prose, or nothing if there is none."""
    return _element("p", text) if text else ""


def facts(rows: Iterable[Sequence[str]]) -> str:
    """Names and values."""
    return table([[], *rows], keys=2)


def table(rows: Sequence[Sequence[str]], title: str = "", keys: int = 1) -> str:
    """A table under its header row. The first `keys` columns hold words, and the rest figures."""
    body = ""
    for place, row in enumerate(rows):
        tag = "td" if place else "th"
        cells = [_element(tag, cell, ' style="text-align: left"') for cell in row[:keys]]
        cells += [_element(tag, cell) for cell in row[keys:]]
        body += f"<tr>{''.join(cells)}</tr>"
    return f"<table>{_element('caption', title)}{body}</table>"


def _element(tag: str, text: str, attributes: str = "") -> str:
    return f"<{tag}{attributes}>{html.escape(printable(text))}</{tag}>"
