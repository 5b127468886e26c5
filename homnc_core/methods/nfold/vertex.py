"""A basis of the relaxation, and its prices and counts as whole numbers over one denominator."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from homnc_core.arrays.exact import Integers, dot
from homnc_core.methods.nfold.columns import Columns
from homnc_core.methods.shared.pattern_table import pattern_sums


@dataclass(frozen=True, eq=False)
class Vertex:
    """Each kind has a `key` column, which takes the contents that C `extra` columns leave.

    The `basic` columns are the extra ones, then the keys of their kinds; every other key holds its whole
    kind. `count` says how many contents each has, and `rates` how that grows with each cache's capacity.
    Both are multiplied by `scale`, the determinant of the extra columns' differences from their keys.
    """

    columns: Columns
    key: NDArray[np.int64]
    extra: NDArray[np.int64]
    basic: NDArray[np.int64]
    count: Integers
    rates: NDArray[np.int64]
    scale: int

    @classmethod
    def of(cls, columns: Columns, key: NDArray[np.int64], extra: NDArray[np.int64]) -> Self:
        has, pattern, kind = columns.has, columns.pattern, columns.kind[extra]
        rates, scale = scaled_inverse((has[pattern[extra]] - has[pattern[key[kind]]]).T)
        split = np.unique(kind[kind < columns.kinds])
        rates = np.vstack([rates, -(split[:, None] == kind).astype(np.int64) @ rates])
        room = columns.capacity - columns.multiplicity @ has[pattern[key]]
        count = rates.astype(object) @ room.astype(object)
        count[len(extra) :] += columns.multiplicity[split].astype(object) * scale
        return cls(columns, key, extra, np.concatenate([extra, key[split]]), count, rates, scale)

    def prices(self, value: Integers) -> Integers:
        """Return, times `scale`, the prices at which each extra column's lead over its key is paid off."""
        lead = value[self.extra] - value[self.key[self.columns.kind[self.extra]]]
        return lead.astype(object) @ self.rates[: len(self.extra)].astype(object)

    def profits(self) -> tuple[Integers, int]:
        """Return each column's value less its price, and the prices' bound, both times `scale`."""
        columns = self.columns
        prices = self.prices(columns.value)
        fits = int(columns.value.max()) * self.scale + abs(prices).sum() < 2**62
        dtype = np.int64 if fits else object
        price = pattern_sums(prices.astype(dtype))[columns.pattern]
        profit = columns.value.astype(dtype) * self.scale - price
        best = np.maximum.reduceat(profit, columns.start[:-1])
        return profit, dot(prices, columns.capacity) + dot(best, columns.multiplicity)

    def upper_bound(self) -> int:
        """Return a bound, whether or not the vertex is optimal."""
        return self.profits()[1] // self.scale

    def rounded_down(self) -> NDArray[np.int64]:
        """Return the whole part of each column's count."""
        counts = np.zeros(len(self.columns.kind), np.int64)
        counts[self.key] = self.columns.multiplicity
        counts[self.basic] = self.count // self.scale
        return counts


def scaled_inverse(matrix: NDArray[np.int64]) -> tuple[NDArray[np.int64], int]:
    """Return d times the inverse, and d, the size of the determinant. This is Bareiss's elimination."""
    size, previous = len(matrix), 1
    rows = np.hstack([matrix, np.eye(size, dtype=np.int64)]).astype(object)
    for step in range(size):
        other = step + np.flatnonzero(rows[step:, step])[0]
        rows[[step, other]] = rows[[other, step]]
        pivot = rows[step]
        rows = (rows * pivot[step] - np.outer(rows[:, step], pivot)) // previous
        rows[step], previous = pivot, pivot[step]
    return rows[:, size:].astype(np.int64) * (1 if previous > 0 else -1), abs(previous)
