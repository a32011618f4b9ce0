"""How figures for a paper look, and how any figure is written to a file."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter, FuncFormatter, LogLocator, NullFormatter

from scenarios.plots import style
from simcore.printing.text import figure
from simcore.storage.atomic_writes import PathLike, new_file
from topology.errors import CoflowlabError, quoted

HATCHES = ("", "////", "....", "\\\\\\\\", "xxxx", "----", "++++")

_WIDTH, _HEIGHT = 3.4, 2.3  # inches: one column of a two-column paper
_FONT_SIZE = 8
_LEGEND_ROW = 0.22  # inches: the part of the height that is there for a legend
_LEGEND_LINE, _MOST_ACROSS = 38, 5  # characters, and entries
# Without a date, the same data gives the same file.
_METADATA: dict[str, dict[str, Any]] = {
    "pdf": {"CreationDate": None},
    "svg": {"Date": None},
    "png": {},
}


def look(place: int) -> dict[str, Any]:
    """A line's colour and dashes, which tell it from the others in grey too."""
    colours, dashes = style.COLOURS, style.DASHES
    return {"color": colours[place % len(colours)], "ls": dashes[place % len(dashes)]}


def axes(ax: Axes | None) -> Axes:
    """`ax`, or the axes of a new figure as wide as a column."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(_WIDTH, _HEIGHT), layout="constrained")[1]
        ax.tick_params(labelsize=_FONT_SIZE)
        for axis in (ax.xaxis, ax.yaxis):
            axis.label.set_fontsize(_FONT_SIZE)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(axis="y", color="#E6E6E6", linewidth=0.6)
    ax.set_axisbelow(True)
    return ax


def legend(ax: Axes, entries: Sequence[tuple[Artist, str]]) -> None:
    """A legend above the axes. A figure of ours grows to make room for it."""
    if not entries:
        return
    names = [style.wrapped(name, _LEGEND_LINE, 4) for _, name in entries]
    for across in range(min(len(names), _MOST_ACROSS), 0, -1):
        drawn = ax.legend(
            [artist for artist, _ in entries],
            names,
            ncols=across,
            loc="lower center",
            bbox_to_anchor=(0.45, 1),
            frameon=False,
            fontsize=ax.xaxis.label.get_fontsize(),
            columnspacing=1.2,
            handletextpad=0.5,
            borderaxespad=0.1,
        )
        if (box := drawn.get_window_extent()).width <= 1.1 * ax.bbox.width:
            break
    page: Any = ax.figure
    if tuple(page.get_size_inches()) == (_WIDTH, _HEIGHT):
        page.set_figheight(_HEIGHT + max(0, box.height / page.dpi - _LEGEND_ROW))


def plain_numbers(ax: Axes, which: str, log: bool = False) -> None:
    """Mark the "x" or "y" axis with numbers as they are written, or as 5M if they are long."""
    axis = getattr(ax, f"{which}axis")
    if log:
        ax.set(**{f"{which}scale": "log"})
        low, high = axis.get_view_interval()
        axis.set_minor_formatter(NullFormatter())
        if high < 100 * low:
            steps = (1, 2, 5) if high > 5 * low else (1, 1.5, 2, 3, 4, 6, 8)
            axis.set_major_locator(LogLocator(subs=steps))
    if max(axis.get_view_interval()) >= 1e6:
        axis.set_major_formatter(EngFormatter(sep=""))
    else:
        axis.set_major_formatter(FuncFormatter(lambda value, _: figure(value)))


def finish(ax: Axes, out: PathLike | None) -> Axes:
    """Write the figure if there is a place for it."""
    if out is not None:
        save(ax, out, overwrite=True)
    return ax


def format_of(path: PathLike) -> str:
    """The format that a file's name asks for."""
    if (ending := Path(path).suffix[1:].lower()) not in _METADATA:
        raise CoflowlabError(f"a figure's name must end in .pdf, .svg or .png: {quoted(str(path))}")
    return ending


def save(ax: Axes, path: PathLike, *, overwrite: bool) -> None:
    """Write a figure with TrueType fonts, since publishers refuse matplotlib's usual Type 3."""
    format, page = format_of(path), ax.get_figure(root=True)
    assert page is not None
    with (
        new_file(path, overwrite=overwrite) as draft,
        matplotlib.rc_context({"pdf.fonttype": 42, "svg.hashsalt": "coflowlab"}),
    ):
        page.savefig(draft, format=format, dpi=300, metadata=_METADATA[format])
