"""A table of runs as NumPy columns, with cheap selections and groups."""

from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Codes = NDArray[np.intp]


class _Columns:
    """Converts each column once, for all selections. A missing column is all null."""

    def __init__(self, table: pa.Table) -> None:
        self.table = table
        self.numbers = cache(self._numbers)
        self.encoded = cache(self._encoded)

    def _column(self, name: str) -> pa.Array:
        if name in self.table.column_names and not pa.types.is_null(self.table[name].type):
            return self.table[name].combine_chunks()
        return pa.nulls(len(self.table), pa.float64())

    def _numbers(self, name: str) -> Floats:
        try:
            return self._column(name).cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
            return np.full(len(self.table), np.nan)

    def _encoded(self, name: str) -> tuple[Codes, NDArray[Any]]:
        column = self._column(name)
        if pa.types.is_nested(column.type):
            texts = [None if cell is None else str(cell) for cell in column.to_pylist()]
            column = pa.array(texts, pa.string())
        distinct = pc.unique(column).sort()
        codes = pc.index_in(column, distinct).to_numpy().astype(np.intp)
        return codes, np.array(distinct.to_pylist(), dtype=object)


class Frame:
    """Some rows of a table."""

    def __init__(self, columns: _Columns, rows: Codes) -> None:
        self._columns = columns
        self._rows = rows

    @classmethod
    def of(cls, table: pa.Table) -> Self:
        return cls(_Columns(table), np.arange(len(table)))

    def __len__(self) -> int:
        return len(self._rows)

    @property
    def names(self) -> list[str]:
        return self._columns.table.column_names

    def table(self, *names: str) -> pa.Table:
        """Return some columns of these rows."""
        return self._columns.table.select(names).take(self._rows)

    def numbers(self, name: str) -> Floats:
        """Return a column as floats, with NaN where it is null or is not a number."""
        return self._columns.numbers(name)[self._rows]

    def cells(self, name: str) -> NDArray[Any]:
        """Return a column as Python objects."""
        codes, distinct = self._columns.encoded(name)
        return distinct[codes[self._rows]]

    def first(self, name: str) -> Any:
        codes, distinct = self._columns.encoded(name)
        return distinct[codes[self._rows[0]]]

    def distinct(self, name: str) -> list[Any]:
        """Return a column's values in order, without null."""
        codes, distinct = self._columns.encoded(name)
        return [cell for cell in distinct[np.unique(codes[self._rows])] if cell is not None]

    def has(self, name: str, *values: Any) -> Flags:
        """Tell which rows hold one of the values."""
        codes, distinct = self._columns.encoded(name)
        wanted = set(values)
        return np.array([cell in wanted for cell in distinct], dtype=bool)[codes[self._rows]]

    def codes(self, *names: str) -> Codes:
        """Number the rows' combinations of values 0, 1, ..., in the order of those values."""
        return combine(len(self), *(self._columns.encoded(name)[0][self._rows] for name in names))

    def count(self, *names: str) -> int:
        """Return how many combinations of values occur."""
        return int(self.codes(*names).max(initial=-1)) + 1

    def varying(self, names: Iterable[str]) -> list[str]:
        return [name for name in names if self.count(name) > 1]

    def where(self, chosen: Flags | Codes) -> Self:
        return type(self)(self._columns, self._rows[chosen])

    def only(self, **wanted: Any) -> Self:
        """Keep the rows that hold the value, or one of a tuple of values, in each named column."""
        chosen = np.ones(len(self), dtype=bool)
        for name, values in wanted.items():
            chosen &= self.has(name, *(values if isinstance(values, tuple) else (values,)))
        return self.where(chosen)

    def known(self, *names: str) -> Self:
        """Keep the rows in which none of the columns is null."""
        return self.where(~np.logical_or.reduce([self.has(name, None) for name in names]))

    def once_each(self, *names: str) -> Self:
        """Keep the first row of each combination of values."""
        return self.where(np.unique(self.codes(*names), return_index=True)[1])

    def split(self, *names: str) -> Iterator[Self]:
        """Yield the rows of each combination of values."""
        return (self.where(rows) for rows in members(self.codes(*names)))

    def records(self, *names: str) -> Iterator[tuple[Any, ...]]:
        return zip(*(self.cells(name) for name in names), strict=True)


def combine(length: int, *codings: Codes) -> Codes:
    """Number the combinations of several codings 0, 1, ..."""
    combined = np.zeros(length, dtype=np.intp)
    for codes in codings:
        if length and codes.min() < codes.max():
            combined = np.unique(combined * (codes.max() + 1) + codes, return_inverse=True)[1]
    return combined


def distinct_in_each(groups: Codes, values: Codes, count: int = 0) -> Codes:
    """Count the different values in each group 0, 1, ..., for at least `count` groups."""
    firsts = np.unique(combine(len(groups), groups, values), return_index=True)[1]
    return np.bincount(groups[firsts], minlength=count)


def members(codes: Codes) -> list[Codes]:
    """Return the positions that hold 0, those that hold 1, and so on."""
    if not len(codes):
        return []
    return np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
