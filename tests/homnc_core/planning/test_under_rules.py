"""Solving under placement rules, against brute force and published optima."""

import os
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from homnc import Instance, Rules, check, generate, solve
from homnc_core.budget import Budget
from homnc_core.errors import InputError, RefusedError, WrongAnswerError
from homnc_core.methods import METHODS
from homnc_core.methods.shared.content_types import ContentTypes
from homnc_core.planning.numbered import NumberedRules
from homnc_core.planning.reduction import Reduction
from homnc_core.problem import Problem
from homnc_core.solving.solver import solve_within
from tests.extended_cases import EXTENSIONS
from tests.method_cases import seeds
from tests.rule_cases import MIXES, brute_force, extra_places, ruled, score

# One cache, whose user wants the contents 0 to 3 less and less.
LINE = Instance.from_arrays([2], [[1]], counts=[[4, 3, 2, 1]])
CELLS = generate("geometric", caches=8, users=60, contents=200, capacity=12)


def agrees(case, rules, method="auto", **options):
    """Whether the rules can be met. If so, the solution is the best, and then keeps most, by brute force."""
    best = brute_force(case, rules)
    if best is None:
        with pytest.raises(InputError, match="cannot be met at cache"):
            solve(case.instance(), method, rules=rules)
        return False
    solution = solve(case.instance(), method, rules=rules, **options)
    value, kept = score(case, rules, solution.allocation)
    assert value == solution.value <= best[0]
    if METHODS[method].exact:
        assert (value, kept, solution.status) == (*best, "optimal")
    if options.get("certify"):
        assert check(case.instance(), solution).upper_bound == best[0]
    for cache, held in enumerate(map(set, solution.allocation.values())):
        more = (held | {str(content)} for content in range(len(case.sizes)) if str(content) not in held)
        assert not (rules.fill and any(extra_places(case, rules, cache, each) == 0 for each in more))
        if rules.extra is not None:
            needed = case.capacities[cache] + extra_places(case, rules, cache, held)
            assert solution.capacities[str(cache)] == needed
    return True


def test_some_mixes_of_rules_agree_with_brute_force():
    assert sum(agrees(*ruled(seed)) for seed in range(2, 127, 3)) > 30


@pytest.mark.slow
def test_every_mix_of_rules_agrees_with_brute_force_and_is_certified():
    cases = [ruled(seed, None) for seed in seeds(len(MIXES))]
    cases += [ruled(seed, EXTENSIONS[seed % 3]) for seed in seeds(len(MIXES))]
    assert sum(agrees(case, rules, certify=True) for case, rules in cases) > 0.8 * len(cases)


@pytest.mark.parametrize(
    "method", ["priced", "compact", "pattern", "nfold", "dp", "exhaustive", "greedy", "pipage"]
)
def test_each_method_keeps_all_rules_at_once(method):
    met = [agrees(*ruled(seed), method, reductions=each) for seed, each in ((380, "all"), (507, "none"))]
    assert any(met)


def test_a_user_gains_what_a_better_cache_adds_to_a_pinned_copy():
    instance = Instance.from_arrays([1, 1], [[1, 1]], counts=[[3, 1]], gains=[[2, 5]])
    solution = solve(instance, rules=Rules(pin={0: [0]}), certify=True)
    assert (solution.allocation, solution.value) == ({"0": ["0"], "1": ["0"]}, 15)


@pytest.mark.parametrize("method", ["auto", "greedy", "popular"])
def test_no_copy_moves_among_equals_and_an_unknown_one_stays_where_there_is_room(method):
    flat = Instance.from_arrays([2, 9], [[1, 0]], counts=[[1] * 6])
    current = {"0": ["3", "5"], "1": ["2", "gone"]}
    assert solve(flat, method, rules=Rules(current=current)).allocation == current


def test_a_limit_never_gives_less_than_the_current_placement():
    best = solve(CELLS)
    cut_off = solve(CELLS, rules=Rules(current=best, max_new=2, extra=9), time_limit=0)
    assert cut_off.value >= best.value


def test_the_gap_the_target_and_the_progress_are_in_the_users_terms():
    rules, heard = Rules(extra=20, pin={"0": ["150"]}), []
    best = solve_within(Budget(), CELLS, "priced", rules=rules, listener=lambda *both: heard.append(both))
    assert all(0 <= value <= best.value <= bound <= CELLS.weights.sum() for value, bound in heard)
    assert heard[-1] == (best.value, best.value)
    near = solve(CELLS, "priced", rules=rules, gap="2%")
    assert near.gap <= 0.02
    assert near.value <= best.value <= near.upper_bound
    step = Fraction(1, 10**9)
    answers = [solve(CELLS, rules=rules, target=best.value + more).decision for more in (0, step)]
    assert answers == ["yes", "no"]


def test_greedy_gives_the_extra_places_to_the_cache_where_they_pay():
    instance = Instance.from_arrays([0] * 9, np.eye(9), counts=[1] * 12, weights=[1] * 4 + [9] + [1] * 4)
    assert solve(instance, "greedy", rules=Rules(extra=9)).capacities["4"] == 9


def test_greedy_under_extra_does_not_settle_for_popular_on_a_large_component(monkeypatch):
    links = [[1, 1, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]]
    counts = [[90, 80, 70, 60], [4, 3, 2, 1], [4, 3, 2, 1], [1, 1, 0, 0]]
    instance, rules = Instance.from_arrays([1] * 3, links, counts=counts), Rules(extra=2, max_extra=1)
    expected = solve(instance, "greedy", rules=rules).value
    monkeypatch.setattr("homnc_core.solving.by_part._LARGE_DEMAND", 0)
    assert solve(instance, "greedy", rules=rules).value == expected > 300


def test_contents_that_no_rule_names_keep_the_shared_popularity_and_fillers_are_few_types():
    rules = Rules(current={"0": ["5"], "1": ["5", "7"]}, max_new={0: 1, 1: 1}, ban={"2": ["9"]}, extra=50)
    shared = Instance.from_arrays([1] * 4, np.tri(4), counts=np.arange(100, 0, -1))
    problem = Reduction.of(NumberedRules.of(shared, rules), Problem.of(shared._data), True).problem
    demand = ContentTypes.of(problem).demand
    assert np.bincount(demand.row[demand.row >= problem.users]).max() == 97
    assert len(demand.row) < 120


def test_extra_places_that_cannot_pay_get_no_fillers():
    instance = Instance.from_arrays([2] * 3, np.eye(3), counts=np.arange(50, 0, -1) ** 3, weights=[9, 2, 1])
    rules = Rules(extra=30)
    reduction = Reduction.of(NumberedRules.of(instance, rules), Problem.of(instance._data), False)
    assert reduction.fillers.sum() <= 31
    assert solve(instance, rules=rules).value == solve(instance, rules=rules, certify=True).value


def test_fill_takes_the_contents_most_wanted_overall():
    instance = Instance.from_arrays([1, 3], np.eye(2), counts=[[1, 9, 0, 5], [0, 0, 1, 0]])
    assert solve(instance).allocation["1"] == ["2"]
    assert solve(instance, rules=Rules(fill=True)).allocation["1"] == ["1", "2", "3"]
    assert solve(instance, rules=Rules(fill=True, ban={1: [1]})).allocation["1"] == ["0", "2", "3"]


def test_popular_and_own_methods_keep_the_rules_or_are_refused():
    assert solve(LINE, "popular", rules=Rules(ban={0: [0]}, pin={0: [3]})).allocation == {"0": ["1", "3"]}
    with pytest.raises(RefusedError, match="cannot keep max_new"):
        solve(LINE, "popular", rules=Rules(max_new=1))
    own = solve(LINE, lambda *_: {0: [2]}, rules=Rules(ban={0: [0]}, fill=True), certify=True)
    assert (own.allocation, own.upper_bound, own.status) == ({"0": ["1", "2"]}, 5, "optimal")
    with pytest.raises(RefusedError, match="holds '0', which is banned"):
        solve(LINE, lambda *_: {0: [0]}, rules=Rules(ban={0: [0]}))
    with pytest.raises(WrongAnswerError, match="'typo', which is not a content"):
        solve(LINE, lambda *_: {0: [0, "typo"]})


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"pin": {0: [1]}, "ban": {0: [1]}}, "cache '0': '1' is both pinned and banned"),
        ({"pin": {0: [0, 1, 2]}}, "cache '0': its pinned copies take 3 places, but its capacity is 2"),
        ({"pin": {0: [0, 1, 2, 3]}, "extra": 5, "max_extra": 1}, "may get only 1 more"),
        (
            {"pin": {0: [0, 1]}, "current": {0: [1]}, "max_new": 0},
            "cache '0': 1 of its pinned .* max_new is 0",
        ),
        ({"pin": {0: ["gone"]}}, "cache '0' must store 'gone', which is not a content"),
        ({"current": {"00": []}}, "current: there is no cache '00'. Did you mean '0'"),
        ({"max_new": {"x": 1}}, "max_new: there is no cache 'x'"),
        ({"max_new": -1}, "max_new is -1"),
        ({"extra": 1.5}, "extra is 1.5"),
        ({"ban": {0: "12"}}, "Give a list of contents"),
        ({"ban": [1]}, "Give a dictionary"),
        ({"pin": {0: [None]}}, "where a name belongs"),
        ({"fill": "no"}, "True or False"),
        ({"current": "nowhere.csv"}, "nowhere.csv"),
    ],
)
def test_rules_that_cannot_be_met_say_where_and_why(rules, message):
    with pytest.raises(InputError, match=message):
        solve(LINE, rules=Rules(**rules))


@pytest.mark.parametrize("rule", ["max_new", "extra"])
def test_with_sizes_the_rules_that_are_not_exact_are_refused(rule):
    sized = Instance(replace(LINE._data, size=np.array([1, 2, 1, 2])))
    with pytest.raises(RefusedError, match=f"{rule} does not take sizes"):
        solve(sized, rules=Rules(**{rule: 1}))


@pytest.mark.slow
@pytest.mark.skipif(not os.environ.get("HOMNC_TEST_DATA"), reason="HOMNC_TEST_DATA is not set")
@pytest.mark.parametrize(("name", "medians", "published"), [("pmed4", 20, 3034), ("pmed5", 33, 1355)])
def test_extra_places_for_one_content_give_the_published_p_median(name, medians, published):
    distance = np.loadtxt(Path(os.environ["HOMNC_TEST_DATA"], "pmed", f"{name}.csv.gz"), int, delimiter=",")
    nodes, far = len(distance), distance.max() + 1
    instance = Instance.from_arrays([0] * nodes, np.ones_like(distance), counts=[1], gains=far - distance)
    solution = solve(instance, rules=Rules(extra=medians))
    assert (nodes * far - solution.value, solution.status) == (published, "optimal")
