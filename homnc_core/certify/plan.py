"""Choosing how the checker is to search a part's contents: the resolution, and a cover or trees."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from homnc_core.arrays.exact import largest, product, summable
from homnc_core.arrays.rows import Rows
from homnc_core.budget import Budget
from homnc_core.certify.envelope import Envelope
from homnc_core.certify.orders import Orders
from homnc_core.certify.trees import FEW_CACHES, TreeBuilder, require_time
from homnc_core.checker.certificate.document import Prices, PricingTree
from homnc_core.checker.certificate.grid import Grid
from homnc_core.checker.certificate.interpolation import popularities, spans
from homnc_core.checker.certificate.limits import STEP_BITS, SUBSET_BITS
from homnc_core.checker.certificate.listing import candidates
from homnc_core.checker.certificate.part import Flags, Indices, MergedPart
from homnc_core.checker.certificate.scan import scan_masks
from homnc_core.checker.certificate.subsets import best_profits
from homnc_core.checker.certificate.trees import Content
from homnc_core.checker.faults import TooLargeError
from homnc_core.compiled.vertex_cover import minimum_cover

# Shares below 2^53 are exact as floats, here and in any reader of JSON.
_VALUE_BITS = 52
# Finer steps would only make the numbers longer.
_FINEST = 30
# A scan goes through so many subsets while an elimination fills one entry, and so many before it starts.
_SUBSETS_PER_ENTRY, _SCAN_SET_UP = 4, 1 << 28
_UNKNOWN = 1 << STEP_BITS


def plan_search(
    part: MergedPart, prices: Prices, goal: int, placed: Rows, budget: Budget
) -> tuple[Grid, dict[int, PricingTree]]:
    """Return a grid and trees with which the checker finds every pattern that matters.

    `placed` has a pattern for each type to start from. The better it is, the shorter the search.
    """
    resolution, users, orders = _resolution(part), _small_cover(part), Orders(part)
    while True:
        grid = Grid.of(part, resolution, prices, users)
        search = _CeilingSearch(grid, orders, placed, budget)
        search.run(goal)
        if (margin := grid.margin(search.ceilings, goal)).bit_length() <= STEP_BITS:
            break
        resolution -= margin.bit_length() - STEP_BITS + 1

    if margin < 0:
        search.share_out(-grid.excess(search.ceilings, goal) - 1)
    with_trees = set(search.searched)
    for types, wide in _by_width(grid, search.others, margin, budget):
        with_trees.update(types[wide].tolist())
    trees = {each: search.tree(each, margin) for each in sorted(with_trees)}
    grid = replace(grid, interpolate=len(search.searched) + len(search.others) < len(part.copies))
    # This raises where the checker would refuse. With orders or a scan it would take as long as the check.
    if margin >= 0 and not any(tree.needs_version_2 for tree in trees.values()):
        for _ in candidates(grid, trees, search.ceilings, margin):
            require_time(budget)
    return grid, trees


class _CeilingSearch:
    """Finds a ceiling on each type's profit.

    The `searched` types need a tree to confirm theirs, and have a best known pattern. Under a popularity
    with wide types, they are the ends of the runs, and the types between are interpolated. The `others`
    have few enough subsets to try.
    """

    def __init__(self, grid: Grid, orders: Orders, placed: Rows, budget: Budget) -> None:
        self._grid, self._orders, self._budget = grid, orders, budget
        everything = np.arange(len(grid.part.copies))
        wide = np.concatenate([wide for _, wide in _by_width(grid, everything, -1, budget)])
        shared = [types for types in popularities(grid.part) if wide[types].any()] if wide.any() else []
        self._envelopes, alone = [Envelope(grid, types) for types in shared], np.ones(len(wide), bool)
        for envelope in self._envelopes:
            envelope.add(placed.take(envelope.types))
            alone[envelope.types] = False
        self.others = np.flatnonzero(alone & ~wide)
        self._best, self.ceilings = np.zeros(len(wide), np.int64), np.full(len(wide), _UNKNOWN)
        for batch in grid.part.batches(self.others):
            require_time(budget)
            types = self.others[batch]
            self._best[types] = self.ceilings[types] = best_profits(grid, types)
        self._own = {each: placed[each] for each in np.flatnonzero(alone & wide).tolist()}
        self.searched: dict[int, Indices] = {}
        self._envelope_of = {each: one for one in self._envelopes for each in one.types.tolist()}
        # The allowance of each type's last search.
        self._tried, self._scanned = np.full(len(wide), _UNKNOWN), np.zeros(len(wide), bool)
        for envelope in filter(self._worth_a_scan, self._envelopes):
            self._best[envelope.types] = self.ceilings[envelope.types] = envelope.complete(budget)
            self._tried[envelope.types], self._scanned[envelope.types] = 0, True

    def _worth_a_scan(self, envelope: Envelope) -> bool:
        """Whether one pass over all subsets is less work than an elimination for each end of a run."""
        links = self._grid.part.requests(envelope.types[:1])[0]
        reached = links.per_cache(np.ones(len(links.row), np.int64)) > 0
        try:
            scan_masks(links, reached)
        except TooLargeError:
            return False
        subsets = 1 << int(reached.sum())
        return _SCAN_SET_UP + subsets <= _SUBSETS_PER_ENTRY * len(envelope.ends()) * self._orders.entries

    def tree(self, content_type: int, margin: int) -> PricingTree:
        ceiling = int(self.ceilings[content_type])
        if self._scanned[content_type]:
            return PricingTree(ceiling, [])
        return self._builder(content_type).tree(ceiling, margin)

    def _builder(self, content_type: int) -> TreeBuilder:
        return TreeBuilder(Content(self._grid, content_type), self._orders, self._budget)

    def run(self, goal: int) -> None:
        """Lower the ceilings only until they prove the bound.

        The best profits found so far say how much room there is at most for that. A round either stays
        within it, or finds a better pattern.
        """
        grid, allowance = self._grid, _UNKNOWN >> 1
        while True:
            while self._search(allowance):
                pass
            self._interpolate()
            copies = int(grid.part.total_size[self.ceilings > self._best].sum())
            if not copies or not allowance or grid.excess(self.ceilings, goal) < 0:
                return
            allowance = max(0, min(allowance // 2, (-grid.excess(self._best, goal) - 1) // copies))

    def _search(self, allowance: int) -> bool:
        """Search the types whose ceiling is too far above their best. Return whether there were any."""
        self.searched = self._own | {
            each: p for envelope in self._envelopes for each, p in envelope.ends().items()
        }
        loose = np.minimum(self._tried, self.ceilings - self._best) > allowance
        due = [each for each in self.searched if loose[each] or self._tried[each] == _UNKNOWN]
        for each in due:
            builder = self._builder(each)
            builder.offer(self.searched[each])
            self.ceilings[each], self._best[each] = builder.ceiling(allowance), builder.best
            self._tried[each] = allowance
            if each in self._own:
                self._own[each] = builder.pattern
            else:
                self._envelope_of[each].add(Rows.from_lists([builder.pattern]))
        return bool(due)

    def _interpolate(self) -> None:
        for envelope in self._envelopes:
            between = ~np.isin(envelope.types, list(self.searched))
            self._best[envelope.types[between]] = envelope.profit[between]
            self._tried[envelope.types[between]] = _UNKNOWN
        for span in spans(self._grid.part, self.searched) if self._envelopes else []:
            self.ceilings[span.types] = span.ceilings(self._grid.part, self.ceilings)

    def share_out(self, left: int) -> None:
        """Add the steps that the bound leaves over to the ceilings: a higher one needs a smaller tree."""
        raised = np.delete(np.arange(len(self.ceilings)), self.others)
        if len(raised):
            each = left // int(self._grid.part.total_size[raised].sum())
            self.ceilings[raised] += min(each, 1 << _VALUE_BITS - 1)


def _by_width(grid: Grid, types: Indices, margin: int, budget: Budget) -> Iterator[tuple[Indices, Flags]]:
    """Yield batches of types, and mark those with too many subsets to try."""
    for batch in (types[rows] for rows in grid.part.batches(types)):
        require_time(budget)
        if grid.cover.size or len(grid.prices) <= FEW_CACHES:
            yield batch, np.zeros(len(batch), bool)
        else:
            links, _, value = grid.requests(batch)
            yield batch, grid.worthwhile(links, value, margin).sum(axis=1) > FEW_CACHES


def _resolution(part: MergedPart) -> int:
    """Return the finest resolution at which every content's value is sure to fit."""
    count, bits = part.count, (largest(part.size) - 1).bit_length()
    if bits:
        count = -(-product(count, np.array([1 << bits])) // part.size[part.wants.owner])
    greatest = np.zeros(len(part.terms), count.dtype)
    np.maximum.at(greatest, part.wants.index, count)
    most = int(summable(product(part.factor, greatest[part.terms.owner])).sum())
    return min(_FINEST, _VALUE_BITS - most.bit_length()) + bits


def _small_cover(part: MergedPart) -> Indices:
    """Return the users of a minimum vertex cover if it leaves far fewer subsets to try, or else none."""
    cover = minimum_cover(part.reach, len(part.capacity))
    users = cover.users.nonzero()[0]
    return users if cover.size <= min(SUBSET_BITS, len(part.capacity) - len(users)) else users[:0]
