import itertools
from fractions import Fraction

import numpy as np
import pytest
import topohub
from scipy.sparse.csgraph import maximum_bipartite_matching

from homnc_core.parameters import measure
from pipeline.families import generate
from pipeline.families.backbone import _from_topohub, networks

WITH_ZIPF = ("geometric", "bipartite", "cover", "backbone")
TINY_DEMAND = {"contents": 3, "support": 1}


def reach(instance):
    return [np.flatnonzero(row).tolist() for row in instance.links.toarray()]


@pytest.mark.parametrize("family", WITH_ZIPF)
@pytest.mark.parametrize("sizes", [(1, 1, 1, 0, 1), (3, 40, 50, 7, 50), (12, 5, 200, 300, 9)])
def test_each_parameter_comes_out_as_asked(family, sizes):
    settings = dict(zip(("caches", "users", "contents", "capacity", "support"), sizes, strict=True))
    found = measure(generate(family, settings, 3))
    assert (found.caches, found.users, found.contents, found.max_capacity, found.max_support) == sizes


@pytest.mark.parametrize("family", WITH_ZIPF)
def test_demand_and_links_do_not_disturb_each_other(family):
    usual = generate(family, {}, 1)
    assert reach(generate(family, {"contents": 70, "support": 3, "capacity": 1}, 1)) == reach(usual)
    assert (generate(family, {"caches": 5}, 1).demand != usual.demand).nnz == 0


def test_capacities_fall_evenly():
    instance = generate("geometric", {"caches": 5, "capacity": 100, "spread": 0.8}, 1)
    assert instance.capacities.tolist() == [100, 80, 60, 40, 20]


@pytest.mark.parametrize("zipf", [0, 0.3, 1, 4, 10])
def test_every_user_wants_exactly_the_support(zipf):
    for contents, support, taste in itertools.product((1, 2, 31, 500), (1, 2, 30, 499, 600), (0, 0.5, 1)):
        settings = {"users": 6, "contents": contents, "support": support, "zipf": zipf, "taste": taste}
        wanted = np.diff(generate("bipartite", settings, 2).demand.indptr)
        assert set(wanted) == {min(support, contents)}, settings


@pytest.mark.parametrize("support", [None, 3, 8])
def test_total_demand_follows_zipfs_law(support):
    settings = {"users": 200_000, "contents": 30, "support": support, "zipf": 0.8, "taste": 0}
    total, law = generate("bipartite", settings, 1).demand.sum(axis=0), np.arange(1, 31) ** -0.8
    assert total / total.sum() == pytest.approx(law / law.sum(), rel=0.05)


def test_taste_sets_how_far_users_differ():
    def overlap(taste):
        wanted = generate("geometric", {"taste": taste}, 1).demand.sign()
        return (wanted @ wanted.T).mean()

    assert overlap(0) > 1.5 * overlap(0.5) > 1.5 * overlap(1)


def test_users_of_one_region_share_a_favourite():
    settings = {"users": 6, "regions": 2, "taste": 1, "zipf": 10, "support": 1}
    favourite = generate("geometric", settings, 1).demand.indices.tolist()
    assert favourite == [favourite[0]] * 3 + [favourite[3]] * 3
    assert favourite[0] != favourite[3]


def test_a_shared_popularity_is_held_once():
    instance = generate("geometric", {"users": 50_000, "contents": 100_000, "support": None}, 1)
    assert len(instance._data.profiles.count) == 100_000
    assert measure(instance).requests == 50_000 * 100_000


def test_weights_are_numbers_of_requests_or_all_one():
    counts = generate("geometric", {}, 1).demand.data
    assert (counts == counts.round()).all()
    assert set(generate("geometric", {"weights": "equal"}, 1).weights) == {1}


def test_the_radius_sets_how_many_caches_a_user_reaches():
    def links(radius):
        return generate(
            "geometric", {"caches": 200, "users": 500, "radius": radius, **TINY_DEMAND}, 1
        ).links.nnz

    assert (links(0), links(None) / 500, links(1.5)) == (0, pytest.approx(3, abs=0.5), 200 * 500)


@pytest.mark.parametrize("shape", ["random", "ring"])
@pytest.mark.parametrize("degree", [1, 2, 7, 9, 10])
def test_each_user_has_the_set_degree(shape, degree):
    instance = generate("bipartite", {"caches": 9, "shape": shape, "degree": degree}, 1)
    assert set(map(len, reach(instance))) == {min(degree, 9)}


def test_on_a_ring_users_reach_neighbours():
    instance = generate("bipartite", {"caches": 4, "shape": "ring"}, 1)
    assert set(map(tuple, reach(instance))) == {(0, 1), (1, 2), (2, 3), (0, 3)}


@pytest.mark.parametrize(
    ("caches", "levels", "paths"),
    [
        (7, 3, {(0, 1, 3), (0, 1, 4), (0, 2, 5), (0, 2, 6)}),
        (4, 2, {(0, 1), (0, 2), (0, 3)}),
        (4, 9, {(0, 1, 3), (0, 2)}),
        (2, 1, {(0,), (1,)}),
        (1, 3, {(0,)}),
    ],
)
def test_in_a_tree_users_reach_a_leaf_and_its_ancestors(caches, levels, paths):
    instance = generate("bipartite", {"caches": caches, "shape": "tree", "degree": levels}, 1)
    assert set(map(tuple, reach(instance))) == paths


@pytest.mark.parametrize(("caches", "users"), [(1, 1), (5, 5), (4, 30), (30, 6)])
def test_the_planted_cover_is_as_large_as_a_maximum_matching(caches, users):
    for cover, density, split in itertools.product(range(min(caches, users) + 1), (0, 0.5, 1), (1, 3)):
        for hubs in (None, 0, cover):
            settings = {"caches": caches, "users": users, "cover": cover, "hub_caches": hubs}
            instance = generate("cover", {**settings, "density": density, "split": split, **TINY_DEMAND}, 1)
            assert (maximum_bipartite_matching(instance.links) >= 0).sum() == cover, settings


def test_a_small_cover_leaves_many_twins_on_both_sides():
    links = generate("cover", {"caches": 200, "users": 300, "cover": 6}, 1).links.toarray()
    assert len(np.unique(links, axis=0)) <= 3 + 2**3
    assert len(np.unique(links, axis=1).T) <= 3 + 2**3


def test_splitting_shares_a_leafs_capacity_among_twins():
    settings = {"caches": 4, "cover": 4, "capacity": 9, "leaf_capacity": 7}
    whole, split = (generate("cover", {**settings, "split": split}, 1) for split in (1, 3))
    assert split.capacities.tolist() == [9, 9, 2, 2, 3, 2, 2, 3]
    assert (split.links != whole.links[:, [0, 1, 2, 2, 2, 3, 3, 3]]).nnz == 0


def test_one_hop_reaches_a_nodes_neighbours():
    instance = generate("backbone", {"network": "topozoo/abilene"}, 1)
    seattle = reach(instance)[instance.users.index("Seattle")]
    assert {instance.caches[cache] for cache in seattle} == {"Seattle", "Sunnyvale", "Denver"}


def test_more_hops_reach_more():
    links = [generate("backbone", {"network": "topozoo/Abilene", "hops": n}, 1).links.nnz for n in (0, 1, 5)]
    assert links == [11, 11 + 2 * 14, 11 * 11]


@pytest.mark.parametrize("users", [None, 31])
def test_real_traffic_sets_the_weights(users):
    demands = topohub.get("sndlib/abilene")["graph"]["demands"]
    traffic = sum(Fraction(str(amount)) for row in demands.values() for amount in row.values())
    weight = generate("backbone", {"users": users}, 1)._data.weight
    assert sum(weight[user] for user in range(len(weight))) == 2 * traffic


def test_every_network_gives_distinct_names():
    assert len(networks()) > 200
    for network in networks().values():
        instance = generate("backbone", {"network": network, **TINY_DEMAND}, 1)
        assert len(set(instance.caches)) == len(instance.caches) == len(set(instance.users)), network


def test_probabilities_as_floats_are_the_shortest_decimals_of_the_exact_ones():
    exact, floats = (
        generate("geometric", {"users": 5, "probabilities": kind}, 0)._data.profiles
        for kind in ("exact", "floats")
    )
    for entry, owner in enumerate(exact.contents.owner):
        written = repr(float(int(exact.count[entry]) * exact.scale[owner]))
        assert int(floats.count[entry]) * floats.scale[owner] == Fraction(written)


@pytest.mark.filterwarnings("error")
def test_reading_a_network_leaves_no_file_open():
    _from_topohub.cache_clear()
    generate("backbone", {}, 0)
