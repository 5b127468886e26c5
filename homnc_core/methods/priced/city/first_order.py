"""The textbook relaxation, by the primal-dual method of Chambolle and Pock. It has no matrix to factor.

Each request offers a *share* of its worth to every copy in its reach, and keeps the rest. No pattern earns
more than what the requests keep, plus what the copies receive beyond their prices. So any prices and shares
give a true bound: single floats find them, and one pass in integers states it.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from homnc_core.arrays.rows import starts
from homnc_core.budget import Budget
from homnc_core.compiled.kernels import Floats, Int32s, Int64s, Singles
from homnc_core.compiled.lanes import LANES
from homnc_core.methods.contract import ShareLog
from homnc_core.methods.priced.city.first_order_steps import (
    Iterate,
    move_prices,
    move_shares,
    prepare,
    served_by_level,
    state_ceilings,
)
from homnc_core.methods.priced.city.levels import Levels
from homnc_core.methods.priced.city.networks import Networks
from homnc_core.methods.priced.city.threads import Threads, even_ranges
from homnc_core.methods.shared.content_types import new_requesters

# The bound is stated after so many steps, and again whenever they have grown by this share or that work.
_FIRST_STEPS = 20
_GROWTH = 0.25
_MOST_WORK = 1e9
_MOST_STEPS = 50_000
_MOST_LEVELS = 16 * LANES
# Chords that lose less than this share of the bound get no more levels.
_LEAST_CHORDS = 1e-6
_WORK_OF_THE_CALLS = 30_000
# Over-relaxation. It converges for any stride below 2.
_STRIDE = 1.8


class Statement(NamedTuple):
    """An exact `bound` in steps. At most the share `unsolved` of it is above the relaxation's optimum."""

    relaxation: "Relaxation"
    bound: int
    unsolved: float
    work: int


def converge(networks: Networks, threads: int, budget: Budget) -> Iterator[Statement]:
    """Yield ever better statements, the last when the budget ends.

    The levels are chosen anew, and more of them, whenever their chords lose more than the steps still could.
    """
    pool, most = Threads(threads), LANES
    relaxation = Relaxation(Levels.of(networks, most), pool)
    done = 0
    while done < _MOST_STEPS:
        steps, planned = 0, max(_FIRST_STEPS, int(min(_GROWTH * done, _MOST_WORK / relaxation.work)))
        while steps < planned and not budget.stopped:
            steps += 1
            # After a plain step, the amounts fit the capacities.
            relaxation.step(_STRIDE if steps < planned else 1.0)
        done += steps
        prices = relaxation.prices()
        bound = relaxation.levels.total(prices, relaxation.ceilings(prices))
        of_levels, of_contents = (0.0, 0.0) if budget.stopped else relaxation.value()
        yield Statement(relaxation, bound, 1 - of_contents / max(bound, 1), steps * relaxation.work)
        if budget.stopped:
            return
        chords = of_levels - of_contents
        if chords > max(bound - of_levels, _LEAST_CHORDS * bound) and most < _MOST_LEVELS:
            most += LANES
            relaxation = Relaxation(Levels.of(networks, most, relaxation.paid()), pool, relaxation)


class Relaxation:
    """`work` is that of one step. A `coarser` relaxation of the same networks gives the start."""

    def __init__(self, levels: Levels, threads: Threads, coarser: "Relaxation | None" = None) -> None:
        self.levels, self._threads = levels, threads
        self._types, self._graph = levels.networks.types, levels.networks.graph
        graph, blocks, caches = self._graph, levels.blocks, self._types.problem.caches
        entries = blocks.entry_start[-1]
        amount, wish, pace, mass = np.zeros((4, entries), np.float32)
        self.iterate = Iterate(
            share=np.ones(blocks.share_start[-1], np.float32),
            price=np.zeros(caches),
            scale=levels.scale.astype(np.float32),
            amount=amount,
            wish=wish,
            cache_start=np.zeros(caches + 2, np.int64),
            by_cache=np.empty(entries, np.int32),
            pace=pace,
            mass=mass,
            stride=1.0,
        )
        prepare(graph, blocks, self.iterate, levels.mass)
        if coarser is not None:
            self._start_from(coarser)
        own_links = starts(graph.own_end - graph.link_start[:-1] + 5)[graph.request_start]
        work = np.diff(own_links)[blocks.network] * np.where(np.diff(blocks.level_start) > 1, 8, 3)
        self.work = int(work.sum() + 12 * entries) + _WORK_OF_THE_CALLS
        self._block_ranges = even_ranges(work, threads.count)
        self._cache_ranges = even_ranges(np.diff(self.iterate.cache_start[:-1]), threads.count)

    def step(self, stride: float = 1.0) -> None:
        self.iterate = self.iterate._replace(stride=stride)
        offer = partial(move_shares, self._graph, self.levels.blocks, self.iterate)
        self._threads.each(offer, self._block_ranges)
        self._threads.each(
            partial(move_prices, self.iterate, self._types.problem.capacity), self._cache_ranges
        )

    def prices(self) -> Int64s:
        return np.minimum(self.iterate.price, self._types.highest_price).astype(np.int64)

    def ceilings(self, prices: Int64s) -> Int64s:
        """Return, in exact arithmetic, a number of steps that no pattern of each level earns more than."""
        levels, types = self.levels, self._types
        ceiling = np.zeros(len(levels.place), np.int64)
        given = self._graph, levels.blocks, types.demand, levels.type_ids, self.iterate.share, prices
        jobs = [(new_requesters(types.problem.users), *own) for own in self._block_ranges]
        self._threads.each(partial(state_ceilings, *given, ceiling), jobs)
        return ceiling

    def value(self) -> tuple[float, float]:
        """Return what the amounts are worth to the levels, and at least to the contents, in steps."""
        levels = self.levels
        served = served_by_level(self._graph, levels.blocks, self.iterate.amount)
        multiplicity = self._types.multiplicity[levels.networks.wanted]
        of_contents = levels.between(served) * levels.networks.scale @ multiplicity
        return float(served * levels.scale @ levels.mass), float(of_contents)

    def paid(self) -> Floats:
        """Return what each wanted type pays for its amounts."""
        by_level = np.zeros(len(self.levels.place))
        for level in self.in_lanes():
            by_level[level] = self.iterate.price[self.caches(level)] @ self.amounts(level)
        return self.levels.between(by_level)

    def share_log(self, levels: Sequence[int] | None = None) -> ShareLog:
        levels = range(len(self.levels.place)) if levels is None else levels
        shares = [self.shares(level).copy() for level in levels]
        return ShareLog(self.levels.contents(levels), list(map(self.users, levels)), shares)

    def users(self, level: int) -> Int32s:
        network = self.levels.blocks.network[self._block(level)]
        return self._graph.user[slice(*self._graph.request_start[network : network + 2])]

    def caches(self, level: int) -> Int32s:
        network = self.levels.blocks.network[self._block(level)]
        return self._graph.cache[slice(*self._graph.copy_start[network : network + 2])]

    def shares(self, level: int) -> Singles:
        """Return a view, in the order of `users`."""
        return self._lane(self.iterate.share, self.levels.blocks.share_start, level)

    def amounts(self, level: int) -> Singles:
        """Return a view, in the order of `caches`."""
        return self._lane(self.iterate.amount, self.levels.blocks.entry_start, level)

    def _block(self, level: int) -> int:
        return int(self.levels.blocks.level_start.searchsorted(level, "right")) - 1

    def _lane(self, numbers: Singles, start: Int64s, level: int) -> Singles:
        block = self._block(level)
        first, end = self.levels.blocks.level_start[block : block + 2]
        return numbers[start[block] + level - first : start[block + 1] : end - first]

    def in_lanes(self) -> list[int]:
        """Return the levels whose blocks have `LANES` of them."""
        lanes = np.diff(self.levels.blocks.level_start)
        return np.flatnonzero((lanes > 1).repeat(lanes)).tolist()

    def _start_from(self, coarser: "Relaxation") -> None:
        old = coarser.levels
        lower, upper = old.parts()
        for level, place in enumerate(self.levels.place.tolist()):
            for lane in (Relaxation.shares, Relaxation.amounts):
                below, above = lane(coarser, old.below[place]), lane(coarser, old.above[place])
                lane(self, level)[:] = lower[place] * below + upper[place] * above
        self.iterate.price[:] = coarser.iterate.price
        price = self.iterate.price.repeat(np.diff(self.iterate.cache_start[:-1]))
        self.iterate.wish[self.iterate.by_cache] = price * self.iterate.pace
        self.iterate.wish[:] += self.iterate.amount
