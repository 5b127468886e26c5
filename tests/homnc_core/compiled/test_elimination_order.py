"""Min-fill orders, against eliminating the vertices of a graph of Python sets."""

import itertools

import numpy as np
import pytest

from homnc_core.arrays.rows import Rows
from homnc_core.compiled.elimination_order import good_order, min_fill, new_order, width


def cells(caches, seed, degree=4):
    rng = np.random.default_rng(seed)
    distance = np.linalg.norm(rng.random((8 * caches, 1, 2)) - rng.random((caches, 2)), axis=2)
    return Rows.from_pairs(*np.nonzero(np.pi * caches * distance**2 < degree), 8 * caches)


def replayed(reach, caches, order):
    """Return, for each turn, the vertex's neighbours and whether no other had less fill."""
    near, turns = {cache: set() for cache in range(caches)}, []
    for user in range(len(reach)):
        for one, other in itertools.permutations(reach[user].tolist(), 2):
            near[one].add(other)
    for vertex in order:
        fill = {each: sum(len(own - near[other]) - 1 for other in own) for each, own in near.items()}
        own = near.pop(vertex)
        turns.append((len(own), fill[vertex] == min(fill.values())))
        for other in own:
            near[other] = (near[other] | own) - {other, vertex}
    assert not near
    return turns


@pytest.mark.parametrize("caches", [1, 9, 64, 65, 140])
def test_each_turn_takes_a_vertex_of_least_fill(caches):
    reach, order = cells(caches, caches), new_order(caches)
    cost, widest = min_fill(order, reach.start, reach.index, np.ones(caches), 60)
    sizes, least = zip(*replayed(reach, caches, order.vertex.tolist()), strict=True)
    assert all(least)
    assert (cost, widest, width(reach, caches)) == (sum(2**size for size in sizes), max(sizes), max(sizes))
    assert min_fill(order, reach.start, reach.index, np.ones(caches), max(sizes) - 1)[0] == np.inf


def test_an_improved_order_has_the_cost_that_is_reported():
    reach = cells(140, 1, degree=7)
    position, cost = good_order(reach, 140)
    assert cost == sum(2**size for size, _ in replayed(reach, 140, position.argsort().tolist()))
    assert cost < min_fill(new_order(140), reach.start, reach.index, np.ones(140), 60)[0]
