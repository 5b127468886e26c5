"""Elimination orders by the min-fill heuristic, in the graph that joins two caches if a user reaches both.

Eliminating a vertex joins all its neighbours. The *width* of an order is the most neighbours that a vertex
has at its turn, and bounds the treewidth. Its *cost* is the sum of 2^neighbours: the entries in the tables
of a dynamic program along it.
"""

from typing import NamedTuple

import numpy as np

from homnc_core.arrays.rows import Rows
from homnc_core.compiled.bits import count_bits, lowest_bit
from homnc_core.compiled.kernels import Floats, Int32s, Int64s, ReadInt32s, ReadInt64s, helper, kernel

# The graph is a square of bits with this side, and an order takes its square in work.
MAX_VERTICES = 2048
# `width` takes at most about a second up to this width, and for so many pairs of a user's links.
_MAX_REPORTED_WIDTH, _MAX_PAIRS = 128, 10**8
# A wider order is of no use, however it is improved. Improving one takes a tenth of a second at most.
_MAX_IMPROVED_WIDTH, _MAX_WORK = 60, 1e8
# A graph whose width is above this share of its vertices has no small separators for another order to find.
_DENSE = 0.6


class Order(NamedTuple):
    """Row `v` of `adjacent` has the bits of the neighbours of vertex `v`, at its turn once it is eliminated.

    `position` is by vertex, and `vertex` by position. `fill` counts a vertex's unjoined pairs of neighbours.
    """

    adjacent: Int64s
    position: Int32s
    vertex: Int32s
    fill: Int64s
    score: Floats
    near: Int32s


def new_order(vertices: int) -> Order:
    position, vertex, near = np.empty((3, vertices), np.int32)
    adjacent = np.empty(vertices * ((vertices + 63) >> 6), np.int64)
    return Order(adjacent, position, vertex, np.empty(vertices, np.int64), np.empty(vertices), near)


def width(reach: Rows, caches: int) -> int | None:
    """Return the width of a min-fill order of the caches, or None where finding one would cost too much."""
    if caches > MAX_VERTICES or reach.lengths @ reach.lengths > _MAX_PAIRS:
        return None
    cost, widest = min_fill(new_order(caches), reach.start, reach.index, np.ones(caches), _MAX_REPORTED_WIDTH)
    return widest if cost < np.inf else None


def good_order(reach: Rows, caches: int) -> tuple[Floats, float]:
    """Return each cache's position in an order of low cost, and that cost.

    Min-fill runs again with random weights on the caches, for about as long as ten uses of the order take.
    There are no positions if that did not beat plain min-fill.
    """
    if caches > MAX_VERTICES or reach.lengths @ reach.lengths > _MAX_PAIRS:
        return np.zeros(0), np.inf
    order, weight = new_order(caches), np.ones(caches)
    least, widest = min_fill(order, reach.start, reach.index, weight, _MAX_IMPROVED_WIDTH)
    position, each = np.zeros(0), 50_000 + 5 * caches**2 + reach.lengths @ reach.lengths
    if least == np.inf or widest > _DENSE * caches:
        return position, least
    spent, random = each, None
    while spent < min(10 * least - 20 * each, _MAX_WORK):
        random = random or np.random.default_rng(0)
        trial = weight * np.exp(random.normal(0, 0.5, caches) * (random.random(caches) < 0.15))
        cost, _ = min_fill(order, reach.start, reach.index, trial, _MAX_IMPROVED_WIDTH)
        spent += each
        if cost <= least:
            least, weight, position = cost, trial, order.position.astype(float)
    return position, least


@kernel
def min_fill(order: Order, start: ReadInt64s, reach: ReadInt32s, weight: Floats, max_width: int) -> tuple:
    """Order all caches. Return the cost and the width."""
    caches = len(weight)
    clear(order, caches)
    for user in range(len(start) - 1):
        for link in range(start[user], start[user + 1]):
            for other in range(start[user], link):
                join(order, caches, reach[link], reach[other])
    for cache in range(caches):
        order.score[cache] = weight[cache]
    return eliminate(order, caches, False, max_width)


@helper
def clear(order: Order, vertices: int) -> None:
    for word in range(vertices * ((vertices + 63) >> 6)):
        order.adjacent[word] = 0


@helper
def join(order: Order, vertices: int, one: int, other: int) -> None:
    words = (vertices + 63) >> 6
    order.adjacent[one * words + (other >> 6)] |= 1 << (other & 63)
    order.adjacent[other * words + (one >> 6)] |= 1 << (one & 63)


@helper
def list_neighbours(order: Order, vertices: int, vertex: int) -> int:
    """Write a vertex's neighbours to `near`, and return how many they are."""
    words, size = (vertices + 63) >> 6, 0
    for word in range(words):
        bits = order.adjacent[vertex * words + word]
        while bits:
            order.near[size] = (word << 6) + lowest_bit(bits)
            size, bits = size + 1, bits & (bits - 1)
    return size


@helper
def _only_of(order: Order, words: int, one: int, other: int) -> int:
    """Return how many neighbours of one vertex are not neighbours of the other."""
    count = 0
    for word in range(words):
        count += count_bits(order.adjacent[one * words + word] & ~order.adjacent[other * words + word])
    return count


@helper
def _add_edge(order: Order, vertices: int, one: int, other: int) -> None:
    words = (vertices + 63) >> 6
    order.fill[one] += _only_of(order, words, one, other)
    order.fill[other] += _only_of(order, words, other, one)
    for word in range(words):
        both = order.adjacent[one * words + word] & order.adjacent[other * words + word]
        while both:
            order.fill[(word << 6) + lowest_bit(both)] -= 1
            both &= both - 1
    join(order, vertices, one, other)


@helper
def eliminate(order: Order, vertices: int, by_score: bool, max_width: int) -> tuple[float, int]:
    """Take the vertex of least `score`, or else of least fill times score, again and again.

    Return the cost and the width. Past `max_width` it stops, with an infinite cost.
    """
    words, cost, widest = (vertices + 63) >> 6, 0.0, 0
    for vertex in range(vertices):
        order.vertex[vertex], twice = vertex, 0
        for place in range(list_neighbours(order, vertices, vertex)):
            twice += _only_of(order, words, vertex, order.near[place]) - 1
        order.fill[vertex] = twice >> 1
    for position in range(vertices):
        best, least = position, np.inf
        for place in range(position, vertices):
            vertex = order.vertex[place]
            score = order.score[vertex] if by_score else order.score[vertex] * order.fill[vertex]
            if score < least:
                best, least = place, score
        vertex = order.vertex[best]
        order.vertex[best] = order.vertex[position]
        order.vertex[position], order.position[vertex] = vertex, position
        size = list_neighbours(order, vertices, vertex)
        if size > max_width:
            return np.inf, size
        cost, widest = cost + 2.0**size, max(widest, size)
        for place in range(size):
            one = order.near[place]
            for other in order.near[: place if order.fill[vertex] else 0]:
                if not order.adjacent[one * words + (other >> 6)] >> (other & 63) & 1:
                    _add_edge(order, vertices, one, other)
        for one in order.near[:size]:
            order.fill[one] -= _only_of(order, words, one, vertex) - 1
            order.adjacent[one * words + (vertex >> 6)] &= ~(1 << (vertex & 63))
    return cost, widest
