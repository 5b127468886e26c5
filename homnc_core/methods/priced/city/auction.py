"""An auction for the caches' room: a Lagrangian heuristic, with the augmented Lagrangian's penalty.

In a *pass*, each content in turn takes the best pattern that local search finds. A cache's price to it rises
with the others' load, at some *stiffness*. After the pass the prices follow the excess loads. A low stiffness
leaves the contents free, and a high one makes the loads fit.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from homnc_core.arrays.rows import Rows, starts
from homnc_core.budget import Budget
from homnc_core.compiled.graph import transposed
from homnc_core.compiled.kernels import Floats, Int32s, Int64s, ReadInt32s, ReadInt64s, helper, kernel
from homnc_core.methods.priced.city.bundles import Bundles, bundles_of
from homnc_core.methods.priced.city.networks import Graph, Networks
from homnc_core.methods.priced.city.pattern_search import (
    CHANGES,
    WORK,
    Search,
    cross,
    descend,
    enqueue,
    kick,
    new_search,
    profit_of_adding,
    random_below,
)
from homnc_core.methods.priced.city.threads import Threads
from homnc_core.problem import Problem

# A price of zero rises as if it were this share of the mean.
_LEAST_PRICE = 1e-3
# The two walkers tell each other of their loads after so much work, and at least so often in a pass.
_LEAST_NEWS = 48
_WORK_BETWEEN_NEWS = 3_000_000
# A shorter pass is not worth the news.
_WORK_FOR_TWO = 30_000_000
_WORK_OF_A_CALL = 50_000
# After a stiffer pass, prices follow the loads only as far as at this stiffness.
_STIFFEST_FOR_PRICES = 0.3
# The stiffness of each pass that makes the loads fit.
_SETTLING = (4.0, 12.0, 40.0, 1e6)
# Looking for a swap costs as much as making one, so a pass tries it for only some of the copies held.
_SWAPS_ONE_IN = 2
# Such a pass looks at no more pairs of a cache and a single content than this.
_MOST_LOOKS = 30_000_000
_NEVER = 1e30


class Market(NamedTuple):
    """By cache, a `price` that rises at its `slope` with the `excess` load. Each content's last pattern is in
    `cache` from `start` on. A content gets so many `kicks` for each copy that it holds. If the market
    `is_strict`, no cache takes more than fits. A walker comes back after so much `work`.
    """

    price: Floats
    slope: Floats
    excess: Floats
    capacity: Floats
    start: ReadInt64s
    cache: ReadInt32s
    kicks: float
    is_strict: bool = False
    work: int = _WORK_BETWEEN_NEWS


class Auction:
    """`patterns` has each content's caches, and may overfill them.

    Two *walkers* share a long pass, each with a search of its own. They go from the ends of the ranking to
    where they meet, and in the next pass back. So improvements spread both ways, and threads change nothing.
    """

    def __init__(self, problem: Problem, prices: Floats, start: Rows, threads: Threads, seed: int) -> None:
        self._problem = problem
        self._threads = threads
        self._seed = seed
        self._meeting: int | None = None
        self._descending = False
        self._last_work = 0
        self.prices = prices.copy()
        self.patterns = transposed(start, problem.contents)
        self.excess = (problem.loads(start) - problem.capacity).astype(float)

    def use(self, networks: Networks, coarseness: float) -> None:
        """Go on with other networks of the same types, in bundles of so many times the usual span."""
        self._networks = networks
        self._coarseness = coarseness
        self._bundles = bundles_of(networks, coarseness)
        self._searches = [new_search(networks.graph, len(self.prices), self._seed + each) for each in (0, 1)]
        self._seed += 2
        self._meeting = None

    def run_pass(self, stiffness: float, kicks: float, pace: float, budget: Budget) -> int:
        """Let all bundles choose, then move the prices. Return the work.

        With a `stiffness` of 1, a price doubles where the load does. Afterwards the prices keep the share
        `pace` of their rise.
        """
        count = len(self._bundles.network)
        market = self._market(stiffness, kicks)
        choices = _Choices(self._bundles, self.patterns)
        if self._last_work < _WORK_FOR_TWO:
            self._descending = not self._descending
            route = np.arange(count - 1, -1, -1) if self._descending else np.arange(count)
            self._walk_alone(market, route, choices, budget)
        else:
            self._walk_together(market, choices, budget)
        self.patterns = choices.patterns()
        self._last_work = choices.work
        pace *= min(1, _STIFFEST_FOR_PRICES / stiffness)
        self.prices = np.maximum(self.prices + pace * market.slope * self.excess, 0)
        return choices.work

    def _walk_alone(self, market: Market, route: Int64s, choices: "_Choices", budget: Budget) -> None:
        while len(route) and not budget.stopped:
            route = route[self._advance(market, [route], choices)[0] :]

    def _walk_together(self, market: Market, choices: "_Choices", budget: Budget) -> None:
        # Equal work, and not equal numbers of bundles, keeps both threads busy.
        market = market._replace(work=min(market.work, self._last_work // (4 * _LEAST_NEWS)))
        count, inward = len(self._bundles.network), self._meeting is None
        position = [0, count - 1] if self._meeting is None else [self._meeting - 1, self._meeting]
        while not budget.stopped and any(map(len, routes := _routes(position, inward, count))):
            for walker, done in enumerate(self._advance(market, routes, choices)):
                position[walker] += done if inward == (walker == 0) else -done
        self._meeting = position[0] if inward else None

    def settle(self, budget: Budget) -> tuple[Rows | None, int]:
        """Return a placement, unless the budget ends first, and the work.

        In these passes no content may stay in a cache that is too full, and the least wanted go first.
        Room that is left gets ever cheaper. Those with most copies go one by one, so that any room is used.
        """
        placement, work = None, 0
        copies, most = self.patterns.lengths, _MOST_LOOKS // len(self.prices)
        alone = copies > (np.sort(copies)[-most] if most < len(copies) else 0)
        bundles = bundles_of(self._networks, self._coarseness, alone)
        for stiffness in _SETTLING:
            market = self._market(stiffness, 0.0)._replace(is_strict=True)
            choices = _Choices(bundles, self.patterns)
            self._walk_alone(market, bundles.worth.argsort(kind="stable"), choices, budget)
            self.patterns = choices.patterns()
            work += choices.work
            if (self.excess <= 0).all():
                placement = transposed(self.patterns, len(self.prices))
            if budget.stopped or not self.excess.any():
                break
        return placement, work

    def _market(self, stiffness: float, kicks: float) -> Market:
        capacity = self._problem.capacity.astype(float)
        slope = stiffness * (self.prices + _LEAST_PRICE * self.prices.mean() + 1) / np.maximum(capacity, 1)
        last = self.patterns
        return Market(self.prices, slope, self.excess, capacity, last.start, last.index, kicks)

    def _advance(self, market: Market, routes: Sequence[Int64s], choices: "_Choices") -> list[int]:
        """Let each walker go along its route for a while. Return how far each has come."""
        markets = [market._replace(excess=self.excess.copy()) for _ in routes]
        walkers = zip(markets, self._searches, routes, strict=False)
        results = self._threads.each(partial(_walk, self._networks.graph, choices.bundles), list(walkers))
        self.excess = self.excess + sum(each.excess - self.excess for each in markets)
        for route, (start, cache, work) in zip(routes, results, strict=True):
            choices.note(route[: len(start) - 1], Rows(start, cache), work)
        return [len(start) - 1 for start, _, _ in results]


class _Choices:
    """The patterns that the bundles choose in one pass. Contents that it does not reach keep their last."""

    def __init__(self, bundles: Bundles, last: Rows) -> None:
        self.bundles = bundles
        self._visited = [np.zeros(0, np.int64)]
        self._patterns = [last]
        self.work = 0

    def note(self, bundles: Int64s, patterns: Rows, work: int) -> None:
        self._visited.append(bundles)
        self._patterns.append(patterns)
        self.work += 2 * work + _WORK_OF_A_CALL

    def patterns(self) -> Rows:
        pattern_of = np.arange(len(self._patterns[0]))
        contents = Rows(self.bundles.start.view(), self.bundles.content.view())
        chosen = contents.take(np.concatenate(self._visited))
        pattern_of[chosen.index] = len(pattern_of) + chosen.owner
        start = starts(np.concatenate([each.lengths for each in self._patterns]))
        return Rows(start, np.concatenate([each.index for each in self._patterns])).take(pattern_of)


def _routes(position: list[int], inward: bool, count: int) -> tuple[Int64s, Int64s]:
    """Return the bundles that each walker may take next. On the way in, each gets half of the rest."""
    low, high = position
    if not inward:
        return np.arange(low, -1, -1), np.arange(high, count)
    middle = (low + high + 1) // 2
    return np.arange(low, middle), np.arange(high, middle - 1, -1)


@kernel
def _walk(graph: Graph, bundles: Bundles, market: Market, search: Search, route: Int64s) -> tuple:
    """Let a route's first few bundles choose. Return their patterns as the arrays of `Rows`, and the work."""
    caches = len(market.price)
    start, cache = np.zeros(len(route) + 1, np.int64), np.empty(16 * caches + 4096, np.int32)
    listed, last_of = np.empty(caches, np.int32), np.full(caches, -1, np.int32)
    done = search.counters[WORK] = 0
    while done < len(route) and search.counters[WORK] < market.work and start[done] + caches <= len(cache):
        bundle = route[done]
        _withdraw(bundles, market, bundle, last_of)
        _choose(graph, bundles, market, search, bundle, last_of, listed)
        network, top = bundles.network[bundle], start[done]
        for copy in range(graph.copy_start[network], graph.copy_start[network + 1]):
            if search.held[copy]:
                market.excess[graph.cache[copy]] += bundles.mass[bundle]
                cache[top] = graph.cache[copy]
                top += 1
        done += 1
        start[done] = top
    return start[: done + 1], cache[: start[done]].copy(), search.counters[WORK]


@helper
def _withdraw(bundles: Bundles, market: Market, bundle: int, last_of: Int32s) -> None:
    """Take a bundle's last patterns off the loads, and mark the caches of its first content."""
    contents = bundles.content[bundles.start[bundle] : bundles.start[bundle + 1]]
    for content in contents:
        for cache in market.cache[market.start[content] : market.start[content + 1]]:
            market.excess[cache] -= bundles.size[content]
            if content == contents[0]:
                last_of[cache] = bundle


@helper
def _choose(
    graph: Graph,
    bundles: Bundles,
    market: Market,
    search: Search,
    bundle: int,
    last_of: Int32s,
    listed: Int32s,
) -> None:
    """Cross the search's pattern with the bundle's last one, descend, and kick."""
    network = bundles.network[bundle]
    first, end = graph.copy_start[network], graph.copy_start[network + 1]
    count = 0
    for copy in range(first, end):
        cache = graph.cache[copy]
        price = market.price[cache] + market.slope[cache] * (market.excess[cache] + bundles.mass[bundle] / 2)
        fits = bundles.largest[bundle] <= market.capacity[cache]
        if market.is_strict:
            fits = market.excess[cache] + bundles.mass[bundle] <= 0
        search.cost[copy] = max(price, 0.0) / bundles.scale[bundle] if fits else _NEVER
        listed[count] = copy
        count += search.held[copy] != (last_of[cache] == bundle)
    search.counters[WORK] += 8 * (end - first) + 100
    cross(graph, search, listed[:count])

    held = count = 0
    for copy in range(first, end):
        held += search.held[copy]
        listed[count] = copy
        count += graph.alone[copy] > search.cost[copy]
        if not search.held[copy]:
            may_move = profit_of_adding(graph, search, copy) > 0
        else:
            is_tried = not market.is_strict and random_below(search, _SWAPS_ONE_IN) == 0
            may_move = is_tried or search.solely[copy] < search.cost[copy]
        if may_move:
            enqueue(search, copy)
    search.counters[CHANGES] = 0
    descend(graph, search, 1 << 60)

    for _ in range(int(market.kicks * held + random_below(search, 1024) / 1024) * (count > 0)):
        one, other = listed[random_below(search, count)], listed[random_below(search, count)]
        copy = one if profit_of_adding(graph, search, one) > profit_of_adding(graph, search, other) else other
        if not search.held[copy]:
            kick(graph, search, copy)
