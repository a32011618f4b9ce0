"""Events as lines of text, a batch at a time."""

import warnings

import polars as pl

from simcore import Result
from simcore.printing import terminal
from simcore.printing.text import printable

_DIGITS, _FEWER_DIGITS = 10, 4
_NARROW_IDS = 16
_LEAST_NEEDED_FIRST = ("by_flow", "rate", "left", "core", "by_coflow", "dst", "src")


class EventTable:
    """The first batch with any rows sets the columns and their widths for all.

    To `fit` the terminal, it rounds further, shortens ids and then leaves columns out.
    """

    def __init__(self, result: Result, fit: bool) -> None:
        self._result, self._fit = result, fit
        self._is_narrow = False
        self._widths: dict[str, int] = {}

    def lines(self, batch: pl.DataFrame) -> str:
        """A batch's rows, under the header if they are the first."""
        return "" if batch.is_empty() else self._lines(batch)

    def ending(self, no_events: pl.DataFrame) -> str:
        """The header, if no row has brought it."""
        return "" if self._widths else self._lines(no_events)

    def _lines(self, batch: pl.DataFrame) -> str:
        if self._widths:
            text = self._cells(batch)
        else:
            self._lay_out(batch)
            text = pl.concat([pl.DataFrame({n: [n] for n in batch.columns}), self._cells(batch)])
        cells = []
        for name, width in self._widths.items():
            cell = pl.col(name).fill_null("").str
            cells.append(
                cell.pad_start(width) if batch[name].dtype.is_numeric() else cell.pad_end(width)
            )
        line = pl.concat_str(cells, separator=" " if self._is_narrow else "  ")
        return "".join(text.select(line.str.strip_chars_end() + "\n").to_series())

    def _lay_out(self, batch: pl.DataFrame) -> None:
        self._measure(batch)
        if not self._fit or self._fits(gap=2):
            return
        self._is_narrow = True
        self._measure(batch)
        for name in _LEAST_NEEDED_FIRST:
            if not self._fits(gap=1):
                del self._widths[name]
        if left_out := [name for name in batch.columns if name not in self._widths]:
            warnings.warn(f"no room for {', '.join(left_out)}; --format csv has all", stacklevel=1)

    def _fits(self, gap: int) -> bool:
        return sum(width + gap for width in self._widths.values()) - gap <= terminal.columns()

    def _measure(self, batch: pl.DataFrame) -> None:
        longest = self._cells(batch).select(pl.all().str.len_chars().max()).row(0, named=True)
        self._widths = {name: max(len(name), length or 0) for name, length in longest.items()}
        if batch.height:  # later times have more digits before the point, and some after it
            self._widths["time"] = max(self._widths["time"], len(f"{self._result.makespan:.0f}"))

    def _cells(self, batch: pl.DataFrame) -> pl.DataFrame:
        shown = {id: printable(id) for id in self._result.workload.index}
        if self._is_narrow:
            shown = {id: terminal.shortened(text, _NARROW_IDS) for id, text in shown.items()}
        shown = {id: text for id, text in shown.items() if text != id}
        digits = _FEWER_DIGITS if self._is_narrow else _DIGITS
        rounded = batch.with_columns(
            pl.col("left", "rate").round_sig_figs(digits),
            pl.col("time") if self._result.origin else pl.col("time").round_sig_figs(_DIGITS),
        )
        return rounded.select(
            pl.col(pl.Float64).cast(pl.String).str.strip_suffix(".0"),
            pl.col(pl.String).replace(shown) if shown else pl.col(pl.String),
            pl.exclude(pl.Float64, pl.String).cast(pl.String),
        ).select(batch.columns)
