"""The pricing kernels, against going through all patterns."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest

from homnc_core import Instance
from homnc_core.methods.priced.pricing.coverage_table import CoverageTable
from homnc_core.methods.priced.stages.prices import following_load, marginal_demand
from tests.homnc_core.methods.priced.plain import FIRST_SEARCH_LIMIT, FOREVER, Plain, instance


def small_cover(seed):
    rng = np.random.default_rng(seed)
    links = rng.random((9, 9)) < 0.6
    links[3:, 2:] = False
    return Instance.from_arrays([2] * 9, links, counts=rng.integers(0, 6, (9, 8)))


SHAPES = {
    "by tables": instance,
    "ties": lambda seed: instance(seed, top=1),
    "by branching": lambda seed: instance(seed, caches=11, users=22, contents=2, degree=2, top=2),
    "small cover": small_cover,
    "few users": lambda seed: instance(seed, caches=9, users=4, contents=6, degree=6),
    "shared": lambda seed: instance(seed, caches=6, contents=70, top=500, shared=True),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_an_exact_pass_finds_every_best_pattern_as_the_prices_move(shape):
    for seed in range(3):
        plain = Plain(SHAPES[shape](seed))
        pricer, unit, prices = plain.pricer, 1 << plain.types.shift, plain.prices(seed)
        assert pricer.rounds_are_exact == (shape in ("small cover", "few users"))
        for turn in range(3):
            priced = pricer.bound(pricer.at(prices), 3 * unit * (turn != 1), FOREVER)
            load = np.zeros(len(prices), int)
            for type_id in range(len(plain.types)):
                best, pattern = (
                    max(plain.profits(type_id, prices).values()),
                    plain.pattern(priced.best[type_id]),
                )
                assert priced.profit[type_id] == pricer.profit_bound(priced)[type_id] == best
                assert plain.profit(type_id, pattern, prices) == best
                load[list(pattern)] += plain.types.multiplicity[type_id]
            assert priced.load.tolist() == load.tolist()
            prices = np.maximum(prices + np.random.default_rng(turn).integers(-1, 2, len(prices)) * unit, 0)


@pytest.mark.parametrize("shape", [shape for shape in SHAPES if shape != "shared"])
def test_a_listing_holds_every_irredundant_pattern_near_the_best(shape):
    for seed in range(3):
        plain = Plain(SHAPES[shape](seed))
        pricer, prices, threshold = plain.pricer, plain.prices(seed), seed << plain.types.shift
        priced = pricer.bound(pricer.at(prices), 0, FOREVER)
        assert pricer.list_within(priced, threshold, 4096, FIRST_SEARCH_LIMIT, FOREVER)
        for type_id in range(len(plain.types)):
            profits, listed = plain.profits(type_id, prices), plain.columns(type_id)
            least = max(profits.values()) - threshold
            near = {
                p for p, profit in profits.items() if profit >= least and plain.is_irredundant(type_id, p)
            }
            assert near <= set(listed)
            assert all(value == plain.value(type_id, pattern) for pattern, value in listed.items())


def test_a_listing_that_runs_out_of_room_says_so():
    plain = Plain(instance(0, top=1))
    priced = plain.pricer.bound(plain.pricer.at(plain.prices(0)), 0, FOREVER)
    assert not plain.pricer.list_within(priced, 5 << plain.types.shift, 2, FIRST_SEARCH_LIMIT, FOREVER)


def test_a_search_that_gives_up_leaves_a_true_bound():
    links = [[cache in pair for cache in range(13)] for pair in itertools.combinations(range(13), 2)][::2]
    plain = Plain(Instance.from_arrays([1] * 13, links, counts=[[1]] * len(links)))
    pricer, prices = plain.pricer, np.full(13, 3 << plain.types.shift)
    priced = pricer.settle(pricer.at(prices), np.zeros(1, np.int32), 0, FOREVER)
    assert pricer.unsettled(priced).tolist() == [0]
    assert priced.profit[0] < max(plain.profits(0, prices).values()) <= pricer.profit_bound(priced)[0]


@pytest.mark.parametrize("caches", [3, 7, 8, 9, 17, 24, 25, 90])
def test_local_search_ends_where_no_add_drop_or_swap_pays(caches):
    plain = Plain(instance(1, caches=caches, users=2 * caches, contents=3, top=30))
    prices = plain.prices(1, share=1 / caches)
    priced = plain.pricer.improve(plain.pricer.at(prices), FOREVER)
    for type_id in range(len(plain.types)):
        pattern = set(plain.pattern(priced.best[type_id]))
        assert plain.profit(type_id, pattern, prices) == priced.profit[type_id] > 0
        for leaving, entering in itertools.product([None, *pattern], [None, *range(caches)]):
            assert (
                plain.profit(type_id, ((pattern - {leaving}) | {entering}) - {None}, prices)
                <= priced.profit[type_id]
            )


@pytest.mark.parametrize("weights", [None, [Fraction(3**80 + user, 7 + user) for user in range(16)]])
def test_under_one_popularity_each_type_gets_the_best_pattern_that_any_found(weights):
    plain = Plain(instance(2, contents=150, top=10**4, shared=True, weights=weights))
    prices = plain.prices(2)
    priced = plain.pricer.improve(plain.pricer.at(prices), FOREVER)
    known = {pattern for type_id in range(len(plain.types)) for pattern in plain.columns(type_id)}
    rounding = 0 if plain.types.exact else 2**13
    assert len(known) > 3
    for type_id in range(len(plain.types)):
        assert 0 <= priced.profit[type_id] - max(plain.profit(type_id, p, prices) for p in known) <= rounding


@pytest.mark.parametrize("caches", [1, 5, 11])
def test_the_coverage_table_gives_the_best_patterns(caches):
    plain = Plain(instance(3, caches=caches, contents=5, top=99, shared=True, weights=range(900, 916)))
    prices, type_ids = plain.prices(3), np.flatnonzero(plain.types.worth).astype(np.int32)
    found, profit = CoverageTable(plain.types, plain.pricer.pool, None).best(type_ids, prices)
    for place, type_id in enumerate(type_ids):
        pattern = found.cache[found.start[place] : found.start[place + 1]].tolist()
        assert found.value[place] == plain.value(type_id, pattern)
        assert (
            profit[place]
            == plain.profit(type_id, pattern, prices)
            == max(plain.profits(type_id, prices).values())
        )


def test_the_first_guesses_lie_near_the_worth_of_the_last_content_to_fit():
    counts = np.arange(1, 41)
    plain = Plain(Instance.from_arrays([10, 30], np.eye(2, dtype=int), counts=[counts, counts]))
    types, first_left_out = plain.types, np.array([30, 10]) << plain.types.shift
    guess = marginal_demand(types, FOREVER)
    assert np.all((first_left_out / 2 < guess) & (guess <= first_left_out))


@pytest.mark.parametrize("shared", [False, True])
def test_the_first_guess_is_the_demand_for_the_last_content_that_fits_rounded_down_to_a_level(shared):
    for seed in range(3):
        plain = Plain(instance(seed, contents=40, capacity=1 + 3 * seed, top=60, shared=shared))
        for cache, guess in enumerate(marginal_demand(plain.types, FOREVER)):
            users = [user for user, reach in enumerate(plain.reach) if cache in reach]
            in_reach = np.mean([len(plain.reach[user]) for user in users])
            room = (1 + 3 * seed) * (1 + in_reach) / 2
            demand = [sum(each.get(user, 0) for user in users) for each in plain.demand]
            last = sorted(filter(None, demand), reverse=True)[: int(room) + 1][-1]
            assert guess == pytest.approx(0.7 * 2 ** (int(4 * math.log2(last)) / 4))


def test_prices_follow_the_load():
    prices = following_load(np.array([20, 10, 0]), np.array([10, 10, 10]), np.full(4, 0.5), np.zeros(4))
    assert prices == pytest.approx([(21 / 11) ** 0.5, 1, np.exp(-0.5)])


@pytest.mark.parametrize("shape", ["by tables", "ties", "by branching"])
def test_no_pattern_outside_the_pool_passes_its_bound_though_the_best_was_unknown(shape):
    for seed in range(3):
        plain = Plain(SHAPES[shape](seed))
        pricer, prices = plain.pricer, plain.prices(seed, share=0.3)
        pricer.bound(pricer.at(prices), 1 << plain.types.shift, FOREVER)
        for type_id, profit_bound in enumerate(pricer._ceilings.at(prices)):
            known, profits = plain.columns(type_id), plain.profits(type_id, prices)
            above = [
                pattern
                for pattern, profit in profits.items()
                if profit > profit_bound and pattern not in known
            ]
            assert not [pattern for pattern in above if plain.is_irredundant(type_id, pattern)]


@pytest.mark.parametrize("shared", [False, True])
def test_bounds_hold_after_price_cuts_also_for_types_with_few_users(shared):
    tight = 0
    for seed in range(4):
        plain = Plain(instance(seed, users=4, top=1 + 8 * shared, degree=4, shared=shared))
        pricer, prices = plain.pricer, plain.prices(seed, share=0.3)
        pricer.bound(pricer.at(prices), 1 << plain.types.shift, FOREVER)
        cut = (prices * np.random.default_rng(seed).uniform(0.5, 1.1, len(prices))).astype(np.int64)
        before, after = pricer._ceilings.at(prices), pricer._ceilings.at(cut)
        for type_id, profit_bound in enumerate(after):
            for pattern, profit in plain.profits(type_id, cut).items():
                if profit > profit_bound and plain.is_irredundant(type_id, pattern):
                    assert pattern in plain.columns(type_id)
        tight += (after < np.minimum(before + np.maximum(prices - cut, 0).sum(), plain.types.worth)).sum()
    assert tight or shared
