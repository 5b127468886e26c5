"""Tables of places on the Earth: the sites of caches, and the positions of users."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from homnc_core.arrays.exact import Integers
from homnc_core.errors import InputError
from homnc_core.formats.instances.input_warnings import warn_of_lookalikes
from homnc_core.formats.messages import Place, shown, warn
from homnc_core.formats.options import Options
from homnc_core.formats.recognition import Kind, explained
from homnc_core.formats.tables.header import ColumnSpec, as_option, folded
from homnc_core.formats.tables.reading import from_text_or_numbers, read_table
from homnc_core.formats.tables.table import Column, Table
from pipeline.families.building.portable_random import Floats

_BOUNDS = {"latitude": 90, "longitude": 180}
_TITLES = {"latitude": ("lat",), "longitude": ("lon", "lng", "long")}
# For each of these, `family.column` means the column that names the sites.
_NAME_COLUMNS = ("cache", "name", "site")
COLUMNS = (*_BOUNDS, *_NAME_COLUMNS)
# The further columns of these tables: the titles that suggest one, and what happens without it.
_FURTHER = {
    "cache": (
        r"(cache|site|cell|node|server|station|tower)?[ _-]?(name|id)?",
        "the caches are named by their row",
    ),
    "capacity": (
        r".*(capacit|storage|slots).*|cap|(cache|disk)?[ _-]?size\b.*",
        "family.capacity holds for all",
    ),
    "position_user": (
        r"(user|client|host|ip|u)?[ _-]?(name|id|ip|addr(ess)?)?",
        "the users get the positions in order",
    ),
}


@dataclass(frozen=True)
class Places:
    """`degrees` has a latitude and a longitude for each place, and `row` says where one is listed."""

    degrees: Floats
    names: pa.Array | None
    capacity: Integers | None
    row: Place

    def first(self, count: int | None) -> "Places":
        names = None if self.names is None else self.names[:count]
        capacity = None if self.capacity is None else self.capacity[:count]
        return Places(self.degrees[:count], names, capacity, self.row)


def read_sites(path: str, options: Options, capacity: str | None) -> Places:
    columns = {"cache" if ours in _NAME_COLUMNS else ours: theirs for ours, theirs in options.columns}
    return _read_places(path, options, {"cache": columns.get("cache"), "capacity": capacity})


def read_positions(path: str, options: Options, user: str | None) -> Places:
    return _read_places(path, options, {"position_user": user})


def _read_places(path: str, options: Options, further: dict[str, str | None]) -> Places:
    """A further column is read only if its title or number is given."""
    given = {ours: theirs for ours, theirs in further.items() if theirs is not None}
    columns = (*(pair for pair in options.columns if pair[0] in _BOUNDS), *given.items())
    advice = (
        " If there is no header, give numbers from 1, as in \"family.column=['latitude=2','longitude=3']\"."
    )
    spec = ColumnSpec((*_BOUNDS, *given), aliases=_TITLES, advice=advice)
    with explained(Path(path), Kind.TABLE):
        mapped = replace(options, columns=columns)
        table = read_table(path, spec, mapped, text_reader=from_text_or_numbers)
    if not len(table):
        raise InputError(f"{path}: there is no row. List at least one latitude and longitude.")
    degrees = {ours: _degrees(table[ours]) for ours in _BOUNDS}
    for ours, bound in _BOUNDS.items():
        for row in np.flatnonzero(~(abs(degrees[ours]) <= bound))[:1]:
            raise InputError(
                f"{table[ours].place(row)}: {degrees[ours][row]:.12g} is not a {ours}. "
                f"Give degrees from -{bound} to {bound}, and check that the columns are not swapped."
            )
    for ours, theirs in given.items():
        if folded(table.titles[ours]) != folded(theirs) and not theirs.isdigit():
            raise InputError(f"{path}: there is no column {shown(theirs)}. Did you mean {ours!r}?")
    _warn_of_unused(path, table, options, [ours for ours in further if ours not in table])
    names = capacity = None
    for ours, what in {"cache": "site", "position_user": "user"}.items():
        if ours in table:
            warn_of_lookalikes(listed := table[ours].names())
            names = listed.listing(what)
    if "capacity" in table:
        capacity = table["capacity"].numbers().whole(table["capacity"].place)
    return Places(np.column_stack(list(degrees.values())), names, capacity, table.row)


def _warn_of_unused(path: str, table: Table, options: Options, lacking: list[str]) -> None:
    known = {"", *map(folded, (*table.titles.values(), *options.ignore_columns))}
    unused = [each for each in table.header if folded(each) not in known]
    for ours in lacking:
        pattern, outcome = _FURTHER[ours]
        if title := next((each for each in unused if re.fullmatch(pattern, folded(each))), None):
            # The log may need a column of the users' title, so that one cannot be ignored.
            ending = f" --ignore-column {shown(title)} ends this warning." if ours != "position_user" else ""
            warn(
                f"{path}: the column {shown(title)} is not used, so {outcome}. To use it, give --column "
                f"{as_option(ours, title)}.{ending}"
            )


def _degrees(column: Column) -> Floats:
    """Degrees have no thousands, so `47,497` is not ambiguous."""
    if column.decimal is None and column.cells.type == pa.string():
        has_comma = pc.any(pc.match_substring(column.cells, ",")).as_py()
        if not has_comma or not pc.any(pc.match_substring(column.cells, ".")).as_py():
            column = replace(column, decimal="," if has_comma else ".")
    return column.floats()
