"""Cutting a network into *zones* that are narrow enough to eliminate, where few users cross the cuts.

The zones start as single caches. The two that share most demand, for their sizes, are merged while the
result has an order of small width.
"""

import heapq

import numpy as np

from homnc_core.budget import Budget
from homnc_core.compiled.elimination_order import Order, clear, eliminate, join, new_order
from homnc_core.compiled.kernels import Floats, Int32s, Int64s, kernel
from homnc_core.problem import Problem

_MOST_CACHES = 160
# The demand that two zones share is divided by the product of their sizes, to this power.
_SIZE_POWER = 0.5


def zones_of(problem: Problem, worth: Floats, width: int, budget: Budget) -> list[list[int]]:
    """Return each zone's caches, in their order of elimination. `worth` is by user."""
    neighbours, shared = _shared_demand(problem, worth)
    zones = {cache: [cache] for cache in range(problem.caches)}
    order, local = new_order(_MOST_CACHES), np.full(problem.caches, -1, np.int32)

    def candidate(one: int, other: int) -> tuple[float, int, int]:
        return -shared[one][other] / (len(zones[one]) * len(zones[other])) ** _SIZE_POWER, one, other

    heap = [candidate(one, other) for one in zones for other in shared[one] if one < other]
    heapq.heapify(heap)
    while heap and not budget.stopped:
        _, one, other = heapq.heappop(heap)
        if one not in zones or other not in zones:
            continue
        members = np.array(zones[one] + zones[other], np.int32)
        if len(members) <= _MOST_CACHES and _is_narrow(*neighbours, members, local, order, width):
            del zones[one], zones[other]
            merged = _merge(shared, one, other)
            zones[merged] = members[order.vertex[: len(members)]].tolist()
            for neighbour in shared[merged]:
                heapq.heappush(heap, candidate(neighbour, merged))
    return list(zones.values())


def _shared_demand(problem: Problem, worth: Floats) -> tuple[tuple[Int64s, Int32s], list[dict[int, float]]]:
    """Return each cache's neighbours as the arrays of `Rows`, and how much it shares with each."""
    from scipy.sparse import csr_array

    reach = problem.reach
    weight = (np.sqrt(worth / worth.max() + 1e-12) / np.maximum(reach.lengths, 1)).repeat(reach.lengths)
    links = csr_array((weight, reach.index, reach.start), shape=(len(reach), problem.caches))
    matrix = csr_array(links.T @ links)
    shared = []
    for cache in range(problem.caches):
        own = slice(*matrix.indptr[cache : cache + 2])
        shared.append(dict(zip(matrix.indices[own].tolist(), matrix.data[own].tolist(), strict=True)))
        shared[cache].pop(cache, None)
    return (matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32)), shared


def _merge(shared: list[dict[int, float]], one: int, other: int) -> int:
    """Let a new zone share what two others did, and return its number."""
    merged, own = len(shared), dict[int, float]()
    for old in (one, other):
        for neighbour in shared[old].keys() - {one, other}:
            own[neighbour] = own.get(neighbour, 0.0) + shared[neighbour].pop(old)
            shared[neighbour][merged] = own[neighbour]
        shared[old].clear()
    shared.append(own)
    return merged


@kernel
def _is_narrow(
    start: Int64s, neighbour: Int32s, members: Int32s, local: Int32s, order: Order, width: int
) -> bool:
    """Order some caches by min-fill, and return whether that keeps to a width. `local` stays -1."""
    for place, cache in enumerate(members):
        local[cache] = place
        order.score[place] = 1.0
    clear(order, len(members))
    for place, cache in enumerate(members):
        for other in neighbour[start[cache] : start[cache + 1]]:
            if 0 <= local[other] < place:
                join(order, len(members), place, local[other])
    for cache in members:
        local[cache] = -1
    return eliminate(order, len(members), False, width)[0] < np.inf
