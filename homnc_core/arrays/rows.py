"""A list of lists of indices, held in two arrays: the index part of a CSR matrix."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Rows:
    """Row `i` is `index[start[i]:start[i + 1]]`: ascending, with no repeats. Both arrays are read-only."""

    start: NDArray[np.int64]
    index: NDArray[np.int32]

    def __post_init__(self) -> None:
        for name, dtype in (("start", np.int64), ("index", np.int32)):
            array = np.ascontiguousarray(getattr(self, name), dtype)
            array.flags.writeable = False
            object.__setattr__(self, name, array)

    @classmethod
    def from_pairs(cls, row: NDArray[Any], index: NDArray[Any], rows: int) -> Self:
        """Return `rows` rows from (row, index) pairs in any order; repeated pairs count once."""
        key = np.asarray(row, np.int64) << 32 | np.asarray(index, np.int64)
        key.sort()
        key = key[firsts(key)]
        return cls(key.searchsorted(np.arange(rows + 1) << 32), key.astype(np.int32))

    @classmethod
    def from_lists(cls, lists: Iterable[Any]) -> Self:
        arrays = [np.asarray(row, np.int64) for row in lists]
        owner = np.repeat(np.arange(len(arrays)), np.array([len(row) for row in arrays], np.int64))
        return cls.from_pairs(owner, np.concatenate([owner[:0], *arrays]), len(arrays))

    @classmethod
    def from_table(cls, table: NDArray[Any]) -> Self:
        return cls.from_pairs(np.arange(len(table)).repeat(table.shape[1]), table.ravel(), len(table))

    def __len__(self) -> int:
        return len(self.start) - 1

    def __getitem__(self, row: int) -> NDArray[np.int32]:
        return self.index[self.start[row] : self.start[row + 1]]

    @property
    def lengths(self) -> NDArray[np.int64]:
        return self.start[1:] - self.start[:-1]

    @property
    def owner(self) -> NDArray[np.int32]:
        """The row of each entry of `index`."""
        return np.arange(len(self), dtype=np.int32).repeat(self.lengths)

    def entries(self, rows: NDArray[Any]) -> NDArray[np.int64]:
        """Return the positions in `index` of the given rows' entries, row after row."""
        lengths = self.start[rows + 1] - self.start[rows]
        return (self.start[rows + 1] - lengths.cumsum()).repeat(lengths) + np.arange(lengths.sum())

    def take(self, rows: NDArray[Any]) -> "Rows":
        return Rows(starts(self.start[rows + 1] - self.start[rows]), self.index[self.entries(rows)])

    def transposed(self, columns: int) -> "Rows":
        """Transpose by sorting. `compiled.graph.transposed` takes linear time, but needs numba."""
        return Rows.from_pairs(self.index, self.owner, columns)


def starts(lengths: NDArray[Any]) -> NDArray[np.int64]:
    """Return where rows of these lengths start, and where the last one ends."""
    start = np.zeros(len(lengths) + 1, np.int64)
    lengths.cumsum(out=start[1:])
    return start


def firsts(ordered: NDArray[Any]) -> NDArray[np.bool_]:
    """Mark the first of each run of equal values."""
    first = np.ones(len(ordered), bool)
    first[1:] = ordered[1:] != ordered[:-1]
    return first


def runs(ordered: NDArray[Any]) -> list[slice]:
    """Return where each run of equal values lies."""
    return [slice(*ends) for ends in pairwise([*firsts(ordered).nonzero()[0].tolist(), len(ordered)])]
