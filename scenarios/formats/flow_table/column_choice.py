"""Which column of a flow table gives which field."""

from collections.abc import Sequence
from typing import NamedTuple

from scenarios.formats.common.format import ChosenColumns
from scenarios.formats.flow_table.column_names import (
    FIELDS,
    UNITS,
    Rank,
    meaning_of,
    unit_in,
    with_units,
)
from topology.errors import CoflowlabError, quoted, unknown

REQUIRED = ("src", "dst", "size")
_WITH_UNITS = ("size_bytes", "size_mbit", "release_s", "release_us", "release_mins")
# In `result.flows`, `start` is what a policy did and not a release.
_RESULT_COLUMNS = {"coflow", "flow", "core", "start", "completion"}


class Column(NamedTuple):
    """Where a field stands in the table, its unit, and how sure that is."""

    place: int
    unit: str | None = None
    scale: tuple[int, int] = (1, 1)
    rank: Rank = Rank.PLAIN


class Choice(NamedTuple):
    """What the user said about a field. An empty `column` means that the table has none."""

    column: str
    unit: str | None


def choices_of(chosen: ChosenColumns) -> dict[str, Choice]:
    """The user's choices, by field."""
    choices = {}
    for key, column in chosen.items():
        if (meaning := meaning_of(str(key))) is None:
            raise unknown("field for --column", key, [*FIELDS, *_WITH_UNITS])
        if isinstance(column, bool) or not isinstance(column, str | int):
            raise CoflowlabError(
                f"the column for {key} is a name or a number, not {quoted(column)}"
            )
        if meaning.field in choices:
            raise CoflowlabError(f"--column gives the {meaning.field} twice")
        choices[meaning.field] = Choice(str(column).strip(), meaning.unit)
    return choices


def fields_named(names: Sequence[str], choices: dict[str, Choice]) -> set[str]:
    """The fields that some names stand for."""
    plain = {name.strip().casefold() for name in names}
    fields = {meaning.field for meaning in map(meaning_of, names) if meaning}
    for field, (column, _) in choices.items():
        if column and not column.isdecimal() and column.casefold() in plain:
            fields.add(field)
    return fields


def find_columns(names: Sequence[str], choices: dict[str, Choice]) -> dict[str, Column]:
    """Each field's column. A column `id` is the coflow's if no other is."""
    columns = {}
    for field, choice in choices.items():
        if choice.column:
            place = _place_of(choice.column, names)
            columns[field] = _column(field, place, choice.unit or unit_in(names[place], field))
    taken = {column.place for column in columns.values()}
    if set(names) >= _RESULT_COLUMNS:
        taken.add(names.index("start"))
    offers: dict[str, list[Column]] = {}
    for place, meaning in enumerate(map(meaning_of, names)):
        if meaning and meaning.field not in choices and place not in taken:
            column = _column(meaning.field, place, meaning.unit)._replace(rank=meaning.rank)
            offers.setdefault(meaning.field, []).append(column)
    columns |= {field: _best(field, offered, names) for field, offered in offers.items()}
    plain = [name.strip().lower() for name in names]
    if "coflow" not in columns | choices and "id" in plain and plain.index("id") not in taken:
        columns["coflow"] = Column(plain.index("id"))
    _check_complete(columns, names)
    return columns


def _column(field: str, place: int, unit: str | None) -> Column:
    return Column(place, unit, UNITS[field][unit]) if unit else Column(place)


def _place_of(column: str, names: Sequence[str]) -> int:
    for spell in (str.strip, lambda name: name.strip().casefold()):
        places = [place for place, name in enumerate(names) if spell(name) == spell(column)]
        if len(places) > 1:
            raise CoflowlabError(f"several columns are called {quoted(column)}; give its number")
        if places:
            return places[0]
    if not column.isdecimal():
        raise unknown("column", column, names)
    if len(column) > 9 or not 1 <= int(column) <= len(names):
        raise CoflowlabError(f"there is no column {column}: they are numbered 1 to {len(names)}")
    return int(column) - 1


def _best(field: str, offered: list[Column], names: Sequence[str]) -> Column:
    best, *others = sorted(offered, key=lambda column: column.rank)
    if others and others[0].rank == best.rank:
        raise CoflowlabError(
            f"the columns {quoted(names[best.place])} and {quoted(names[others[0].place])} both "
            f"give the {field}; choose one with --column {field}=NAME"
        )
    return best


def _check_complete(columns: dict[str, Column], names: Sequence[str]) -> None:
    if missing := [field for field in REQUIRED if field not in columns]:
        raise CoflowlabError(
            f"a flow table needs the columns {', '.join(REQUIRED)}, but has none for "
            f"{' or '.join(missing)} among {', '.join(map(quoted, names[:40]))}; name it with "
            f"--column {with_units(missing[0])}"
        )
    for field, other in (("src", "dst"), ("dst", "src")):
        if columns[field].rank is Rank.PORT and columns[other].rank is Rank.USUAL:
            port, host = (quoted(names[columns[name].place]) for name in (field, other))
            raise CoflowlabError(
                f"beside {host}, {port} is likely a TCP port, and no column names that end's "
                f"host; choose one with --column {field}=NAME"
            )
