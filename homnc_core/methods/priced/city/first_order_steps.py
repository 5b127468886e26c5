"""The kernels of `first_order`. A step costs two passes over the links of each block."""

from typing import NamedTuple

import numpy as np

from homnc_core.compiled.kernels import (
    Floats,
    Int32s,
    Int64s,
    ReadInt64s,
    Singles,
    helper,
    kernel,
    loose_helper,
)
from homnc_core.compiled.lanes import LANES, add_lanes
from homnc_core.methods.priced.city.levels import Blocks
from homnc_core.methods.priced.city.networks import Graph, Indices
from homnc_core.methods.shared.content_types import Requesters, TypeDemand, gather

# A share counts in whole multiples of 2^-this of its request's worth.
SHARE_BITS = 16
_NEWTON_STEPS = 30
_LOAD_TOLERANCE = 1e-6
_NONE, _WHOLE = np.float32(0), np.float32(1)
_TINY = np.float32(1e-7)


class Iterate(NamedTuple):
    """`share` is by request and lane, `price` by cache, and `scale` by level.

    An *entry* is a copy in a lane. Its `amount` is the part of the content that is stored, and its `wish`
    what that would become at no price. Cache `c` has the entries of `by_cache` from `cache_start[c]` on. In
    that order, each has the `pace` at which a price lowers its amount, and the `mass` of its level.
    Amounts and shares go `stride` times as far as a plain step would take them.
    """

    share: Singles
    price: Floats
    scale: Singles
    amount: Singles
    wish: Singles
    cache_start: Int64s
    by_cache: Int32s
    pace: Singles
    mass: Singles
    stride: float


class Scratch(NamedTuple):
    """For one block's entries: their amounts `ahead` of their last step, and what they have `received`."""

    ahead: Singles
    received: Singles
    total: Singles


@kernel
def prepare(graph: Graph, blocks: Blocks, iterate: Iterate, mass: Floats) -> None:
    """Set the entries' paces and masses, and list them by cache."""
    start = iterate.cache_start
    for block, network in enumerate(blocks.network):
        for cache in graph.cache[graph.copy_start[network] : graph.copy_start[network + 1]]:
            start[cache + 2] += blocks.level_start[block + 1] - blocks.level_start[block]
    for cache in range(len(iterate.price)):
        start[cache + 2] += start[cache + 1]
    entry = 0
    for block, network in enumerate(blocks.network):
        for copy in range(graph.copy_start[network], graph.copy_start[network + 1]):
            for level in range(blocks.level_start[block], blocks.level_start[block + 1]):
                place = start[graph.cache[copy] + 1]
                iterate.by_cache[place] = entry
                iterate.pace[place] = 1 / (graph.alone[copy] * iterate.scale[level])
                iterate.mass[place] = mass[level]
                start[graph.cache[copy] + 1] += 1
                entry += 1


@helper
def _cover(graph: Graph, request: int, amount: Singles, origin: int, lanes: int, total: Singles) -> None:
    """Sum the amounts in a request's reach. `total` holds the sum for the request before it."""
    if not graph.nested[request]:
        for lane in range(lanes):
            total[lane] = 0
    links = graph.link[graph.link_start[request] : graph.own_end[request]]
    if lanes == 1:
        total[0] += _sum_at(amount, origin, links)
    else:
        for copy in links:
            add_lanes(total, 0, amount, origin + copy * LANES)


@loose_helper
def _sum_at(amount: Singles, origin: int, links: Indices) -> np.float32:
    total = _NONE
    for place in range(len(links)):
        total += amount[np.uint64(origin + links[place])]
    return total


@helper
def _strode(old: np.float32, new: np.float32, stride: np.float32) -> np.float32:
    """A tiny step is not stretched: it would fade into the slow, denormal floats."""
    return new if abs(new - old) < _TINY else old + stride * (new - old)


@helper
def _move_block(
    graph: Graph, blocks: Blocks, iterate: Iterate, scratch: Scratch, block: int, lanes: int
) -> None:
    network = blocks.network[block]
    copies = slice(graph.copy_start[network], graph.copy_start[network + 1])
    cache, alone = graph.cache[copies], graph.alone[copies]
    entries = slice(blocks.entry_start[block], blocks.entry_start[block + 1])
    amount, wish = iterate.amount[entries], iterate.wish[entries]
    scale, stride = iterate.scale[blocks.level_start[block] :], np.float32(iterate.stride)
    for copy in range(len(cache)):
        charge = np.float32(iterate.price[cache[copy]] / alone[copy])
        for lane in range(lanes):
            entry = np.uint64(copy * lanes + lane)
            new = min(max(wish[entry] - charge / scale[lane], _NONE), _WHOLE)
            scratch.ahead[entry] = new + new - amount[entry]
            scratch.received[entry] = 0
            amount[entry] = _strode(amount[entry], new, stride)
    _offer(graph, iterate, scratch, network, iterate.share[blocks.share_start[block] :], lanes)
    for copy in range(len(cache)):
        pace = np.float32(1 / alone[copy])
        for lane in range(lanes):
            entry = np.uint64(copy * lanes + lane)
            wish[entry] = amount[entry] + pace * scratch.received[entry]


@helper
def _offer(
    graph: Graph, iterate: Iterate, scratch: Scratch, network: int, shares: Singles, lanes: int
) -> None:
    """Raise the shares of requests that lack a whole copy, lower the others, and hand them to the copies."""
    first, end = graph.request_start[network], graph.request_start[network + 1]
    origin, total = -graph.copy_start[network] * lanes, scratch.total
    stride = np.float32(iterate.stride)
    for request in range(first, end):
        _cover(graph, request, scratch.ahead, origin, lanes, total)
        pace = np.float32(1 / max(graph.link_start[request + 1] - graph.link_start[request], 1))
        share = shares[(request - first) * lanes :]
        for lane in range(lanes):
            new = min(max(share[lane] + pace * (_WHOLE - total[lane]), _NONE), _WHOLE)
            share[lane] = _strode(share[lane], new, stride)
    # Backwards, so that a nested request's offer passes on to the links that it shares.
    for request in range(end - 1, first - 1, -1):
        carried = _WHOLE if request + 1 < end and graph.nested[request + 1] else _NONE
        worth = np.float32(graph.worth[request])
        share = shares[(request - first) * lanes :]
        for lane in range(lanes):
            total[lane] = carried * total[lane] + worth * share[lane]
        offered = total[0]
        for copy in graph.link[graph.link_start[request] : graph.own_end[request]]:
            if lanes == 1:
                scratch.received[np.uint64(origin + copy)] += offered
            else:
                add_lanes(scratch.received, origin + copy * LANES, total, 0)


@kernel
def move_shares(graph: Graph, blocks: Blocks, iterate: Iterate, first: int, end: int) -> None:
    """Charge some blocks' wishes the prices, move their shares, and make the next wishes."""
    most = LANES * len(iterate.price)
    scratch = Scratch(np.empty(most, np.float32), np.empty(most, np.float32), np.zeros(LANES, np.float32))
    for block in range(first, end):
        lanes = blocks.level_start[block + 1] - blocks.level_start[block]
        if lanes == 1:  # As a constant, it lets the compiler drop the loops over the lanes.
            _move_block(graph, blocks, iterate, scratch, block, 1)
        else:
            _move_block(graph, blocks, iterate, scratch, block, lanes)


@loose_helper
def _load(wish: Singles, pace: Singles, mass: Singles, price: float) -> tuple[float, float]:
    """Return a cache's load at a price, and how quickly that falls."""
    load = slope = 0.0
    for item in range(len(wish)):
        amount = wish[item] - price * pace[item]
        load += mass[item] * min(max(amount, 0.0), 1.0)
        slope += mass[item] * pace[item] * ((amount > 0) & (amount < 1))
    return load, slope


@helper
def _clearing_price(wish: Singles, pace: Singles, mass: Singles, capacity: int, price: float) -> float:
    """Return the least price at which the load fits, by Newton's method with a bracket."""
    low, high = -1.0, np.inf
    for _ in range(_NEWTON_STEPS):
        load, slope = _load(wish, pace, mass, price)
        if abs(load - capacity) <= _LOAD_TOLERANCE * capacity or (load < capacity and price == 0):
            return price
        if load > capacity:
            low = price
        else:
            high = price
        price = max(price + (load - capacity) / slope, 0.0) if slope else -1.0
        if not low < price < high:
            price = 4 * low + 1e6 if high == np.inf else (low + high) / 2 if low >= 0 else 0.0
    return price if high == np.inf else high


@kernel
def move_prices(iterate: Iterate, capacity: ReadInt64s, first: int, end: int) -> None:
    """Give some caches the prices at which their wishes fit."""
    most = 0
    for cache in range(first, end):
        most = max(most, iterate.cache_start[cache + 1] - iterate.cache_start[cache])
    wish = np.empty(most, np.float32)
    for cache in range(first, end):
        own = slice(iterate.cache_start[cache], iterate.cache_start[cache + 1])
        entries = iterate.by_cache[own]
        for item in range(len(entries)):
            wish[item] = iterate.wish[np.uint32(entries[item])]
        iterate.price[cache] = _clearing_price(
            wish[: len(entries)], iterate.pace[own], iterate.mass[own], capacity[cache], iterate.price[cache]
        )


@kernel
def served_by_level(graph: Graph, blocks: Blocks, amount: Singles) -> Floats:
    """Return what each level's amounts are worth at the scale 1."""
    served, total = np.zeros(blocks.level_start[-1]), np.zeros(LANES, np.float32)
    for block, network in enumerate(blocks.network):
        own = served[blocks.level_start[block] : blocks.level_start[block + 1]]
        origin = blocks.entry_start[block] - graph.copy_start[network] * len(own)
        for request in range(graph.request_start[network], graph.request_start[network + 1]):
            _cover(graph, request, amount, origin, len(own), total)
            for lane in range(len(own)):
                own[lane] += graph.worth[request] * min(total[lane], 1.0)
    return served


@kernel
def state_ceilings(
    graph: Graph,
    blocks: Blocks,
    demand: TypeDemand,
    type_ids: Int32s,
    share: Singles,
    prices: Int64s,
    ceiling: Int64s,
    requesters: Requesters,
    first_block: int,
    end_block: int,
) -> None:
    received = np.zeros(len(prices), np.int64)
    for block in range(first_block, end_block):
        network = blocks.network[block]
        first, end = graph.request_start[network], graph.request_start[network + 1]
        lanes = blocks.level_start[block + 1] - blocks.level_start[block]
        for lane in range(lanes):
            level = blocks.level_start[block] + lane
            gather(demand, type_ids[level], requesters)
            shares = share[blocks.share_start[block] + lane :: lanes]
            offered = 0
            for request in range(end - 1, first - 1, -1):
                worth = requesters.worth[request - first]
                part = min(max(int(shares[request - first] * 2**SHARE_BITS), 0), 1 << SHARE_BITS)
                ceiling[level] += _part_of(worth, (1 << SHARE_BITS) - part)
                is_carried = request + 1 < end and graph.nested[request + 1]
                offered = _part_of(worth, part) + (offered if is_carried else 0)
                for copy in graph.link[graph.link_start[request] : graph.own_end[request]]:
                    received[graph.cache[copy]] += offered
            for cache in graph.cache[graph.copy_start[network] : graph.copy_start[network + 1]]:
                ceiling[level] = min(ceiling[level] + max(received[cache] - prices[cache], 0), 1 << 61)
                received[cache] = 0


@helper
def _part_of(worth: int, share: int) -> int:
    """Return a share of a worth, rounded up and with no overflow."""
    low = worth & (1 << SHARE_BITS) - 1
    return (worth >> SHARE_BITS) * share - (-low * share >> SHARE_BITS)
