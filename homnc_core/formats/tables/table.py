"""A table as read, from any source: our columns, and where each cell came from."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from homnc_core.errors import InputError
from homnc_core.formats.messages import Place, others, shown, warn
from homnc_core.formats.values import decimal_mark, name_column, number_column
from homnc_core.formats.values.name_column import Names
from homnc_core.formats.values.number import parse_number
from homnc_core.formats.values.number_column import Numbers


@dataclass(frozen=True, eq=False)
class Column:
    """An empty cell is null. `continental` says that a point may group thousands here."""

    cells: pa.ChunkedArray
    place: Place
    decimal: str | None
    continental: bool

    def names(self) -> Names:
        return name_column.from_arrow(self.cells, self.place)

    def numbers(self) -> Numbers:
        """Return exact numbers, none of them negative."""
        cells, mark = self._with_mark()
        return number_column.from_arrow(cells, self.place, mark)

    def floats(self) -> NDArray[np.float64]:
        """Return the nearest floats, of either sign."""
        cells, mark = self._with_mark()
        if mark != ",":
            with suppress(pa.ArrowException):
                return np.asarray(cells.cast(pa.large_string()).cast(pa.float64()).to_numpy())
        exact = [parse_number(cell, self.place(at), mark) for at, cell in enumerate(cells.to_pylist())]
        return np.array([min(max(number, -1e300), 1e300) for number in exact], np.float64)

    def _with_mark(self) -> tuple[pa.ChunkedArray, str | None]:
        """Return the cells, none of them empty, and their decimal mark."""
        cells = decoded(self.cells)
        if cells.null_count:
            at = pc.index(cells.is_null(), True).as_py()
            raise InputError(f"{self.place(at)}: the number is missing. Fill it in, or remove the row.")
        if self.decimal or not is_text(cells.type):
            return cells, self.decimal
        return cells, decimal_mark.decimal_mark(cells, self.place, self.continental)


@dataclass(frozen=True, eq=False)
class Table:
    """`cells` and `titles` go by our names for the columns. `row` says where a row stands.

    `header` has the titles of all the file's columns, also of those that were not read.
    """

    cells: dict[str, pa.ChunkedArray]
    titles: dict[str, str]
    row: Place
    decimal: str | None = None
    continental: bool = False
    header: Sequence[str] = ()

    def __len__(self) -> int:
        return len(next(iter(self.cells.values())))

    def __contains__(self, ours: str) -> bool:
        return ours in self.cells

    def __getitem__(self, ours: str) -> Column:
        row, title = self.row, shown(self.titles[ours])
        cells = self.cells[ours]
        return Column(cells, lambda at: f"{row(at)}, column {title}", self.decimal, self.continental)

    def without_repeated_header(self, least_columns: int = 2) -> "Table":
        """Leave out the headers that remain inside files that were joined end to end."""
        if len(self.cells) < least_columns or not all(is_text(cells.type) for cells in self.cells.values()):
            return self
        repeats = np.ones(len(self), bool)
        for ours, cells in self.cells.items():
            repeats &= pc.equal(cells, self.titles[ours]).fill_null(False).to_numpy()
            if not repeats.any():
                return self
        where = self.row(int(repeats.argmax())) + others(int(repeats.sum()), "row")
        warn(f"{where}: this row repeats the header, and is left out.")
        return self.take(np.flatnonzero(~repeats))

    def take(self, rows: NDArray[Any]) -> "Table":
        row, cells = self.row, {ours: column.take(rows) for ours, column in self.cells.items()}
        return replace(self, cells=cells, row=lambda at: row(int(rows[at])))


def joined(parts: Sequence[Table]) -> Table:
    """Return the rows of the tables, one table after the other, in the columns that all have."""
    parts = [part for part in parts if len(part)] or parts[:1]
    if len(parts) == 1:
        return parts[0]
    rows, start = [part.row for part in parts], np.cumsum([0, *map(len, parts)])

    def row(at: int) -> str:
        part = int(start.searchsorted(at, "right")) - 1
        return rows[part](at - int(start[part]))

    common = [ours for ours in parts[0].cells if all(ours in part for part in parts)]
    cells = {ours: _concatenated([part[ours] for part in parts]) for ours in common}
    return replace(parts[0], cells=cells, row=row, continental=any(part.continental for part in parts))


def is_text(kind: pa.DataType) -> bool:
    return bool(pa.types.is_string(kind) or pa.types.is_large_string(kind))


def decoded(cells: Any) -> Any:
    return cells.cast(cells.type.value_type) if pa.types.is_dictionary(cells.type) else cells


def _concatenated(columns: list[Column]) -> pa.ChunkedArray:
    pieces = [column.cells for column in columns]
    if len({piece.type for piece in pieces}) > 1:
        pieces = [_as_text(column) for column in columns]
    return pa.chunked_array([chunk for piece in pieces for chunk in piece.chunks], pieces[0].type)


def _as_text(column: Column) -> pa.ChunkedArray:
    cells = decoded(column.cells)
    try:
        text = cells.cast(pa.large_string())
    except pa.ArrowException:
        raise InputError(
            f"{column.place(0)}: its type {cells.type} differs from that of the other parts. Convert it."
        ) from None
    return pc.replace_substring(text, ".", ",") if column.decimal == "," and not is_text(cells.type) else text
