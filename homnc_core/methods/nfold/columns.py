"""The pattern program, with equal bricks merged and useless columns left out."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from homnc_core.arrays.exact import Integers
from homnc_core.arrays.rows import Rows, starts
from homnc_core.methods.shared.pattern_table import irredundant, members, pattern_values, placement_of
from homnc_core.problem import Problem

# So many that a filler's empty pattern never runs out.
_PLENTY = 2**62


@dataclass(frozen=True, eq=False)
class Columns:
    """A column counts the contents of one `kind` that take one `pattern`, and each is worth `value`.

    A kind's columns are adjacent, from its `start`, and the first is the empty pattern. The last C kinds
    are *fillers*: worthless contents that fit one cache each, and stand for its slack. So every cache is
    exactly full. `has` says which caches each pattern has.
    """

    kind: NDArray[np.int64]
    pattern: NDArray[np.int64]
    value: Integers
    start: NDArray[np.int64]
    multiplicity: NDArray[np.int64]
    kind_of_content: NDArray[np.int64]
    capacity: NDArray[np.int64]
    has: NDArray[np.int64]

    @classmethod
    def of(cls, problem: Problem) -> Self:
        caches, table = problem.caches, pattern_values(problem)
        seen: dict[object, int] = {}
        rows = map(tuple if table.dtype == object else np.ndarray.tobytes, table)
        labels = np.array([seen.setdefault(row, len(seen)) for row in rows])
        _, first, multiplicity = np.unique(labels, return_index=True, return_counts=True)
        table = table[first]
        kind, pattern = np.nonzero(irredundant(table))
        value = np.concatenate([table[kind, pattern], np.zeros(2 * caches, np.int64)])
        kind = np.concatenate([kind, len(first) + np.arange(caches).repeat(2)])
        pattern = np.concatenate([pattern, np.outer(1 << np.arange(caches), [0, 1]).ravel()])
        multiplicity = np.concatenate([multiplicity, np.full(caches, _PLENTY)])
        start = starts(np.bincount(kind))
        return cls(kind, pattern, value, start, multiplicity, labels, problem.capacity, members(caches))

    @property
    def kinds(self) -> int:
        """The number of kinds that are not fillers."""
        return len(self.multiplicity) - len(self.capacity)

    def placement(self, counts: NDArray[np.int64]) -> Rows:
        """Deal each kind's patterns out to its contents. Those left over are stored nowhere."""
        real = self.start[self.kinds]
        counts, first = counts[:real].copy(), self.start[: self.kinds]
        counts[first] += self.multiplicity[: self.kinds] - np.add.reduceat(counts, first)
        patterns = np.empty(len(self.kind_of_content), np.int64)
        patterns[self.kind_of_content.argsort(kind="stable")] = self.pattern[:real].repeat(counts)
        return placement_of(patterns, len(self.capacity))
