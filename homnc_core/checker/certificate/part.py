"""One connected component of the merged instance, and exact values in it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from homnc_core.arrays.exact import Integers, product, reduce_rows, summable
from homnc_core.arrays.rows import Rows, runs, starts

Indices = NDArray[Any]
Flags = NDArray[np.bool_]

# Arrays of about so many entries stay in the processor's cache, and are worth a call to NumPy.
BATCH = 1 << 19


@dataclass(frozen=True, eq=False)
class Links:
    """Joins requests to the cells of a table that has a row for each content and a column for each cache."""

    row: Indices
    start: Indices
    cell: Indices
    shape: tuple[int, int]

    @classmethod
    def of(cls, row: Indices, reach: Rows, shape: tuple[int, int]) -> Self:
        return cls(row, reach.start, (row * shape[1]).repeat(reach.lengths) + reach.index, shape)

    def per_request(self, table: NDArray[Any]) -> NDArray[np.int64]:
        """For each request, add the table's entries over the caches that its user reaches."""
        return np.add.reduceat(table.ravel()[self.cell], self.start[:-1], dtype=np.int64)

    def per_cache(self, values: NDArray[Any]) -> NDArray[np.int64]:
        """For each row and cache, add the values of the row's requests whose users reach the cache."""
        table = np.zeros(self.shape, np.int64)
        np.add.at(table.ravel(), self.cell, values.astype(np.int64).repeat(self.start[1:] - self.start[:-1]))
        return table

    def irredundant(self, held: Flags) -> Flags:
        """Mark the rows in which each cache that holds the content is the only one for some request."""
        return np.all(~held | (self.per_cache(self.per_request(held) == 1) > 0), axis=1)


@dataclass(frozen=True, eq=False)
class MergedPart:
    """Merged caches, merged users, and types of contents for which every user has the same demand.

    Row `t` of `wants` lists the profiles that want type `t`, each with a `count`. Row `r` of `terms`
    lists the users with profile `r`, each with a `factor`. A request is one entry of each, and is
    worth its count times its factor in the `unit`, which is δ. There are `copies[t]`
    contents of type `t`, each of `size[t]`, and `contents[i]`, numbered as given, is of type `type_of[i]`.
    """

    capacity: Indices
    reach: Rows
    unit: Fraction
    terms: Rows
    factor: Integers
    wants: Rows
    count: Integers
    copies: Indices
    contents: Indices
    type_of: Indices
    size: Indices

    @cached_property
    def total_size(self) -> Indices:
        """The size of all contents of each type together."""
        return self.copies * self.size

    @cached_property
    def cost(self) -> Indices:
        """The number of links and caches to go through for each type."""
        links = reduce_rows(np.add, self.reach.lengths[self.terms.index], self.terms.start)
        return np.add.reduceat(links[self.wants.index], self.wants.start[:-1]) + len(self.capacity)

    def without_free_demand(self, prices: list[int]) -> tuple["MergedPart", int]:
        """Take the users who reach a cache of price 0 as served. Return the rest, and what they are worth."""
        free = np.array([price == 0 for price in prices])
        served = np.logical_or.reduceat(free[self.reach.index], self.reach.start[:-1])[self.terms.index]
        if not served.any():
            return self, 0
        counts = summable(product(self.count, self.copies[self.wants.owner]))
        totals = np.zeros(len(self.terms), counts.dtype)
        np.add.at(totals, self.wants.index, counts)
        worth = summable(product(self.factor * served, totals[self.terms.owner])).sum()
        return replace(self, factor=self.factor * ~served), int(worth)

    def types(self, contents: Indices) -> Indices:
        """Return the type of each content, or -1 where nobody here wants it."""
        place = self.contents.searchsorted(contents).clip(max=len(self.contents) - 1)
        return np.where(self.contents[place] == contents, self.type_of[place], -1)

    def batches(self, types: Indices, size: int = BATCH) -> Iterator[Indices]:
        """Yield runs of positions in `types` whose links and tables have about `size` entries."""
        return (np.arange(run.start, run.stop) for run in runs(self.cost[types].cumsum() // size))

    def requests(self, types: Indices) -> tuple[Links, Indices, Integers]:
        """Return the requests for these types, one row each: their links, terms and counts."""
        entry = self.wants.entries(types)
        profile = self.wants.index[entry]
        term, users = self.terms.entries(profile), self.terms.lengths[profile]
        row = np.arange(len(types)).repeat(self.wants.start[types + 1] - self.wants.start[types])
        shape = len(types), len(self.capacity)
        links = Links.of(row.repeat(users), self.reach.take(self.terms.index[term]), shape)
        return links, term, self.count[entry].repeat(users)

    def irredundant(self, types: Indices, patterns: Rows) -> Flags:
        """Mark the patterns in which every cache serves a request that no other does."""
        result = np.zeros(len(types), bool)
        for batch in self.batches(types):
            result[batch] = self.requests(types[batch])[0].irredundant(self._table(patterns.take(batch)))
        return result

    def values(self, types: Indices, patterns: Rows) -> Integers:
        """Return what one content of each type is worth in its pattern, in units."""
        result = np.zeros(len(types), object)
        for batch, row, term, count in self.hits(types, patterns, BATCH >> 3):
            start = starts(np.bincount(row, minlength=len(batch)))
            result[batch] = reduce_rows(np.add, product(self.factor[term], count), start)
        return result

    def place(self, types: Indices, patterns: Rows) -> tuple[int, Indices]:
        """Put all contents of each type in its pattern. Return their value in units, and the loads."""
        hits, loads = np.zeros(len(self.factor), object), np.zeros(len(self.capacity), np.int64)
        for batch, row, term, count in self.hits(types, patterns):
            weighted = summable(product(count, self.copies[types[batch]][row]))
            sums = np.zeros(len(hits), weighted.dtype)
            np.add.at(sums, term, weighted)
            hits[sums > 0] += sums[sums > 0].astype(object)
        np.add.at(loads, patterns.index, self.total_size[types][patterns.owner])
        return int(hits @ self.factor.astype(object)), loads

    def hits(
        self, types: Indices, patterns: Rows, size: int = BATCH
    ) -> Iterator[tuple[Indices, Indices, Indices, Integers]]:
        """Yield batches of positions, and the row, term and count of each request that is served."""
        stored = np.flatnonzero(patterns.lengths)
        for batch in self.batches(types[stored], size):
            links, term, count = self.requests(types[stored[batch]])
            hit = links.per_request(self._table(patterns.take(stored[batch]))) > 0
            yield stored[batch], links.row[hit], term[hit], count[hit]

    def _table(self, patterns: Rows) -> Flags:
        held = np.zeros((len(patterns), len(self.capacity)), bool)
        held[patterns.owner, patterns.index] = True
        return held


def stacked(blocks: Sequence[Rows]) -> Rows:
    """Return the rows of all blocks, one block after the other."""
    nothing = np.zeros(0, np.int32)
    lengths = np.concatenate([nothing, *(block.lengths for block in blocks)])
    return Rows(starts(lengths), np.concatenate([nothing, *(block.index for block in blocks)]))
