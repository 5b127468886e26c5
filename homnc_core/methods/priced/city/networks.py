"""Who can get a content from where, written out once for all the types that differ only in popularity.

A *network* has the requests of one type, and a *copy* for each cache that one of them reaches. The types
that only one shared profile wants have one network together, in which each has its own `scale`.
"""

from dataclasses import dataclass
from typing import Annotated, NamedTuple, Self

import numba
import numpy as np
from numpy.typing import NDArray

from homnc_core.arrays.rows import starts
from homnc_core.budget import Budget
from homnc_core.compiled.kernels import Bools, Floats, Int32s, Int64s, helper, kernel
from homnc_core.methods.shared.content_types import (
    ContentTypes,
    Requesters,
    TypeDemand,
    gather,
    new_requesters,
)

# Unsigned, so that no indexing has to allow for counting from the end.
Indices = Annotated[NDArray[np.uint32], numba.uint32[::1]]

_LINKS_BETWEEN_CLOCKS = 3_000_000


class Graph(NamedTuple):
    """All networks side by side. Network `n` has the requests and copies from their `start[n]` on.

    A request has a `user`, a `worth` in steps at the scale 1, and links to copies from `link_start` on.
    One that is `nested` reaches all that the request before it does, as where gains were split. Its further
    links come first, and end at `own_end`. A copy has its `cache`, and its requests from `reached_start` on.
    What it is worth `alone` is their sum.
    """

    request_start: Int64s
    copy_start: Int64s
    user: Int32s
    worth: Floats
    nested: Bools
    link_start: Int64s
    own_end: Int64s
    link: Indices
    cache: Int32s
    alone: Floats
    reached_start: Int64s
    reached: Indices


@dataclass(frozen=True, eq=False)
class Networks:
    """`wanted` lists the types that anyone wants, by network and then by rising `amount` of demand.

    The next three are in that order. A network's last type has the `scale` 1.
    """

    types: ContentTypes
    graph: Graph
    wanted: Int32s
    network: Int64s
    amount: Int64s
    scale: Floats

    @classmethod
    def of(cls, types: ContentTypes, budget: Budget, most_links: float = np.inf) -> Self | None:
        """Return None if the budget ends first.

        Of a shared profile's users with more than `most_links`, only a sample is taken. That cannot bound.
        """
        wanted, network, amount = _grouped(types)
        last = np.flatnonzero(np.diff(network, append=-1))
        requesters = new_requesters(types.problem.users)
        demand = types.demand if most_links == np.inf else _thinned(types.demand, most_links)
        graph = _sized(demand, requesters, wanted[last], types.problem.caches)
        done = 0
        while done < len(last):
            if budget.stopped:
                return None
            done = _write_out(demand, requesters, wanted[last], graph, done, types.problem.caches)
        return cls(types, graph, wanted, network, amount, amount / amount[last][network])


def count_links(types: ContentTypes) -> Int64s:
    """Return about how many links each network has, without making it."""
    demand, problem = types.demand, types.problem
    wanted, network, _ = _grouped(types)
    by_user = problem.reach.lengths
    by_profile = np.diff(starts(by_user[demand.sharer])[demand.sharer_start])
    by_type = np.diff(starts(np.concatenate([by_user, by_profile])[demand.row])[demand.start])
    return by_type[wanted[np.diff(network, append=-1) != 0]]


def _thinned(demand: TypeDemand, most_links: float) -> TypeDemand:
    """Keep each sharer with a chance that falls with her links, and let her stand for those left out.

    The sample is systematic, along an order in which neighbours have their first and last caches in common.
    """
    profile = np.arange(len(demand.sharer_start) - 1).repeat(np.diff(demand.sharer_start))
    begin, end = demand.reach_start[demand.sharer], demand.reach_start[demand.sharer + 1]
    mean = np.bincount(profile, demand.factor) / np.bincount(profile)
    chance = np.minimum(
        most_links / np.maximum(end - begin, 1) * np.maximum(demand.factor / mean[profile], 1), 1
    )
    ends = [demand.reach.take(place, mode="clip") for place in (end - 1, begin + 1, begin)]
    order = np.lexsort(np.stack([*ends, profile]))
    is_kept = np.zeros(len(order), bool)
    is_kept[order] = np.diff(np.ceil(chance[order].cumsum() - 1e-9), prepend=0) > 0
    is_kept[demand.sharer_start[:-1]] = True
    kept = np.flatnonzero(is_kept)
    return demand._replace(
        sharer_start=kept.searchsorted(demand.sharer_start),
        sharer=demand.sharer[kept],
        factor=(demand.factor / chance)[kept],
    )


def _grouped(types: ContentTypes) -> tuple[Int32s, Int64s, Int64s]:
    demand = types.demand
    wanted = np.flatnonzero(types.worth).astype(np.int32)
    row = demand.row[demand.start[wanted]]
    is_shared = (np.diff(demand.start)[wanted] == 1) & (row >= types.problem.users)
    key = np.where(is_shared, -1 - row.astype(np.int64), wanted)
    amount = np.where(is_shared, demand.amount[demand.start[wanted]], 1)
    order = np.lexsort((amount, key))
    return wanted[order], np.unique(key[order], return_inverse=True)[1], amount[order]


@kernel
def _sized(demand: TypeDemand, requesters: Requesters, type_ids: Int32s, caches: int) -> Graph:
    requests = links = copies = 0
    seen_in = np.full(caches, -1, np.int32)
    for network, type_id in enumerate(type_ids):
        for user in requesters.user[: gather(demand, type_id, requesters)]:
            requests += 1
            for cache in demand.reach[demand.reach_start[user] : demand.reach_start[user + 1]]:
                links += 1
                copies += seen_in[cache] != network
                seen_in[cache] = network
    return Graph(
        request_start=np.zeros(len(type_ids) + 1, np.int64),
        copy_start=np.zeros(len(type_ids) + 1, np.int64),
        user=np.empty(requests, np.int32),
        worth=np.empty(requests),
        nested=np.empty(requests, np.bool_),
        link_start=np.zeros(requests + 1, np.int64),
        own_end=np.empty(requests, np.int64),
        link=np.empty(links, np.uint32),
        cache=np.empty(copies, np.int32),
        alone=np.zeros(copies),
        reached_start=np.zeros(copies + 1, np.int64),
        reached=np.empty(links, np.uint32),
    )


@kernel
def _write_out(
    demand: TypeDemand, requesters: Requesters, type_ids: Int32s, graph: Graph, done: int, caches: int
) -> int:
    """Write some more networks, and return how many are done."""
    copy_in = np.full(caches, -1, np.int32)
    last_request = np.full(caches, -2, np.int32)
    until = graph.link_start[graph.request_start[done]] + _LINKS_BETWEEN_CLOCKS
    for network in range(done, len(type_ids)):
        first = graph.request_start[network]
        if graph.link_start[first] > until:
            return network
        graph.request_start[network + 1] = first + gather(demand, type_ids[network], requesters)
        graph.copy_start[network + 1] = graph.copy_start[network]
        for request in range(first, graph.request_start[network + 1]):
            graph.user[request] = requesters.user[request - first]
            graph.worth[request] = requesters.worth[request - first]
            _link(demand, graph, network, request, copy_in, last_request)
        _reverse(graph, network)
    return len(type_ids)


@helper
def _link(
    demand: TypeDemand, graph: Graph, network: int, request: int, copy_in: Int32s, last_request: Int32s
) -> None:
    """Write a request's links, and make the copies that are new. The last two arguments are by cache."""
    user, begin = graph.user[request], graph.link_start[request]
    reach = demand.reach[demand.reach_start[user] : demand.reach_start[user + 1]]
    own_end = begin
    shared_begin = graph.link_start[request + 1] = begin + len(reach)
    for cache in reach:
        if copy_in[cache] < graph.copy_start[network]:
            copy_in[cache] = graph.copy_start[network + 1]
            graph.cache[copy_in[cache]] = cache
            graph.copy_start[network + 1] += 1
        if last_request[cache] == request - 1:
            shared_begin -= 1
            graph.link[shared_begin] = copy_in[cache]
        else:
            graph.link[own_end] = copy_in[cache]
            own_end += 1
        last_request[cache] = request
        graph.alone[copy_in[cache]] += graph.worth[request]
    shared = begin + len(reach) - own_end
    is_nested = request > graph.request_start[network] and shared == begin - graph.link_start[request - 1]
    graph.nested[request] = is_nested
    graph.own_end[request] = own_end if is_nested else begin + len(reach)


@helper
def _reverse(graph: Graph, network: int) -> None:
    """List the requests of a network's copies. Each list's start first counts them, and then fills it."""
    start, requests = (
        graph.reached_start,
        range(graph.request_start[network], graph.request_start[network + 1]),
    )
    for copy in graph.link[graph.link_start[requests.start] : graph.link_start[requests.stop]]:
        start[copy + 1] += 1
    top = graph.link_start[requests.start]
    for copy in range(graph.copy_start[network], graph.copy_start[network + 1]):
        count = start[copy + 1]
        start[copy + 1] = top
        top += count
    for request in requests:
        for copy in graph.link[graph.link_start[request] : graph.link_start[request + 1]]:
            graph.reached[start[copy + 1]] = request
            start[copy + 1] += 1
