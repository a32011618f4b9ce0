"""A table of words and figures, for a terminal, a notebook or a paper. Users' text stays text."""

import re
from typing import NamedTuple

from simcore.printing import notebook, terminal
from simcore.printing.text import printable

_LATEX = {mark: f"\\{mark}" for mark in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    "[": "{[}",  # at the start of a row, this and "*" would be taken as the line break's
    "*": "{*}",
    "†": r"\dag{}",
}


class PrintedTable(NamedTuple):
    """The first of `rows` is the header. The first `keys` columns say what a row is about.

    A terminal that has no room for the last `spare` columns leaves them out. `footnote` explains
    a mark in the cells, and stands below them in every form.
    """

    title: str
    rows: list[list[str]]
    keys: int = 1
    spare: int = 0
    footnote: str = ""

    def begins_group(self, place: int) -> bool:
        """Whether this row differs from the one above in a key before the last, such as a load."""
        shared = self.keys - 1
        return place > 1 and self.rows[place][:shared] != self.rows[place - 1][:shared]

    def as_text(self) -> str:
        """For a terminal."""
        rows = self.rows
        if self.spare and not terminal.fits(rows):
            rows = [row[: -self.spare] for row in rows]
        body = terminal.fitted(rows, "<" * self.keys + ">", self.keys)
        below = f"\n{terminal.paragraph(self.footnote)}" if self.footnote else ""
        return f"{terminal.paragraph(self.title)}\n{body}{below}"

    def as_html(self) -> str:
        """For a notebook."""
        return notebook.table(self.rows, self.title, self.keys) + notebook.paragraph(self.footnote)

    def as_markdown(self) -> str:
        """The title, and a pipe table."""
        header, *body = ([_for_markdown(cell) for cell in row] for row in self.rows)
        rule = [":--"] * self.keys + ["--:"] * (len(header) - self.keys)
        lines = [f"| {' | '.join(row)} |" for row in (header, rule, *body)]
        if self.footnote:
            lines += ["", _for_markdown(self.footnote)]
        return "\n".join([_for_markdown(self.title), "", *lines, ""])

    def as_latex(self) -> str:
        """A `tabular` for the package booktabs, with the title as a comment."""
        sides = "l" * self.keys + "r" * (len(self.rows[0]) - self.keys)
        lines = [f"% {printable(self.title)}", rf"\begin{{tabular}}{{{sides}}}", r"\toprule"]
        for place, row in enumerate(self.rows):
            if place == 1 or self.begins_group(place):
                lines.append(r"\midrule")
            cells = [_for_latex(cell) for cell in row]
            cells[self.keys :] = [re.sub(r"(?<!\w)-(?=\d)", "$-$", c) for c in cells[self.keys :]]
            lines.append(rf"{' & '.join(cells)} \\")
        lines.append(r"\bottomrule")
        if self.footnote:
            small = rf"\footnotesize {_for_latex(self.footnote)}"
            lines.append(rf"\multicolumn{{{len(sides)}}}{{l}}{{{small}}} \\")
        return "\n".join([*lines, r"\end{tabular}", ""])


def _for_latex(text: str) -> str:
    escaped = "".join(_LATEX.get(char, char) for char in printable(text))
    return re.sub("-(?=-)", "-{}", escaped)


def _for_markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&$~#@])", r"\\\1", printable(text))
