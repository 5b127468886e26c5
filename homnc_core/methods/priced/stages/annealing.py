"""Local search on the allocation itself: a cache swaps one content for another.

Prices say little where contents are few, or where nearly every request can be served. Two kinds of cycle
alternate, each pair twice as long as the last. One is simulated annealing. The other stays cool, and raises
the weights of the requests that are missed, as clause weighting does in solvers for satisfiability.
"""

import itertools
from typing import NamedTuple

import numpy as np

from homnc_core.arrays.exact import largest
from homnc_core.arrays.rows import Rows
from homnc_core.compiled.dice import roll, seeded, uniform
from homnc_core.compiled.kernels import (
    FloatMatrix,
    Floats,
    Int64Matrix,
    Int64s,
    ReadInt32s,
    ReadInt64s,
    helper,
    kernel,
)
from homnc_core.methods.priced.interrupt import WORK_BETWEEN_CLOCKS
from homnc_core.methods.priced.state import Pause, State, Turns
from homnc_core.problem import Problem

# A sweep goes through the whole network for each content.
_MOST_ENTRIES = 500_000
# With fewer, it starts earlier.
_FEW_CONTENTS = 20
# Temperatures are in the median worth of a request. A cycle's first length is in calls of the kernel.
_HOT, _COOL, _COLD = 1.0, 0.3, 0.1
_FIRST_CALLS = 4
# In a sweep, the weight of a missed request grows by so many times its worth. So much of all growth stays.
_GROWTH, _MEMORY = 2.0, 0.995
# If it stays further behind the incumbent than so many gaps, it rests for so many times all the work so far.
_GAPS_BEHIND, _LONG_REST = 2, 20


class Search(NamedTuple):
    """A cache stores the first contents of its row of `order`. Its users are in `user`, from its `start`.

    `worth`, `weight` and the `copies` in reach are by content and user. `best` is the best order at the end
    of a sweep, and `record[0]` its worth.
    """

    capacity: Int64s
    start: ReadInt64s
    user: ReadInt32s
    worth: FloatMatrix
    weight: FloatMatrix
    copies: Int64Matrix
    order: Int64Matrix
    best: Int64Matrix
    record: Floats
    dice: Int64s


def applies(state: State) -> bool:
    problem = state.types.problem
    network = problem.caches + problem.users + len(problem.reach.index)
    return not problem.extended and problem.contents * network <= _MOST_ENTRIES


def first_work(state: State) -> float:
    return state.options.first_annealing * min(state.types.problem.contents / _FEW_CONTENTS, 1)


def run(state: State) -> Turns:
    problem, incumbent = state.types.problem, state.incumbent
    search = _new_search(problem)
    median = float(np.median(search.worth[search.worth > 0]))
    began = state.work.done
    for doublings in itertools.count():
        calls = _FIRST_CALLS << doublings
        cooling = [(temperature, 0.0) for temperature in np.geomspace(_HOT, _COLD, calls)]
        search.weight[:] = search.worth
        for temperature, growth in cooling + [(_COOL, _GROWTH)] * calls:
            record = search.record[0]
            state.work.done += _sweep(search, temperature * median, growth)
            if search.record[0] > record:
                incumbent.offer(_placement(search.best, search.capacity))
            if state.over or state.work.done - began > state.slice:
                yield Pause()
                began = state.work.done
        behind = incumbent.value - problem.value(_placement(search.best, search.capacity))
        if behind > _GAPS_BEHIND * (incumbent.bound - incumbent.value):
            yield Pause(rest=_LONG_REST * state.work.done)
            began = state.work.done


def _new_search(problem: Problem) -> Search:
    """Start with the most wanted contents in every cache."""
    demand, users = problem.demand(), problem.reach.transposed(problem.caches)
    worth = np.zeros((problem.contents, problem.users))
    worth[demand.users.owner, demand.users.index] = demand.value / largest(demand.value)
    order = np.tile((-worth.sum(axis=1)).argsort(kind="stable"), (problem.caches, 1))
    capacity = np.minimum(problem.capacity, problem.contents)
    copies = np.zeros(worth.shape, np.int64)
    for cache in range(problem.caches):
        copies[np.ix_(order[cache, : capacity[cache]], users[cache])] += 1
    tables = worth, worth.copy(), copies, order, order.copy()
    return Search(capacity, users.start, users.index, *tables, np.zeros(1), seeded(0))


def _placement(order: Int64Matrix, capacity: Int64s) -> Rows:
    cache, place = np.nonzero(np.arange(order.shape[1]) < capacity[:, None])
    return Rows.from_pairs(cache, order[cache, place], len(capacity))


@kernel
def _sweep(search: Search, temperature: float, growth: float) -> int:
    """Try swaps in each cache in turn, again and again. Return the work."""
    contents, users = search.worth.shape
    work = 0
    while work < WORK_BETWEEN_CLOCKS:
        for cache in range(len(search.capacity)):
            if 0 < search.capacity[cache] < contents:
                for _ in range(contents // 2):
                    work += _try_a_swap(search, cache, temperature)
        value = 0.0
        for content in range(contents):
            for user in range(users):
                worth = search.worth[content, user]
                if search.copies[content, user]:
                    value += worth
                else:
                    search.weight[content, user] += growth * worth
                search.weight[content, user] = worth + _MEMORY * (search.weight[content, user] - worth)
        work += 2 * contents * users + len(search.capacity)
        if value > search.record[0]:
            search.record[0] = value
            for cache in range(len(search.capacity)):
                for place in range(search.capacity[cache]):
                    search.best[cache, place] = search.order[cache, place]
    return work


@helper
def _try_a_swap(search: Search, cache: int, temperature: float) -> int:
    """Draw a swap, and make it by the Metropolis rule. Return the work."""
    order, capacity = search.order[cache], search.capacity[cache]
    inside = roll(search.dice, capacity)
    outside = capacity + roll(search.dice, len(order) - capacity)
    leaving, entering = order[inside], order[outside]
    users = search.user[search.start[cache] : search.start[cache + 1]]
    change = 0.0
    for user in users:
        change += search.weight[entering, user] * (search.copies[entering, user] == 0)
        change -= search.weight[leaving, user] * (search.copies[leaving, user] == 1)
    if change > temperature * np.log(uniform(search.dice)):
        order[inside], order[outside] = entering, leaving
        for user in users:
            search.copies[entering, user] += 1
            search.copies[leaving, user] -= 1
    return 2 * len(users) + 30
