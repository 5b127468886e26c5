"""The ways to leave an optimal vertex: one content moves from its key to a column that is not basic."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from homnc_core.arrays.exact import Integers
from homnc_core.arrays.rows import firsts
from homnc_core.methods.nfold.vertex import Vertex


def proximity(caches: int) -> int:
    """Return g(C): some integer optimum is at most this many changes away from an optimal vertex."""
    return caches * (2 * caches + 1) ** caches


@dataclass(frozen=True, eq=False)
class Changes:
    """The changes that can be part of a better allocation, cheapest first.

    An allocation's value, times the vertex's scale, is `top` less the `loss` of its changes. A loss is a
    reduced cost, and a filler's is the price of the room that it leaves unused.
    """

    vertex: Vertex
    top: int
    column: NDArray[np.int64]
    loss: Integers
    most: int

    @classmethod
    def of(cls, vertex: Vertex, value: int) -> Self:
        """List the changes that matter in beating `value`."""
        columns = vertex.columns
        profit, top = vertex.profits()
        loss = profit[vertex.key][columns.kind] - profit
        assert loss.min() >= 0, "The vertex is optimal."
        affordable = loss <= top - (value + 1) * vertex.scale
        affordable[vertex.key] = affordable[vertex.extra] = False
        column = np.flatnonzero(affordable)
        column = column[loss[column].argsort(kind="stable")]
        rank = _rank_among_alike(vertex, column)
        most = min(proximity(len(columns.capacity)), 2**62)
        # Among equal losses, changes that differ come first: they reach more.
        order = np.lexsort((rank, firsts(loss[column]).cumsum()))
        column = column[order[rank[order] < most]]
        return cls(vertex, top, column, loss[column], most)

    def value_after(self, loss: int) -> int:
        """Return the greatest value of an allocation that loses at least this much."""
        return (self.top - loss) // self.vertex.scale

    def allowance(self, value: int) -> int:
        """Return the most that an allocation can lose, and still beat `value`."""
        return self.top - (value + 1) * self.vertex.scale

    def effects(self, column: NDArray[np.int64]) -> NDArray[np.int64]:
        """Return what each of these changes adds to the basic counts, once they make up for its loads."""
        vertex, columns = self.vertex, self.vertex.columns
        key = vertex.key[columns.kind[column]]
        freed = columns.has[columns.pattern[key]] - columns.has[columns.pattern[column]]
        return freed @ vertex.rates.T - vertex.scale * (key[:, None] == vertex.basic)

    def counts(self, made: list[int]) -> NDArray[np.int64]:
        """Return each column's count after changes that leave the basic counts whole."""
        vertex, column = self.vertex, np.array(made, np.int64)
        counts = vertex.rounded_down()
        np.add.at(counts, column, 1)
        np.subtract.at(counts, vertex.key[vertex.columns.kind[column]], 1)
        counts[vertex.basic] = (vertex.count + self.effects(column).sum(axis=0)) // vertex.scale
        return counts


def _rank_among_alike(vertex: Vertex, column: NDArray[np.int64]) -> NDArray[np.int64]:
    """Return how many earlier changes have the same effect, and so could take each one's place."""
    columns = vertex.columns
    key = vertex.key[columns.kind[column]]
    old, new = columns.pattern[key], columns.pattern[column]
    effect = (old & ~new) << len(columns.capacity) | (new & ~old)
    effect = np.where(np.isin(key, vertex.basic), -1 - column, effect)
    order, place = effect.argsort(kind="stable"), np.arange(len(column))
    rank = np.empty_like(place)
    rank[order] = place - np.maximum.accumulate(place * firsts(effect[order]))
    return rank
