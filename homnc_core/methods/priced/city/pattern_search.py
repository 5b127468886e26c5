"""Iterated local search for one content's pattern, from the pattern of the content before it.

Only what a move touches is looked at again. So a move costs the same on a network of any size, and a
content whose popularity is near the last one's needs few. All of it is in floats, and only steers.
"""

from typing import NamedTuple

import numpy as np

from homnc_core.compiled.graph import root
from homnc_core.compiled.hashing import mix
from homnc_core.compiled.kernels import Bools, Floats, Int32s, Int64s, helper
from homnc_core.methods.priced.city.networks import Graph

# A move must win this share of its costs, or rounding could make the search cycle.
_LEAST_WIN = 1e-9
# A kick is undone once it has led to so many changes.
MOST_CHANGES = 64
# The fields of `Search.counters`.
WAITING, CHANGES, WORK, RANDOM = range(4)


class Search(NamedTuple):
    """By copy: whether it is `held`, its `cost`, the worth of its requests that are `covered`, and for a held
    one the worth of those that it serves `solely`. By request: its `holders`, and their exclusive or.

    `queue` has the copies that wait for a look, and `journal` the changes since the last kick.
    From `extra` on it is scratch. `extra`, `leaving` and `entering` stay zero between uses.
    """

    held: Bools
    cost: Floats
    covered: Floats
    solely: Floats
    holders: Int32s
    holder_xor: Int32s
    is_waiting: Bools
    queue: Int32s
    journal: Int32s
    counters: Int64s
    extra: Floats
    near: Int32s
    parent: Int32s
    leaving: Int32s
    entering: Bools
    example: Int32s


def new_search(graph: Graph, caches: int, seed: int) -> Search:
    copies, requests = len(graph.cache), len(graph.user)
    return Search(
        held=np.zeros(copies, bool),
        cost=np.zeros(copies),
        covered=np.zeros(copies),
        solely=np.zeros(copies),
        holders=np.zeros(requests, np.int32),
        holder_xor=np.zeros(requests, np.int32),
        is_waiting=np.zeros(copies, bool),
        queue=np.empty(caches + 1, np.int32),
        journal=np.empty(MOST_CHANGES + 2, np.int32),
        extra=np.zeros(copies),
        near=np.empty(caches + 1, np.int32),
        parent=np.empty(copies, np.int32),
        leaving=np.zeros(requests, np.int32),
        entering=np.zeros(requests, bool),
        example=np.empty(requests, np.int32),
        counters=np.array([0, 0, 0, seed % 2**62]),
    )


@helper
def _requests(graph: Graph, copy: int) -> slice:
    return slice(graph.reached_start[copy], graph.reached_start[copy + 1])


@helper
def _copies(graph: Graph, request: int) -> slice:
    return slice(graph.link_start[request], graph.link_start[request + 1])


@helper
def profit_of_adding(graph: Graph, search: Search, copy: int) -> float:
    return graph.alone[copy] - search.covered[copy] - search.cost[copy]


@helper
def enqueue(search: Search, copy: int) -> None:
    if not search.is_waiting[copy]:
        search.is_waiting[copy] = True
        search.queue[search.counters[WAITING]] = copy
        search.counters[WAITING] += 1


@helper
def flip(graph: Graph, search: Search, copy: int, queues: bool) -> float:
    """Add or drop a copy, and return the change in profit. It `queues` what may now want to move."""
    step = -1 if search.held[copy] else 1
    search.held[copy] = step > 0
    search.journal[min(search.counters[CHANGES], MOST_CHANGES + 1)] = copy
    search.counters[CHANGES] += 1
    value, work = 0.0, 0
    for request in graph.reached[_requests(graph, copy)]:
        others = search.holders[request] - (step < 0)
        other = search.holder_xor[request] ^ (copy if step < 0 else 0)
        search.holders[request] += step
        search.holder_xor[request] ^= copy
        worth = step * graph.worth[request]
        work += 3
        if others == 1:
            search.solely[other] -= worth
            if queues and step > 0:
                enqueue(search, other)
        elif others == 0:
            value += worth
            work += 2 * len(graph.link[_copies(graph, request)])
            for near in graph.link[_copies(graph, request)]:
                search.covered[near] += worth
            if queues and step < 0:
                for near in graph.link[_copies(graph, request)]:
                    if profit_of_adding(graph, search, near) > 0:
                        enqueue(search, near)
    search.solely[copy] = max(value, 0.0)
    search.counters[WORK] += work
    return value - step * search.cost[copy]


@helper
def _best_exit(graph: Graph, search: Search, leaving: int) -> tuple[int, float]:
    """Return the copy that best replaces a held one, or -1 for none, and the change in profit."""
    count = work = 0
    for request in graph.reached[_requests(graph, leaving)]:
        work += 2
        if search.holders[request] == 1:
            work += 2 * len(graph.link[_copies(graph, request)])
            for copy in graph.link[_copies(graph, request)]:
                search.near[count] = copy
                count += search.extra[copy] == 0
                search.extra[copy] += graph.worth[request]
    entering, most = -1, 0.0
    for copy in search.near[:count]:
        profit = search.extra[copy] + profit_of_adding(graph, search, copy)
        search.extra[copy] = 0.0
        if profit > most and copy != leaving:
            entering, most = copy, profit
    search.counters[WORK] += work + 4 * count
    return entering, most + search.cost[leaving] - search.solely[leaving]


@helper
def descend(graph: Graph, search: Search, most_changes: int) -> float:
    """Add, drop or swap the queued copies while that pays. Return the change in profit."""
    change = 0.0
    while search.counters[WAITING]:
        search.counters[WAITING] -= 1
        copy = search.queue[search.counters[WAITING]]
        search.is_waiting[copy] = False
        least_win = _LEAST_WIN * graph.alone[copy]
        if search.counters[CHANGES] >= most_changes:
            continue
        if search.held[copy]:
            entering, profit = _best_exit(graph, search, copy)
            if profit > least_win:
                if entering >= 0:
                    change += flip(graph, search, entering, True)
                change += flip(graph, search, copy, True)
        elif profit_of_adding(graph, search, copy) > least_win:
            change += flip(graph, search, copy, True)
            enqueue(search, copy)  # A neighbour may do better.
    return change


@helper
def random_below(search: Search, end: int) -> int:
    search.counters[RANDOM] = mix(search.counters[RANDOM], 1)
    return (search.counters[RANDOM] >> 8) % end


@helper
def kick(graph: Graph, search: Search, copy: int) -> None:
    """Force a copy into the pattern, let its surroundings adapt, and undo all that unless it pays."""
    search.counters[CHANGES] = 0
    change = flip(graph, search, copy, True)
    search.is_waiting[copy] = True  # So it is not queued, and stays.
    change += descend(graph, search, MOST_CHANGES - 1)
    search.is_waiting[copy] = False
    if change < 0:
        for place in range(search.counters[CHANGES] - 1, -1, -1):
            flip(graph, search, search.journal[place], False)


@helper
def cross(graph: Graph, search: Search, differing: Int32s) -> None:
    """Take over another pattern in each place where it earns more: partition crossover.

    Two copies in which the patterns differ are in one place if they share a request that no common copy
    serves. So the places are independent. Each is a tree of `parent`s, whose root has its profit in `extra`.
    """
    for copy in differing:
        search.parent[copy] = copy
        for request in graph.reached[_requests(graph, copy)]:
            search.leaving[request] += search.held[copy]
            search.entering[request] |= not search.held[copy]
            search.example[request] = copy
        search.counters[WORK] += 5 * len(graph.reached[_requests(graph, copy)])
    for copy in differing:
        profit = search.cost[copy] if search.held[copy] else -search.cost[copy]
        for request in graph.reached[_requests(graph, copy)]:
            if search.holders[request] > search.leaving[request]:
                continue
            if search.example[request] == copy:
                served = int(search.entering[request]) - int(search.leaving[request] > 0)
                profit += served * graph.worth[request]
            elif search.parent[search.example[request]] != search.parent[copy]:
                search.parent[root(search.parent, copy)] = root(search.parent, search.example[request])
        search.extra[copy] = profit
    for copy in differing:
        for request in graph.reached[_requests(graph, copy)]:
            search.leaving[request] = 0
            search.entering[request] = False
        if root(search.parent, copy) != copy:
            search.extra[root(search.parent, copy)] += search.extra[copy]
    # Adding first spares the requests that both patterns serve from going unserved in between.
    count = 0
    for copy in differing:
        if search.extra[root(search.parent, copy)] <= 0:
            continue
        if search.held[copy]:
            search.near[count] = copy
            count += 1
        else:
            flip(graph, search, copy, False)
    for copy in search.near[:count]:
        flip(graph, search, copy, False)
    for copy in differing:
        search.extra[copy] = 0
