"""The dual simplex method with long steps, in whole numbers.

Every kind's key is its most profitable column at the current prices. While some basic count is negative,
the prices move in the direction that corrects it, and kinds change keys as other columns overtake them, until
the count reaches zero. One step thus moves any number of contents, and only a C × C matrix is inverted.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from homnc_core.arrays.exact import Integers
from homnc_core.arrays.rows import firsts
from homnc_core.budget import Budget
from homnc_core.methods.nfold.columns import Columns
from homnc_core.methods.nfold.vertex import Vertex
from homnc_core.methods.shared.pattern_table import pattern_sums

_NOISE_BITS = 62
_COARSE_BITS = 50
_FIRST_CANDIDATES = 256


@dataclass(frozen=True, eq=False)
class Values:
    """The columns' values, perturbed so that no step is degenerate, and their leading bits.

    The noise lies so far below a unit that it only breaks ties: a basis that is optimal with it is
    optimal without. `coarse` is the perturbed value without its last `dropped` bits.
    """

    perturbed: Integers
    coarse: NDArray[np.int64]
    dropped: int

    @classmethod
    def of(cls, columns: Columns) -> Self:
        caches = len(columns.capacity)
        # A reduced cost times the scale is a whole number: at most 2C + 2 values, each times a minor.
        shift = _NOISE_BITS + ((2 * caches + 2) * caches**caches).bit_length()
        noise = np.random.default_rng(0).integers(2**_NOISE_BITS, size=len(columns.value))
        noise[columns.start[columns.kinds] :] = 0
        perturbed = (columns.value.astype(object) << shift) + noise
        dropped = int(columns.value.max()).bit_length() + shift - _COARSE_BITS
        return cls(perturbed, (perturbed >> dropped).astype(np.int64), dropped)


def optimal_vertex(columns: Columns, budget: Budget) -> tuple[Vertex, bool]:
    """Return the last vertex, and whether it is optimal: it is unless the budget ran out."""
    values = Values.of(columns)
    key = _first_least(columns.kind, -values.perturbed)
    vertex = Vertex.of(columns, key, key[columns.kinds :] + 1)
    while vertex.count.min() < 0:
        if budget.stopped:
            return vertex, False
        vertex = _step(vertex, values)
    return vertex, True


def _step(vertex: Vertex, values: Values) -> Vertex:
    columns, key, extra = vertex.columns, vertex.key.copy(), vertex.extra.copy()
    row = int((vertex.count.astype(float) / np.linalg.norm(vertex.rates, axis=1)).argmin())
    place, kind = row, columns.kind[vertex.basic[row]]
    if row >= len(extra):  # A key leaves, so an extra column of its kind takes over.
        place = int((columns.kind[extra] == kind).argmax())
        key[kind] = extra[place]
    # A kind with two basic columns cannot change its key, and a filler must not, or a price is negative.
    stuck = np.arange(len(key)) >= columns.kinds
    stuck[np.delete(columns.kind[extra], place)] = True
    prices = vertex.prices(values.perturbed)
    ray = Ray(columns, values, key, vertex.scale, pattern_sums(prices), pattern_sums(vertex.rates[row]))
    *passed, extra[place] = ray.overtakers(stuck, -vertex.count[row])
    key[columns.kind[passed]] = passed  # In order, so that a kind's last one stays.
    return Vertex.of(columns, key, extra)


@dataclass(frozen=True, eq=False)
class Ray:
    """At time t, a pattern's price is `(price + t * drift) / scale`."""

    columns: Columns
    values: Values
    key: NDArray[np.int64]
    scale: int
    price: Integers
    drift: NDArray[np.int64]

    def overtakers(self, stuck: NDArray[np.bool_], deficit: int) -> list[int]:
        """Return the columns that overtake their kind's best, in order, until the deficit is made up.

        Only the earliest few are looked at exactly, and more if those do not suffice.
        """
        rising, earliest = self._earliest()
        size = _FIRST_CANDIDATES
        while True:
            horizon = int(np.partition(earliest, size)[size]) if size < len(rising) else None
            candidates = rising if horizon is None else rising[earliest <= max(horizon, 0)]
            column, speed, time = self._events(candidates)
            kind = self.columns.kind[column]
            made_up = np.where(stuck[kind], deficit, speed * self.columns.multiplicity[kind]).cumsum()
            enough = np.flatnonzero(made_up >= deficit)
            if len(enough):
                coarse_time = (time[enough[0]] >> self.values.dropped + self._time_bits) // self.scale
                if horizon is None or coarse_time <= max(horizon, 0):
                    return column[: enough[0] + 1].tolist()
            assert horizon is not None, "The relaxation is feasible, so the prices cannot move for ever."
            size = 8 * max(size, len(candidates) // 4)

    @property
    def _time_bits(self) -> int:
        """Times have small denominators, so that this many binary places tell them apart."""
        return 2 * int(np.ptp(self.drift)).bit_length()

    def _earliest(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Return the columns that near their key, and for each a coarse time before it can overtake."""
        pattern, lengths = self.columns.pattern, np.diff(self.columns.start)
        speed = self.drift[pattern[self.key]].repeat(lengths) - self.drift[pattern]
        # No key costs more than its value, so capping the prices only understates a lead.
        price = np.minimum((self.price >> self.values.dropped) // self.scale, 2**62).astype(np.int64)
        profit = self.values.coarse - price[pattern]
        rising = np.flatnonzero(speed > 0)
        lead = profit[self.key].repeat(lengths) - profit
        return rising, (lead[rising] - 2) // speed[rising]

    def _events(self, column: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.int64], Integers]:
        """Follow each kind's best among these columns. Return the winners, their extra speed, and when."""
        kind, key = self.columns.kind[column], self.key[self.columns.kind[column]]
        lead = self._profit(key) - self._profit(column)
        speed = self.drift[self.columns.pattern[key]] - self.drift[self.columns.pattern[column]]
        events = [(column[:0], speed[:0], lead[:0])]
        while len(column):
            time = (lead << self._time_bits) // speed
            best = _first_least(kind, time)
            events.append((column[best], speed[best], time[best]))
            rival = best[firsts(kind).cumsum() - 1]
            left = np.flatnonzero(speed > speed[rival])
            lead, speed = lead[left] - lead[rival[left]], speed[left] - speed[rival[left]]
            column, kind = column[left], kind[left]
        column, speed, time = map(np.concatenate, zip(*events, strict=True))
        order = time.argsort(kind="stable")
        return column[order], speed[order], time[order]

    def _profit(self, column: NDArray[np.int64]) -> Integers:
        return self.values.perturbed[column] * self.scale - self.price[self.columns.pattern[column]]


def _first_least(group: NDArray[np.int64], values: Integers) -> NDArray[np.int64]:
    """Return the position of the least value in each run of equal groups."""
    first = firsts(group)
    least = np.flatnonzero(values == np.minimum.reduceat(values, np.flatnonzero(first))[first.cumsum() - 1])
    return least[firsts(group[least])]
