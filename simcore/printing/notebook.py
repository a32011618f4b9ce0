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
    return table([[], *rows])


def table(rows: Sequence[Sequence[str]], title: str = "") -> str:
    """A table under its header row."""
    lines = (
        "".join(_element("td" if place else "th", cell) for cell in row)
        for place, row in enumerate(rows)
    )
    body = "".join(f"<tr>{line}</tr>" for line in lines)
    return f"<table>{_element('caption', title)}{body}</table>"


def _element(tag: str, text: str) -> str:
    return f"<{tag}>{html.escape(printable(text))}</{tag}>"
