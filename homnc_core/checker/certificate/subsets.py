"""Finding a content's best patterns by trying all subsets of the caches that are still in question."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from homnc_core.arrays.rows import Rows
from homnc_core.checker.certificate.cover import OuterSets
from homnc_core.checker.certificate.grid import Grid
from homnc_core.checker.certificate.limits import SUBSET_BITS
from homnc_core.checker.certificate.part import BATCH, Flags, Indices
from homnc_core.checker.faults import require, within_limit

ABOVE_CEILING = "a content has a pattern whose profit is above its ceiling"


class Choice(NamedTuple):
    """For each row, the patterns that have the `chosen` caches, and only `allowed` ones."""

    chosen: Flags
    allowed: Flags

    @classmethod
    def anything(cls, rows: int, caches: int) -> Self:
        return cls(np.zeros((rows, caches), bool), np.ones((rows, caches), bool))

    @property
    def free(self) -> Flags:
        return self.allowed & ~self.chosen

    def split(self, cache: int) -> tuple["Choice", "Choice"]:
        """Return the patterns with a cache, and those without it."""
        only = np.arange(self.chosen.shape[1]) == cache
        return Choice(self.chosen | only, self.allowed), Choice(self.chosen, self.allowed & ~only)


@dataclass(frozen=True, eq=False)
class SubsetTable:
    """All subsets for some cases with equally many free caches, one case in each column.

    The low bits of a subset's number stand for the users of the cover that outer caches serve, and
    the others for the case's `free` caches. `missed` is the value of the requests left unserved.
    """

    cases: Indices
    free: Indices
    missed: Indices
    profit: Indices


def tables(grid: Grid, types: Indices, cases: Choice, margin: int) -> Iterator[SubsetTable]:
    cover = grid.cover
    links, user, value = grid.requests(types)
    base = cases.chosen.astype(np.int64) @ -grid.prices
    np.add.at(base, links.row, value)
    if cases.chosen.any():
        value = value * (links.per_request(cases.chosen) == 0)
    free = cases.allowed & ~cover.outer & grid.worthwhile(links, value, margin)
    widths = free.sum(axis=1)
    within_limit(1 << int(widths.max()) + cover.size, SUBSET_BITS, "subsets to try for one content")
    masks = links.per_request(free.astype(np.int64) << free.cumsum(axis=1) >> 1)
    serving = masks << cover.size | cover.bit[user]
    first = links.row.searchsorted(np.arange(len(widths) + 1))
    requests = Rows(first, np.arange(len(value), dtype=np.int32))

    for width in np.unique(widths).tolist():
        alike, bits = np.flatnonzero(widths == width), width + cover.size
        for rows in np.array_split(alike, min(len(alike), 1 + (len(alike) << bits) // BATCH)):
            caches, theirs = free[rows].nonzero()[1].reshape(len(rows), width), requests.take(rows)
            missed = missed_values(bits, len(rows), theirs.owner, serving[theirs.index], value[theirs.index])
            profit = np.empty_like(missed)
            profit[: 1 << cover.size] = base[rows] - cover.cheapest[:, None]
            for bit, prices in enumerate(grid.prices[caches].T, cover.size):
                np.subtract(profit[: 1 << bit], prices, out=profit[1 << bit : 2 << bit])
            profit -= missed
            yield SubsetTable(rows, caches, missed, profit)


def missed_values(bits: int, cases: int, case: Indices, serving: Indices, value: Indices) -> Indices:
    """For each subset and case, add the values of the requests whose `serving` mask misses the subset."""
    table = np.zeros((1 << bits, cases), np.int64)
    np.add.at(table.ravel(), (serving ^ (1 << bits) - 1) * cases + case, value)
    for bit in range(bits):
        halves = table.reshape(-1, 2, cases << bit)
        halves[:, 0] += halves[:, 1]
    return table


def best_profits(grid: Grid, types: Indices) -> Indices:
    """Return the greatest profit of any pattern for each type of a batch."""
    best = np.zeros(len(types), np.int64)
    for table in tables(grid, types, Choice.anything(len(types), len(grid.prices)), margin=-1):
        best[table.cases] = table.profit.max(axis=0)
    return best


def near_best(
    grid: Grid, outer_sets: OuterSets, types: Indices, cases: Choice, ceilings: Indices, margin: int
) -> Iterator[tuple[Indices, Rows]]:
    """Yield types and patterns: at least the irredundant ones within `margin` of their type's ceiling."""
    for table in tables(grid, types, cases, margin):
        ceiling = ceilings[types[table.cases]]
        subset, column = np.nonzero(table.profit >= ceiling - margin)
        spare = table.profit[subset, column] - ceiling[column] + margin
        require((spare <= margin).all(), ABOVE_CEILING)
        bits = 1 << grid.cover.size + np.arange(table.free.shape[1])
        for bit in bits:
            serves_more = table.missed[subset & ~bit, column] > table.missed[subset, column]
            needed = (subset & bit == 0) | serves_more
            subset, column, spare = subset[needed], column[needed], spare[needed]

        which, outer = outer_sets.affordable(subset & (1 << grid.cover.size) - 1, spare)
        subset, column = subset[which], column[which]
        row, place = np.nonzero(subset[:, None] & bits)
        case, cache = cases.chosen[table.cases].nonzero()
        chosen = Rows.from_pairs(case, cache, len(table.cases)).take(column)
        rows = np.concatenate([row, outer.owner, chosen.owner])
        caches = np.concatenate([table.free[column[row], place], outer.index, chosen.index])
        yield types[table.cases[column]], Rows.from_pairs(rows, caches, len(column))
