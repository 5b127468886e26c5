"""The first prices: the value of the last content to fit in each cache, then a few subgradient steps."""

from functools import partial

import numpy as np

from homnc_core.budget import Budget
from homnc_core.compiled.kernels import FloatMatrix, Floats, Int32s, Int64s, kernel
from homnc_core.methods.priced.city.auction import Auction
from homnc_core.methods.priced.city.size import Size
from homnc_core.methods.priced.column_pool import ColumnBatch
from homnc_core.methods.priced.interrupt import WORK_BETWEEN_CLOCKS, in_batches
from homnc_core.methods.priced.pricing.contract import PricingResult
from homnc_core.methods.priced.pricing.pricer import Pricer
from homnc_core.methods.priced.state import State, Turns
from homnc_core.methods.shared.content_types import (
    ContentTypes,
    Requesters,
    TypeDemand,
    gather,
    new_requesters,
)

# After so many steps the LP does better.
_SUBGRADIENT_STEPS = 4
# The first pace of each price and of all together, and the factors on it while its excess keeps or turns.
_OWN_PACE, _COMMON_PACE = 0.3, 0.7
_FASTER, _SLOWER = 1.3, 0.5
# A guess needs only a sample of the demand.
_SAMPLED_TYPES = 1500
# Where caches are large, a sample tells their loads well enough for the first steps.
_LEAST_STRIDE, _LEAST_SAMPLE = 5, 400
# Demand is counted at so many levels for each doubling.
_LEVELS, _DOUBLINGS = 4, 64
# Other caches serve some of a cache's users, so a copy adds about this fraction of its demand.
_DISCOUNT = 0.7
# On a narrow network with fewer caches, the auction's start saves no time, and dives end worse from it.
_FOR_A_START = 300


def run(state: State) -> Turns:
    state.pricer = Pricer(state.types, state.task.threads, state.work, state.options)
    is_small = state.size is Size.NARROW_CITY and state.types.problem.caches < _FOR_A_START
    if state.auction is None or is_small:
        state.priced = initial_prices(state.pricer, state.task.budget)
    else:
        state.priced = _from_auction(state.pricer, state.auction, state.task.budget)
    yield from ()


def _from_auction(pricer: Pricer, auction: Auction, budget: Budget) -> PricingResult:
    """Take its prices, and its patterns as columns."""
    types, pool = pricer.types, pricer.pool
    contents = np.flatnonzero(auction.patterns.lengths)
    contents = contents[types.of_content[contents].argsort(kind="stable")]
    patterns, type_ids = auction.patterns.take(contents), types.of_content[contents]
    unvalued = np.zeros(len(contents), np.int64)
    batch = ColumnBatch(
        type_ids, unvalued, patterns.start.copy(), patterns.index.copy(), np.array([len(contents)])
    )
    numbers = pool.numbered(batch)
    value = pool.values(types, type_ids, numbers, budget)
    pool.add_known(type_ids[: len(value)], numbers[: len(value)], value)
    return _tried(pricer, budget, auction.prices)


def _whole(types: ContentTypes, guess: Floats) -> Int64s:
    highest = types.highest_price
    return np.where(types.problem.capacity > 0, np.minimum(guess, highest).astype(np.int64), highest)


def _tried(pricer: Pricer, budget: Budget, guess: Floats) -> PricingResult:
    return pricer.improve(pricer.at(_whole(pricer.types, guess)), budget)


def initial_prices(pricer: Pricer, budget: Budget) -> PricingResult:
    """Raise the prices of crowded caches and lower the others, by factors that adapt. Return the best."""
    types, options = pricer.types, pricer.options
    tried = partial(_tried, pricer, budget)

    def bound(priced: PricingResult) -> int:
        return pricer.total(priced.prices, priced.profit)

    guess, capacity = marginal_demand(types, budget), types.problem.capacity
    pace, last = np.append(np.full(len(guess), _OWN_PACE), _COMMON_PACE), np.zeros(len(guess) + 1)
    steps = _SUBGRADIENT_STEPS if options.subgradient_steps else 0
    stride = min(1 + int(np.sqrt(capacity.mean()) / 2), len(types) // _LEAST_SAMPLE)
    may_sample = options.sampled_prices and pricer.searches_every_type and not pricer.rounds_are_exact
    if may_sample and steps and stride >= _LEAST_STRIDE:
        for _ in range(steps + 1):
            guess *= following_load(
                pricer.sampled_load(_whole(types, guess), stride, budget), capacity, pace, last
            )
        steps = 1
    best = priced = tried(guess)
    for _ in range(steps):
        if budget.stopped:
            break
        guess *= following_load(priced.load, capacity, pace, last)
        priced = tried(guess)
        best = min(priced, best, key=bound)
    return best if best is priced else pricer.at(best.prices)


def following_load(load: Int64s, capacity: Int64s, pace: Floats, last: Floats) -> Floats:
    """Return factors that move all prices by the total excess load, and each by its own.

    It updates each `pace` and `last` excess. The common ones come after those of the caches.
    """
    common = np.log((load.sum(dtype=float) + 1) / (capacity.sum(dtype=float) + 1))
    excess = np.clip(np.append(np.log((load + 1) / (capacity + 1)) - common, common), -1, 1)
    pace *= np.where(excess * last < 0, _SLOWER, np.where(last != 0, _FASTER, 1))
    last[:] = excess
    factors: Floats = np.exp((pace * excess)[:-1] + pace[-1] * excess[-1])
    return factors


def marginal_demand(types: ContentTypes, budget: Budget) -> Floats:
    """Return roughly what the last content to fit adds in each cache.

    A cache's room counts as midway between its own and the mean of that in its users' reach.
    """
    problem, reach = types.problem, types.problem.reach
    stride = 1 + len(types) // _SAMPLED_TYPES
    counts = np.zeros((problem.caches, _LEVELS * _DOUBLINGS))
    job = partial(_count_levels, types.demand, types.multiplicity, new_requesters(problem.users), counts)
    in_batches(job, np.arange(0, len(types), stride, dtype=np.int32), budget)
    of_user = np.bincount(reach.owner, problem.capacity[reach.index], problem.users)
    in_reach = np.bincount(reach.index, of_user[reach.owner], problem.caches)
    room = (problem.capacity + in_reach / np.bincount(reach.index, minlength=problem.caches).clip(1)) / 2
    above = counts.sum(axis=1, keepdims=True) - counts.cumsum(axis=1)
    level = ((counts > 0) & (stride * above <= room[:, None])).argmax(axis=1)
    guess: Floats = _DISCOUNT * 2 ** (level / _LEVELS)
    return guess


@kernel
def _count_levels(
    demand: TypeDemand, multiplicity: Int64s, requesters: Requesters, counts: FloatMatrix, type_ids: Int32s
) -> tuple:
    """Count the contents by cache, and by the level of their demand there."""
    in_cache, work = np.zeros(len(counts)), 0
    for done, type_id in enumerate(type_ids):
        if work > WORK_BETWEEN_CLOCKS:
            return done, work
        for place in range(gather(demand, type_id, requesters)):
            user = requesters.user[place]
            for link in range(demand.reach_start[user], demand.reach_start[user + 1]):
                in_cache[demand.reach[link]] += requesters.worth[place]
                work += 2
        for cache in range(len(counts)):
            if in_cache[cache] > 0:
                counts[cache, int(_LEVELS * np.log2(in_cache[cache]))] += multiplicity[type_id]
                in_cache[cache] = 0
        work += len(counts)
    return len(type_ids), work
