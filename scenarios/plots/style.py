"""What all plots share: colours, labels and axes."""

import re
import textwrap
from collections.abc import Sequence

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from simcore.printing.text import figure, printable
from simcore.results.log.narrowing import Narrowing
from simcore.results.log.window import Window

# Okabe and Ito's palette, which people with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442")
GREY, INK = "#C8C8C8", "#222222"
DASHES = ("-", "--", "-.", ":")
MARKERS = "os^Dv<>"
WIDTH = 10  # inches

_LONGEST_LABEL = 24


def label(text: str, longest: int = _LONGEST_LABEL) -> str:
    """Users' text as a label: shortened in the middle, and never read as mathematics."""
    text = printable(text)
    if len(text) > longest:
        text = f"{text[: longest // 2]}…{text[-((longest - 1) // 2) :]}"
    return text.replace("$", r"\$")


def wrapped(text: str, width: int, most_lines: int) -> str:
    """The same in several lines, which end after a space or a mark where they can."""
    lines = [""]
    for piece in re.findall(rf"[^ ,:./]{{1,{width - 1}}}[ ,:./]?|.", printable(text)):
        if len(lines[-1] + piece.rstrip()) > width and len(lines) < most_lines:
            lines.append("")
        lines[-1] += piece
    return "\n".join(label(line.rstrip(), width) for line in lines)


def axes(ax: Axes | None, height: float) -> Axes:
    """`ax`, or the axes of a new figure of this height."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(WIDTH, height), layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def headline(ax: Axes, title: str, remarks: Sequence[str] = ()) -> None:
    """A title and, under it, what the plot leaves out or sums up."""
    lines = textwrap.wrap(" ".join(filter(None, remarks)), 115)
    ax.set_title(title, loc="left", fontweight="bold", pad=8 + 11 * len(lines))
    if lines:
        place = {"xycoords": "axes fraction", "xytext": (0, 5), "textcoords": "offset points"}
        ax.annotate("\n".join(lines), (0, 1), fontsize=8.5, color="#555555", va="bottom", **place)  # type: ignore[arg-type]


def legend(ax: Axes, entries: Sequence[tuple[Artist, str]], title: str | None = None) -> None:
    """A legend beside the axes, where it covers nothing."""
    if entries:
        handles, names = zip(*entries, strict=True)
        ax.legend(
            handles, names, title=title, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False
        )


def in_unit(quantity: str, unit: str) -> str:
    """An axis's name."""
    return f"{quantity} ({unit.strip() or 'model units'})"


def time_axis(ax: Axes, window: Window, unit: str) -> None:
    """Time from left to right."""
    ax.set_xlim(window.start, window.end)
    ax.set_xlabel(in_unit(f"time since {window.origin:,.0f}" if window.origin else "time", unit))
    ax.xaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
    if window.end - window.start > 1e-3 * window.end:
        ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: figure(value)))


def window_remark(window: Window) -> str:
    """Says so if a plot shows only part of a run."""
    return "" if window.is_whole else f"Window from {figure(window.start)} to {figure(window.end)}."


def narrowing_remark(narrowing: Narrowing) -> str:
    """Says so if a plot shows only some cores, ports, coflows or jobs."""
    parts = []
    for noun, values in narrowing._asdict().items():
        if values:
            names = [label(str(value)) for value in values[:5]] + ["…"] * (len(values) > 5)
            parts.append(f"{noun if len(values) > 1 else noun[:-1]} {', '.join(names)}")
    return f"Only {'; '.join(parts)}." if parts else ""
