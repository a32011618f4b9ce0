"""Reading the cells of a flow table: numbers in any spelling, ports, ids and lists of ids."""

import ast
import json
import re
from collections.abc import Callable, Container, Iterable
from contextlib import suppress

import attrs
import numpy as np
import polars as pl

from scenarios.formats.common.decoding import natural_order
from scenarios.formats.common.spellings import Spellings
from simcore.numerics.arrays import Array, Floats
from topology.checks import LARGEST, number
from topology.errors import CoflowlabError, quoted

# A spreadsheet runs a cell that starts so as a formula, unless an apostrophe comes first.
_FORMULA = r"^('*\s*[=+\-@\t\r])"
_GROUPED = r"^[1-9]\d{0,2}(MARK\d{3})+$"
# What programs write for no value. In small letters, "na" may well be a host.
_NO_VALUE = re.compile(r"(?i:none|null|nil|undefined|-?nan|#?n/a|<na>)|NA|\\N|-+")


def as_spreadsheet_text(frame: pl.DataFrame) -> pl.DataFrame:
    """A frame whose text a spreadsheet will not run. Flow tables are read back exactly."""
    return frame.with_columns(pl.col(pl.String).str.replace(_FORMULA, "'$1"))


def renamed(column: pl.Series, rename: Callable[[str], str | None]) -> pl.Series:
    """Text with `rename` applied to each name, in the order of their first rows."""
    names = column.drop_nulls().unique(maintain_order=True)
    changes = {name: new for name in names if (new := rename(name)) != name}
    return column.replace(changes) if changes else column


def id_list(ids: Iterable[str], all_ids: Container[str]) -> str:
    """An `after` cell: ids with spaces between or, if that could be misread, a JSON list."""
    ids = list(ids)
    plain = " ".join(ids)
    simple = all(re.fullmatch(r"[\w.:-]+", id) for id in ids)
    return plain if simple and (len(ids) == 1 or plain not in all_ids) else json.dumps(ids)


def split_ids(cell: str, all_ids: Container[str]) -> list[str]:
    """The ids in an `after` cell."""
    listed = _as_list(cell) if cell.startswith("[") else None
    if listed is not None and (cell not in all_ids or cell.startswith(('["', "[]"))):
        return listed
    if cell in all_ids:
        return [cell]
    parts = [part.strip() for part in re.split("[;|,]", cell)]
    ids = [id for part in parts for id in ([part] if part in all_ids else part.split())]
    # pandas writes whole numbers as floats in a column that has gaps.
    return [id if id in all_ids else re.sub(r"^(\d+)\.0$", r"\1", id) for id in ids]


def _as_list(cell: str) -> list[str] | None:
    """Ids in a list as JSON or Python writes one."""
    for parse in (json.loads, ast.literal_eval):
        with suppress(ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            if isinstance(ids := parse(cell), list) and all(type(id) in (str, int) for id in ids):
                return list(map(str, ids))
    return None


@attrs.frozen
class Cells:
    """Converts columns. `place` names a row; `delimiter` is None unless the cells were typed."""

    place: Callable[[int], str]
    delimiter: str | None
    decimal: str | None

    def refuse_unless(self, holds: pl.Series | Array, fault: Callable[[int], str]) -> None:
        """Raise at the first row of which something does not hold."""
        if not holds.all():
            row = int(np.asarray(holds).argmin())
            raise CoflowlabError(f"{self.place(row)}: {fault(row)}")

    def text(self, column: pl.Series) -> pl.Series:
        """Ids. An empty cell becomes null."""
        if column.dtype.is_float():
            column = column.fill_nan(None)
            whole = column.cast(pl.Int64, strict=False)
            column = whole if whole.eq_missing(column).all() else column
        if column.dtype.is_nested() or column.dtype in (pl.Object, pl.Binary, pl.Duration):
            raise CoflowlabError(f"the {column.name} column holds {column.dtype}, not ids")
        column = column.cast(pl.String)
        if self.delimiter:
            column = column.str.strip_chars()
            if column.str.starts_with("'").any():
                column = column.str.replace("^'" + _FORMULA[1:], "$1")
        return column.replace("", None) if (column == "").any() else column

    def numbers(self, columns: dict[str, pl.Series]) -> dict[str, Floats]:
        """Amounts, all with one decimal mark. An empty cell becomes NaN."""
        typed = {name: column for name, column in columns.items() if column.dtype == pl.String}
        plain = {name: column.cast(pl.Float64, strict=False) for name, column in typed.items()}
        unusual = any(plain[name].null_count() > typed[name].null_count() for name in typed)
        if typed and (unusual or self.delimiter == ";" or self.decimal == ","):
            typed = {name: self.text(column) for name, column in typed.items()}
            mark = self.decimal or self._decimal_mark(typed.values())
            plain = {name: _parsed(column, mark) for name, column in typed.items()}
        return {
            name: self._amounts(name, typed.get(name, column), plain.get(name, column))
            for name, column in columns.items()
        }

    def ports(self, src: pl.Series, dst: pl.Series) -> tuple[Floats, Floats, list[str]]:
        """Port numbers, and the host names if the table gives those. An empty cell becomes NaN."""
        columns = {"src": src, "dst": dst}
        if not all(column.dtype.is_numeric() for column in columns.values()):
            whole = {name: self._whole(column) for name, column in columns.items()}
            if all(whole[name].null_count() == columns[name].null_count() for name in columns):
                columns = whole
            else:
                columns = self._host_cells(columns)
                if hosts := self._hosts(columns):
                    named = (
                        column.cast(pl.Enum(hosts)).to_physical() for column in columns.values()
                    )
                    first, second = (column.cast(pl.Float64).to_numpy() for column in named)
                    return first, second, hosts
        values = [self._amounts(name, column, column) for name, column in columns.items()]
        for name, ports in zip(columns, values, strict=True):
            self.refuse_unless(
                np.isnan(ports) | ((ports == np.floor(ports)) & (ports < 2**31 - 1)),
                lambda row: f"{name} is {ports[row]:g}, which is no port number",  # noqa: B023
            )
        return values[0], values[1], []

    def emptiness(self, column: pl.Series, row: int) -> str:
        """Why a cell counts as empty, if that is not plain to see."""
        if (cell := self.text(column.slice(row, 1))[0]) is None:
            return ""
        return f": {quoted(cell)} stands for an empty cell; if it is a host, rename it"

    def _host_cells(self, columns: dict[str, pl.Series]) -> dict[str, pl.Series]:
        spelled = Spellings()

        def host(cell: str) -> str | None:
            return None if _NO_VALUE.fullmatch(cell) else spelled(cell)

        return {name: renamed(self.text(column), host) for name, column in columns.items()}

    def _whole(self, column: pl.Series) -> pl.Series:
        return (column if column.dtype == pl.String else self.text(column)).cast(
            pl.Int64, strict=False
        )

    def _hosts(self, columns: dict[str, pl.Series]) -> list[str]:
        """Host names in natural order, so that h2 comes before h10; none if all are numbers."""
        cells = pl.concat([column.alias("") for column in columns.values()]).drop_nulls()
        named = cells.cast(pl.Float64, strict=False).is_null()
        if not named.any():
            return []
        names_are_usual = bool(2 * named.sum() > len(named))
        for name, column in columns.items():
            self.refuse_unless(
                column.is_null()
                | (column.cast(pl.Float64, strict=False).is_null() == names_are_usual),
                lambda row: (
                    f"{name} is {quoted(column[row])}, but other ports are "  # noqa: B023
                    + ("host names" if names_are_usual else "numbers")
                ),
            )
        return natural_order(cells.unique())

    def _amounts(self, name: str, cells: pl.Series, parsed: pl.Series) -> Floats:
        if not (parsed.dtype.is_numeric() or parsed.dtype in (pl.Null, pl.String)):
            raise CoflowlabError(f"the {name} column holds {parsed.dtype}, not numbers")
        values = parsed.cast(pl.Float64, strict=False).to_numpy()
        valid = (values >= 0) & (values <= LARGEST)
        if not valid.all() and not (valid := valid | cells.is_null().to_numpy()).all():
            row = int(valid.argmin())
            try:
                number(cells[row] if np.isnan(values[row]) else values[row], name)
            except CoflowlabError as error:
                raise CoflowlabError(f"{self.place(row)}: {error}") from None
        return values

    def _decimal_mark(self, columns: Iterable[pl.Series]) -> str:
        """The mark that some cell proves; or else the one that goes with the delimiter."""
        usual, doubtful = "," if self.delimiter == ";" else ".", None
        for column in columns:
            for mark, other in (".,", ",."):
                grouped = column.str.contains(_GROUPED.replace("MARK", re.escape(mark)))
                last = column.str.contains(rf"^[^{mark}]*[{mark}]\d+([eE][+-]?\d+)?$")
                twice = column.str.contains(rf"^\d+([{other}]\d{{3}}){{2,}}$")
                if ((last & ~grouped) | twice).any() and (mark == "." or self.delimiter != ","):
                    return mark
                if mark != usual and grouped.any():
                    doubtful = column, grouped.fill_null(False)
        if doubtful:
            self.refuse_unless(
                ~doubtful[1],
                lambda row: (
                    f"{quoted(doubtful[0][row])} could hold a decimal mark or a thousands mark; "
                    "name the decimal mark with --decimal . or --decimal ,"
                ),
            )
        return usual


def _parsed(column: pl.Series, mark: str) -> pl.Series:
    """Floats, or null where a cell is no number with this decimal mark."""
    groups = rf"[{',' if mark == '.' else '.'}' \u00a0\u202f]"
    grouped = pl.first().str.contains(rf"^[1-9]\d{{0,2}}({groups}\d{{3}})+([{mark}]\d*)?$")
    cell = pl.when(grouped).then(pl.first().str.replace_all(groups, "")).otherwise(pl.first())
    if mark == ",":
        cell = pl.when(~cell.str.contains(".", literal=True)).then(cell.str.replace(",", "."))
    return column.to_frame().select(cell.cast(pl.Float64, strict=False)).to_series()
