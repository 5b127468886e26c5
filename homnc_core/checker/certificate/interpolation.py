"""Contents under one popularity, whose ceilings and patterns follow from those of two neighbours.

If just one profile wants a type, a pattern's profit is linear in the type's count. So between two types
with trees, a pattern's distance from the interpolated ceiling is a weighted mean of its distances from
their two ceilings. It is not negative, and it is within the margin only if one of those two is.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from homnc_core.arrays.exact import Integers, integers, product, reduce_rows, summable
from homnc_core.arrays.rows import Rows, runs
from homnc_core.checker.certificate.grid import Grid, scaled_up
from homnc_core.checker.certificate.limits import LINK_BITS
from homnc_core.checker.certificate.merging import distinct_rows
from homnc_core.checker.certificate.part import BATCH, Indices, MergedPart, stacked
from homnc_core.checker.faults import within_limit


def popularities(part: MergedPart) -> list[Indices]:
    """Return, for each profile that has three or more types of size 1 to itself, those by ascending count."""
    types = np.flatnonzero((part.wants.lengths == 1) & (part.size == 1))
    types = types[counts(part, types).argsort(kind="stable")]
    profile = part.wants.index[part.wants.start[types]]
    order = profile.argsort(kind="stable")
    return [types[order[run]] for run in runs(profile[order]) if run.stop - run.start > 2]


def counts(part: MergedPart, types: Indices) -> Integers:
    return part.count[part.wants.start[types]]


def lines(grid: Grid, content_type: int, patterns: Rows) -> tuple[Integers, Integers]:
    """Return each pattern's value at a count of 1 of the type's profile, with `extra` bits, and price."""
    part, slope = grid.part, np.zeros(len(patterns), object)
    for batch, row, term, _ in part.hits(np.full(len(patterns), content_type), patterns):
        slope[batch] = reduce_rows(np.add, grid.factor[term], row.searchsorted(np.arange(len(batch) + 1)))
    return integers(slope), reduce_rows(np.add, summable(grid.prices)[patterns.index], patterns.start)


def reaching(
    grid: Grid, types: Indices, patterns: Rows, floors: Indices
) -> Iterator[tuple[Indices, Rows, Integers]]:
    """Pair types of one profile with the patterns whose profit reaches their floor, and give the profits."""
    slope, price = lines(grid, int(types[0]), patterns)
    count = counts(grid.part, types)
    for rows in np.array_split(np.arange(len(count)), 1 + len(count) * len(patterns) // BATCH):
        row, pattern = rows.repeat(len(patterns)), np.tile(np.arange(len(patterns)), len(rows))
        profit = scaled_up(product(count[row], slope[pattern]), -grid.extra) - price[pattern]
        kept = profit >= floors[types[row]]
        yield types[row[kept]], patterns.take(pattern[kept]), profit[kept]


@dataclass(frozen=True, eq=False)
class Span:
    """The `types` without a tree whose counts lie between those of `low` and `high`, which have trees."""

    low: int
    high: int
    types: Indices

    def ceilings(self, part: MergedPart, ceilings: Indices) -> Indices:
        """Interpolate between the two ends, and round up."""
        least, most = counts(part, np.array([self.low, self.high])).tolist()
        below, rise = int(ceilings[self.low]), int(ceilings[self.high] - ceilings[self.low])
        along = counts(part, self.types).astype(object) - least
        return (below - (-rise * along // (most - least))).astype(np.int64)


def spans(part: MergedPart, with_trees: Collection[int]) -> list[Span]:
    has_tree = np.zeros(len(part.copies), bool)
    has_tree[list(with_trees)] = True
    return [
        Span(int(types[low]), int(types[high]), types[low + 1 : high])
        for types in popularities(part)
        for low, high in pairwise(np.flatnonzero(has_tree[types]).tolist())
        if high > low + 1
    ]


def interpolated_patterns(
    grid: Grid, between: list[Span], listed: Mapping[int, list[Rows]], floors: Indices
) -> Iterator[tuple[Indices, Rows]]:
    """Yield the spans' types with their patterns, given those `listed` for the types with trees."""
    pairs = 0
    for span in between:
        if len(ends := stacked(listed[span.low] + listed[span.high])):
            pairs += len(ends) * len(span.types)
            within_limit(pairs, LINK_BITS, "patterns to try for interpolated contents")
            distinct = ends.take(distinct_rows(ends.start, ends.index)[1])
            for types, patterns, _ in reaching(grid, span.types, distinct, floors):
                yield types, patterns
