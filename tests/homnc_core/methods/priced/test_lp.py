"""The narrowed pattern program and its LP solvers, against SciPy's."""

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.special import softmax

from homnc_core.methods.priced.branch_and_bound.node import _keep, with_row
from homnc_core.methods.priced.lp.program import BoxedLp, RestrictedMaster
from homnc_core.methods.priced.lp.simplex import simplex
from homnc_core.methods.priced.lp.smoothing import descend, soft_amounts
from homnc_core.methods.priced.rounding import losses, placement, rounded
from tests.homnc_core.methods.priced.plain import FIRST_SEARCH_LIMIT, FOREVER, Plain, instance

NO_HALT = np.zeros(1, np.int64)


def master_of(seed, threshold=2, **sizes):
    """The `best` columns date from before the listing, so tied types disagree on them."""
    plain = Plain(instance(seed, contents=60, capacity=14, **sizes))
    pricer, types, prices, threshold = (
        plain.pricer,
        plain.types,
        plain.prices(seed),
        threshold << plain.types.shift,
    )
    pricer.improve(pricer.at(plain.prices(seed + 1)), FOREVER)
    priced = pricer.bound(pricer.at(prices), 0, FOREVER)
    pricer.list_within(priced, threshold, 4096, FIRST_SEARCH_LIMIT, FOREVER)
    room = plain.problem.capacity - priced.load
    master = RestrictedMaster.of(pricer.pool.columns, types.multiplicity, room, priced, 0 * prices, threshold)
    return plain, priced, master


def dense(program):
    matrix = np.zeros((len(program.limit), len(program.start) - 1), int)
    matrix[program.row, np.arange(matrix.shape[1]).repeat(np.diff(program.start))] = program.sign
    return matrix


@pytest.mark.parametrize("seed", range(6))
def test_a_class_holds_each_of_its_types_near_columns_as_changes_to_the_best(seed):
    plain, priced, master = master_of(seed, threshold=seed % 2, caches=4, users=6, top=1 + seed // 3)
    lp, matrix, threshold = master.program, dense(master.program), seed % 2 << plain.types.shift
    held = [plain.pattern(priced.best[type_id]) for type_id in plain.types.of_content]
    assert lp.limit.tolist() == [14 - sum(cache in each for each in held) for cache in range(4)]
    for type_id, group in enumerate(master.class_of):
        costs = {
            p: priced.profit[type_id] - plain.profit(type_id, p, priced.prices)
            for p in plain.columns(type_id)
        }
        costs, base = (
            {p: cost for p, cost in costs.items() if cost <= threshold},
            plain.pattern(priced.best[type_id]),
        )
        columns = range(lp.first[group], lp.first[group + 1]) if group >= 0 else []
        held = {plain.pattern(master.source[column]): master.cost[column] for column in columns}
        assert (held or {base: 0}) == costs
        for column in columns:
            pattern = plain.pattern(master.source[column])
            assert matrix[:, column].tolist() == [(c in pattern) - (c in base) for c in range(4)]
    assert lp.size.sum() == plain.types.multiplicity[master.class_of >= 0].sum()


def boxed(seed):
    """Return the arguments of an LP solver, and the greatest fall by SciPy."""
    plain, _, master = master_of(seed, threshold=6, top=1 + 8 * (seed % 2))
    lp, cost, rows = master.program, master.cost / 2.0**plain.types.shift, plain.problem.caches
    low, high = -np.linspace(0, 2, rows), np.linspace(1, 3, rows)
    owner = np.eye(len(lp.size)).repeat(np.diff(lp.first), axis=0)
    bounds = [*zip(low, high, strict=True), *[(None, None)] * len(lp.size)]
    best = linprog(np.r_[lp.limit, -lp.size], np.c_[-dense(lp).T, owner], cost, bounds=bounds)
    return BoxedLp(lp, cost, low, high, np.zeros(rows), np.zeros(len(cost))), -best.fun


def fall_at(lp, cost, step):
    return lp.size @ np.minimum.reduceat(cost + step @ dense(lp), lp.first[:-1]) - lp.limit @ step


@pytest.mark.parametrize("seed", range(8))
def test_the_simplex_method_finds_the_optimum_and_amounts_that_prove_it(seed):
    arguments, best = boxed(seed)
    lp, cost, low, high, step, amount = arguments
    for _ in range(20):
        simplex(arguments, 1e-9, np.inf, NO_HALT)
    excess = dense(lp) @ amount - lp.limit
    assert np.add.reduceat(amount, lp.first[:-1]) == pytest.approx(lp.size)
    assert fall_at(lp, cost, step) == pytest.approx(best, abs=1e-5)
    assert cost @ amount + np.maximum(excess * low, excess * high).sum() == pytest.approx(best, abs=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_smoothing_gets_most_of_the_way(seed):
    arguments, best = boxed(seed)
    lp, cost, low, high, _, _ = arguments
    total, moved = cost.copy(), np.zeros(len(low))
    for temperature in (1, 0.3, 0.1, 0.03, 0.01):
        step = np.zeros(len(low))
        assert (
            descend(BoxedLp(lp, total, low - moved, high - moved, step, 0 * total), temperature, NO_HALT)[0]
            >= -1e-6
        )
        moved += step
    assert np.all((low - 1e-9 <= moved) & (moved <= high + 1e-9))
    assert total == pytest.approx(cost + moved @ dense(lp))
    assert 0.95 * best <= fall_at(lp, cost, moved) <= best + 1e-6


@pytest.mark.parametrize("seed", range(4))
def test_soft_amounts_are_each_class_s_softmax(seed):
    (lp, cost, *_), _ = boxed(seed)
    classes = np.split(cost, lp.first[1:-1])
    plain = [size * softmax(-own / 0.3) for size, own in zip(lp.size, classes, strict=True)]
    assert soft_amounts(lp, cost, 0.3) == pytest.approx(np.concatenate(plain))


def test_a_halted_simplex_method_is_not_finished():
    arguments, _ = boxed(0)
    assert simplex(arguments, 1e-9, np.inf, np.ones(1, np.int64))[:2] == (0, False)


def test_a_row_is_added_and_columns_are_dropped():
    lp, rng = master_of(0)[2].program, np.random.default_rng(0)
    matrix, chosen = dense(lp), rng.random(len(lp.start) - 1) < 0.4
    wider = with_row(lp, chosen, -1, 5)
    assert dense(wider).tolist() == [*matrix.tolist(), (-1 * chosen).tolist()]
    assert wider.limit.tolist() == [*lp.limit, 5]
    chosen[lp.first[:-1]] = True
    fewer, left, alone = _keep(lp, chosen)
    lonely = np.add.reduceat(1 * chosen, lp.first[:-1]) == 1
    assert (alone.tolist(), sorted([*left, *alone])) == (
        lp.first[:-1][lonely].tolist(),
        [*np.flatnonzero(chosen)],
    )
    assert dense(fewer).tolist() == matrix[:, left].tolist()
    assert fewer.limit.tolist() == (lp.limit - matrix[:, alone] @ lp.size[lonely]).tolist()


def test_a_copy_loses_what_it_alone_serves():
    plain, priced, _ = master_of(1)
    types, patterns = plain.types, plain.pricer.pool.patterns
    pattern_of = plain.pricer.pool.columns.pattern[priced.best][types.of_content]
    stored = placement(patterns, pattern_of, 7)
    copies = [(c, s) for c in range(7) for s, pattern in enumerate(pattern_of) if c in patterns[pattern]]
    assert list(zip(stored.owner, stored.index, strict=True)) == copies
    found = losses(types, stored, np.arange(len(pattern_of)), FOREVER)
    for (cache, content), loss in zip(copies, found, strict=True):
        type_id, pattern = types.of_content[content], set(patterns[pattern_of[content]].tolist())
        assert loss == plain.value(type_id, pattern) - plain.value(type_id, pattern - {cache})


@pytest.mark.parametrize("seed", range(4))
def test_any_amounts_round_to_a_feasible_placement(seed):
    plain, _, master = master_of(seed)
    widths = np.diff(master.program.first)
    stored = rounded(
        plain.types, plain.pricer.pool, master, (master.program.size / widths).repeat(widths), FOREVER
    )
    assert stored.lengths.tolist() == [14] * 7
