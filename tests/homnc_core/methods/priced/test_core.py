"""The core in districts, and the counts that its tree branches on, against plain versions."""

import itertools

import numpy as np
import pytest

from homnc_core import solve
from homnc_core.methods.priced import districts
from homnc_core.methods.priced.branch_and_bound import counts, tree
from homnc_core.methods.priced.column_pool import ColumnPool, room_for
from tests.extended_cases import facilities
from tests.homnc_core.methods.priced.plain import FOREVER, TREE_ALONE, Plain, street
from tests.method_cases import scattered, seeds

DEMANDS = ("personal", "shared", "ties", "floats")


def listed(seed, demand):
    """Return a plain pricer, its best columns, a threshold, and the core in districts."""
    plain = Plain(street(seed, demand), least_split_columns=0)
    pricer, prices = plain.pricer, plain.prices(seed, share=0.08)
    priced = pricer.settle(pricer.at(prices), np.arange(len(plain.types), dtype=np.int32), 2**40, FOREVER)
    threshold = int(prices.mean() / 2)
    assert pricer.list_within(priced, threshold, 1 << 12, 2**40, FOREVER)
    priced = pricer.at(prices)
    core = districts.in_districts(pricer, priced, threshold, FOREVER)
    return plain, priced, threshold, core.valued(plain.types, FOREVER)


def choices(core, content):
    """Return, for each class of a content, the sets of caches that its columns change."""
    lp = core.program
    return [
        [set(lp.row[lp.start[j] : lp.start[j + 1]].tolist()) for j in range(lp.first[k], lp.first[k + 1])]
        for k in range(len(core.members))
        if content in core.members[k]
    ]


@pytest.mark.parametrize("demand", DEMANDS)
def test_every_pattern_near_the_best_is_one_choice_in_each_district(demand):
    most = 0
    for seed in seeds(4):
        plain, priced, threshold, core = listed(seed, demand)
        for content, type_id in enumerate(plain.types.of_content.tolist()):
            base, own = set(plain.pattern(priced.best[type_id])), choices(core, content)
            changed = [set().union(*district) for district in own]
            assert all(not one & other for one, other in itertools.combinations(changed, 2))
            offered = {tuple(sorted(base ^ set().union(*each))) for each in itertools.product(*own)}
            floor = int(priced.profit[type_id]) - threshold
            for pattern, profit in plain.profits(type_id, priced.prices).items():
                assert pattern in offered or profit < floor or not plain.is_irredundant(type_id, pattern)
            most = max(most, len(own))
    assert most >= 3


@pytest.mark.parametrize("demand", DEMANDS)
def test_the_values_of_districts_add_up_to_the_true_value(demand):
    for seed in seeds(4):
        plain, _, _, core = listed(seed, demand)
        rng, widths = np.random.default_rng(seed), np.diff(core.program.first)
        for _ in range(10):
            sizes = zip(core.members.lengths, widths, strict=True)
            count = np.array(
                [n for size, width in sizes for n in rng.multinomial(size, [1 / width] * width)], int
            )
            placement, lp = core.placement(count), core.program
            assert core.value(count) == plain.problem.value(placement)
            used = np.bincount(lp.row, lp.sign * count.repeat(np.diff(lp.start)), len(lp.limit))
            assert (plain.problem.capacity - plain.problem.loads(placement) == lp.limit - used).all()


@pytest.mark.parametrize("demand", DEMANDS)
def test_districts_lead_to_the_optimum_of_the_textbook_model(demand, monkeypatch):
    cores, split = [], districts.in_districts
    monkeypatch.setattr(districts, "in_districts", lambda *given: cores.append(split(*given)) or cores[-1])
    for seed in seeds(5):
        case = street(seed, demand, caches=30, contents=10, capacity=3)
        found = solve(case, "priced", options=TREE_ALONE | {"least_split_columns": 0})
        assert (found.status, found.proof, found.value) == ("optimal", "exact", solve(case, "compact").value)
    assert any(len(set(core.members.index)) < len(core.members.index) for core in cores)


def test_each_count_that_is_offered_for_a_branch_is_fractional(monkeypatch):
    distances, options = [], TREE_ALONE

    def watched(core, node, options):
        offered = counts.fractional_counts(core, node, options)
        for member in offered:
            (size,) = set(core.size[node.column[member]])
            total = node.amount[member].sum() / size
            distances.append(abs(total - round(total)) * size)
        return offered

    monkeypatch.setattr(tree, "fractional_counts", watched)
    for seed in range(4):
        sized = facilities(seed, contents=8).instance()
        for case in (
            street(seed, "ties", caches=90, contents=10, capacity=3),
            scattered(16, 20, 3, seed=seed),
            sized,
        ):
            assert solve(case, "priced", options=options).status == "optimal"
    assert len(distances) > 50
    assert min(distances) > counts.WHOLE / 2


def test_the_pool_keeps_each_column_once_in_whatever_order_they_come():
    rng, pool, expected = np.random.default_rng(0), ColumnPool(5, 6), set()
    for _ in range(4):
        batch = room_for(200, 1200)
        holds = rng.random((200, 6)) < 0.5
        batch.type_id[:], batch.value[:], batch.size[0] = rng.integers(0, 5, 200), holds.sum(axis=1), 200
        batch.start[1:], batch.cache[: holds.sum()] = holds.sum(axis=1).cumsum(), holds.nonzero()[1]
        pool.add(batch)
        expected |= {(t, *np.flatnonzero(own)) for t, own in zip(batch.type_id, holds, strict=True)}
    found, columns = [], pool.columns
    for type_id in range(5):
        column = type_id
        while column >= 0:
            found.append((type_id, *pool.patterns[columns.pattern[column]]))
            assert columns.value[column] == len(found[-1]) - 1
            column = columns.after[column]
    assert sorted(found) == sorted(expected | {(type_id,) for type_id in range(5)})
