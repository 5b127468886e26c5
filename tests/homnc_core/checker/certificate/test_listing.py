"""The search for each content's patterns against plain enumeration, whatever help a certificate gives."""

import functools
import math
import random
from fractions import Fraction

import numpy as np
import pytest

from homnc_core.checker.certificate import elimination, scan
from homnc_core.checker.certificate import subsets as subsets_module
from homnc_core.checker.certificate.document import Prices, PricingTree
from homnc_core.checker.certificate.grid import Grid
from homnc_core.checker.certificate.interpolation import spans
from homnc_core.checker.certificate.listing import candidates, ceilings
from homnc_core.checker.certificate.trees import Content
from homnc_core.checker.faults import CertificateError
from tests.cases import Case, tiny
from tests.homnc_core.checker.examples import parts_of, subsets


@functools.cache
def small_parts():
    rng, parts = random.Random(0), []
    while len(parts) < 100:
        caches, users = rng.randint(2, 6), rng.randint(1, 7)
        reach = [{cache for cache in range(caches) if rng.random() < 0.5} for _ in range(users)]
        counts = [[rng.randint(0, 3) for _ in range(3)] for _ in range(users)]
        parts += parts_of(Case([1] * caches, reach, counts, list(map(sum, counts)), 3).instance())
    return parts


def any_grids():
    rng = random.Random(1)
    for part in small_parts():
        prices = Prices([rng.choice([0, 1, 2, 3, 4, 7, 10**30]) for _ in part.capacity], 1)
        yield rng, Grid.of(part, 0, prices, np.zeros(0, np.int64))


def requests_of(part, content_type):
    """Return the caches and the value, in units, of each request."""
    entries = range(*part.wants.start[content_type : content_type + 2])
    return [
        (set(part.reach[part.terms.index[term]].tolist()), int(part.factor[term]) * int(part.count[entry]))
        for entry in entries
        for term in range(*part.terms.start[part.wants.index[entry] :][:2])
    ]


def irredundant_profits(grid, content_type, steps_per_unit=1):
    requests = requests_of(grid.part, content_type)
    worth = {
        each: sum(value for caches, value in requests if caches & each) for each in subsets(len(grid.prices))
    }
    return {
        pattern: value * steps_per_unit - sum(int(grid.prices[cache]) for cache in pattern)
        for pattern, value in worth.items()
        if all(worth[pattern - {cache}] < value for cache in pattern)
    }


def any_tree(rng, grid, content_type, ceiling, orders=False):
    users = len({frozenset(caches) for caches, _ in requests_of(grid.part, content_type)})
    nodes, pending = [], 1
    while pending:
        shares = np.array([rng.randint(0, 4) for _ in range(users)]) if rng.random() < 0.7 else None
        cache = rng.randrange(len(grid.prices)) if rng.random() < 0.45 and len(nodes) < 9 else None
        order = np.array(rng.sample(range(len(grid.prices)), len(grid.prices))) if orders else None
        nodes.append((shares, order if cache is None else cache))
        pending += -1 if cache is None else 1
    return PricingTree(ceiling, nodes)


@pytest.mark.parametrize("aid", ["none", "cover", "trees", "orders"])
def test_every_irredundant_pattern_within_the_margin_is_listed_once(aid, monkeypatch):
    monkeypatch.setattr(subsets_module, "BATCH", 16)
    monkeypatch.setattr(elimination, "_INNER_AXES", 2)
    monkeypatch.setattr(elimination, "_FEW_PATTERNS", 0)
    for rng, grid in any_grids():
        profits = [irredundant_profits(grid, each) for each in range(len(grid.part.copies))]
        best, trees, margin = [max(each.values()) for each in profits], {}, rng.choice([0, 1, 2, 5])
        if aid == "cover":
            cover = np.flatnonzero([rng.random() < 0.8 for _ in range(len(grid.part.reach))])
            grid = Grid.of(grid.part, 0, Prices(grid.prices.tolist(), 1), cover)
        if aid in ("trees", "orders"):
            trees = {each: any_tree(rng, grid, each, top, aid == "orders") for each, top in enumerate(best)}
        assert ceilings(grid, trees).tolist() == best

        listed = [
            (each, frozenset(patterns[row].tolist()))
            for types, patterns in candidates(grid, trees, np.array(best), margin)
            for row, each in enumerate(types.tolist())
        ]
        near = {(t, p) for t, each in enumerate(profits) for p in each if each[p] >= best[t] - margin}
        assert len(set(listed)) == len(listed)
        assert {(each, pattern) for each, pattern in listed if pattern in profits[each]} == near


@pytest.mark.parametrize("margin", [-1, 0, 3])
@pytest.mark.parametrize("orders", [False, True])
def test_no_tree_hides_a_pattern_above_its_ceiling(margin, orders):
    for rng, grid in any_grids():
        if best := max(irredundant_profits(grid, 0).values()):
            trees = {0: any_tree(rng, grid, 0, best - 1, orders)}
            with pytest.raises(CertificateError, match="above its ceiling"):
                list(candidates(grid, trees, ceilings(grid, trees), margin))


def shared_grids():
    """Yield grids of parts with one popularity. Long counts make the values on the grid inexact."""
    rng = random.Random(2)
    for trial in range(60):
        caches, scale = rng.randint(2, 6), 10 ** (30 * (trial % 2))
        reach = [set(rng.sample(range(caches), rng.randint(1, 2))) for _ in range(rng.randint(2, 8))]
        counts = [rng.randint(scale, 12 * scale) for _ in range(9)]
        weights = [rng.randint(1, 3) * sum(counts) for _ in reach]
        for part in parts_of(Case([1] * caches, reach, [counts] * len(reach), weights, 9).instance()):
            prices = Prices([rng.randint(0, 25 * scale) for _ in part.capacity], 1)
            yield rng, Grid.of(part, 1 - scale.bit_length(), prices, np.zeros(0, np.int64), True)


@pytest.mark.parametrize("scanned", [False, True])
def test_interpolated_types_get_true_ceilings_and_all_their_patterns(scanned, monkeypatch):
    for name, bits in {"_INNER_BITS": 2, "_GROUP_BITS": 1, "_COVERAGE_BITS": 5, "_PRICE_BITS": 4}.items():
        monkeypatch.setattr(scan, name, bits)
    interpolated = 0
    for rng, grid in shared_grids():
        types, step = range(len(grid.part.copies)), Fraction(2) ** grid.resolution
        profits = [irredundant_profits(grid, each, step) for each in types]
        searched = ceilings(grid, {})
        trees = {
            each: any_tree(rng, grid, each, int(searched[each]) + rng.randint(0, 2), rng.random() < 0.5)
            for each in rng.sample(types, min(3, len(types)))
        }
        trees = {each: PricingTree(tree.ceiling, []) for each, tree in trees.items()} if scanned else trees
        claimed, margin = ceilings(grid, trees), rng.choice([0, 2, 6])
        interpolated += sum(len(span.types) for span in spans(grid.part, trees))
        listed = [
            (each, frozenset(patterns[row].tolist()))
            for some, patterns in candidates(grid, trees, claimed, margin)
            for row, each in enumerate(some.tolist())
        ]
        claimed = claimed.tolist()
        assert all(max(profits[each].values()) <= claimed[each] for each in types)
        near = {(t, p) for t in types for p, profit in profits[t].items() if profit >= claimed[t] - margin}
        assert len(set(listed)) == len(listed)
        assert near <= set(listed)
    assert interpolated > 100


@pytest.mark.parametrize("margin", [-1, 2])
def test_no_scan_hides_a_pattern_above_its_ceiling(margin, monkeypatch):
    monkeypatch.setattr(scan, "_INNER_BITS", 2)
    for rng, grid in shared_grids():
        each = rng.randrange(len(grid.part.copies))
        best = max(irredundant_profits(grid, each, Fraction(2) ** grid.resolution).values())
        if best > 0:
            trees = {each: PricingTree(math.ceil(best) - 1, [])}
            with pytest.raises(CertificateError, match="above its ceiling"):
                list(candidates(grid, trees, ceilings(grid, trees), margin))


def test_a_wide_order_finds_the_best_of_all_subsets():
    rng = np.random.default_rng(0)
    reach = [set(rng.choice(16, 3, replace=False).tolist()) for _ in range(45)]
    weights = rng.integers(1, 50, 45).tolist()
    (part,) = parts_of(Case([1] * 16, reach, [[1]] * 45, weights, 1).instance())
    grid = Grid.of(part, 0, Prices(rng.integers(40, 90, 16).tolist(), 1), np.zeros(0, np.int64))
    held = np.arange(1 << 16)[:, None] >> np.arange(16) & 1
    profit = sum(value * held[:, list(caches)].any(axis=1) for caches, value in requests_of(part, 0))
    profit = profit - held @ grid.prices
    content = Content(grid, 0)
    for _ in range(3):
        program = elimination.Elimination(content, content.anything, rng.permutation(16))
        assert max(map(len, program.buckets.scopes)) > 10
        tables = elimination.Tables(program)
        assert tables.best == profit.max() == profit[(1 << tables.best_pattern()).sum()]
        listed = tables.within(30)
        masks = sorted((1 << listed[row]).sum() for row in range(len(listed)))
        assert masks == np.flatnonzero(profit >= profit.max() - 30).tolist()


def test_free_caches_do_not_multiply_the_patterns_to_list():
    (part,) = parts_of(Case([1] * 25, [{c, c + 1} for c in range(24)], [[1]] * 24, [1] * 24, 1).instance())
    content = Content(Grid.of(part, 0, Prices([0] * 25, 1), np.zeros(0, np.int64)), 0)
    # The vertex covers of a path with 25 vertices are 196,418, and 1,081 of them are minimal.
    listed = elimination.Tables(elimination.Elimination(content, content.anything, np.arange(25))).within(0)
    assert part.irredundant(np.zeros(len(listed), np.int64), listed).sum() == 1081
    assert len(listed) < 5000


def test_values_on_the_grid_are_rounded_up_and_only_a_little():
    for seed in range(80):
        for part in parts_of(tiny(seed).instance()):
            exact = [value for _, value in requests_of(part, 0)]
            resolution = 40 - (int(part.factor.max()) * int(part.count.max())).bit_length()
            grid = Grid.of(part, resolution, Prices([0] * len(part.capacity), 1), np.zeros(0, np.int64))
            for value, rounded in zip(exact, grid.requests(np.array([0]))[2].tolist(), strict=True):
                assert 0 <= rounded - value * Fraction(2) ** resolution <= 257
